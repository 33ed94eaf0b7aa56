"""The values in a table of distances or times: a square, or a list of roads."""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import islice
from operator import itemgetter

import numpy as np

from ...solvers.core.errors import InputError
from ...solvers.problems.base import LARGEST_NUMBER
from ..limits import MAX_NODES
from ..options import quote
from ..text import at_line, fold
from ..units import Unit, convert, quantity
from .cells import Page, Row, is_minutes_first, key
from .numerals import Numerals, is_number, rough

NO_ROAD = {"inf", "+inf", "infinity", "+infinity", "∞", "null", "none", "no road"}
_SAMPLE = 50_000  # cells that show how a table writes its numbers


@dataclass
class Table(ABC):
    """`read` takes places by their index, and gives NaN where the table has nothing."""

    page: Page
    separator: str
    measure: str  # what it holds: distance or time
    line: int  # where it begins
    places: list[str]  # as written; empty strings if the table has no labels
    caption: str = ""  # its title, corner or heading, which may state a unit
    unit: Unit | None = field(default=None, kw_only=True)  # of its cells, once they are read

    @property
    def is_labelled(self) -> bool:
        return any(self.places)

    @abstractmethod
    def read(self, wanted: Sequence[int], names: Sequence[str]) -> tuple[np.ndarray, list[int]]:
        """The values between these places, and a line for each place's row."""

    def _numerals(self, rows: Iterator[Row]) -> Numerals:
        cells: list[str] = []
        lines: list[int] = []
        for row in rows:
            cells += row.cells
            lines += [row.line] * len(row.cells)
            if len(cells) > _SAMPLE:
                break
        numerals = Numerals.of([cells], self.separator)
        return numerals.among(cells, lines, f"a {self.measure}")

    def _value(self, cell: str, line: int, numerals: Numerals, target: str) -> float:
        if not cell:
            return math.nan
        if fold(cell) in NO_ROAD:
            return math.inf
        what, seconds = f"the {self.measure} to {quote(target)}", is_minutes_first(self.caption)
        measures = ("time",) if self.measure == "time" else ("length", "time")
        number, unit = quantity(cell, *measures, minutes_first=seconds) or (cell, None)
        if isinstance(number, str) and not is_number(number):
            fault = f"must be a finite number, or inf for no road, not {quote(cell)}"
            raise at_line(line, f"{what} {fault}")
        value = numerals.read(number, line, what) if isinstance(number, str) else number
        if value < 0:
            raise at_line(line, f"{what} is negative; write inf for no road")
        self.unit = self.unit or unit
        return convert(value, unit, self.unit)


