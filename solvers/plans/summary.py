"""What results, stores and printed pages say about each type of problem."""

import math
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

from .. import variants
from ..problems import PickupProblem, Plan, Problem, RoutingProblem, TransshipmentProblem
from ..variants import Kind
from .timetable import Trip, clock_time, timetable


class Table(NamedTuple):
    """A plan for people: the last column is a list of any length, and remarks follow the rows."""

    heading: tuple[str, ...]
    rows: list[tuple[str, ...]]
    remarks: list[str]


def figure(value: float | tuple[float, ...] | None) -> str:
    """A number with four decimals at most, unless it is so small that they would hide it.

    Several loads are joined by commas, as in the option `capacity`.
    """
    if isinstance(value, tuple):
        return ",".join(map(figure, value))
    if value is None:
        return "none"
    return f"{value:.4g}" if abs(value) < 0.1 else f"{value:.4f}".rstrip("0").rstrip(".")


def limits(problem: Problem) -> dict[str, Any]:
    """The problem options that apply, as typed values; None where there is no limit."""
    if isinstance(problem, RoutingProblem):
        serve = problem.served if problem.fewest_served == problem.served else None
        several = isinstance(problem.capacity, tuple)
        return {
            "min_vehicles": problem.min_vehicles,
            "max_vehicles": problem.max_vehicles,
            **{one.name: _single(getattr(problem, one.name)) for one in variants.settings()},
            "backhauls": None if problem.pickup is None else problem.backhauls,
            "capacities": ",".join(f"{q:.15g}" for q in problem.capacity) if several else None,
            "serve": serve,
            "n0": serve and serve + 1,
            "features": ", ".join(problem.features) or None,
            "depots": problem.depots,
            "vehicle_types": len(problem.vehicle_types),
            "distance": problem.about.distance_rule,
        }
    if isinstance(problem, PickupProblem):
        return {
            "capacity": _finite(problem.capacity),
            "start_load": problem.start_load,
            "distance": problem.about.distance_rule,
        }
    return {}


def measures(problem: Problem, plan: Plan | None) -> dict[str, Any]:
    """The result keys that depend on the type of problem. Those left out are null."""
    if isinstance(problem, TransshipmentProblem):
        return {"assignment": [int(row) + 1 for row in plan.assignment]} if plan else {}
    assert isinstance(problem, RoutingProblem | PickupProblem)
    capacity = _finite(problem.capacity)
    if plan is None:
        return {"capacity": capacity}
    found: dict[str, Any] = {"capacity": capacity}
    if isinstance(problem, RoutingProblem):
        trips = timetable(problem, plan)
        legs = [trip.legs for trip in trips]
        if (used := _utilisation(problem, trips)) is not None:
            found["utilisation"] = used
        if problem.prize is not None:
            visited = [stop for route in plan.routes for stop in route]
            found["collected"] = math.fsum(problem.prize[visited])
        if problem.fleet:
            found["vehicles"] = [trip.number for trip in trips]
        if is_timed(problem):
            # Fifteen digits drop the round-off of sums of decimals.
            starts = ([float(f"{visit.starts:.15g}") for visit in trip.visits] for trip in trips)
            found["start_times"] = list(starts)
    else:
        legs = [[problem.costs.item(leg) for leg in pairwise((0, *plan.routes[0], 0))]]
    return found | {
        "routes": [[problem.about.id_of(stop) for stop in route] for route in plan.routes],
        "longest_route": max(map(math.fsum, legs), default=0.0),
        "length_to_last": math.fsum(leg for route in legs for leg in route[:-1]),
    }


def _utilisation(problem: RoutingProblem, trips: list[Trip]) -> float | None:
    """The share of the used vehicles' capacity that is filled. Of several loads, the fullest."""
    rooms = map(sum, zip(*(problem.capacities(trip.vehicle) for trip in trips), strict=True))
    loads = map(math.fsum, zip(*(trip.loads for trip in trips), strict=True))
    pairs = zip(loads, rooms, strict=True)
    return max((load / room for load, room in pairs if 0 < room < math.inf), default=None)


