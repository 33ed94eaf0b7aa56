"""Numbers as sheets write them, with decimal commas and marks between the thousands."""

import math
import re
from collections.abc import Iterable, Sequence
from itertools import chain
from statistics import median
from typing import NamedTuple

from ...solvers.core.errors import InputError
from ...solvers.problems.base import LARGEST_NUMBER
from ..options import quote, to_float
from ..text import at_line
from ..units import MEASURES, quantity

_LOOK_ALIKES = str.maketrans("０１２３４５６７８９．－−–", "0123456789.---")
_SPACED_THOUSANDS = re.compile(r"[+-]?\d{1,3}(?:[\s'’]\d{3})+(?:[.,]\d*)?")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?")


def _tidy(cell: str) -> str:
    cell = cell.translate(_LOOK_ALIKES).strip("'°").strip()
    return re.sub(r"[\s'’]", "", cell) if _SPACED_THOUSANDS.fullmatch(cell) else cell


def _digits(cell: str) -> str:
    """The cell's number without any unit."""
    found = None if cell[:1].isdigit() and cell[-1].isdigit() else quantity(cell, *MEASURES)
    return _tidy(found.number if found and isinstance(found.number, str) else cell)


def is_number(cell: str) -> bool:
    text = _tidy(cell)
    return math.isfinite(to_float(text.replace(",", "."))) or bool(_THOUSANDS.fullmatch(text))


def is_quantity(cell: str) -> bool:
    """Whether it is a number, with or without a unit."""
    return is_number(_digits(cell))


def rough(cell: str) -> float:
    """The number if a lone mark is a decimal one, and else NaN."""
    number = to_float(_digits(cell).replace(",", "."))
    return number if abs(number) <= LARGEST_NUMBER else math.nan


def _decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark of the first number that can be read in only one way, such as 1,5 or 0.250."""
    for cell in map(_digits, cells):
        if grouped := _THOUSANDS.fullmatch(cell):
            if len(re.findall("[.,]", cell)) > 1:
                return "," if grouped[1] == "." else "."
        elif (found := re.search("[.,]", cell)) and is_number(cell):
            return found[0]
    return None


class Numerals(NamedTuple):
    """How one sheet writes its numbers."""

    mark: str | None  # the decimal one; None where nothing shows it
    is_shown: bool = False  # a number shows the mark, and not only the separator of the cells
    has_thousands: bool = False  # beyond doubt, the other mark stands between thousands

    @classmethod
    def of(cls, rows: Iterable[Sequence[str]], separator: str) -> "Numerals":
        marked = (row for row in rows if re.search("[.,]", "".join(row)))
        mark = _decimal_mark(chain.from_iterable(marked))
        return cls(mark or ("." if separator == "," else None), bool(mark))

    def among(
        self,
        cells: Sequence[str],
        lines: Sequence[int],
        what: str,
        by_hand: bool = False,
        capacity: float = math.inf,
    ) -> "Numerals":
        """How these numbers of one kind are written, since a sheet may mix styles.

        Where only other columns make 1.200 a decimal, its neighbours must not speak against that:
        950 does, and so does a capacity of 2000. Amounts entered `by_hand` do not pad 1.2 with
        zeros and leave 2 without. Where other columns make it thousands, one more sign must agree.
        """
        if own := _decimal_mark(cells):
            return Numerals(own, True, True)
        tidy = list(map(_digits, cells))
        grouped = [at for at, text in enumerate(tidy) if _THOUSANDS.fullmatch(text)]
        if not grouped:
            return self
        wholes = [abs(float(text)) for text in tidy if re.fullmatch(r"[+-]?0*[1-9][0-9]*", text)]
        largest, decimals = max(wholes, default=0), [abs(rough(tidy[at])) for at in grouped]
        dwarfed = largest > 10 * median(decimals)
        if self.mark and all(self.mark not in tidy[at] for at in grouped):
            is_round = all(tidy[at].endswith("0") for at in grouped)
            agrees = dwarfed or (self.mark == "." and (self.is_shown or is_round))
            return self._replace(has_thousands=agrees and 1000 * min(decimals) <= capacity)
        padded = by_hand and wholes and any(tidy[at].endswith("0") for at in grouped)
        if largest < 1000 and (padded or dwarfed or 1000 * min(decimals) <= capacity < math.inf):
            raise _ambiguous(tidy[grouped[0]], lines[grouped[0]], what)
        return self

    def read(self, cell: str, line: int, what: str, thousands: bool = True) -> float:
        """A finite number. Without `thousands`, a lone mark is a decimal one, as in degrees."""
        text = _tidy(cell)
        if grouped := _THOUSANDS.fullmatch(text):
            several = len(re.findall("[.,]", text)) > 1
            if several or (thousands and grouped[1] != self.mark):
                if not (several or self.has_thousands):
                    raise _ambiguous(text, line, what)
                text = text.replace(grouped[1], "")
        number = to_float(text.replace(",", "."))
        if not math.isfinite(number):
            fault = f"must be a finite number, not {quote(cell)}" if cell else "is missing"
            raise at_line(line, f"{what} {fault}")
        if abs(number) > LARGEST_NUMBER:
            raise at_line(line, f"{what} is {number:g}; the limit is {LARGEST_NUMBER:g}")
        return number


def _ambiguous(text: str, line: int, what: str) -> InputError:
    """Files mix styles often enough that a wrong guess, by a factor of 1000, is likely."""
    decimals = text[:-1] if text.endswith("0") else f"{text}0"  # not three digits
    return at_line(
        line,
        f"{what} is ambiguous: for {quote(text)} write {re.sub('[.,]', '', text)} "
        f"if it is thousands, or {decimals} if it is decimals",
    )
