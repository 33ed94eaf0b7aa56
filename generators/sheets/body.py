"""Which rows below a header hold data, and which are units, remarks or a total."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import islice, zip_longest

import numpy as np

from ...solvers.core.errors import InputError
from ..text import at_line, fold, words
from ..units import is_unit
from .cells import UNSAVED, Row, Sheet, is_blank
from .columns import Column, columns_of
from .headings import fits, kinds
from .numerals import Numerals, is_quantity
from .windows import is_clock, sets_no_limit

_TOTAL = re.compile(r"(grand ?)?totale?s?:?|summ?e?:?")
_OTHER_UNITS = kinds("deg degree degrees grad dd wgs84 pcs pieces stk units hhmm hhmmss mmss")
_SUBHEADINGS = "START|END|LOWER|UPPER|AXIS_X|AXIS_Y|AXIS_LATITUDE|AXIS_LONGITUDE TIME_UNIT?"


@dataclass
class Body:
    columns: list[Column]
    lines: list[int]
    remarks: list[Row]  # from above the header, and from below it
    notes: list[str]

    def drop(self, rows: Sequence[int], why: str) -> None:
        self.notes += [f"Line {self.lines[at]} {why}." for at in rows]
        for at in reversed(rows):
            del self.lines[at]
            for column in self.columns:
                del column.cells[at], column.lines[at]

    def ends_in_total(self) -> bool:
        return any(_TOTAL.fullmatch(fold(column.cells[-1])) for column in self.columns)


def split(sheet: Sheet, is_remark: Callable[[Row], bool], most: int, what: str) -> Body:
    """The columns of at most `most` rows. A second row of the header is joined to the first."""
    header, notes = sheet.header, []
    rows = list(islice(sheet.rows, 2 * most))
    full = len(rows) == 2 * most
    rows = [row for row in rows if row.cells != header.cells and not all(map(is_blank, row.cells))]
    rows = [row for row in rows if row.cells != ["```"]]  # as copied from a document
    if len(rows) > 1 and _continues(header, rows[0], rows[2:5] or rows[1:]):
        below = rows.pop(0)
        notes.append(f"Line {below.line} is part of the header.")
        pairs = zip_longest(header.cells, below.cells, fillvalue="")
        header = Row(header.line, [_joined(*pair) for pair in pairs])
    remarks = {row.line: row for row in rows if is_remark(row)}
    rows = [row for row in rows if row.line not in remarks]
    if full or len(rows) > most:
        raise InputError(f"too many {what}; the limit is {most:,}")
    if sheet.separator == " ":  # an empty cell leaves no trace, and shifts the others
        for row in (row for row in rows if len(row.cells) != len(header.cells)):
            raise at_line(row.line, f"{len(row.cells)} cells under {len(header.cells)} headings")
    columns = columns_of(header, rows, sheet.separator)
    return Body(columns, [row.line for row in rows], [*sheet.above, *remarks.values()], notes)


def _states_unit(cell: str) -> bool:
    bracketed = re.fullmatch(r"[(\[].*[)\]]|[°%]", fold(cell))
    return is_unit(cell) or "".join(words(cell)) in _OTHER_UNITS or bool(bracketed)


def _joined(name: str, below: str) -> str:
    if _states_unit(below) and below != name:
        return f"{name} ({below.strip('()[]')})"
    return f"{name} {below}".strip() if below != name and fits(below, _SUBHEADINGS) else name


def _continues(header: Row, row: Row, below: list[Row]) -> bool:
    """Whether it has no number, and units or other words where the rows below have numbers."""

    def is_value(cell: str) -> bool:
        return is_quantity(cell) or is_clock(cell)

    own = {at: c for at, c in enumerate(row.cells) if not is_blank(c) and c != header.cell(at)}
    over = [cell for at, cell in own.items() if any(is_value(r.cell(at)) for r in below)]
    if any(map(is_value, row.cells)) or not over or any(map(sets_no_limit, over)):
        return False
    said = [word for cell in over for word in words(cell) if word != "s"]
    typed = kinds("text string int integer float decimal").intersection(said)
    return len(over) == len(own) or any(map(_states_unit, [*over, *said])) or bool(typed)


def is_sum(summed: Column, numerals: Numerals) -> bool:
    """Whether the last row sums the others. A stop may be called Total, so numbers decide."""
    if summed.cells[-1].startswith(UNSAVED):
        return True
    *values, total = np.nan_to_num(summed.numbers(numerals, "a value", ["load", "length"])[0])
    return math.isclose(sum(values), total)
