"""Shifts: a vehicle leaves no earlier than the start of its shift, and is done by the end.

The windows of the depots hold too.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from .base import Feature, Field, Kind, Part, Variant
from .checking import require

if TYPE_CHECKING:
    from ..problems import RoutingProblem, Vehicle
    from .checking import Route
    from .rules import Rules


class Shifts(Variant):
    vehicle_fields = (Field("shift", Kind.SPAN, "VEHICLES_SHIFT", measures=("time",)),)
    features = (Feature("shifts", lambda p: any(one.shift for one in p.fleet), (Part.CLOCKS,)),)

    def summed_times(self, problem: RoutingProblem) -> Iterator[Any]:
        yield [vehicle.shift[0] for vehicle in problem.fleet if vehicle.shift]

    def restrict(self, problem: RoutingProblem, vehicle: Vehicle, rules: Rules) -> None:
        if vehicle.shift:
            rules.leave_from(vehicle.shift[0])
            rules.end_by(vehicle.shift[1])

    def check_route(self, problem: RoutingProblem, route: Route) -> None:
        if shift := route.vehicle.shift:
            closed = f"the depot of {route.name} closes before its shift starts at {shift[0]:.15g}"
            require(shift[0] <= route.closes(route.path[0]), closed)
            route.within(route.ends, shift[1], problem.time_places, "ends at", "shift's end")
