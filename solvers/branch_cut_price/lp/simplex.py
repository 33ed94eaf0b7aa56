"""A linear program on our own revised simplex method.

The search solves thousands of programs of a few hundred rows that differ in a few columns or
cuts. A dense inverse follows such changes, where HiGHS factorises anew for each.
"""

import math
from copy import copy
from typing import Self

import numpy as np

from .columns import changed_columns, no_columns
from .interface import SHAPE, Basis, LpFailure, Solution, StabilisedLp
from .phases import optimise
from .pivots import (
    CELLS,
    DRIFTED,
    ENTRIES,
    INFEASIBLE,
    MEMBERS,
    OBJECTIVE,
    OPTIMAL,
    SLACK,
    STEPS,
    TALLY,
    Options,
)
from .program import (
    CENTRE,
    COST,
    DUAL,
    FIELDS,
    LOWER,
    UPPER,
    VALUE,
    Program,
    copy_inverse,
    extend_inverse,
)
from .simd import LANES

# This is the work of a call, and of each cell, entry and member that the kernel counts.
_CALL, _CELL, _ENTRY, _MEMBER = 2e-5, 8e-11, 6e-10, 7e-9
_SLICE = 0.2  # A solve pauses after about this much work.
_STEPS_UNCHECKED = 100  # A new inverse is trusted for so many steps.
_STEPS_A_ROW = 60  # A solve is given up after so many steps for each row,
_MOST_SETBACKS = 3  # or when it has needed more new inverses than this.
_SIFTED_FROM = 5_000  # A program with more entries is sifted.
_NO_ROWS, _NO_BASIS = np.zeros((0, 0)), np.zeros(0, np.bool_)


