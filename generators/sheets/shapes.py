"""Find a table's layout: a square with labels on two sides, one or none, or a list of roads."""

import re
from collections.abc import Sequence, Set
from itertools import islice, pairwise, product
from typing import NamedTuple

from ..hints import Hints, to_choose
from ..limits import MAX_NODES
from ..text import at_line, fold, words
from ..units import quantity
from .cells import Page, Row, is_blank, key
from .headings import has, kinds
from .numerals import is_number, rough
from .tables import NO_ROAD, Listing, Square, Table

MEASURES = {"distance": "ROAD_DISTANCE", "time": "ROAD_TIME"}  # the words that name each
_NO_NUMBER = re.compile(r"(?i)nan|n/?a|#.*|\?+")


class _Source(NamedTuple):
    page: Page
    separator: str
    measure: str


def find(
    page: Page, measure: str, hints: Hints, ways: Sequence[Set[str]] = (), n: int | None = None
) -> Table | None:
    """The table on a page. `ways` has the keys of the `n` stops, by each column that names them."""
    known = frozenset().union(*ways)

    def is_telling(cell: str) -> bool:
        return bool(cell) and (_is_value(cell) or key(cell) in known)

    heads = {s: page.head(s) for s in page.separators + " " * (page.title is None)}
    separator = max(heads, key=lambda s: sum(sum(map(is_telling, r.cells[:99])) for r in heads[s]))
    head = [row for row in heads[separator] if not row.cells[0].startswith("# ")]
    if len(head) < 2:
        return None
    source = _Source(page, separator, measure)
    return _listing(source, head, hints, known) or _square(source, head, ways, n)


def _is_value(cell: str) -> bool:
    return is_blank(cell) or _is_amount(cell) or fold(cell) in NO_ROAD


def _is_amount(cell: str) -> bool:
    return is_number(cell) or bool(quantity(cell, "length", "time"))


def _caption(head: list[Row], line: int) -> str:
    return " ".join(cell for row in head if row.line < line for cell in row.cells[:9])


def _listing(source: _Source, head: list[Row], hints: Hints, known: Set[str]) -> Listing | None:
    found = next(
        filter(None, (_headed(source, head, at, hints, known) for at in range(len(head)))), None
    )
    if found is None:
        # Three columns under other headings or none. A square so narrow has at most four rows.
        rows = [row for row in head if len(row.cells) > 1]
        if len(rows) < 5 or {len(row.cells) for row in rows} != {3}:
            return None
        if not all(_is_value(row.cells[2]) for row in rows[1:]):
            return None
        caption = "" if _is_value(rows[0].cells[2]) else rows.pop(0).cells[2]
        found = Listing(*source, rows[0].line, [], caption)
    names: dict[str, None] = {}
    for line, origin, target, _ in found.roads():
        names[origin] = names[target] = None
        if len(names) > 10 * MAX_NODES:
            raise at_line(line, f"too many places; the limit is {10 * MAX_NODES:,}")
    spellings: dict[str, str] = {}
    for name in filter(None, names):
        spellings.setdefault(key(name), name)
    found.places = list(spellings.values())
    return found


def _headed(
    source: _Source, head: list[Row], at: int, hints: Hints, known: Set[str]
) -> Listing | None:
    """The list under this row, if the row heads one."""
    header, below = head[at], head[at + 1 :]
    if not below or not 3 <= len(header.cells) <= 50:
        return None
    ends = []
    for role, called in (("origin", kinds("ORIGIN")), ("destination", kinds("DESTINATION"))):
        fits = [k for k, cell in enumerate(header.cells) if called.intersection(words(cell))]
        fits = [k for k in fits if k not in ends and key(header.cells[k]) not in known]
        fits.sort(key=lambda k: not any(key(row.cell(k)) in known for row in below))
        chosen = hints.place(role, header.cells)
        ends += fits[:1] if chosen is None else [chosen]
    labels = {key(row.cell(0)) for row in below}
    if len(ends) < 2 or any(key(header.cells[k]) in labels for k in ends):  # places called so
        return None
    others = [
        k
        for k, cell in enumerate(header.cells)
        if cell and k not in ends and any(_is_amount(row.cell(k)) for row in below)
    ]
    others = [k for k in others if not hints.ignores(header.cells[k])]
    others = [k for k in others if not {"id", "index", "unnamed"} & set(words(header.cells[k]))]
    named = [
        k for k in others if kinds(MEASURES[source.measure]).intersection(words(header.cells[k]))
    ]
    chosen = hints.place(source.measure, header.cells)
    values = (named or others) if chosen is None else [chosen]
    if len(values) > 1 and known:
        raise at_line(
            header.line,
            f"several columns may give the {source.measure}; choose one, as in "
            + to_choose(source.measure, header.cells[values[0]]),
        )
    if len(values) != 1:
        return None
    columns = (ends[0], ends[1], values[0])
    return Listing(*source, below[0].line, [], header.cells[values[0]], columns, len(header.cells))


