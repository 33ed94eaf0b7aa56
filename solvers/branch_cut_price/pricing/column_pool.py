"""A pool of the routes whose reduced cost has been near zero.

Labelling finds many such routes at little further cost. The duals move little from one round to
the next, so a pass over the pool finds most of what exact pricing would, and far sooner.
"""

from collections.abc import Callable

import numpy as np

from ...core.compiled import kernel
from ..lp.row_matrix import Prices
from ..model.effort import Activity, Effort
from ..model.sparse import Ragged, ragged

Admits = Callable[[Ragged], np.ndarray]  # It flags the routes that the present node may use.

_ROUTES_A_NODE, _MOST_ARCS = 60, 1_000_000  # These limit the pool.
_CROWDED = 1.4  # The dearest routes are dropped when the pool has this many times its size.
_VISITS = 3  # A route is passed over if each of its stops is on this many cheaper chosen ones.
_CANDIDATES = 8  # For each route that is wanted, so many of the cheapest are looked at.
_CALL, _COPYING = 1e-4, 1.2e-8  # These are the work of a call, and of copying an arc.


class ColumnPool:
    """One pool serves all the nodes of a worker."""

    def __init__(self, nodes: int, effort: Effort) -> None:
        self.nodes, self.effort, self.routes = nodes, effort, ragged([])


class PricedPool:
    """The pool under one set of duals. Threads may each have one; the last to add routes wins."""

    def __init__(self, pool: ColumnPool, prices: Prices, admits: Admits) -> None:
        self._pool, self._prices, self._admits = pool, prices, admits
        self._routes = pool.routes
        self._costs = self._costs_of(self._routes)

    def add(self, routes: Ragged) -> None:
        """Add routes. Those of exactly equal reduced cost count as one, which is nearly true."""
        costs, first = np.unique(self._costs_of(routes), return_index=True)
        new = ~np.isin(costs, self._costs)
        self._routes = routes = self._routes.joined(self._take(routes, first[new]))
        self._costs = np.concatenate((self._costs, costs[new]))
        fitting = _MOST_ARCS * routes.size // max(len(routes.items), 1)
        if routes.size > _CROWDED * (size := min(_ROUTES_A_NODE * self._pool.nodes, fitting)):
            kept = self._by_cost(self._admits(routes))[:size]
            self._routes, self._costs = self._take(routes, kept), self._costs[kept]
        self._pool.routes = self._routes

    def best(self, below: float, most: int) -> tuple[Ragged, float]:
        """Choose cheap routes that differ, and give the least reduced cost among them."""
        order = self._by_cost(self._costs < below)[: _CANDIDATES * most]
        wanted = self._admits(routes := self._take(self._routes, order))
        _spread(*routes, np.zeros(self._pool.nodes, np.int64), wanted)
        chosen = np.flatnonzero(wanted)[:most]
        return routes.take(chosen), float(self._costs[order[chosen]].min(initial=0))

    def _by_cost(self, flags: np.ndarray) -> np.ndarray:
        flagged = np.flatnonzero(flags)
        return flagged[np.argsort(self._costs[flagged], kind="stable")]

    def _costs_of(self, routes: Ragged) -> np.ndarray:
        self._pool.effort.spend(Activity.PRICING, _CALL + self._prices.work_of(routes))
        return self._prices.of(routes)

    def _take(self, routes: Ragged, chosen: np.ndarray) -> Ragged:
        taken = routes.take(chosen)
        self._pool.effort.spend(Activity.PRICING, _CALL + _COPYING * len(taken.items))
        return taken


@kernel
def _spread(
    start: np.ndarray, variables: np.ndarray, visits: np.ndarray, wanted: np.ndarray
) -> None:
    """Unflag each route whose stops all have enough visits from earlier flagged ones."""
    for route in range(len(wanted)):
        arcs, fewest = variables[start[route] : start[route + 1] - 1], _VISITS
        for arc in arcs:
            fewest = min(fewest, visits[arc % len(visits)])
        wanted[route] &= fewest < _VISITS
        for arc in arcs:
            visits[arc % len(visits)] += wanted[route]
