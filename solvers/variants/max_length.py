"""A length limit: a route's travel and service times sum to at most it. Waiting does not count."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from .base import Field, Kind, Variant

if TYPE_CHECKING:
    from ..problems import RoutingProblem, Vehicle
    from .checking import Route
    from .rules import Rules


class MaxLength(Variant):
    settings = (
        Field(
            "max_length",
            Kind.LIMIT,
            "DISTANCE",
            "L",
            "Limit on a route's travel plus service time, as 480 or 8h. inf lifts the file's.",
            measures=("length", "time"),
        ),
    )
    vehicle_fields = (Field("max_length", Kind.LIMIT, measures=("length", "time")),)

    def restrict(self, problem: RoutingProblem, vehicle: Vehicle, rules: Rules) -> None:
        if problem.is_limited("max_length"):
            limit, places = problem.limit("max_length", vehicle), problem.time_places
            rules.limit_total(problem.times, problem.services, limit, places, "length limit")

    def check_route(self, problem: RoutingProblem, route: Route) -> None:
        if (limit := problem.limit("max_length", route.vehicle)) < math.inf:
            length = math.fsum(route.driving + route.serving)
            route.within(length, limit, problem.time_places, "takes", "length limit")
