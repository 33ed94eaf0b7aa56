"""The labels of one direction. A label is a path from the depot, and a row of words.

A node's labels lie in blocks of sixteen, in the order of their making, which roughly follows the
main resource. Only speed depends on that order: every comparison is of the amounts themselves.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.compiled import helper, kernel
from ..lp.subset_row_states import ANY, GUARD
from ..model.bits import ONE, bits, lowest_bit, real, signed, take_next, unsigned
from . import screen
from .pricing_graph import PricingGraph
from .screen import GROUPS, LANES, LINES, PENALTY

# The words of a label. After the amounts come the cut states, then what enumeration adds.
COST, MEMORY, PARENT, NODE, AMOUNT = range(5)
# Each block of a node records its least cost and main amount, and then the least cost and the
# largest main amount in it and all earlier blocks.
CHEAPEST, LEAST, FLOOR, PEAK = range(4)
BUCKETS = 256  # of the main resource, in the index
# The counters: the blocks in use, the next head, the labels before this pass, and a lack of room.
BLOCKS, HEAD, BEFORE, CRAMPED = range(4)

TOP, ORIGIN, EXTENT = range(3)  # of the main resource: how far this pass goes, and its range

_CROWDED = 6  # a node has room for this many times its share of the blocks


class LabelStore(NamedTuple):
    rows: np.ndarray
    sketches: np.ndarray  # by block, line and lane
    blocks: np.ndarray  # of each node
    bounds: np.ndarray  # by node, then place among its blocks
    size: np.ndarray  # the labels of each node
    reach: np.ndarray  # for a node and a bucket, its last block with a label within it, or −1
    # The fields below say how far labelling has come.
    counters: np.ndarray
    axis: np.ndarray
    settled: np.ndarray  # the labels of each node that this pass may extend
    cursor: np.ndarray  # for each arc: the next label of its tail to take, and what last dominated
    wake: np.ndarray  # and what that label's main amount will be
    # For each node, a cost and a main amount: a label that has more of both is dominated.
    bar: np.ndarray

    @property
    def labels(self) -> int:
        return int(self.size.sum())

    def enlarged(self, labels: int) -> "LabelStore":
        larger = _room(len(self.size), labels, self.rows.shape[1])
        used, deepest = int(self.counters[BLOCKS]), (int(self.size.max()) + LANES - 1) // LANES
        larger[0][: used * LANES], larger[1][:used] = (
            self.rows[: used * LANES],
            self.sketches[:used],
        )
        larger[2][:, :deepest] = self.blocks[:, :deepest]
        larger[3][:, :deepest] = self.bounds[:, :deepest]
        return LabelStore._make((*larger, *self[4:]))

    def rewind(self, top: float) -> None:
        """Have every label extended again, from this amount on."""
        self.cursor[:, 0], self.wake[:], self.axis[TOP] = 0, -math.inf, top
        self.counters[HEAD] = len(self.size)
        self.counters[BEFORE] = -1


def _room(
    nodes: int, labels: int, width: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    blocks = labels // LANES + nodes
    each = min(blocks, 2 + _CROWDED * blocks // nodes)
    return (
        np.empty((blocks * LANES, width), np.uint64),
        np.empty((blocks, LINES, LANES), np.uint32),
        np.empty((nodes, each), np.int32),
        np.empty((nodes, each, 4)),
    )


def new_store(
    graph: PricingGraph, origin: float, extent: float, labels: int, extra: int = 0
) -> LabelStore:
    """A store with room for about so many labels, of which the first is the depot's."""
    n, arcs = len(graph.bit), int(graph.first[-1])
    store = LabelStore(
        *_room(n, labels, AMOUNT + len(graph.limit) + graph.states.shares.shape[1] + extra),
        np.zeros(n, np.int64),
        np.empty((n, BUCKETS + 1), np.int32),
        np.array([0, n, -1, 0]),
        np.array([origin, origin, extent]),
        np.zeros(n, np.int64),
        np.zeros((arcs, 2), np.int32),
        np.full(arcs, -math.inf),
        np.full((n, 2), math.inf),
    )
    _begin(graph, store, np.zeros(store.rows.shape[1], np.uint64), np.zeros(LINES, np.uint32))
    return store


