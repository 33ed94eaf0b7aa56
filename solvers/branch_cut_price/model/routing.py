"""The original variables of a routing problem, and the arcs that its resources leave usable."""

import math
from typing import NamedTuple

import numpy as np

from ...analysis.route_model import Route, RouteModel, VehicleType
from ...problems import Plan
from ...resources import Load, Resource
from .graph import Demands, Graph
from .rows import Loads

_MOST_LOADS = 30  # Beyond this many different loads, pricing by load weakens dominance too much.


class Reach(NamedTuple):
    """A resource, with what any route has used of it at each node, and the most that it may."""

    resource: Resource
    uses: np.ndarray
    soonest: np.ndarray
    deadline: np.ndarray  # from which the route can still be finished


def least_amounts(uses: np.ndarray, floor: np.ndarray) -> np.ndarray:
    """Dijkstra's method from node 0, with waiting. The quickest way need not be direct."""
    least, waiting = np.maximum(floor, floor[0] + uses[0]), np.arange(len(uses)) > 0
    for _ in range(len(uses) - 1):
        nearest = np.where(waiting, least, np.inf).argmin()
        waiting[nearest] = False
        np.minimum(least, np.maximum(floor, least[nearest] + uses[nearest]), out=least)
    least[0] = floor[0]
    return least


def reach_of(resource: Resource) -> Reach:
    uses = resource.uses
    if resource.arc is None:
        return Reach(resource, uses, resource.earliest, resource.latest)
    # A finite stand-in for no limit, so that a missing road still counts as too long.
    backward = least_amounts(uses.T, -np.minimum(resource.latest, np.finfo(float).max))
    return Reach(resource, uses, least_amounts(uses, resource.earliest), -backward)


def is_reversible(kind: VehicleType) -> bool:
    """Whether each route can be driven the other way at the same cost."""
    if kind.peaks:
        return False
    arcs = [kind.cost, *(one.arc for one in kind.resources if one.arc)]
    # Rounding may hide a window, so a relaxed clock counts as having one.
    return all(one.is_plain and not (one.relaxed and one.arc) for one in kind.resources) and all(
        np.array_equal(dense := one.dense(), dense.T) for one in arcs
    )


def binding_loads(model: RouteModel) -> list[tuple[np.ndarray, float]]:
    """The demands and the largest capacity of each load, the one that needs most routes first."""
    found = []
    for loads in zip(*(kind.resources for kind in model.types), strict=True):
        capacity = max(float(one.latest[0]) for one in loads)
        demand = loads[0].node * (loads[0].node <= capacity)
        if isinstance(loads[0], Load) and demand.any() and capacity < math.inf:
            found.append((demand, capacity))
    found.sort(key=lambda load: -load[0].sum() / load[1])
    return found or [(np.zeros(model.nodes), math.inf)]


class RoutingGraph(Graph):
    def __init__(self, route_model: RouteModel) -> None:
        self.route_model, types, n = route_model, route_model.types, route_model.nodes
        self.reaches = [[reach_of(one) for one in kind.resources if one.binds] for kind in types]
        cost = np.array([kind.cost.dense() for kind in types])
        usable = cost < math.inf
        for arcs, reaches in zip(usable, self.reaches, strict=True):
            for _, uses, soonest, deadline in reaches:
                reached = soonest <= deadline
                arcs &= (soonest[:, None] + uses <= deadline) & reached & reached[:, None]
        for group in route_model.groups:
            usable[np.ix_(range(len(types)), group, group)] = False
        reversible = all(map(is_reversible, types))
        usable &= ~np.eye(n, dtype=np.bool_)
        np.fill_diagonal(cost[0], route_model.skip_cost)
        np.fill_diagonal(usable[0], (route_model.skip_cost < math.inf) & (route_model.skips[1] > 0))
        # With more vehicles than customers no atom is of use, but the rows must stay in order.
        usable &= route_model.fleet[0] <= route_model.fleet[1]
        (demand, capacity), *others = binding_loads(route_model)
        fleet, most = (min(route_model.fleet), route_model.fleet[1]), [kind.most for kind in types]
        needs = Demands(
            demand, capacity, route_model.skips, fleet, most, others, route_model.groups
        )
        super().__init__(cost, usable, route_model.problem.unit, reversible, needs)
        self.loads, self.relaxed = self._loads(), route_model.relaxed

    @property
    def has_pairs(self) -> bool:
        """Whether there is a peak load or a duration, of which the arc formulation knows little."""
        kind = self.route_model.types[0]
        return bool(kind.peaks or kind.duration)

    def _loads(self) -> Loads | None:
        """The loads in steps, if there is one type and it carries few different loads."""
        if self.types > 1 or self.capacity == math.inf:
            return None
        step = math.gcd(*map(int, self.demand))
        if self.capacity >= (_MOST_LOADS + 1) * step:
            return None
        added = np.tile((self.demand // step).astype(np.int64), self.nodes)
        return Loads(float(step), int(self.capacity // step), added)

    def routes_of(self, plan: Plan) -> list[Route]:
        return self.route_model.routes(plan)

    def plan_from(self, routes: list[Route]) -> Plan | None:
        types = self.route_model.types
        if self.complete(routes) and all(types[kind].allows(stops) for kind, stops in routes):
            return plan if self.route_model.accepts(plan := self.route_model.plan(routes)) else None
        return None
