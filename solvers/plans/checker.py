"""The plan checker: plain Python that shares no logic with any solver."""

import math
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate, pairwise
from typing import Any

from ..core.errors import InvalidPlan
from ..problems import PickupProblem, Plan, Problem, RoutingProblem, TransshipmentProblem, Vehicle
from ..problems.base import require_plan


def check(problem: Problem, plan: Plan) -> float:
    """The plan's true cost. Raises `InvalidPlan` if it breaks a rule or states another cost.

    A plan from a file that states no cost has NaN for it.
    """
    cost = cost_of(problem, plan)
    if not (math.isnan(plan.cost) or math.isclose(cost, plan.cost, rel_tol=1e-9, abs_tol=1e-12)):
        raise InvalidPlan(f"the plan states a cost of {plan.cost:.15g} but costs {cost:.15g}")
    return cost


def cost_of(problem: Problem, plan: Plan) -> float:
    """The plan's true cost, whatever it states. Raises `InvalidPlan` if it breaks a rule."""
    require_plan(plan)
    return _CHECKERS[problem.kind](problem, plan)


def _require(holds: bool, complaint: str) -> None:
    if not holds:
        raise InvalidPlan(complaint)


def _slack(size: float) -> float:
    """A little more than the solvers allow themselves for round-off in a sum of this size."""
    return min(9e-13 * size, max(4e-5, 7e-15 * size))


def _fits(value: float, limit: float, places: int | None) -> bool:
    """A sum of decimals is compared in whole steps of the last place, if doubles hold those."""
    if places is None or max(value, limit) * 10.0**places > 2.0**50:
        return value <= limit + _slack(limit)
    scale = 10.0**places
    return round(value * scale) <= limit * scale + min(_slack(limit) * scale, 0.5)


def _within(value: float, limit: float, places: int | None, what: str, limit_name: str) -> None:
    if not _fits(value, limit, places):
        raise InvalidPlan(f"{what} {value:.15g}, above the {limit_name} of {limit:.15g}")


def _visited(problem: Problem, routes: Sequence[Sequence[int]], depots: int = 1) -> set[int]:
    visits = Counter(stop for route in routes for stop in route)
    customers = range(depots, problem.n)
    for stop, times in visits.items():
        if stop not in customers:
            raise InvalidPlan(f"stop index {stop} is not a customer")
        if times > 1:
            raise InvalidPlan(f"node {problem.about.id_of(stop)} is visited {times} times")
    _require(all(routes), "a route is empty")
    return set(visits)


def _routing(problem: RoutingProblem, plan: Plan) -> float:
    costs = _prizes_skipped(problem, _visited(problem, plan.routes, problem.depots))
    used, fewest, most = len(plan.routes), problem.min_vehicles, problem.max_vehicles
    _require(used >= fewest, f"{used} routes are fewer than the {fewest} required")
    _require(most is None or used <= most, f"{used} routes are more than the {most} allowed")
    for number, (route, vehicle) in enumerate(
        zip(plan.routes, _drivers(problem, plan), strict=True), 1
    ):
        costs += _route(problem, f"route {number}", route, vehicle)
    return math.fsum(costs)


def _prizes_skipped(problem: RoutingProblem, visited: set[int]) -> list[float]:
    customers = range(problem.depots, problem.n)
    if problem.serve is not None or problem.prize is None:
        wanted = problem.serve or len(customers)
        _require(len(visited) == wanted, f"{len(visited)} customers are served, not {wanted}")
    prizes = []
    for stop in set(customers) - visited:
        prize = 0.0 if problem.prize is None else problem.prize[stop]
        node = f"node {problem.about.id_of(stop)}"
        _require(stop not in problem.required, f"{node} is required, but is not visited")
        _require(problem.serve is not None or prize > 0, f"{node} has no prize, but is not visited")
        prizes.append(prize)
    return prizes


def _drivers(problem: RoutingProblem, plan: Plan) -> list[Vehicle]:
    """The type that drives each route. A plan need not number vehicles that are all alike."""
    if not problem.fleet:
        return [*problem.vehicle_types] * len(plan.routes)
    numbers: Sequence[int] = plan.vehicles
    if not numbers and len(problem.fleet) == 1:
        numbers = range(len(plan.routes))
    _require(len(numbers) == len(plan.routes), "the plan must name a vehicle for each route")
    types: dict[int, Vehicle] = {}
    first = 0
    for vehicle in problem.fleet:
        count = problem.n - problem.depots if vehicle.count is None else vehicle.count
        types |= {number: vehicle for number in numbers if number in range(first, first + count)}
        first += count
    for number, routes in Counter(numbers).items():
        _require(number in types, f"there is no vehicle {number + 1}: the fleet has {first}")
        _require(routes == 1, f"vehicle {number + 1} drives {routes} routes")
    return [types[number] for number in numbers]


