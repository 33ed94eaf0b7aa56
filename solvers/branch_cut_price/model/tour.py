"""A pickup and delivery tour as a model with a variable for each arc."""

import math

import numpy as np

from ...analysis.loads import LoadRule
from ...analysis.route_model import Route
from ...plans.building import from_routes
from ...problems import PickupProblem, Plan
from .graph import Demands, Graph

_DIGITS = 52  # of a capacity, so that doubles hold the sum of a load and an amount


class TourGraph(Graph):
    """A tour is valid if its loads span no more than the capacity.

    A fixed start load takes that form with two more nodes beside the depot. The last one fills the
    vehicle, which must therefore arrive empty, and the first unloads all but the depot's amount.
    """

    def __init__(self, problem: PickupProblem) -> None:
        self._problem, self._rule = problem, (rule := LoadRule.of(problem))
        n, cost, steps = problem.n, problem.distance, rule.amount.tolist()
        usable = ~np.eye(n, dtype=np.bool_)
        if rule.fixed:
            first, last, nodes = n, n + 1, [*range(n), 0, 0]
            cost, usable = cost[np.ix_(nodes, nodes)], np.pad(usable, (0, 2))
            steps = [0, *steps[1:], steps[0] - rule.capacity, rule.capacity]
            usable[0] = usable[:, 0] = False
            usable[0, first] = usable[last, 0] = usable[first, 1:n] = usable[1:n, last] = True
        span = rule.capacity - 2 * rule.floor
        dropped = max(span.bit_length() - _DIGITS, 0)  # each amount then moves by under a step
        amount = np.rint(np.ldexp(np.array(steps, float), -dropped))
        room = float((span >> dropped) + (len(steps) + 1 if dropped else 0))
        self.relaxed = bool(dropped or rule.floor)
        usable &= np.abs(np.add.outer(amount, amount)) <= room
        usable &= max(np.abs(rule.amount)) <= span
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
        stops = [stop for stop in routes[0][1] if stop < self._problem.n]
        return from_routes(self._problem, [stops]) if self._rule.fits(stops) else None
