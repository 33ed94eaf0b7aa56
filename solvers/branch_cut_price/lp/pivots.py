"""The steps of the primal and the dual simplex method, both with steepest-edge pricing.

The two methods share one loop. The primal method picks a nonbasic variable, solves for its column,
runs the ratio test on the basic variables, and then prices the pivot row. The dual method picks a
basic variable, and does the same in the opposite order.
"""

from typing import NamedTuple

import numpy as np

from ...core.compiled import subroutine
from ..model.bits import signed, unsigned
from . import inverse as inv
from . import ratio_test as ratio
from .columns import Columns, add_column, length, price, price_terms
from .dense import clear, dot
from .inverse import UPDATES, Inverse
from .ratio_test import DOWN, PRODUCT, RATE, SHIFT, UP, WEIGHT, Pieces, Side
from .simd import lane, prefetch

OPTIMAL, INFEASIBLE, UNFINISHED, DRIFTED = range(4)
# A call reports its steps, the entries of columns that it read, the members of the two sides that
# it passed over, the cells of the inverse that it read, the objective, and the box's slack.
STEPS, ENTRIES, MEMBERS, CELLS, OBJECTIVE, SLACK = range(TALLY := 6)
# These are the scratch vectors, each with a number for every row or position.
ROW, GIVEN, RESULT = range(SCRATCH := 3)

FEASIBLE = 1e-8  # A value may pass its bound by this much.
DELAYED = 16  # So many updates of the inverse are applied together.
_GUESS = 0.3  # An unknown weight counts as this share of the recent entering variables' weights.
_LEAST_ROW_NORM = 1e-6


class Options(NamedTuple):
    steps: int  # No more than these are taken.
    tolerance: float  # A reduced cost may be negative by this much.
    boxes: np.ndarray  # These are the width and the slack limit of each box.
    sifting: bool
    probing: bool  # A probe runs only the dual method, and changes only `Program.variables`.
    checking: bool  # The call ends with DRIFTED if the inverse has become inexact.


class State(NamedTuple):
    columns: Columns
    inverse: Inverse
    basic: Side
    nonbasic: Side
    pieces: Pieces
    scratch: np.ndarray
    priced: np.ndarray  # These are the vectors that columns are multiplied by,
    term_prices: np.ndarray  # and their products with each term.
    tally: np.ndarray


@subroutine
def iterate(s: State, size: int, primal: bool, perturbation: float, o: Options) -> int:
    """Run one method on the basic variables and on the first `size` nonbasic ones."""
    rows, row, column = len(s.inverse.unit), s.scratch[ROW], s.basic.fields[RATE, : len(s.priced)]
    own, other = (s.nonbasic, s.basic) if primal else (s.basic, s.nonbasic)
    own_size, other_size, sign = (size, rows, -1) if primal else (rows, size, 1)
    flat = o.tolerance if primal else FEASIBLE
    limits = flat, FEASIBLE if primal else o.tolerance + perturbation / 100, perturbation / 1000
    guess = 1.0
    while s.tally[STEPS] < o.steps:
        picked = ratio.steepest(own.fields, own_size, flat, guess)
        if picked < 0:
            return OPTIMAL
        up, down, variable = own.fields[UP, picked], own.fields[DOWN, picked], own.variable[picked]
        if primal:
            unknown = not own.fields[WEIGHT, picked]
            inv.solve_column(s.inverse, s.columns, variable, column, unknown)
            own.fields[WEIGHT, picked] = norm = 1 + dot(column, column)
            if unknown:
                continue
            guess += (_GUESS * norm - guess) / (1 if guess == 1 else 5)
        else:
            read_row(s, picked)
            norm = dot(row, row)
            _price_nonbasic(s, size)
        way = 1 if up < down else -1
        blocking, passed, slope, improvement = ratio.ratio_test(
            other, other_size, s.pieces, variable, way, way * sign, -min(up, down), limits
        )
        if blocking < 0:
            s.pieces.piece[variable] -= way
            return INFEASIBLE
        pivoting = blocking < other_size
        if primal:
            _finish_primal_step(s, size, blocking if pivoting else -1, passed)
        else:
            _finish_dual_step(s, other.variable[blocking] if pivoting else -1, passed)
        if passed:
            ratio.shift(own.fields, own_size, SHIFT, sign)
        if pivoting:
            ratio.reweigh(own.fields, own_size, picked, norm, 1.0 if primal else _LEAST_ROW_NORM)
        ratio.swap(
            own,
            own_size if pivoting else 0,
            picked,
            other,
            blocking,
            s.pieces,
            way * sign,
            sign,
            slope,
        )
        if pivoting:
            position, leaving = (blocking, picked) if primal else (picked, blocking)
            ratio.hold_if_fixed(s.nonbasic, leaving, s.pieces)
            inv.update(s.inverse, position, s.nonbasic.variable[leaving], row, column)
        if s.inverse.counts[UPDATES] == DELAYED and not o.probing:
            inv.apply_updates(s.inverse, s.basic.variable)
        s.tally[STEPS] += 1
        s.tally[MEMBERS] += rows + size
        s.tally[OBJECTIVE] += sign * improvement
    return UNFINISHED


