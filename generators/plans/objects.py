"""Plans as JSON, with the keys of `solve --json`."""

import math
from typing import Any

from ...solvers.core.errors import InputError, InvalidPlan
from ...solvers.plans.summary import is_timed
from ...solvers.plans.timetable import timetable
from ...solvers.problems import Plan, Problem, RoutingProblem, TransshipmentProblem
from .routes import (
    assemble,
    by_ids,
    has_fleet,
    is_distance,
    stated_cost,
    tidy,
    vehicle_numbers,
    whole_number,
)


def from_json(data: dict[str, Any], problem: Problem) -> Plan:
    keys = [
        "objective",
        "cost",
        "total_cost",
        *["total_distance", "distance"] * is_distance(problem),
    ]
    figures = (
        data.get(key)
        for key in keys
        if key != "distance" or not isinstance(data.get(key), str | list)
    )
    stated = next((figure for figure in figures if figure is not None), None)
    cost = math.nan if stated is None else stated_cost(stated)
    key = "assignment" if isinstance(problem, TransshipmentProblem) else "routes"
    if not isinstance(listed := data.get(key), list):
        raise InputError(f"a {problem.kind} plan needs a list under the key {key!r}")
    if key == "assignment":
        rows = (whole_number(row, "a row of cost") - 1 for row in listed)
        return Plan(cost, assignment=tuple(rows))
    if not all(isinstance(route, list) for route in listed):
        raise InputError("routes must be lists of node ids, such as [[2, 3], [4]]")
    routes = by_ids([[whole_number(node, "a node id") for node in r] for r in listed], problem)
    numbers = data.get("vehicles") if has_fleet(problem) else None
    if numbers is None:
        return assemble(problem, cost, routes)
    if not isinstance(numbers, list) or len(numbers) != len(routes):
        raise InvalidPlan("vehicles must list one vehicle's number for each route")
    return assemble(problem, cost, routes, [whole_number(k, "a vehicle") for k in numbers])


def as_json(problem: Problem, plan: Plan) -> dict[str, Any]:
    data: dict[str, Any] = {"instance": problem.about.name, "objective": tidy(plan.cost)}
    if isinstance(problem, TransshipmentProblem):
        return data | {"assignment": [int(row) + 1 for row in plan.assignment]}
    data["routes"] = [[problem.about.id_of(stop) for stop in route] for route in plan.routes]
    if labels := problem.about.labels:
        data["names"] = [[labels[stop] for stop in route] for route in plan.routes]
    if has_fleet(problem):
        data["vehicles"] = vehicle_numbers(problem, plan)
    if isinstance(problem, RoutingProblem) and is_timed(problem):
        trips = timetable(problem, plan)
        data["start_times"] = [[tidy(visit.starts) for visit in trip.visits] for trip in trips]
    return data