@dataclass
class Square(Table):
    """A row and a column for each place."""

    has_header: bool = False
    label_at: int | None = None  # the column that names the rows
    margin: int = 0  # columns on the left that are empty, or hold further labels

    def rows(self) -> Iterator[tuple[str, Row]]:
        """Each row's label, and its other cells."""
        at = self.label_at
        for line, cells in self.page.rows(self.separator, True):
            if line >= self.line + self.has_header:
                if at is None:
                    yield "", Row(line, cells[self.margin :])
                else:
                    rest = cells[self.margin : at] + cells[max(at + 1, self.margin) :]
                    yield Row(line, cells).cell(at), Row(line, rest)

    def placed(self) -> Iterator[tuple[int | None, Row]]:
        """Each row with its place. The nth row of a name goes with the nth column of that name."""
        columns: dict[str, list[int]] = {}
        for at, place in enumerate(self.places):
            columns.setdefault(key(place), []).append(at)
        for count, (label, row) in enumerate(self.rows()):
            if self.label_at is None:
                if count >= len(self.places):
                    raise at_line(row.line, f"more rows than the {len(self.places)} columns")
                yield count, row
            else:
                free = columns.get(key(label), []) if label else []
                yield (free.pop(0) if len(free) > 1 else next(iter(free), None)), row

    def read(self, wanted: Sequence[int], names: Sequence[str]) -> tuple[np.ndarray, list[int]]:
        index, width = {place: at for at, place in enumerate(wanted)}, len(self.places)

        def picked() -> Iterator[tuple[int, Row]]:
            for place, (line, cells) in self.placed():
                if place is not None and place in index:
                    if len(cells) > width:
                        raise at_line(line, f"{len(cells)} {self.measure}s under {width} names")
                    cells = cells + [""] * (width - len(cells))
                    cells[place] = "0"  # people put anything on the diagonal
                    yield index[place], Row(line, list(itemgetter(*wanted, place)(cells))[:-1])

        if self.label_at is None or not self.has_header:
            self._require_aligned()
        numerals = self._numerals(row for _, row in picked())
        matrix, lines = np.empty((len(wanted),) * 2), [0] * len(wanted)
        for at, row in picked():
            if lines[at]:
                raise at_line(row.line, f"{quote(names[at])} also has a row on line {lines[at]}")
            matrix[at], lines[at] = self._row(row, numerals, names), row.line
        if 0 in lines:
            raise InputError(f"there is no row for the stop {quote(names[lines.index(0)])}")
        return matrix, lines

    def _require_aligned(self) -> None:
        """With a side unlabelled, only the zeros can show that rows and columns differ in order."""
        rows = [(at, row) for at, row in islice(self.placed(), 20) if at is not None]
        astray = [
            r.line for at, r in rows if abs(rough(r.cell(at))) > 0 and 0 in map(rough, r.cells)
        ]
        if len(astray) > 1 and len({row.cell(at) for at, row in rows}) > 1:
            raise at_line(astray[0], "the row's 0 is not on the diagonal; label rows and columns")

    def _row(self, row: Row, numerals: Numerals, names: Sequence[str]) -> np.ndarray:
        joined = re.sub(r"inf|null", "1e999", ";".join(row.cells))
        if re.fullmatch(f"(?:[0-9;{numerals.mark or ''}]++|e[+-]?)*+", joined):  # the quick way
            with suppress(ValueError):
                texts = joined.replace(",", ".").split(";")
                values = np.array([text or "nan" for text in texts], dtype=np.float64)
                absent = row.cells.count("inf") + row.cells.count("null")
                if len(values) == len(names) and np.sum(values > LARGEST_NUMBER) == absent:
                    return values
        pairs = zip(row.cells, names, strict=True)
        return np.array([self._value(cell, row.line, numerals, name) for cell, name in pairs])


@dataclass
class Listing(Table):
    """A row for each road: from, to and how far."""

    columns: tuple[int, int, int] = (0, 1, 2)
    width: int = 3

    def roads(self) -> Iterator[tuple[int, str, str, str]]:
        pick = itemgetter(*self.columns)
        for line, cells in self.page.rows(self.separator, True):
            if line >= self.line:
                if len(cells) > self.width:
                    raise at_line(line, f"{len(cells)} cells under {self.width} headings")
                tail, head, value = pick(cells + [""] * (self.width - len(cells)))
                yield line, tail, head, value

    def read(self, wanted: Sequence[int], names: Sequence[str]) -> tuple[np.ndarray, list[int]]:
        index = {key(self.places[place]): at for at, place in enumerate(wanted)}
        place_of = lru_cache(4 * MAX_NODES)(lambda name: index.get(key(name)))
        sample = islice(self.roads(), _SAMPLE)
        numerals = self._numerals(Row(line, [cell]) for line, a, b, cell in sample if a != b)
        matrix = np.full((len(wanted),) * 2, math.nan)
        np.fill_diagonal(matrix, 0)
        plain = re.compile("[0-9]{1,12}" + (f"([{numerals.mark}][0-9]*)?" if numerals.mark else ""))
        for line, source, target, cell in self.roads():
            i, j = place_of(source), place_of(target)
            if i is not None and j is not None and i != j:
                quick = plain.fullmatch(cell) and cell.replace(",", ".")
                value = float(quick) if quick else self._value(cell, line, numerals, target)
                if not math.isnan(earlier := matrix.item(i, j)) and earlier != value:
                    raise at_line(line, f"{quote(source)} to {quote(target)} is given twice")
                matrix[i, j] = value
        return matrix, []
