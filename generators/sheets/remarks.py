"""Lines above or below a table, such as `Vehicle capacity: 10`."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ..clock import moment
from ..hints import Hints, to_ignore
from ..network import Network
from ..options import OPTIONS, quote
from ..text import at_line, on_line, printable, spell, words
from ..units import MEASURES, is_unit, quantity, unit_of
from .cells import Merged, Row
from .columns import Role
from .headings import fits, has, kinds, squeezed
from .numerals import Numerals, is_number

# The names of limits, which also head the columns of a fleet.
CAPACITY = (
    "CAPACITY MAX? VEHICLE|VEHICLES? AMOUNT|LOAD_UNIT|carrying|1|2|3?, "
    "MAX load|weight|volume|LOAD_UNIT VEHICLE?"
)
ROUTE_LIMIT = (
    "MAX|limit length|distance|duration|time|LENGTH_UNIT|TIME_UNIT route|tour|shift|working|day?, "
    "range LENGTH_UNIT, shift duration|length|TIME_UNIT"
)
ROUTE_LIMITS = (
    Role("max_length", measures=("time",)),
    Role("max_duration", measures=("time",)),
    Role("max_distance", measures=("length",)),
)
_SETTINGS = (
    Role("capacity", f"{CAPACITY}, capacite|capacidad MAX|VEHICLE|LOAD_UNIT?, q", ("load",)),
    Role("vehicles", "VEHICLES MAX|available|NUMBER?, VEHICLE count|number, fleet size?"),
    Role("service_time", "service time|duration TIME_UNIT? CALL?", ("time",)),
    Role("speed", "speed average|avg|VEHICLE? mph|kmh|kph|LENGTH_UNIT|TIME_UNIT?", ("speed",)),
    Role("size", "customers|nodes|stops|locations|clients NUMBER?, dimension, n"),
    Role("depot", "depot id|name|node|location|AXIS_X|AXIS_Y|AXIS_LATITUDE|AXIS_LONGITUDE?"),
)
_DATES = re.compile(
    r"(?i)\d++[-./]\d++[-./]\d+|\b(week|wk|kw|day|route|no|plan|list|matrix|q) ?\d+"
    r"|(\d\d? )?\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}\b[ \d,]*"
)
_PAIR = re.compile(r"[#\s]*+([^\W\d][^:=\d]{0,60}+)[:=\s]*+(\d[\d.,'’ ]{0,30}+)([^\d:]{0,30})")


class _Pair(NamedTuple):
    name: str
    value: str = ""
    unit: str = ""

    @property
    def role(self) -> Role | None:
        closing = re.split(r"[,;]| [-–] |\((?![^()]*\))", self.name[:200])[-1]  # as of a title
        if fits(closing, ROUTE_LIMIT):
            return limit_named(f"{closing} ({self.unit})")
        return next((role for role in _SETTINGS if fits(closing, role.headings)), None)


def limit_named(name: str) -> Role:
    """Which of the limits of a route this is. Our length is travel plus service."""
    length, duration, distance = ROUTE_LIMITS
    is_time = has(name, "duration time shift") or not unit_of(name, "length")
    if is_time and has(name, "length") and not has(name, "shift"):
        return length
    is_time &= has(name, "duration time shift") or bool(unit_of(name, "time"))
    return duration if is_time else distance


def as_max_length(
    limits: Collection[str], network: Network, options: dict[str, Any], has_times: bool
) -> str | None:
    """The one limit of a route among these, if a max length says the same.

    Every solver takes a max length, and stored runs have the fingerprint of one.
    """
    settings = network.settings | options
    service = options.get("service_time", settings.get("service_time", network.service))
    is_served = isinstance(service, str) or (service is not None and np.any(service))
    has_pace = has_times or "speed" in settings
    waits = network.windows is not None or "shift" in limits
    same = {
        "max_duration": not waits and (has_pace or not network.units.get("distance")),
        "max_distance": not has_pace and not is_served,
    }
    stated = [role.name for role in ROUTE_LIMITS if role.name in limits]
    return stated[0] if len(stated) == 1 and same.get(stated[0]) else None


@dataclass
class Remarks:
    settings: dict[str, Any] = field(default_factory=dict)  # as options
    names: dict[str, str] = field(default_factory=dict)  # of each setting, as written
    lines: dict[str, int] = field(default_factory=dict)
    size: float | None = None  # the stated number of stops
    depot: str | None = None
    notes: list[str] = field(default_factory=list)

    def apply(
        self, network: Network, is_timed: bool, has_times: bool, options: dict[str, Any]
    ) -> None:
        """A speed beside the table means a distance in an hour, unlike a bare `--speed`."""
        speed = self.settings.get("speed")
        if speed and (has_times or not (network.clock or (is_timed and isinstance(speed, str)))):
            is_timed |= "max_distance" in self.settings and not isinstance(speed, str)
            if network.windows is not None or (is_timed and not has_times):
                raise at_line(
                    self.lines["speed"],
                    "a speed here goes only with clock times, or with a unit such as km/h, and "
                    f"never with --times; give --speed, or {to_ignore(self.names['speed'])}",
                )
            del network.settings["speed"]
        if name := as_max_length(self.settings, network, options, has_times):
            network.settings["max_length"] = network.settings.pop(name)

    def _take(self, line: int, pair: _Pair, options: dict[str, Any], numerals: Numerals) -> bool:
        """Whether the pair was understood. One that may be a limit, and is not, is refused."""
        (name, value, _), role = pair, pair.role
        setting = role.name if role else None
        if setting in options or (role in ROUTE_LIMITS and "max_length" in options):
            self.notes.append(f"Line {line} is overridden by an option.")
        elif setting == "depot" and value:
            self.depot = value if fits(name, "depot id|name|node|location?") else f"{name} {value}"
            self.lines["depot"] = line
        elif setting == "size" and value.isdecimal():
            self.size, self.lines["size"] = float(value), line
        elif role and role.name in OPTIONS and (text := _setting(role, pair, line, numerals)):
            with on_line(line):
                parsed = OPTIONS[role.name].parse(f"0-{text}" if setting == "vehicles" else text)
            if self.settings.setdefault(role.name, parsed) != parsed:
                raise at_line(line, f"{quote(name)} is also given on line {self.lines[role.name]}")
            self.names[role.name], self.lines[role.name] = name, line
            self.notes.append(f"Line {line} sets {printable(name)} to {text}.")
        elif (setting in OPTIONS and value) or _may_limit(pair):
            raise _unclear(line, pair, "give any limit as an option")
        else:
            return False
        return True


def is_remark(row: Row) -> bool:
    """For a row below the header, where most are stops, and one may be called Fleet."""
    filled = _filled(row)
    if len(filled) == 1 and filled[0].startswith("#"):
        return True
    return len(filled) <= 3 and any(
        is_number(pair.value)
        and squeezed(pair.name) not in ("q", "fleet", "speed")
        and (role := pair.role)
        and role.name in OPTIONS
        for pair in _pairs(filled)
    )


def read(rows: Sequence[Row], options: dict[str, Any], hints: Hints, numerals: Numerals) -> Remarks:
    remarks, passed = Remarks(), []
    for row in _side_by_side(rows):
        taken = [
            hints.ignores(pair.name) or remarks._take(row.line, pair, options, numerals)
            for pair in _pairs(_filled(row))
        ]
        passed += [] if any(taken) else [str(row.line)]
    if passed:
        remarks.notes.append(f"Lines passed over as titles or remarks: {', '.join(passed[:30])}.")
    return remarks


def refuse_vehicle_limits(rows: Sequence[Row], hints: Hints) -> None:
    """Lines round a fleet's table set nothing, so one that states a limit is refused."""
    for row in rows:
        for pair in _pairs(_filled(row)):
            limits = pair.role and pair.role.measures and pair.value[:1].isdigit()
            if limits and not hints.ignores(pair.name):
                raise _unclear(row.line, pair, "give it as a column or an option")


