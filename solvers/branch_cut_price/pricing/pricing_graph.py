"""The pricing graph: a vehicle type's active arcs with their reduced costs, in one direction."""

import math
from typing import NamedTuple

import numpy as np

from ...core.compiled import helper, kernel
from ..lp.row_matrix import Prices
from ..lp.subset_row_states import SubsetRowStates
from .ng_neighbourhoods import NgNeighbourhoods
from .resources import Resources

FORWARD, BACKWARD = range(2)
# An arc has its reduced cost, the window of the main resource at its head, and then its uses.
PRICE, LOW, HIGH, USE = range(4)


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
    paired: int  # see `Resources`
    offset: np.ndarray
    group: np.ndarray  # see `NgNeighbourhoods`


class ActiveArcs(NamedTuple):
    """The part of one type's graph that a node of the tree may use."""

    allowed: np.ndarray  # by tail, then head
    # For each direction and arc, the least of the main resource that a route of interest has used
    # on coming to it. A path with less waits, which keeps dominance valid. Empty if none is known.
    opens: np.ndarray
    neighbourhoods: NgNeighbourhoods


def pricing_graph(
    resources: Resources, active: ActiveArcs, prices: Prices, reduced: np.ndarray, direction: int
) -> PricingGraph:
    n, (allowed, opens, memory) = len(reduced), active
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
        resources.paired,
        resources.offset[direction],
        memory.group,
    )
    # Waiting would falsify a load that has a price.
    opens = opens[:0] if len(prices.by_load) else opens
    _fill(graph, reduced, allowed, resources.uses, opens, memory.keep, direction)
    return graph


def cheapest_arcs(reduced: np.ndarray, allowed: np.ndarray, few: int) -> np.ndarray:
    """Flag the depot's arcs, and so many of the cheapest into and out of each customer."""
    bars = np.full((2, len(reduced)), math.inf)
    _bar(reduced, allowed, np.empty(few), bars)
    return reduced <= np.maximum(bars[0, :, None], bars[1])


@kernel
def _bar(reduced: np.ndarray, allowed: np.ndarray, least: np.ndarray, bars: np.ndarray) -> None:
    """For each customer, write the cost of the dearest of its few cheapest arcs out, and in."""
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
