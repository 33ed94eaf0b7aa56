"""Match a table of distances or times to the stops: from the row's stop, to the column's."""

import re
from collections.abc import Sequence
from difflib import get_close_matches
from typing import NamedTuple

import numpy as np

from ...solvers.core.errors import InputError
from ..hints import Hints, to_choose, to_ignore
from ..options import quote, to_float
from ..text import at_line, words
from ..units import Unit, unit_of
from . import book, shapes
from .cells import Page, key
from .columns import Column
from .headings import has, squeezed
from .tables import Listing, Table


class Keys(NamedTuple):
    """The ways in which another file may name the stops."""

    labels: tuple[str, ...]
    naming: Sequence[Column]  # names and ids, the best first
    others: Sequence[Column] = ()  # tried when none of those fits
    chosen: bool = False  # `--column id` has said which
    points: np.ndarray | None = None

    def row_of(self, name: str, by_number: bool = True) -> int | None:
        """The first stop with this name or id; else, if stops have no numbers, with this row."""
        for column in self.naming:
            if key(name) in (known := list(map(key, column.cells))):
                return known.index(key(name))
        rows = [str(row + 1) for row in range(len(self.labels))]
        numbered = any(column.is_numeric for column in self.naming)
        return rows.index(key(name)) if by_number and not numbered and key(name) in rows else None


class Roads(NamedTuple):
    values: np.ndarray
    unit: Unit | None
    notes: list[str]


def read(pages: list[Page], keys: Keys, measure: str, hints: Hints) -> Roads:
    """The values in the order of the stops. Places that are no stop are left out."""
    n = len(keys.labels)
    columns = [*keys.naming, *(column for column in keys.others if _may_be_key(column, n))]
    ways = [set(map(key, column.cells)) for column in columns if all(column.cells)]
    ways += [{str(row + base) for row in range(n)} for base in (0, 1)]
    if len(pages) > 1:
        other = shapes.MEASURES["time" if measure == "distance" else "distance"]
        pages = [page for page in pages if not has(page.title or "", other)]
        pages = [page for page in pages if alone(page, hints, measure)] or pages
        pages = [*filter(None, [book.only(pages, shapes.MEASURES[measure], measure)])]
    table = shapes.find(pages[0], measure, hints, ways, n) if pages else None
    if table is None:
        raise InputError(f"there is no table of {measure}s, by stop or as rows of from, to, value")
    return of_table(table, keys)


def alone(page: Page, hints: Hints, measure: str = "distance") -> Table | None:
    """The page's table, if it is plainly one even with no stops to go by."""
    try:
        table = shapes.find(page, measure, hints)
        return table if table and shapes.is_alone_plausible(table) else None
    except InputError:
        return None


def of_table(table: Table, keys: Keys) -> Roads:
    places, how = _by_label(table, keys) if table.is_labelled else _by_order(table, keys)
    first: dict[int, int] = {}
    for stop, place in enumerate(places):
        twin = first.setdefault(place, stop)
        if keys.points is not None and (keys.points[twin] != keys.points[stop]).any():
            raise InputError(
                f"two stops at different coordinates are both {quote(table.places[place])} here; "
                "give each its own name or id"
            )
    names = [keys.labels[stop] for stop in first.values()]
    matrix, lines = table.read(list(first), names)
    sheet = f" in the worksheet {quote(table.page.title)}" if table.page.title else ""
    notes = [f"The {table.measure}s{sheet} go by {how}."]
    if len(names) > 2 and _once_a_pair(matrix == 0):
        raise InputError(
            f"one direction of every pair is 0; if the {table.measure}s are symmetric, "
            "leave those cells empty"
        )
    if (empty := np.isnan(matrix)).any():
        _require_each_pair(table, empty, names, lines)
        matrix = np.fmax(matrix, matrix.T)
        notes.append(f"The table of {table.measure}s gives each pair once: taken as symmetric.")
    if len(first) < len(places):
        order = list(map({place: at for at, place in enumerate(first)}.__getitem__, places))
        matrix = matrix[np.ix_(order, order)]
        notes.append(f"Stops at one place are 0 apart: {len(places)} are at {len(first)} places.")
    if (
        table.unit
        and ":" in table.unit.source
        and np.median(matrix[:50]) > 480
        and not has(table.caption, "h hh hours")
    ):
        raise InputError(
            f"{quote(table.unit.source)} may be hours and minutes, or minutes and seconds; "
            "write hh:mm or mm:ss in the table's corner"
        )
    return Roads(
        matrix, table.unit or unit_in(table.measure, table.caption, table.page.title or ""), notes
    )


def unit_in(measure: str, *texts: str) -> Unit | None:
    """The unit of a table, from the first text that has one. Distances may be given as times."""
    told = [text.strip() for text in texts if len(text.strip()) > 1]
    units = [unit_of(text, "length") for text in told if measure == "distance"]
    units += [unit_of(t, "time") for t in told if measure == "time" or not has(t, "DISTANCE days")]
    return next(filter(None, units), None)


def _by_label(table: Table, keys: Keys) -> tuple[list[int], str]:
    """Each stop's place. Columns that both fit, and disagree, are refused."""
    labels = list(map(key, table.places))
    others = [column for column in keys.others if _may_be_key(column, len(labels))]
    for columns in (keys.naming, others):
        fits = {c: places for c in columns if (places := _places(table, labels, c.cells))}
        cornered = [c for c in fits if set() < set(words(c.heading)) <= set(words(table.caption))]
        # Numbers can fit by chance, as a column that only counts the rows does.
        best = cornered or [c for c in fits if not c.is_numeric][:1] or list(fits)
        best = [c for c in best if len(set(fits[c])) > 1]
        best = [c for c in best if len(set(fits[c])) == len(set(filter(None, labels)))] or best
        for rival in (c for c in best if fits[c] != fits[best[0]]):
            raise InputError(
                f"its labels fit both {_called(best[0])} and {_called(rival)} of the stops; "
                f"choose, as in {to_choose('id', best[0].heading or rival.heading)}"
            )
        if best:
            return fits[best[0]], _called(best[0])
    return _by_row_number(table, labels, keys)


