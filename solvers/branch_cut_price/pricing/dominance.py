"""The rules for labels: extension along an arc, dominance, and completion to a route."""

import math

import numpy as np

from ...core.compiled import helper
from ..lp.subset_row_states import GUARD, carries, pair_of, priced, visit
from ..model.bits import ONE, bits, lowest_bit, real, signed, unsigned
from . import screen
from .label_store import (
    AMOUNT,
    CHEAPEST,
    COST,
    FLOOR,
    MEMORY,
    NODE,
    LabelStore,
    blocks_of,
    bucket_of,
    single,
)
from .pricing_graph import HIGH, LOW, PRICE, USE, PricingGraph
from .screen import LANES, screened

# These are the nanoseconds of work to screen a block, to compare two labels, and to read a word.
SCREENING, COMPARING, A_WORD = 7, 14, 5


@helper
def arrival(graph: PricingGraph, main: float, arc: int) -> float:
    """The main amount at the end of an arc."""
    return max(main + graph.arcs[arc, USE], graph.arcs[arc, LOW])


@helper
def _side(graph: PricingGraph, old: np.ndarray, arc: int, head: int, resource: int) -> float:
    amount = real(old[AMOUNT + resource]) + graph.arcs[arc, USE + resource]
    if resource >= graph.paired:
        other = graph.paired + ((resource - graph.paired) ^ 1)
        implied = real(old[AMOUNT + other]) + graph.arcs[arc, USE + other]
        amount = max(amount, implied + graph.offset[resource - graph.paired, head])
    return max(amount, graph.earliest[resource, head])


@helper
def extend(graph: PricingGraph, old: np.ndarray, arc: int, head: int, new: np.ndarray) -> bool:
    """Write the label that takes `old` along an arc. Returns False if a resource runs out."""
    for resource in range(1, len(graph.limit)):
        amount = _side(graph, old, arc, head, resource)
        if amount > graph.latest[resource, head]:
            return False
        new[AMOUNT + resource] = bits(amount)
    packed, first = graph.states, AMOUNT + len(graph.limit)
    cost, pair = real(old[COST]) + graph.arcs[arc, PRICE], pair_of(packed, graph.tail[arc], head)
    for word in range(packed.shares.shape[1]):
        new[first + word], price = visit(packed, old[first + word], pair, head, word, graph.penalty)
        cost += price
    new[COST], new[AMOUNT] = bits(cost), bits(arrival(graph, real(old[AMOUNT]), arc))
    new[NODE], new[MEMORY] = head, old[MEMORY] & graph.keep[arc] | graph.bit[head]
    return True


@helper
def uses_no_more(graph: PricingGraph, one: np.ndarray, other: np.ndarray) -> bool:
    within = True
    for resource in range(len(graph.limit)):
        within &= real(one[AMOUNT + resource]) <= real(other[AMOUNT + resource])
    return within


@helper
def dominates(graph: PricingGraph, one: np.ndarray, other: np.ndarray, whole: bool) -> bool:
    """Whether `one` does at least as well as `other` on any way home.

    It must cost no more even if it pays for each subset-row cut in which its state is larger.
    Unless it is `whole`, the test leaves out those cuts and the ng-memory, and may lose a route.
    """
    spare = real(other[COST]) - real(one[COST])
    if spare < 0 or (whole and one[MEMORY] & ~other[MEMORY]) or not uses_no_more(graph, one, other):
        return False
    if len(graph.by_load):  # The lighter path may end as a route that pays more for its load.
        heavier = min(real(other[AMOUNT + graph.load]) * graph.steps, len(graph.by_load))
        if real(one[AMOUNT + graph.load]) * graph.steps < heavier - 0.25:
            return False
    packed, first = graph.states, AMOUNT + len(graph.limit)
    for word in range(packed.shares.shape[1] if whole else 0):
        guards = packed.masks[GUARD, word]
        larger = ~((other[first + word] | guards) - one[first + word]) & guards
        spare -= priced(packed, signed(one[NODE]), word, larger, graph.penalty)
        if spare < 0:
            return False
    return True


@helper
def dominating_label(
    graph: PricingGraph,
    store: LabelStore,
    new: np.ndarray,
    sketch: np.ndarray,
    since: int,
    whole: bool,
) -> tuple[int, int]:
    """Returns a label from block `since` on that dominates `new`, or 0, and the work."""
    node, cost, work = new[NODE], real(new[COST]), 0
    for place in range(blocks_of(store, signed(node)) - 1, since - 1, -1):
        bounds = store.bounds[node, unsigned(place)]
        if bounds[FLOOR] > cost:
            break
        if bounds[CHEAPEST] > cost:
            continue
        block = signed(store.blocks[node, unsigned(place)])
        likely, work = screened(store.sketches, block, sketch), work + SCREENING
        while likely:
            label, work = block * LANES + lowest_bit(likely), work + COMPARING
            if dominates(graph, store.rows[unsigned(label)], new, whole):
                return label, work
            likely &= likely - ONE
    return 0, work


