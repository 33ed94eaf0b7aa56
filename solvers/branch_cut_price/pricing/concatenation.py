"""Whole routes from the labels of both ends: the cheapest, all within a gap, and their arcs.

A route is met once: on the arc where it passes the forward horizon, or on its last.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.compiled import helper, kernel
from ...protocol import CANCELLED
from ..model.bits import ONE, lowest_bit, real, signed, unsigned
from ..model.order import Order
from . import screen
from .dominance import (
    A_WORD,
    COMPARING,
    SCREENING,
    arrival,
    completion,
    joined,
    last_block,
    write_probe,
)
from .elementary_paths import (
    RANK,
    TIE,
    VISITED,
    comes_first,
    first_slot,
    next_slot,
    path_at,
    same_customers,
)
from .label_store import (
    AMOUNT,
    CHEAPEST,
    COST,
    FLOOR,
    LEAST,
    NODE,
    PARENT,
    PEAK,
    LabelStore,
    blocks_of,
    label_at,
    single,
)
from .pricing_graph import PRICE, PricingGraph
from .screen import LANES, LINES, screened

_A_ROUTE = 60  # work, in nanoseconds, to look a listed route up


class Bidirectional(NamedTuple):
    graph: PricingGraph
    starts: LabelStore
    ends: LabelStore
    horizon: float
    news: np.ndarray


@helper
def _may_start(both: Bidirectional, arc: int, head: int, place: int, limit: float) -> bool:
    """Whether any label in a block of the arc's tail may begin a route below `limit`."""
    bounds = both.starts.bounds[unsigned(both.graph.tail[arc]), unsigned(place)]
    cost = bounds[CHEAPEST] - limit
    return last_block(both.graph, bounds[LEAST], cost, arc, head, both.ends) >= 0


@helper
def _meets(both: Bidirectional, main: float, arc: int, head: int) -> bool:
    return not head or arrival(both.graph, main, arc) > both.horizon


@kernel
def cheapest(
    both: Bidirectional, part: int, parts: int, costs: np.ndarray, pairs: np.ndarray
) -> float:
    """Keep, for each tail of this part, the cheapest routes below `costs` that are met there.

    The cheapest of all would differ too little to be of use together. Those that are met on their
    last arc have the second half of the table. Gives the work.
    """
    graph, starts, probe, work = both.graph, both.starts, np.empty(LINES, np.uint32), 0
    for head in range(len(graph.bit)):
        for arc in range(unsigned(graph.first[head]), unsigned(graph.first[head + 1])):
            tail = signed(graph.tail[arc])
            line = tail if head else tail + len(graph.bit)
            blocks = 0 if tail % parts != part or both.news[CANCELLED] else blocks_of(starts, tail)
            for place in range(blocks - 1, -1, -1):
                work += 2 * A_WORD
                if not _meets(both, starts.bounds[tail, place, PEAK], arc, head):
                    break
                if not _may_start(both, arc, head, place, costs[line, -1]):
                    continue
                for at in range(LANES * place, min(LANES * place + LANES, starts.size[tail])):
                    label = label_at(starts, tail, at)
                    start, limit = starts.rows[label], costs[line, -1]
                    if _meets(both, real(start[AMOUNT]), arc, head):
                        cost, end, done = completion(
                            graph, start, arc, head, both.ends, limit, False, probe
                        )
                        work += done
                        if end >= 0:
                            _rank(costs[line], pairs[line], cost, signed(label), end)
    return work * 1e-9


@helper
def _rank(costs: np.ndarray, pairs: np.ndarray, cost: float, start: int, end: int) -> None:
    at = len(costs) - 1
    while at and costs[at - 1] > cost:
        costs[at], pairs[at, 0], pairs[at, 1] = costs[at - 1], pairs[at - 1, 0], pairs[at - 1, 1]
        at -= 1
    costs[at], pairs[at, 0], pairs[at, 1] = cost, start, end


@kernel
def least_arrivals(
    both: Bidirectional, part: int, parts: int, gap: float, opens: np.ndarray
) -> float:
    """For the arcs into this part's heads, by tail and then head: the least main amount with which
    a route below `gap` comes to each. Both stores must reach the limit. Gives the work."""
    graph, starts, probe, work = both.graph, both.starts, np.empty(LINES, np.uint32), 0
    for head in range(part, len(graph.bit), parts):
        for arc in range(unsigned(graph.first[head]), unsigned(graph.first[head + 1])):
            tail, least = signed(graph.tail[arc]), math.inf
            for place in range(0 if both.news[CANCELLED] else blocks_of(starts, tail)):
                work += A_WORD
                if starts.bounds[tail, place, LEAST] >= least:
                    continue
                if not _may_start(both, arc, head, place, gap):
                    continue
                for at in range(LANES * place, min(LANES * place + LANES, starts.size[tail])):
                    start = starts.rows[label_at(starts, tail, at)]
                    if real(start[AMOUNT]) < least:
                        _, end, done = completion(
                            graph, start, arc, head, both.ends, gap, True, probe
                        )
                        least, work = real(start[AMOUNT]) if end >= 0 else least, work + done
            opens[tail, head] = least
    return work * 1e-9


