"""Draw an instance of a family. The order of the draws is part of the format: never change it."""

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from ..solvers.core.errors import InputError, unknown
from ..solvers.problems import About, PickupProblem, Problem, TransshipmentProblem, Vehicle
from ..solvers.problems.base import as_floats
from . import uchoa, unit_square
from .families import FAMILIES
from .limits import require_size
from .metrics import euclidean, half_up
from .network import Network, build, refuse_options
from .options import OPTIONS, parse_options, whole
from .stream import Stream

_FLEET_REASON = "the family sets no fleet size"
_SEED = whole("seed", 0, 2**53 - 1)


def generate(family: str, seed: int = 0, **settings: Any) -> Problem:
    """An instance of a random family, from the family's parameters and any problem options."""
    seed, values = _SEED(seed), _parameters(family, settings)
    options = parse_options({name: settings[name] for name in settings if name in OPTIONS})
    if "capacity" in options and values.get("capacity_factor", 1) != 1:
        raise InputError("give capacity or capacity_factor, not both")
    unusual = "".join(
        _in_name(name, value)
        for name, value in values.items()
        if name != "n" and value != FAMILIES[family].parameters[name].default
    )
    about = About(f"{family}-n{values['n']}{unusual}-seed{seed}")
    stream = Stream.named(f"{family} {values['n']} {seed}")
    if drawn := drawn_choices(family, seed, **settings):
        listed = ", ".join(f"{name.replace('_', ' ')} {value}" for name, value in drawn.items())
        about = replace(about, notes=(f"Drawn from the seed: {listed}.",))
    if family == "unit-square":  # its seeds count the instances of a published set
        values["seed"] = seed
    return _DRAWS[family](stream, about, options, **values | drawn)


def drawn_choices(family: str, seed: int = 0, **settings: Any) -> dict[str, str]:
    """The parameters that `generate` draws from the seed, because these settings leave them open.

    Giving them as settings gives the same problem. This call does not draw the instance.
    """
    values, drawn = _parameters(family, settings), {}
    for name, parameter in FAMILIES[family].parameters.items():
        if parameter.choices and values[name] is None:
            stream = Stream.named(f"{family} {values['n']} {_SEED(seed)} choice of {name}")
            drawn[name] = parameter.choices[stream.bits(1).item() % len(parameter.choices)]
    return drawn


def _parameters(family: str, settings: dict[str, Any]) -> dict[str, Any]:
    """The typed value or the default of each of the family's parameters."""
    if family not in FAMILIES:
        raise unknown("family", family, FAMILIES)
    known = FAMILIES[family].parameters
    given = {name: value for name, value in settings.items() if value is not None}
    for name in given:
        if name not in known and name not in OPTIONS:
            raise unknown(f"{family} parameter", name, [*known, *OPTIONS])
    return {k: p.parse(given[k]) if k in given else p.default for k, p in known.items()}


def _in_name(name: str, value: Any) -> str:
    if isinstance(value, str):
        return f"-{name}_{value}"
    return f"-{name}" if value is True else f"-{name}{value:.10g}"


def _random_matrix(
    stream: Stream, about: About, options: dict[str, Any], n: int, max_cost: int, asymmetric: bool
) -> Problem:
    matrix = stream.integers(1, max_cost, n, n)
    if not asymmetric:
        matrix = np.where(np.tri(n, dtype=bool), matrix.T, matrix)
    demand = np.ones(n)
    demand[0] = 0
    network = Network(about, demand, "the family draws it", matrix, fleet_reason=_FLEET_REASON)
    return build(network, options)


def _on_points(about: About, points: np.ndarray, demand: np.ndarray, rule: str) -> Network:
    return Network(
        replace(about, coordinates=points, distance_rule=rule),
        demand,
        "that is the family's rule",
        points=points,
        metric=euclidean(rule),
        fleet_reason=_FLEET_REASON,
    )


def _add_detours(stream: Stream, network: Network) -> None:
    """Make each direction of each edge 0 to 50% longer than the straight line."""
    assert network.points is not None
    n, straight = len(network.points), euclidean("exact").matrix(network.points)
    network.matrix = half_up(straight * stream.integers(100, 150, n, n) / 100)
    network.distance_reason = "the family draws it"


def _scattered(
    stream: Stream, about: About, n: int, grid: int, max_demand: int, asymmetric: bool
) -> Network:
    points, demand = stream.integers(0, grid, n, 2), stream.integers(1, max_demand, n)
    demand[0] = 0
    network = _on_points(about, points, demand, "round")
    network.settings = {"capacity": 100.0}
    if asymmetric:
        _add_detours(stream, network)
    return network


def _euclidean(stream: Stream, about: About, options: dict[str, Any], **shape: Any) -> Problem:
    return build(_scattered(stream, about, **shape), options)


def _uchoa(stream: Stream, about: About, options: dict[str, Any], **choices: Any) -> Problem:
    points, demand, capacity = uchoa.draw(str(stream.bits(1).item()), **choices)
    network = _on_points(about, points, demand, "round")
    network.settings = {"capacity": float(capacity)}
    return build(network, options)


