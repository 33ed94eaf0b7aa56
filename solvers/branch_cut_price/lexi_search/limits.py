"""The input of the lexi-search over arcs."""

import math
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from ...resources import Load
from ..model.graph import Graph
from ..model.order import Order
from ..model.routing import RoutingGraph
from ..model.tolerances import CLEARLY


class Limits(NamedTuple):
    """The limits of a plan. Demands may be signed: a route's loads span at most `capacity`."""

    cost: np.ndarray
    order: Order
    demand: np.ndarray
    capacity: float
    heaviest_skips: float  # the most demand that can go unserved; infinite if demands are signed
    time: np.ndarray
    deadline: np.ndarray  # the latest time at each node from which a route can be finished
    time_limit: float
    # A plan's time is at least its cost times the first plus the second, which may be −∞.
    time_a_cost: float
    all_service: float
    served: int
    fewest: int
    most: int
    symmetric: bool


class Letters(NamedTuple):
    """For each node, the other ends of its arcs, cheapest first and ended by −1."""

    reduced: np.ndarray  # by tail, then head
    heads: np.ndarray
    tails: np.ndarray


class Sets(NamedTuple):
    """Rows of the form  need ≤ entries + Σ weight × skip,  with entries ≤ most."""

    member: np.ndarray  # by node, then row
    weight: np.ndarray
    need: np.ndarray
    most: np.ndarray
    dual: np.ndarray


_KNOWN = WeakKeyDictionary[Graph, Limits | None]()


def limits_of(graph: Graph) -> Limits | None:
    """Return None unless the search covers the problem: one vehicle type, at most one load and
    one clock that never waits, and a fixed number of free skips."""
    if graph not in _KNOWN:
        _KNOWN[graph] = _limits(graph)
    return _KNOWN[graph]


def _limits(graph: Graph) -> Limits | None:
    n, demand, skips = graph.nodes, graph.demand, graph.skips[1]
    free = graph.usable[graph.skip_variables].all() and not graph.cost[graph.skip_variables].any()
    if graph.types > 1 or graph.groups or (skips and not (free and graph.skips[0] == skips)):
        return None
    limits = Limits(
        graph.costs[0],
        graph.orders[0],
        demand if graph.capacity < math.inf else 0 * demand,
        float(graph.capacity),
        float(np.sort(demand)[n - skips :].sum()) if demand.min() >= 0 else math.inf,
        *(np.zeros((n, n)), np.zeros(n), math.inf, 0.0, -math.inf),
        *(n - 1 - skips, *graph.fleet, bool(graph.symmetric)),
    )
    if not isinstance(graph, RoutingGraph):
        return limits
    if graph.has_pairs:
        return None
    clocks = [reach for reach in graph.reaches[0] if not isinstance(reach.resource, Load)]
    if len(clocks) > 1 or len(graph.reaches[0]) - len(clocks) > (graph.capacity < math.inf):
        return None
    if not clocks:
        return limits
    clock, uses, _, deadline = clocks[0]
    if clock.earliest.any():
        return None
    longest = float(min(clock.latest[0], (clock.latest + uses[:, 0])[1:].max()))
    limits = limits._replace(time=uses, deadline=deadline, time_limit=longest)
    cost = clock.grid.scaled(graph.route_model.types[0].cost.dense())
    if not clock.arc or (clock.arc.dense() < cost * (1 - CLEARLY / 2)).any():
        return limits
    service = float(np.sort(clock.node[1:])[: limits.served].sum())
    time_a_cost = float(clock.grid.scaled(graph.route_model.problem.unit or 1.0))
    return limits._replace(time_a_cost=time_a_cost, all_service=service)
