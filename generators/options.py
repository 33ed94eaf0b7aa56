"""The problem options. This module imports no numpy, so that `--help` and specs can use it.

A parser takes text or a typed value, and returns a plain value that it would accept again.
"""

import math
import os
import re
from collections.abc import Callable, Mapping
from numbers import Integral, Real
from typing import Any, NamedTuple

from ..solvers import variants
from ..solvers.core.errors import InputError, unknown
from ..solvers.variants import Field, Kind
from .clock import moment, spell_clock
from .text import spell
from .units import MEASURES, quantity

Parser = Callable[[Any], Any]
_DECIMAL = re.compile(r"[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|inf|infinity)", re.I | re.A)


class Option(NamedTuple):
    parse: Parser
    metavar: str | None  # None for a switch
    help: str


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def to_float(value: Any) -> float:
    """The number that `value` is or spells; NaN if there is none."""
    if isinstance(value, str):
        return float(value) if _DECIMAL.fullmatch(value.strip()) else math.nan
    if isinstance(value, bool) or not isinstance(value, Real):
        return math.nan
    try:
        return float(value)
    except OverflowError:
        return math.nan


def quote(value: Any) -> str:
    """A value as an error message shows it: on one line, and short."""
    text = repr(value)
    return text if len(text) <= 50 else f"{text[:48]}…"


def amount(name: str, finite: bool = False) -> Parser:
    def parse(value: Any) -> float:
        number = to_float(value)
        if math.isnan(number) or (finite and math.isinf(number)):
            raise InputError(f"{name} must be a {'finite ' * finite}number, not {quote(value)}")
        if number < 0:
            raise InputError(f"{name} must be zero or more, not negative ({number:g})")
        return number

    return parse


def measured(name: str, *measures: str, finite: bool = False) -> Parser:
    """A bare number stays a number. One with a unit becomes text in one spelling, as `8 hours`."""
    examples = {"time": "8h", "length": "200km", "speed": "40km/h", "load": "3500kg"}

    def parse(value: Any) -> float | str:
        found = quantity(value, *measures) if isinstance(value, str) else None
        if found and found.unit:
            return f"{spell(amount(name, True)(found.number))} {found.unit.name}"
        if (
            isinstance(value, str)
            and re.match(r"[\d.]+ ?[^\W\d]", value)
            and math.isnan(to_float(value))
        ):
            units = " or ".join(examples[measure] for measure in measures)
            raise InputError(
                f"{name} must be a number, or have a unit as in {units}, not {quote(value)}"
            )
        return amount(name, finite)(value)

    return parse


def magnitude(value: float | str) -> float:
    """The number of a parsed option, without its unit."""
    found = quantity(value, *MEASURES) if isinstance(value, str) else None
    return to_float(found.number if found else value)


def whole(name: str, least: int, most: int = 2**31 - 1) -> Parser:
    def parse(value: Any) -> int:
        number = to_float(value)
        if not number.is_integer():
            raise InputError(f"{name} must be a whole number, not {quote(value)}")
        result = int(value) if isinstance(value, Integral) else int(number)
        if result < least:
            raise InputError(f"{name} must be at least {least}, not {quote(result)}")
        if result > most:
            raise InputError(f"{name} is {quote(result)}; the limit is {most:,}")
        return result

    return parse


def switch(name: str) -> Parser:
    def parse(value: Any) -> bool:
        word = str(value).strip().lower()
        if word not in ("true", "yes", "1", "false", "no", "0"):
            raise InputError(f"{name} must be true or false, not {quote(value)}")
        return word in ("true", "yes", "1")

    return parse


def choice(name: str, *valid: str) -> Parser:
    def parse(value: Any) -> str:
        word = str(value).strip().lower()
        if word not in valid:
            raise unknown(name, str(value), valid)
        return word

    return parse


