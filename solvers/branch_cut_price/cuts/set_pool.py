"""A pool of sets of customers whose capacity cuts have been violated or nearly so.

Cuts that the LP has dropped return from it. Its tight sets are also where the tabu search starts,
and what zero-half cuts are made of. Its figures only steer: rows are worked out anew.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.compiled import helper, kernel
from ..model.bits import mixed
from ..model.effort import Activity, Effort
from .support import Support

TIGHT = 0.3  # a set whose entries exceed its need by less is worth keeping
_SETS_A_NODE, _MOST_SETS = 20, 4000
_CALL, _A_CELL, _A_MEMBER = 1e-5, 1.5e-10, 4e-9  # work
_NEXT, _USED, _CLOCK = range(3)  # the counters


class _Sets(NamedTuple):
    by_node: np.ndarray  # flags by node, then slot
    by_slot: np.ndarray  # their transpose
    size: np.ndarray
    need: np.ndarray
    key: np.ndarray
    tight_at: np.ndarray  # the clock when the set was last tight
    slot_of: np.ndarray  # a lossy hash table from keys to slots
    counters: np.ndarray


class SetPool:
    def __init__(self, demand: np.ndarray, capacity: float, effort: Effort) -> None:
        self.demand, self.capacity, self._effort = demand, float(capacity), effort
        n = len(demand)
        slots = min(_SETS_A_NODE * n, _MOST_SETS)
        self.size, self.need = np.zeros(slots, np.float32), np.zeros(slots, np.float32)  # by slot
        self._sets = _Sets(
            *(np.zeros((n, slots), np.uint8), np.zeros((slots, n), np.bool_), self.size, self.need),
            *(np.zeros(slots, np.uint64), np.full(slots, -1)),
            *(np.zeros(1 << (8 * slots).bit_length(), np.int32), np.zeros(3, np.int64)),
        )

    def add(self, member: np.ndarray, group: np.ndarray) -> None:
        """Add the sets that are new, given as rows of flags over the groups of a shrunk graph."""
        _add(self._sets, member, group, self.demand, self.capacity)
        self._effort.spend(Activity.CUTS, _CALL + _A_MEMBER * len(member) * len(group))

    def slacks(self, support: Support) -> np.ndarray:
        """Return the entries less the need of each slot's set."""
        slack = np.empty(self._sets.counters[_USED], np.float32)
        _slacks(self._sets, support, slack)
        self._effort.spend(Activity.CUTS, _CALL + _A_CELL * len(slack) * len(support.values))
        return slack

    def members(self, slots: np.ndarray) -> np.ndarray:
        """Return a row of flags for each slot."""
        return self._sets.by_slot.take(slots, axis=0)


@kernel
def _add(
    sets: _Sets, member: np.ndarray, group: np.ndarray, demand: np.ndarray, capacity: float
) -> None:
    counters, slots = sets.counters, len(sets.key)
    for new in range(len(member)):
        key, size, load = np.uint64(0), 0, 0.0
        for node in range(len(group)):
            inside = member[new, np.uint64(group[node])]
            key += mixed(np.uint64(node)) * np.uint64(inside)
            size, load = size + inside, load + demand[node] * inside
        cell = (key >> np.uint64(32)) & np.uint64(len(sets.slot_of) - 1)
        if sets.key[sets.slot_of[cell]] == key or not size:
            continue
        slot = _stalest(sets)
        for node in range(len(group)):
            sets.by_node[node, slot] = sets.by_slot[slot, node] = member[new, group[node]]
        sets.size[slot], sets.need[slot] = size, max(math.ceil(abs(load) / capacity), 1)
        sets.key[slot], sets.tight_at[slot], sets.slot_of[cell] = key, counters[_CLOCK], slot
        counters[_NEXT], counters[_USED] = (slot + 1) % slots, max(counters[_USED], slot + 1)


@helper
def _stalest(sets: _Sets) -> int:
    """Of the next few slots, return the one whose set was tight longest ago."""
    best = sets.counters[_NEXT]
    for ahead in range(1, 6):
        slot = (sets.counters[_NEXT] + ahead) % len(sets.key)
        best = slot if sets.tight_at[slot] < sets.tight_at[best] else best
    return best


@kernel
def _slacks(sets: _Sets, support: Support, slack: np.ndarray) -> None:
    sets.counters[_CLOCK] += 1
    for slot in range(len(slack)):
        slack[slot] = sets.size[slot] - sets.need[slot]
    for edge in range(len(support.values)):
        tail, head = sets.by_node[support.tails[edge]], sets.by_node[support.heads[edge]]
        value = np.float32(support.values[edge])
        for slot in range(len(slack)):
            slack[slot] -= value if tail[slot] & head[slot] else np.float32(0)
    for slot in range(len(slack)):
        if slack[slot] < TIGHT:
            sets.tight_at[slot] = sets.counters[_CLOCK]
