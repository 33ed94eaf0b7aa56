"""Seeded small problems with the variants beyond `COMMON_FEATURES`.

Each variant is added to a rich problem around some drawn routes, so that its limits bind and are
often met exactly.
"""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from lexiroute.solvers.problems import Vehicle
from support.problems import random_rich


def random_variant(seed, features, sizes=(3, 7), beside=None, **fixed):
    """A problem that has the first of `features` if it can, and each of the others by chance.

    `beside` lists the common features that it may have (default: any). `fixed` overrides fields.
    """
    rng = np.random.default_rng([seed, 4])
    problem = random_rich(seed, sizes, beside, **fixed)
    chosen = [name for at, name in enumerate(features) if not at or rng.random() < 0.25]
    if {"pickups", "backhauls"} <= {*chosen}:
        unwanted = "pickups" if features[0] == "backhauls" else "backhauls"
        chosen = [name for name in chosen if name != unwanted]
    routes = _hidden_routes(rng, problem)
    if problem.windows is not None and "max duration with time windows" not in features:
        chosen = [name for name in chosen if name != "max duration"]
    for name in (name for name in ADDERS if name in chosen):
        problem = ADDERS[name](rng, problem, routes)
    return problem


def _hidden_routes(rng, problem):
    """Routes that visit every customer, in the order of their windows."""
    customers = rng.permutation(np.arange(problem.depots, problem.n))
    count = rng.integers(1, min(3, len(customers), problem.max_vehicles or 3) + 1)
    routes = [route.tolist() for route in np.array_split(customers, count)]
    if problem.windows is not None:
        routes = [sorted(route, key=lambda stop: problem.windows[stop].sum()) for route in routes]
    return routes


def _near(rng, needed, chance=1.0):
    """A limit that this need meets exactly, or misses, or leaves room in. Or else none."""
    return float(needed * rng.choice([0.7, 1, 1, 1, 1.5])) if rng.random() < chance else math.inf


def _several_loads(rng, problem, routes):
    more = rng.integers(0, 10, (problem.n, rng.integers(1, 3))) / rng.choice([1, 1, 10, 7])
    more[: problem.depots] = 0
    heaviest = np.max([more[route].sum(axis=0) for route in routes], axis=0)
    order = rng.permutation(1 + len(heaviest))

    def capacities(first, chance):
        return np.array([first, *(_near(rng, load, chance) for load in heaviest)])[order]

    return replace(
        problem,
        demand=np.c_[problem.demand, more][:, order],
        capacity=capacities(problem.capacity, 0.3 if problem.fleet else 0.9),
        fleet=[replace(one, capacity=capacities(one.capacity, 0.7)) for one in problem.fleet],
    )


def _with_fleet(rng, problem):
    """Vehicles of their own, so that a field of theirs can be set."""
    fleet = [Vehicle(count=[1, 2, None][rng.integers(3)]) for _ in range(rng.integers(1, 4))]
    return problem.fleet or fleet


def _limited(rng, problem, name, needed):
    """A limit of the problem, or of its vehicles, or of both."""
    fleet = [replace(one, **{name: _near(rng, needed, 0.7)}) for one in problem.fleet]
    return replace(problem, fleet=fleet, **{name: _near(rng, needed, 0.3 if fleet else 1)})


def _drive(problem, route):
    """The distance, the earliest end and the shortest duration, if the first type drives it."""
    vehicle = problem.vehicle_types[0]
    windows = np.array([[0, math.inf]] * problem.n if problem.windows is None else problem.windows)
    distance, clock, busy, leaves = 0.0, windows[vehicle.depot, 0], 0.0, windows[vehicle.depot, 1]
    for tail, head in pairwise([vehicle.depot, *route, vehicle.end]):
        if problem.costs[tail, head] < math.inf:
            leg = problem.services[tail] + problem.times[tail, head]
            distance, clock, busy = distance + problem.costs[tail, head], clock + leg, busy + leg
        if head in route:
            clock, leaves = max(clock, windows[head, 0]), min(leaves, windows[head, 1] - busy)
    return distance, clock, max(busy, clock - leaves)


def _with_pickups(rng, problem, routes, demand, pickup, backhauls):
    """Each finite capacity is drawn again, around the peak load."""
    peak = np.max(
        [
            pickup[route[:done]].sum(axis=0) + demand[route[done:]].sum(axis=0)
            for route in routes
            for done in range(len(route) + 1)
        ],
        axis=0,
    )

    def capacities(chance):
        return [_near(rng, load, chance) for load in np.atleast_1d(peak)]

    fleet = [replace(one, capacity=capacities(0.8)) for one in problem.fleet]
    fields = {"capacity": capacities(0.3 if fleet else 0.95), "fleet": fleet}
    return replace(problem, demand=demand, pickup=pickup, backhauls=backhauls, **fields)


def _pickups(rng, problem, routes):
    pickup = rng.integers(0, 10, problem.demand.shape) * (problem.demand.max() or 9) / 9
    pickup = pickup.round(rng.choice([1, 1, 1, 15]))
    pickup[: problem.depots] = 0
    return _with_pickups(rng, problem, routes, problem.demand, pickup, "mixed")


