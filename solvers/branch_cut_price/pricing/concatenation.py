"""Concatenation: whole routes from a forward label, an arc and a backward label.

Each route is joined on one arc only: where it passes the forward horizon, or else on its last.
"""

from typing import NamedTuple

import numpy as np

from ...core.compiled import helper, kernel
from ...protocol import CANCELLED
from ..model.bits import real, signed, unsigned
from .dominance import (
    A_WORD,
    arrival,
    completion,
    last_block,
)
from .label_store import (
    AMOUNT,
    CHEAPEST,
    LEAST,
    NODE,
    PARENT,
    PEAK,
    LabelStore,
    blocks_of,
    label_at,
)
from .pricing_graph import PricingGraph
from .screen import LANES, LINES


class Bidirectional(NamedTuple):
    graph: PricingGraph
    starts: LabelStore
    ends: LabelStore
    horizon: float
    news: np.ndarray


@helper
def may_start(both: Bidirectional, arc: int, head: int, place: int, limit: float) -> bool:
    """Whether any label in a block of the arc's tail may begin a route below `limit`."""
    bounds = both.starts.bounds[unsigned(both.graph.tail[arc]), unsigned(place)]
    cost = bounds[CHEAPEST] - limit
    return last_block(both.graph, bounds[LEAST], cost, arc, head, both.ends) >= 0


@helper
def is_joined_here(both: Bidirectional, main: float, arc: int, head: int) -> bool:
    return not head or arrival(both.graph, main, arc) > both.horizon


@kernel
def cheapest(
    both: Bidirectional, part: int, parts: int, costs: np.ndarray, pairs: np.ndarray
) -> float:
    """For each tail of this part, keep the cheapest routes below `costs` that are joined there.

    The cheapest routes of all would differ too little to be of use together. Routes that are joined
    on their last arc have the second half of the table. Returns the work.
    """
    graph, starts, probe, work = both.graph, both.starts, np.empty(LINES, np.uint32), 0
    for head in range(len(graph.bit)):
        for arc in range(unsigned(graph.first[head]), unsigned(graph.first[head + 1])):
            tail = signed(graph.tail[arc])
            line = tail if head else tail + len(graph.bit)
            blocks = 0 if tail % parts != part or both.news[CANCELLED] else blocks_of(starts, tail)
            for place in range(blocks - 1, -1, -1):
                work += 2 * A_WORD
                if not is_joined_here(both, starts.bounds[tail, place, PEAK], arc, head):
                    break
                if not may_start(both, arc, head, place, costs[line, -1]):
                    continue
                for at in range(LANES * place, min(LANES * place + LANES, starts.size[tail])):
                    label = label_at(starts, tail, at)
                    start, limit = starts.rows[label], costs[line, -1]
                    if is_joined_here(both, real(start[AMOUNT]), arc, head):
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
def write_routes(
    starts: np.ndarray,
    ends: np.ndarray,
    pairs: np.ndarray,
    variable: np.ndarray,
    upright: bool,
    first: np.ndarray,
    variables: np.ndarray,
) -> None:
    """Write where each pair's route starts and, if there is room, the variables of its arcs.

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
