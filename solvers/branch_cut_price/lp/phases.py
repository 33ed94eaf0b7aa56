"""The kernel that solves a program, by running the dual and the primal simplex method in turn.

Each method works on a perturbed copy of what it must keep feasible, and the other method repairs
what that leaves behind. Values and duals are computed afresh between phases. A large program is
*sifted*: a phase prices only the columns with the lowest reduced costs.
"""

import math

import numpy as np

from ...core.compiled import kernel, subroutine
from . import costs
from . import inverse as inv
from . import ratio_test as ratio
from .columns import VECTORS, add_column, length, price, price_terms
from .dense import clear, dot, padded
from .inverse import ROWS_PASSED, UPDATES, Inverse
from .pivots import (
    CELLS,
    DELAYED,
    DRIFTED,
    ENTRIES,
    FEASIBLE,
    GIVEN,
    INFEASIBLE,
    MEMBERS,
    OBJECTIVE,
    OPTIMAL,
    RESULT,
    ROW,
    SCRATCH,
    SLACK,
    UNFINISHED,
    Options,
    State,
    iterate,
    read_row,
    set_priced,
)
from .program import DUAL, LOWER, NORM, UPPER, VALUE, Program
from .ratio_test import RATE, WEIGHT, Pieces, Side
from .simd import LANES, lane

_VALUE_PERTURBATION, _COST_PERTURBATION = 1e-6, 1e-4  # These suit costs that sum to about 10⁴.
_ROUNDS = 6  # Each round of the two methods has a hundredth of the last one's perturbation.
_SIFTED_PHASES = 8  # The later phases of a call price all columns.
# For each row, a sifted phase prices so many columns beyond those that could enter at its start.
_PRIMAL_SPARE, _DUAL_SPARE = 0.6, 1.5
_LENGTHS = 48  # Columns are sorted into so many classes by their length.
_SMALLEST_INSTALLED = 1e-6  # A column with no larger pivot is left out of a starting basis.
_EXACT = 1e-11  # Values need no refinement if the rows are off by less than this.
_MOST_DRIFT = 1e-8  # An accurate inverse leaves at most this share of what the rows were off.


@kernel
def optimise(p: Program, wanted: np.ndarray, options: Options, tally: np.ndarray) -> int:
    """Solve a program. Unless `wanted` is empty, start from the variables that it flags."""
    rows, variables = len(p.basic), p.variables.shape[1]
    width, delayed = padded(rows), options.steps if options.probing else DELAYED
    listed, members = width + 4 * delayed + LANES, width + variables + _LENGTHS
    inverse = Inverse(
        p.matrix,
        p.single,
        np.empty((delayed, width)),
        np.empty((delayed, width)),
        np.empty(rows, np.int64),
        np.empty(rows, np.int64),
        np.zeros(inv.COUNTS, np.int64),
        np.empty(listed, np.int64),
        np.empty(listed),
        np.empty(width, np.float32),
    )
    basic = Side(np.empty(width + LANES, np.int64), np.zeros((ratio.FIELDS, width + LANES)))
    nonbasic = Side(np.empty(variables + 1, np.int64), np.empty((ratio.FIELDS, variables + 1)))
    pieces = Pieces(
        np.empty((variables, costs.ENTRIES)),
        np.empty(variables, np.int64),
        np.empty(members, np.int64),
        np.empty(3 * members, np.int64),
        np.empty(3 * members),
    )
    scratch, priced = np.zeros((SCRATCH, width)), np.zeros((width, VECTORS))
    term_prices = np.empty((len(p.columns.row), VECTORS))
    s = State(p.columns, inverse, basic, nonbasic, pieces, scratch, priced, term_prices, tally)
    for position in range(rows):
        basic.variable[position] = p.basic[position]
    status = _run_phases(s, p.variables, np.empty(variables), wanted, options)
    for position in range(0 if options.probing else rows):
        p.basic[position] = basic.variable[position]
    tally[CELLS] = inverse.counts[ROWS_PASSED] * width
    return status