@subroutine
def read_row(s: State, position: int) -> None:
    """Write a position's row of the inverse to ROW, and make it the first priced vector."""
    clear(s.scratch[ROW])
    inv.add_row(s.inverse, s.basic.variable, position, 1.0, s.scratch[ROW])
    set_priced(s.priced, 0, s.scratch[ROW])


@subroutine
def set_priced(priced: np.ndarray, which: int, vector: np.ndarray) -> None:
    for row in range(len(vector)):
        priced[row, which] = vector[row]


@subroutine
def _price_nonbasic(s: State, size: int) -> None:
    """Write the products of the nonbasic columns with three vectors to RATE, PRODUCT and SHIFT."""
    f, variables, entries = s.nonbasic.fields, s.nonbasic.variable, 2 * len(s.term_prices)
    price_terms(s.columns, s.priced, s.term_prices)
    for at in range(size):
        soon = signed(s.columns.start[unsigned(variables[unsigned(min(at + 8, size - 1))])])
        for line in range(3):
            prefetch(s.columns.term, soon + 16 * line)
        found = price(s.columns, variables[at], s.term_prices)
        f[RATE, at], f[PRODUCT, at], f[SHIFT, at] = lane(found, 0), lane(found, 1), lane(found, 2)
        entries += length(s.columns, variables[at])
    s.tally[ENTRIES] += entries


@subroutine
def _finish_primal_step(s: State, size: int, position: int, passed: int) -> None:
    """Price the pivot row, if there is one, and the change of the duals by breakpoints passed."""
    result, pieces = s.scratch[RESULT], s.pieces
    if passed:
        clear(result)
        for at in range(passed):
            inv.add_row(s.inverse, s.basic.variable, pieces.passed[at], pieces.change[at], result)
        set_priced(s.priced, 2, result)
    if position >= 0:
        read_row(s, position)
        inv.solve_transposed(s.inverse, s.basic.fields[RATE, : len(result)], result, True)
        set_priced(s.priced, 1, result)
    if passed or position >= 0:
        _price_nonbasic(s, size)


@subroutine
def _finish_dual_step(s: State, entering: int, passed: int) -> None:
    """Solve for the entering column, if there is one, and for the variables that were flipped."""
    given, pieces, f = s.scratch[GIVEN], s.pieces, s.basic.fields
    if passed:
        clear(given)
        for at in range(passed):
            add_column(s.columns, s.nonbasic.variable[pieces.passed[at]], pieces.change[at], given)
        inv.solve(s.inverse, given, f[SHIFT, : len(given)], False)
    if entering >= 0:
        inv.solve_column(s.inverse, s.columns, entering, f[RATE, : len(given)], False)
        inv.solve(s.inverse, s.scratch[ROW], f[PRODUCT, : len(given)], True)
