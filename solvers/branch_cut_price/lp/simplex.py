"""A linear program on our own revised simplex method.

The search solves thousands of programs of a few hundred rows that differ in a few letters or
cuts. A dense inverse follows such changes, where HiGHS factorises anew for each.
"""

import math
from copy import copy
from typing import Self

import numpy as np

from ...core.compiled import kernel
from .interface import Basis, Lp, LpFailure, Solution
from .inverse import (
    COST,
    DUAL,
    FIELDS,
    LINES,
    LOWER,
    NORM,
    RATE,
    REDUCED,
    UPPER,
    VALUE,
    WAY,
    Program,
)
from .pivots import (
    CHECK,
    GO_ON,
    INFEASIBLE,
    INSTALL,
    LINES_PASSED,
    OPTIMAL,
    STEPS,
    optimise,
    reprice,
)

# Work: for a number of the inverse that is read or changed, and in each step for an entry of the
# columns and for a variable.
_CELL, _ENTRY, _VARIABLE = 2.2e-10, 9e-10, 1.2e-8
_SLICE = 0.2  # work, after which a solve pauses
_STEPS_UNCHECKED = 40  # before the inverse is tested for drift
_STEPS_A_ROW = 60  # after which a solve is given up
_MOST_SETBACKS = 3  # in one solve, each followed by a new inverse
_SIFTED_FROM = 30_000  # entries: a larger program is first solved on some of its columns,
_SIFTINGS = 2  # this often
_SIFTED = 1.3  # for each row, the columns that are kept though they would not enter now
_MOST_SIFTED = 0.75  # of all the variables: with more kept, it saves too little
_NO_ROWS = np.zeros((0, 0))


