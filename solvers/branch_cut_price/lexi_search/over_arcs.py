"""The lexi-search over arcs. Its letters are arcs, and a word is a plan written as one path that
calls at the depot between routes.

Each node's arcs are sorted by reduced cost. A plan of the block costs y·b, plus the reduced cost of
its arcs and skips, plus each row's dual times its slack. The bound of a leader adds up its own
reduced cost, the completion bound, and the slack that it has forced on the rows over sets. Limits
are checked directly, so no cut has to express them.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.compiled import helper, kernel
from ...protocol import CANCELLED
from ..model.bits import bit, mixed
from ..model.tolerances import CLEARLY
from .completion_bound import Leader, completion_bound
from .limits import Letters, Limits, Sets

# For each length of leader, in whole numbers: its last node, the next letter to try, the routes
# begun, the first stop of the latest, the customers served, and its place in `Order`.
NODE, NEXT, ROUTES, FIRST, SERVED, RANK, TIE = range(7)
# And in reals: reduced and true cost; how far the latest route's load is below its highest and
# above its lowest, and its time; the time of all routes; and the demand not yet served.
SPENT, COST, BELOW, ABOVE, TIME, ALL_TIME, UNMET = range(7)

BASE, CUTOFF, STEP = range(3)  # y·b; the most that a word may cost; how much less a better one does

_SLOTS = 1 << 10, 1 << 18  # the fewest and the most in the table of states


class _Search(NamedTuple):
    level: np.ndarray
    sums: np.ndarray
    entries: np.ndarray  # for each length of leader and each set
    rest: np.ndarray  # and the weight of its customers that are not yet served
    visited: np.ndarray  # as a bit set
    served: np.ndarray  # and as flags
    states: np.ndarray  # a lossy hash table: where, the place in `Order`, and `visited`
    usage: np.ndarray  # BELOW, ABOVE and TIME of each


def search_paths(
    limits: Limits,
    letters: Letters,
    sets: Sets,
    costs: np.ndarray,
    most: int,
    best: np.ndarray,
    news: np.ndarray,
) -> tuple[bool, int]:
    """Write the best word within the cutoff to `best`. Return whether it ended, and the tries."""
    n, words = len(limits.demand), (len(limits.demand) + 63) // 64
    slots = min(max(1 << (most // 4).bit_length(), _SLOTS[0]), _SLOTS[1])
    search = _Search(
        *(np.zeros((2 * n, 7), np.int64), np.zeros((2 * n, 7))),
        *(np.zeros((2 * n, len(sets.need))), np.zeros((2 * n, len(sets.need)))),
        *(np.zeros(words, np.uint64), np.zeros(n, np.bool_)),
        *(np.zeros((slots, words + 3), np.int64), np.empty((slots, 3))),
    )
    search.sums[0, UNMET], search.rest[0] = limits.demand[1:].sum(), sets.weight[1:].sum(axis=0)
    return _search(limits, letters, sets, search, costs, most, best, news)


@kernel
def _search(
    limits: Limits,
    letters: Letters,
    sets: Sets,
    search: _Search,
    costs: np.ndarray,
    most: int,
    best: np.ndarray,
    news: np.ndarray,
) -> tuple[bool, int]:
    level, sums, depth, tried = search.level, search.sums, 0, 0
    while depth >= 0:
        tail, new = level[depth, NODE], depth + 1
        head = letters.heads[tail, level[depth, NEXT]]
        if head < 0:
            _mark(search, tail, False)
            depth -= 1
            continue
        level[depth, NEXT] += 1
        if search.served[head] or not _extend(limits, letters, level, sums, depth, head):
            continue
        tried += 1
        if tried > most or news[CANCELLED]:
            return False, tried
        if not head and level[new, SERVED] == limits.served:
            if sums[new, COST] <= costs[CUTOFF]:
                costs[CUTOFF] = sums[new, COST] - costs[STEP]
                for at in range(len(best)):
                    best[at] = level[at, NODE] if at <= new else 0
            continue
        _mark(search, head, True)
        bound = costs[BASE] + sums[new, SPENT] + _slack(sets, search, depth, tail, head)
        bound += completion_bound(
            limits, letters, Leader(search.served, head, level[new, FIRST], level[new, ROUTES])
        )
        hopeful = bound <= costs[CUTOFF] and _has_time(limits, search, new, bound)
        if hopeful and not (limits.order.sound and _dominated(search, new)):
            depth = new
        else:
            _mark(search, head, False)
    return True, tried


@helper
def _mark(search: _Search, node: int, served: bool) -> None:
    if node:
        search.served[node] = served
        search.visited[node >> 6] ^= bit(node)


@helper
def _slack(sets: Sets, search: _Search, depth: int, tail: int, head: int) -> float:
    """Return the price of the slack that the longer leader forces on the rows over sets."""
    price, new = 0.0, depth + 1
    for row in range(len(sets.need)):
        inside = sets.member[head, row]
        entries = search.entries[depth, row] + max(inside - sets.member[tail, row], 0.0)
        search.entries[new, row] = entries
        search.rest[new, row] = search.rest[depth, row] - sets.weight[head, row]
        # What is left of a set is either entered again or skipped.
        least = entries + (1 - inside) * min(search.rest[new, row], 1.0)
        price += sets.dual[row] * max(least - sets.need[row], 0.0)
        price += math.inf if least > sets.most[row] else 0.0
    return price


@helper
def _has_time(limits: Limits, search: _Search, depth: int, bound: float) -> bool:
    """Whether the routes that are left have time for the rest of the least possible cost."""
    routes = limits.most - search.level[depth, ROUTES] + (search.level[depth, NODE] > 0)
    needed = (bound * limits.time_a_cost + limits.all_service) * (1 - CLEARLY)
    finished = search.sums[depth, ALL_TIME] - search.sums[depth, TIME]
    return not needed > finished + routes * limits.time_limit


@helper
def _extend(
    limits: Limits, letters: Letters, level: np.ndarray, sums: np.ndarray, depth: int, head: int
) -> bool:
    """Write the leader that goes on to `head`. False if no word starts with it."""
    tail, new = level[depth, NODE], depth + 1
    routes, served = level[depth, ROUTES] + (tail == 0), level[depth, SERVED] + (head > 0)
    # Each plan has one word: routes in the order of their first stops, lower end first.
    first = level[depth, FIRST]
    if (not tail and head <= first) or (not head and limits.symmetric and tail < first):
        return False
    if limits.served - served < max(limits.fewest - routes, 0):
        return False
    if not head and served < limits.served and routes == limits.most:
        return False
    demand = limits.demand[head] if head else 0.0
    below, above = max(sums[depth, BELOW] - demand, 0.0), max(sums[depth, ABOVE] + demand, 0.0)
    time = sums[depth, TIME] + limits.time[tail, head]
    if below + above > limits.capacity or time > limits.deadline[head]:
        return False
    unmet = sums[depth, UNMET] - demand
    room = (limits.most - routes) * limits.capacity + CLEARLY * sums[0, UNMET]
    if not head and unmet - limits.heaviest_skips > room:
        return False
    level[new, NODE], level[new, NEXT], level[new, ROUTES] = head, 0, routes
    level[new, FIRST], level[new, SERVED] = first if tail else head, served
    level[new, RANK] = level[depth, RANK] + limits.order.cost[tail, head]
    level[new, TIE] = level[depth, TIE] + limits.order.weight[tail, head]
    sums[new, SPENT] = sums[depth, SPENT] + letters.reduced[tail, head]
    sums[new, COST], sums[new, UNMET] = sums[depth, COST] + limits.cost[tail, head], unmet
    sums[new, ALL_TIME] = sums[depth, ALL_TIME] + limits.time[tail, head]
    sums[new, BELOW], sums[new, ABOVE], sums[new, TIME] = (
        (below, above, time) if head else (0.0, 0.0, 0.0)
    )
    return True


@helper
def _dominated(search: _Search, new: int) -> bool:
    """Whether an earlier leader reached the same state sooner in `Order`, and with no more used.

    If not, this one is remembered instead.
    """
    level, sums, visited, states, usage = (
        search.level,
        search.sums,
        search.visited,
        search.states,
        search.usage,
    )
    where = level[new, NODE] << 32 | level[new, ROUTES]
    key = mixed(np.uint64(where))
    for word in range(len(visited)):
        key = mixed(key ^ visited[word])
    slot = (key >> np.uint64(40)) & np.uint64(len(states) - 1)
    same = states[slot, 0] == where
    for word in range(len(visited)):
        same &= states[slot, 3 + word] == np.int64(visited[word])
        states[slot, 3 + word] = np.int64(visited[word])
    rank, tie = level[new, RANK], level[new, TIE]
    if same and (states[slot, 1] < rank or (states[slot, 1] == rank and states[slot, 2] < tie)):
        lighter = usage[slot, 0] <= sums[new, BELOW] and usage[slot, 1] <= sums[new, ABOVE]
        if lighter and usage[slot, 2] <= sums[new, TIME]:
            return True
    states[slot, 0], states[slot, 1], states[slot, 2] = where, rank, tie
    usage[slot, 0], usage[slot, 1], usage[slot, 2] = (
        sums[new, BELOW],
        sums[new, ABOVE],
        sums[new, TIME],
    )
    return False