def _backhauls(rng, problem, routes):
    collects = [stop for route in routes for stop in route[rng.integers(len(route) + 1) :]]
    demand, pickup = problem.demand.copy(), np.zeros(problem.demand.shape)
    pickup[collects], demand[collects] = demand[collects], 0
    return _with_pickups(rng, problem, routes, demand, pickup, rng.choice(["last", "classic"]))


def _end_depots(rng, problem, routes):
    """The first customer becomes a depot, if there is only one."""
    if problem.depots == 1 and problem.n > 2:
        arrays = {name: getattr(problem, name) for name in ("demand", "prize")}
        arrays = {k: v.copy() for k, v in arrays.items() if v is not None}
        arrays["service_time"] = problem.services.copy()
        for values in arrays.values():
            values[1] = 0
        if problem.windows is not None:
            arrays["windows"] = problem.windows[[0, 0, *range(2, problem.n)]] + [0, 9]
        problem = replace(
            problem,
            depots=2,
            fleet=_with_fleet(rng, problem),
            required=[stop for stop in problem.required if stop > 1],
            serve=problem.serve and min(problem.serve, problem.n - 2),
            **arrays,
        )
        routes[:] = filter(None, ([stop for stop in route if stop > 1] for route in routes))
    fleet = [replace(one, end_depot=rng.integers(problem.depots)) for one in problem.fleet]
    return replace(problem, fleet=fleet)


def _max_distance(rng, problem, routes):
    return _limited(rng, problem, "max_distance", max(_drive(problem, r)[0] for r in routes))


def _max_duration(rng, problem, routes):
    return _limited(rng, problem, "max_duration", max(_drive(problem, r)[2] for r in routes))


def _max_duration_with_windows(rng, problem, routes):
    """Narrow windows far apart, so that some routes must wait."""
    windows, pause = np.array([[0, math.inf]] * problem.n), rng.integers(1, 40)
    windows[: problem.depots, 1] = rng.choice([math.inf, math.inf, 999, pause])
    problem = replace(problem, windows=None, due=math.inf)
    for route in routes:
        for done, stop in enumerate(route, 1):
            opens = math.ceil(_drive(problem, route[:done])[1]) + pause * rng.integers(3)
            windows[stop] = opens, opens + rng.choice([0, 0.25, 5, pause, math.inf])
            problem = replace(problem, windows=windows)
    return _max_duration(rng, problem, routes)


def _shifts(rng, problem, routes):
    latest = max(_drive(problem, route)[1] for route in routes)

    def shift():
        start = rng.choice([0, 0, 2, 7.5, round(latest / 2)])
        return start, max(start, _near(rng, latest + start * (problem.windows is None), 0.8))

    return replace(problem, fleet=[replace(v, shift=shift()) for v in _with_fleet(rng, problem)])


def _allowed_stops(rng, problem, routes):
    customers = np.arange(problem.depots, problem.n)
    fleet = [
        replace(one, allowed=customers[rng.random(len(customers)) < rng.choice([0.5, 0.8, 1])])
        for one in _with_fleet(rng, problem)
    ]
    return replace(problem, fleet=fleet)


def _groups(rng, problem, routes):
    stops = rng.permutation(np.arange(problem.depots, problem.n))
    stops = stops[: rng.integers(min(2, len(stops)), len(stops) + 1)]
    groups = np.array_split(stops, rng.integers(1, len(stops) // 2 + 2).clip(max=len(stops)))
    prize = None if problem.prize is None else problem.prize * ~np.isin(range(problem.n), stops)
    serve = problem.serve and max(1, problem.serve - rng.integers(len(stops) - len(groups) + 2))
    required = [stop for stop in problem.required if stop not in stops]
    return replace(problem, groups=groups, prize=prize, required=required, serve=serve)


# In the order in which they are added.
ADDERS = {
    "end depots": _end_depots,
    "several loads": _several_loads,
    "pickups": _pickups,
    "backhauls": _backhauls,
    "max distance": _max_distance,
    "max duration": _max_duration,
    "max duration with time windows": _max_duration_with_windows,
    "shifts": _shifts,
    "allowed stops": _allowed_stops,
    "groups": _groups,
}


def rescaled(problem, seed):
    """The same problem in other units of time and load, on a clock that starts late.

    Its plans and their costs stay the same, unless round-off decides a limit.
    """
    rng = np.random.default_rng([seed, 5])
    time, load = (
        rng.choice([1e-3, 1 / 7, 1, 1e3, 1e6 + 1, 1e8]),
        rng.choice([1e-3, 1 / 7, 1e10 + 1]),
    )
    late = rng.choice([0, 1.7e9, 5e11] if time >= 1 else [0, 1e3]) * (problem.windows is not None)

    def limits(owner):
        times = {name: getattr(owner, name) * time for name in ("max_length", "max_duration")}
        return times | {"capacity": np.multiply(owner.capacity, load)}

    def vehicle(one):
        return replace(one, shift=one.shift and np.multiply(one.shift, time) + late, **limits(one))

    times = problem.distance if problem.travel_time is None else problem.travel_time
    return replace(
        problem,
        demand=problem.demand * load,
        pickup=None if problem.pickup is None else problem.pickup * load,
        travel_time=times * time,
        service_time=problem.service_time * time,
        windows=None if problem.windows is None else problem.windows * time + late,
        due=problem.due * time + late,
        fleet=list(map(vehicle, problem.fleet)),
        **limits(problem),
    )
