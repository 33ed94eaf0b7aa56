"""Arc fixing by reduced cost (Irnich and others), also for part of the main resource's range."""

import math
from functools import partial

import numpy as np

from ...core.compiled import kernel
from ...protocol import CANCELLED
from ..model.bits import real, signed, unsigned
from ..model.effort import Activity
from ..model.tolerances import CLEARLY
from .concatenation import Bidirectional, may_start
from .dominance import (
    A_WORD,
    completion,
)
from .label_store import (
    AMOUNT,
    LEAST,
    blocks_of,
    label_at,
)
from .labelling import Settings
from .labels import Labels
from .pricing_graph import BACKWARD, FORWARD, ActiveArcs
from .screen import LANES, LINES


def fix_arcs(labels: Labels, width: float, most_work: float) -> ActiveArcs:
    """The arcs of the routes whose reduced cost is below `width`. It may raise `Overflow`.

    The labels of exact pricing are extended from halfway to the limit. Past halfway, the rest of a
    route is among the labels that pricing made from the other end, which bounds its cost.
    """
    labels.activity, pricer, stores = Activity.FIXING, labels.pricer, list(labels.stores)
    for side, graph in zip(labels.sides, labels.graphs, strict=True):
        stores[side].rewind(done_to := labels.horizons[side])
        end = pricer.origins[side] + pricer.extent * (1 + CLEARLY)
        settings = Settings(end, labels.step, most_work, done_to=done_to, gap=width)
        stores[side] = labels.extend(graph, stores[side], stores[1 - side], settings)
    labels.stores = stores[FORWARD], stores[labels.sides[-1]]
    opens = np.full((2, *labels.active.allowed.shape), math.inf)
    for side, graph in zip(labels.sides, labels.graphs, strict=True):
        both = labels.bidirectional(graph, labels.stores[side], labels.stores[1 - side])
        labels.in_parts(partial(_least_arrivals, both), width, opens[side])
    opens[BACKWARD] = opens[labels.sides[-1]].T.copy()
    allowed = opens.max(axis=0) < math.inf
    low = np.where(allowed, opens, 0).astype(np.float32)
    low = np.where(low > opens, np.nextafter(low, np.float32(-math.inf)), low)
    if len(labels.active.opens):
        low = np.maximum(low, labels.active.opens)
    return ActiveArcs(allowed, low, labels.active.neighbourhoods)


@kernel
def _least_arrivals(
    both: Bidirectional, part: int, parts: int, gap: float, opens: np.ndarray
) -> float:
    """For each arc into this part's heads, write the least main amount with which a route below
    `gap` comes to it. Both stores must reach the limit. Returns the work."""
    graph, starts, probe, work = both.graph, both.starts, np.empty(LINES, np.uint32), 0
    for head in range(part, len(graph.bit), parts):
        for arc in range(unsigned(graph.first[head]), unsigned(graph.first[head + 1])):
            tail, least = signed(graph.tail[arc]), math.inf
            for place in range(0 if both.news[CANCELLED] else blocks_of(starts, tail)):
                work += A_WORD
                if starts.bounds[tail, place, LEAST] >= least:
                    continue
                if not may_start(both, arc, head, place, gap):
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
