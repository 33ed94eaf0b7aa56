"""Bring every quantity of a network into one unit for each measure.

Readers and options only say which unit a field is in. The nodes' own data set the units of the
problem. Where those are bare numbers, the unit that a limit states is taken for theirs, unless
their size speaks against it.
"""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..solvers import variants
from ..solvers.core.errors import InputError
from .options import flag, quote
from .units import HOURS, KM, MEASURES, MINUTES, SECONDS, Unit, convert, quantity

if TYPE_CHECKING:
    from .network import Network

# The fields that set each measure's unit, the weightiest first.
_LEADING = {
    "length": ("distance",),
    "time": ("windows", "service", "times"),
    "load": ("demand",),
    "money": ("prize", "fleet.fixed_cost"),
}
TIME_LIMITS = [
    prefix + field.name
    for prefix, fields in (("", variants.settings()), ("fleet.", variants.vehicle_fields()))
    for field in fields
    if "time" in field.measures and field.kind is not variants.Kind.SERVICE
]
_USUAL_SPEEDS = (1, 300)  # in km/h
# The latest time of a plan is within this range if it is in this unit.
_USUAL_HORIZONS = {HOURS: (0, 200), MINUTES: (30, 20_160), SECONDS: (1440, math.inf)}
_LONGEST_USUAL_DURATION = 240  # minutes, for a service or one leg
_LONGEST_USUAL_LEG = 1500  # kilometres; more is likely to be metres


@dataclass
class _Fields:
    """The numbers of a problem by name: a setting, a network's array, or `fleet.` and a field."""

    network: "Network"
    settings: dict[str, Any]
    units: dict[str, Unit]

    def values(self, name: str) -> np.ndarray:
        """Those that are positive and finite; of a matrix, only from the first rows."""
        given: Any
        if name.startswith("fleet."):
            given = np.hstack([0, *(getattr(one, name[6:]) or 0 for one in self.network.fleet)])
        else:
            given = self.settings.get(
                name, getattr(self.network, name, self.network.more.get(name))
            )
        array = np.atleast_1d(0 if given is None or isinstance(given, str) else given)
        array = array[:50] if array.ndim == 2 and array.shape[1] > 2 else array
        return array[(array > 0) & (array < math.inf)]

    def change(self, name: str, how: Any) -> None:
        def each(value: Any) -> Any:
            return tuple(map(how, value)) if isinstance(value, tuple) else value and how(value)

        network = self.network
        if name.startswith("fleet."):
            changes = ({name[6:]: each(getattr(one, name[6:]))} for one in network.fleet)
            network.fleet = tuple(map(lambda one, new: replace(one, **new), network.fleet, changes))
        elif name in self.settings:
            self.settings[name] = how(self.settings[name])
        elif name in network.more:
            network.more[name] = np.vectorize(how)(network.more[name])
        elif getattr(network, name, None) is not None:
            setattr(network, name, how(getattr(network, name)))

    def stated(self, measure: str) -> dict[str, Unit]:
        """The fields that state a unit of this measure, with those that set the unit first."""
        names = [*_LEADING[measure], "service_time", *self.units]
        return {
            n: self.units[n] for n in names if n in self.units and self.units[n].measure == measure
        }

    def unify(self, measure: str, unit: Unit | None) -> None:
        for name, own in self.stated(measure).items():
            if own != unit and unit:
                pair = (
                    (unit, own) if name == "fleet.unit_cost" else (own, unit)
                )  # a cost per length
                convert(1.0, *pair)  # a field with no values must still agree
                self.change(name, lambda values, pair=pair: convert(values, *pair))
                self.network.note(f"{quote(own.source)} is in {own.name}, and was converted.")


