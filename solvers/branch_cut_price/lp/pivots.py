"""The primal and dual simplex methods, both with steepest-edge pricing and Harris's ratio test.

Each method works on a perturbed copy of what it must keep feasible, and the other method repairs
what that leaves behind.
"""

import math

import numpy as np

from ...core.compiled import helper, kernel, loose_helper
from ..model.bits import unsigned
from .inverse import (
    COLUMN,
    LOWER,
    NORM,
    PRODUCT,
    RATE,
    REDUCED,
    ROW,
    UPPER,
    VALUE,
    WAY,
    WEIGHT,
    Program,
    add,
    clear,
    dot,
    exchange,
    has_drifted,
    install,
    read_row,
    refresh_prices,
    refresh_values,
    rest_at_bounds,
    solve_column,
    times_column,
)

OPTIMAL, INFEASIBLE, UNFINISHED = range(3)
# What a call does first: nothing, make sure of the inverse, or invert the variables with a RATE.
GO_ON, CHECK, INSTALL = range(3)
STEPS, LINES_PASSED = range(2)  # the cells of a tally

_FEASIBLE = 1e-8  # a value may pass its bound by this
_SMALLEST_PIVOT = 1e-7
_VALUE_NUDGE, _COST_NUDGE = 1e-6, 1e-4  # the perturbations, for costs that sum to about 10⁴
_ROUNDS = 6  # of one method and then the other, each with a hundredth of the perturbation


@kernel
def optimise(
    p: Program, first: int, most: int, tolerance: float, repair: bool, tally: np.ndarray
) -> int:
    """Take up to `most` steps. Unless asked to `repair`, only the dual method runs."""
    if first == CHECK and has_drifted(p):
        first = INSTALL
        clear(p.variables[RATE])
        for variable in p.basic:
            p.variables[RATE, variable] = 1.0
    if first == INSTALL:
        tally[LINES_PASSED] += install(p)
    nudge, stale = 1.0, repair
    for turn in range(2 * _ROUNDS + 1):
        if stale:
            refresh_prices(p)
            if first == INSTALL and not turn:
                rest_at_bounds(p, tolerance)
            refresh_values(p)
            tally[LINES_PASSED] += 4 * len(p.basic)
        before = tally[STEPS]
        if turn % 2:
            status, nudge = _primal(p, most, tolerance, nudge * _VALUE_NUDGE, tally), nudge / 100
        else:
            status = _dual(p, most, tolerance, nudge * _COST_NUDGE, tally)
        stale = tally[STEPS] > before
        if status != OPTIMAL or not repair or (turn and not stale):
            return status
    refresh_prices(p)
    return OPTIMAL  # feasible, and what reduced costs are left are round-off


@kernel
def reprice(p: Program) -> None:
    refresh_prices(p)


@helper
def _scatter(index: int) -> float:
    """A number from 1 to 2 that seems random."""
    return 1 + (index * 40503 & 1023) / 1024


@helper
def _dual(p: Program, most: int, tolerance: float, nudge: float, tally: np.ndarray) -> int:
    v, weight = p.variables, p.lines[WEIGHT]
    for place in range(len(weight)):
        weight[place] = 1.0
    if _leaving(p) < 0:
        return OPTIMAL
    _weigh_places(p)
    clear(v[NORM])
    for one in range(v.shape[1]):
        v[REDUCED, one] = v[WAY, one] * (abs(v[REDUCED, one]) + nudge * _scatter(one))
    while tally[STEPS] < most:
        place = _leaving(p)
        if place < 0:
            return OPTIMAL
        leaving = p.basic[place]
        way = 1.0 if v[VALUE, leaving] < v[LOWER, leaving] else -1.0
        read_row(p, place)
        for one in range(v.shape[1]):
            v[RATE, one] = times_column(p, p.lines[ROW], one) if v[WAY, one] else 0.0
        entering = _dual_ratio(v, way, tolerance + nudge / 100)
        if entering < 0:
            return INFEASIBLE
        v[REDUCED, entering] = v[WAY, entering] * max(
            v[WAY, entering] * v[REDUCED, entering], nudge / 1000
        )
        solve_column(p, entering)
        _reweigh_places(p, place)
        off = v[VALUE, leaving] - v[LOWER if way > 0 else UPPER, leaving]
        _move(p, entering, off / p.lines[COLUMN, place])
        tally[LINES_PASSED] += 2 * _pivot(p, place, entering, way)
        tally[STEPS] += 1
    return UNFINISHED


@helper
def _leaving(p: Program) -> int:
    """The place that is farthest out of its bounds for its weight, or −1."""
    v, place, worst = p.variables, -1, 0.0
    for one in range(len(p.basic)):
        variable = unsigned(p.basic[one])
        off = max(v[LOWER, variable] - v[VALUE, variable], v[VALUE, variable] - v[UPPER, variable])
        if off > _FEASIBLE and off * off > worst * p.lines[WEIGHT, one]:
            place, worst = one, off * off / p.lines[WEIGHT, one]
    return place


@loose_helper
def _weigh_places(p: Program) -> None:
    weight = p.lines[WEIGHT]
    clear(weight)
    for row in range(len(weight)):
        line = p.inverse[row]
        for place in range(len(weight)):
            weight[place] += line[place] * line[place]


@helper
def _reweigh_places(p: Program, place: int) -> None:
    row, column, product, weight = p.lines[ROW], p.lines[COLUMN], p.lines[PRODUCT], p.lines[WEIGHT]
    clear(product)
    for one in range(len(row)):
        if row[one]:
            add(product, row[one], p.inverse[one])
    own, inverse = dot(row, row), 1 / column[place]
    for one in range(len(row)):
        ratio = column[one] * inverse
        weight[one] = max(weight[one] + ratio * (ratio * own - 2 * product[one]), 1e-6)
    weight[place] = own * inverse * inverse


