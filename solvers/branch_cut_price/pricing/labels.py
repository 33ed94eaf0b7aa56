"""The labels of one pricing, from both ends, and the threads and the work that make them."""

import math
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...core import thread_pool
from ..lp.row_matrix import Prices
from ..model.effort import Activity
from ..model.order import Order
from ..model.sparse import Ragged
from ..model.tolerances import CLEARLY
from .concatenation import Bidirectional, cheapest, write_routes
from .elementary_paths import Paths
from .label_store import LabelStore, new_store
from .labelling import DONE, FULL, UNDER_WAY, Settings, extend_labels, next_pass
from .pricing_graph import BACKWARD, FORWARD, ActiveArcs, PricingGraph, cheapest_arcs, pricing_graph

if TYPE_CHECKING:
    from .pricer import Pricer

_WORTH_SHARING = 0.015  # Other threads are asked to help with an exact pricing of this much work.
_PARTS = 3  # A job that is divided in advance has this many parts for each thread.
_CALL, _A_CELL = 1e-4, 6e-9  # the work of making a pricing graph, and of each pair of nodes in it
# The kernels count their steps at the cost of cached labels. These factors give the true work.
_EXACT, _BEAM, _ENUMERATION, JOINING = 1.15, 1.6, 2.2, 2.4
_NO_PATHS = Paths(
    Order(np.zeros((0, 0), np.int64), np.zeros((0, 0), np.int64), False), np.zeros(0, np.int32)
)


class Wanted(NamedTuple):
    """Pricing returns the cheapest routes that are joined at each node, up to a reduced cost."""

    at_a_node: int = 4
    below: float = 0.0


class Overflow(Exception):
    """Labelling ran out of room or work, or was cancelled, before it could tell anything."""

    def __init__(self, excess: float = 1.0) -> None:
        self.excess = excess  # It would have needed about this many times the room.


class Labels:
    """If the pricing graph reads the same both ways, the forward labels serve for both ends.

    With `few`, the graph has only so many of each node's cheapest arcs.
    """

    def __init__(self, pricer: "Pricer", prices: Prices, active: ActiveArcs, few: int = 0) -> None:
        self.pricer, self.active, self._prices = pricer, active, prices
        self._context, model = pricer.context, pricer.graph
        self._reduced = reduced = prices.variable.reshape(model.variable.shape)[pricer.kind]
        allowed, opens, _ = active
        self._mirrored = model.symmetric or (
            model.reversible
            and np.array_equal(reduced, reduced.T)
            and np.array_equal(allowed, allowed.T)
            and np.array_equal(opens[:1], opens[1:].transpose(0, 2, 1))
        )
        self.sides = (FORWARD,) if self._mirrored else (FORWARD, BACKWARD)
        halfway = 0.5 if self._mirrored else pricer.halfway
        # The two horizons overlap a little, so that round-off leaves no route between them.
        self.horizons = [
            origin + pricer.extent * (share + CLEARLY)
            for origin, share in zip(pricer.origins, (halfway, 1 - halfway), strict=True)
        ]
        self._threads = 1 if few or pricer.work < _WORTH_SHARING else thread_pool.threads()
        self.activity, self.work = Activity.PRICING, 0.0
        if few:
            promising = pricer.favoured() | cheapest_arcs(reduced, allowed, few)
            active = active._replace(allowed=allowed & promising)
        self.graphs = [self.pricing_graph(active, side) for side in self.sides]

    def cheapest_routes(
        self, settings: Settings, room: int, wanted: Wanted
    ) -> tuple[Ragged, np.ndarray]:
        """Label to halfway from each end, and concatenate. `room` is a guess at the labels.

        Returns the wanted routes, and a table whose entries below the limit are their reduced
        costs. Unless the settings are heuristic, the cheapest route of all is among them.
        """
        stores = []
        for side, graph in zip(self.sides, self.graphs, strict=True):
            store = self.new_store(graph, side, min(room, self._context.tuning.labels))
            own = settings._replace(horizon=self.horizons[side])
            stores.append(self.extend(graph, store, store, own))
        self.stores, self.step = (stores[0], stores[-1]), settings.step
        costs = np.full((2 * len(self._reduced), wanted.at_a_node), wanted.below)
        pairs = np.empty((*costs.shape, 2), np.int64)
        both = self.bidirectional(self.graphs[0], *self.stores)
        self.in_parts(partial(cheapest, both), costs, pairs)
        return self.columns(*self.stores, pairs[costs < wanted.below], self._mirrored), costs

    def spend(self, work: float) -> None:
        self.work += work
        self._context.effort.spend(self.activity, work)
        if self._context.effort.budget.cancelled:
            raise Overflow

    def pricing_graph(self, active: ActiveArcs, side: int) -> PricingGraph:
        self.spend(_CALL + _A_CELL * self._reduced.size)
        return pricing_graph(self.pricer.resources, active, self._prices, self._reduced, side)

    def new_store(self, graph: PricingGraph, side: int, labels: int, extra: int = 0) -> LabelStore:
        return new_store(graph, self.pricer.origins[side], self.pricer.extent, labels, extra)

    def extend(
        self,
        graph: PricingGraph,
        store: LabelStore,
        ends: LabelStore,
        settings: Settings,
        paths: Paths = _NO_PATHS,
        most: int | None = None,
        before_growing: Callable[[LabelStore], None] = lambda store: None,
    ) -> LabelStore:
        """The store, or a larger copy of it, with every label that the settings ask for."""
        until, news = self.work + settings.most_work, self._context.effort.news
        most = self._context.tuning.labels if most is None else most
        weight = _BEAM if settings.beam else _ENUMERATION if len(paths.table) else _EXACT
        while True:
            left = settings._replace(most_work=(until - self.work) / weight, threads=self._threads)
            job = partial(extend_labels, graph, store, ends, left, paths, news)
            ended = thread_pool.share([job] * self._threads)
            self.spend(weight * sum(work for _, work in ended))
            outcome = min(outcome for outcome, _ in ended)
            if outcome == UNDER_WAY and self.work <= until:
                outcome = next_pass(store, settings)
            if outcome == DONE:
                return store
            if outcome == FULL and len(store.rows) < most:
                before_growing(store)
                store = store.enlarged(min(4 * len(store.rows), most))
            elif outcome != UNDER_WAY or self.work > until:
                raise Overflow

    def bidirectional(
        self, graph: PricingGraph, starts: LabelStore, ends: LabelStore
    ) -> Bidirectional:
        return Bidirectional(graph, starts, ends, self.horizons[FORWARD], self._context.effort.news)

    def in_parts(self, job: "partial[float]", *more: object) -> None:
        """Share a kernel among the threads. It is given its part and their number."""
        parts = 1 if self._threads == 1 else _PARTS * self._threads
        jobs = [partial(job, part, parts, *more) for part in range(parts)]
        self.spend(JOINING * math.fsum(thread_pool.share(jobs)))

    def columns(
        self, starts: LabelStore, ends: LabelStore, pairs: np.ndarray, upright: bool
    ) -> Ragged:
        """The routes that these pairs of labels make."""
        variable = self.pricer.graph.variable[self.pricer.kind]
        write = partial(write_routes, starts.rows, ends.rows, pairs, variable, upright)
        write(first := np.zeros(len(pairs) + 1, np.int32), np.empty(0, np.int32))
        write(first, variables := np.empty(first[-1], np.int32))
        return Ragged(first, variables)
