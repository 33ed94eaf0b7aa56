"""The restricted master LP: the columns and rows that have been found so far."""

import math
from copy import copy
from itertools import compress
from typing import Self

import numpy as np

from ...core.compiled import kernel
from ..model.base import Model
from ..model.bits import mixed
from ..model.context import Context
from ..model.effort import Activity
from ..model.rows import Row
from ..model.sparse import Ragged, ragged
from ..model.specs import Spec
from .box_step import BoxStepLp
from .interface import Lp, LpFailure, Solution, StabilisedLp
from .row_matrix import Prices, RowMatrix
from .simplex import Simplex

_MOST_ENTRIES = 4_000_000  # in one dense piece of a large program
_SIZE = 13  # the program's costs are scaled so that a plan of interest costs about 2 to this power
_ARTIFICIAL = 1.5  # the artificial column's first cost, in such plans
_RAISE = 8  # its factor, when that proves too low
_DEAREST = 2.0**30  # scaled costs are cut down to this, so that none overflows
# The reduced cost that counts as none: a share of the least difference that matters, but no less
# than round-off and no more than is usual, both as shares of a plan's cost.
_NEGLIGIBLE, _FINEST, _COARSEST = 1e-3, 2e-15, 1e-10
# Work: for a change or a solve, for a number of the row matrix or the dense entries, and for a row.
_CALL, _NUMBER, _ROW = 4e-5, 1.2e-9, 1.5e-6


