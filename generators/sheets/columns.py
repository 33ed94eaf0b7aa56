"""A column of a sheet, the numbers in it, and the role that it plays."""

import math
from collections.abc import Callable, Container, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...solvers.core.errors import InputError
from ..clock import moment
from ..conversion import require_plausible_durations
from ..hints import Hints, to_choose, to_ignore
from ..options import quote
from ..text import at_line, on_line
from ..units import MINUTES, Quantity, Unit, convert, quantity, unit_of
from .cells import Merged, Row, is_blank, is_minutes_first, yes_or_no
from .headings import fits, has
from .numerals import Numerals, is_quantity

_MOST_COLUMNS = 500  # of stops or vehicles


class Role(NamedTuple):
    """A row of the table of columns that a sheet of stops or of vehicles may have."""

    name: str  # as `--column` takes it
    headings: str = ""  # patterns, as `headings.fits` takes them
    measures: tuple[str, ...] = ()  # which its unit may have
    field: str = ""  # of a network or a vehicle, which its numbers go to


@dataclass(eq=False)
class Column:
    heading: str
    cells: list[str]
    lines: list[int]
    line: int = 0  # of the heading

    def has(self, kinds: str) -> bool:
        return has(self.heading, kinds)

    def fits(self, patterns: str) -> bool:
        return fits(self.heading, patterns)

    def suits(self, role: Role) -> bool:
        """Whether it has one of the role's headings, and numbers that the role could take."""
        return self.fits(role.headings) and self.mostly(
            lambda cell: is_quantity(cell) or quantity(cell, *role.measures)
        )

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if not is_blank(cell)]

    def mostly(self, test: Callable[[str], object]) -> bool:
        """Whether at least half of the filled cells pass, so that one slip hides no column."""
        sample = self.filled[:200]
        return bool(sample) and 2 * sum(bool(test(cell)) for cell in sample) >= len(sample)

    @cached_property
    def is_numeric(self) -> bool:
        return self.mostly(is_quantity)

    @property
    def is_yes_or_no(self) -> bool:
        return all(yes_or_no(cell) is not None for cell in self.cells)

    def unit(self, *measures: str) -> Unit | None:
        """The unit that the heading states, or else the first that a cell does."""
        stated = (quantity(cell, *measures) for cell in self.filled[:200] if is_quantity(cell))
        return unit_of(self.heading, *measures) or next((q.unit for q in stated if q), None)

    def numbers(
        self,
        numerals: Numerals,
        what: str,
        measures: Sequence[str] = (),
        blank: Container[int] | None = None,
        judged: bool = False,
        **clues: Any,
    ) -> tuple[np.ndarray, Unit | None]:
        """The cells' numbers in one unit, and that unit.

        An empty cell is NaN. If `blank` is given, only those rows may have one. Unless the
        `numerals` have been `judged` for this column, that is done here, with the `clues`.
        """
        seconds, headed = is_minutes_first(self.heading), unit_of(self.heading, *measures)
        parts = [
            quantity(cell, *measures, minutes_first=seconds) or Quantity(cell, headed)
            for cell in self.cells
        ]
        numerals = numerals.among(self.cells, self.lines, what, **clues) if not judged else numerals
        unit = min(filter(None, (own for _, own in parts)), key=lambda u: u.size, default=None)
        values, bare = np.full(len(parts), math.nan), []
        for at, ((number, own), line) in enumerate(zip(parts, self.lines, strict=True)):
            if not is_blank(self.cells[at]) or (blank is not None and at not in blank):
                if isinstance(number, str):
                    number = numerals.read(number, line, what, bool(measures))
                with on_line(line):
                    values[at] = convert(number, own, unit)
                bare += [at] if number and unit and not own and unit.measure != "money" else []
        if bare and unit:
            if unit.measure != "time":
                fault = f"{what} has no unit, unlike {quote(unit.source)}; add one to the heading"
                raise at_line(self.lines[bare[0]], fault)
            require_plausible_durations(values[bare], MINUTES, what, True)
            values, minutes = convert(values, unit, MINUTES), values[bare]
            values[bare], unit = minutes, MINUTES
        return values, unit

    def require_clear_colons(self, is_timed: bool) -> None:
        """A service of 03:30 is more likely minutes and seconds, and one of 09:30 a time of day."""
        longest = 120 if is_timed else 360
        long = [c for c in self.filled if ":" in c and (t := moment(c)) and t.minutes > longest]
        told = self.has("h hh hhmm hours hrs") or is_minutes_first(self.heading)
        if 2 * len(long) >= len(self.filled) - 1 and long and not told:
            raise self.fault(
                f"{quote(long[0])} may be a time of day, or hours, or minutes and seconds; "
                f"add (hh:mm) or (mm:ss) to the heading, or give {to_ignore(self.heading)}"
            )

    def fault(self, complaint: str) -> InputError:
        return at_line(self.line, f"column {quote(self.heading)}: {complaint}")

    def remedies(self, role: str) -> str:
        """The two ways to settle a column that is not understood."""
        use, skip = to_choose(role, self.heading), to_ignore(self.heading)
        return f"to use it, give its role, as in {use}; else {skip} passes over it"


def columns_of(header: Row, rows: Sequence[Row], separator: str) -> list[Column]:
    if len(header.cells) > _MOST_COLUMNS:
        raise at_line(header.line, f"too many columns; the limit is {_MOST_COLUMNS}")
    for line, cells in (row for row in rows if len(row.cells) > len(header.cells)):
        advice = "; put quotes round a name or number with a comma" * (separator == ",")
        raise at_line(line, f"{len(cells)} cells under {len(header.cells)} headings{advice}")
    columns = (
        Column(name, [row.cell(at) for row in rows], [row.line for row in rows], header.line)
        for at, name in enumerate(header.cells)
    )
    # A column that is merged with the one on its left throughout is only a part of that.
    return [c for c in columns if not all(isinstance(x, Merged) for x in [c.heading, *c.filled])]


@dataclass
class Roles:
    """The columns that have a role, and those that are spare so far."""

    spare: list[Column]
    found: dict[str, Column] = field(default_factory=dict)
    chosen: set[str] = field(default_factory=set)  # the roles that `--column` gives
    idle: list[Column] = field(default_factory=list)  # spare, but known to make no difference
    keys: list[Column] = field(default_factory=list)  # those that name the rows, the best first

    @classmethod
    def given(cls, columns: list[Column], table: Sequence[Role], hints: Hints) -> "Roles":
        """The roles that `--column` gives, and the columns that `--ignore` leaves."""
        roles = cls([column for column in columns if not hints.ignores(column.heading)])
        for role in table:
            if (at := hints.place(role.name, [column.heading for column in columns])) is not None:
                roles.assign(role.name, columns[at])
        roles.chosen = set(roles.found)
        return roles

    def assign(self, role: str, column: Column) -> None:
        self.found[role] = column
        if column in self.spare:
            self.spare.remove(column)

    def choose(self, role: str, rivals: list[Column]) -> None:
        """Give the role to the one column that asks for it, unless it has been given."""
        if role in self.chosen:
            self.idle += rivals
        elif rivals and role not in self.found:
            if len(rivals) > 1:
                several = {
                    "demand": "commodities",
                    "capacity": "commodities",
                    "window": "time windows",
                }
                lacking = several.get(role.partition("_")[0])
                raise rivals[1].fault(
                    f"{quote(rivals[0].heading)} gives the same, the {role.replace('_', ' ')}"
                    + f", and several {lacking} are not supported" * bool(lacking)
                    + f"; choose one, as in {to_choose(role, rivals[0].heading)}"
                )
            self.assign(role, rivals[0])