def _unit_square(
    stream: Stream, about: About, options: dict[str, Any], n: int, seed: int
) -> Problem:
    points, demand, capacity = unit_square.draw(stream, n, seed)
    network = _on_points(about, points, demand, "exact")
    network.settings = {"capacity": float(capacity)}
    return build(network, options)


def _with_windows(
    stream: Stream, about: About, horizon: int, window_width: int, max_service: int, **shape: Any
) -> Network:
    network, n = _scattered(stream, about, **shape), shape["n"]
    assert network.points is not None
    service, places = stream.integers(0, max_service, n), stream.integers(0, 1000, n)
    service[0] = 0
    # Rounded up, so that the windows can be met under every distance rule.
    out = back = np.ceil(np.sqrt(np.square(network.points - network.points[0]).sum(axis=1)))
    if network.matrix is not None:
        out, back = network.matrix[0], network.matrix[:, 0]
    closes = max(horizon, (out + service + back).max())
    last = closes - back - service
    middle = out + np.floor((last - out) * places / 1000)
    opens = np.maximum(middle - window_width // 2, 0)
    network.windows = np.column_stack([opens, np.minimum(opens + window_width, last)])
    network.windows[0], network.service = (0, closes), service
    return network


def _time_windows(stream: Stream, about: About, options: dict[str, Any], **shape: Any) -> Problem:
    return build(_with_windows(stream, about, **shape), options)


def _shifts(
    stream: Stream, about: About, options: dict[str, Any], shifts: int, **shape: Any
) -> Problem:
    """The shifts cover the depot's window, and each overlaps the next by half its length."""
    network = _with_windows(stream, about, **shape)
    assert network.windows is not None
    times = np.floor(network.windows[0, 1] * np.arange(shifts + 2) / (shifts + 1)).tolist()
    network.fleet = tuple(Vehicle(shift=(times[at], times[at + 2])) for at in range(shifts))
    return build(network, options)


def _prizes(
    stream: Stream, about: About, options: dict[str, Any], max_prize: int, **shape: Any
) -> Problem:
    network = _scattered(stream, about, **shape)
    network.prize = stream.integers(1, max_prize, shape["n"])
    network.prize[0] = 0
    return build(network, options)


def _depots(
    stream: Stream, about: About, options: dict[str, Any], depots: int, **shape: Any
) -> Problem:
    if depots >= shape["n"]:
        raise InputError(f"{depots} depots among {shape['n']} nodes leave no customer")
    network = _scattered(stream, about, **shape)
    network.depots, network.demand[:depots] = tuple(range(depots)), 0
    network.fleet = tuple(Vehicle(depot=depot) for depot in network.depots)
    return build(network, options)


def _mixed_fleet(
    stream: Stream, about: About, options: dict[str, Any], vehicle_types: int, **shape: Any
) -> Problem:
    network = _scattered(stream, about, **shape)
    sizes = range(1, vehicle_types + 1)
    capacities = [2 * shape["max_demand"] * size for size in sizes]
    extras = stream.integers(0, 20, vehicle_types).tolist()
    # Each type alone could carry the demand, were it never less than half full.
    counts = [max(1, -(-2 * int(network.demand.sum()) // room)) for room in capacities]
    network.fleet = tuple(
        Vehicle(count, 0, room, 20 * size + extra, (9 + size) / 10)
        for count, room, size, extra in zip(counts, capacities, sizes, extras, strict=True)
    )
    network.settings, network.fleet_reason = (
        {"vehicles": f"0-{sum(counts)}"},
        "the family has so many",
    )
    return build(network, options)


def _several_loads(
    stream: Stream, about: About, options: dict[str, Any], loads: int, **shape: Any
) -> Problem:
    network = _scattered(stream, about, **shape)
    more = stream.integers(1, shape["max_demand"], loads - 1, shape["n"])
    more[:, 0] = 0
    network.demand = np.column_stack([network.demand, *more])
    network.settings = {"capacity": (100.0,) * loads}
    return build(network, options)


def _backhauls(
    stream: Stream,
    about: About,
    options: dict[str, Any],
    pickup_percent: int,
    simultaneous: bool,
    **shape: Any,
) -> Problem:
    network, n = _scattered(stream, about, **shape), shape["n"]
    collects = (stream.integers(1, 100, n) <= pickup_percent) & (np.arange(n) > 0)
    network.give("pickup", stream.integers(1, shape["max_demand"], n) * collects)
    network.demand[collects] *= simultaneous
    return build(network, options)


def _allowed_stops(
    stream: Stream,
    about: About,
    options: dict[str, Any],
    vehicle_types: int,
    allowed_percent: int,
    **shape: Any,
) -> Problem:
    network, customers = _scattered(stream, about, **shape), shape["n"] - 1
    allowed = stream.integers(1, 100, vehicle_types, customers) <= allowed_percent
    allowed |= stream.integers(0, vehicle_types - 1, customers) == np.c_[:vehicle_types]
    network.fleet = tuple(Vehicle(allowed=(np.flatnonzero(row) + 1).tolist()) for row in allowed)
    return build(network, options)


def _groups(
    stream: Stream, about: About, options: dict[str, Any], group_size: int, **shape: Any
) -> Problem:
    """The first customer that has no group yet forms one with the nearest such customers."""
    network = _scattered(stream, about, **shape)
    assert network.points is not None
    numbers, free = np.zeros(shape["n"], int), np.arange(1, shape["n"])
    while len(free):
        squares = np.square(network.points[free] - network.points[free[0]]).sum(axis=1)
        nearest = np.argsort(squares, kind="stable")[:group_size]
        numbers[free[nearest]], free = free[0], np.delete(free, nearest)
    network.give("groups", numbers)
    return build(network, options)


def _orienteering(
    stream: Stream, about: About, options: dict[str, Any], n: int, grid: int, max_prize: int
) -> Problem:
    if n < 3:
        raise InputError(f"2 depots among {n} nodes leave no customer")
    network = _on_points(about, stream.integers(0, grid, n, 2), np.zeros(n), "round")
    network.depots, network.prize = (0, 1), stream.integers(1, max_prize, n) * (np.arange(n) > 1)
    network.fleet = (Vehicle(unit_cost=0, end_depot=1),)
    network.settings = {"vehicles": "0-2", "max_distance": 1.5 * grid}
    network.fleet_reason = "the family has so many"
    return build(network, options)


def _due_date(stream: Stream, about: About, options: dict[str, Any], n: int, grid: int) -> Problem:
    points, demand = stream.integers(0, grid, n, 2), stream.integers(2, 7, n)
    points[0], demand[0] = grid / 2, 0
    network = _on_points(about, points, demand, "exact")
    network.settings = {"capacity": 27.0, "due": 100.0}
    return build(network, options)


def _pickup(
    stream: Stream,
    about: About,
    options: dict[str, Any],
    n: int,
    grid: int,
    max_amount: int,
    capacity_factor: float,
    asymmetric: bool,
) -> Problem:
    points = stream.integers(0, grid, n, 2)
    while True:  # uniform over all amounts that the depot can balance with a load of its own
        amount = stream.integers(-max_amount, max_amount, n)
        amount[0] -= amount.sum()
        if 0 <= amount[0] <= max_amount:
            break
    network = _on_points(about, points, amount, "round")
    network.settings = {"capacity": "min", "start_load": "fixed"}
    if asymmetric:
        _add_detours(stream, network)
    problem = build(network, options)
    assert isinstance(problem, PickupProblem)
    if "capacity" in options:
        return problem
    # Amounts are whole, so a fraction of capacity is of no use.
    capacity = math.floor(Fraction(str(capacity_factor)) * _smallest_capacity(problem))
    return replace(problem, capacity=float(min(capacity, 10**15)))


def _smallest_capacity(problem: PickupProblem) -> int:
    from ..solvers.analysis.smallest_capacity import settle
    from ..solvers.protocol import Budget

    settled = settle(problem, Budget(60))
    if not isinstance(settled, PickupProblem):
        raise InputError("the smallest capacity was not proved in 60 s; give a capacity instead")
    return round(float(settled.capacity))


def _transshipment(
    stream: Stream,
    about: About,
    options: dict[str, Any],
    n: int,
    sources: int,
    hubs: int,
    max_relays: int,
    max_cost: int,
    max_amount: int,
    supply_multiple: float,
) -> Problem:
    refuse_options(options)
    require_size(sources + hubs, "sources and hubs")
    if hubs > n:
        raise InputError(f"hubs is {hubs}, but there are only {n} destinations")
    demand, shares = stream.integers(1, max_amount, n), stream.integers(1, max_amount, sources)
    scale = Fraction(str(supply_multiple)) * int(demand.sum()) / int(shares.sum())
    supply = [-(-int(share) * scale.numerator // scale.denominator) for share in shares.tolist()]
    chosen = sorted(np.argsort(stream.bits(n), kind="stable")[:hubs].tolist())
    cost = stream.integers(1, max_cost, sources + hubs, n)
    return TransshipmentProblem(
        cost, as_floats("supply", supply), demand, hubs=chosen, max_relays=max_relays, about=about
    )


_DRAWS: dict[str, Callable[..., Problem]] = {
    "random-matrix": _random_matrix,
    "euclidean": _euclidean,
    "uchoa": _uchoa,
    "unit-square": _unit_square,
    "due-date": _due_date,
    "time-windows": _time_windows,
    "prizes": _prizes,
    "depots": _depots,
    "mixed-fleet": _mixed_fleet,
    "several-loads": _several_loads,
    "backhauls": _backhauls,
    "shifts": _shifts,
    "allowed-stops": _allowed_stops,
    "groups": _groups,
    "orienteering": _orienteering,
    "pickup": _pickup,
    "transshipment": _transshipment,
}
