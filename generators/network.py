"""What a file or a family says about its nodes, and how the options make a problem of it."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import Any

import numpy as np

from ..solvers import variants
from ..solvers.core.errors import InputError
from ..solvers.problems import About, PickupProblem, Problem, RoutingProblem, Vehicle
from ..solvers.variants import Kind
from .clock import moment
from .conversion import settle_units
from .metrics import Metric, euclidean, great_circle
from .options import flag, fleet_range, quote
from .units import Unit

# What pickup and delivery lacks, and the value of each that asks for nothing.
_ROUTING_ONLY = {
    **{"vehicles": "1", "n0": None, "require": None, "speed": None},
    **{one.name: getattr(RoutingProblem, one.name) for one in variants.settings()},
}
del _ROUTING_ONLY["capacity"]
# A network's arrays by node, and by pair of nodes.
_VECTORS = ("demand", "points", "windows", "service", "prize", "required")
_MATRICES = ("matrix", "times")


@dataclass
class Network:
    """Nodes in their source's order, with a `matrix` or with `points` and a `metric`."""

    about: About
    demand: np.ndarray
    distance_reason: str
    matrix: np.ndarray | None = None
    points: np.ndarray | None = None
    metric: Metric | None = None
    spherical: bool = False  # the `distance` option rounds great circles, not straight lines
    depots: tuple[int, ...] = (0,)
    settings: dict[str, Any] = field(default_factory=dict)  # options that the source sets
    fleet_reason: str = "nothing sets a fleet size"
    windows: np.ndarray | None = None
    service: np.ndarray | None = None
    prize: np.ndarray | None = None
    required: np.ndarray | None = None  # true or false
    # The arrays by node of the other variants, by field. `groups` numbers them, with 0 for none.
    more: dict[str, np.ndarray] = field(default_factory=dict)
    times: np.ndarray | None = None
    clock: bool = False  # the windows are minutes after midnight
    # The units that the source states, by field: `distance`, `service`, `fleet.capacity` and so on.
    units: dict[str, Unit | None] = field(default_factory=dict)
    fleet: tuple[Vehicle, ...] = ()

    def note(self, *notes: str) -> None:
        self.about = replace(self.about, notes=(*self.about.notes, *notes))

    def give(self, name: str, values: np.ndarray) -> None:
        """Set an array by node, by the name of the problem's field."""
        if (name := "service" if name == "service_time" else name) in _VECTORS:
            setattr(self, name, values)
        else:
            self.more[name] = values

    def without_limit(self, name: str) -> None:
        """Lift this limit of each vehicle."""
        lifted: dict[str, Any] = {name: math.inf}
        self.fleet = tuple(replace(vehicle, **lifted) for vehicle in self.fleet)
        self.units.pop(f"fleet.{name}", None)


def merged(vehicles: Iterable[Vehicle]) -> tuple[Vehicle, ...]:
    """Single vehicles as types. Only neighbours merge, so that each keeps its number."""
    return tuple(replace(one, count=len(list(run))) for one, run in groupby(vehicles))


def fleet_in_name(name: str) -> tuple[str, str] | None:
    """The `vehicles` option that a name like A-n32-k5 implies, and why."""
    if not (found := re.search(r"(?ai)-k(0*[1-9]\d{0,5})(?![a-z\d])", name)):
        return None
    if re.search(r"(?i)(?<![a-z\d])(X|XL|Loggi|ORTEC)-n\d+-k\d", name):
        return "any", f"the {found[0]} in {name} is only a minimum"
    return str(int(found[1])), f"the name {name} holds {found[0]}"