def _route(
    problem: RoutingProblem, name: str, stops: Sequence[int], vehicle: Vehicle
) -> list[float]:
    """What the route adds to the cost, term by term."""
    legs = list(pairwise([vehicle.depot, *stops, *([] if problem.open else [vehicle.depot])]))
    lengths = [problem.distance.item(leg) for leg in legs]
    if math.inf in lengths:
        tail, head = map(problem.about.id_of, legs[lengths.index(math.inf)])
        raise InvalidPlan(f"{name} goes from node {tail} to node {head}, but there is no road")
    load = math.fsum(problem.demand[stop] for stop in stops)
    capacity = min(problem.capacity, vehicle.capacity)
    _within(load, capacity, problem.load_places, f"{name} carries", "capacity")

    times, service = problem.travel_time, problem.service_time
    driving = lengths if times is None else [times.item(leg) for leg in legs]
    serving = [service if isinstance(service, float) else service[stop] for stop in stops]
    if problem.windows is None:
        finish = math.fsum(driving[: len(stops)] + serving)
    else:
        finish = _keep_windows(problem, name, legs, driving, serving)
    longest = min(problem.max_length, vehicle.max_length)
    if min(problem.due, longest) < math.inf:
        places = problem.time_places
        _within(finish, problem.due, places, f"{name} ends its service at", "due time")
        _within(math.fsum(driving + serving), longest, places, f"{name} takes", "length limit")
    return [vehicle.fixed_cost, *(vehicle.unit_cost * length for length in lengths)]


def _keep_windows(
    problem: RoutingProblem,
    name: str,
    legs: list[tuple[int, int]],
    driving: list[float],
    serving: list[float],
) -> float:
    """When the last service ends."""
    assert problem.windows is not None
    opens, closes = problem.windows.T
    depot = legs[0][0]
    clock = [opens[depot]]  # the terms since the last wait, which are summed without round-off
    for (_, stop), drive, service in zip(legs, driving, serving, strict=False):
        clock.append(drive)
        arrival = math.fsum(clock)
        if arrival > closes[stop]:
            what = f"{name} reaches node {problem.about.id_of(stop)} at"
            _within(arrival, closes[stop], problem.time_places, what, "time window's close")
        if arrival < opens[stop]:
            clock = [opens[stop]]
        clock.append(service)
    if not problem.open:
        back = math.fsum([*clock, driving[-1]])
        what = f"{name} is back at"
        _within(back, closes[depot], problem.time_places, what, "depot's closing time")
    return math.fsum(clock)


def _pickup(problem: PickupProblem, plan: Plan) -> float:
    _require(len(plan.routes) == 1, f"there are {len(plan.routes)} tours, not one")
    served, wanted = len(_visited(problem, plan.routes)), problem.n - 1
    _require(served == wanted, f"{served} customers are served, not {wanted}")
    tour = [0, *plan.routes[0]]
    amounts = problem.amount[tour].tolist()
    capacity = math.inf if problem.capacity == "min" else problem.capacity
    # Whole amounts add up exactly. Others are rounded, and need not even sum to quite zero.
    whole = all(amount.is_integer() for amount in amounts)
    loads: list[Any] = list(accumulate(map(int if whole else Fraction, amounts), initial=0))
    slack = _slack(min(capacity, math.fsum(max(amount, 0) for amount in amounts)))
    slack = min(slack, 0.5) if whole else slack + abs(loads[-1])
    lowest = min(loads)
    if problem.start_load == "fixed":
        _require(lowest >= -slack, f"the load falls to {float(lowest):.15g}")
        lowest = 0
    highest = float(max(loads) - lowest)
    _require(
        highest <= capacity + slack,
        f"the load reaches {highest:.15g}, above the capacity of {capacity:.15g}",
    )
    return math.fsum(problem.distance[a, b] for a, b in pairwise([*tour, 0]))


def _transshipment(problem: TransshipmentProblem, plan: Plan) -> float:
    rows, sources = plan.assignment, len(problem.supply)
    _require(len(rows) == problem.n, f"{len(rows)} suppliers for {problem.n} destinations")
    for destination, row in enumerate(rows):
        linked = row in range(len(problem.cost)) and problem.cost[row, destination] < math.inf
        _require(linked, f"row {row + 1} has no link to destination {destination + 1}")
    drawn: list[list[float]] = [[] for _ in range(sources)]
    for row, amount in zip(rows, problem.demand, strict=True):
        for _ in problem.hubs:
            if row >= sources:
                row = rows[problem.hubs[row - sources]]
        _require(row < sources, "hubs supply each other in a circle")
        drawn[row].append(amount)
    for source, amounts in enumerate(drawn):
        what = f"source {source + 1} gives"
        _within(math.fsum(amounts), problem.supply[source], None, what, "supply")
    for row, hub in enumerate(problem.hubs, sources):
        _within(rows.count(row), problem.max_relays, 0, f"hub {hub + 1} serves", "relay limit")
    return math.fsum(problem.cost[row, destination] for destination, row in enumerate(rows))


_CHECKERS: dict[str, Any] = {
    "routing": _routing,
    "pickup": _pickup,
    "transshipment": _transshipment,
}
