"""Products of dense matrices and vectors, in single or double precision.

The length of every vector is a multiple of `LANES`, and a matrix may be wider than that. Rows are
taken four at a time from a list, so a list of factors needs room for three more.
"""

import numpy as np

from ...core.compiled import helper, loose_helper, subroutine
from ..model.bits import unsigned
from .simd import LANES, fused, read, total, write, zeros


@helper
def padded(length: int) -> int:
    return (length + LANES - 1) // LANES * LANES


@subroutine
def clear(vector: np.ndarray) -> None:
    for at in range(len(vector)):
        vector[at] = 0


@subroutine
def convert(target: np.ndarray, source: np.ndarray, length: int) -> None:
    """Copy the start of a vector to another, which may have another precision."""
    for at in range(0, length, LANES):
        write(target, at, read(source, at))


@subroutine
def dot(one: np.ndarray, other: np.ndarray) -> float:
    sums = zeros(one)
    for at in range(0, len(one), LANES):
        sums = fused(read(one, at), read(other, at), sums)
    return total(sums)


@loose_helper
def sparse_dot(vector: np.ndarray, index: np.ndarray, entry: np.ndarray, count: int) -> float:
    product = 0.0
    for at in range(count):
        product += entry[at] * vector[unsigned(index[at])]
    return product


@helper
def _four_rows(matrix: np.ndarray, rows: np.ndarray, first: int, count: int) -> tuple[int, ...]:
    """Return the flat indices of four listed rows. Past the list's end, its last row repeats."""
    stride, last = matrix.shape[1], count - 1
    return (
        stride * rows[first],
        stride * rows[min(first + 1, last)],
        stride * rows[min(first + 2, last)],
        stride * rows[min(first + 3, last)],
    )


@subroutine
def add_multiples(
    target: np.ndarray, matrix: np.ndarray, rows: np.ndarray, factors: np.ndarray, count: int
) -> None:
    """Add the listed rows of a matrix to a vector, each times its factor."""
    factors[count] = factors[count + 1] = factors[count + 2] = 0.0
    for first in range(0, count, 4):
        a, b, c, d = _four_rows(matrix, rows, first, count)
        p, q, r, s = factors[first], factors[first + 1], factors[first + 2], factors[first + 3]
        for at in range(0, len(target), LANES):
            sums = fused(q, read(matrix, b + at), fused(p, read(matrix, a + at), read(target, at)))
            sums = fused(s, read(matrix, d + at), fused(r, read(matrix, c + at), sums))
            write(target, at, sums)


@subroutine
def dot_rows(
    target: np.ndarray, matrix: np.ndarray, rows: np.ndarray, count: int, vector: np.ndarray
) -> None:
    """Write the product of each listed row with a vector to that row's entry of `target`."""
    for first in range(0, count, 4):
        a, b, c, d = _four_rows(matrix, rows, first, count)
        p = q = r = s = zeros(matrix)
        for at in range(0, len(vector), LANES):
            part = read(vector, at)
            p, q = fused(part, read(matrix, a + at), p), fused(part, read(matrix, b + at), q)
            r, s = fused(part, read(matrix, c + at), r), fused(part, read(matrix, d + at), s)
        for at, found in enumerate((total(p), total(q), total(r), total(s))):
            target[rows[min(first + at, count - 1)]] = found


@subroutine
def add_outer_products(
    matrix: np.ndarray,
    single: np.ndarray,
    rows: np.ndarray,
    count: int,
    left: np.ndarray,
    right: np.ndarray,
    offsets: np.ndarray,
    factors: np.ndarray,
) -> int:
    """Add leftᵀ × right to the listed rows of a matrix, and round those rows into `single`.

    `offsets` and `factors` are scratch space. Return how many multiples of rows were added.
    """
    added, width, last = 0, right.shape[1], count - 1
    for first in range(0, count, 4):
        a, b, c, d = _four_rows(matrix, rows, first, count)
        terms = 0
        for term in range(len(left)):
            size = 0.0
            for at in range(4):
                factors[4 * terms + at] = factor = left[term, rows[min(first + at, last)]]
                size += abs(factor)
            offsets[terms] = term * width
            terms += size != 0
        for at in range(0, width, LANES):
            p, q = read(matrix, a + at), read(matrix, b + at)
            r, s = read(matrix, c + at), read(matrix, d + at)
            for term in range(terms):
                part = read(right, offsets[term] + at)
                p, q = fused(factors[4 * term], part, p), fused(factors[4 * term + 1], part, q)
                r, s = fused(factors[4 * term + 2], part, r), fused(factors[4 * term + 3], part, s)
            for row, sums in ((a, p), (b, q), (c, r), (d, s)):
                write(matrix, row + at, sums)
                write(single, row + at, sums)
        added += 4 * terms
    return added