def build(network: Network, options: dict[str, Any]) -> Problem:
    """The problem that typed `options` make of a network. Its depots become the first nodes."""
    settings = network.settings | options
    if "n0" in options:
        settings.pop("serve", None)
    network = _reordered(network)
    if "service_time" in options:
        network.service = None
    distance, distance_note = _distances(network, options.get("distance", "file"))
    settle_units(network, distance, settings, options)
    if network.service is not None:
        settings["service_time"] = network.service
    network.about = replace(
        network.about,
        distance_rule=options.get("distance", network.about.distance_rule or "file"),
        notes=(distance_note, *network.about.notes),
        clock=network.clock,
    )
    if network.demand.min() < 0 or ("start_load" in settings and not network.demand.any()):
        return _pickup(distance, network, settings)
    reason = "--vehicles says so" if "vehicles" in options else network.fleet_reason
    return _routing(distance, network, settings, reason)


def _depots_first(values: np.ndarray, depots: tuple[int, ...]) -> np.ndarray:
    return np.concatenate([values[list(depots)], np.delete(values, depots, axis=0)])


def _reordered(network: Network) -> Network:
    first, about = tuple(range(len(network.depots))), network.about
    if network.depots == first:
        return network
    order = _depots_first(np.arange(len(network.demand)), network.depots)
    arrays = {name: getattr(network, name) for name in (*_VECTORS, *_MATRICES)}
    return replace(
        network,
        about=replace(
            about,
            ids=tuple(about.id_of(int(i)) for i in order),
            labels=about.labels and tuple(about.labels[i] for i in order),
            coordinates=None if about.coordinates is None else about.coordinates[order],
        ),
        depots=first,
        fleet=tuple(_renumbered(vehicle, np.argsort(order)) for vehicle in network.fleet),
        more={name: array[order] for name, array in network.more.items()},
        **{
            name: array[np.ix_(order, order) if name in _MATRICES else order]
            for name, array in arrays.items()
            if array is not None
        },
    )


def _renumbered(vehicle: Vehicle, new_index: np.ndarray) -> Vehicle:
    names = (one.name for one in variants.vehicle_fields() if one.kind in (Kind.DEPOT, Kind.STOPS))
    nodes = {name: value for name in names if (value := getattr(vehicle, name)) is not None}
    return replace(vehicle, **{k: new_index[np.array(v, int)].tolist() for k, v in nodes.items()})


def _distances(network: Network, rule: str) -> tuple[np.ndarray, str]:
    reason, metric = network.distance_reason, network.metric
    if network.matrix is not None:
        unused = "" if rule == "file" else f"; --distance {rule} applies only to coordinates"
        return network.matrix, f"Distances: the matrix as written, because {reason}{unused}."
    assert network.points is not None and metric is not None
    if rule != "file":
        metric = great_circle(rule) if network.spherical else euclidean(rule)
        reason = f"--distance is {rule}"
    return metric.matrix(network.points), f"Distances: {metric.description}, because {reason}."


def _routing(
    distance: np.ndarray, network: Network, settings: dict[str, Any], reason: str
) -> RoutingProblem:
    for option, given in (
        ("--start-load", "start_load" in settings),
        ("--capacity min", settings.get("capacity") == "min"),
    ):
        if given:
            raise InputError(f"{option} is for pickup and delivery, but no demand is negative")
    n, depots, serve = len(distance), len(network.depots), settings.get("serve")
    if depots > 1 and not network.fleet:
        raise InputError(
            f"there are several depots ({depots}), and nothing says where vehicles start; "
            "give --fleet with a column named depot"
        )
    if "n0" in settings:
        if depots > 1:
            raise InputError("n0 counts one depot, and there are several: give --serve")
        if settings["n0"] > n:
            raise InputError(f"n0 is {settings['n0']}, but there are only {n} nodes")
        serve = settings["n0"] - 1
    fewest, most = fleet_range(settings.get("vehicles", "any"))
    times, required = network.times, list(_required(network, settings))
    if isinstance(due := settings.get("due"), str):
        if not (network.clock and (time := moment(due))):
            raise InputError(f"--due {due} is a clock time, but no time window is: give a number")
        settings["due"] = time.minutes
    note = f"Fleet: {_fleet_words(fewest, most)}, because {reason}."
    settings["serve"] = serve
    given = {one.name: settings[one.name] for one in variants.settings() if one.name in settings}
    for one in variants.node_fields():
        if (values := network.more.get(one.name)) is not None:
            given[one.name] = _groups(values) if one.kind is Kind.GROUPS else values
    return RoutingProblem(
        distance,
        network.demand,
        min_vehicles=fewest,
        max_vehicles=most,
        windows=network.windows,
        travel_time=times,
        prize=network.prize,
        required=tuple(required),
        depots=depots,
        fleet=network.fleet,
        about=replace(network.about, notes=(note, *network.about.notes)),
        **given,
    )


