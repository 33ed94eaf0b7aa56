"""Separates capacity cuts greedily, by growing a set along the flow from each customer."""

import math
from typing import NamedTuple

import numpy as np

from ...core.compiled import helper, kernel
from ..model.bits import mixed
from .support import SOME, Shrunk

SURE, ANY_ONE = (
    -1.0,
    -2.0,
)  # a witness, which names the form of a cut, is one of these or a threshold
_THRESHOLDS = (SOME, 0.34, 0.67, 1.0)
VIOLATION = 0.01
_THOROUGH_PULLS = (0.3, 0.6, 1.0, 1.6, 2.5)  # how much a demand draws a customer into the set
_NOISE = 0.3  # in a thorough search
_SETS_A_NODE = 6
_HOPELESS = 2  # entries above the need, at which a set stops growing
_CALL, _A_CELL, _A_STEP = 3e-5, 4e-9, 4e-8  # work: for a search, a pair of nodes, and a step


class Found(NamedTuple):
    member: np.ndarray  # a row of flags for each set
    witness: np.ndarray  # count the customers skipped no more than this, or SURE, or ANY_ONE
    violation: np.ndarray


class _Flow(NamedTuple):
    first: np.ndarray  # each node's neighbours, and the flow both ways with each
    neighbour: np.ndarray
    strength: np.ndarray
    entries: np.ndarray
    skipped: np.ndarray
    demand: np.ndarray
    capacity: float
    skips: int
    absent: np.ndarray  # the demands of those wholly skipped, who join any set for free; sorted


class _Set(NamedTuple):
    """A set as it grows."""

    order: np.ndarray  # its customers
    partial: np.ndarray  # those that are skipped in part
    heaviest: np.ndarray  # the largest demands of these and of the absent
    frontier: np.ndarray  # the customers that the flow ties to it
    tie: np.ndarray  # for each customer: that flow
    gain: np.ndarray  # and what else speaks for adding it
    seen: np.ndarray  # a lossy hash table of sets: forgetting costs only time
    tally: np.ndarray


_FOUND, _STEPS, _PARTIAL, _FRONTIER = range(4)  # the cells of its tally


def grow_sets(
    graph: Shrunk, skipped: np.ndarray, capacity: float, skips: int, thorough: bool
) -> tuple[Found, float]:
    """Return sets of groups whose entries fall short of their need, and the work."""
    n, demand = len(skipped), graph.demand
    pulls = [0.0] if capacity == math.inf else [0.0, 1.0] if demand.min() >= 0 else [0.0, 1.0, -1.0]
    if thorough:
        pulls = [pull * factor for factor in _THOROUGH_PULLS for pull in pulls[1:] or pulls]
    room, arcs = _SETS_A_NODE * n, np.count_nonzero(graph.between)
    found = Found(np.zeros((room, n), np.bool_), np.empty(room), np.empty(room))
    absent = -np.sort(-demand[skipped > 1 - SOME]) if skips else demand[:0]
    lists = np.zeros(n + 1, np.int64), np.empty(arcs, np.int64), np.empty(arcs)
    flow = _Flow(*lists, graph.entries, skipped, demand, float(capacity), skips, absent)
    count, steps = _search(graph.between, flow, np.array(pulls), _NOISE * thorough, found)
    work = _CALL + _A_CELL * n * n * (2 + len(pulls)) + _A_STEP * steps
    return Found(found.member[:count], found.witness[:count], found.violation[:count]), work


@kernel
def _search(
    between: np.ndarray, flow: _Flow, pulls: np.ndarray, noise: float, found: Found
) -> tuple[int, int]:
    n, arcs = len(flow.demand), 0
    for node in range(n):
        for other in range(1, n):
            if between[node, other]:
                flow.neighbour[arcs], flow.strength[arcs] = other, between[node, other]
                arcs += 1
        flow.first[node + 1] = arcs
    whole, real = np.zeros((3, n), np.int64), np.zeros((3, n))
    tables = np.zeros(1 << 12, np.uint64), np.zeros(4, np.int64)
    grown = _Set(whole[0], whole[1], real[0], whole[2], real[1], real[2], *tables)
    for rule in range(len(pulls)):
        for seed in range(1, n):
            if flow.skipped[seed] > 1 - SOME:
                continue
            for node in range(n):
                served = 1 - flow.skipped[node]
                chance = (mixed(np.uint64((rule * n + seed) * n + node)) >> np.uint64(54)) / 1024
                gain = (
                    served * (pulls[rule] * flow.demand[node] / flow.capacity - 1) + noise * chance
                )
                grown.gain[node], grown.tie[node] = (
                    gain if node and served > SOME else -math.inf,
                    0,
                )
            _grow(flow, grown, seed, rule, noise > 0, found)
    return grown.tally[_FOUND], grown.tally[_STEPS]


