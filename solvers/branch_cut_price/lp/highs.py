"""A linear program on HiGHS: for large ones, and for any that our simplex method gives up on."""

import math
import threading

import highspy
import numpy as np

from .interface import Basis, Lp, LpFailure, Solution

_DUAL, _PRIMAL = 1, 4
_STATUS = (highspy.HighsBasisStatus.kLower, highspy.HighsBasisStatus.kBasic)
_OPTIONS = {
    "output_flag": False,
    "presolve": "off",
    "solver": "simplex",
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 1,
    "dual_feasibility_tolerance": 1e-8,
}
_SLICE = 0.25  # A solve pauses after this much work.
_ENTRY, _ROW = 2e-9, 1.5e-7  # This is the work of a step for each entry and each row.
_STEPS_TO_START = 30  # Setting up a run takes as long as this many steps.
_NO_ENTRY = 1e-9  # HiGHS drops smaller entries.


class HighsLp(Lp):
    def __init__(self) -> None:
        self._highs = highspy.Highs()
        for option, value in _OPTIONS.items():
            self._highs.setOptionValue(option, value)
        self._method = _DUAL
        # A probe changes the program, and may come from any thread.
        self._probing = threading.Lock()

    def add_columns(self, cost: np.ndarray, upper: np.ndarray, entries: np.ndarray) -> None:
        lower, packed = np.zeros(len(cost)), _compressed(entries.T)
        _check(self._highs.addCols(len(cost), cost, lower, upper, *packed))

    def add_rows(self, lower: np.ndarray, upper: np.ndarray, entries: np.ndarray) -> None:
        _check(self._highs.addRows(len(lower), lower, upper, *_compressed(entries)))
        self._method = _DUAL

    def keep(self, columns: np.ndarray, rows: np.ndarray) -> None:
        for flags, delete in ((columns, self._highs.deleteCols), (rows, self._highs.deleteRows)):
            if len(dropped := np.flatnonzero(~flags)):
                _check(delete(len(dropped), dropped.astype(np.int32)))

    def limit(self, columns: np.ndarray, upper: float) -> None:
        bounds = np.zeros(len(columns)), np.full(len(columns), upper)
        _check(self._highs.changeColsBounds(len(columns), columns.astype(np.int32), *bounds))
        self._method = _DUAL

    def set_costs(self, columns: np.ndarray, costs: np.ndarray) -> None:
        _check(self._highs.changeColsCost(len(costs), columns.astype(np.int32), costs))

    def basis(self) -> Basis:
        columns = np.zeros(self._highs.getNumCol(), np.bool_)
        rows = np.zeros(self._highs.getNumRow(), np.bool_)
        status, basic = self._highs.getBasicVariables()
        if status == highspy.HighsStatus.kOk:
            columns[basic[basic >= 0]] = True
            rows[-1 - basic[basic < 0]] = True
        return columns, rows

    def start_from(self, columns: np.ndarray, rows: np.ndarray) -> None:
        basis = highspy.HighsBasis()
        basis.col_status = [_STATUS[flag] for flag in columns.tolist()]
        basis.row_status = [_STATUS[flag] for flag in rows.tolist()]
        basis.alien = bool(columns.sum() + rows.sum() != len(rows))
        self._highs.setBasis(basis)
        self._method = _DUAL

    def solve(self) -> tuple[Solution | None, float]:
        highs = self._highs
        steps = max(int(_SLICE / self._a_step()), highs.getNumRow() // 2)
        for _ in range(2):
            status, work = self._run(self._method, steps)
            if status == highspy.HighsModelStatus.kIterationLimit:
                return None, work
            if status == highspy.HighsModelStatus.kOptimal:
                self._method = _PRIMAL  # It suits new columns. New rows set it back.
                found = highs.getSolution()
                weights, duals = np.array(found.col_value), np.array(found.row_dual)
                return Solution(highs.getObjectiveValue(), weights, duals), work
            highs.clearSolver()
            self._method = _DUAL
        raise LpFailure(f"HiGHS ended with: {highs.modelStatusToString(status)}")

    def probe(self, row: int, lower: float, upper: float, steps: int) -> tuple[float, float]:
        with self._probing:
            highs, basis = self._highs, self._highs.getBasis()
            highs.changeRowBounds(row, lower, upper)
            status, work = self._run(_DUAL, steps)
            infeasible = status == highspy.HighsModelStatus.kInfeasible
            value = math.inf if infeasible else highs.getObjectiveValue()
            highs.changeRowBounds(row, -math.inf, math.inf)
            highs.setBasis(basis)
        return value, work

    def _a_step(self) -> float:
        return _ENTRY * self._highs.getNumNz() + _ROW * self._highs.getNumRow()

    def _run(self, method: int, steps: int) -> tuple[highspy.HighsModelStatus, float]:
        highs = self._highs
        highs.setOptionValue("simplex_strategy", method)
        highs.setOptionValue("simplex_iteration_limit", steps)
        if highs.run() == highspy.HighsStatus.kError:
            return highspy.HighsModelStatus.kSolveError, 0.0
        taken = max(highs.getInfo().simplex_iteration_count, 0) + _STEPS_TO_START
        return highs.getModelStatus(), taken * self._a_step()


def _compressed(lines: np.ndarray) -> tuple[int, np.ndarray, np.ndarray, np.ndarray]:
    line, index = np.nonzero(np.abs(lines) > _NO_ENTRY)
    start = np.searchsorted(line, np.arange(len(lines))).astype(np.int32)
    return len(index), start, index.astype(np.int32), lines[line, index]


def _check(status: highspy.HighsStatus) -> None:
    if status == highspy.HighsStatus.kError:
        raise LpFailure("HiGHS refused a change to the model")
