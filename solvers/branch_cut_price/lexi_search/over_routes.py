"""The lexi-search over enumerated routes. Its letters are routes and skips, sorted by reduced cost,
and a word is a plan made of disjoint ones.

A block's bound plus the reduced cost of a leader bounds every word that starts with it. A leader
is extended at the customer with the fewest letters that still fit.
"""

import math
from typing import NamedTuple

import numpy as np

from ...analysis.route_model import Route
from ...core.compiled import helper, kernel
from ...protocol import CANCELLED
from ..model.bits import ONE, bit, count_bits, lowest_bit, packed
from ..model.graph import Graph
from ..model.sparse import Ragged
from ..model.tolerances import CLEARLY

# For each length of leader: the letters that fit it, as a stretch of a stack; the customer that
# it is extended at; the next letter to try; and its totals.
START, END, CUSTOMER, NEXT, ROUTES, SKIPS, LEFT, LETTER = range(8)
REDUCED, COST, UNMET = range(3)
# The block's bound; the most that a word may cost; how much less a better one does.
BOUND, CUTOFF, STEP = range(3)


class Searched(NamedTuple):
    routes: list[Route] | None  # of the best word within the cutoff
    complete: bool  # the search ended, so there is no better one
    tried: int  # letters


class _Letters(NamedTuple):
    covers: np.ndarray  # the customers of each, as a bit set
    size: np.ndarray  # the stops of a route; 0 for a skip
    kind: np.ndarray  # of vehicle
    reduced: np.ndarray
    cost: np.ndarray
    load: np.ndarray


class _Needs(NamedTuple):
    fleet: tuple[int, int]
    skips: tuple[int, int]
    most_of_type: np.ndarray
    capacity: float
    heaviest: float  # demand


class _Search(NamedTuple):
    level: np.ndarray
    sums: np.ndarray
    stack: np.ndarray
    uses: np.ndarray  # scratch space for each customer
    least: np.ndarray
    reached: np.ndarray


def lexi_search(
    graph: Graph,
    letters: Ragged,
    reduced: np.ndarray,
    costs: np.ndarray,
    most: int,
    news: np.ndarray,
) -> Searched:
    """Search, trying at most about `most` letters."""
    n, order = graph.nodes, np.argsort(reduced, kind="stable")
    letters = letters.take(order)
    heads = Ragged(letters.start, letters.items % np.int32(n))
    flags, kinds = np.zeros((letters.size, n), np.bool_), letters.items[letters.start[:-1]] // n**2
    flags[letters.owners(), heads.items] = True
    flags[:, 0] = False
    sums = np.maximum(reduced[order], 0), letters.sums(graph.cost), heads.sums(graph.demand)
    table = _Letters(packed(flags), letters.lengths - 1, kinds, *sums)
    most_of_type, heaviest = np.array(graph.most_of_type), float(graph.demand.max())
    needs = _Needs(graph.fleet, graph.skips, most_of_type, float(graph.capacity), heaviest)
    stack, word = np.empty((n + 1) * letters.size + 1, np.int32), np.full(n, -1, np.int64)
    scratch = np.zeros(n, np.int64), np.zeros(n), np.zeros(table.covers.shape[1], np.uint64)
    search = _Search(np.zeros((n + 1, 8), np.int64), np.zeros((n + 1, 3)), stack, *scratch)
    stack[: letters.size] = np.arange(letters.size)
    search.level[0, END], search.level[0, LEFT] = letters.size, n - 1
    search.sums[0, UNMET] = graph.demand.sum()
    complete, tried = _search(table, needs, search, costs, most, word, news)
    chosen = zip(kinds[word[word >= 0]].tolist(), heads.take(word[word >= 0]).lists(), strict=True)
    routes = [(kind, tuple(stops[:-1])) for kind, stops in chosen if len(stops) > 1]
    return Searched(routes if word[0] >= 0 else None, complete, tried)


@kernel
def _search(
    letters: _Letters,
    needs: _Needs,
    search: _Search,
    costs: np.ndarray,
    most: int,
    best: np.ndarray,
    news: np.ndarray,
) -> tuple[bool, int]:
    level, stack, depth, tried, fresh = search.level, search.stack, 0, 0, True
    while depth >= 0:
        room = costs[CUTOFF] - costs[BOUND] - search.sums[depth, REDUCED]
        start, end, new = level[depth, START], level[depth, END], depth + 1
        if fresh:
            skips = needs.skips[1] - level[depth, SKIPS]
            customer = _scarcest(letters, stack[start:end], search.uses, search.least, room, skips)
            level[depth, CUSTOMER], level[depth, NEXT] = customer, start if customer else end
        at, customer, fresh = level[depth, NEXT], level[depth, CUSTOMER], False
        while at < end and not letters.covers[stack[at], customer >> 6] & bit(customer):
            at += 1
        if at == end or letters.reduced[stack[at]] > room:
            depth -= 1
            continue
        level[depth, NEXT], level[depth, LETTER], tried = at + 1, stack[at], tried + 1
        if not _extend(letters, needs, search, depth):
            continue
        if not level[new, LEFT]:
            if search.sums[new, COST] <= costs[CUTOFF]:
                costs[CUTOFF] = search.sums[new, COST] - costs[STEP]
                for place in range(len(best)):
                    best[place] = level[place, LETTER] if place <= depth else -1
            continue
        if tried > most or news[CANCELLED]:
            return False, tried
        fresh, looked = _keep_fitting(
            letters, needs, search, depth, room - letters.reduced[stack[at]]
        )
        depth, tried = depth + fresh, tried + looked
    return True, tried