class Simplex(StabilisedLp):
    def __init__(self, tolerance: float) -> None:
        self._tolerance = tolerance
        variables, basic = np.zeros((len(FIELDS), 0)), np.zeros(0, np.int64)
        self._p = Program(no_columns(), variables, basic, _NO_ROWS, _NO_ROWS.astype(np.float32))
        self._wanted = _NO_BASIS  # If it is not empty, it flags the basis to be inverted next.
        self._age = self._steps = self._setbacks = 0

    def add_columns(self, cost: np.ndarray, upper: np.ndarray, entries: np.ndarray) -> None:
        p, new = self._p, np.zeros((len(FIELDS), len(cost)))
        new[COST], new[UPPER] = cost, upper
        sources = np.arange(p.variables.shape[1] + len(cost))
        sources[p.variables.shape[1] :] = -1
        columns = changed_columns(p.columns, sources, len(p.basic), np.ascontiguousarray(entries))
        self._p = Program(columns, np.concatenate((p.variables, new), axis=1), *p[2:])
        if len(self._wanted):
            self._wanted = np.concatenate((self._wanted, np.zeros(len(cost), np.bool_)))

    def add_rows(self, lower: np.ndarray, upper: np.ndarray, entries: np.ndarray) -> None:
        p, rows, more = self._p, len(self._p.basic), len(lower)
        new, v, entries = np.zeros((len(FIELDS), more)), p.variables, np.ascontiguousarray(entries)
        new[LOWER], new[UPPER], new[VALUE] = lower, upper, entries @ v[VALUE, rows:]
        matrices = p[3:] if rows + more <= len(p.matrix) else self._copied_inverse(rows + more)
        extend_inverse(*matrices, p.basic, entries)
        sources = np.arange(-more, v.shape[1])
        sources[:rows], sources[rows : rows + more] = np.arange(rows), -1
        self._p = Program(
            changed_columns(p.columns, sources, rows + more, entries),
            np.concatenate((v[:, :rows], new, v[:, rows:]), axis=1),
            np.concatenate((p.basic + more * (p.basic >= rows), np.arange(rows, rows + more))),
            *matrices,
        )
        if len(self._wanted):
            self._wanted = np.insert(self._wanted, rows, np.ones(more, np.bool_))

    def keep(self, columns: np.ndarray, rows: np.ndarray) -> None:
        p, kept = self._p, np.concatenate((rows, columns))
        sources, renamed, positions = kept.nonzero()[0], kept.cumsum() - 1, kept[p.basic]
        kept_rows, dropped = rows.nonzero()[0], p.basic[~positions]
        # The inverse follows if the basis loses the slacks of the dropped rows, and nothing else.
        follows = len(dropped) == len(rows) - len(kept_rows) and not (dropped >= len(rows)).any()
        if follows and not len(self._wanted):
            basic = renamed[p.basic[positions]]
            if len(dropped):
                copy_inverse(p.matrix, kept_rows, positions.nonzero()[0], p.matrix, p.single)
        else:
            basic, self._wanted = np.arange(len(kept_rows)), self._basic_flags()[kept]
        left = changed_columns(p.columns, sources, len(kept_rows), _NO_ROWS)
        self._p = Program(left, p.variables.take(sources, 1), basic, *p[3:])

    def limit(self, columns: np.ndarray, upper: float) -> None:
        self._p.variables[UPPER, len(self._p.basic) + columns] = upper

    def set_costs(self, columns: np.ndarray, costs: np.ndarray) -> None:
        self._p.variables[COST, len(self._p.basic) + columns] = costs

    @property
    def centre(self) -> np.ndarray:
        return self._p.variables[CENTRE, : len(self._p.basic)].copy()

    def move(self, centre: np.ndarray, width: float, slack_limit: float) -> None:
        self._p.variables[CENTRE, : len(self._p.basic)] = centre
        self.width, self.slack_limit = float(width), float(slack_limit)

    def basis(self) -> Basis:
        flags, rows = self._basic_flags(), len(self._p.basic)
        if self.slack_limit and not len(self._wanted):
            # A basic slack with a dual stands for a slack of the stabilisation.
            flags[:rows] &= self._p.variables[DUAL, :rows] == 0
        return flags[rows:], flags[:rows]

    def _basic_flags(self) -> np.ndarray:
        if len(self._wanted):
            return self._wanted.copy()
        flags = np.zeros(self._p.variables.shape[1], np.bool_)
        flags[self._p.basic] = True
        return flags

    def start_from(self, columns: np.ndarray, rows: np.ndarray) -> None:
        self._wanted = np.concatenate((rows, columns))

    def solve(self) -> tuple[Solution | None, float]:
        p, rows, tally = self._p, len(self._p.basic), np.zeros(TALLY)
        sparse = _ENTRY * len(p.columns.term) + _MEMBER * p.variables.shape[1]
        most = max(int(_SLICE / (2 * _CELL * rows**2 + sparse)), rows)
        self._age *= not len(self._wanted)
        status = optimise(p, self._wanted, self._options(most, probing=False), tally)
        steps, value, self._wanted = int(tally[STEPS]), float(tally[OBJECTIVE]), _NO_BASIS
        self._age += steps
        self._steps += steps
        duals = p.variables[DUAL, :rows].copy()
        if status == OPTIMAL and math.isfinite(value + duals.sum()):
            self._steps = self._setbacks = 0
            weights = p.variables[VALUE, rows:].copy()
            return Solution(value, weights, duals, float(tally[SLACK])), _work(tally)
        if steps < most:
            self._setbacks += status != DRIFTED
            self._wanted = self._basic_flags()
            if status != DRIFTED:
                p.variables[[VALUE, DUAL]] = 0.0
        if self._setbacks > _MOST_SETBACKS or self._steps > _STEPS_A_ROW * (rows + 10):
            raise LpFailure("the simplex method did not reach an optimum")
        return None, _work(tally)

    def probe(self, row: int, lower: float, upper: float, steps: int) -> tuple[float, float]:
        p, variables, tally = self._p, self._p.variables.copy(), np.zeros(TALLY)
        variables[LOWER, row], variables[UPPER, row] = lower, upper
        options = self._options(steps, probing=True)
        status = optimise(Program(p.columns, variables, *p[2:]), _NO_BASIS, options, tally)
        return math.inf if status == INFEASIBLE else float(tally[OBJECTIVE]), _work(tally)

    def copy(self) -> Self:
        twin, p = copy(self), self._p
        matrices = self._copied_inverse(len(p.basic))
        twin._p = Program(p.columns, p.variables.copy(), p.basic.copy(), *matrices)
        twin._wanted = self._wanted.copy()
        return twin

    def _options(self, steps: int, probing: bool) -> Options:
        sifting = len(self._p.columns.term) > _SIFTED_FROM and not probing
        checking = self._age > _STEPS_UNCHECKED and not probing
        boxes = SHAPE * [[self.width], [self.slack_limit]]
        return Options(steps, self._tolerance, boxes, sifting, probing, checking)

    def _copied_inverse(self, rows: int) -> tuple[np.ndarray, np.ndarray]:
        """Return a copy of the inverse in both precisions, with room for this many rows."""
        every, new = np.arange(len(self._p.basic)), _matrices(rows)
        copy_inverse(self._p.matrix, every, every, *new)
        return new


def _work(tally: np.ndarray) -> float:
    counts = tally.tolist()
    sparse = _ENTRY * counts[ENTRIES] + _MEMBER * counts[MEMBERS]
    return _CALL + _CELL * counts[CELLS] + sparse


def _matrices(rows: int) -> tuple[np.ndarray, np.ndarray]:
    """Return unfilled square matrices in both precisions, with room for more rows than these."""
    # With an odd number of cache lines in a row, the cells of a column fall in different sets.
    size = LANES * ((rows + rows // 8) // LANES + 4 | 1)
    return _aligned(size, np.float64), _aligned(size, np.float32)


def _aligned(size: int, kind: type) -> np.ndarray:
    """Return an unfilled square matrix that begins at a cache line."""
    cells: np.ndarray = np.empty(size * size + 16, kind)
    first = -cells.ctypes.data % 64 // cells.itemsize
    return cells[first : first + size * size].reshape(size, size)