def _unclear(line: int, pair: _Pair, advice: str) -> Exception:
    said = quote(" ".join(filter(None, pair)))
    fault = f"{said} may set a limit, but is not understood"
    return at_line(line, f"{fault}; {advice}, with {to_ignore(pair.name)}")


def _setting(role: Role, pair: _Pair, line: int, numerals: Numerals) -> str | None:
    """The pair's number and unit, as an option takes them."""
    name, value, after = pair
    if not is_number(value):
        lasts = (
            "time" in role.measures and has(name, "duration TIME_UNIT") and quantity(value, "time")
        )
        return value if lasts and role in ROUTE_LIMITS else None
    if numerals.mark != "." or "," not in value:  # alone, 1.200 could be thousands in any sheet
        numerals = Numerals(None)
    number = numerals.among([value], [line], name).read(value, line, name)
    unit = unit_of(f"({after})", *role.measures) or unit_of(name, *role.measures)
    unknown = unit_of(f"{name} ({after})", *MEASURES) or not fits(f"x {after}", "x CALL|route?")
    if not unit and unknown and role.name not in ("capacity", "vehicles"):
        return None
    return f"{spell(number)} {unit.name}" if unit else spell(number)


def _filled(row: Row) -> list[str]:
    return [cell for cell in row.cells if cell and not isinstance(cell, Merged)]


