"""The arrays of a linear program, and the kernels that add and drop its rows and columns.

Row i reads  Σ entry × column − sᵢ = 0,  and its bounds are those of the slack sᵢ. Slacks and
columns are both *variables*, and the slacks come first. Each basis position holds one variable.
"""

from typing import NamedTuple

import numpy as np

from ...core.compiled import kernel
from ..model.bits import unsigned
from .columns import Columns
from .dense import convert, padded
from .inverse import set_unit_row

# The fields of a variable. NORM is its steepest-edge weight, or 0 while that is unknown. Only a
# slack has a DUAL, which is that of its row, and a CENTRE, which is that of the dual's box.
COST, LOWER, UPPER, VALUE, NORM, DUAL, CENTRE = FIELDS = range(7)


class Program(NamedTuple):
    columns: Columns
    variables: np.ndarray  # It is indexed by field and variable.
    basic: np.ndarray  # This is the variable at each basis position.
    matrix: np.ndarray  # These two are as in `Inverse`, with room for more rows.
    single: np.ndarray


@kernel
def extend_inverse(
    matrix: np.ndarray, single: np.ndarray, basic: np.ndarray, entries: np.ndarray
) -> None:
    """Extend the inverse in place for new rows with these entries, whose slacks are basic."""
    rows, more = len(basic), len(entries)
    width, size = padded(rows + more), 0
    ends = np.empty(more, np.int64)
    positions, factors = np.empty(more * rows, np.int64), np.empty(more * rows)
    for new in range(more):
        for position, variable in enumerate(basic):
            if variable >= rows:
                positions[size], factors[size] = position, entries[new, variable - rows]
                size += factors[size] != 0
        ends[new] = size
        set_unit_row(matrix, single, rows + new, rows + new, width)
    for row in range(rows):
        old, begin = matrix[row], 0
        for new in range(width - rows):
            product, end = 0.0, ends[min(new, more - 1)] if more else 0
            for at in range(unsigned(begin), unsigned(end)):
                product += factors[at] * old[unsigned(positions[at])]
            old[rows + new] = single[row, rows + new] = product
            begin = end


@kernel
def copy_inverse(
    old: np.ndarray, rows: np.ndarray, positions: np.ndarray, matrix: np.ndarray, single: np.ndarray
) -> None:
    """Copy some rows and positions of an inverse. Both lists ascend, so it may be done in place."""
    width = padded(len(rows))
    for new, row in enumerate(rows):
        target, source = matrix[new], old[row]
        for at, position in enumerate(positions):
            target[at] = source[unsigned(position)]
        for at in range(len(rows), width):
            target[at] = 0.0
        convert(single[new], target, width)
