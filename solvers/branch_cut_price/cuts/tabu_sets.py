"""Separates rounded capacity cuts by tabu search: a move adds one group to a set or removes one."""

import math

import numpy as np

from ...core.compiled import helper, kernel
from ..model.bits import mixed
from .support import SOME, Shrunk

_MOVES = 20  # from each start; five times as many raise the bound no further
_TENURE = 4, 6  # moves for which a group stays where it is: the least, and the spread
_PULLS = 0.4, 0.6  # the credit for a last vehicle that is full: the least, and the spread
_CALL, _A_MOVE, _A_GROUP = 5e-5, 3e-8, 2.5e-9  # work: a call, a move, and each group in a move


def search_around(
    graph: Shrunk, capacity: float, sets: np.ndarray, loosest: float, seed: int
) -> tuple[np.ndarray, float]:
    """Search from each of these sets of customers, and from each single group.

    Return the best other set of groups that each search meets, if its entries exceed its need by
    less than `loosest`; and the work.
    """
    size = len(graph.demand)
    member = np.eye(len(sets) + size - 1, size, 1 - len(sets), np.bool_)
    member[: len(sets), graph.group] = sets
    slack, signed = np.empty(len(member)), bool(graph.demand.min() < 0)
    moves = len(member) * _MOVES + np.count_nonzero(member) / 4
    share = graph.demand / capacity
    _search(graph, share, signed, member, slack, _MOVES, seed, np.empty((4, size)))
    return member[slack < loosest], _CALL + moves * (_A_MOVE + _A_GROUP * size)


@kernel
def _search(
    graph: Shrunk,
    share: np.ndarray,
    signed: bool,
    member: np.ndarray,
    slack: np.ndarray,
    moves: int,
    seed: int,
    scratch: np.ndarray,
) -> None:
    """`share` is the demand in vehicles. On a pickup tour the depot may join a set too."""
    n = len(share)
    side, tie, free_at, score = scratch[0], scratch[1], scratch[2], scratch[3]
    for start in range(len(member)):
        entries = load = 0.0
        size, chance = 0, mixed(np.uint64(seed * len(member) + start + 1))
        pull = _PULLS[0] + _PULLS[1] * (chance >> np.uint64(54)) / 1024
        for group in range(n):
            side[group], tie[group], free_at[group] = 1.0, 0.0, 0.0  # side is −1 inside the set
        free_at[0] = 0.0 if signed else math.inf
        for group in range(n):
            if member[start, group]:
                entries, size = entries + _flip(graph, side, tie, group), size + 1
                load += share[group]
        slack[start] = math.inf
        for move in range(moves):
            for group in range(n):
                after = abs(load + side[group] * share[group]) - 1e-12
                full = np.floor(after)
                change = side[group] * (graph.entries[group] - tie[group])
                worth = full + pull * (after - full) ** 2
                score[group] = change - worth if free_at[group] <= move else math.inf
            best, least = -1, math.inf
            for group in range(n):
                if score[group] < least and 0 < size + side[group] < n:
                    best, least = group, score[group]
            if best < 0:
                break
            size, load = size + int(side[best]), load + side[best] * share[best]
            entries += _flip(graph, side, tie, best)
            chance = mixed(chance)
            free_at[best] = move + _TENURE[0] + _TENURE[1] * (chance >> np.uint64(54)) / 1024
            found = entries - max(np.ceil(abs(load) - 1e-12), 1.0)
            if found < slack[start] - SOME:
                slack[start] = found
                for group in range(n):
                    member[start, group] = side[group] != side[0]


@helper
def _flip(graph: Shrunk, side: np.ndarray, tie: np.ndarray, group: int) -> float:
    """Move a group into the set or out of it, and return the change in the set's entries."""
    sign = side[group]
    for other in range(len(side)):
        tie[other] += sign * graph.between[group, other]
    side[group] = -sign
    return sign * (graph.entries[group] - tie[group])
