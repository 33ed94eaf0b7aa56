"""Finds the members of violated rank-1 cuts: every three, and larger sets by local search."""

from typing import NamedTuple

import numpy as np

from ...core.compiled import helper, kernel
from ..model.bits import ONE, lowest_bit, packed, unsigned
from ..model.sparse import Ragged, starts
from ..model.tuning import Tuning

# Each is a denominator and the shares. Pecin and others showed that, of three to five rows, only
# these can be facets. Warm starts keep their order.
PATTERNS = (
    (2, (1, 1, 1)),
    (3, (2, 1, 1, 1)),
    (3, (1, 1, 1, 1, 1)),
    (4, (2, 2, 1, 1, 1)),
    (4, (3, 1, 1, 1, 1)),
    (5, (3, 2, 2, 1, 1)),
    (2, (1, 1, 1, 1, 1)),
    (3, (2, 2, 2, 1, 1)),
    (4, (3, 3, 2, 2, 1)),
)
_MEMBERS = 5  # at most; a set is a row with its pattern and then its members, padded with zeros
_TABLE = np.array([[whole, *shares, 0, 0][: 1 + _MEMBERS] for whole, shares in PATTERNS])
_CUTS_AT_A_NODE = 4  # A customer is in at most this many cuts of one round.
_LARGER = 0.9  # The violation of a cut on over three rows counts at this share.
_VIOLATION = 0.02
_NEAR = 0.15  # three customers whose cut has no more slack may start a search
_INSEPARABLE = 0.98  # two customers that share this much of a route make no cut
_A_TRIPLE, _A_VISIT = 1.5e-9, 3e-9  # work


class Support(NamedTuple):
    """The routes that the LP uses in part."""

    stops: Ragged
    weights: np.ndarray
    routes: Ragged  # of each customer, once for each visit


def support_of(routes: Ragged, weights: np.ndarray, nodes: int) -> Support:
    heads = routes.items % np.int32(nodes)
    stops = Ragged(starts(routes.lengths - 1), heads[heads > 0])
    order = np.argsort(stops.items, kind="stable")
    first = starts(np.bincount(stops.items, minlength=nodes))
    return Support(stops, weights, Ragged(first, stops.owners()[order].astype(np.int32)))


def promising_sets(support: Support, tuning: Tuning) -> tuple[list[list[int]], float]:
    """Patterns with their members, the most violated first and spread out; and the work."""
    n = support.routes.size
    most, room = tuning.cuts_a_round + int(tuning.cuts_a_node * n), 200 * n
    visits = np.zeros((n, support.stops.size), np.bool_)
    visits[support.stops.items, support.stops.owners()] = True
    sets, excess = np.zeros((room, 1 + _MEMBERS), np.int64), np.empty(room)
    count = _triples(support, packed(visits), sets, excess)
    sets, excess, work = sets[:count], excess[:count], _A_TRIPLE * n**3 / 6
    seeds = sets[
        _spread(sets, excess, -_NEAR, n, tuning.searches_a_node * n, 4 * tuning.searches_a_node)
    ]
    larger, more = (
        np.zeros((len(seeds) * (len(PATTERNS) - 1), 1 + _MEMBERS), np.int64),
        np.empty(room),
    )
    work += _A_VISIT * _search(support, seeds, _TABLE, larger, more)
    first = np.unique(larger @ n ** np.arange(_MEMBERS, -1, -1), return_index=True)[1]
    sets = np.concatenate((sets, larger[first]))
    excess = np.concatenate((excess, more[first] * _LARGER))
    chosen = _spread(sets, excess, _VIOLATION, n, most, _CUTS_AT_A_NODE)
    return [[kind, *filter(None, members)] for kind, *members in sets[chosen].tolist()], work


def _spread(
    sets: np.ndarray, excess: np.ndarray, least: float, nodes: int, most: int, each: int
) -> np.ndarray:
    """The best sets above `least`, with no customer in more than `each` of them."""
    order = np.flatnonzero(excess > least)
    order = order[np.argsort(-excess[order], kind="stable")]
    return order[: _choose(sets, order, np.zeros(nodes, np.int64), each)][:most]


@kernel
def _choose(sets: np.ndarray, order: np.ndarray, uses: np.ndarray, each: int) -> int:
    count = 0
    for one in order:
        crowded = False
        for member in sets[one, 1:]:
            crowded |= member and uses[member] == each
        if not crowded:
            for member in sets[one, 1:]:
                uses[member] += 1
            order[count], count = one, count + 1
    return count


