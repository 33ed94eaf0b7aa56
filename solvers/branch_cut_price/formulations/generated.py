"""The route formulation, whose columns are ng-routes that labelling generates as needed."""

import math
from collections.abc import Callable, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from ...analysis.route_model import Route
from ..cuts.capacity import CapacityCuts
from ..lp.interface import Solution
from ..lp.master import Master
from ..lp.row_matrix import Prices
from ..model.base import Point
from ..model.effort import Activity
from ..model.rows import Memory
from ..model.simple_bounds import likely_duals
from ..model.sparse import Ragged, ragged, singles
from ..model.specs import Kind
from ..model.tolerances import widened
from ..pricing.arc_fixing import fix_arcs
from ..pricing.enumeration import enumerate_routes
from ..pricing.labels import Labels, Overflow
from ..pricing.ng_neighbourhoods import NgNeighbourhoods
from ..pricing.pricer import Pricer, Routes
from ..pricing.pricing_graph import ActiveArcs
from .arcs import ArcFormulation
from .base import Carried, Formulation, Gap, Priced, State
from .enumerated import EnumeratedRoutes
from .routes import RouteFormulation, lowest

_CARRIED = (*CapacityCuts.kinds, Kind.ZERO_HALF)
_ENOUGH_ROUTES = 20  # If a narrow beam finds more than this many routes, a wider one is not tried.
_HARDEST_PRICING = 2.0  # If exact pricing takes more work than this, cuts are taken back.
_FIXING_WORK = 20.0  # Arc fixing may take the work of this many exact pricings.
_LEAST_WORK = 0.02  # It and enumeration may always take this much.
_A_PATH = 2e-6  # about the work of enumerating one path
_MOST_ARCS = 8_000_000  # Enumerated routes with more arcs in all are slower than labelling.


class Pricers(NamedTuple):
    """What all the nodes of a worker share for pricing routes."""

    by_type: list[Pricer]
    neighbourhoods: NgNeighbourhoods  # the first ones
    good_routes: Callable[[], Sequence[Route]]  # those of the best plan


