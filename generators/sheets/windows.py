"""Time windows in a sheet of stops: which columns hold them, and what their cells say."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..clock import Moment, day_number, day_of, moment, spell_clock
from ..hints import to_ignore
from ..options import quote
from ..text import at_line, fold, words
from ..units import MINUTES, Unit, convert
from .cells import is_blank
from .columns import Column, Roles
from .headings import head_is, kinds, squeezed, terms
from .numerals import Numerals, is_quantity, rough

SIDES = ("window_start", "window_end")
_PLAIN = (
    "START|END|LOWER|UPPER SCHEDULE? TIME_UNIT? PLACE? "
    "order|not|no|than|date|later|earlier|t|i|bound|off|3?"
)
_BETWEEN = re.compile(r" ?(?:[-–—/~〜;àa]|\.\.|to|bis|until|till|tot|, |,(?=\d+:)) ?| ")
_ONE_SIDED = re.compile(r"(?:(after|from|ab|>=?)|by|before|until|till|bis|<=?) ?(.+)")
_NAMED_TIMES = {"noon": "12:00 pm", "12 noon": "12:00 pm", "midday": "12:00 pm", "midnight": "0:00"}
_DAY, _HALF_DAY = 1440, 720
MOST_DAYS = 31  # that one plan spans; dates further apart are records


class Windows(NamedTuple):
    values: np.ndarray | None = None
    clock: bool = False  # they are minutes after midnight
    unit: Unit | None = None
    notes: Sequence[str] = ()


def stated(column: Column) -> Column:
    """The column without cells such as `EOD`, which set no limit."""
    free = {cell for cell in set(column.cells) if len(cell) < 20 and sets_no_limit(cell)}
    return replace(column, cells=["" if cell in free else cell for cell in column.cells])


def sets_no_limit(cell: str) -> bool:
    if cell[:1].isdigit():
        return cell.lower().replace(" ", "") in ("24/7", "24hours")
    return cell == "∞" or squeezed(cell) in kinds("ANY_TIME")


def _time(cell: str) -> Moment | None:
    return moment(_NAMED_TIMES.get(cell.lower(), cell), whole_hours=True)


def ends_of(cell: str) -> tuple[str, str] | None:
    """The start and the end of a range such as `8:00-9:30` or `before noon`."""

    def is_end(text: str) -> bool:
        return bool(is_quantity(text) or _time(text) or day_of(text))

    text = fold(cell[:100].strip("[]()"))
    if is_end(text):
        return None
    if (found := _ONE_SIDED.fullmatch(text)) and _time(found[2]):
        return (found[2], "") if found[1] else ("", found[2])
    for found in _BETWEEN.finditer(text):
        start, end = text[: found.start()], text[found.end() :]
        if is_end(start) and is_end(end) and (found[0] != " " or (_time(start) and _time(end))):
            return start, end
    return None


def is_clock(cell: str) -> bool:
    """Whether it is a time of day, or a range of them."""
    ends = ends_of(cell) or ()
    return bool(moment(cell)) or any(_time(end) or re.fullmatch(r"0\d[0-5]\d", end) for end in ends)


def days_in(column: Column) -> list[int] | None:
    """The column's days, if it holds dates alone. Exports give a date the time 00:00:00."""
    times = [moment(cell) or Moment(0, day_of(cell)) for cell in column.filled]
    if not times or any(time.minutes or not time.day for time in times):
        return None
    return sorted(set(_day_numbers({time.day or "" for time in times}).values()))


def _day_numbers(days: set[str]) -> dict[str, int]:
    """Dates such as 3/4/26 are read in the order that brings them closest together."""
    readings = ({day: day_number(day, order) or 0 for day in days} for order in (False, True))
    return min(readings, key=lambda of: (0 in of.values(), max(of.values()) - min(of.values())))


def is_record(column: Column) -> bool:
    """Whether its times tell what has happened. `Last delivery` with no date may be a deadline."""
    dated = column.mostly(lambda cell: day_of(cell) or ((time := moment(cell)) and time.day))
    if column.has("EVENT") and not column.has("WINDOW due deadline"):
        return dated or not _side(column)
    return column.has("RECORD") and (dated or not column.has("last"))