@subroutine
def _run_phases(s: State, v: np.ndarray, prices: np.ndarray, wanted: np.ndarray, o: Options) -> int:
    """`prices` is space for each variable's column times the duals."""
    rows, table, piece = len(s.inverse.unit), s.pieces.table, s.pieces.piece
    if len(wanted):
        _install(s, v, wanted)
    inv.list_full_rows(s.inverse, s.basic.variable)
    costs.fill_table(table, v, rows, o.boxes)
    costs.find_pieces(table, v, s.basic.variable[:rows], piece)
    status, primal, rounds, sifting = OPTIMAL, False, 0, o.sifting
    for phase in range(_SIFTED_PHASES + 4 * _ROUNDS):
        _compute_prices(s, v, prices, o.tolerance)
        if len(wanted) and not phase:
            costs.move_to_cheapest(table, piece, prices, o.tolerance)
        improving = costs.count_improving(table, piece, prices, o.tolerance)
        # The primal method keeps its perturbed values while it goes on with other columns.
        resuming = primal and sifting and improving > 0 and status == OPTIMAL
        if not resuming:
            rounds += primal
            if not _compute_values(s, v) and o.checking:
                return DRIFTED
            s.tally[OBJECTIVE], s.tally[SLACK] = costs.objective(v, rows, o.boxes)
            primal = ratio.steepest(s.basic.fields, rows, FEASIBLE, 1.0) < 0
        # In the last round the negative reduced costs can only be round-off.
        if primal and (o.probing or not improving or rounds >= _ROUNDS):
            return OPTIMAL
        if status == UNFINISHED:
            break
        sifting &= phase < _SIFTED_PHASES
        spare = int(rows * (_PRIMAL_SPARE if primal else _DUAL_SPARE)) if sifting else len(piece)
        size = _sift(s, v, prices, o.tolerance, improving + spare)
        perturbation = 0.01**rounds * (_VALUE_PERTURBATION if primal else _COST_PERTURBATION)
        if not primal:
            inv.row_norms(s.inverse, s.basic.fields[WEIGHT])
        if not resuming:
            ratio.perturb(s.basic if primal else s.nonbasic, rows if primal else size, perturbation)
        status = iterate(s, size, primal, perturbation, o)
        if o.probing:
            return status
        inv.apply_updates(s.inverse, s.basic.variable)
        clear(v[NORM])
        for at in range(size if primal else 0):
            v[NORM, s.nonbasic.variable[at]] = s.nonbasic.fields[WEIGHT, at]
        if status == INFEASIBLE and not sifting:
            return status
        sifting &= status != INFEASIBLE
    return UNFINISHED


@subroutine
def _compute_prices(s: State, v: np.ndarray, prices: np.ndarray, tolerance: float) -> None:
    """Refine the duals until they fit the basic slopes, and price the nonbasic columns."""
    rows, table, piece = len(s.inverse.unit), s.pieces.table, s.pieces.piece
    residual, change, dual = s.scratch[GIVEN], s.scratch[RESULT], v[DUAL, :rows]
    for attempt in range(4):
        for variable in s.basic.variable[:rows]:
            if variable < rows:
                dual[variable] = 0.0 - table[variable, piece[variable]]
        set_priced(s.priced, 0, dual)
        price_terms(s.columns, s.priced, s.term_prices)
        largest = 0.0
        for position, variable in enumerate(s.basic.variable[:rows]):
            earned = lane(price(s.columns, variable, s.term_prices), 0)
            residual[position] = table[variable, piece[variable]] - earned
            largest = max(largest, abs(residual[position]))
        if largest < tolerance / 100 or attempt == 3:
            break
        inv.solve_transposed(s.inverse, residual, change, False)
        for row in range(rows):
            dual[row] += change[row]
    for variable in range(len(piece)):
        if piece[variable] & 1:
            prices[variable] = lane(price(s.columns, variable, s.term_prices), 0)
    s.tally[ENTRIES] += 2 * len(s.columns.term)
    s.tally[MEMBERS] += 3 * len(piece)