class GeneratedRoutes(RouteFormulation):
    generated = True

    def __init__(self, pricers: Pricers, allowed: np.ndarray, **state: np.ndarray) -> None:
        graph = pricers.by_type[0].graph
        super().__init__(graph, pricers.by_type[0].context, allowed)
        self._pricers, self.neighbourhoods = pricers, pricers.neighbourhoods.restored(state)
        self._fixed_at = float(state.get("fixed_at", math.inf))  # the gap at the latest fixing
        self._opens = np.zeros((0, *graph.variable.shape), np.float32)  # see `ActiveArcs`
        if "opens" in state:
            self._opens = np.zeros((2, *graph.variable.shape), np.float32)
            self._opens.reshape(2, -1)[:, state["opened"]] = state["opens"]

    def state(self) -> State:
        state = self.neighbourhoods.beyond(self._pricers.neighbourhoods)
        state["fixed_at"] = np.array(self._fixed_at)
        if len(self._opens):
            state["opened"] = opened = np.flatnonzero(self.allowed).astype(np.int32)
            state["opens"] = self._opens.reshape(2, -1)[:, opened]
        return state

    def first_columns(self) -> Ragged:
        routes = ragged(map(self.graph.variables_of, self._pricers.good_routes()))
        return singles(self.skips()).joined(
            routes.take(np.flatnonzero(routes.within(self.allowed)))
        )

    def reset_neighbourhoods(self) -> bool:
        grown, self.neighbourhoods = self.neighbourhoods, self._pricers.neighbourhoods
        return grown is not self.neighbourhoods

    def fallback(self) -> Formulation:
        return ArcFormulation(self.graph, self.context, self.allowed)

    def carry_over(self, master: Master, prices: Prices) -> Carried:
        """Keep the arc formulation's binding cuts and its duals, if the cuts are few.

        Routes obey most of a larger number by themselves, and the rest are found again.
        """
        duals, graph = dict(zip(master.specs, prices.duals.tolist(), strict=True)), self.graph
        cuts = [spec for spec in master.specs if spec[0] in _CARRIED and duals[spec]]
        if len(cuts) > self.context.tuning.arc_cuts:
            return Carried(self.base, ragged([]), self.first_duals())
        for node in range(1, graph.nodes):  # a route leaves each customer that it enters
            duals[Kind.BASE, node] += duals.get((Kind.BASE, -node), 0.0)
        specs = self.base + cuts
        return Carried(specs, ragged([]), np.array([duals[spec] for spec in specs]))

    def _each_type(self) -> list[tuple[Pricer, ActiveArcs]]:
        allowed, memory = self.allowed.reshape(self.graph.variable.shape), self.neighbourhoods
        return [
            (one, ActiveArcs(allowed[k], np.ascontiguousarray(self._opens[:, k]), memory))
            for k, one in enumerate(self._pricers.by_type)
        ]

    @property
    def _work(self) -> float:
        """The work of the latest exact pricing."""
        return sum(pricer.work for pricer in self._pricers.by_type)

    def _is_cheap(self) -> bool:
        """Whether exact pricing should cost little more than a call of heuristic pricing."""
        guess = 3 * sum(pricer.heuristic_work for pricer in self._pricers.by_type)
        return 0 < (self._work or guess) < self.context.tuning.cheap_pricing

    def first_duals(self) -> np.ndarray:
        """A guess at the duals of the base rows."""
        likely = likely_duals(self._pricers.by_type[0].graph.route_model) * self.context.best.scale
        most = max(min(self.context.best.cutoff, self.graph.ceiling), 0)
        likely = np.clip(likely, -most, most)
        return np.array([likely[spec[1]] if len(spec) == 2 else 0.0 for spec in self.base])

    def price(self, prices: Prices, tolerance: float, exact: bool) -> Priced:
        tuning, types = self.context.tuning, self._each_type()
        exact = exact or self._is_cheap()
        self.context.counts["exact pricings" if exact else "heuristic pricings"] += 1
        if exact:
            most = _HARDEST_PRICING
            if not prices.penalty.any():  # Then there are no cuts to take back.
                most = max(most, self.context.effort.searched)
            routes = [pricer.exact(prices, active, most) for pricer, active in types]
            found = self._found(prices, tolerance, routes, True)
            return found._replace(evidence=[one.labels for one in routes])
        beams, narrow = tuning.beams, self.context.experience.narrow_beam
        for beam, few in beams if narrow.due() else beams[-1:]:
            routes = [pricer.heuristic(prices, active, beam, few) for pricer, active in types]
            found = self._found(prices, tolerance, routes, False)
            enough = found.columns.size > _ENOUGH_ROUTES
            if (beam, few) != beams[-1]:
                narrow.record(enough)
            if enough:
                break
        return found

    def _found(self, prices: Prices, tolerance: float, routes: list[Routes], exact: bool) -> Priced:
        columns = reduce(Ragged.joined, (one.columns for one in routes))
        costs = np.concatenate([one.costs for one in routes])
        good = np.flatnonzero(costs < -tolerance)
        good = good[lowest(costs[good], self.context.tuning.routes_for(self.graph.nodes))]
        terms = [pair for one in routes for pair in one.terms]
        return self.priced(prices, tolerance, columns.take(good), terms, exact)

    def would_fix(self, width: float) -> bool:
        return width <= self.context.tuning.refixing_share * self._fixed_at

    def fix_by_reduced_cost(self, gap: Gap) -> Formulation:
        counts, tuning = self.context.counts, self.context.tuning
        if not self.would_fix(gap.width * (1 - tuning.converged)):
            return self
        self._fixed_at, width = gap.width, widened(gap.width, gap.bound)
        most_work = _FIXING_WORK * self._work + _LEAST_WORK
        try:
            active = [fix_arcs(labels, width, most_work) for labels in gap.evidence]
        except Overflow:
            counts["fixing overflowed"] += 1
            return self
        useful = np.array([one.allowed for one in active]).ravel()
        useful[self.graph.skip_variables] = True
        counts["arcs fixed"] += bool((self.allowed & ~useful).any())
        self.allowed = self.allowed & useful
        self._opens = np.stack([one.opens for one in active], axis=1)
        self.fix_skips(gap)
        if (routes := self._enumerate(list(zip(gap.evidence, active, strict=True)), width)) is None:
            return self
        enumerated = EnumeratedRoutes(self.graph, self.context, self.allowed, *routes)
        return enumerated.fix_by_reduced_cost(gap._replace(evidence=None))

    def _enumerate(self, types: list[tuple[Labels, ActiveArcs]], width: float) -> Ragged | None:
        """Returns None if there are too many routes. Such failures may take a share of the work."""
        context, tuning, began = self.context, self.context.tuning, self.context.effort.searched
        spare = tuning.enumeration_share * began - context.effort.on[Activity.OVERFLOWS]
        most_work = max(spare, _LEAST_WORK)
        most = min(tuning.paths, int(most_work / _A_PATH))
        try:
            found = (enumerate_routes(*one, width, most, most_work) for one in types)
            if len((routes := reduce(Ragged.joined, found)).items) > _MOST_ARCS:
                raise Overflow
        except Overflow:
            context.effort.write_off(Activity.FIXING, context.effort.searched - began)
            context.counts["enumeration overflowed"] += 1
            return None
        context.counts["enumerated"] += 1
        return routes

    def point(self, master: Master, solution: Solution) -> Point | None:
        tuning, point = self.context.tuning, super().point(master, solution)
        if point is None or self._work > tuning.easy_pricing:
            return None
        assert point.routes is not None
        stops = (
            np.average(point.routes.lengths - 1, weights=point.weights) if point.routes.size else 0
        )
        light = self._work < tuning.node_memory and stops < tuning.short_routes
        return point._replace(memory=Memory.NODES if light else Memory.EDGES)

    def grow_neighbourhoods(self, master: Master, point: Point) -> bool:
        assert point.routes is not None
        by_nodes = point.memory is not Memory.EDGES
        if (larger := self.neighbourhoods.against(self.stops(point.routes), by_nodes)) is None:
            return False
        self.context.counts["neighbourhoods grown"] += 1
        self.neighbourhoods = larger
        master.keep_columns(larger.allow(master.columns))
        return True
