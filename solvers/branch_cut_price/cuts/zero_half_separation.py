"""Separates zero-half cuts by Gaussian elimination modulo 2.

Give a sum of rows a *weight*: the slacks of its teeth, plus the distance from the nearer bound of
each edge that has an odd coefficient. If its right side is odd, the cut is violated by half of 1
less that weight. Elimination clears the heaviest terms first, which leaves light sums.
"""

from typing import NamedTuple

import numpy as np

from ...core.compiled import helper, kernel
from ..model.bits import ONE, bit, lowest_bit, mixed
from .support import SOME, Support

_VIOLATION = 0.05
_EDGE = 0.0025  # the weight of using an edge's upper bound, so that shorter sums are preferred
_MOST_TEETH, _MOST_CUTS = 200, 15
_IMPROVED = 40  # this many of the lightest odd sums are made lighter by adding other sums
_DISTINCT = 0.1  # two cuts must differ by a sum of this weight
_REPEATS = 20  # the most teeth that complete an odd sum of tight rows
_CALL, _A_STEP = 8e-5, 8e-10  # work
_ODD = 0  # the bit of the right side


class Teeth(NamedTuple):
    """The sets that teeth are chosen from, the lightest first."""

    member: np.ndarray  # a row of flags for each
    need: np.ndarray
    slack: np.ndarray
    weight: np.ndarray


class _System(NamedTuple):
    """Sums of rows, as bit sets: the right side, then the edges, then the rows that were added.

    At first, row i < n is the degree equation of node i, and the other rows are teeth.
    """

    sums: np.ndarray
    weight: np.ndarray  # of each bit
    upper: np.ndarray  # for each edge: its upper bound if it is nearer to that than to 0, or else 0
    tooth: np.ndarray  # for each row: its index in `Teeth`


class _Basis(NamedTuple):
    """The span of the tight rows, on the right side and the fractional edges."""

    vectors: np.ndarray  # by their lowest edge; the first is scratch space
    fractional: np.ndarray  # the bits that count
    pivots: np.ndarray  # the bits that have a vector
    seen: np.ndarray  # a lossy hash table of remainders