def find_windows(roles: Roles, columns: list[Column]) -> bool:
    """Give the columns that hold windows their roles, and return whether there are any."""
    sure: dict[str, list[Column]] = {"window": [], SIDES[0]: [], SIDES[1]: []}
    weak: dict[str, Column] = {}  # these mean a window only beside their opposite, as `from` does
    dates: dict[str, list[Column]] = {side: [] for side in SIDES}
    for column in columns:
        said, side = stated(column), _side(column)
        clock = said.mostly(_time) or bool(side and any(map(moment, said.filled[:200])))
        numeric = said.is_numeric and column.fits(f"{_PLAIN}, SCHEDULE 1|2")
        if (
            is_record(said)
            or column.has("CLOSED")
            or (not clock and column.has("TAG") and not column.has("no"))
        ):
            continue
        if days := days_in(said):
            limits = column.has("BINDING by until till before")
            if side and column.fits(_PLAIN) and (limits or 0 < days[-1] - days[0] <= MOST_DAYS):
                dates[side].append(column)
        elif said.mostly(ends_of) and (column.has("SCHEDULE OPENING") or said.mostly(is_clock)):
            sure["window"].append(column)
        elif side and (clock or (numeric and _is_sure(column))):
            sure[side].append(column)
        elif (clock or numeric) and (bound := side or _bound(column, clock)):
            weak[bound] = column
    if SIDES[0] in weak and weak[SIDES[0]].has("min") and not _side(weak[SIDES[0]]):
        # Only beside a maximum is `time min` an earliest time, and not minutes.
        weak = weak if SIDES[1] in weak and weak[SIDES[1]].has("max") else {}
    for side in SIDES if all(sure[side] or side in weak for side in SIDES) else ():
        sure[side] = sure[side] or [weak[side]]
    if not sure["window"]:
        sure |= {side: sure[side] or dates[side] for side in SIDES}
    for role, rivals in sure.items():
        if "window" in roles.chosen or (role == "window" and roles.chosen & set(SIDES)):
            roles.idle += rivals
        else:
            roles.choose(role, rivals)
    return bool(roles.found.keys() & sure.keys())


def _side(column: Column) -> str | None:
    starts, ends = column.has("START"), column.has("END")
    if re.search(r"\bto (deliver|serv|visit|arrive|unload)", " ".join(words(column.heading))):
        return None
    if column.has("not no") and column.has("before after earlier later"):
        return SIDES[not column.has("before earlier")]
    if starts and ends:  # as `latest start` or `open until`
        starts, ends = column.has("earliest from"), column.has("latest until till to by end")
    return None if starts == ends else SIDES[ends]


def _is_sure(column: Column) -> bool:
    """Numbers under `Open` are no times if they are all 0 or 1, and nor is `Latest order`."""
    if column.has("WINDOW TIME date earliest deadline"):
        return True
    counts = not column.has("from") and (column.is_yes_or_no or column.has("order"))
    return column.has("SCHEDULE OPENING") and not counts


def _bound(column: Column, clock: bool) -> str | None:
    """The side of a heading such as `tmin`, `TW2`, `time_window_lower`, or a paper's `e` or `l`."""
    said = [
        word for word in terms(column.heading.partition("(")[0]) if word in kinds("LOWER UPPER")
    ]
    timed = (
        clock
        or column.has("WINDOW TIME arrival t")
        or column.fits("e|l|ear|eat|lat|et|lt|est|lst i?")
    )
    return SIDES[said[0] in kinds("UPPER")] if said and timed else None


def read_windows(
    whole: Column | None, *ends: Column | None, numerals: Numerals, has_pace: bool
) -> Windows:
    """Read a column of ranges, or the columns of their two ends. An empty cell sets no limit.

    `has_pace` says whether a speed or a table gives the travel times.
    """
    if not (given := [stated(column) for column in (whole, *ends) if column]):
        return Windows()
    if whole and len(given) > 1:
        raise whole.fault(f"other columns give these times too; give {to_ignore(whole.heading)}")
    sides = [replace(given[0], cells=[""] * len(given[0].cells))] * 2
    if whole:
        ranges = [("", "") if is_blank(cell) else ends_of(cell) for cell in given[0].cells]
        for at in (at for at, ends in enumerate(ranges) if not ends):
            cell, line = quote(given[0].cells[at]), given[0].lines[at]
            raise at_line(line, f"a time window is one range, as 8:00-9:30, not {cell}")
        sides = [replace(given[0], cells=list(side)) for side in zip(*ranges, strict=True)]
    else:
        sides = [given.pop(0) if column else sides[0] for column in ends]
    dates = [days_in(side) or [] for side in sides if side.filled]
    if not dates or (not has_pace and all(days and days == dates[0][:1] for days in dates)):
        return Windows()
    notes = _add_colons(sides, has_pace)
    if any(_time(cell) or day_of(cell) for side in sides for cell in side.filled):
        unit = replace(MINUTES, source=sides[1].heading)
        windows = Windows(_clock_times(sides, notes), True, unit, notes)
    else:
        windows = _numbers(sides, numerals)
    assert windows.values is not None
    for (opens, closes), line in zip(windows.values, sides[0].lines, strict=True):
        if not 0 <= opens <= closes:
            advice = "; write am or pm, or 26:00 for 2:00 on the next day" * windows.clock
            raise at_line(line, f"the time window is negative, or closes before it opens{advice}")
    return windows