@helper
def last_block(
    graph: PricingGraph, main: float, cost: float, arc: int, head: int, ends: LabelStore
) -> int:
    """The last block of `ends` that may complete a path along an arc, or −1.

    Before the arc, the path has this main amount, and its cost is this much above the limit.
    """
    main = arrival(graph, main, arc)
    if main > graph.arcs[arc, HIGH]:
        return -1
    node = unsigned(head)
    last = signed(ends.reach[node, bucket_of(ends, graph.limit[0] - main)])
    if last < 0 or cost + graph.arcs[arc, PRICE] + ends.bounds[node, unsigned(last), FLOOR] >= 0:
        return -1
    return last


@helper
def write_probe(
    graph: PricingGraph, start: np.ndarray, arc: int, head: int, probe: np.ndarray
) -> None:
    """Write a sketch, without its cost, that passes the labels that may complete `start`."""
    probe[screen.MAIN] = single(graph.limit[0] - arrival(graph, real(start[AMOUNT]), arc))
    side = graph.limit[1] - _side(graph, start, arc, head, 1) if len(graph.limit) > 1 else 0.0
    probe[screen.SIDE], free = single(side), ~(start[MEMORY] & graph.keep[arc])
    probe[screen.MEMORY], probe[screen.MEMORY + 1] = free, free >> unsigned(32)
    for group in range(screen.GROUPS):
        probe[screen.PENALTY + group] = single(math.inf)


@helper
def joined(
    graph: PricingGraph, start: np.ndarray, arc: int, head: int, end: np.ndarray, limit: float
) -> float:
    """The cost of the route that two labels make with an arc, or some number from `limit` up."""
    if start[MEMORY] & graph.keep[arc] & end[MEMORY]:
        return math.inf
    if arrival(graph, real(start[AMOUNT]), arc) + real(end[AMOUNT]) > graph.limit[0]:
        return math.inf
    for resource in range(1, len(graph.limit)):
        if (
            _side(graph, start, arc, head, resource) + real(end[AMOUNT + resource])
            > graph.limit[resource]
        ):
            return math.inf
    cost = real(start[COST]) + graph.arcs[arc, PRICE] + real(end[COST])
    packed, first = graph.states, AMOUNT + len(graph.limit)
    memory = packed.memory[unsigned(pair_of(packed, graph.tail[arc], head))]
    for word in range(len(memory)):
        due = carries(packed, word, (start[first + word] & memory[word]) + end[first + word])
        cost += priced(packed, head, word, due, graph.penalty)
        if cost >= limit:
            return cost
    if len(graph.by_load):
        load = _side(graph, start, arc, head, graph.load) + real(end[AMOUNT + graph.load])
        load = load * graph.steps + 0.5
        cost += graph.by_load[signed(load)] if load < len(graph.by_load) else 0.0
    return cost


@helper
def completion(
    graph: PricingGraph,
    start: np.ndarray,
    arc: int,
    head: int,
    ends: LabelStore,
    limit: float,
    any_will_do: bool,
    probe: np.ndarray,
) -> tuple[float, int, int]:
    """The cheapest route below `limit` that joins `start`, by an arc, to one of `ends`.

    Returns its cost and that label, or else `limit` and −1, and then the work.
    """
    last = last_block(graph, real(start[AMOUNT]), real(start[COST]) - limit, arc, head, ends)
    if last < 0:
        return limit, -1, A_WORD
    write_probe(graph, start, arc, head, probe)
    base, best, work = real(start[COST]) + graph.arcs[arc, PRICE], -1, COMPARING
    for place in range(last, -1, -1):
        bounds = ends.bounds[unsigned(head), unsigned(place)]
        if base + bounds[FLOOR] >= limit:
            break
        if base + bounds[CHEAPEST] >= limit:
            continue
        block = signed(ends.blocks[unsigned(head), unsigned(place)])
        probe[screen.COST] = single(limit - base)
        likely, work = screened(ends.sketches, block, probe), work + SCREENING
        while likely:
            label, work = block * LANES + lowest_bit(likely), work + COMPARING
            cost = joined(graph, start, arc, head, ends.rows[unsigned(label)], limit)
            if cost < limit:
                limit, best = cost, label
                if any_will_do:
                    return limit, best, work
            likely &= likely - ONE
    return limit, best, work