def _may_be_key(column: Column, places: int) -> bool:
    """Small numbers that repeat, as priorities do, fit the labels 1, 2, 3 by chance."""
    if column.has("priority rank sequence seq floor"):
        return False
    small = column.mostly(lambda cell: 0 <= to_float(cell) <= places)
    distinct = len(set(column.cells))
    return distinct > 1 and (not small or distinct == len(column.cells))


def _called(column: Column) -> str:
    return f"the column {quote(column.heading)}" if column.heading else "the index column"


def _places(table: Table, labels: list[str], cells: list[str]) -> list[int] | None:
    names = list(map(key, cells))
    if names == list(filter(None, labels)):  # even where two orders have a row each
        return [at for at, label in enumerate(labels) if label]
    if not all(names):
        return None
    if not set(names) <= set(labels):  # a spreadsheet drops the zeros of 007
        names, labels = ([re.sub(r"^0+(?=\d+$)", "", x) for x in side] for side in (names, labels))
    wanted, index = set(names), {label: at for at, label in enumerate(labels)}
    if not wanted <= index.keys():
        return None
    for at, label in enumerate(labels):
        if label in wanted and index[label] != at:
            raise at_line(table.line, f"{quote(table.places[at])} has two columns")
    return [index[name] for name in names]


def _ids(keys: Keys) -> list[tuple[Column, list[int]]]:
    """The columns that number the stops."""
    numbered = (c for c in keys.naming if all(re.fullmatch("[0-9]{1,18}", key(x)) for x in c.cells))
    return [(column, [int(key(cell)) for cell in column.cells]) for column in numbered]


def _by_row_number(table: Table, labels: list[str], keys: Keys) -> tuple[list[int], str]:
    """Only where nothing in the sheet of stops says otherwise."""
    n, filled = len(keys.labels), set(filter(None, labels))
    unsorted = [c for c, ids in _ids(keys) if ids != sorted(set(ids))]
    overlaps = [c for c, ids in _ids(keys) if filled & set(map(str, ids)) and ids[-1] - ids[0] >= n]
    for base in () if unsorted or overlaps or keys.chosen else (0, 1):
        rows = [str(row + base) for row in range(n)]
        # Unnamed stops may be the first few of a larger table, unless that counts from 0.
        some = base and not keys.naming and "0" not in filled and filled > set(rows)
        if filled == set(rows) or some:
            return _places(table, labels, rows) or [], f"row number, from {base}"
    if not keys.naming:
        raise InputError(f"the {n} stops have no column of names or ids to match its labels")
    column = max(keys.naming, key=lambda c: len(filled.intersection(map(key, c.cells))))
    missing = next((cell for cell in column.cells if key(cell) not in filled), "")
    spare = [place for place in table.places if key(place) not in set(map(key, column.cells))]
    near = get_close_matches(missing, spare[:2000], n=1)
    advice = f"; is it {quote(near[0])}?" if near else ""
    if _ids(keys) and any(filled == {str(row + base) for row in range(n)} for base in (0, 1)):
        advice = f"; if its labels only count the rows, give {to_ignore(_ids(keys)[0][0].heading)}"
    part = "road" if isinstance(table, Listing) else "column"
    raise at_line(table.line, f"there is no {part} for the stop {quote(missing)}{advice}")


def _by_order(table: Table, keys: Keys) -> tuple[list[int], str]:
    """A table with no labels is in the stops' order, unless their ids number its rows."""
    n, size = len(keys.labels), len(table.places)
    for column, ids in _ids(keys):
        bases = [base for base in (0, 1) if base <= min(ids) and max(ids) < size + base]
        places = [number - bases[0] for number in ids] if len(bases) == 1 else None
        if places and size == n and places != list(range(n)) and not keys.chosen:
            name = column.heading
            ways = (
                f"{to_choose('id', name)} or {to_ignore(name)}" if squeezed(name) else "it labels"
            )
            raise InputError(
                f"the table has no labels, and may go by {_called(column)} or by the order of "
                f"the stops; give {ways}"
            )
        if places:
            return places, f"{_called(column)}, counted from {bases[0]}"
    if size != n:
        raise InputError(f"the table has no labels and {size} rows, but there are {n} stops")
    return list(range(n)), "the order of the stops"


def _once_a_pair(marked: np.ndarray) -> bool:
    """Whether exactly one direction is marked between every two stops."""
    return np.count_nonzero(marked != marked.T) == marked.size - len(marked)


def _require_each_pair(
    table: Table, empty: np.ndarray, names: Sequence[str], lines: list[int]
) -> None:
    """A table that gives each pair once is symmetric. Any other empty cell is a fault."""
    if _once_a_pair(empty):
        return
    both = empty & empty.T
    source, target = divmod(int((both if both.any() else empty).argmax()), len(names))
    fault = f"to {quote(names[target])} is missing; write inf for no road"
    if lines:
        raise at_line(lines[source], f"the {table.measure} {fault}")
    raise InputError(f"the {table.measure} from {quote(names[source])} {fault}")