@kernel
def _begin(graph: PricingGraph, store: LabelStore, depot: np.ndarray, sketch: np.ndarray) -> None:
    for resource in range(len(graph.limit)):
        depot[AMOUNT + resource] = bits(graph.earliest[resource, 0])
    write_sketch(graph, depot, False, sketch)
    append(store, depot, sketch)


@helper
def label_at(store: LabelStore, node: int, place: int) -> int:
    block = store.blocks[unsigned(node), unsigned(place) >> unsigned(4)]
    return unsigned(block * LANES + (place & LANES - 1))


@helper
def single(number: float) -> np.uint32:
    return bits(np.float32(number))


@helper
def write_sketch(graph: PricingGraph, label: np.ndarray, whole: bool, sketch: np.ndarray) -> None:
    """Write a label's sketch. Unless it is `whole`, it shows no ng-memory and no penalties."""
    packed, first = graph.states, AMOUNT + len(graph.limit)
    sketch[screen.COST] = single(real(label[COST]))
    sketch[screen.MAIN] = single(real(label[AMOUNT]))
    sketch[screen.SIDE] = single(real(label[AMOUNT + 1]) if len(graph.limit) > 1 else 0.0)
    memory = label[MEMORY] if whole else unsigned(0)
    sketch[screen.MEMORY], sketch[screen.MEMORY + 1] = memory, memory >> unsigned(32)
    penalties = sketch[PENALTY:].view(np.float32)
    for group in range(GROUPS):
        penalties[group] = 0.0
    for word in range(packed.shares.shape[1] if whole else 0):
        left = (label[first + word] + packed.masks[ANY, word]) & packed.masks[GUARD, word]
        while left:
            row = packed.owner[label[NODE], unsigned(64 * word + lowest_bit(left))]
            penalties[row & unsigned(GROUPS - 1)] += graph.penalty[row]
            left &= left - ONE


@helper
def append(store: LabelStore, label: np.ndarray, sketch: np.ndarray) -> int:
    node, cost, main = label[NODE], real(label[COST]), real(label[AMOUNT])
    place, lane = store.size[node] >> 4, store.size[node] & LANES - 1
    bounds = store.bounds[node, place]
    if not lane:
        store.blocks[node, place] = block = take_next(store.counters, BLOCKS)
        for line in range(LINES):
            for empty in range(LANES):
                store.sketches[block, line, empty] = single(math.inf)
        bounds[CHEAPEST] = bounds[LEAST] = math.inf
        bounds[FLOOR] = store.bounds[node, place - 1, FLOOR] if place else cost
        bounds[PEAK] = store.bounds[node, place - 1, PEAK] if place else main
    block = store.blocks[node, place]
    for word in range(len(label)):
        store.rows[block * LANES + lane, word] = label[word]
    for line in range(LINES - 1, -1, -1):
        store.sketches[block, line, lane] = sketch[line]
    bounds[CHEAPEST], bounds[FLOOR] = min(bounds[CHEAPEST], cost), min(bounds[FLOOR], cost)
    bounds[LEAST], bounds[PEAK] = min(bounds[LEAST], main), max(bounds[PEAK], main)
    store.size[node] += 1
    return block * LANES + lane


@helper
def blocks_of(store: LabelStore, node: int) -> int:
    return (store.size[unsigned(node)] + LANES - 1) >> 4


@helper
def bucket_of(store: LabelStore, amount: float) -> np.uint64:
    share = (amount - store.axis[ORIGIN]) / store.axis[EXTENT]
    return unsigned(signed(min(max(share, 0.0), 1.0) * BUCKETS))


@helper
def index(store: LabelStore) -> None:
    for node in range(len(store.size)):
        reach = store.reach[node]
        for bucket in range(BUCKETS + 1):
            reach[bucket] = -1
        for place in range(blocks_of(store, node)):
            reach[bucket_of(store, store.bounds[node, place, LEAST])] = place
        for bucket in range(BUCKETS):
            reach[bucket + 1] = max(reach[bucket], reach[bucket + 1])
