"""Columns with no role. One that holds times, durations, distances or money is refused."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from ..clock import moment
from ..hints import to_ignore
from ..options import quote
from ..text import at_line
from ..units import quantity
from .cells import UNSAVED, yes_or_no
from .columns import Column, Roles
from .headings import head_is
from .numerals import rough
from .windows import MOST_DAYS, days_in, ends_of, is_clock, is_record, stated

# What a column may hold, and the role that a refusal suggests for it.
_SUGGESTED = {
    "time windows": "window_start",
    "durations": "service_time",
    "distances": "x",
    "speeds": "x",
    "money": "prize",
}
_BY_MEASURE = {"time": "durations", "length": "distances", "speed": "speeds", "money": "money"}
_BY_WORDS = {
    "WINDOW BINDING arrival eta appointment": "time windows",
    "TIME DURATION SERVICE wait waiting delay": "durations",
    "DISTANCE": "distances",
    "MONEY": "money",
}
_LABELS = "TAG STATISTIC name address"
# Figures that no limit of a routing problem makes matter.
_HARMLESS = (
    "amount due, DISTANCE|LENGTH_UNIT DEPOT to|from?, "
    "elevation|altitude|height|width|depth|accuracy|z LENGTH_UNIT? gps?"
)
_TIMES_IN_TEXT = re.compile(r"(?i)\d:\d\d|\d ?[ap]\.?m\b|^([ap]m|morning|afternoon|evening|noon)$")
_VEHICLE_LIMITS = "CAPACITY VEHICLE?, MAX load, VEHICLES NUMBER|MAX?"


def holds(column: Column) -> str | None:
    """What the heading or the cells show a column to hold, if that could change a plan."""
    said, is_label = stated(column), head_is(column.heading, _LABELS) or column.has("NOTE")
    if not said.filled or column.fits(_HARMLESS):
        return None
    if days := days_in(said):
        binds = 0 < days[-1] - days[0] <= MOST_DAYS and not is_record(said)
        return "time windows" if binds and not is_label else None
    if said.mostly(moment) or (not is_label and any(map(is_clock, said.filled[:200]))):
        return None if is_record(said) else "time windows"
    if is_label and not (head_is(column.heading, "STATISTIC") and said.unit(*_BY_MEASURE)):
        return None
    if not said.is_numeric:
        if said.mostly(_TIMES_IN_TEXT.search) or (
            column.has("WINDOW BINDING hours") and said.mostly(lambda cell: re.search(r"\d", cell))
        ):
            return None if column.has("PLACE") and not column.has("SCHEDULE") else "time windows"
        if said.mostly(ends_of) and all(_is_rising(cell) for cell in said.filled[:200]):
            return "time windows"
        units = (quantity(cell, "time", "money") for cell in said.filled[:200])
        return next((_BY_MEASURE[q.unit.measure] for q in units if q and q.unit), None)
    if column.has("RECORD") or not any(map(rough, said.filled)):
        return None
    unit = said.unit(*_BY_MEASURE)
    if unit and len(column.heading) > 1 and not column.fits("AMOUNT min|m"):
        return _BY_MEASURE[unit.measure]
    named = (what for kinds, what in _BY_WORDS.items() if column.has(kinds))
    return (
        None
        if column.is_yes_or_no or (column.has("AMOUNT") and not column.has("TIME MONEY"))
        else next(named, None)
    )


def _is_rising(cell: str) -> bool:
    ends = ends_of(cell)
    return bool(ends and rough(ends[0]) < rough(ends[1]))


def require_seen(column: Column) -> None:
    """A formula with no result could hold anything."""
    for cell, line in zip(column.cells, column.lines, strict=True):
        if cell.startswith(UNSAVED):
            raise at_line(
                line,
                f"column {quote(column.heading)} has {cell}; open the workbook in a spreadsheet "
                f"program and save it, or give {to_ignore(column.heading)}",
            )


def refuse_spare(roles: Roles, depots: Sequence[int], is_timed: bool) -> None:
    """Refuse each spare column of stops that could change the problem if it were read."""
    unknown = []
    for column in (column for column in roles.spare if column not in roles.idle and column.filled):
        skip = to_ignore(column.heading)
        if column.fits(_VEHICLE_LIMITS):
            raise column.fault(
                "vehicle limits in a column are not supported; "
                f"use --capacity, --vehicles or --fleet, with {skip}"
            )
        if column.fits("optional|skippable, can skip") and any(map(yes_or_no, column.cells)):
            raise column.fault(
                f"mark the other stops under 'required', or give these a prize; or give {skip}"
            )
        if what := holds(column):
            raise _unread(column, what)
        described = f"{_LABELS} PLACE AMOUNT PICKUP RECORD EVENT"
        known = column in roles.keys or column.has(described) or column.fits(_HARMLESS)
        known |= len(column.heading) > 1 and bool(column.unit("load"))
        if not known and stated(column).is_numeric:
            unknown.append(column)
    _refuse_by_shape(unknown, list(depots), is_timed)


def _refuse_by_shape(columns: list[Column], depots: list[int], is_timed: bool) -> None:
    """Bare numbers under a heading that says nothing may still look like times."""
    values = {column: np.array(list(map(rough, column.cells))) for column in columns}
    for first, second in pairwise(columns):
        opens, closes = np.nan_to_num(values[first]), np.nan_to_num(values[second], nan=np.inf)
        widest = opens[depots].min() <= opens.min() and closes[depots].max() >= closes.max()
        if widest and (opens < closes).mean() > 0.7 and (opens <= closes).all() and opens.any():
            raise _unread(first, "time windows", f", with {quote(second.heading)} as their ends")
    for column, all_rows in values.items():
        own, others = np.nan_to_num(all_rows[depots]).max(), np.delete(all_rows, depots)
        others = others[others > 0]
        if len(others) and others.max() > 1:
            is_latest = own >= others.max() > others.min() and (len(others) > 4 or not own % 10)
            if is_latest or (column.fits("START|END|lat|lt|dl|limit") and not (others % 1).any()):
                raise _unread(column, "time windows")
            if not own and is_timed:
                raise _unread(column, "durations")


def _unread(column: Column, what: str, more: str = "") -> Exception:
    role = _SUGGESTED[what]
    if role == "window_start":
        late = column.has("END UPPER") and not more
        role = "window" if column.mostly(ends_of) else "window_end" if late else role
    use = "distances come from --matrix and speeds from --speed; " * (role == "x")
    return column.fault(
        f"it may hold {what}, such as {quote(stated(column).filled[-1])}{more}, but is not "
        f"understood; {use}{column.remedies(role)}"
    )
