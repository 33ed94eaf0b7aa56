"""End depots: the route of a vehicle ends at another depot than it leaves.

An unused vehicle costs nothing, and need not get there. `Vehicle.end` is the depot at which every
route, checked or modelled, ends.
"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ..core.errors import InputError
from .base import Feature, Field, Kind, Part, Variant

if TYPE_CHECKING:
    from ..problems import RoutingProblem


class EndDepots(Variant):
    vehicle_fields = (Field("end_depot", Kind.DEPOT, "VEHICLES_END_DEPOT"),)
    features = (
        Feature("end depots", lambda p: any(v.end != v.depot for v in p.fleet), (Part.END_DEPOTS,)),
    )

    def settle(self, problem: RoutingProblem) -> dict[str, Any]:
        for vehicle in problem.fleet:
            if vehicle.end >= problem.depots:
                raise InputError(f"a vehicle ends at node index {vehicle.end}, not at a depot")
        fleet = (replace(v, end_depot=None) if v.end_depot == v.depot else v for v in problem.fleet)
        return {"fleet": tuple(fleet)}