def fleet_range(vehicles: Any) -> tuple[int, int | None]:
    """The fewest and the most routes that a `vehicles` value allows; None for no most."""
    if isinstance(vehicles, tuple) and len(vehicles) == 2:
        vehicles = f"{vehicles[0]}-{'any' if vehicles[1] is None else vehicles[1]}"
    text = str(vehicles).strip().lower()
    if text == "any":
        return 0, None  # a problem raises the 0 to 1, unless every customer may be skipped
    found = re.fullmatch(r"(\d{1,9})(?:\.0*)?(?: *[-–] *(\d{1,9}|any))?", text, re.A)
    if not found:
        raise InputError(
            f"vehicles must be a count (4), a range (1-4) or any, not {quote(vehicles)}"
        )
    fewest, most = int(found[1]), None if found[2] == "any" else int(found[2] or found[1])
    if most == 0:
        raise InputError("vehicles must be at least 1, not 0")
    if most is not None and most < fewest:
        raise InputError(f"vehicles {text} is an empty range: the fewest come first")
    return fewest, most


def _vehicles(value: Any) -> str:
    fewest, most = fleet_range(value)
    if most is None:
        return "any" if fewest == 0 else f"{fewest}-any"
    return str(fewest) if fewest == most else f"{fewest}-{most}"


def _load_limit(name: str) -> Parser:
    """One limit, or one for each of several loads, as `10,25`."""

    def parse(value: Any) -> float | str | tuple[float, ...]:
        if str(value).strip().lower() == "min":
            return "min"
        listed = value.split(",") if isinstance(value, str) else value
        listed = listed.tolist() if hasattr(listed, "tolist") else listed
        if not isinstance(listed, list | tuple) or not listed:
            return measured(name, "load")(value)
        if len(listed) == 1:
            return measured(name, "load")(listed[0])
        return tuple(map(amount(f"each of several numbers in {name}"), listed))

    return parse


def _deadline(name: str) -> Parser:
    def parse(value: Any) -> float | str:
        time = moment(value) if isinstance(value, str) else None
        return spell_clock(time.minutes) if time and not time.day else measured(name, "time")(value)

    return parse


def _of_variant(field: Field) -> Option:
    name = field.words
    parsers = {
        Kind.LIMIT: measured(name, *field.measures) if field.measures else amount(name),
        Kind.LOAD_LIMIT: _load_limit(name),
        Kind.DEADLINE: _deadline(name),
        Kind.SERVICE: measured(name, "time", finite=True),
        Kind.COUNT: whole(name, 1),
        Kind.SWITCH: switch(name),
        Kind.CHOICE: choice(name, *field.choices),
    }
    return Option(parsers[field.kind], field.metavar, field.help)


def _speed(value: Any) -> float | str:
    if not magnitude(speed := measured("speed", "speed", finite=True)(value)):
        raise InputError("speed must be more than zero")
    return speed


def _require(value: Any) -> str:
    listed = value if isinstance(value, list | tuple | set | range) else str(value).split(",")
    stops = [str(stop).strip() for stop in listed]
    if isinstance(value, bool) or not all(stops):
        raise InputError(f"require must list node ids, such as 3,7, not {quote(value)}")
    return ",".join(sorted(set(stops), key=lambda stop: (len(stop), stop)))


OPTIONS: dict[str, Option] = {
    "vehicles": Option(
        _vehicles,
        "N|A-B|any",
        "Routes in the plan: exactly N, a range, or any. Default: what the file or its name says.",
    ),
    **{field.name: _of_variant(field) for field in variants.settings()},
    "n0": Option(whole("n0", 2), "N", "The same as --serve, but counting the depot."),
    "require": Option(
        _require, "ID,ID", "Stops that must be served, under --serve or whatever their prize."
    ),
    "speed": Option(
        _speed,
        "V",
        "As 40km/h or 25mph. A bare number is the distance in a unit of time, which is an hour "
        "beside clock times.",
    ),
    "distance": Option(
        choice("distance rule", "file", "round", "4dp", "exact", "dimacs"),
        "RULE",
        "file (default), or Euclidean: round (half up), 4dp, exact, or dimacs (cut to 1 decimal).",
    ),
    "start_load": Option(
        choice("start load", "fixed", "free"),
        "fixed|free",
        "Pickup and delivery: leave with the depot's amount, or with any load (default).",
    ),
}


class Reading(NamedTuple):
    """An option that says where a problem's data lie and how, not what the problem is."""

    parse: Parser
    metavar: str
    help: str
    is_file: bool = False
    repeats: bool = False  # a list of values is one value, and no axis of a sweep