def describe(problem: Problem) -> str:
    """The problem's size and limits, in one line."""
    if isinstance(problem, TransshipmentProblem):
        return (
            f"transshipment, {many(problem.sources, 'source')}, {many(problem.n, 'destination')}"
            f", {many(len(problem.hubs), 'hub')} serving at most {problem.max_relays} each"
        )
    customers = problem.customers if isinstance(problem, RoutingProblem) else problem.n - 1
    parts = [many(customers, "customer")]
    if isinstance(problem, PickupProblem):
        parts = ["pickup and delivery", *parts, f"{problem.start_load} start load"]
        parts += ["the smallest capacity"] * (problem.capacity == "min")
        if (capacity := _finite(problem.capacity)) is not None:
            parts.append(f"capacity {figure(capacity)}")
    elif isinstance(problem, RoutingProblem):
        parts += [f"serve {problem.serve}"] * (problem.serve is not None)
        stated = list(_stated_limits(problem))
        named = (f for f in _features(problem) if not any(one.startswith(f) for one in stated))
        parts += [_fleet(problem), *named, *["open routes"] * problem.open, *stated]
    return ", ".join(parts)


def _stated_limits(problem: RoutingProblem) -> Iterator[str]:
    for one in variants.settings():
        value = getattr(problem, one.name)
        if one.kind in (Kind.LIMIT, Kind.LOAD_LIMIT, Kind.DEADLINE) and value != math.inf:
            yield f"{one.words} {figure(value)}"
    if service := _single(problem.service_time):
        yield f"service time {figure(service)}"


def tabulate(problem: Problem, plan: Plan) -> list[Table]:
    if isinstance(problem, RoutingProblem):
        trips = timetable(problem, plan)
        timed = is_timed(problem) and trips
        return [_routes(problem, plan, trips), *([_times(problem, trips)] if timed else [])]
    if isinstance(problem, PickupProblem):
        return [_tour(problem, plan)]
    assert isinstance(problem, TransshipmentProblem)
    return [_suppliers(problem, plan)]


def is_timed(problem: RoutingProblem) -> bool:
    """Whether the time of day matters, so that a plan is shown with a timetable."""
    return problem.windows is not None or "shifts" in problem.features


def skipped(problem: RoutingProblem, plan: Plan) -> list[int]:
    return sorted(set(range(problem.depots, problem.n)).difference(*plan.routes))


def vehicle_of(trip: Trip) -> str:
    return f"{trip.number} ({trip.name})" if trip.name else str(trip.number)


def _routes(problem: RoutingProblem, plan: Plan, trips: list[Trip]) -> Table:
    columns = {"route": [str(number + 1) for number in range(len(trips))]}
    if problem.fleet:
        columns["vehicle"] = [vehicle_of(trip) for trip in trips]
    if problem.depots > 1:
        columns["depot"] = [_names(problem, [trip.vehicle.depot]) for trip in trips]
    if "end depots" in problem.features:
        columns["end"] = [_names(problem, [trip.vehicle.end]) for trip in trips]
    columns["load"] = [figure(trip.load) for trip in trips]
    columns["length"] = [figure(math.fsum(trip.legs)) for trip in trips]
    if any((one.fixed_cost, one.unit_cost) != (0, 1) for one in problem.fleet):
        columns["cost"] = [figure(trip.cost) for trip in trips]
    columns["stops"] = [_names(problem, route) for route in plan.routes]
    remarks = []
    if left := skipped(problem, plan):
        lost = (
            "" if problem.prize is None else f", for {figure(problem.prize[left].sum())} in prizes"
        )
        remarks.append(f"skipped{lost}: {_names(problem, left)}")
    return Table(tuple(columns), list(zip(*columns.values(), strict=True)), remarks)


