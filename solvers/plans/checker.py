"""The plan checker: plain Python that shares no logic with any solver.

The rules of routing are with their variants, in `solvers/variants/`.
"""

import math
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate, pairwise
from typing import Any

from ..core.errors import InvalidPlan
from ..core.exactness import decimal_places
from ..problems import PickupProblem, Plan, Problem, RoutingProblem, TransshipmentProblem, Vehicle
from ..problems.base import require_plan
from ..variants import VARIANTS
from ..variants.checking import Route, require, slack, within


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


def _visited(problem: Problem, routes: Sequence[Sequence[int]], depots: int = 1) -> set[int]:
    visits = Counter(stop for route in routes for stop in route)
    customers = range(depots, problem.n)
    for stop, times in visits.items():
        if stop not in customers:
            raise InvalidPlan(f"stop index {stop} is not a customer")
        if times > 1:
            raise InvalidPlan(f"node {problem.about.id_of(stop)} is visited {times} times")
    require(all(routes), "a route is empty")
    return set(visits)


def _routing(problem: RoutingProblem, plan: Plan) -> float:
    visited = _visited(problem, plan.routes, problem.depots)
    for variant in VARIANTS:
        variant.check_visits(problem, visited)
    used, fewest, most = len(plan.routes), problem.min_vehicles, problem.max_vehicles
    require(used >= fewest, f"{used} routes are fewer than the {fewest} required")
    require(most is None or used <= most, f"{used} routes are more than the {most} allowed")
    prizes = () if problem.prize is None else problem.prize.tolist()
    costs = [prize for stop, prize in enumerate(prizes) if stop not in visited]
    for at, (stops, vehicle) in enumerate(zip(plan.routes, _drivers(problem, plan), strict=True)):
        route = Route(problem, vehicle, stops, f"route {at + 1}")
        if math.inf in route.lengths:
            tail, head = map(route.node, route.legs[route.lengths.index(math.inf)])
            raise InvalidPlan(f"{route.name} goes from {tail} to {head}, but there is no road")
        for variant in VARIANTS:
            variant.check_route(problem, route)
        costs += [vehicle.fixed_cost, *(vehicle.unit_cost * length for length in route.lengths)]
    return math.fsum(costs)


def _drivers(problem: RoutingProblem, plan: Plan) -> list[Vehicle]:
    """The type that drives each route. A plan need not number vehicles that are all alike."""
    if not problem.fleet:
        return [*problem.vehicle_types] * len(plan.routes)
    numbers: Sequence[int] = plan.vehicles
    if not numbers and len(problem.fleet) == 1:
        numbers = range(len(plan.routes))
    require(len(numbers) == len(plan.routes), "the plan must name a vehicle for each route")
    types: dict[int, Vehicle] = {}
    first = 0
    for vehicle in problem.fleet:
        count = problem.n - problem.depots if vehicle.count is None else vehicle.count
        types |= {number: vehicle for number in numbers if number in range(first, first + count)}
        first += count
    for number, routes in Counter(numbers).items():
        require(number in types, f"there is no vehicle {number + 1}: the fleet has {first}")
        require(routes == 1, f"vehicle {number + 1} drives {routes} routes")
    return [types[number] for number in numbers]


def _running_sums(amounts: list[float]) -> tuple[list[Fraction], Fraction | None]:
    """The exact sums from zero on. Decimals that sum to zero also give their last place."""
    places = decimal_places(amounts)
    if places is not None and max(map(abs, amounts)) * 10.0**places <= 2.0**50:
        step = Fraction(1, 10**places)
        steps = list(accumulate((round(amount * 10.0**places) for amount in amounts), initial=0))
        if steps[-1] == 0:
            return [count * step for count in steps], step
    return list(accumulate(map(Fraction, amounts), initial=Fraction(0))), None


def _pickup(problem: PickupProblem, plan: Plan) -> float:
    require(len(plan.routes) == 1, f"there are {len(plan.routes)} tours, not one")
    served, wanted = len(_visited(problem, plan.routes)), problem.n - 1
    require(served == wanted, f"{served} customers are served, not {wanted}")
    tour = [0, *plan.routes[0]]
    amounts = problem.amount[tour].tolist()
    capacity = math.inf if problem.capacity == "min" else problem.capacity
    loads, step = _running_sums(amounts)
    if step is None:  # the amounts are rounded, and need not even sum to quite zero
        picked_up = math.fsum(max(amount, 0) for amount in amounts)
        below = above = slack(min(capacity, picked_up)) + abs(loads[-1])
    else:  # only the capacity is rounded
        below, above = 0.0, min(slack(capacity), max(float(step) / 2, math.ulp(capacity)))
    lowest = min(loads)
    if problem.start_load == "fixed":
        require(lowest >= -below, f"the load falls to {float(lowest):.15g}")
    highest = max(loads) - (0 if problem.start_load == "fixed" else lowest)
    require(
        capacity == math.inf or highest <= Fraction(capacity) + Fraction(above),
        f"the load reaches {float(highest):.15g}, above the capacity of {capacity:.15g}",
    )
    return math.fsum(problem.distance[a, b] for a, b in pairwise([*tour, 0]))


def _transshipment(problem: TransshipmentProblem, plan: Plan) -> float:
    rows, sources = plan.assignment, len(problem.supply)
    require(len(rows) == problem.n, f"{len(rows)} suppliers for {problem.n} destinations")
    for destination, row in enumerate(rows):
        linked = row in range(len(problem.cost)) and problem.cost[row, destination] < math.inf
        require(linked, f"row {row + 1} has no link to destination {destination + 1}")
    drawn: list[list[float]] = [[] for _ in range(sources)]
    for row, amount in zip(rows, problem.demand, strict=True):
        for _ in problem.hubs:
            if row >= sources:
                row = rows[problem.hubs[row - sources]]
        require(row < sources, "hubs supply each other in a circle")
        drawn[row].append(amount)
    places = decimal_places(problem.demand)
    for source, amounts in enumerate(drawn):
        what = f"source {source + 1} gives"
        within(math.fsum(amounts), problem.supply[source], places, what, "supply")
    for row, hub in enumerate(problem.hubs, sources):
        within(rows.count(row), problem.max_relays, 0, f"hub {hub + 1} serves", "relay limit")
    return math.fsum(problem.cost[row, destination] for destination, row in enumerate(rows))


_CHECKERS: dict[str, Any] = {
    "routing": _routing,
    "pickup": _pickup,
    "transshipment": _transshipment,
}