class Master:
    """Column 0 is artificial: it satisfies every row by itself, at a price above any plan's."""

    def __init__(
        self,
        model: Model,
        context: Context,
        specs: list[Spec],
        worst: float,
        capped: bool,
        stabilised: bool = False,
    ) -> None:
        """`worst` is the most that a plan of interest costs."""
        self.model, self._context, self._capped = model, context, capped
        self._stabilised, self.on_highs = stabilised, False
        worst = worst if worst > 0 else 1.0
        self._power = _SIZE - math.frexp(worst)[1]
        share = _NEGLIGIBLE * (context.best.resolution(worst) / worst)
        share = min(max(share, _FINEST), _COARSEST)
        self.tolerance = 2 * share * worst  # a column is worth adding below −this
        self._artificial_cost = _ARTIFICIAL * 2**_SIZE
        self.specs, self.columns = specs, ragged([])
        self._keys = np.zeros(0, np.uint64)
        self._matrix = RowMatrix(model, list(map(model.row, specs)))
        self._spend(self._matrix.size, len(specs))
        self._load(Simplex(share * 2 ** (_SIZE - 1)))

    def _spend(self, numbers: int, rows: int = 0) -> None:
        self._context.effort.spend(Activity.LP, _CALL + _NUMBER * numbers + _ROW * rows)

    def _load(self, lp: Lp) -> None:
        self.lp, rows = lp, self._matrix
        lp.add_rows(rows.lower, rows.upper, np.zeros((len(self.specs), 0)))
        lp.add_columns(
            np.array([self._artificial_cost]), np.array([math.inf]), _artificial_column(rows)
        )
        self._add_columns(self.columns)

    def _move_to_highs(self) -> None:
        from .highs import HighsLp

        old, self.on_highs = self.lp, True
        self._load(BoxStepLp(HighsLp()) if self._stabilised else HighsLp())
        self.lp.start_from(*old.basis())
        if isinstance(old, StabilisedLp) and isinstance(self.lp, BoxStepLp):
            self.lp.move(old.centre, old.width, old.slack_limit)

    def _add_columns(self, columns: Ragged) -> None:
        for piece in columns.pieces(max(1, _MOST_ENTRIES // len(self.specs))):
            upper = np.full(piece.size, math.inf)
            if self._capped:
                upper[:] = self.model.upper[piece.items]
            dearest = math.ldexp(_DEAREST, -self._power)
            cost = np.ldexp(np.minimum(piece.sums(self.model.cost), dearest), self._power)
            self.lp.add_columns(cost, upper, entries := self._matrix.entries(piece))
            self._spend(self._matrix.size + 3 * entries.size)

    def solve(self) -> Solution | None:
        """Return the optimum, or None after a slice of work: then call again."""
        if not self.on_highs and len(self.specs) > self._context.tuning.dense_rows:
            self._move_to_highs()
        try:
            found, work = self.lp.solve()
        except LpFailure:
            if self.on_highs:
                raise
            self._move_to_highs()
            return None
        self._context.effort.spend(Activity.LP, _CALL + work)
        if found is None:
            return None
        value = math.ldexp(found.value, -self._power)
        return found._replace(value=value, duals=np.ldexp(found.duals, -self._power))

    @property
    def box(self) -> tuple[np.ndarray, float, float]:
        """The centre, the width and the slacks' upper bound of the box-step stabilisation."""
        lp = self.lp
        assert isinstance(lp, StabilisedLp)
        return np.ldexp(lp.centre, -self._power), math.ldexp(lp.width, -self._power), lp.slack_limit

    def hold_duals(self, centre: np.ndarray, width: float, slack_limit: float) -> None:
        assert isinstance(self.lp, StabilisedLp)
        self.lp.move(np.ldexp(centre, self._power), math.ldexp(width, self._power), slack_limit)

    def probe(self, row: int, lower: float, upper: float, steps: int) -> float:
        value, work = self.lp.probe(row, lower, upper, steps)
        self._context.effort.spend(Activity.BRANCHING, _CALL + work)
        return math.ldexp(value, -self._power)

    def copy(self) -> Self | None:
        """Return a master in the same state, if that is cheap to make."""
        if (lp := self.lp.copy()) is None:
            return None
        twin = copy(self)
        twin.lp, twin._matrix = lp, self._matrix.copy()
        return twin

    def add_rows(self, specs: list[Spec], rows: list[Row] | None = None) -> None:
        new = RowMatrix(self.model, rows or list(map(self.model.row, specs)))
        entries = np.concatenate((_artificial_column(new), new.entries(self.columns)), axis=1)
        self.lp.add_rows(new.lower, new.upper, entries)
        self.specs = self.specs + specs
        self._matrix.extend(new)
        self._spend(new.size + 4 * entries.size + 3 * len(self.specs) ** 2, 10 * len(specs))

    def add_columns(self, columns: Ragged) -> int:
        """Add the columns that are new, and return their number."""
        if not columns.size:
            return 0
        keys = np.concatenate((self._keys, np.empty(columns.size, np.uint64)))
        fresh = np.empty(columns.size, np.int64)
        count = _new_keys(*columns, keys, len(self._keys), fresh)
        self._keys = keys[: len(self._keys) + count]
        if count < columns.size:
            columns = columns.take(fresh[:count])
        self._add_columns(columns)
        self.columns = self.columns.joined(columns)
        return count

    def keep_rows(self, keep: np.ndarray) -> None:
        if not keep.all():
            self.lp.keep(np.ones(1 + self.columns.size, np.bool_), keep)
            self.specs = list(compress(self.specs, keep.tolist()))
            self._matrix.keep(keep)
            self._spend(3 * len(keep) ** 2 + 10 * len(self.columns.items))

    def keep_columns(self, keep: np.ndarray) -> None:
        """Drop the columns that are not flagged. A basic one stays for now, fixed at zero."""
        if keep.all():
            return
        basic = self.lp.basis()[0][1:]
        self.lp.limit(1 + np.flatnonzero(basic & ~keep), 0.0)
        keep = keep | basic
        self.lp.keep(np.concatenate(([True], keep)), np.ones(len(self.specs), np.bool_))
        self.columns, self._keys = self.columns.take(np.flatnonzero(keep)), self._keys[keep]
        self._spend(20 * len(self.columns.items), 50)

    def raise_artificial_cost(self) -> None:
        self._artificial_cost *= _RAISE
        self.lp.set_costs(np.array([0]), np.array([self._artificial_cost]))

    def prices(self, duals: np.ndarray) -> Prices:
        self._spend(self._matrix.size)
        return self._matrix.prices(duals)

    def flow(self, solution: Solution) -> np.ndarray:
        """Return the value of each original variable."""
        flow = np.zeros(len(self.model.cost))
        _add_flow(
            *self.columns, solution.weights[1:], self.model.nodes * self.model.symmetric, flow
        )
        return flow


def _artificial_column(rows: RowMatrix) -> np.ndarray:
    """The column meets each row exactly, so that it limits the LP's value but no single dual."""
    bounds = np.where(np.isfinite(rows.lower), rows.lower, rows.upper)
    return np.where(np.isfinite(bounds), bounds, 0.0)[:, None]


@kernel
def _add_flow(
    start: np.ndarray, variables: np.ndarray, weights: np.ndarray, nodes: int, flow: np.ndarray
) -> None:
    """Unless `nodes` is 0, the graph is symmetric and an arc counts for its edge's variable."""
    for column in range(len(weights)):
        for at in range(start[column], start[column + 1] if weights[column] > 0 else 0):
            variable = variables[at]
            if nodes:
                variable = min(variable, variable % nodes * nodes + variable // nodes)
            flow[variable] += weights[column]


@kernel
def _new_keys(
    start: np.ndarray, variables: np.ndarray, keys: np.ndarray, known: int, fresh: np.ndarray
) -> int:
    """Append the hashes of the columns that are not yet among the `known` first keys."""
    count = 0
    for column in range(len(start) - 1):
        key = np.uint64(0)
        for at in range(start[column], start[column + 1]):
            key = mixed(key ^ np.uint64(variables[at] + 1))
        seen = False
        for other in range(known + count):
            seen |= keys[other] == key
        if not seen:
            keys[known + count], fresh[count] = key, column
            count += 1
    return count