def settle_units(
    network: "Network", distance: np.ndarray, settings: dict[str, Any], options: dict[str, Any]
) -> None:
    """Convert the network and the settings in place, and give the network its travel times."""
    fields = _Fields(network, settings, {k: unit for k, unit in network.units.items() if unit})
    if "service_time" in options:
        fields.units.pop("service", None)
    for name, value in settings.items():
        found = isinstance(value, str) and name != "require" and quantity(value, *MEASURES)
        if found and found.unit and ":" not in value:
            source = f"{flag(name)} {value}" if name in options else value
            settings[name], fields.units[name] = (
                float(found.number),
                replace(found.unit, source=source),
            )
    speed = fields.units.pop("speed", None)
    if speed and speed.per:  # from here on, a length that is covered in `speed.per`
        name = speed.name.partition("/")[0]
        fields.units["speed"] = replace(speed, name=name, measure="length", per=None)

    length = _length_unit(fields, distance)
    fields.unify("length", length)
    fields.unify("load", _load_unit(fields))
    fields.unify("money", next(iter(fields.stated("money").values()), None))
    per = replace(speed.per, source=speed.source) if speed and speed.per else None
    time = next(iter(fields.stated("time").values()), per)
    if time:
        _require_plausible_times(fields, time, per is not None)
    elif network.about.labels and network.windows is not None:  # only a sheet is written by hand
        _require_plausible_bare_times(fields)
    fields.unify("time", time)
    _set_travel_times(fields, distance, time, per)


def _only_unit(stated: dict[str, Unit], leader: str, remedy: str) -> Unit | None:
    """The leader's unit. If it has none, all other fields must agree on one."""
    first = next(iter(stated.values()), None)
    for other in () if leader in stated else stated.values():
        if first and (other.base, other.size) != (first.base, first.size):
            raise InputError(
                f"{quote(first.source)} is in {first.name} and {quote(other.source)} is in "
                f"{other.name}, but the {leader}s have no unit; {remedy}"
            )
    return first


def _length_unit(fields: _Fields, distance: np.ndarray) -> Unit | None:
    remedy = "write theirs in the matrix's corner, or in the headings, as in 'x (m)'"
    unit = _only_unit(fields.stated("length"), "distance", remedy)
    if unit and "distance" not in fields.units:
        legs = distance[0][(distance[0] > 0) & (distance[0] < math.inf)]
        if len(legs) and convert(usual := np.median(legs), unit, KM) > _LONGEST_USUAL_LEG:
            raise InputError(
                f"{quote(unit.source)} is in {unit.name}, but distances of about {usual:.0f} may "
                f"be metres; {remedy}"
            )
        fields.network.note(f"The distances have no unit, and are taken to be in {unit.name}.")
    return unit


def _load_unit(fields: _Fields) -> Unit | None:
    remedy = "write theirs in their heading, as in 'demand (kg)'"
    stated, demands = fields.stated("load"), fields.values("demand")
    unit = _only_unit(stated, "demand", remedy)
    if unit and "demand" not in stated and len(demands):
        room = max(fields.values(name).max(initial=0) for name in stated)
        if 0 < room < np.median(demands):
            raise InputError(
                f"{quote(unit.source)} is in {unit.name}, but most demands are too large to be; "
                + remedy
            )
    return unit


def _require_plausible_times(fields: _Fields, unit: Unit, speed_has_unit: bool) -> None:
    """Bare times are in the unit that another field states, unless they look like another."""
    least, most = _USUAL_HORIZONS.get(unit, (0, math.inf))
    for name in ("windows", *(TIME_LIMITS if speed_has_unit else ["fleet.shift"])):
        values = fields.values(name)
        if name not in fields.units and len(values) and not least < values.max() <= most:
            what = "time windows" if name == "windows" else name.split(".")[-1].replace("_", " ")
            raise InputError(
                f"{quote(unit.source)} is in {unit.name}, but {values.max():g} in the {what} may "
                "not be; write clock times such as 8:30, or state hours, minutes or seconds, as "
                "in 'from (h)' or --max-length 8h"
            )
    for name in ("service", "times", *["service_time"] * speed_has_unit):
        if name not in fields.units and len(values := fields.values(name)):
            require_plausible_durations(values, unit, name, fields.network.clock)


def _require_plausible_bare_times(fields: _Fields) -> None:
    """No time has a unit, but the speed may be per hour beside windows or services in minutes."""
    speed, length = fields.settings.get("speed"), fields.units.get("distance")
    if speed and length and 60 * convert(speed, length, KM) > _USUAL_SPEEDS[1]:
        hours = replace(HOURS, source=f"--speed {speed:g}, unless it is over 300 km an hour,")
        _require_plausible_times(fields, hours, False)
    windows, services = fields.values("windows"), fields.values("service")
    like_hours = len(windows) and 4 <= windows.min() < windows.max() <= 24
    if like_hours and len(services) and np.ptp(windows) < np.median(services):
        raise InputError(
            "the service times are longer than all time windows, which may be in hours; "
            "write clock times such as 8:30, or add (h) and (min) to the headings"
        )


