"""The enumerated formulation: a list holds every route that a better plan can use.

Pricing is a pass over the list, so subset-row cuts need no limit on their memory.
"""

import math
from functools import partial
from typing import Self

import numpy as np

from ...core import thread_pool
from ..cuts.subset_row import remembering_all
from ..lexi_search.over_routes import lexi_search
from ..lp.master import Master
from ..lp.row_matrix import Prices
from ..model.context import Context
from ..model.effort import Activity
from ..model.graph import Graph
from ..model.sparse import Ragged, singles
from ..model.specs import Kind
from .base import Carried, Formulation, Gap, Priced, State
from .route_lists import A_PATH
from .routes import RouteFormulation, lowest

_MOST_SEARCHED = 15_000  # A lexi-search over more routes than this does not end.
_SHORTER = 4  # A short list has at most one in so many of the routes.
_PIECE = 20_000  # One thread prices this many routes at a time.
_IN_REACH = 20_000  # Heuristic pricing looks at this many of the cheapest routes of a long list.
# These are the work of a call, of copying an arc, and of trying a route in the lexi-search.
_CALL, _COPYING, _A_TRY = 6e-5, 8e-9, 8e-9


class EnumeratedRoutes(RouteFormulation):
    def __init__(
        self,
        graph: Graph,
        context: Context,
        allowed: np.ndarray,
        start: np.ndarray,
        items: np.ndarray,
    ) -> None:
        super().__init__(graph, context, allowed)
        self.routes = Ragged(start, items)
        self._keep(self.routes.within(allowed))
        self._in_reach: Ragged | None = None  # the cheapest routes at the latest full pass

    def state(self) -> State:
        return self.routes._asdict()

    def restricted(self, allowed: np.ndarray) -> Self:
        return type(self)(self.graph, self.context, allowed, *self.routes)

    def short_list(self, gap: Gap, columns: Ragged, work: float) -> Self:
        size = min(int(work / A_PATH), self.routes.size // _SHORTER)
        routes = self.routes.take(lowest(self._costs(gap.prices, self.routes), size + 1))
        routes = routes.joined(columns.take(np.flatnonzero(columns.lengths > 1)))
        short = type(self)(self.graph, self.context, self.allowed, *routes)
        short.fix_by_reduced_cost(gap._replace(evidence=None, cutoff=math.inf))
        return short

    def first_columns(self) -> Ragged:
        return singles(self.skips())

    def carry_over(self, master: Master, prices: Prices) -> Carried:
        cuts = [remembering_all(spec) for spec in master.specs if spec[0] != Kind.BASE]
        most = self.context.tuning.columns_for(len(master.specs))
        return Carried(cuts, self.routes.take(lowest(self._reduced, most)))

    def _keep(self, flags: np.ndarray) -> None:
        self.context.effort.spend(Activity.FIXING, _CALL + _COPYING * len(self.routes.items))
        if not flags.all():
            self.routes = self.routes.take(np.flatnonzero(flags))

    def _costs(self, prices: Prices, routes: Ragged) -> np.ndarray:
        self.context.effort.spend(Activity.PRICING, _CALL + prices.work_of(routes))
        pieces = thread_pool.share([partial(prices.of, piece) for piece in routes.pieces(_PIECE)])
        return np.concatenate([np.zeros(0), *pieces])

    def price(self, prices: Prices, tolerance: float, exact: bool) -> Priced:
        routes = self.routes if exact or self._in_reach is None else self._in_reach
        reduced, few = self._costs(prices, routes), _IN_REACH
        if (exact := routes is self.routes) and routes.size > 2 * few:
            self._in_reach = routes.take(lowest(reduced, few))
        negative, n = np.flatnonzero(reduced < -tolerance), self.graph.nodes
        best = negative[lowest(reduced[negative], self.context.tuning.routes_for(n))]
        # One number serves for all types, which is valid and matters only before convergence.
        least = [(float(reduced.min(initial=0)), self.graph.fleet[1])]
        priced = self.priced(prices, tolerance, routes.take(best), least, exact)
        return priced._replace(evidence=reduced)

    def fix_by_reduced_cost(self, gap: Gap) -> Formulation:
        self.fix_skips(gap)
        reduced = self._costs(gap.prices, self.routes) if gap.evidence is None else gap.evidence
        within = reduced <= gap.width
        self.context.counts["routes fixed"] += not within.all()
        self._keep(within)
        self._reduced, few = reduced[within], _IN_REACH
        long = self.routes.size > 2 * few
        self._in_reach = self.routes.take(lowest(self._reduced, few)) if long else None
        return self

    def lexi_search(self, gap: Gap) -> bool:
        context, tuning, skips = self.context, self.context.tuning, self.skips()
        if not tuning.lexi_tries or self.routes.size > _MOST_SEARCHED or self.graph.groups:
            return False
        if not context.experience.words.covers(gap.width):
            return False
        reduced = np.concatenate((self._reduced, gap.prices.variable[skips]))
        columns = self.routes.joined(singles(skips))
        costs = np.array([gap.bound, gap.cutoff, context.best.resolution(gap.bound) / 2])
        found = lexi_search(
            self.graph, columns, reduced, costs, tuning.lexi_tries, context.effort.news
        )
        work = 4 * (_CALL + _COPYING * len(columns.items)) + _A_TRY * found.tried
        context.effort.spend(Activity.LEXI_SEARCH, work)
        context.counts["words"] += found.tried
        context.counts["routes searched" if found.complete else "routes ran out"] += 1
        context.experience.words.record(gap.width, found.complete)
        if found.routes is not None:
            context.best.offer(plan := self.graph.plan_from(found.routes))
            return found.complete and plan is not None
        return found.complete
