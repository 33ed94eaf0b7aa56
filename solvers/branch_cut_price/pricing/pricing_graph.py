"""A vehicle type's graph and resources as labelling reads them, forward or backward.

What a node uses is split between its two arcs, so that a reversible graph reads the same both
ways. Two halves of a route fit together if their amounts sum to no more than a resource's `limit`.
So backward, an amount is what the rest of the route uses or, where there are windows and the limit
is zero, minus the latest time at which it can begin.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.compiled import helper, kernel
from ...core.grid import Grid
from ...resources import Load
from ..lp.row_matrix import Prices
from ..lp.subset_row_states import SubsetRowStates
from ..model.routing import Reach, RoutingGraph, is_reversible, reach_of
from ..model.tolerances import CLEARLY
from .ng_neighbourhoods import NgNeighbourhoods

FORWARD, BACKWARD = range(2)
# What is kept of an arc: its reduced cost, the window of the main resource at its end, its uses.
PRICE, LOW, HIGH, USE = range(4)

_IDLE = 1e-4  # an arc that uses less of every limit could be part of an endless cycle
_TYPICAL_ARCS = 4  # the cheapest from each node, by which a resource's tightness is judged
_TINY = 1e-300  # stands for a limit of zero


class Resources(NamedTuple):
    """The first is the main one. Every cycle uses some."""

    uses: np.ndarray  # by resource, tail and head
    earliest: np.ndarray  # by direction, resource and node
    latest: np.ndarray
    limit: np.ndarray
    extent: float  # the most that a route uses of the main one
    load: int  # which one is the load, or 0
    by_load: bool  # the main one is
    least_use: float  # of the main one, between customers


class PricingGraph(NamedTuple):
    """The arcs into node j are those from `first[j]` up to `first[j + 1]`."""

    first: np.ndarray
    tail: np.ndarray
    arcs: np.ndarray
    keep: np.ndarray  # see `NgNeighbourhoods`
    bit: np.ndarray
    earliest: np.ndarray
    latest: np.ndarray
    limit: np.ndarray
    states: SubsetRowStates
    penalty: np.ndarray
    by_load: np.ndarray  # see `Prices`; it falls as the load rises
    load: int
    steps: float  # of load, in a unit of it


def _counting(visits: np.ndarray, most: float) -> Reach:
    return reach_of(Load.of(visits * 1.0, most, Grid.of(0, most)))


def _extent(reach: Reach, arcs: np.ndarray) -> float:
    """The most that a route can have used at its end."""
    resource, uses, _, deadline = reach
    everywhere = resource.earliest.max() + uses.max(axis=1, where=arcs, initial=0).sum()
    finish = np.where(arcs[:, 0], np.minimum(deadline, everywhere) + uses[:, 0], 0.0)
    return max(
        float(min(resource.latest[0], np.ceil(min(finish.max(), everywhere) * (1 + CLEARLY)))),
        _TINY,
    )


def _tightness(reach: Reach, arcs: np.ndarray) -> float:
    """About what share of its limit one stop uses. Windows make a resource the main one."""
    limit = _extent(reach, arcs)
    uses = np.sort(np.where(arcs, reach.uses, limit)[1:], axis=1)
    return math.inf if reach.resource.earliest.any() else uses[:, :_TYPICAL_ARCS].mean() / limit


def resources_of(graph: RoutingGraph, kind: int) -> Resources:
    n, vehicle = graph.nodes, graph.route_model.types[kind]
    arcs = graph.usable.reshape(graph.variable.shape)[kind] & ~np.eye(n, dtype=np.bool_)
    reaches = sorted(graph.reaches[kind], key=lambda reach: -_tightness(reach, arcs))
    limits, customers = [_extent(reach, arcs) for reach in reaches], np.arange(n) > 0
    between = arcs & np.outer(customers, customers)
    free = between.copy()
    for reach, limit in zip(reaches, limits, strict=True):
        free &= reach.uses <= _IDLE * limit
    if free.any() or not reaches:
        idle = free.any(axis=0) | free.any(axis=1) if reaches else customers
        most = min(idle.sum(), graph.route_model.most_served - max(graph.fleet[0], 1) + 1)
        reaches.append(_counting(idle, most))
        limits.append(max(float(most), _TINY))
    half = np.array([reach.resource.node / 2 for reach in reaches])
    uses = np.array([reach.uses for reach in reaches]) + half[:, None] - half[:, :, None]
    extent, reversible = np.array(limits)[:, None], is_reversible(vehicle)
    limit = extent * [[reach.resource.is_plain] for reach in reaches]
    early = np.minimum(np.array([reach.soonest for reach in reaches]) + half, extent)
    late = np.clip(np.array([reach.deadline for reach in reaches]) + half, 0, extent)
    priced_load = [
        at
        for at, reach in enumerate(reaches[: len(graph.reaches[kind])])
        if isinstance(reach.resource, Load) and reach.resource.capacity <= graph.capacity
        if np.array_equal(
            reach.resource.demand * (reach.resource.demand <= graph.capacity), graph.demand
        )
    ]
    return Resources(
        uses,
        np.array([early, early if reversible else limit - late]),
        np.array([late, late if reversible else limit - early]),
        limit[:, 0].copy(),
        limits[0],
        priced_load[0] if priced_load else 0,
        priced_load[:1] == [0],
        float(uses[0].min(where=between, initial=limits[0])),
    )


class ActiveArcs(NamedTuple):
    """The part of one type's graph that a block may use."""

    allowed: np.ndarray  # by tail, then head
    # For each direction and arc, the least of the main resource that a route of interest has used
    # on coming to it. A path with less waits, which keeps dominance valid. Empty if none is known.
    opens: np.ndarray
    neighbourhoods: NgNeighbourhoods


