"""The inverse of a basis, kept as a dense matrix, and the values and prices that follow from it.

Row i of a program reads  Σ entry × column − sᵢ = 0,  and its bounds are those of the slack sᵢ.
Variables are numbered slacks first. Each *place* of the basis holds one.
"""

from typing import NamedTuple

import numpy as np

from ...core.compiled import helper, loose_helper
from ..model.bits import signed, unsigned

# What is kept of each variable. WAY is the direction in which a nonbasic one can move, if any.
# NORM is its steepest-edge weight, or 0 while that is unknown. RATE is its entry in the pivot row.
COST, LOWER, UPPER, VALUE, REDUCED, WAY, NORM, RATE = FIELDS = range(8)
# Lines with a number for each row or place.
COLUMN, ROW, PRODUCT, WEIGHT, DUAL = LINES = range(5)

_NOTHING = 1e-13  # an entry of the inverse below this is round-off
_SMALLEST_INSTALLED = 1e-6  # pivot
_MOST_DRIFT = 1e-8  # of the inverse, before it is made anew


class Program(NamedTuple):
    start: np.ndarray  # the columns, as in `Ragged`
    row: np.ndarray
    entry: np.ndarray
    variables: np.ndarray  # by field, then variable
    basic: np.ndarray  # the variable in each place
    inverse: np.ndarray  # by row, then place
    lines: np.ndarray


@loose_helper
def dot(one: np.ndarray, other: np.ndarray) -> float:
    total = 0.0
    for at in range(len(one)):
        total += one[at] * other[at]
    return total


@loose_helper
def add(target: np.ndarray, factor: float, source: np.ndarray) -> None:
    for at in range(len(target)):
        target[at] += factor * source[at]


@helper
def clear(line: np.ndarray) -> None:
    for at in range(len(line)):
        line[at] = 0.0


@loose_helper
def times_column(p: Program, line: np.ndarray, variable: int) -> float:
    column = variable - len(p.basic)
    if column < 0:
        return -line[variable]
    total = 0.0
    for at in range(unsigned(p.start[column]), unsigned(p.start[column + 1])):
        total += line[p.row[at]] * p.entry[at]
    return total


@helper
def _add_column(p: Program, line: np.ndarray, factor: float, variable: int) -> None:
    column = variable - len(p.basic)
    if column < 0:
        line[variable] -= factor
        return
    for at in range(p.start[column], p.start[column + 1]):
        line[p.row[at]] += factor * p.entry[at]


@helper
def solve_column(p: Program, variable: int) -> float:
    """Write to COLUMN how fast each basic variable falls as this one rises. Gives its norm."""
    line, column = p.lines[COLUMN], variable - len(p.basic)
    clear(line)
    first, last = (0, 1) if column < 0 else (p.start[column], p.start[column + 1])
    for at in range(first, last):
        row, entry = (variable, -1.0) if column < 0 else (signed(p.row[at]), p.entry[at])
        add(line, entry, p.inverse[row])
    return 1 + dot(line, line)


@helper
def read_row(p: Program, place: int) -> None:
    """Write to ROW the inverse's row for a place."""
    for row in range(len(p.basic)):
        entry = p.inverse[row, place]
        p.lines[ROW, row] = entry if abs(entry) > _NOTHING else 0.0


@helper
def exchange(p: Program, place: int, variable: int) -> int:
    """Put a variable in a place, given its COLUMN and that place's ROW. Counts the rows changed."""
    column, changed = p.lines[COLUMN], 0
    pivot = column[place]
    for row in range(len(p.basic)):
        factor = p.lines[ROW, row] / pivot
        if factor:
            add(p.inverse[row], -factor, column)
            changed += 1
        p.inverse[row, place] = factor
    p.basic[place] = variable
    return changed


@helper
def _times_inverse(p: Program, line: np.ndarray, result: np.ndarray) -> None:
    clear(result)
    for row in range(len(line)):
        if line[row]:
            add(result, line[row], p.inverse[row])


@helper
def refresh_values(p: Program) -> None:
    """Correct the basic values by what the rows are off."""
    value, off, change = p.variables[VALUE], p.lines[ROW], p.lines[COLUMN]
    clear(off)
    for variable in range(len(value)):
        if value[variable]:
            _add_column(p, off, value[variable], variable)
    _times_inverse(p, off, change)
    for place in range(len(change)):
        value[p.basic[place]] -= change[place]


@helper
def refresh_prices(p: Program) -> None:
    """Correct the duals twice by what the basic reduced costs are off, and work out the rest."""
    cost, dual, off = p.variables[COST], p.lines[DUAL], p.lines[COLUMN]
    for _ in range(2):
        for place in range(len(off)):
            off[place] = cost[p.basic[place]] - times_column(p, dual, p.basic[place])
        for row in range(len(off)):
            dual[row] += dot(p.inverse[row], off)
    for variable in p.basic:
        if variable < len(dual):
            dual[variable] = 0.0
    for variable in range(len(cost)):
        p.variables[REDUCED, variable] = cost[variable] - times_column(p, dual, variable)


@helper
def has_drifted(p: Program) -> bool:
    """Whether the basis times its inverse is no longer the identity, on one test vector."""
    test, image = p.lines[ROW], p.lines[COLUMN]
    for row in range(len(test)):
        test[row] = 1.0
    _times_inverse(p, test, image)
    for place in range(len(image)):
        _add_column(p, test, -image[place], p.basic[place])
    return not dot(test, test) < _MOST_DRIFT**2


@helper
def install(p: Program) -> int:
    """Invert the basis of the variables whose RATE is set, as far as they make one."""
    wanted, rows, changed = p.variables[RATE], len(p.basic), 0
    for row in range(rows):
        clear(p.inverse[row])
        p.inverse[row, row], p.basic[row] = -1.0, row
    for variable in range(rows, len(wanted)):
        if wanted[variable]:
            solve_column(p, variable)
            place, largest = -1, _SMALLEST_INSTALLED
            for one in range(rows):
                if not wanted[p.basic[one]] and abs(p.lines[COLUMN, one]) > largest:
                    place, largest = one, abs(p.lines[COLUMN, one])
            if place >= 0:
                read_row(p, place)
                changed += exchange(p, place, variable)
    clear(p.lines[DUAL])
    clear(p.variables[NORM])
    return changed


@helper
def rest_at_bounds(p: Program, tolerance: float) -> None:
    """Put each nonbasic variable at the bound that its reduced cost favours."""
    v = p.variables
    for one in range(v.shape[1]):
        lower, upper = v[LOWER, one], v[UPPER, one]
        high = lower == -np.inf or (v[REDUCED, one] < -tolerance and upper < np.inf)
        v[VALUE, one] = upper if high else lower
        v[WAY, one] = 0.0 if lower == upper else -1.0 if high else 1.0
    for one in p.basic:
        v[VALUE, one] = v[WAY, one] = 0.0
