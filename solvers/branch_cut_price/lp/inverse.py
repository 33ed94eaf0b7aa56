"""The inverse of a basis, kept as a dense matrix and a few rank-one updates.

The matrix is the transposed inverse: it has a row for each row of the program, and a column for
each basis position. Three things keep a pivot cheap.

- Updates wait until there are enough to apply in one pass over the matrix. A probe never applies
  its updates, so it needs no copy of the matrix.
- The products that only steer steepest-edge pricing use a copy in single precision.
- A row whose slack is basic is a negative unit vector, and no product reads it.
"""

from typing import NamedTuple

import numpy as np

from ...core.compiled import helper, subroutine
from ..model.bits import unsigned
from .columns import Columns
from .dense import add_multiples, add_outer_products, clear, convert, dot, dot_rows, sparse_dot

# The counts of an inverse: its waiting updates, its full rows, and the rows that products have
# passed over, where a row in double precision counts twice.
UPDATES, FULL, ROWS_PASSED = range(COUNTS := 3)
_ROUND_OFF = 1e-13  # A smaller entry of a row of the inverse is taken to be zero.


class Inverse(NamedTuple):
    """The transposed inverse is  matrix + leftᵀ × right,  summed over the waiting updates."""

    matrix: np.ndarray
    single: np.ndarray  # This is `matrix` in single precision.
    left: np.ndarray  # It is indexed by update and row.
    right: np.ndarray  # It is indexed by update and position.
    unit: np.ndarray  # This is the position at which a row has its −1, or −1 for a full row.
    full: np.ndarray  # This lists the full rows.
    counts: np.ndarray
    listed: np.ndarray  # The rest is scratch space.
    factors: np.ndarray
    rounded: np.ndarray


@subroutine
def set_unit_row(
    matrix: np.ndarray, single: np.ndarray, row: int, position: int, width: int
) -> None:
    clear(matrix[row, :width])
    clear(single[row, :width])
    matrix[row, position] = single[row, position] = -1.0


@subroutine
def list_full_rows(inverse: Inverse, basic: np.ndarray) -> None:
    """Find the unit rows and the full rows. No update may be waiting."""
    unit, count = inverse.unit, 0
    for row in range(len(unit)):
        unit[row] = -1
    for position in range(len(unit)):
        if basic[position] < len(unit):
            unit[basic[position]] = position
    for row in range(len(unit)):
        inverse.full[count] = row
        count += unit[row] < 0
    inverse.counts[FULL] = count


@helper
def _list_entry(inverse: Inverse, row: int, entry: float, count: int) -> int:
    inverse.listed[unsigned(count)], inverse.factors[unsigned(count)] = row, entry
    return count + (entry != 0)


@subroutine
def solve(inverse: Inverse, given: np.ndarray, result: np.ndarray, roughly: bool) -> None:
    """Write B⁻¹ × given to `result`. This is known as FTRAN."""
    count = 0
    for row in inverse.full[: inverse.counts[FULL]]:
        count = _list_entry(inverse, row, given[unsigned(row)], count)
    _combine_listed(inverse, count, result, roughly)
    for row, position in enumerate(inverse.unit):
        result[unsigned(max(position, 0))] -= given[row] * (position >= 0)


@subroutine
def solve_column(
    inverse: Inverse, columns: Columns, variable: int, result: np.ndarray, roughly: bool
) -> None:
    """Write B⁻¹ times a variable's column to `result`."""
    terms, count = columns.term[columns.start[variable] : columns.start[variable + 1]], 0
    for term in terms:
        row = columns.row[term]
        count = _list_entry(inverse, row, columns.entry[term] * (inverse.unit[row] < 0), count)
    _combine_listed(inverse, count, result, roughly)
    for term in terms:
        position = inverse.unit[columns.row[term]]
        result[unsigned(max(position, 0))] -= columns.entry[term] * (position >= 0)
    drop_round_off(result)


@subroutine
def _combine_listed(inverse: Inverse, count: int, result: np.ndarray, roughly: bool) -> None:
    """Write the sum of the listed full rows, each times its factor, to `result`."""
    listed, factors, updates, terms = inverse.listed, inverse.factors, inverse.counts[UPDATES], 0
    if roughly:
        clear(inverse.rounded)
        add_multiples(inverse.rounded, inverse.single, listed, factors, count)
        convert(result, inverse.rounded, len(result))
    else:
        clear(result)
        add_multiples(result, inverse.matrix, listed, factors, count)
    for update in range(updates):
        factor = sparse_dot(inverse.left[update], listed, factors, count)
        terms = _list_entry(inverse, update, factor, count + terms) - count
    add_multiples(result, inverse.right, listed[count:], factors[count:], terms)
    inverse.counts[ROWS_PASSED] += (2 - roughly) * count + 2 * terms + 8