def pricing_graph(
    resources: Resources,
    active: ActiveArcs,
    prices: Prices,
    reduced: np.ndarray,
    direction: int,
    few: int,
    favoured: np.ndarray,
) -> PricingGraph:
    """With `few`, only the depot's arcs, the `favoured`, and so many of each node's cheapest."""
    n, (allowed, opens, memory) = len(reduced), active
    bars = np.full((2, n), math.inf)
    if few:
        _bar(reduced, allowed, np.empty(few), bars)
        allowed = allowed & (favoured | (reduced <= np.maximum(bars[0, :, None], bars[1])))
    room = int(np.count_nonzero(allowed))
    graph = PricingGraph(
        np.zeros(n + 1, np.int32),
        np.empty(room, np.int32),
        np.empty((room, USE + len(resources.limit))),
        np.empty(room, np.uint64),
        memory.bit,
        resources.earliest[direction],
        resources.latest[direction],
        resources.limit,
        prices.states,
        prices.penalty,
        prices.by_load,
        resources.load,
        1 / prices.loads.step if prices.loads else 0.0,
    )
    # Waiting would falsify a load that has a price.
    opens = opens[:0] if len(prices.by_load) else opens
    _fill(graph, reduced, allowed, resources.uses, opens, memory.keep, direction)
    return graph


@kernel
def _bar(reduced: np.ndarray, allowed: np.ndarray, least: np.ndarray, bars: np.ndarray) -> None:
    """For each customer, the cost of the dearest among its cheapest arcs out, and in."""
    for side in range(2):
        for node in range(1, len(reduced)):
            for rank in range(len(least)):
                least[rank] = math.inf
            for other in range(1, len(reduced)):
                tail, head = (other, node) if side else (node, other)
                if reduced[tail, head] < least[-1] and allowed[tail, head] and tail != head:
                    _insert(least, reduced[tail, head])
            bars[side, node] = least[-1]


@helper
def _insert(ascending: np.ndarray, value: float) -> None:
    at = len(ascending) - 1
    while at and ascending[at - 1] > value:
        ascending[at] = ascending[at - 1]
        at -= 1
    ascending[at] = value


@kernel
def _fill(
    graph: PricingGraph,
    reduced: np.ndarray,
    allowed: np.ndarray,
    uses: np.ndarray,
    opens: np.ndarray,
    keep: np.ndarray,
    direction: int,
) -> None:
    count = 0
    for end in range(len(reduced)):
        for start in range(len(reduced)):
            tail, head = (end, start) if direction else (start, end)
            if not allowed[tail, head] or tail == head:
                continue
            arc, low, high = graph.arcs[count], graph.earliest[0, end], graph.latest[0, end]
            if len(opens):
                low = max(low, opens[direction, tail, head] + uses[0, tail, head])
                high = min(high, graph.limit[0] - opens[1 - direction, tail, head])
            arc[PRICE], arc[LOW], arc[HIGH] = reduced[tail, head], low, high
            for resource in range(len(uses)):
                arc[USE + resource] = uses[resource, tail, head]
            graph.tail[count], graph.keep[count] = start, keep[tail, head]
            count += 1
        graph.first[end + 1] = count