@helper
def _grow(flow: _Flow, grown: _Set, node: int, rule: int, noisy: bool, found: Found) -> None:
    """Grow a set from `node`, and record its most violated stage for each number of vehicles."""
    key, level, n = np.uint64(0), 0, len(flow.demand)
    entries = load = surest = 0.0
    best, best_size, best_witness, best_key = 0.0, 0, 0.0, key
    grown.tally[_PARTIAL] = grown.tally[_FRONTIER] = 0
    for at in range(len(flow.absent)):
        grown.heaviest[at] = flow.absent[at]
    for size in range(1, n + 1):
        stop = node == 0
        if node:
            key += mixed(np.uint64(node))
            entries += flow.entries[node] - flow.skipped[node] - grown.tie[node]
            load, surest = load + flow.demand[node], max(surest, 1 - flow.skipped[node])
            _include(flow, grown, node, size)
            stop = not noisy and _seen_before(grown.seen, key + mixed(np.uint64(n + rule)))
        vehicles = math.ceil(abs(load) / flow.capacity)
        if (stop or vehicles != level) and best > VIOLATION:
            at = grown.tally[_FOUND]
            if at < len(found.witness) and not _seen_before(grown.seen, best_key):
                for member in grown.order[:best_size]:
                    found.member[at, member] = True
                found.witness[at], found.violation[at], grown.tally[_FOUND] = (
                    best_witness,
                    best,
                    at + 1,
                )
            best = 0.0
        if stop:
            return
        level = vehicles
        if max(vehicles, 1) - entries > max(best, VIOLATION):
            need, witness = _need(flow, grown, size, load, surest)
            if need - entries > best + SOME:
                best, best_size, best_witness, best_key = need - entries, size, witness, key
        node = _next(grown) if not rule or entries < vehicles + _HOPELESS else 0


@helper
def _seen_before(table: np.ndarray, key: np.uint64) -> bool:
    slot = (key >> np.uint64(32)) & np.uint64(len(table) - 1)
    seen = table[slot] == key
    table[slot] = key
    return seen


@helper
def _include(flow: _Flow, grown: _Set, node: int, size: int) -> None:
    tally = grown.tally
    grown.order[size - 1], grown.gain[node] = node, -math.inf
    tally[_STEPS] += 1
    for entry in range(flow.first[node], flow.first[node + 1]):
        other = flow.neighbour[entry]
        grown.frontier[tally[_FRONTIER]] = other
        tally[_FRONTIER] += (grown.tie[other] == 0) & (grown.gain[other] > -math.inf)
        grown.tie[other] += flow.strength[entry]
    if flow.skipped[node] > SOME:
        grown.partial[tally[_PARTIAL]] = node
        tally[_PARTIAL] += 1
    at = min(size - 1 + len(flow.absent), flow.skips)
    while at and grown.heaviest[at - 1] < flow.demand[node]:
        grown.heaviest[at] = grown.heaviest[at - 1]
        at -= 1
    grown.heaviest[at] = flow.demand[node]


@helper
def _next(grown: _Set) -> int:
    """Take the best customer off the frontier, or return 0."""
    node, place, most = 0, 0, -math.inf
    for at in range(grown.tally[_FRONTIER]):
        other = np.uint64(grown.frontier[at])
        if grown.tie[other] + grown.gain[other] > most:
            node, place, most = grown.frontier[at], at, grown.tie[other] + grown.gain[other]
    grown.tally[_FRONTIER] -= node > 0
    grown.frontier[place] = grown.frontier[grown.tally[_FRONTIER]]
    return node


@helper
def _need(flow: _Flow, grown: _Set, size: int, load: float, surest: float) -> tuple[float, float]:
    """Return the most entries that any form of the cut asks for, and that form's witness."""
    best, witness = surest, ANY_ONE
    partial = grown.partial[: grown.tally[_PARTIAL]]
    for threshold in _THRESHOLDS:
        counted = load if flow.skips else 0.0
        for node in partial:
            counted -= flow.demand[node] if flow.skipped[node] > threshold else 0.0
        need = vehicles = float(math.ceil(counted / flow.capacity))
        for node in partial[: len(partial) * (vehicles > best)]:
            if flow.skipped[node] <= threshold:
                rest = counted - (vehicles - 1) * flow.capacity
                need -= min(flow.demand[node] / rest, 1.0) * flow.skipped[node]
        if need > best:
            best, witness = need, threshold
    for demand in flow.absent:
        load, size = load + demand, size + 1
    for at in range(min(size, flow.skips)):
        load -= grown.heaviest[at]
    sure = float(max(math.ceil(abs(load) / flow.capacity), 1))
    return (sure, SURE) if size > flow.skips and sure >= best else (best, witness)
