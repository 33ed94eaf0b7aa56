"""Capacity: the demands on a route fit its vehicle. There may be several loads, and each must fit.

With several, `demand` has a column for each load, and a capacity is a tuple with a number for each.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from ..core.errors import InputError
from .base import Feature, Field, Kind, Part, Variant

if TYPE_CHECKING:
    from ..problems import RoutingProblem, Vehicle
    from .checking import Route
    from .rules import Rules


class Capacity(Variant):
    settings = (
        Field(
            "capacity",
            Kind.LOAD_LIMIT,
            "CAPACITY",
            "Q|Q,Q|min",
            "The most that a vehicle carries, with a number for each load. "
            "For pickup and delivery, min finds the smallest.",
            measures=("load",),
        ),
    )
    node_fields = (Field("demand", Kind.LOADS, "DEMAND", measures=("load",)),)
    vehicle_fields = (Field("capacity", Kind.LOAD_LIMIT, "CAPACITY", measures=("load",)),)
    features = (Feature("several loads", lambda problem: problem.loads > 1, (Part.LOADS,)),)

    def settle(self, problem: RoutingProblem) -> dict[str, Any]:
        given = [("capacity", problem.capacity)]
        given += [("a vehicle's capacity", vehicle.capacity) for vehicle in problem.fleet]
        for name, capacity in given:
            numbers = len(capacity) if isinstance(capacity, tuple) else 1
            if numbers != problem.loads and capacity != math.inf:
                raise InputError(
                    f"{name} has {numbers} number{'s' * (numbers > 1)}, but the demands have "
                    f"{problem.loads}: give one for each load"
                )
        return {}

    def restrict(self, problem: RoutingProblem, vehicle: Vehicle, rules: Rules) -> None:
        for load, capacity in enumerate(problem.capacities(vehicle)):
            name = capacity_name(problem, load)
            rules.limit_load(problem.demands[load], capacity, problem.load_places[load], name)

    def check_route(self, problem: RoutingProblem, route: Route) -> None:
        for load, capacity in enumerate(problem.capacities(route.vehicle)):
            carried = math.fsum(problem.demands[load, stop] for stop in route.stops)
            name = capacity_name(problem, load)
            route.within(carried, capacity, problem.load_places[load], "carries", name)


def capacity_name(problem: RoutingProblem, load: int) -> str:
    """How a message names the capacity for this load."""
    return "capacity" if problem.loads == 1 else f"capacity (load {load + 1})"