class Simplex(Lp):
    def __init__(self, tolerance: float) -> None:
        self._tolerance = tolerance
        columns = np.zeros(1, np.int32), np.zeros(0, np.uint32), np.zeros(0)
        basis = np.zeros(0, np.int64), np.zeros((0, 0)), np.zeros((len(LINES), 0))
        self._p = Program(*columns, np.zeros((len(FIELDS), 0)), *basis)
        self._installing = False  # the basis is that of the variables with a RATE
        self._unchecked = self._steps = self._setbacks = 0

    def add_columns(self, cost: np.ndarray, upper: np.ndarray, entries: np.ndarray) -> None:
        p, new = self._p, np.zeros((len(FIELDS), len(cost)))
        new[COST], new[UPPER], new[WAY] = cost, upper, 1
        none = np.zeros(len(cost) + 1, np.int32), p.row, p.entry
        start, index, entry = _columns(*none, np.arange(len(cost)), p.basic[:0], 0, entries)
        self._p = p._replace(
            start=np.concatenate((p.start[:-1], start + p.start[-1])),
            row=np.concatenate((p.row, index)),
            entry=np.concatenate((p.entry, entry)),
            variables=np.concatenate((p.variables, new), axis=1),
        )

    def add_rows(self, lower: np.ndarray, upper: np.ndarray, entries: np.ndarray) -> None:
        p, rows, more = self._p, len(self._p.basic), len(lower)
        new, v = np.zeros((len(FIELDS), more)), p.variables
        new[LOWER], new[UPPER], new[RATE] = lower, upper, 1
        new[VALUE] = entries @ v[VALUE, rows:]
        inverse = np.zeros((rows + more, rows + more))
        _border(p.inverse, p.basic, entries, inverse)
        self._p = Program(
            *_columns(*p[:3], np.arange(len(p.start) - 1), np.arange(rows), rows, entries),
            np.concatenate((v[:, :rows], new, v[:, rows:]), axis=1),
            np.concatenate((p.basic + more * (p.basic >= rows), np.arange(rows, rows + more))),
            inverse,
            np.concatenate((p.lines, np.zeros((len(LINES), more))), axis=1),
        )

    def keep(self, columns: np.ndarray, rows: np.ndarray) -> None:
        p, kept, (basic_columns, basic_rows) = (
            self._p,
            np.concatenate((rows, columns)),
            self.basis(),
        )
        places, size = kept[p.basic], int(rows.sum())
        idle = (rows | basic_rows).all() and not (basic_columns & ~columns).any()
        if not idle or self._installing:
            self.start_from(basic_columns, basic_rows)
            basic, inverse = np.arange(size), np.empty((size, size))
        else:
            basic = (np.cumsum(kept) - 1)[p.basic[places]]
            inverse = p.inverse if rows.all() else p.inverse[rows].compress(places, 1)
        renamed = np.where(rows, np.cumsum(rows) - 1, -1)
        left = _columns(*p[:3], np.flatnonzero(columns), renamed, 0, _NO_ROWS)
        variables, lines = p.variables.compress(kept, 1), p.lines.compress(rows, 1)
        self._p = Program(*left, variables, basic, inverse, lines)

    def limit(self, columns: np.ndarray, upper: float) -> None:
        v, chosen = self._p.variables, len(self._p.basic) + columns
        resting = chosen[~self.basis()[0][columns]]
        high = v[WAY, resting] < 0
        v[UPPER, chosen], v[VALUE, resting] = upper, upper * high
        v[WAY, resting] = (1 - 2.0 * high) * bool(upper)

    def set_costs(self, columns: np.ndarray, costs: np.ndarray) -> None:
        self._p.variables[COST, len(self._p.basic) + columns] = costs

    def basis(self) -> Basis:
        p = self._p
        flags = (p.variables[RATE] != 0) & self._installing
        flags[p.basic[: 0 if self._installing else None]] = True
        return flags[len(p.basic) :], flags[: len(p.basic)]

    def start_from(self, columns: np.ndarray, rows: np.ndarray) -> None:
        self._p.variables[RATE], self._installing = np.concatenate((rows, columns)), True

    def solve(self) -> tuple[Solution | None, float]:
        p, rows, tally = self._p, len(self._p.basic), np.zeros(2, np.int64)
        checking = self._unchecked > _STEPS_UNCHECKED
        first = INSTALL if self._installing else CHECK if checking else GO_ON
        most = max(int(_SLICE / _work(p, 1, 2 * rows)), rows)
        work, self._unchecked = 0.0, self._unchecked * (first == GO_ON)
        for _ in range(_SIFTINGS if first != INSTALL and len(p.entry) > _SIFTED_FROM else 0):
            work, first = work + self._sift(first, most, tally), GO_ON
        sifted = int(tally[STEPS])
        status = optimise(p, first, most, self._tolerance, True, tally)
        steps, self._installing = int(tally[STEPS]), False
        self._unchecked += steps
        self._steps += steps
        work += _work(p, steps - sifted + 2, int(tally[LINES_PASSED]))
        value = self._value(p)
        if status == OPTIMAL and math.isfinite(value) and np.isfinite(p.lines[DUAL]).all():
            self._steps = self._setbacks = 0
            return Solution(value, p.variables[VALUE, rows:].copy(), p.lines[DUAL].copy()), work
        if steps < most:
            self._setbacks += 1
            self.start_from(*self.basis())
        if self._setbacks > _MOST_SETBACKS or self._steps > _STEPS_A_ROW * (rows + 10):
            raise LpFailure("the simplex method did not reach an optimum")
        return None, work

    def _sift(self, first: int, most: int, tally: np.ndarray) -> float:
        """Optimise over the columns that are likeliest to enter, which makes each step cheaper.

        The first column stays too: it is the one that keeps a program feasible.
        """
        p, rows, before = self._p, len(self._p.basic), int(tally[STEPS])
        reprice(p)
        v = p.variables
        distance = v[WAY] * v[REDUCED] + np.where(v[WAY] == 0, math.inf, 0)
        distance[: rows + 1] = distance[p.basic] = distance[v[VALUE] != 0] = -math.inf
        wanted = np.count_nonzero(distance < 0) + int(_SIFTED * rows)
        if wanted > _MOST_SIFTED * len(distance):
            return 0.0
        kept = ~(distance > np.partition(distance, wanted)[wanted])  # all, if it has broken down
        columns = _columns(*p[:3], np.flatnonzero(kept[rows:]), np.arange(rows), 0, _NO_ROWS)
        basic = (np.cumsum(kept) - 1)[p.basic]
        part = Program(*columns, v.compress(kept, 1), basic, p.inverse, p.lines)
        optimise(part, first, most, self._tolerance, True, tally)
        v[NORM] *= tally[STEPS] == before
        v[:, kept], p.basic[:] = part.variables, np.flatnonzero(kept)[basic]
        return _work(p, 4, 0) + _work(part, int(tally[STEPS]) - before, 0)

    def probe(self, row: int, lower: float, upper: float, steps: int) -> tuple[float, float]:
        p, tally = self._own_state(), np.zeros(2, np.int64)
        p.variables[LOWER, row], p.variables[UPPER, row] = lower, upper
        status = optimise(p, GO_ON, steps, self._tolerance, False, tally)
        work = _work(p, int(tally[STEPS]), int(tally[LINES_PASSED]) + 3 * len(p.basic))
        return math.inf if status == INFEASIBLE else self._value(p), work

    def copy(self) -> Self:
        twin = copy(self)
        twin._p = self._own_state()
        return twin

    def _own_state(self) -> Program:
        return Program(*self._p[:3], *(part.copy() for part in self._p[3:]))

    def _value(self, p: Program) -> float:
        return float((p.variables[COST] * p.variables[VALUE]).sum())


