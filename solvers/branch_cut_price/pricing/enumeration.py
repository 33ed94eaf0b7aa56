"""Route enumeration (Baldacci and others): every elementary route that is within the gap."""

import math
from typing import NamedTuple

import numpy as np

from ...core.compiled import helper, kernel
from ...protocol import CANCELLED
from ..model.bits import ONE, lowest_bit, real, signed, unsigned
from ..model.order import Order
from ..model.sparse import Ragged
from . import screen
from .concatenation import Bidirectional, is_joined_here
from .dominance import (
    A_WORD,
    COMPARING,
    SCREENING,
    joined,
    last_block,
    write_probe,
)
from .elementary_paths import (
    RANK,
    TIE,
    VISITED,
    Paths,
    comes_first,
    extra_words,
    first_slot,
    next_slot,
    path_at,
    same_customers,
)
from .label_store import (
    AMOUNT,
    COST,
    FLOOR,
    NODE,
    TOP,
    LabelStore,
    label_at,
    single,
)
from .labelling import Settings
from .labels import JOINING, Labels, Overflow
from .pricing_graph import PRICE, ActiveArcs, PricingGraph
from .screen import LANES, LINES, screened

_A_ROUTE = 60  # the work of looking a route up, in nanoseconds
_FEW_PATHS = 2000  # There is room for at least this many paths at first.
_SLOWING = 0.5  # The paths are expected to go on growing at this share of their latest rate.
_MOST_EXCESS = 6.0  # The logarithm of a predicted excess counts as at most this.
_ROUTES_A_PATH = 2  # There is room for this many routes for each path of one direction.


def enumerate_routes(
    labels: Labels, active: ActiveArcs, width: float, most_paths: int, most_work: float
) -> Ragged:
    """The routes with a reduced cost below `width`, but for those that another replaces.

    `labels` and `active` come from arc fixing with the same width. It may raise `Overflow`.
    """
    model = labels.pricer.graph
    order, extra = model.orders[labels.pricer.kind], extra_words(model.nodes)
    graphs, stores = [], []
    for side in range(1 if model.symmetric else 2):
        graphs.append(graph := labels.pricing_graph(active, side))
        turned = Order(order.cost.T.copy(), order.weight.T.copy(), order.sound)
        store = labels.new_store(
            graph, side, min(most_paths, max(most_paths // 64, _FEW_PATHS)), extra
        )
        paths = Paths(turned if side else order, _hash_table(most_paths + LANES * model.nodes))
        settings = Settings(labels.horizons[side], labels.step, most_work / 2, gap=width)
        ends, forecast = labels.stores[1 - side], _Forecast(settings.horizon, most_paths)
        stores.append(
            labels.extend(graph, store, ends, settings, paths, most_paths, forecast.check)
        )
    room = _ROUTES_A_PATH * most_paths + 2
    rows = np.empty((room, extra), np.uint64), np.empty((room, 2), np.int64)
    found = _Found(order, *rows, _hash_table(room), np.zeros(2, np.int64))
    both = labels.bidirectional(graphs[0], stores[0], stores[-1])
    complete = _join_all(both, width, most_work / JOINING, found)
    labels.spend(JOINING * found.tally[1] * 1e-9)
    if not complete:
        raise Overflow
    pairs = found.pairs[1 : found.tally[0] + 1]
    return labels.columns(stores[0], stores[-1], pairs, model.symmetric)


class _Forecast:
    """Predicts from the growth of the paths so far whether they will fit, to fail early if not."""

    def __init__(self, horizon: float, most_paths: int) -> None:
        self._horizon, self._most = horizon, most_paths
        self._before: tuple[float, int] | None = None  # the main amount and the paths last time

    def check(self, store: LabelStore) -> None:
        before, self._before = self._before, (top := store.axis[TOP], paths := store.labels)
        if before is None or top <= before[0]:
            return
        rate = math.log(paths / before[1]) / (top - before[0])
        excess = _SLOWING * rate * (self._horizon - top) - math.log(self._most / paths)
        if excess > 0:
            raise Overflow(math.exp(min(excess, _MOST_EXCESS)))


def _hash_table(entries: int) -> np.ndarray:
    return np.zeros(2 << entries.bit_length(), np.int32)


class _Found(NamedTuple):
    """The routes so far. Row 0 is scratch space."""

    order: Order
    paths: np.ndarray
    pairs: np.ndarray
    table: np.ndarray  # a hash table of them by their customers
    tally: np.ndarray  # the routes, and the work in nanoseconds


@kernel
def _join_all(both: Bidirectional, gap: float, most_work: float, found: _Found) -> bool:
    """Of the routes below `gap` through each set of customers, keep the first in the order.

    The labels are elementary paths. Returns False if room or work runs out.
    """
    graph, starts, probe = both.graph, both.starts, np.empty(LINES, np.uint32)
    for head in range(len(graph.bit)):
        for arc in range(unsigned(graph.first[head]), unsigned(graph.first[head + 1])):
            tail = signed(graph.tail[arc])
            for at in range(starts.size[tail]):
                label = label_at(starts, tail, at)
                if is_joined_here(both, real(starts.rows[label, AMOUNT]), arc, head):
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
    found: _Found,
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
def _unite(graph: PricingGraph, start: np.ndarray, end: np.ndarray, found: _Found) -> bool:
    """Write the two paths as one. Returns False if they share a customer."""
    one, other, route = start[path_at(graph) :], end[path_at(graph) :], found.paths[0]
    shared = unsigned(0)
    for word in range(VISITED, len(route)):
        shared, route[word] = shared | one[word] & other[word], one[word] | other[word]
    route[RANK] = one[RANK] + other[RANK] + unsigned(found.order.cost[start[NODE], end[NODE]])
    route[TIE] = one[TIE] + other[TIE] + unsigned(found.order.weight[start[NODE], end[NODE]])
    return not shared


@helper
def _record(found: _Found, start: int, end: int) -> None:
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
