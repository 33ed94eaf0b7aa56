"""A due time: service at each route's last customer is over by then. The return may be later."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from .base import Field, Kind, Variant

if TYPE_CHECKING:
    from ..problems import RoutingProblem, Vehicle
    from .checking import Route
    from .rules import Rules


class Due(Variant):
    settings = (
        Field(
            "due",
            Kind.DEADLINE,
            "DUE_TIME",
            "T",
            "Service at each route's last customer ends by this time.",
            measures=("time",),
        ),
    )

    def restrict(self, problem: RoutingProblem, vehicle: Vehicle, rules: Rules) -> None:
        rules.serve_by(problem.due)

    def check_route(self, problem: RoutingProblem, route: Route) -> None:
        if problem.due < math.inf:
            verb = "ends its service at"
            route.within(route.service_ends, problem.due, problem.time_places, verb, "due time")