def _times(problem: RoutingProblem, trips: list[Trip]) -> Table:
    def time(value: float | None) -> str:
        if value is None or math.isinf(value):
            return ""
        return clock_time(value) if problem.about.clock else figure(value)

    windows = [(0.0, math.inf)] * problem.n if problem.windows is None else problem.windows
    rows: list[tuple[str, ...]] = []
    for number, trip in enumerate(trips, 1):
        depot = trip.vehicle.depot
        calls: list[tuple[Any, ...]] = [(depot, None, None, trip.leaves), *trip.visits]
        calls += [] if trip.back is None else [(trip.vehicle.end, trip.back, None, None)]
        for node, *times in calls:
            opens, closes = map(time, windows[node])
            window = f"{opens} to {closes}" if closes else f"from {opens}"
            rows.append((str(number), window, *map(time, times), _names(problem, [node])))
    return Table(("route", "window", "arrives", "starts", "leaves", "stop"), rows, [])


def _tour(problem: PickupProblem, plan: Plan) -> Table:
    tour = (0, *plan.routes[0])
    loads = list(accumulate(problem.amount[list(tour)].tolist()))
    extra = -min(loads) if problem.start_load == "free" else 0.0
    rows: list[tuple[str, ...]] = [
        (
            figure(problem.amount[stop]),
            figure(round(load + extra, 10) + 0.0),
            _names(problem, (stop,)),
        )
        for stop, load in zip(tour, loads, strict=True)
    ]
    return Table(("amount", "load after", "stop"), rows, [])


def _suppliers(problem: TransshipmentProblem, plan: Plan) -> Table:
    names = [f"source {row + 1}" for row in range(problem.sources)]
    names += [f"hub {hub + 1}" for hub in problem.hubs]
    served: list[list[int]] = [[] for _ in names]
    sent = [0.0] * len(names)
    for destination, row in enumerate(plan.assignment):
        served[row].append(destination)
        sent[row] += problem.demand[destination]
        while row >= problem.sources:
            row = plan.assignment[problem.hubs[row - problem.sources]]
            sent[row] += problem.demand[destination]
    rows: list[tuple[str, ...]] = [
        (
            names[row],
            figure(sent[row]),
            figure(math.fsum(problem.cost[row, destinations])),
            " ".join(str(destination + 1) for destination in destinations),
        )
        for row, destinations in enumerate(served)
        if destinations
    ]
    return Table(("supplier", "sends", "cost", "destinations"), rows, [])


def _names(problem: Problem, stops: Sequence[int]) -> str:
    if labels := problem.about.labels:
        return ", ".join(labels[stop] for stop in stops)
    return " ".join(str(problem.about.id_of(stop)) for stop in stops)


def _fleet(problem: RoutingProblem) -> str:
    fewest, most = problem.min_vehicles, problem.max_vehicles
    if all(vehicle.count is not None for vehicle in problem.vehicle_types):
        most = max(fewest, min(sum(problem.vehicle_counts), most or sum(problem.vehicle_counts)))
    if most is None:
        return "any number of vehicles" if fewest <= 1 else f"{fewest} or more vehicles"
    return many(most, "vehicle") if fewest == most else f"{fewest} to {most} vehicles"


def _features(problem: RoutingProblem) -> list[str]:
    prizes = 0 if problem.prize is None else int((problem.prize > 0).sum())
    counted = {
        "prizes": many(prizes, "prize"),
        "required stops": many(len(problem.required), "required stop"),
        "several depots": many(problem.depots, "depot"),
        "several loads": many(problem.loads, "load"),
        "vehicle types": many(len(problem.fleet), "vehicle type"),
        "backhauls": f"backhauls {problem.backhauls}",
        "groups": many(len(problem.groups), "group"),
        "max duration with time windows": "max duration",
    }
    return list(dict.fromkeys(counted.get(feature, feature) for feature in problem.features))


def many(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def _single(value: Any) -> Any:
    """A setting as one value: None if it is no limit, or differs between nodes or loads."""
    return value if isinstance(value, int | float | str) and value != math.inf else None


def _finite(capacity: Any) -> float | None:
    return None if isinstance(capacity, str) else _single(capacity)
