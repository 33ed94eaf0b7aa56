"""The Lagrangian dual on a sparse graph, made smooth by an entropy term. It only finds duals."""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from .relaxation import Buckets, Relaxation
from .walk_sums import SparseGraph, WalkSums

FLEET_ROWS = 2
_STEEPEST = 1.0  # Above this logarithm of a flow, its penalty grows only as a square.
_FARTHEST = 1e5  # No dual is larger than this many temperatures, even if no plan exists.
_A_STATE, _A_TERM, _A_CALL = 8e-9, 4e-9, 4e-4  # work


class Rows(NamedTuple):
    """Each row limits the number of arcs that enter a set of customers.

    The first two are on the set of all customers: the fewest routes, and the most. The others are
    capacity cuts.
    """

    sets: csr_array
    entries: np.ndarray


class Duals(NamedTuple):
    customers: np.ndarray
    rows: np.ndarray
    skips: float  # of their number, if that is fixed


class Flows(NamedTuple):
    arcs: np.ndarray
    starts: np.ndarray


class SmoothedDual:
    """A concave function of a point, which holds the duals in units that suit a gradient method.

    A full route enters a set about as often as its load there fills a vehicle. So raising a row's
    coordinate also lowers the duals of its customers by their shares of a vehicle.
    """

    def __init__(
        self,
        problem: Relaxation,
        graph: SparseGraph,
        buckets: Buckets,
        rows: Rows,
        temperature: float,
        refund: np.ndarray,
    ) -> None:
        """A visit earns `refund` beside its dual."""
        self._refund = refund
        self._problem, self._graph, self._rows = problem, graph, rows
        self._temperature, self._walks = temperature, WalkSums(graph, *buckets)
        self._cost = problem.cost[graph.tail, graph.head].astype(float)
        self._share = problem.demand / problem.capacity
        by_customer = rows.sets.T.tocsr()
        at_head = by_customer[graph.head]
        self._entered = at_head - at_head.multiply(by_customer[graph.tail])  # by arc and then row
        self._entering, self._member = self._entered.T, by_customer
        self._row_unit = np.maximum(rows.entries, 1) ** -0.25
        self._skip_unit = problem.skips[0] ** -0.5 if problem.skips[0] else 0.0
        self.upper = np.full(problem.customers + len(rows.entries) + 1, _FARTHEST)
        self.lower = -self.upper
        self.lower[problem.customers : -1] = 0.0
        self.lower[problem.customers + 1], self.upper[problem.customers + 1] = -_FARTHEST, 0.0
        terms = 2 * self._entered.nnz + 4 * rows.sets.nnz + 20 * len(self.upper)
        self.work = _A_STATE * self._walks.size + _A_TERM * terms + _A_CALL  # of one evaluation

    def point(self, duals: Duals) -> np.ndarray:
        customers = duals.customers + self._share * (self._member @ duals.rows)
        skips = duals.skips / (self._skip_unit or 1.0)
        point = np.r_[customers, duals.rows / self._row_unit, skips] / self._temperature
        return np.clip(point, self.lower, self.upper)

    def duals(self, point: np.ndarray) -> Duals:
        point, count = point * self._temperature, self._problem.customers
        rows = point[count:-1] * self._row_unit
        customers = point[:count] - self._share * (self._member @ rows)
        return Duals(customers, rows, point[-1] * self._skip_unit)

    def evaluate(self, point: np.ndarray) -> tuple[float, np.ndarray, Flows]:
        """Return the value in temperatures, its gradient, and the flows that it stems from."""
        problem, graph, rows, temperature = (
            self._problem,
            self._graph,
            self._rows,
            self._temperature,
        )
        duals = self.duals(point)
        prize = duals.customers + self._refund
        on_arcs = prize[graph.head] + self._entered @ duals.rows - self._cost
        on_starts = prize + self._member @ duals.rows - problem.leaving
        reaching = self._walks.forward(on_arcs / temperature, on_starts / temperature)
        route_penalty, ends = _penalty(reaching - problem.returning / temperature)
        on_skips = duals.customers + duals.skips - problem.skip_cost
        skip_penalty, skipped = _penalty(on_skips / temperature)
        flow, starts = self._walks.backward(ends)

        uncovered = 1 - np.bincount(graph.head, flow, problem.customers) - starts - skipped
        missing = rows.entries - self._entering @ flow
        missing -= rows.sets @ (starts + self._share * uncovered)
        too_few = problem.skips[0] - skipped.sum()
        gradient = np.r_[uncovered, missing * self._row_unit, too_few * self._skip_unit]
        linear = duals.customers.sum() + duals.rows @ rows.entries + duals.skips * problem.skips[0]
        return linear / temperature - route_penalty - skip_penalty, gradient, Flows(flow, starts)


def _penalty(logarithms: np.ndarray) -> tuple[float, np.ndarray]:
    """Return the sum of the exponentials, continued so as not to overflow, and its gradient."""
    capped = np.exp(np.minimum(logarithms, _STEEPEST))
    beyond = np.maximum(logarithms - _STEEPEST, 0)
    return math.fsum(capped * (1 + beyond + beyond**2 / 2)), capped * (1 + beyond)
