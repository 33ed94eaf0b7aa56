"""A pickup and delivery tour as a graph of atoms."""

import math
from itertools import accumulate

import numpy as np

from ...analysis.loads import load_rule
from ...analysis.route_model import Route
from ...plans.building import from_routes
from ...problems import PickupProblem, Plan
from .graph import Demands, Graph


class TourGraph(Graph):
    """A fixed start becomes a free one with two more nodes around the depot: the last fills the
    vehicle, so it must arrive empty, and the first unloads all but the depot's amount."""

    def __init__(self, problem: PickupProblem) -> None:
        self._problem, self._rule = problem, (rule := load_rule(problem))
        n, cost, amount = problem.n, problem.distance, problem.amount
        usable = ~np.eye(n, dtype=np.bool_)
        room = rule.capacity - 2 * rule.floor
        if rule.fixed:
            first, last, nodes = n, n + 1, [*range(n), 0, 0]
            cost, usable = cost[np.ix_(nodes, nodes)], np.pad(usable, (0, 2))
            full = rule.capacity + rule.floor
            amount = np.concatenate(([0], amount[1:], [amount[0] - full, full]))
            usable[0] = usable[:, 0] = False
            usable[0, first] = usable[last, 0] = usable[first, 1:n] = usable[1:n, last] = True
        usable &= np.abs(np.add.outer(amount, amount)) <= room
        usable &= max(np.abs(problem.amount)) <= room
        binding = 0 < room < amount[amount > 0].sum()
        needs = Demands(amount, room if binding else math.inf, (0, 0), (1, 1), [1])
        reversible = np.array_equal(cost, cost.T) and not rule.fixed
        super().__init__(
            np.ascontiguousarray(cost)[None], usable[None], problem.unit, reversible, needs
        )

    def routes_of(self, plan: Plan) -> list[Route]:
        n, [stops] = self._problem.n, plan.routes
        return [(0, (n, *stops, n + 1) if self._rule.fixed else stops)]

    def plan_from(self, routes: list[Route]) -> Plan | None:
        if not self.complete(routes):
            return None
        problem, rule = self._problem, self._rule
        stops = [stop for stop in routes[0][1] if stop < problem.n]
        loads = list(accumulate(problem.amount[[0, *stops]].tolist(), initial=0.0))
        low, high = min(loads), max(loads)
        fits = (
            low >= rule.floor and high <= rule.capacity
            if rule.fixed
            else high - low <= rule.capacity
        )
        return from_routes(problem, [stops]) if fits else None
