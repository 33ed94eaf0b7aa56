"""Rows and columns as people save them: any usual separator, titles and empty rows."""

import csv
import datetime
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import islice, takewhile
from typing import Any, NamedTuple

from ...solvers.core.errors import InputError
from ..text import at_line, fold, words

# A spreadsheet can save a million empty rows, so a run of them is passed over as one.
_LINE = re.compile(r"(?P<empty>[,;\t |\n]*\n)|[^\n]+\n?")
HEAD = 30  # rows that are not empty, within which a table begins
UNSAVED = "a formula with no saved value"  # in place of such a cell
_LONGEST_LINE = 1_000_000
_WIDEST = 20_000  # cells; a spreadsheet has 16,384 columns
_YES = {"1", "x", "✓", "✔", "y", "yes", "true", "t", "ja", "oui", "si", "sí", "wahr", "vrai"}
_NO = {"", "0", "-", "n", "no", "false", "f", "nein", "non", "falsch", "faux"}


class Merged(str):
    """A cell that holds its value only because it is merged with the one on its left."""


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, column: int | None) -> str:
        return "" if column is None or column >= len(self.cells) else self.cells[column]


class Page(NamedTuple):
    """A text file or a worksheet. `rows` takes a separator, and whether to refuse open quotes."""

    rows: Callable[[str, bool], Iterator[Row]]
    separators: str = ",;\t|"
    title: str | None = None  # of a worksheet

    @classmethod
    def of_text(cls, text: str) -> "Page":
        return cls(partial(_rows, text))

    def head(self, separator: str) -> list[Row]:
        """The first rows, as far as they can be read."""
        rows: list[Row] = []
        source = self.rows(separator, False)
        with suppress(InputError):  # another separator may suit it
            rows.extend(islice(source, HEAD))
        return rows


class Sheet(NamedTuple):
    header: Row
    rows: Iterator[Row]
    separator: str
    above: Sequence[Row] = ()


def read_sheet(page: Page, score: Callable[[list[str]], int]) -> Sheet | None:
    """The table under the row that `score` likes best as a header, if it likes any."""
    best, top = None, 0
    for separator in page.separators:
        for row in page.head(separator):
            if (points := score(row.cells)) > top:
                best, top = (row, separator), points
    if best is None:
        return None
    header, separator = best
    rows = (row for row in page.rows(separator, True) if row.line > header.line)
    above = takewhile(lambda row: row.line < header.line, page.head(separator))
    return Sheet(header, rows, separator, list(above))


def _rows(text: str, separator: str, strict: bool) -> Iterator[Row]:
    """Rows that hold something, with their cells trimmed."""
    next_line = 1

    def lines() -> Iterator[str]:
        nonlocal next_line
        for found in _LINE.finditer(text):
            if not found["empty"] and found.end() - found.start() > _LONGEST_LINE:
                raise at_line(next_line, "the line is too long for a CSV")
            next_line += found[0].count("\n")
            yield "\n" if found["empty"] else found[0]
        if strict:  # a quote that never closes would swallow this, and every row before it
            yield from ("\n", "\0")

    line = 1
    try:
        for cells in csv.reader(lines(), delimiter=separator, skipinitialspace=True):
            if cells and cells[-1].endswith("\0"):
                if cells != ["\0"]:
                    raise at_line(line, "a quotation mark is never closed")
                return
            if len(cells) > _WIDEST:
                raise at_line(line, f"too many cells in a row; the limit is {_WIDEST:,}")
            cells = list(map(str.strip, cells))
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield Row(line, cells)
            line = next_line
    except csv.Error:
        raise at_line(line, "a cell is too long; is a quotation mark never closed?") from None


def key(text: str) -> str:
    """A name or an id as it is compared. Exports write 1060 as 1060.0."""
    folded = fold(text)
    return re.sub(r"^'?(-?\d+)(?:[.,]0*)?$", r"\1", folded) if not folded.isalnum() else folded


def spell_cell(value: Any) -> str:
    """The text of a typed cell, which reads back as the same number or time in any sheet."""
    if isinstance(value, float):  # a fourth decimal shows that 1.234 is no thousands
        return re.sub(r"\.\d{3}$", r"\g<0>0", repr(float(value)).removesuffix(".0"))
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")
    return "" if value is None else str(value).strip()


def is_minutes_first(heading: str) -> bool:
    """Whether a heading says that 3:30 is minutes and seconds."""
    said = " ".join(words(heading))
    return bool(re.search(r"\b(mm? ?ss?|min\w* sec\w*)\b", said)) and not re.search(
        r"\bhh?\b", said
    )


def is_blank(cell: str) -> bool:
    return not cell.strip("-–—")


def yes_or_no(cell: str) -> bool | None:
    mark = key(cell)
    return True if mark in _YES else False if mark in _NO else None


def as_text(cell: str) -> str:
    """A cell that a spreadsheet will show, and not run as a formula."""
    return f"'{cell}" if cell.startswith(("=", "+", "-", "@")) else cell
