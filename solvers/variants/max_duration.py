"""A limit on the time from leaving the depot to the end of the route, waiting included.

The vehicle may leave late to shorten its route, as long as its depot is open.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from ..core.errors import InvalidPlan
from .base import Feature, Field, Kind, Part, Variant
from .checking import fits

if TYPE_CHECKING:
    from ..problems import RoutingProblem, Vehicle
    from .checking import Route
    from .rules import Rules


_FIELD = Field(
    "max_duration",
    Kind.LIMIT,
    "MAX_DURATION",
    "T",
    "Limit on a route's time with its waiting, as 480 or 8h. The vehicle may leave late.",
    measures=("time",),
)


def _counts_waiting(problem: RoutingProblem) -> bool:
    return problem.windows is not None and problem.is_limited("max_duration")


class MaxDuration(Variant):
    settings = (_FIELD,)
    vehicle_fields = (_FIELD._replace(keyword="VEHICLES_MAX_DURATION"),)
    features = (
        Feature("max duration", lambda p: p.is_limited("max_duration"), (Part.CLOCKS,)),
        Feature("max duration with time windows", _counts_waiting, (Part.CLOCKS, Part.DURATIONS)),
    )

    def summed_times(self, problem: RoutingProblem) -> Iterator[Any]:
        if problem.windows is not None and _counts_waiting(problem):
            yield problem.windows[:, 1]  # a late departure is counted back from a close

    def restrict(self, problem: RoutingProblem, vehicle: Vehicle, rules: Rules) -> None:
        if problem.is_limited("max_duration"):
            limit, places = problem.limit("max_duration", vehicle), problem.time_places
            rules.limit_total(problem.times, problem.services, limit, places, "max duration")
            rules.limit_duration(limit)

    def check_route(self, problem: RoutingProblem, route: Route) -> None:
        if (limit := problem.limit("max_duration", route.vehicle)) == math.inf:
            return
        busy, places = math.fsum(route.driving + route.serving), problem.time_places
        route.within(busy, limit, places, "lasts", "max duration")
        # Each close makes the vehicle leave early enough. Times are added and never subtracted,
        # so that a late clock loses no digits.
        ends = route.ends
        for close, needed in _closes(route):
            if not fits(ends + needed, close + limit, places):
                lasts = ends - min(close - needed for close, needed in _closes(route))
                raise InvalidPlan(
                    f"{route.name} lasts {lasts:.15g} with its waiting, "
                    f"above the max duration of {limit:.15g}"
                )


def _closes(route: Route) -> Iterator[tuple[float, float]]:
    """For the depot and each stop with a close: that, and the driving and service before it."""
    for done, node in enumerate(route.path[: len(route.stops) + 1]):
        if (close := route.closes(node)) < math.inf:
            yield close, math.fsum(route.driving[:done] + route.serving[: max(0, done - 1)])


def departure(problem: RoutingProblem, route: Route) -> float:
    """The earliest time to leave at which a valid route keeps its max duration."""
    return max(route.leaves, route.ends - problem.limit("max_duration", route.vehicle))