def _groups(numbers: np.ndarray) -> list[np.ndarray]:
    return [np.flatnonzero(numbers == number) for number in np.unique(numbers[numbers != 0])]


def _required(network: Network, settings: dict[str, Any]) -> Iterator[int]:
    """The customers that the source requires, and those that `require` lists by id or name."""
    about, depots = network.about, len(network.depots)
    if network.required is not None:
        yield from (at for at in np.flatnonzero(network.required).tolist() if at >= depots)
    if "require" not in settings:
        return
    nodes = {label.casefold(): at for at, label in enumerate(about.labels or ())}
    nodes |= {str(about.id_of(at)): at for at in range(len(network.demand))}
    named = []
    for stop in settings["require"].split(","):
        if (at := nodes.get(stop.casefold(), -1)) < depots:
            what = "no node's id" if at < 0 else "a depot"
            raise InputError(f"--require lists {quote(stop)}, which is {what}")
        named.append(at)
    if about.labels:  # a sheet's ids count its rows, whatever numbers it has of its own
        network.note(f"Required: {', '.join(about.labels[at] for at in named)[:300]}.")
    yield from named


def _fleet_words(fewest: int, most: int | None) -> str:
    if most is None:
        return "any number of vehicles" if fewest <= 1 else f"at least {fewest} vehicles"
    if max(fewest, 1) == most:
        return f"{'exactly' if fewest else 'at most'} {most} vehicle{'s' * (most > 1)}"
    return f"at most {most} vehicles" if fewest <= 1 else f"{fewest} to {most} vehicles"


def _pickup(distance: np.ndarray, network: Network, settings: dict[str, Any]) -> PickupProblem:
    if settings.get("vehicles") == "0-1":
        del settings["vehicles"]
    asked: dict[str, Any] = {
        flag(k): np.any(settings.get(k, same) != same) for k, same in _ROUTING_ONLY.items()
    }
    asked |= {
        "a time window": network.windows is not None,
        "a table of times": network.times is not None,
        "a prize": network.prize is not None and network.prize.any(),
        "a second load": network.demand.ndim > 1 or isinstance(settings.get("capacity"), tuple),
        "a second depot": len(network.depots) > 1,
        "a fleet": bool(network.fleet),
        **{f"the field {name}": values.any() for name, values in network.more.items()},
    }
    for what in filter(asked.get, asked):
        raise InputError(
            f"{what} does not apply to pickup and delivery (signed demands), "
            "where one vehicle makes a closed tour of every node"
        )
    start_load = settings.get("start_load", "free")
    note = f"Fleet: one vehicle with a {start_load} start load, for pickup and delivery."
    return PickupProblem(
        distance,
        network.demand,
        capacity=settings.get("capacity", math.inf),
        start_load=start_load,
        about=replace(network.about, notes=(note, *network.about.notes)),
    )


def refuse_options(options: dict[str, Any]) -> None:
    """Transshipment has no routes and no coordinates, so no option applies to it."""
    for name, value in options.items():
        if (name, value) not in (("open", False), ("distance", "file")):
            raise InputError(f"{flag(name)} does not apply to a transshipment problem")
