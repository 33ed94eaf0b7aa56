"""What the two formulations whose columns are routes and skips have in common."""

from abc import abstractmethod
from copy import copy
from functools import partial
from typing import Self

import numpy as np

from ...analysis.route_model import Route
from ..lp.interface import Solution
from ..lp.master import Master
from ..lp.row_matrix import Prices
from ..model.base import Point
from ..model.context import Context
from ..model.graph import Graph
from ..model.sparse import Ragged, singles
from ..model.specs import Spec
from ..pricing.pricer import LagrangianTerms
from .base import Formulation, Gap, Priced

_IN_USE = 1e-6  # A route with a smaller weight in the LP counts as unused.
_TRACES = 0.5  # A solution is rounded to a plan if its light routes weigh less than this in all.
_LEADING = 0.03  # The heuristic hears of routes with a larger weight than this.


class RouteFormulation(Formulation):
    def __init__(self, graph: Graph, context: Context, allowed: np.ndarray) -> None:
        super().__init__(graph, context, allowed)
        self.graph = graph

    @property
    def base(self) -> list[Spec]:
        return self.graph.route_base

    @abstractmethod
    def short_list(self, gap: Gap, columns: Ragged, work: float) -> Formulation | None:
        """About as many routes of least reduced cost as enumeration finds with this work.

        The elementary ones among the LP's `columns` join them. Nothing is proved from the list.
        """

    def restricted(self, allowed: np.ndarray) -> Self:
        """A copy that uses only these variables."""
        twin = copy(self)
        twin.allowed = allowed
        return twin

    def skips(self) -> np.ndarray:
        return self.graph.skip_variables[self.allowed[self.graph.skip_variables]]

    def stops(self, routes: Ragged) -> list[list[int]]:
        return Ragged(routes.start, routes.items % self.graph.nodes).lists()

    def priced(
        self, prices: Prices, tolerance: float, routes: Ragged, least: LagrangianTerms, exact: bool
    ) -> Priced:
        """Add the skips to the result of pricing routes."""
        lagrangian_term, left = 0.0, self.graph.fleet[1]
        for cost, most in sorted(least):
            lagrangian_term, left = lagrangian_term + cost * min(most, left), max(left - most, 0)
        if self.graph.skips[1]:
            reduced = prices.variable[skips := self.skips()]
            routes = routes.joined(singles(skips[reduced < -tolerance]))
            lagrangian_term += float(reduced[reduced < 0].sum())
        return Priced(routes, lagrangian_term if exact else None, min(least)[0])

    def fix_skips(self, gap: Gap) -> None:
        skips = self.skips()
        if len(dear := skips[gap.prices.variable[skips] > gap.width]):
            self.context.counts["skips fixed"] += 1
            self.allowed = self.allowed.copy()
            self.allowed[dear] = False

    def in_use(self, master: Master, solution: Solution) -> tuple[Ragged, np.ndarray]:
        weights = solution.weights[1:]
        used = np.flatnonzero((weights > _IN_USE) & (master.columns.lengths > 1))
        return master.columns.take(used), weights[used]

    def suggest(self, master: Master, solution: Solution) -> None:
        routes, weights = self.in_use(master, solution)
        self.context.best.leads = leads = partial(_leads, self.graph.nodes, routes, weights)
        # Under stabilisation even an optimal plan comes with traces of other routes.
        if weights[weights <= 0.5].sum() < _TRACES:
            rounded = [route for route, weight in leads() if weight > 0.5]
            self.context.best.offer(self.graph.plan_from(rounded))

    def point(self, master: Master, solution: Solution) -> Point | None:
        return Point(master.flow(solution), master.specs, *self.in_use(master, solution))


def _leads(nodes: int, routes: Ragged, weights: np.ndarray) -> list[tuple[Route, float]]:
    heavy = np.flatnonzero(weights > _LEADING)
    return [
        ((variables[0] // nodes**2, tuple(variable % nodes for variable in variables[:-1])), weight)
        for variables, weight in zip(
            routes.take(heavy).lists(), weights[heavy].tolist(), strict=True
        )
    ]


def lowest(costs: np.ndarray, most: int) -> np.ndarray:
    """The indices of the lowest costs, in the order of the list."""
    if len(costs) <= most:
        return np.arange(len(costs))
    bar = np.partition(costs, most - 1)[most - 1]
    below = np.flatnonzero(costs < bar)
    return np.sort(np.concatenate((below, np.flatnonzero(costs == bar)[: most - len(below)])))
