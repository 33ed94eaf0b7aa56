"""Box-step stabilisation for a solver that lacks it, with each slack as a hidden column."""

import numpy as np

from .interface import BOXES, LIMIT, SHAPE, WIDTH, Basis, Lp, Solution, StabilisedLp

# A row has a slack for each side of each box. These are their signs, widths and limits.
_SIDES = np.tile([1.0, -1.0], BOXES)
_WIDTHS, _LIMITS = SHAPE[WIDTH].repeat(2), np.diff(SHAPE[LIMIT], prepend=0).repeat(2)
_AT_ONCE = 128  # The slacks of so many rows are added together, as their entries are dense.


class BoxStepLp(StabilisedLp):
    def __init__(self, inner: Lp) -> None:
        self._inner, self._centre = inner, np.zeros(0)
        # This flags columns of the inner program. The slacks are in the order of their rows.
        self._is_slack = np.zeros(0, np.bool_)

    @property
    def centre(self) -> np.ndarray:
        return self._centre

    def add_columns(self, cost: np.ndarray, upper: np.ndarray, entries: np.ndarray) -> None:
        self._inner.add_columns(cost, upper, entries)
        self._is_slack = np.concatenate((self._is_slack, np.zeros(len(cost), np.bool_)))

    def add_rows(self, lower: np.ndarray, upper: np.ndarray, entries: np.ndarray) -> None:
        rows, more = len(self._centre), len(lower)
        padded = np.zeros((more, len(self._is_slack)))
        padded[:, ~self._is_slack] = entries
        self._inner.add_rows(lower, upper, padded)
        for first in range(rows, rows + more, _AT_ONCE):
            count = min(_AT_ONCE, rows + more - first)
            slacks = np.zeros((rows + more, count, len(_SIDES)))
            slacks[first + np.arange(count), np.arange(count)] = _SIDES
            costs, limits = np.tile((self.width * _WIDTHS, self.slack_limit * _LIMITS), count)
            self._inner.add_columns(costs, limits, slacks.reshape(rows + more, -1))
        self._is_slack = np.concatenate((self._is_slack, np.ones(len(_SIDES) * more, np.bool_)))
        self._centre = np.concatenate((self._centre, np.zeros(more)))

    def _all(self, columns: np.ndarray, slacks: np.ndarray | bool) -> np.ndarray:
        flags = np.empty(len(self._is_slack), np.bool_)
        flags[~self._is_slack], flags[self._is_slack] = columns, slacks
        return flags

    def _inner_index(self, columns: np.ndarray) -> np.ndarray:
        return np.flatnonzero(~self._is_slack)[columns]

    def keep(self, columns: np.ndarray, rows: np.ndarray) -> None:
        self._inner.keep(kept := self._all(columns, rows.repeat(len(_SIDES))), rows)
        self._is_slack, self._centre = self._is_slack[kept], self._centre[rows]

    def limit(self, columns: np.ndarray, upper: float) -> None:
        self._inner.limit(self._inner_index(columns), upper)

    def move(self, centre: np.ndarray, width: float, slack_limit: float) -> None:
        if slack_limit != self.slack_limit:
            slacks = np.flatnonzero(self._is_slack).reshape(-1, len(_SIDES))
            for columns, share in zip(slacks.T, _LIMITS, strict=True):
                self._inner.limit(columns.copy(), share * slack_limit)
        self._centre, self.width, self.slack_limit = centre, width, slack_limit

    def set_costs(self, columns: np.ndarray, costs: np.ndarray) -> None:
        self._inner.set_costs(self._inner_index(columns), costs)

    def basis(self) -> Basis:
        columns, rows = self._inner.basis()
        return columns[~self._is_slack], rows

    def start_from(self, columns: np.ndarray, rows: np.ndarray) -> None:
        self._inner.start_from(self._all(columns, False), rows)

    def solve(self) -> tuple[Solution | None, float]:
        costs = (self._centre[:, None] * _SIDES + self.width * _WIDTHS).ravel()
        self._inner.set_costs(np.flatnonzero(self._is_slack), costs)
        found, work = self._inner.solve()
        if found is None:
            return None, work
        slack = float(found.weights[self._is_slack].sum())
        return found._replace(weights=found.weights[~self._is_slack], slack=slack), work

    def probe(self, row: int, lower: float, upper: float, steps: int) -> tuple[float, float]:
        return self._inner.probe(row, lower, upper, steps)