def odd_sums(support: Support, teeth: Teeth, depot_edge: int) -> tuple[list[list[int]], float]:
    """Return the handles and teeth of violated cuts, in the form of a spec; and the work."""
    n, edges = teeth.member.shape[1], len(support.values)
    room, words = n + _MOST_TEETH, edges // 64 + 1
    sums = np.zeros((room, (edges + room) // 64 + 1), np.uint64)
    system = _System(
        sums, np.zeros(1 + edges + room), *(np.zeros(k, np.int64) for k in (edges, room))
    )
    basis = _Basis(*(np.zeros(k, np.uint64) for k in ((1 + edges, words), words, words, 1024)))
    rows, steps = _fill(system, basis, support, teeth, depot_edge)
    system, weight = system._replace(sums=sums[:rows]), np.empty(rows)
    steps += _eliminate(system, (-system.weight).argsort(kind="stable"), weight)
    chosen = np.empty(_MOST_CUTS, np.int64)
    count, more = _choose(system, weight.argsort(kind="stable"), weight, 1 - 2 * _VIOLATION, chosen)
    parts = np.empty((rows + 1) * (n + 1) + 3 * edges, np.int64)
    found = [
        parts[: _write_parts(system, support, teeth.member, row, parts)].tolist()
        for row in chosen[:count].tolist()
    ]
    return found, _CALL + _A_STEP * (steps + more + count * len(parts) // 4)


@helper
def _flip(sums: np.ndarray, row: int, index: int) -> None:
    sums[row, index >> 6] ^= bit(index)


@helper
def _has(sums: np.ndarray, row: int, index: int) -> bool:
    return sums[row, index >> 6] & bit(index) != 0


@helper
def _add(sums: np.ndarray, row: int, other: int) -> None:
    for word in range(sums.shape[1]):
        sums[row, word] ^= sums[other, word]


@kernel
def _fill(
    system: _System, basis: _Basis, support: Support, teeth: Teeth, depot_edge: int
) -> tuple[int, int]:
    """Write the degree equations, and the teeth that add something. Return the rows and steps."""
    sums, edges, n = system.sums, len(support.values), teeth.member.shape[1]
    for edge in range(edges):
        tail, head, value = support.tails[edge], support.heads[edge], support.values[edge]
        upper = 1 if tail else depot_edge
        system.upper[edge], distance = upper * (2 * value > upper), min(value, upper - value)
        system.weight[1 + edge] = max(distance, 0.0) + _EDGE * (2 * value > upper)
        if distance > SOME:
            basis.fractional[(1 + edge) >> 6] |= bit(1 + edge)
        for node in (tail, head):
            if node:
                _flip(sums, node, 1 + edge)
                sums[node, 0] ^= np.uint64(system.upper[edge] & 1)
    basis.fractional[0] |= ONE
    for node in range(1, n):
        _flip(sums, node, 1 + edges + node)
        _reduce(basis, sums[node], True)
    rows, repeats = n, 0
    for tooth in range(len(teeth.need)):
        member, right = teeth.member[tooth], int(teeth.need[tooth])
        for node in range(n):
            right += member[node]
        for word in range(len(basis.pivots)):
            sums[rows, word] = 0
        for edge in range(edges):
            within = member[np.uint64(support.tails[edge])] & member[np.uint64(support.heads[edge])]
            sums[rows, (1 + edge) >> 6] |= bit(1 + edge) * np.uint64(within)
            right += system.upper[edge] * within
        sums[rows, 0] |= np.uint64(right & 1)
        key = _reduce(basis, sums[rows], teeth.slack[tooth] < 100 * SOME)
        cell = mixed(key) >> np.uint64(54)
        repeats += key == ONE
        if key and (basis.seen[cell] != key or (key == ONE and repeats <= _REPEATS)):
            _flip(sums, rows, 1 + edges + rows)
            basis.seen[cell], system.tooth[rows] = key, tooth
            system.weight[1 + edges + rows] = teeth.weight[tooth]
            rows += 1
            if rows == len(sums):
                break
    return rows, len(teeth.need) * (n + 4 * edges)


@helper
def _reduce(basis: _Basis, row: np.ndarray, tight: bool) -> np.uint64:
    """Return a hash of the row's remainder by the basis: 0 for none, and 1 for an odd side alone.

    A tight row with any other remainder joins the basis.
    """
    vectors, words = basis.vectors, len(basis.pivots)
    for word in range(words):
        vectors[0, word] = row[word] & basis.fractional[word]
    lowest, key = 0, np.uint64(0)
    for word in range(words):
        while vectors[0, word] & basis.pivots[word]:
            _add(vectors, 0, 64 * word + lowest_bit(vectors[0, word] & basis.pivots[word]))
        left = vectors[0, word] if word else vectors[0, 0] & ~ONE
        lowest = lowest if lowest or not left else 64 * word + lowest_bit(left)
        key = mixed(key ^ left)
    if tight and lowest:
        _add(vectors, lowest, 0)
        basis.pivots[lowest >> 6] |= bit(lowest)
    return key ^ (vectors[0, 0] & ONE)


@helper
def _weight(system: _System, one: int, other: int, most: float) -> float:
    """Return the weight of two sums together. It stops counting at `most`."""
    total = 0.0
    for word in range(system.sums.shape[1]):
        bits = system.sums[one, word] ^ (system.sums[other, word] if other >= 0 else np.uint64(0))
        while bits and total < most:
            total += system.weight[64 * word + lowest_bit(bits)]
            bits &= bits - ONE
    return total


@kernel
def _eliminate(system: _System, heaviest: np.ndarray, weight: np.ndarray) -> int:
    """Leave each heavy bit in one sum only, and write the sums' weights. Return the steps."""
    sums, pivots, steps = system.sums, 0, 0
    for index in heaviest:
        pivot = pivots
        while pivot < len(sums) and not _has(sums, pivot, index):
            pivot += 1
        if pivot == len(sums) or not system.weight[index]:
            continue
        if pivot > pivots:
            _add(sums, pivots, pivot)
        for row in range(len(sums)):
            if row != pivots and _has(sums, row, index):
                _add(sums, row, pivots)
                steps += sums.shape[1]
        pivots, steps = pivots + 1, steps + 3 * len(sums)
    for row in range(len(sums)):
        weight[row] = _weight(system, row, -1, 9.0)
    return steps


@kernel
def _choose(
    system: _System, lightest: np.ndarray, weight: np.ndarray, most: float, chosen: np.ndarray
) -> tuple[int, int]:
    """Lighten odd sums by adding even ones, and choose distinct ones that weigh less than `most`.

    Return their number, and the steps.
    """
    sums, steps, count, tries = system.sums, 0, 0, 0
    for row in lightest:
        if not _has(sums, row, _ODD):
            continue
        for other in lightest:
            if weight[other] < 2 * weight[row] and not _has(sums, other, _ODD):
                both, steps = _weight(system, row, other, weight[row]), steps + 50
                if both < weight[row] - SOME:
                    _add(sums, row, other)
                    weight[row] = both
        fresh = weight[row] < most
        for earlier in chosen[:count]:
            fresh &= _weight(system, row, earlier, _DISTINCT) >= _DISTINCT
        chosen[count], count, tries = row, count + fresh, tries + 1
        if tries == _IMPROVED or count == len(chosen):
            break
    return count, steps


@kernel
def _write_parts(
    system: _System, support: Support, member: np.ndarray, row: int, parts: np.ndarray
) -> int:
    """Write a sum's handle and teeth, each as its size and its nodes, and return their length."""
    sums, edges, n, at = system.sums, len(support.values), member.shape[1], 1
    for node in range(1, n):
        parts[at], at = node, at + _has(sums, row, 1 + edges + node)
    parts[0] = at - 1
    for added in range(n, len(sums)):
        if _has(sums, row, 1 + edges + added):
            first, at = at, at + 1
            for node in range(1, n):
                parts[at], at = node, at + member[system.tooth[added], node]
            parts[first] = at - first - 1
    for edge in range(edges):
        if system.upper[edge] and _has(sums, row, 1 + edge):
            parts[at], parts[at + 1], parts[at + 2] = 2, support.tails[edge], support.heads[edge]
            at += 3
    return at
