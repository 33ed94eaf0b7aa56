"""A limit on the distance of a route, whatever its travel and service times."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from .base import Feature, Field, Kind, Part, Variant

if TYPE_CHECKING:
    from ..problems import RoutingProblem, Vehicle
    from .checking import Route
    from .rules import Rules


_FIELD = Field(
    "max_distance",
    Kind.LIMIT,
    "MAX_DISTANCE",
    "D",
    "Limit on a route's distance alone, as 200 or 200km.",
    measures=("length",),
)


class MaxDistance(Variant):
    settings = (_FIELD,)
    vehicle_fields = (_FIELD._replace(keyword="VEHICLES_MAX_DISTANCE"),)
    features = (Feature("max distance", lambda p: p.is_limited("max_distance"), (Part.CLOCKS,)),)

    def restrict(self, problem: RoutingProblem, vehicle: Vehicle, rules: Rules) -> None:
        if problem.is_limited("max_distance"):
            limit = problem.limit("max_distance", vehicle)
            rules.limit_total(problem.costs, None, limit, problem.distance_places, "max distance")

    def check_route(self, problem: RoutingProblem, route: Route) -> None:
        if (limit := problem.limit("max_distance", route.vehicle)) < math.inf:
            distance = math.fsum(route.lengths)
            route.within(distance, limit, problem.distance_places, "covers", "max distance")