def _numbers(sides: list[Column], numerals: Numerals) -> Windows:
    numerals = numerals.among(sides[0].cells + sides[1].cells, sides[0].lines * 2, "a time window")
    # Neither `Opening hours` nor the first of `tw_min` and `tw_max` states a unit.
    no_unit = r"(?i)(?<=ing.)hours" + r"|(?<![(\[])min" * sides[1].has("max")
    (opens, unit), (closes, other) = (
        replace(side, heading=re.sub(no_unit, "", side.heading)).numbers(
            numerals, "a time window", ["time"], judged=True
        )
        for side in sides
    )
    closes = np.where(np.isnan(closes), math.inf, convert(closes, other, unit))
    return Windows(np.column_stack([np.nan_to_num(opens), closes]), False, unit or other)


def _add_colons(sides: list[Column], has_pace: bool) -> list[str]:
    """Rewrite 0830 and 08.30 as clock times. Numbers that only may be such are refused."""
    cells, heading = sides[0].filled + sides[1].filled, sides[1].heading
    forms = [re.fullmatch(r"([0-2]?\d)([.,]?)([0-5]\d)|0", cell) for cell in cells]
    is_told = bool(re.search(r"(?i)hh\W?mm", heading))
    # `Opening hours` and `Delivery hours` state no unit.
    if not is_told and any(s.unit("time") and not head_is(s.heading, "hours") for s in sides):
        return []
    values = np.array([value for value in map(rough, cells) if value])
    if not len(values) or np.isnan(values).any():
        return []
    hhmm = np.round(values * (100 if values.max() <= 24 else 1), 6)
    quarters = np.isin(hhmm % 100, (0, 15, 30, 45)).all() and 400 <= hhmm.min() < hhmm.max() <= 2400
    padded = any(form and form[1] and re.fullmatch("0.", form[1]) for form in forms)
    # 1030 is no round number of minutes, and no round number in another unit.
    telling = (
        has_pace and quarters and values.max() > 24 and (hhmm % 100).any() and (hhmm % 15).any()
    )
    if all(forms) and (is_told or padded or telling):
        for side in sides:
            side.cells = [re.sub(r"^(\d*?)[.,]?(\d?\d)$", _with_colon, c) for c in side.cells]
        return [f"Times such as {max(cells, key=len)} are read as clock times."]
    in_days = values.max() < 2 or (values.min() > 36_500 and np.ptp(values) <= MOST_DAYS)
    of_day = in_days and np.allclose(values * 288, np.round(values * 288), atol=0.02)
    if has_pace and (
        (quarters and ((hhmm % 100).any() if values.max() <= 24 else (hhmm % 15).any()))
        or (of_day and (np.round(values, 3) != values).any())
    ):
        raise sides[1].fault(
            f"time windows such as {max(cells, key=len)} may be clock times; write them with a "
            "colon, as 8:30, or add a unit to the heading: (hhmm), (h), (min) or (days)"
        )
    return []


def _with_colon(found: re.Match[str]) -> str:
    return f"{found[1] or 0}:{found[2]:0>2}"