def _square(
    source: _Source, head: list[Row], ways: Sequence[Set[str]], n: int | None
) -> Square | None:
    known = frozenset().union(*ways)
    if stacked := _stacked(source, head, ways):
        return stacked
    first = _first_row(head, known)
    body = [row for row in head if row.line > first.line]
    if not body:
        return None
    margin = min(next(k for k, cell in enumerate(row.cells) if cell) for row in [first, *body])
    table = Square(*source, first.line, [], margin=margin)
    table.caption = _caption(head, first.line)
    if not _heads_with_names(first.cells[margin + 1 :], known):
        rows = [(row.cell(0), len(row.cells)) for _, row in table.rows()]
        height, width = len(rows), max(width for _, width in rows)
        left = [cell for cell, _ in rows[1:]]
        if not _heads_with_ids(first.cells[margin:], left, body, margin, width, ways, n):
            labelled = not all(map(_is_value, left)) or width == height + 1
            if not 0 <= height - (width - labelled) <= 1:  # a last diagonal cell may be empty
                raise at_line(
                    first.line, f"a table with no header must be square, not {height} by {width}"
                )
            table.label_at = margin if labelled else None
            table.places = [cell * labelled for cell, _ in rows]
            return table
    table.has_header = True
    _find_labels(table, first, body, known)
    return table


def _stacked(source: _Source, head: list[Row], ways: Sequence[Set[str]]) -> Square | None:
    """A square under several rows of labels, of which the one that names most stops is used."""
    wide = [row for row in head if 2 * len(row.cells) > max(len(r.cells) for r in head)]
    margin = next(k for k, cell in enumerate(head[-1].cells) if cell)

    def holds_labels(row: Row) -> bool:
        return not row.cell(margin) or not any(map(_is_value, row.cells[-2:]))

    last = max((at for at, row in enumerate(wide[:8]) if holds_labels(row)), default=0)
    body = [row for row in head if row.line > wide[last].line]
    if not last or len(body) < 2:
        return None
    worded = [k for k in range(6) if not all(_is_value(row.cell(k)) for row in body[:2])]
    start = max([margin, *worded]) + 1
    corner = " ".join(cell for row in wide[: last + 1] for cell in row.cells[:start])
    tables: dict[tuple[int, bool], Square] = {}
    for header, left in product(wide[: last + 1], range(margin, start)):
        labels, names = set(map(key, header.cells[start:])), {key(row.cell(left)) for row in body}
        if 2 * len(labels & names - {""}) > len(body) and not has(corner, "AMOUNT"):
            caption = f"{_caption(head, wide[0].line)} {corner}"
            hits = max((len(way & labels) for way in ways), default=0)
            table = Square(
                *source, wide[last].line, header.cells[start:], caption, True, left, start
            )
            tables.setdefault((hits, not all(map(is_number, labels))), table)
    return tables[max(tables)] if tables else None


def _heads_with_names(cells: list[str], known: Set[str]) -> bool:
    """One `n/a` among numbers is a fault of the row, and makes no header of it."""
    names = [cell for cell in cells if not _is_value(cell)]
    return any(key(name) in known or not _NO_NUMBER.fullmatch(name) for name in names)