def require_plausible_durations(values: np.ndarray, unit: Unit, name: str, clock: bool) -> None:
    """Beside clock times, a few fractions are more likely to be hours than minutes."""
    usual = float(np.median(values))
    small = clock and values.max() < 4 and (values % 1).any()
    if small or convert(usual, unit, MINUTES) >= _LONGEST_USUAL_DURATION:
        what, place = ("travel", "table's corner") if name == "times" else ("service", "heading")
        raise InputError(
            f"{what} times of about {usual:g} may not be {unit.name}; "
            f"write (min), (h) or (s) in the {place}"
        )


def _set_travel_times(
    fields: _Fields, distance: np.ndarray, time: Unit | None, per: Unit | None
) -> None:
    network, speed = fields.network, fields.settings.get("speed")
    if speed:
        if per is None:
            per = HOURS if network.clock else time
            _require_plausible_speed(fields, speed, per)
        periods = per.size / time.size if per and time else 1
        with np.errstate(over="ignore"):
            network.times = periods * distance / speed
        if np.isinf(network.times).sum() > np.isinf(distance).sum():
            raise InputError(f"a speed of {speed:g} is too slow")
        span = f"one {per.name.removesuffix('s')}" if per else "a unit of time"
        network.note(f"Travel time: a vehicle covers a distance of {speed:g} in {span}.")
    elif network.times is None:
        _require_no_travel_times(fields, time)
    served = len(fields.values("service")) or len(fields.values("service_time"))
    if "max_length" in fields.stated("length") and (served or network.times is not None):
        far = fields.settings.pop("max_length")  # no longer the same as travel plus service
        fields.settings["max_distance"] = min(far, fields.settings.get("max_distance", far))
    if network.clock:
        network.note("Times and --max-length are in minutes, and the clock starts at midnight.")
    elif time and network.times is not None:
        network.note(f"Times and --max-length are in {time.name}.")


def _require_plausible_speed(fields: _Fields, speed: float, per: Unit | None) -> None:
    """A bare speed is the distance that is covered in the problem's unit of time."""
    if per is None:
        return
    said = f"a speed of {speed:g} is the distance in one {per.name.removesuffix('s')}"
    advice = f"give it a unit, as in --speed {speed:g}km/h or {speed:g}mph"
    if length := fields.units.get("distance"):
        in_km = convert(speed, length, KM) * HOURS.size / per.size
        if length.measure == "length" and not _USUAL_SPEEDS[0] <= in_km <= _USUAL_SPEEDS[1]:
            raise InputError(f"{said}, in {length.name}, which is {in_km:g} km an hour; {advice}")
    elif per != HOURS and per.source.startswith("--"):
        raise InputError(f"beside {per.source}, {said}; {advice}")


def _require_no_travel_times(fields: _Fields, time: Unit | None) -> None:
    """Travel time equals distance, which is wrong if either has a unit that the other lacks."""
    network, stated = fields.network, fields.stated("time")
    if network.clock:
        raise InputError(
            "time windows in clock times need --speed (distance in an hour) or --times (a table)"
        )
    limits = {"windows", *TIME_LIMITS} - fields.stated("length").keys()
    limits = {name for name in limits if len(fields.values(name))}
    only_limits = stated.keys() <= limits - {"windows"}
    advice = (
        "nothing says how long a distance takes; give --speed, as in --speed 40km/h, "
        "or --times (a table)"
    )
    if time and limits and ("distance" in fields.units or time == HOURS or only_limits):
        raise InputError(f"{quote(time.source)} is in {time.name}, but {advice}")
    if "distance" in fields.units and limits & {"max_duration", "fleet.max_duration"}:
        raise InputError(f"there is a max duration, but {advice}")
    if network.windows is not None and network.about.labels:
        network.note("Travel time equals distance, because there is no --speed or --times.")
