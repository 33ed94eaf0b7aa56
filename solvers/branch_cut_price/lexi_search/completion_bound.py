"""A completion bound: the least reduced cost of the arcs and skips that a path has still to take.

Half of each arc is charged to either end.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.compiled import helper
from .limits import Letters, Limits


class Leader(NamedTuple):
    served: np.ndarray  # a flag for each customer
    last: int
    first: int  # the first stop of its latest route
    routes: int  # the number that it has begun


@helper
def completion_bound(limits: Limits, letters: Letters, leader: Leader) -> float:
    n, reduced = len(leader.served), letters.reduced
    total, skips_left = 0.0, n - 1 - limits.served
    dearest_skip, cheapest_skip = -math.inf, math.inf
    for node in range(1, n):
        if leader.served[node] and node != leader.last:
            continue
        after, out, next_out = _leaving(limits, letters, leader, node)
        if node == leader.last:
            total += out / 2
            continue
        before, into, next_into = _coming(limits, letters, leader, node)
        turns_back = before == after and before
        serving = (min(into + next_out, next_into + out) if turns_back else into + out) / 2
        skipping = reduced[node, node]
        total += min(serving, skipping)
        if total == math.inf:
            return total
        if skipping < serving:
            skips_left -= 1
            dearest_skip = max(dearest_skip, skipping - serving)
        else:
            cheapest_skip = min(cheapest_skip, skipping - serving)
    if skips_left:  # exactly so many are skipped, so some node takes its second choice
        total += skips_left * (cheapest_skip if skips_left > 0 else dearest_skip)
    for arriving in range(2):
        total += _at_depot(limits, letters, leader, arriving)
    return total


@helper
def _leaving(
    limits: Limits, letters: Letters, leader: Leader, node: int
) -> tuple[int, float, float]:
    """Return the head and cost of the cheapest open arc out of a node, and the next cost."""
    best, least = -1, math.inf
    for head in letters.heads[node]:
        if head < 0:
            break
        if leader.served[head] or (not head and limits.symmetric and node < leader.first):
            continue
        if best >= 0:
            return best, least, letters.reduced[node, head]
        best, least = head, letters.reduced[node, head]
    return best, least, math.inf


@helper
def _coming(
    limits: Limits, letters: Letters, leader: Leader, node: int
) -> tuple[int, float, float]:
    best, least = -1, math.inf
    may_begin = node > leader.first and leader.routes < limits.most
    for tail in letters.tails[node]:
        if tail < 0:
            break
        if (leader.served[tail] and tail != leader.last) or not (tail or may_begin):
            continue
        if best >= 0:
            return best, least, letters.reduced[tail, node]
        best, least = tail, letters.reduced[tail, node]
    return best, least, math.inf


@helper
def _at_depot(limits: Limits, letters: Letters, leader: Leader, arriving: int) -> float:
    """Sum the depot's halves of the arcs that are still to leave it, or to come to it."""
    needed = max(limits.fewest - leader.routes, int(leader.last == 0))
    lowest = (leader.first if limits.symmetric else 0) if arriving else leader.first + 1
    taken, total = -1 if arriving and leader.last else 0, 0.0
    for node in letters.tails[0] if arriving else letters.heads[0]:
        if node < 0 or taken == limits.most - leader.routes:
            break
        if (node == leader.last and arriving) or not leader.served[node]:
            cost = letters.reduced[node, 0] if arriving else letters.reduced[0, node]
            if taken >= needed and cost >= 0:
                break
            if node >= lowest:
                total, taken = total + cost / 2, taken + 1
    return total if taken >= needed else math.inf