def _text(name: str) -> Parser:
    def parse(value: Any) -> str:
        text = os.fspath(value) if isinstance(value, os.PathLike) else value
        if not isinstance(text, str) or not text.strip() or "\0" in text:
            raise InputError(f"{name} must be text in quotes, not {quote(value)}")
        return text

    return parse


ROLES = (
    *("name", "id", "x", "y", "latitude", "longitude", "demand", "depot", "type"),
    *("service_time", "window", "window_start", "window_end", "prize", "required"),
    *("pickup", "group"),
    *("origin", "destination", "distance", "time"),  # of a table with a row for each road
    *("vehicle", "count", "home", "end_depot", "allowed"),  # these and the rest are a fleet's
    *("capacity", "fixed_cost", "unit_cost", "max_length", "max_duration", "max_distance"),
    *("shift", "shift_start", "shift_end"),
)
_SHORT_ROLES = {
    **{"lat": "latitude", "lon": "longitude", "lng": "longitude", "service": "service_time"},
    **dict.fromkeys(("ready", "earliest", "open", "start"), "window_start"),
    **dict.fromkeys(("due", "latest", "close", "end"), "window_end"),
}


def _each(name: str, value: Any) -> tuple[str, ...]:
    return tuple(map(_text(name), value if isinstance(value, list | tuple) else [value]))


def _columns(value: Any) -> tuple[str, ...]:
    if isinstance(value, Mapping):
        value = [f"{role}={heading}" for role, heading in value.items()]
    headings: dict[str, str] = {}
    for pair in _each("column", value):
        role, _, heading = map(str.strip, pair.partition("="))
        if not heading:
            raise InputError(f"--column takes ROLE=HEADING, as demand=Crates, not {quote(pair)}")
        role = re.sub(r"[ -]", "_", role.lower())
        if (role := _SHORT_ROLES.get(role, role)) not in ROLES:
            raise unknown("column role", role, ROLES)
        if headings.setdefault(role, heading) != heading:
            raise InputError(f"--column gives the role {role} twice")
    return tuple(f"{role}={heading}" for role, heading in headings.items())


def _depot(value: Any) -> str:
    if isinstance(value, list | tuple) or getattr(value, "ndim", 0) == 1:
        point = [to_float(number) for number in value]
        if len(point) == 2 and all(map(math.isfinite, point)):
            return ",".join(map(spell, point))
    elif isinstance(value, str):
        return _text("depot")(value).strip()
    raise InputError(
        f'depot must be two coordinates, as "52.5,13.4", or a name, not {quote(value)}'
    )


READING: dict[str, Reading] = {
    "matrix": Reading(
        _text("matrix"), "FILE", "Road distances between the stops of a sheet.", is_file=True
    ),
    "times": Reading(_text("times"), "FILE", "Travel times, laid out like --matrix.", is_file=True),
    "fleet": Reading(
        _text("fleet"), "FILE", "A sheet with a row for each type of vehicle.", is_file=True
    ),
    "sheet": Reading(
        _text("sheet"), "NAME", "The worksheet of an .xlsx file. Default: the first with stops."
    ),
    "depot": Reading(
        _depot, "X,Y|LAT,LON|NAME", "The place of a depot that a sheet lacks, or the depot's name."
    ),
    "item": Reading(whole("item", 0), "N", "Which instance of an .npz or a .pkl, counted from 0."),
    "column": Reading(
        _columns,
        "ROLE=HEADING",
        "Which column of a sheet plays a role, as demand=Crates. Repeatable.",
        repeats=True,
    ),
    "ignore": Reading(
        lambda value: _each("ignore", value),
        "NAME",
        "Pass over this column, keyword or section. Repeatable.",
        repeats=True,
    ),
    "encoding": Reading(_text("encoding"), "NAME", "The code page of files that are not Unicode."),
}


def parse_options(given: Mapping[str, Any]) -> dict[str, Any]:
    """Typed options, without those that are None."""
    for name in given:
        if name not in OPTIONS:
            raise unknown("option", name, [*OPTIONS, *READING])
    options = {k: OPTIONS[k].parse(value) for k, value in given.items() if value is not None}
    if "n0" in options and "serve" in options:
        raise InputError("give serve or n0, not both: n0 is serve plus the depot")
    return options