@subroutine
def _compute_values(s: State, v: np.ndarray) -> bool:
    """Refine the basic values until they fit the rows. Return whether the inverse was accurate."""
    rows, table, piece = len(s.inverse.unit), s.pieces.table, s.pieces.piece
    residual, change, value = s.scratch[GIVEN], s.scratch[RESULT], v[VALUE]
    for variable in range(len(piece)):
        if piece[variable] & 1:
            value[variable] = table[variable, piece[variable]]
    accurate, last = True, math.inf
    for attempt in range(3):
        clear(residual)
        for variable in range(len(piece)):
            if value[variable]:
                add_column(s.columns, variable, value[variable], residual)
        size = math.sqrt(dot(residual, residual))
        if size < _EXACT or attempt == 2:
            break
        accurate, last = size < _MOST_DRIFT * max(last, 1.0), size
        inv.solve(s.inverse, residual, change, False)
        for position in range(rows):
            value[s.basic.variable[position]] -= change[position]
    for position in range(rows):
        ratio.set_rooms(s.basic, position, s.pieces, value[s.basic.variable[position]])
    return accurate


@subroutine
def _sift(s: State, v: np.ndarray, prices: np.ndarray, tolerance: float, wanted: int) -> int:
    """Fill the nonbasic side with the variables to price, and return their number.

    They are the slacks, the first column, which keeps the program feasible, and about as many
    other columns as `wanted`, by their reduced costs. Fixed variables are left out.
    """
    side, table, piece, size = s.nonbasic, s.pieces.table, s.pieces.piece, 0
    chosen, distance = s.pieces.candidates, s.pieces.change
    for variable in range(len(piece)):
        if piece[variable] & 1 and not costs.is_fixed(table, variable):
            always = variable <= len(s.inverse.unit)
            distance[size] = 0.0 if always else costs.room(table, piece, prices, variable)
            chosen[size], size, wanted = variable, size + 1, wanted + always
    low, high = tolerance, 1e12 if wanted < size else math.inf
    for _ in range(12 if wanted < size else 0):
        middle, count = math.sqrt(low * high), 0
        for at in range(size):
            count += distance[at] <= middle
        low, high = (middle, high) if count < wanted else (low, middle)
    # The processor predicts where each column ends if they are sorted by length.
    ends, kept = s.pieces.passed[:_LENGTHS], 0
    clear(ends)
    for at in range(size):
        if distance[at] <= high:
            chosen[kept], kept = chosen[at], kept + 1
            ends[min(length(s.columns, chosen[at]) // 4, _LENGTHS - 1)] += 1
    for at in range(1, _LENGTHS):
        ends[at] += ends[at - 1]
    for variable in chosen[:kept]:
        kind = min(length(s.columns, variable) // 4, _LENGTHS - 1)
        ends[kind] = at = ends[kind] - 1
        side.variable[at], side.fields[WEIGHT, at] = variable, v[NORM, variable]
        ratio.set_rooms(side, at, s.pieces, prices[variable])
    return kept


@subroutine
def _install(s: State, v: np.ndarray, wanted: np.ndarray) -> None:
    """Invert the basis of the wanted variables, as far as they make one."""
    inverse, basic, column = s.inverse, s.basic.variable, s.basic.fields[RATE, : len(s.priced)]
    rows = len(inverse.unit)
    for row in range(rows):
        inv.set_unit_row(inverse.matrix, inverse.single, row, row, len(column))
        basic[row] = row
        wanted[row] |= v[LOWER, row] == -math.inf and v[UPPER, row] == math.inf
    inv.list_full_rows(inverse, basic)
    for variable in range(rows, len(wanted)):
        if wanted[variable]:
            inv.solve_column(inverse, s.columns, variable, column, False)
            position, largest = -1, _SMALLEST_INSTALLED
            for at in range(rows):
                if abs(column[at]) > largest and not wanted[basic[at]]:
                    position, largest = at, abs(column[at])
            if position >= 0:
                read_row(s, position)
                inv.update(inverse, position, basic[position], s.scratch[ROW], column)
                basic[position] = variable
            s.tally[MEMBERS] += rows
        if inverse.counts[UPDATES] >= (DELAYED if variable + 1 < len(wanted) else 1):
            inv.apply_updates(inverse, basic)
    clear(v[NORM])