def _first_row(head: list[Row], known: Set[str]) -> Row:
    """The row that names most stops, or else the first that is about as wide as the table."""
    names = {name for name in known if not is_number(name)}
    hits = [len(names.intersection(map(key, row.cells))) for row in head]
    if max(hits) > 1:
        return head[hits.index(max(hits))]
    rows = [row for row in head if len(row.cells) > 1 or _is_value(row.cells[0])] or head
    if all(len(b.cells) == len(a.cells) + 1 for a, b in pairwise(rows)):  # a lower triangle
        return rows[0]
    widths = sorted(len(row.cells) for row in rows)
    return next(row for row in rows if len(row.cells) >= widths[len(widths) // 2] - 1)


def _heads_with_ids(
    top: list[str],
    left: list[str],
    body: list[Row],
    margin: int,
    width: int,
    ways: Sequence[Set[str]],
    n: int | None,
) -> bool:
    """Whether a first row of numbers holds ids. `left` is the first column below it."""
    ids, below = list(map(key, filter(None, top[1:]))), set(map(key, left))
    height, corner = len(left) + 1, top[0]
    if height == width + 1 and len(top) == width and is_number(corner):
        return True
    if len(set(ids)) < len(ids) or 2 * len(below.intersection(ids)) <= min(len(ids), len(below)):
        return False
    if not _is_value(corner):
        return True
    # The first row and column agree. So they do in a symmetric table with no labels at all.
    covers = any(way <= set(ids) for way in ways)
    if is_number(corner):
        like_r = len(top) == width - 1 and key(corner) in below  # which writes no corner
        return like_r or (covers and height == width != n and below == set(ids))
    if height == n and not covers:
        return False
    counted = ids in ([str(k + base) for k in range(len(ids))] for base in (0, 1))
    unlike = any(row.cell(margin + k) != corner for k, row in enumerate(body, 1))
    return covers or unlike or height != width or (not corner and (counted or n is not None))


def _find_labels(table: Square, header: Row, body: list[Row], known: Set[str]) -> None:
    """The column that names the rows. A stop called 7 looks like a distance, so the left wins."""
    margin, names = table.margin, set(map(key, filter(None, header.cells)))
    top, width = header.cells[margin:], max(len(row.cells) for row in body)

    def hits(at: int) -> int:
        return len(names.intersection(key(row.cell(at)) for row in body))

    worded = [at for at in range(margin, width) if not _is_value(body[0].cell(at))]
    worded = [at for at in worded if not _is_value(body[-1].cell(at)) and hits(at)]
    no_corner = width == len(header.cells) + 1
    alike = top[0] and (key(top[0]) in known or is_number(top[0]) == is_number(top[-1]))
    if worded or no_corner or not alike or not all(_is_value(row.cell(margin)) for row in body):
        table.label_at = at = max(worded, key=hits, default=margin)
        corner = key(header.cell(at))
        if not corner or not (corner in known or (no_corner and alike and hits(at) == len(body))):
            table.caption += f" {header.cell(at)}"
            top = top[: at - margin] + top[at - margin + 1 :]
    table.places = top


def is_alone_plausible(table: Table) -> bool:
    """With no stops to match, only a table that is plainly one of distances counts."""
    if isinstance(table, Listing):
        roads = list(islice(table.roads(), 10 * MAX_NODES))
        return bool({key(road[1]) for road in roads} & {key(road[2]) for road in roads})
    assert isinstance(table, Square)
    placed = list(islice(table.placed(), 20))
    diagonal = {row.cell(at) for at, row in placed if at is not None}
    if len(placed) < 2 or 2 * sum(at is None for at, _ in placed) >= len(placed):
        return False
    if not table.has_header:  # its rows are equally long, or form a triangle
        widths = [len(row.cells) for _, row in placed]
        if any(abs(a - b) > 1 for a, b in pairwise(widths)):
            return False
    named_twice = table.has_header and table.label_at is not None
    return named_twice or len(diagonal) == 1 or all(is_blank(c) or rough(c) == 0 for c in diagonal)
