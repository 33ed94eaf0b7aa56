"""Pickups, which go from a stop to the depot, and the order of deliveries and pickups.

A vehicle leaves with all its deliveries, and each load fits then and after every stop. With
`backhauls` of `mixed`, stops come in any order and may have both amounts. With `last`, every stop
with a pickup follows every stop without. `classic` also forbids a route of pickups alone.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from ..core.errors import InputError, InvalidPlan
from .base import Feature, Field, Kind, Part, Variant
from .capacity import capacity_name
from .checking import require

if TYPE_CHECKING:
    from ..problems import RoutingProblem, Vehicle
    from .checking import Route
    from .rules import Rules


class Pickups(Variant):
    settings = (
        Field(
            "backhauls",
            Kind.CHOICE,
            "BACKHAULS",
            "mixed|last|classic",
            "Pickups come in any order, or after all deliveries, or also never without one.",
        ),
    )
    node_fields = (Field("pickup", Kind.LOADS, "BACKHAUL", measures=("load",)),)
    features = (
        Feature(
            "pickups",
            lambda problem: problem.pickup is not None and problem.backhauls == "mixed",
            (Part.LOADS, Part.PEAK_LOADS),
        ),
        Feature("backhauls", lambda p: p.backhauls != "mixed", (Part.LOADS, Part.REMOVED_ARCS)),
    )

    def settle(self, problem: RoutingProblem) -> dict[str, Any]:
        pickup, demand = problem.pickup, problem.demand
        if pickup is not None and pickup.shape != demand.shape:
            raise InputError(f"pickup has shape {pickup.shape}, but demand has {demand.shape}")
        if pickup is None or not pickup.any():
            return {"pickup": None, "backhauls": "mixed"}
        both = problem.pickups.any(axis=0) & problem.demands.any(axis=0)
        if problem.backhauls != "mixed" and both.any():
            raise InputError(
                f"node {problem.about.id_of(int(both.argmax()))} has both a delivery and a pickup, "
                f"so backhauls must be mixed, not {problem.backhauls}"
            )
        return {}

    def restrict(self, problem: RoutingProblem, vehicle: Vehicle, rules: Rules) -> None:
        if problem.pickup is None:
            return
        for load, capacity in enumerate(problem.capacities(vehicle)):
            pickup, places = problem.pickups[load], problem.load_places[load]
            rules.limit_load(pickup, capacity, places, capacity_name(problem, load), "pickup")
            if problem.backhauls == "mixed":
                rules.limit_peak(problem.demands[load], pickup, capacity, places)
        if problem.backhauls != "mixed":
            customers = range(problem.depots, problem.n)
            backhauls = [stop for stop in customers if any(problem.pickups[:, stop])]
            rules.remove_arcs(backhauls, sorted(set(customers).difference(backhauls)))
            if problem.backhauls == "classic":
                rules.remove_arcs(range(problem.depots), backhauls)

    def check_route(self, problem: RoutingProblem, route: Route) -> None:
        if problem.pickup is None:
            return
        if problem.backhauls != "mixed":
            _check_order(problem, route)
        for load, capacity in enumerate(problem.capacities(route.vehicle)):
            down = [problem.demands.item(load, stop) for stop in route.stops]
            up = [problem.pickups.item(load, stop) for stop in route.stops]
            places, name = problem.load_places[load], capacity_name(problem, load)
            for done, stop in enumerate(route.stops, 1):
                if up[done - 1] > down[done - 1]:
                    verb = f"leaves {route.node(stop)} with"
                    route.within(math.fsum(up[:done] + down[done:]), capacity, places, verb, name)


def _check_order(problem: RoutingProblem, route: Route) -> None:
    collects = [any(problem.pickups[:, stop]) for stop in route.stops]
    for at in range(1, len(collects)):
        if collects[at - 1] and not collects[at]:
            stop = route.node(route.stops[at])
            raise InvalidPlan(f"{route.name} serves {stop} after a pickup, but pickups come last")
    alone = problem.backhauls == "classic" and collects[0]
    require(not alone, f"{route.name} has pickups alone, which classic backhauls forbid")
