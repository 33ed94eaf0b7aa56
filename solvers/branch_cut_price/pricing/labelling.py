"""The labelling algorithm: it makes every undominated path from the depot, up to a horizon.

It goes in passes, each a step further in the main resource. In a pass, each node gathers the
labels that reach it by then, sorts them, and admits those that nothing dominates. A node writes
only its own labels, so threads can share a pass.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.compiled import helper, kernel
from ...protocol import CANCELLED
from ..lp.subset_row_states import ANY, GUARD, priced
from ..model.bits import real, signed, take_next, unsigned
from .dominance import A_WORD, COMPARING, arrival, completion, dominates, dominating_label, extend
from .elementary_paths import RANK, TIE, Paths, free_slot, has_visited, path_at, prolong
from .label_store import (
    AMOUNT,
    BEFORE,
    BLOCKS,
    COST,
    CRAMPED,
    HEAD,
    MEMORY,
    NODE,
    PARENT,
    TOP,
    LabelStore,
    append,
    blocks_of,
    index,
    label_at,
    write_sketch,
)
from .pricing_graph import HIGH, PRICE, PricingGraph
from .screen import LANES, LINES

DONE, FULL, STOPPED, UNDER_WAY = range(4)  # how a call ends

_PENDING = 4096  # the most labels that a node gathers before it admits them
_TIE_SHARE = 2.0**-20  # puts the ties of `Order` below any step of its costs
# These are the nanoseconds of work to look at an arc and at a label, and to make and admit one.
_AN_ARC, _A_TRY, _MAKING, _ADMITTING = 3, 5, 25, 90


class Settings(NamedTuple):
    """A `beam`, or dominance that is not `whole`, may lose the cheapest route."""

    horizon: float  # of the main resource
    step: float  # from one pass to the next
    most_work: float
    beam: int = 0  # the most labels that a node keeps in a pass; 0 for all
    whole: bool = True
    done_to: float = -math.inf  # the labels up to this amount are there already
    gap: float = math.inf  # keep only labels that the other end can complete for less
    threads: int = 1  # threads that share each pass


class _Pending(NamedTuple):
    rows: np.ndarray
    sketches: np.ndarray
    keys: np.ndarray  # to sort by
    order: np.ndarray
    probe: np.ndarray
    work: np.ndarray


@kernel
def extend_labels(
    graph: PricingGraph,
    store: LabelStore,
    ends: LabelStore,
    settings: Settings,
    paths: Paths,
    news: np.ndarray,
) -> tuple[int, float]:
    """Extend to the horizon or, on several threads, for one pass. It also returns the work."""
    room = settings.beam + 1 if settings.beam else min(_PENDING, len(store.rows))
    pending = _Pending(
        np.empty((room, store.rows.shape[1]), np.uint64),
        np.empty((room, LINES), np.uint32),
        np.empty((room, 2)),
        np.empty(room, np.uint32),
        np.empty(LINES, np.uint32),
        np.zeros(1, np.int64),
    )
    outcome = UNDER_WAY
    while outcome == UNDER_WAY:
        head = take_next(store.counters, HEAD)
        if head < len(graph.bit):
            _advance(graph, store, ends, settings, paths, pending, head)
            if pending.work[0] * 1e-9 > settings.most_work or news[CANCELLED]:
                outcome = STOPPED
        elif settings.threads > 1:
            break
        else:
            outcome = next_pass(store, settings)
    return outcome, pending.work[0] * 1e-9


@kernel
def next_pass(store: LabelStore, settings: Settings) -> int:
    labels, counters = 0, store.counters
    for node in range(len(store.size)):
        store.settled[node] = store.size[node]
        labels += store.size[node]
    idle, counters[HEAD], counters[BEFORE] = labels == counters[BEFORE], 1, labels
    if counters[CRAMPED]:
        counters[CRAMPED], counters[BEFORE] = 0, -1
        return FULL
    if idle and store.axis[TOP] >= settings.horizon:
        index(store)
        return DONE
    store.axis[TOP] = min(store.axis[TOP] + settings.step, settings.horizon)
    return UNDER_WAY


@helper
def _advance(
    graph: PricingGraph,
    store: LabelStore,
    ends: LabelStore,
    settings: Settings,
    paths: Paths,
    pending: _Pending,
    head: int,
) -> None:
    """Bring a node's labels up to the top of this pass, as far as there is room."""
    while True:
        ours = store.blocks.shape[1] - blocks_of(store, head)
        anyones = len(store.sketches) - store.counters[BLOCKS] - 1
        if settings.threads > 1 and anyones < settings.threads * (_PENDING // LANES + 1):
            anyones = 0  # Every thread may be about to admit a full batch.
        room = min(LANES * min(ours, anyones), _PENDING)
        count = _gather(graph, store, ends, settings, paths, pending, head, room)
        _admit(graph, store, settings, paths, pending, head, count)
        if settings.threads == 1:
            store.settled[head] = store.size[head]
        if count < room:
            return
        if room < _PENDING:
            store.counters[CRAMPED] = 1
            return


@helper
def _gather(
    graph: PricingGraph,
    store: LabelStore,
    ends: LabelStore,
    settings: Settings,
    paths: Paths,
    pending: _Pending,
    head: int,
    room: int,
) -> int:
    count, top = 0, store.axis[TOP]
    # In the last passes nothing waits, so that no label is stuck behind one beyond the horizon.
    waits_past = top if top < settings.horizon else math.inf
    too_dear, from_amount = store.bar[head, 0], store.bar[head, 1]
    pending.work[0] += _AN_ARC * (graph.first[head + 1] - graph.first[head])
    for arc in range(unsigned(graph.first[head]), unsigned(graph.first[head + 1])):
        if store.wake[arc] > waits_past:
            continue
        tail, place = signed(graph.tail[arc]), signed(store.cursor[arc, 0])
        while place < store.settled[unsigned(tail)] and count < room:
            parent = label_at(store, tail, place)
            old = store.rows[parent]
            main = arrival(graph, real(old[AMOUNT]), arc)
            if main > waits_past:
                store.wake[arc] = main
                break
            place += 1
            pending.work[0] += _A_TRY
            if real(old[COST]) + graph.arcs[arc, PRICE] >= too_dear and main >= from_amount:
                continue
            if not settings.done_to < main <= min(top, graph.arcs[arc, HIGH]):
                continue
            if _made(graph, store, ends, settings, paths, pending, count, old, arc, head):
                pending.rows[count, PARENT] = parent
                count = _within_beam(pending, count, settings.beam)
        store.cursor[arc, 0] = place
    return count


@helper
def _made(
    graph: PricingGraph,
    store: LabelStore,
    ends: LabelStore,
    settings: Settings,
    paths: Paths,
    pending: _Pending,
    count: int,
    old: np.ndarray,
    arc: int,
    head: int,
) -> bool:
    """Write the next pending label. Returns False if it is infeasible or of no use."""
    new, sketch, enumerating = pending.rows[count], pending.sketches[count], len(paths.table) > 0
    if old[MEMORY] & graph.keep[arc] & graph.bit[head] or (
        enumerating and has_visited(graph, old, head)
    ):
        return False
    if (
        count
        and count == settings.beam
        and real(old[COST]) + graph.arcs[arc, PRICE] >= pending.keys[0, 0]
    ):
        return False
    if settings.gap < math.inf:
        _, end, work = completion(graph, old, arc, head, ends, settings.gap, True, pending.probe)
        pending.work[0] += work
        if end < 0:
            return False
    pending.work[0] += _MAKING + 2 * A_WORD * graph.states.shares.shape[1]
    if not extend(graph, old, arc, head, new):
        return False
    if enumerating:
        prolong(graph, paths.order, old, new)
        write_sketch(graph, new, True, sketch)
        return True
    latest = unsigned(store.cursor[arc, 1])  # what dominated the last label on this arc
    if latest and dominates(graph, store.rows[latest], new, settings.whole):
        return False
    write_sketch(graph, new, settings.whole, sketch)
    found, work = dominating_label(graph, store, new, sketch, 0, settings.whole)
    pending.work[0] += work + COMPARING + 2 * A_WORD * graph.states.shares.shape[1]
    if found:
        store.cursor[arc, 1] = found
    return not found


@helper
def _within_beam(pending: _Pending, count: int, beam: int) -> int:
    """Count a new label in. A full beam drops its dearest, and keeps the next's cost as a key."""
    if not beam or count < beam - 1:
        return count + 1
    for dropping in range(int(count == beam), -1, -1):
        dearest = 0
        for at in range(1, beam + dropping):
            if real(pending.rows[at, COST]) > real(pending.rows[dearest, COST]):
                dearest = at
        pending.keys[0, 0] = real(pending.rows[dearest, COST])
        for word in range(pending.rows.shape[1] * dropping):
            pending.rows[dearest, word] = pending.rows[beam, word]
        for line in range(LINES * dropping):
            pending.sketches[dearest, line] = pending.sketches[beam, line]
    return beam


@helper
def _admit(
    graph: PricingGraph,
    store: LabelStore,
    settings: Settings,
    paths: Paths,
    pending: _Pending,
    head: int,
    count: int,
) -> None:
    """Store the undominated pending labels, sorted so that a dominating one comes first."""
    since, enumerating = store.size[head] >> 4, len(paths.table) > 0
    for at in range(count):
        new = pending.rows[at]
        pending.keys[at, 0], pending.keys[at, 1] = real(new[AMOUNT]), real(new[COST])
        if enumerating:
            pending.keys[at, 1] = (
                new[path_at(graph) + RANK] + new[path_at(graph) + TIE] * _TIE_SHARE
            )
    _sort(pending.keys, pending.order, count)
    pending.work[0] += _ADMITTING * count
    for at in pending.order[:count]:
        new, sketch = pending.rows[at], pending.sketches[at]
        slot = found = 0
        if enumerating and paths.order.sound:
            slot = free_slot(graph, store, paths, new)
        elif not enumerating:
            found, work = dominating_label(graph, store, new, sketch, since, settings.whole)
            pending.work[0] += work
        if slot >= 0 and not found:
            label = append(store, new, sketch)
            if enumerating:
                paths.table[slot] = label
            elif len(graph.limit) == 1 and not len(graph.by_load):
                _lower_bar(graph, store, new, settings.whole)


@helper
def _lower_bar(graph: PricingGraph, store: LabelStore, new: np.ndarray, whole: bool) -> None:
    """A label with an empty ng-memory dominates all that cost more than it and its penalties."""
    head, cost, packed = signed(new[NODE]), real(new[COST]), graph.states
    if cost >= store.bar[head, 0] or (whole and new[MEMORY] != graph.bit[head]):
        return
    for word in range(packed.shares.shape[1] if whole else 0):
        left = new[AMOUNT + 1 + word] + packed.masks[ANY, word]
        cost += priced(packed, head, word, left & packed.masks[GUARD, word], graph.penalty)
    if cost < store.bar[head, 0]:
        store.bar[head, 0], store.bar[head, 1] = cost, real(new[AMOUNT])


@helper
def _sort(keys: np.ndarray, order: np.ndarray, count: int) -> None:
    """Shellsort, with Knuth's gaps."""
    gap = 1
    for at in range(count):
        order[at] = at
    while 9 * gap < count:
        gap = 3 * gap + 1
    while gap:
        for at in range(gap, count):
            one = order[at]
            first, second = keys[one, 0], keys[one, 1]
            while at >= gap:
                other = order[unsigned(at - gap)]
                if keys[other, 0] < first or (keys[other, 0] == first and keys[other, 1] <= second):
                    break
                order[unsigned(at)], at = other, at - gap
            order[unsigned(at)] = one
        gap //= 3
