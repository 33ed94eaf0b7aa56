"""Builds a mixed-integer model from arrays, and solves it with HiGHS."""

import math
import threading
from typing import Any

import highspy
import numpy as np
from numpy.typing import ArrayLike

from ..core.declarations import Parameter, chosen
from ..problems import Problem
from ..protocol import Budget, Settings
from .objective import Objective
from .proof import Attempt, Record, require_small, within

Term = tuple[ArrayLike, ArrayLike, ArrayLike]  # rows, columns and coefficients, broadcast together

PARAMETERS = {
    "presolve": Parameter(True, "whether HiGHS simplifies the model first"),
    "heuristic_effort": Parameter(0.05, "the share of HiGHS's work that looks for plans", 0, 1),
}

_STATUS = highspy.HighsModelStatus
_NO_SOLUTION = (_STATUS.kInfeasible, _STATUS.kUnboundedOrInfeasible)  # every variable is bounded
_SOUND = (_STATUS.kOptimal, _STATUS.kTimeLimit, _STATUS.kInterrupt)


class Milp:
    """Minimises the cost of the `choices`: binary variables that spell the plan."""

    def __init__(self, problem: Problem, settings: Settings, costs: np.ndarray) -> None:
        self._problem, self._settings, self._costs = problem, settings, costs.ravel()
        self._options = chosen(PARAMETERS, settings.parameters)
        self._columns: list[tuple[np.ndarray, np.ndarray, bool]] = []
        self._rows: list[tuple[np.ndarray, np.ndarray]] = []
        self._entries: list[list[np.ndarray]] = []
        self._width = self._height = 0
        self.choices = self.columns(costs.shape, integer=True)

    def columns(
        self,
        shape: int | tuple[int, ...],
        lower: ArrayLike = 0,
        upper: ArrayLike = 1,
        integer: bool = False,
    ) -> np.ndarray:
        """Add variables, and return their indices in this shape."""
        first, self._width = self._width, self._width + int(np.prod(shape))
        require_small(self._width, self._problem)
        self._columns.append((_spread(lower, shape), _spread(upper, shape), integer))
        return np.arange(first, self._width).reshape(shape)

    def rows(self, count: int, lower: ArrayLike, upper: ArrayLike, *terms: Term) -> None:
        """Add `count` constraints. Terms number them from 0; an entry outside them is left out."""
        for term in terms:
            row, column, value = (part.ravel() for part in np.broadcast_arrays(*term))
            kept = (row >= 0) & (row < count) & (value != 0)
            self._entries.append([row[kept] + self._height, column[kept], value[kept]])
        self._rows.append((_spread(lower, count), _spread(upper, count)))
        self._height += count

    def exclude(self, chosen: np.ndarray) -> None:
        self.rows(1, 0, chosen.sum() - 1, (0, self.choices.ravel()[chosen], 1))

    def attempt(self, record: Record, budget: Budget) -> Attempt:
        if not self._costs.size:
            return Attempt(None, math.inf, True, 0)
        objective, stop = Objective.of(self._problem, self._costs, record.cost), threading.Event()
        heard = 0.0  # the last bound, in case HiGHS does not return in time

        def choices(solution: Any) -> np.ndarray:
            return np.array(solution)[: self._costs.size] > 0.5

        def polled(event: Any) -> None:
            nonlocal heard
            heard = event.data_out.mip_dual_bound
            record.announce(objective.bound(heard))
            event.interrupt(stop.is_set())

        def run() -> tuple[Any, Any]:
            # HiGHS keeps a scheduler for each calling thread, so ours is not that of other LPs.
            highs = self._load(objective.weights)
            highs.setOptionValue("time_limit", budget.remaining)
            highs.cbMipImprovingSolution += lambda e: record.offer(choices(e.data_out.mip_solution))
            highs.cbMipInterrupt += polled
            code = highs.run()
            highs.resetThreadScheduler(False)
            return highs, code

        if (returned := within(budget, run, stop.set)) is None:
            return Attempt(None, objective.bound(heard), False, 0)
        highs, code = returned
        status, info = highs.getModelStatus(), highs.getInfo()
        iterations = max(0, info.simplex_iteration_count)
        if code == highspy.HighsStatus.kError or status not in (*_NO_SOLUTION, *_SOUND):
            failure = f"HiGHS failed, with the status {highs.modelStatusToString(status)!r}"
            return Attempt(None, 0.0, False, iterations, failure=failure)
        if status in _NO_SOLUTION:
            return Attempt(None, math.inf, True, iterations)
        solved = info.primal_solution_status == highspy.kSolutionStatusFeasible
        best = choices(highs.getSolution().col_value) if solved else None
        bound, finished = objective.bound(info.mip_dual_bound), status == _STATUS.kOptimal
        return Attempt(best, bound, finished, iterations, objective.doubt(info.mip_dual_bound))

    def _load(self, costs: np.ndarray) -> Any:
        row, column, value = (np.concatenate(part) for part in zip(*self._entries, strict=True))
        cells, cell = np.unique(row * self._width + column, return_inverse=True)
        model = highspy.HighsLp()
        model.num_col_, model.num_row_ = self._width, self._height
        model.col_cost_ = np.pad(costs, (0, self._width - len(costs)))
        lower, upper, integer = zip(*self._columns, strict=True)
        model.col_lower_, model.col_upper_ = np.concatenate(lower), np.concatenate(upper)
        kinds = [highspy.HighsVarType(int(whole)) for whole in integer]
        model.integrality_ = [kind for kind, part in zip(kinds, lower, strict=True) for _ in part]
        model.row_lower_, model.row_upper_ = map(np.concatenate, zip(*self._rows, strict=True))
        matrix = model.a_matrix_
        matrix.format_ = highspy.MatrixFormat.kRowwise
        matrix.start_ = np.searchsorted(cells, np.arange(self._height + 1) * self._width)
        matrix.index_, matrix.value_ = cells % self._width, np.bincount(cell, value)
        highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("threads", self._settings.threads)
        highs.setOptionValue("random_seed", self._settings.seed % 2**31)
        highs.setOptionValue("presolve", "choose" if self._options["presolve"] else "off")
        highs.setOptionValue("mip_heuristic_effort", self._options["heuristic_effort"])
        highs.setOptionValue("mip_rel_gap", 0.0)
        highs.setOptionValue("mip_abs_gap", 0.0)
        if highs.passModel(model) == highspy.HighsStatus.kError:
            raise RuntimeError("HiGHS refused the model")
        return highs


def flow_unit(largest: float) -> float:
    """A divisor that keeps whole flows exact, and small enough for HiGHS's absolute tolerances."""
    return 2.0 ** max(0, math.frexp(largest)[1] - 10)


def _spread(values: ArrayLike, shape: int | tuple[int, ...]) -> np.ndarray:
    return np.broadcast_to(np.asarray(values, float), shape).ravel()