def warm_up_sifting() -> None:
    reprice(Simplex(1.0)._p)


def _work(p: Program, steps: int, lines: int) -> float:
    a_step = _ENTRY * len(p.entry) + _VARIABLE * p.variables.shape[1]
    return steps * a_step + _CELL * lines * len(p.basic)


def _columns(
    start: np.ndarray,
    index: np.ndarray,
    entry: np.ndarray,
    chosen: np.ndarray,
    renamed: np.ndarray,
    first_new: int,
    below: np.ndarray,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The chosen columns, with their rows renamed or dropped (−1), and the rows `below` added."""
    room = (len(entry) if len(renamed) else 0) + np.count_nonzero(below) + 1
    new = np.zeros(len(chosen) + 1, np.int32), np.empty(room, np.uint32), np.empty(room)
    size = _copy_columns(start, index, entry, chosen, renamed, first_new, below, *new)
    return new[0], new[1][:size], new[2][:size]


@kernel
def _copy_columns(
    start: np.ndarray,
    index: np.ndarray,
    entry: np.ndarray,
    chosen: np.ndarray,
    renamed: np.ndarray,
    first_new: int,
    below: np.ndarray,
    new_start: np.ndarray,
    new_index: np.ndarray,
    new_entry: np.ndarray,
) -> int:
    size = 0
    for place, column in enumerate(chosen):
        for at in range(start[column], start[column + 1]):
            new_index[size], new_entry[size] = renamed[index[at]], entry[at]
            size += renamed[index[at]] >= 0
        for row in range(len(below)):
            new_index[size], new_entry[size] = first_new + row, below[row, column]
            size += below[row, column] != 0
        new_start[place + 1] = size
    return size


@kernel
def _border(old: np.ndarray, basic: np.ndarray, entries: np.ndarray, new: np.ndarray) -> None:
    """The inverse once these rows are added, with their slacks basic."""
    rows = len(old)
    for row in range(rows):
        for place in range(rows):
            new[row, place] = old[row, place]
    for more in range(len(entries)):
        new[rows + more, rows + more] = -1.0
        for place in range(rows):
            entry = entries[more, basic[place] - rows] if basic[place] >= rows else 0.0
            for row in range(rows if entry else 0):
                new[row, rows + more] += entry * old[row, place]