@helper
def _dual_ratio(v: np.ndarray, way: float, tolerance: float) -> int:
    """The variable with the largest pivot among those that nearly tie for entering, or −1."""
    limit = math.inf
    for one in range(v.shape[1]):
        rate = -way * v[WAY, one] * v[RATE, one]
        room = max(v[WAY, one] * v[REDUCED, one], 0.0) + tolerance
        if (rate > _SMALLEST_PIVOT) & (room < limit * rate):
            limit = room / rate
    entering, largest = -1, _SMALLEST_PIVOT
    for one in range(v.shape[1]):
        rate = -way * v[WAY, one] * v[RATE, one]
        if (rate > largest) & (v[WAY, one] * v[REDUCED, one] <= limit * rate):
            entering, largest = one, rate
    return entering


@helper
def _primal(p: Program, most: int, tolerance: float, nudge: float, tally: np.ndarray) -> int:
    v, nudged = p.variables, False
    while tally[STEPS] < most:
        entering = _steepest(p, tolerance, tally)
        if entering < 0:
            return OPTIMAL
        for one in p.basic[: 0 if nudged else len(p.basic)]:
            margin = min(nudge * _scatter(one), (v[UPPER, one] - v[LOWER, one]) / 2)
            v[VALUE, one] = min(max(v[VALUE, one], v[LOWER, one] + margin), v[UPPER, one] - margin)
        norm, way, nudged = solve_column(p, entering), v[WAY, entering], True
        place, length = _primal_ratio(p, way, v[UPPER, entering] - v[LOWER, entering])
        if length == math.inf:
            return UNFINISHED
        _move(p, entering, way * length)
        tally[STEPS] += 1
        if place < 0:
            v[WAY, entering] = -way
            continue
        read_row(p, place)
        _reweigh_variables(p, place, norm)
        falls = math.copysign(1.0, way * p.lines[COLUMN, place])
        tally[LINES_PASSED] += len(p.basic) + _pivot(p, place, entering, falls)
    return UNFINISHED


@helper
def _steepest(p: Program, tolerance: float, tally: np.ndarray) -> int:
    v, best, steepest = p.variables, -1, 0.0
    for one in range(v.shape[1]):
        gain = -v[WAY, one] * v[REDUCED, one]
        if (gain > tolerance) & (gain * gain > steepest * v[NORM, one]):
            if not v[NORM, one]:
                v[NORM, one] = solve_column(p, one)
                tally[LINES_PASSED] += len(p.entry) // len(p.start)
            if gain * gain > steepest * v[NORM, one]:
                best, steepest = one, gain * gain / v[NORM, one]
    return best


@helper
def _primal_ratio(p: Program, way: float, span: float) -> tuple[int, float]:
    """The place with the largest pivot among the near ties, or −1 for a move across `span`."""
    column, limit = p.lines[COLUMN], span
    for one in range(len(column)):
        if abs(column[one]) > _SMALLEST_PIVOT:
            limit = min(limit, (_room(p, one, way) + _FEASIBLE) / abs(column[one]))
    place, largest, length = -1, _SMALLEST_PIVOT, span
    for one in range(len(column) if limit < span else 0):
        rate = abs(column[one])
        if rate > largest and _room(p, one, way) <= limit * rate:
            place, largest, length = one, rate, _room(p, one, way) / rate
    return place, length


@helper
def _room(p: Program, place: int, way: float) -> float:
    v, one = p.variables, unsigned(p.basic[place])
    falls = way * p.lines[COLUMN, place] > 0
    return max(v[VALUE, one] - v[LOWER, one] if falls else v[UPPER, one] - v[VALUE, one], 0.0)


@loose_helper
def _reweigh_variables(p: Program, place: int, norm: float) -> None:
    """Write the pivot row to RATE, and update the norms as Goldfarb and Reid do."""
    v, row, product, rows = p.variables, p.lines[ROW], p.lines[PRODUCT], len(p.basic)
    for one in range(rows):
        product[one] = dot(p.inverse[one], p.lines[COLUMN])
    inverse = 1 / p.lines[COLUMN, place]
    for one in range(v.shape[1]):
        rate = shared = 0.0
        if v[WAY, one] and one < rows:
            rate, shared = -row[one], -product[one]
        elif v[WAY, one]:
            for at in range(unsigned(p.start[one - rows]), unsigned(p.start[one - rows + 1])):
                rate += row[p.row[at]] * p.entry[at]
                shared += product[p.row[at]] * p.entry[at]
        v[RATE, one], ratio = rate, rate * inverse
        if v[NORM, one]:
            v[NORM, one] = max(v[NORM, one] + ratio * (ratio * norm - 2 * shared), 1 + ratio**2)
    v[NORM, p.basic[place]] = norm * inverse * inverse


@helper
def _move(p: Program, variable: int, change: float) -> None:
    value = p.variables[VALUE]
    value[variable] += change
    for place in range(len(p.basic)):
        value[unsigned(p.basic[place])] -= change * p.lines[COLUMN, place]


@helper
def _pivot(p: Program, place: int, entering: int, way: float) -> int:
    """The place's variable leaves at its lower bound if `way` is positive, or else at its upper."""
    v, leaving = p.variables, p.basic[place]
    step = v[REDUCED, entering] / p.lines[COLUMN, place]
    add(v[REDUCED], -step, v[RATE])
    v[REDUCED, leaving], v[REDUCED, entering], v[WAY, entering] = -step, 0.0, 0.0
    v[VALUE, leaving] = v[LOWER if way > 0 else UPPER, leaving]
    v[WAY, leaving] = way if v[LOWER, leaving] < v[UPPER, leaving] else 0.0
    return exchange(p, place, entering)