def _side_by_side(rows: Sequence[Row]) -> Iterator[Row]:
    """Names in one row over their numbers in the next become one row of pairs."""
    rest = list(reversed(rows))
    while rest:
        row = rest.pop()
        below = rest[-1].cells if rest else []
        if len(below) == len(row.cells) and all(
            is_number(b) and not re.search(r"\d", a)
            for a, b in zip(row.cells, below, strict=True)
            if a or b
        ):
            beside = "capacity" in map(squeezed, row.cells)  # as in Solomon's NUMBER, CAPACITY
            names = ["vehicles" if beside and squeezed(n) == "number" else n for n in row.cells]
            row = Row(rest.pop().line, [c for pair in zip(names, below, strict=True) for c in pair])
        yield row


def _pairs(cells: list[str]) -> Iterator[_Pair]:
    """Each name with its value and unit. Text that is no such pair is a name alone."""
    rest = list(reversed(cells[:100]))
    while rest:
        name = rest.pop()
        if found := _PAIR.fullmatch(name):
            yield _Pair(found[1].strip(), found[2].strip(" .,"), found[3].strip())
        elif (found := re.fullmatch(r"[#\s]*(\d+) (\w+)", name)) and has(found[2], "VEHICLES"):
            yield _Pair(found[2], found[1])
        elif found := re.fullmatch(r"(?i)[#\s]*(depot[\w ]{0,20}?)\s*[:=]\s*(.+)", name):
            yield _Pair(found[1], found[2])
        elif rest and (rest[-1][0].isdigit() or is_number(rest[-1]) or _Pair(name).role):
            value, unit = rest.pop(), ""
            if found := re.fullmatch(r"([\d.,'’ ]*\d)\s*([^\W\d][^:]*)", value):
                value, unit = found[1], found[2]
            elif rest and is_number(rest[-1]):  # a list, as of several capacities
                value = f"{value}; {rest.pop()}"
            elif rest and is_unit(rest[-1]):
                unit = rest.pop()
            yield _Pair(name.strip("#:= "), value, unit)
        else:
            yield _Pair(name)


def _may_limit(pair: _Pair) -> bool:
    if moment(pair.value) and has(pair.name, "start end open close departure"):
        return True
    if is_unit(pair.unit) and has(pair.name, "SUBJECT day") and not has(pair.name, "total"):
        return True
    said = words(_DATES.sub("", " ".join(part[:200] for part in pair)))
    if not any(map(str.isdigit, said)) or said[0] == "total":
        return False
    counted = any(a.isdigit() and b in kinds("SUBJECT") for a, b in pairwise(said))
    measured = kinds("SUBJECT").intersection(said) and kinds("MEASURE").intersection(said)
    return bool(kinds("LIMIT").intersection(said) or counted or measured)
