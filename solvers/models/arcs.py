"""The part that routing and pickup models share: a variable for each arc, and flows on them."""

import math
from typing import NamedTuple

import numpy as np

from ..plans.building import from_arcs
from ..problems import Problem
from ..protocol import Answer, Budget, Settings
from .highs import Milp, flow_unit
from .proof import prove


class Amount(NamedTuple):
    """A flow on each arc: `lower` if the arc is chosen, plus `scale` times the variable `above`."""

    lower: np.ndarray
    above: np.ndarray
    scale: float


class ArcModel(Milp):
    """The first of its choices are the arcs. Several may join the same two nodes."""

    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        costs: np.ndarray,
        ends: tuple[np.ndarray, np.ndarray],
        customers: int,
    ) -> None:
        super().__init__(problem, settings, costs)
        (self.tail, self.head), self.customers = ends, customers
        self.arcs = self.choices[: len(self.tail)]

    def forbid_pairs(self, visited: np.ndarray) -> None:
        """No two customers lead to each other. `visited` has a variable for each customer."""
        n = self.customers + 1
        joined = np.zeros((n, n), bool)
        joined[self.tail, self.head] = True
        a, b = np.nonzero(np.triu(joined & joined.T)[1:, 1:])
        pair, row = np.arange(len(a)), np.full((n, n), -1)
        row[a + 1, b + 1] = row[b + 1, a + 1] = pair
        both = row[self.tail, self.head], self.arcs, 1
        for end in (a, b):
            self.rows(len(a), -math.inf, 0, both, (pair, visited[end], -1))

    def flow(
        self, gain: np.ndarray, lower: np.ndarray, upper: np.ndarray, waits: bool = False
    ) -> Amount:
        """A flow within these bounds on each chosen arc, `gain` above that on the arc before.

        If it `waits`, it may rise by more.
        """
        scale = flow_unit(upper.max(initial=0))
        x, arc, room = self.arcs, np.arange(len(gain)), (upper - lower) / scale
        above = self.columns(len(arc), upper=room)  # the flow is lower · x + above
        self.rows(len(arc), -math.inf, 0, (arc, above, 1), (arc, x, -room))
        leaving, entering = self.tail - 1, self.head - 1
        balance = (
            (leaving, above, 1),
            (leaving, x, (lower - gain) / scale),
            (entering, above, -1),
            (entering, x, -lower / scale),
        )
        self.rows(self.customers, 0, math.inf if waits else 0, *balance)
        return Amount(lower, above, scale)

    def at_most(self, arcs: np.ndarray, limits: np.ndarray, *terms: tuple[float, Amount]) -> None:
        """On each of these arcs that is chosen, a weighted sum of flows is within its limit."""
        row, unit = np.arange(len(arcs)), max(amount.scale for _, amount in terms)
        fixed = sum(weight * amount.lower[arcs] for weight, amount in terms) - limits[arcs]
        parts = ((row, one.above[arcs], weight * one.scale / unit) for weight, one in terms)
        self.rows(len(arcs), -math.inf, 0, (row, self.arcs[arcs], fixed / unit), *parts)


class TourModel(ArcModel):
    """One arc enters and one leaves each node, the depot too."""

    def __init__(
        self, problem: Problem, settings: Settings, tail: np.ndarray, head: np.ndarray
    ) -> None:
        super().__init__(problem, settings, problem.costs[tail, head], (tail, head), problem.n - 1)
        self.problem = problem
        for ends in (tail, head):
            self.rows(problem.n, 1, 1, (ends, self.arcs, 1))

    def solve(self, budget: Budget) -> Answer:
        problem, tail, head = self.problem, self.tail, self.head
        return prove(problem, self, lambda x: from_arcs(problem, tail[x], head[x]), budget)
