"""Time windows: service starts within the customer's window, and an early vehicle waits.

A route leaves within its depot's window. Unless routes are open, it ends by its last depot's close.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from .base import Feature, Field, Kind, Variant

if TYPE_CHECKING:
    from ..problems import RoutingProblem, Vehicle
    from .checking import Route
    from .rules import Rules


class Windows(Variant):
    node_fields = (Field("windows", Kind.WINDOWS, "TIME_WINDOW", measures=("time",)),)
    features = (Feature("time windows", lambda problem: problem.windows is not None),)

    def summed_times(self, problem: RoutingProblem) -> Iterator[Any]:
        if problem.windows is not None:
            yield problem.windows[:, 0]

    def restrict(self, problem: RoutingProblem, vehicle: Vehicle, rules: Rules) -> None:
        if problem.windows is None:
            return
        rules.serve_within(problem.windows)
        rules.leave_from(problem.windows.item(vehicle.depot, 0))
        rules.leave_by(problem.windows.item(vehicle.depot, 1))
        if not problem.open:
            rules.end_by(problem.windows.item(vehicle.end, 1))

    def check_route(self, problem: RoutingProblem, route: Route) -> None:
        if problem.windows is None:
            return
        closes, places = problem.windows[:, 1], problem.time_places
        for stop, arrival in zip(route.stops, route.arrivals, strict=True):
            if arrival > closes[stop]:
                verb = f"reaches {route.node(stop)} at"
                route.within(arrival, closes[stop], places, verb, "time window's close")
        if not problem.open:
            depot = route.path[-1]
            route.within(route.ends, closes[depot], places, "is back at", "depot's closing time")