@subroutine
def solve_transposed(
    inverse: Inverse, given: np.ndarray, result: np.ndarray, roughly: bool
) -> None:
    """Write B⁻ᵀ × given to `result`. This is known as BTRAN."""
    full, updates = inverse.counts[FULL], inverse.counts[UPDATES]
    for row, position in enumerate(inverse.unit):
        result[row] = -given[unsigned(max(position, 0))]
    if roughly:
        convert(inverse.rounded, given, len(given))
        dot_rows(result, inverse.single, inverse.full, full, inverse.rounded)
    else:
        dot_rows(result, inverse.matrix, inverse.full, full, given)
    for update in range(updates):
        inverse.listed[update], inverse.factors[update] = update, dot(given, inverse.right[update])
    add_multiples(result, inverse.left, inverse.listed, inverse.factors, updates)
    inverse.counts[ROWS_PASSED] += (2 - roughly) * full + 4 * updates + 8


@subroutine
def add_row(
    inverse: Inverse, basic: np.ndarray, position: int, times: float, to: np.ndarray
) -> None:
    """Add a multiple of the row of B⁻¹ for one basis position to a vector."""
    count, leaving = 0, basic[position]
    matrix = inverse.matrix
    for row in inverse.full[: inverse.counts[FULL]]:
        to[unsigned(row)] += times * matrix[unsigned(row), unsigned(position)]
    if leaving < len(inverse.unit) and inverse.unit[leaving] >= 0:
        to[leaving] -= times
    for update in range(inverse.counts[UPDATES]):
        inverse.listed[count] = update
        inverse.factors[count] = times * inverse.right[update, position]
        count += inverse.factors[count] != 0
    add_multiples(to, inverse.left, inverse.listed, inverse.factors, count)
    drop_round_off(to)
    inverse.counts[ROWS_PASSED] += 2 * count + 32


@subroutine
def drop_round_off(vector: np.ndarray) -> None:
    for at in range(len(vector)):
        vector[at] *= abs(vector[at]) > _ROUND_OFF


@subroutine
def row_norms(inverse: Inverse, norms: np.ndarray) -> None:
    """Write the squared norm of each row of B⁻¹. No update may be waiting."""
    sums = inverse.rounded
    clear(sums)
    for row, position in enumerate(inverse.unit):
        if position >= 0:
            sums[position] += 1
            continue
        entries = inverse.single[row]
        for at in range(len(sums)):
            sums[at] += entries[at] * entries[at]
    convert(norms, sums, len(sums))
    inverse.counts[ROWS_PASSED] += 2 * inverse.counts[FULL]


@subroutine
def update(
    inverse: Inverse, position: int, leaving: int, row: np.ndarray, column: np.ndarray
) -> None:
    """Record a pivot, given the position's row of B⁻¹ and B⁻¹ times the entering column."""
    counts, factor = inverse.counts, -1 / column[position]
    left, right = inverse.left[counts[UPDATES]], inverse.right[counts[UPDATES]]
    for at in range(len(left)):
        left[at] = factor * row[at]
    convert(right, column, len(right))
    right[position] -= 1
    counts[UPDATES] += 1
    if leaving < len(inverse.unit) and inverse.unit[leaving] >= 0:
        inverse.unit[leaving], inverse.full[counts[FULL]] = -1, leaving
        counts[FULL] += 1


@subroutine
def apply_updates(inverse: Inverse, basic: np.ndarray) -> None:
    """Add the waiting updates to the matrix."""
    counts, unit, changed, count = inverse.counts, inverse.unit, inverse.full, 0
    left, width = inverse.left[: counts[UPDATES]], inverse.left.shape[1]
    for position in range(len(unit)):
        if basic[position] < len(unit) and unit[basic[position]] < 0:
            set_unit_row(inverse.matrix, inverse.single, basic[position], position, width)
            unit[basic[position]] = position
    for row in range(len(unit)):
        for term in range(len(left) if unit[row] < 0 else 0):
            if left[term, row]:
                changed[count], count = row, count + 1
                break
    matrices, scratch = (inverse.matrix, inverse.single), (inverse.listed, inverse.factors)
    added = add_outer_products(*matrices, changed, count, left, inverse.right, *scratch)
    counts[ROWS_PASSED] += added + 4 * count
    counts[UPDATES] = 0
    list_full_rows(inverse, basic)