@helper
def _extend(letters: _Letters, needs: _Needs, search: _Search, depth: int) -> bool:
    """Write the totals with the leader's latest letter. False if no word has them."""
    old, new, letter = search.level[depth], search.level[depth + 1], search.level[depth, LETTER]
    size, sums, alike = letters.size[letter], search.sums, 0
    new[ROUTES], new[SKIPS] = old[ROUTES] + (size > 0), old[SKIPS] + (size == 0)
    new[LEFT] = old[LEFT] - max(size, 1)
    sums[depth + 1, REDUCED] = sums[depth, REDUCED] + letters.reduced[letter]
    sums[depth + 1, COST] = sums[depth, COST] + letters.cost[letter]
    sums[depth + 1, UNMET] = sums[depth, UNMET] - letters.load[letter]
    for other in search.level[: depth + 1 if len(needs.most_of_type) > 1 else 0, LETTER]:
        alike += letters.size[other] > 0 and letters.kind[other] == letters.kind[letter]
    owed = max(needs.skips[0] - new[SKIPS], 0) + max(needs.fleet[0] - new[ROUTES], 0)
    within = new[ROUTES] <= needs.fleet[1] and new[SKIPS] <= needs.skips[1]
    return within and new[LEFT] >= owed and alike <= needs.most_of_type[letters.kind[letter]]


@helper
def _keep_fitting(
    letters: _Letters, needs: _Needs, search: _Search, depth: int, room: float
) -> tuple[bool, int]:
    """Stack the letters that fit the longer leader. Return whether they cover the customers that
    are left, and how many were looked at."""
    old, new, covers, stack = (
        search.level[depth],
        search.level[depth + 1],
        letters.covers,
        search.stack,
    )
    routes, skips = needs.fleet[1] - new[ROUTES], needs.skips[1] - new[SKIPS]
    # The next route must leave no more demand than the other routes and the skips can take.
    lightest = (
        search.sums[depth + 1, UNMET] - CLEARLY * search.sums[0, UNMET] - skips * needs.heaviest
    )
    lightest = lightest - (routes - 1) * needs.capacity if needs.capacity < math.inf else -math.inf
    top, looked, coverable = old[END], 0, 0
    for word in range(covers.shape[1]):
        search.reached[word] = 0
    for at in range(old[START], old[END] if lightest <= needs.capacity else 0):
        other, clash = np.uint32(stack[at]), np.uint64(0)
        if letters.reduced[other] > room:
            break
        for word in range(covers.shape[1]):
            clash |= covers[old[LETTER], word] & covers[other, word]
        route = (routes > 0) & (letters.load[other] >= lightest)
        fits = (clash == 0) & (route if letters.size[other] else skips > 0)
        stack[top], top, looked = other, top + fits, looked + 1
        for word in range(covers.shape[1]):
            search.reached[word] |= covers[other, word] * np.uint64(fits)
    for word in range(covers.shape[1]):
        coverable += count_bits(search.reached[word])
    new[START], new[END] = old[END], top
    return coverable == new[LEFT], looked


@helper
def _scarcest(
    letters: _Letters,
    fitting: np.ndarray,
    uses: np.ndarray,
    least: np.ndarray,
    room: float,
    skips: int,
) -> int:
    """Return the customer to extend a leader at, or 0 if the fitting letters cannot complete it.

    Each customer bears at least its share of the cheapest letter that holds it. One that can only
    be skipped rules out nothing, so it comes last.
    """
    for node in range(len(uses)):
        uses[node], least[node] = 0, math.inf
    for letter in fitting:
        size = letters.size[letter]
        share = letters.reduced[letter] / max(size, 1)
        for word in range(letters.covers.shape[1]):
            bits = letters.covers[letter, word]
            while bits:
                node = 64 * word + lowest_bit(bits)
                uses[node], least[node] = uses[node] + 1 + (size > 0), min(least[node], share)
                bits &= bits - ONE
    scarcest, fewest = 0, math.inf
    for node in range(1, len(uses)):
        if uses[node]:
            room, skips = room - least[node], skips - (uses[node] == 1)
            choices = uses[node] if uses[node] > 1 else len(fitting) * 2 + 2
            if choices < fewest:
                scarcest, fewest = node, choices
    return scarcest if room >= 0 and skips >= 0 else 0