def _clock_times(sides: list[Column], notes: list[str]) -> np.ndarray:
    """Minutes after midnight of the first day, in the zone of the first time."""
    dates_alone, one_cell = bool(days_in(sides[1])), sides[0].heading == sides[1].heading
    rows = zip(sides[0].cells, sides[1].cells, sides[0].lines, strict=True)
    pairs = [_pair(*row, dates_alone, one_cell, sides[1].heading) for row in rows]
    times = [time for pair in pairs for time in pair if time]
    days = _day_numbers({time.day for time in times if time.day} or {"1/1/1"})
    zones = list(dict.fromkeys(time.zone for time in times))
    first, advice = min(days.values()), f"or give {to_ignore(*(side.heading for side in sides))}"
    if len(zones) > 1 and not all(isinstance(zone, int) for zone in zones):
        raise sides[1].fault(f"the times are not all in one zone; add one such as +01:00, {advice}")
    if len(days) > 1 and (not first or max(days.values()) - first > MOST_DAYS):
        raise sides[1].fault(f"its dates are not within {MOST_DAYS} days; correct them, {advice}")
    if max(days.values()) > first and not sides[0].filled:
        raise sides[1].fault(
            "it may hold time windows on several days, but nothing says when the plan starts; "
            f"give the depot a date and a time in a column named open, {advice}"
        )
    windows = np.tile([0.0, math.inf], (len(pairs), 1))
    for at, side in np.ndindex(windows.shape):
        if time := pairs[at][side]:
            if not time.day and max(days.values()) > first:
                fault = f"{quote(sides[side].cells[at])} needs a date, as there are several days"
                raise at_line(sides[side].lines[at], fault)
            ahead = time.zone - zones[0] if isinstance(time.zone, int) else 0  # type: ignore[operator]
            windows[at, side] = (
                time.minutes + _DAY * (days[time.day] - first if time.day else 0) - ahead
            )
    if max(days.values()) > first:
        notes.append(
            f"The clock starts on {min(days, key=days.__getitem__)}, and runs on past 24:00."
        )
    return windows + _DAY * (windows.min() < 0)


def _pair(
    start: str, end: str, line: int, ends_are_dates: bool, one_cell: bool, heading: str
) -> tuple[Moment | None, Moment | None]:
    """A window's two times. One takes from the other what it lacks: am or pm, a day or a zone."""
    times: list[Moment | None] = []
    for side, (cell, other) in enumerate(((start, end), (end, start))):
        time = _time(cell)
        if day := day_of(cell) or (side and ends_are_dates and time and time.day):
            time = Moment(_DAY * side, day, has_half=True)  # a deadline lasts all its day
        elif re.fullmatch(r"[0-2]?\d(\.[0-5]\d)?", cell) and _time(other):  # the 9 of 9-11am
            time = moment(cell.replace(".", ":") if "." in cell else f"{cell}:00")
        if not time and not is_blank(cell):
            raise at_line(
                line,
                f"the time windows are clock times, but {quote(cell)} is none; write a time such "
                f"as 8:30, leave the cell empty for no limit, or give {to_ignore(heading)}",
            )
        times.append(time)
    opens, closes = times
    if closes and not closes.minutes and not closes.day:
        closes = closes._replace(minutes=_DAY, has_half=False)
    if not (opens and closes):
        return opens, closes
    one_day = not closes.day or closes.day == opens.day
    if one_day and closes.has_half and not opens.has_half and closes.minutes < _DAY:
        # In a cell of its own, 8:00 beside 9:00 pm is in the morning.
        later = 60 <= opens.minutes < min(closes.minutes - _HALF_DAY, 720 if one_cell else 360)
        opens = opens._replace(minutes=opens.minutes + _HALF_DAY * later)
    elif one_day and opens.has_half and not closes.has_half and closes.minutes <= opens.minutes:
        closes = closes._replace(minutes=closes.minutes + _HALF_DAY)
    zone = opens.zone if closes.zone is None else closes.zone
    return (
        opens._replace(
            day=opens.day or closes.day, zone=zone if opens.zone is None else opens.zone
        ),
        closes._replace(day=closes.day or opens.day, zone=zone),
    )


def require_within_the_day(windows: np.ndarray, depots: Sequence[int], lines: list[int]) -> None:
    """A window that ends before any depot opens is more likely misspelt than impossible."""
    opens = windows[list(depots), 0].min()
    for at in np.flatnonzero(windows[:, 1] < min(opens, _DAY)).tolist():
        closes, start = spell_clock(windows[at, 1]), spell_clock(opens)
        fault = f"the time window closes at {closes}, before the depot opens at {start}"
        raise at_line(lines[at], f"{fault}; write pm, or 26:00 for 2:00 on the next day")
