"""The state of a path in each subset-row cut, packed so that a few 64-bit words hold them all.

A state is the remainder of the path's multipliers. It is a field of bits, with a guard bit above
it that a sum or a difference carries into. Cuts that have no node in common share a field.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.compiled import helper, kernel
from ..model.bits import ONE, lowest_bit, unsigned
from ..model.rows import SubsetRow
from ..model.sparse import Ragged, ragged

# For each word: the guard bits; what carries a sum into them once it reaches the denominator; and
# what does so for any remainder.
GUARD, FULL, ANY = range(3)


class SubsetRowStates(NamedTuple):
    masks: np.ndarray  # by mask, then word
    shares: np.ndarray  # by node, then word
    memory: np.ndarray  # the fields that each pair of nodes keeps; one line if all keep all
    owner: np.ndarray  # by node and guard bit: the row that has the field there
    whole: np.ndarray  # by guard bit: the denominator, in its field


def states_of(rows: Sequence[SubsetRow], nodes: int) -> SubsetRowStates:
    limited = any(row.nodes is not None for row in rows)
    everywhere = range(1, nodes if limited else 1)
    members, edges = ragged(row.members for row in rows), ragged(row.edges for row in rows)
    cliques = ragged(everywhere if r.nodes is None else (*r.members, *r.nodes) for r in rows)
    support = np.full((len(rows), nodes), not limited)
    support[cliques.owners(), cliques.items] = True
    for ends in np.divmod(edges.items, max(nodes, 1)):
        support[edges.owners(), ends] = True
    denominators, place = (
        np.array([r.denominator for r in rows], np.int64),
        np.empty(len(rows), int),
    )
    words = _place(support, denominators, place) if rows else 0
    packed = SubsetRowStates(
        np.zeros((3, words), np.uint64),
        np.zeros((nodes, words), np.uint64),
        np.zeros((nodes * nodes if limited else 1, words), np.uint64),
        np.zeros((nodes, 64 * words), np.uint16),
        np.zeros(64 * words, np.uint64),
    )
    if rows:
        shares = ragged(row.shares for row in rows).items
        _pack(packed, support, denominators, place, members, shares, cliques, edges)
    return packed


@helper
def _width(denominator: int) -> int:
    """The bits of a remainder, without its guard."""
    width = 1
    while 1 << width < denominator:
        width += 1
    return width


@kernel
def _place(support: np.ndarray, denominators: np.ndarray, place: np.ndarray) -> int:
    """Give each row the first bit of its field, and count the words."""
    taken, end = np.zeros(support.shape, np.bool_), 0  # by the first row of each field
    for row in range(len(support)):
        field = row
        for first in range(row):
            clash = not taken[first, 0] or denominators[first] != denominators[row]
            for node in range(1, 1 if clash else support.shape[1]):
                clash |= taken[first, node] & support[row, node]
            if not clash:
                field = first
                break
        if field == row:
            width = _width(denominators[row]) + 1
            place[row] = end if end % 64 + width <= 64 else end + -end % 64
            end = place[row] + width
        place[row], taken[field, 0] = place[field], True
        for node in range(1, support.shape[1]):
            taken[field, node] |= support[row, node]
    return (end + 63) // 64


@kernel
def _pack(
    packed: SubsetRowStates,
    support: np.ndarray,
    denominators: np.ndarray,
    place: np.ndarray,
    members: Ragged,
    shares: np.ndarray,
    cliques: Ragged,
    edges: Ragged,
) -> None:
    n = support.shape[1]
    for row in range(len(place)):
        word, shift, width = place[row] >> 6, place[row] & 63, _width(denominators[row])
        field = unsigned((1 << width) - 1 << shift)
        packed.masks[GUARD, word] |= ONE << unsigned(shift + width)
        packed.masks[FULL, word] |= unsigned((1 << width) - denominators[row] << shift)
        packed.masks[ANY, word] |= field
        packed.whole[place[row] + width] = unsigned(denominators[row]) << unsigned(shift)
        for node in range(n):
            if support[row, node]:
                packed.owner[node, place[row] + width] = row
        for at in range(members.start[row], members.start[row + 1]):
            packed.shares[members.items[at], word] |= unsigned(shares[at]) << unsigned(shift)
        if len(packed.memory) == 1:
            packed.memory[0, word] |= field
        clique = cliques.items[cliques.start[row] : cliques.start[row + 1]]
        for tail in clique:
            for head in clique:
                packed.memory[tail * n + head, word] |= field
        for edge in edges.items[edges.start[row] : edges.start[row + 1]]:
            packed.memory[edge, word] |= field
            packed.memory[edge % n * n + edge // n, word] |= field


@helper
def pair_of(packed: SubsetRowStates, tail: int, head: int) -> int:
    """The line of `memory` for an arc."""
    return tail * len(packed.shares) + head if len(packed.memory) > 1 else 0


@helper
def carries(packed: SubsetRowStates, word: int, total: np.uint64) -> np.uint64:
    """The guard bits of the fields in which a sum of two remainders reaches the denominator."""
    return (total + packed.masks[FULL, word]) & packed.masks[GUARD, word]


@helper
def priced(
    packed: SubsetRowStates, node: int, word: int, guards: np.uint64, price: np.ndarray
) -> float:
    """The sum of the prices of the rows that have these guard bits at a node."""
    total = 0.0
    while guards:
        total += price[packed.owner[unsigned(node), unsigned(64 * word + lowest_bit(guards))]]
        guards &= guards - ONE
    return total


@helper
def visit(
    packed: SubsetRowStates, left: np.uint64, pair: int, head: int, word: int, price: np.ndarray
) -> tuple[np.uint64, float]:
    """The remainders after an arc, and the price of the rows whose entry it raises."""
    left = (left & packed.memory[unsigned(pair), word]) + packed.shares[unsigned(head), word]
    guards, cost = carries(packed, word, left), 0.0
    while guards:
        guard = unsigned(64 * word + lowest_bit(guards))
        cost += price[packed.owner[unsigned(head), guard]]
        left -= packed.whole[guard]
        guards &= guards - ONE
    return left, cost
