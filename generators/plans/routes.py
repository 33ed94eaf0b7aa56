"""What the formats of a plan share: ids, vehicles and costs."""

import math
from collections.abc import Sequence
from typing import Any

from ...solvers.core.errors import InputError, InvalidPlan
from ...solvers.problems import Plan, Problem, RoutingProblem
from ..options import quote, to_float


def tidy(value: float) -> float:
    """Without the round-off that a sum of decimals shows in its last places."""
    return float(f"{value:.13g}") if value % 1 else value


def whole_number(value: Any, what: str) -> int:
    number = to_float(value)
    if not number.is_integer():
        raise InputError(f"{what} must be a whole number, not {quote(value)}")
    return int(number)


def stated_cost(value: Any) -> float:
    if not math.isfinite(cost := to_float(value)):
        raise InputError(f"the cost must be a finite number, not {quote(value)}")
    return cost


def has_fleet(problem: Problem) -> bool:
    return isinstance(problem, RoutingProblem) and bool(problem.fleet)


def is_distance(problem: Problem) -> bool:
    """Whether a plan's cost is just its length, so that a file may call it that."""
    return not isinstance(problem, RoutingProblem) or (
        problem.prize is None
        and all((one.fixed_cost, one.unit_cost) == (0, 1) for one in problem.fleet)
    )


def by_ids(routes: Sequence[Sequence[int]], problem: Problem) -> list[list[int]]:
    """Indices for node ids."""
    index = {problem.about.id_of(at): at for at in range(problem.n)}
    for node in (node for route in routes for node in route if node not in index):
        raise InvalidPlan(f"the plan visits node {node}, which the problem does not have")
    return [[index[node] for node in route] for route in routes]


def assemble(
    problem: Problem, cost: float, routes: Sequence[list[int]], numbers: Sequence[int] | None = None
) -> Plan:
    """A route may name its depot at its ends, or be empty. `numbers` count vehicles from 1."""
    kept, vehicles = [], []
    for at, route in enumerate(routes):
        depot = end = 0
        if isinstance(problem, RoutingProblem) and problem.fleet and route:
            vehicle = numbers[at] - 1 if numbers else 0
            if not 0 <= vehicle < (count := sum(problem.vehicle_counts)):
                raise InvalidPlan(f"there is no vehicle {vehicle + 1}: they are 1 to {count}")
            depot, end = problem.type_of(vehicle).depot, problem.type_of(vehicle).end
        if stops := route[route[:1] == [depot] : len(route) - (route[-1:] == [end])]:
            kept.append(tuple(stops))
            vehicles += [numbers[at] - 1] if numbers and has_fleet(problem) else []
    return Plan(cost, tuple(kept), vehicles=tuple(vehicles))


def vehicle_numbers(problem: Problem, plan: Plan) -> list[int]:
    """From 1. Where the vehicles are all alike, a plan need not name them."""
    if plan.vehicles:
        return [int(vehicle) + 1 for vehicle in plan.vehicles]
    if isinstance(problem, RoutingProblem) and len(problem.fleet) > 1 and plan.routes:
        raise InvalidPlan("the vehicles differ, so the plan must say which drives each route")
    return list(range(1, len(plan.routes) + 1))