class Found(NamedTuple):
    """Listed routes. Row 0 is scratch space."""

    order: Order
    paths: np.ndarray
    pairs: np.ndarray
    table: np.ndarray  # a hash table of them by their customers
    tally: np.ndarray  # the routes, and the work in nanoseconds


@kernel
def every(both: Bidirectional, gap: float, most_work: float, found: Found) -> bool:
    """Of the routes below `gap` through each set of customers, the first in the order.

    The labels are those of listing. False if room or work runs out.
    """
    graph, starts, probe = both.graph, both.starts, np.empty(LINES, np.uint32)
    for head in range(len(graph.bit)):
        for arc in range(unsigned(graph.first[head]), unsigned(graph.first[head + 1])):
            tail = signed(graph.tail[arc])
            for at in range(starts.size[tail]):
                label = label_at(starts, tail, at)
                if _meets(both, real(starts.rows[label, AMOUNT]), arc, head):
                    _complete(both, label, arc, head, gap, probe, found)
            found.tally[1] += A_WORD * starts.size[tail]
            full = found.tally[0] == len(found.pairs) - 1
            if full or found.tally[1] * 1e-9 > most_work or both.news[CANCELLED]:
                return False
    return True


@helper
def _complete(
    both: Bidirectional,
    label: int,
    arc: int,
    head: int,
    gap: float,
    probe: np.ndarray,
    found: Found,
) -> None:
    graph, ends, start = both.graph, both.ends, both.starts.rows[label]
    last = last_block(graph, real(start[AMOUNT]), real(start[COST]) - gap, arc, head, ends)
    write_probe(graph, start, arc, head, probe)
    spare = gap - real(start[COST]) - graph.arcs[arc, PRICE]
    probe[screen.COST] = single(spare)
    for place in range(last, -1, -1):
        if ends.bounds[head, place, FLOOR] >= spare:
            break
        block = signed(ends.blocks[head, place])
        likely = screened(ends.sketches, block, probe)
        found.tally[1] += SCREENING
        while likely:
            other, likely = block * LANES + lowest_bit(likely), likely & likely - ONE
            end = ends.rows[unsigned(other)]
            found.tally[1] += COMPARING
            if _unite(graph, start, end, found) and joined(graph, start, arc, head, end, gap) < gap:
                _record(found, signed(label), other)


@helper
def _unite(graph: PricingGraph, start: np.ndarray, end: np.ndarray, found: Found) -> bool:
    """Write the two paths as one. False if they share a customer."""
    one, other, route = start[path_at(graph) :], end[path_at(graph) :], found.paths[0]
    shared = unsigned(0)
    for word in range(VISITED, len(route)):
        shared, route[word] = shared | one[word] & other[word], one[word] | other[word]
    route[RANK] = one[RANK] + other[RANK] + unsigned(found.order.cost[start[NODE], end[NODE]])
    route[TIE] = one[TIE] + other[TIE] + unsigned(found.order.weight[start[NODE], end[NODE]])
    return not shared


@helper
def _record(found: Found, start: int, end: int) -> None:
    route, table = found.paths[0], found.table
    slot = first_slot(route, unsigned(0), table)
    while table[slot] and not same_customers(found.paths[table[slot]], route):
        slot = next_slot(slot, table)
    at = signed(table[slot])
    found.tally[1] += _A_ROUTE
    if not at and found.tally[0] < len(found.pairs) - 1:
        found.tally[0] = at = found.tally[0] + 1
        table[slot] = at * found.order.sound
    elif not at or not comes_first(route, found.paths[at]):
        return
    found.pairs[at, 0], found.pairs[at, 1] = start, end
    for word in range(len(route)):
        found.paths[at, word] = route[word]


@kernel
def write_routes(
    starts: np.ndarray,
    ends: np.ndarray,
    pairs: np.ndarray,
    variable: np.ndarray,
    upright: bool,
    first: np.ndarray,
    variables: np.ndarray,
) -> None:
    """Write where each pair's route starts and, if there is room, its atoms.

    An `upright` route is turned so that its lower end comes first.
    """
    stops = np.empty(len(starts) + len(ends) + 2, np.int32)
    for route in range(len(pairs)):
        turn = _trace(starts, pairs[route, 0], stops, 0)
        for at in range(turn // 2):
            stops[at], stops[turn - 1 - at] = stops[turn - 1 - at], stops[at]
        legs = _trace(ends, pairs[route, 1], stops, turn) - 1
        first[route + 1], flip = first[route] + legs, upright and stops[1] > stops[legs - 1]
        for leg in range(legs if len(variables) else 0):
            tail, head = (legs - leg, legs - leg - 1) if flip else (leg, leg + 1)
            variables[first[route] + leg] = variable[stops[tail], stops[head]]


@helper
def _trace(rows: np.ndarray, label: int, stops: np.ndarray, length: int) -> int:
    """Append the nodes from `label` back to the depot, which is label 0."""
    while label:
        stops[length], label = rows[label, NODE], signed(rows[label, PARENT])
        length += 1
    stops[length] = 0
    return length + 1