@kernel
def _triples(support: Support, visits: np.ndarray, sets: np.ndarray, excess: np.ndarray) -> int:
    n, count, least = len(visits), 0, 1 - _NEAR
    together = np.zeros((n, n))
    for route, weight in enumerate(support.weights):
        stops = support.stops.items[support.stops.start[route] : support.stops.start[route + 1]]
        for a in stops:
            for b in stops:
                together[a, b] += weight
    for a in range(1, n):
        for b in range(a + 1, n):
            for c in range(b + 1, n if together[a, b] < _INSEPARABLE and together[a, a] else 0):
                paired = together[a, b] + together[a, c] + together[b, c]
                if paired < least or max(together[a, c], together[b, c]) >= _INSEPARABLE:
                    continue
                for word in range(visits.shape[1]):
                    shared = visits[a, word] & visits[b, word] & visits[c, word]
                    while shared:
                        paired -= 2 * support.weights[64 * word + lowest_bit(shared)]
                        shared &= shared - ONE
                if paired >= least and count < len(excess):
                    sets[count, 1], sets[count, 2], sets[count, 3] = a, b, c
                    excess[count], count = paired - 1, count + 1
                    least = 1 + _VIOLATION if 2 * count > len(excess) else least
    return count


class _Sums(NamedTuple):
    """A set in the making."""

    members: np.ndarray
    of_route: np.ndarray  # the sum of its members' shares
    gain: np.ndarray  # scratch space for each customer
    work: np.ndarray


@kernel
def _search(
    support: Support, seeds: np.ndarray, table: np.ndarray, sets: np.ndarray, excess: np.ndarray
) -> int:
    """From each seed and for each larger pattern, replace one member at a time while that gains."""
    sums = _Sums(
        np.zeros(_MEMBERS, np.int64),
        np.zeros(len(support.weights), np.int64),
        np.zeros(len(support.routes.start) - 1),
        np.zeros(1, np.int64),
    )
    for at in range(len(sets)):
        seed, pattern = seeds[at // (len(table) - 1)], 1 + at % (len(table) - 1)
        whole, shares, turn = table[pattern, 0], table[pattern, 1:], at // len(table)
        size, value, unchanged = _MEMBERS - (shares[-1] == 0), 0.0, 0
        for place in range(3):
            value += _put(support, sums, place, seed[1 + (place + turn) % 3], shares[place], whole)
        for step in range(3, 6 * size):
            place = step % size
            old = sums.members[place]
            value -= _put(support, sums, place, old, -shares[place], whole)
            new = _best_member(support, sums, old, shares[place], whole)
            value += _put(support, sums, place, new, shares[place], whole)
            unchanged = unchanged + 1 if new == old else 0
            if unchanged == size - 1:
                break
        excess[at] = _write(sums.members, shares, pattern, sets[at]) * (
            value - sum(shares) // whole
        )
        for place in range(size):
            _put(support, sums, place, sums.members[place], -shares[place], whole)
    return sums.work[0]


@helper
def _put(support: Support, sums: _Sums, place: int, member: int, share: int, whole: int) -> float:
    """Add a member or, with a negative share, take it out. Gives the change in the left side."""
    sums.members[place], changed = member * (share > 0), 0.0
    for route in support.routes.items[
        support.routes.start[member] : support.routes.start[member + 1]
    ]:
        before, sums.of_route[route] = sums.of_route[route], sums.of_route[route] + share
        changed += support.weights[route] * abs(sums.of_route[route] // whole - before // whole)
    return changed


@helper
def _best_member(support: Support, sums: _Sums, old: int, share: int, whole: int) -> int:
    """The customer that raises the entries most with this share; `old` unless one does better."""
    stops, gain = support.stops, sums.gain
    for route, total in enumerate(sums.of_route):
        if total and total % whole + share >= whole:
            for at in range(unsigned(stops.start[route]), unsigned(stops.start[route + 1])):
                gain[np.uint32(stops.items[at])] += support.weights[route]
            sums.work[0] += stops.start[route + 1] - stops.start[route]
    for member in sums.members:
        gain[member] = 0.0
    best, most = old, gain[old] + 1e-6
    for customer in range(len(gain)):
        if gain[customer] > most:
            best, most = customer, gain[customer]
        gain[customer] = 0.0
    sums.work[0] += len(gain) + len(sums.of_route)
    return best


@helper
def _write(members: np.ndarray, shares: np.ndarray, pattern: int, row: np.ndarray) -> bool:
    """Write the set with the members of equal shares in order. False if one is missing."""
    row[0], complete = pattern, True
    for place in range(_MEMBERS):
        at, complete = place, complete and (members[place] > 0 or not shares[place])
        while at and shares[at - 1] == shares[place] and row[at] > members[place]:
            row[at + 1], at = row[at], at - 1
        row[at + 1] = members[place]
    return complete
