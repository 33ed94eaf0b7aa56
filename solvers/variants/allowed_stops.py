"""Allowed stops: a vehicle serves only the customers that it lists."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from ..core.errors import InputError, InvalidPlan
from .base import Feature, Field, Kind, Part, Variant

if TYPE_CHECKING:
    from ..problems import RoutingProblem, Vehicle
    from .checking import Route
    from .rules import Rules


class AllowedStops(Variant):
    vehicle_fields = (Field("allowed", Kind.STOPS, "VEHICLES_ALLOWED_CLIENTS"),)
    features = (
        Feature(
            "allowed stops",
            lambda problem: any(vehicle.allowed is not None for vehicle in problem.fleet),
            (Part.REMOVED_ARCS,),
        ),
    )

    def settle(self, problem: RoutingProblem) -> dict[str, Any]:
        customers = tuple(range(problem.depots, problem.n))
        listed = {stop for vehicle in problem.fleet for stop in vehicle.allowed or ()}
        for stop in listed.difference(customers):
            raise InputError(f"allowed stop index {stop} is not a customer")
        fleet = (replace(v, allowed=None) if v.allowed == customers else v for v in problem.fleet)
        return {"fleet": tuple(fleet)}

    def restrict(self, problem: RoutingProblem, vehicle: Vehicle, rules: Rules) -> None:
        if vehicle.allowed is not None:
            rules.bar(set(range(problem.depots, problem.n)).difference(vehicle.allowed))

    def check_route(self, problem: RoutingProblem, route: Route) -> None:
        if route.vehicle.allowed is not None:
            for stop in set(route.stops).difference(route.vehicle.allowed):
                raise InvalidPlan(f"the vehicle of {route.name} may not serve {route.node(stop)}")
