"""Prices one vehicle type's routes. Exact pricing gives an object that owns its labels."""

import math
from collections import deque
from functools import partial
from typing import NamedTuple

import numpy as np

from ...core import thread_pool
from ..lp.row_matrix import Prices
from ..model.context import Context
from ..model.effort import Activity
from ..model.order import Order
from ..model.routing import RoutingGraph
from ..model.sparse import Ragged
from ..model.tolerances import CLEARLY
from .concatenation import Bidirectional, Found, cheapest, every, least_arrivals, write_routes
from .elementary_paths import Paths, extra_words
from .label_store import LabelStore, new_store
from .labelling import DONE, FULL, UNDER_WAY, Settings, extend_labels, next_pass
from .pricing_graph import BACKWARD, FORWARD, ActiveArcs, PricingGraph, pricing_graph
from .resources import resources_of

_FIRST_LABELS = 1 << 13
_BALANCING = 0.02  # of the extent: how far the halfway point moves when one side has e times more
_HALFWAY = 0.1, 0.9  # of the extent, at least and at most
_WORTH_SHARING = 0.015  # the work of an exact pricing, from which other threads are asked to help
_PARTS = 3  # for each thread, of a job that is shared out in advance
_CALL, _A_CELL = 1e-4, 6e-9  # work to set a direction up: in all, and for each pair of nodes
_NO_PATHS = Paths(
    Order(np.zeros((0, 0), np.int64), np.zeros((0, 0), np.int64), False), np.zeros(0, np.int32)
)


class Overflow(Exception):
    """Labelling ran out of room or work, or was cancelled, before it could tell anything."""


# Places that the routes of any word can fill: for each kind, a reduced cost that no route in such a
# place is below, which is not positive, and how many there are.
LagrangianTerms = list[tuple[float, int]]


class Routes(NamedTuple):
    columns: Ragged
    costs: np.ndarray  # reduced
    terms: LagrangianTerms


class Pricer:
    """One serves all the blocks of a worker, and learns how to divide and size its labelling."""

    def __init__(self, graph: RoutingGraph, kind: int, context: Context) -> None:
        self.graph, self.kind, self.context = graph, kind, context
        self.resources = resources_of(graph, kind)
        self.extent = self.resources.extent
        self.origins = 0.0, float(self.resources.limit[0]) - self.extent  # of each side's amounts
        self.halfway = 0.5
        self.room = _FIRST_LABELS  # that the latest exact pricing needed
        self.work = 0.0  # of the latest exact pricing
        self.favoured = np.zeros((graph.nodes, graph.nodes), np.bool_)  # arcs, for quick pricing
        self._found = deque[np.ndarray](maxlen=context.tuning.favoured_for)

    def quick(self, prices: Prices, active: ActiveArcs, beam: int, few: int) -> Routes:
        """Some routes of negative reduced cost, over `few` arcs at each node."""
        passes = self.context.tuning.quick_passes
        labels = Labels(self, prices, active, few)
        settings = Settings(0.0, self.step(passes), math.inf, beam, beam > 1)
        return labels.price(settings, (beam * passes + 16) * self.graph.nodes)

    def exact(self, prices: Prices, active: ActiveArcs, most_work: float) -> "Labels":
        labels = Labels(self, prices, active)
        labels.price(Settings(0.0, self.step(self.context.tuning.passes), most_work), self.room)
        sizes = [store.labels for store in labels.stores]
        self.room, self.work = max(3 * max(sizes), _FIRST_LABELS), labels.work
        halfway = self.halfway + _BALANCING * math.log(sizes[BACKWARD] / sizes[FORWARD])
        self.halfway = min(max(halfway, _HALFWAY[0]), _HALFWAY[1])
        self._favour(labels.routes.columns.items % self.favoured.size)
        return labels

    def _favour(self, arcs: np.ndarray) -> None:
        self._found.append(arcs)
        favoured = np.zeros_like(self.favoured)
        favoured.flat[np.concatenate(self._found)] = True
        self.favoured = favoured | favoured.T if self.graph.reversible else favoured

    def step(self, passes: int) -> float:
        return max(self.extent / passes, self.resources.least_use)


class Labels:
    """A priced graph, labelled from both ends. Where it reads the same both ways, one end does."""

    def __init__(self, pricer: Pricer, prices: Prices, active: ActiveArcs, few: int = 0) -> None:
        self._pricer, self._context, graph = pricer, pricer.context, pricer.graph
        self._prices, self._active = prices, active
        self._reduced = reduced = prices.variable.reshape(graph.variable.shape)[pricer.kind]
        allowed, opens, _ = active
        self._mirrored = graph.symmetric or (
            graph.reversible
            and np.array_equal(reduced, reduced.T)
            and np.array_equal(allowed, allowed.T)
            and np.array_equal(opens[:1], opens[1:].transpose(0, 2, 1))
        )
        self._sides = (FORWARD,) if self._mirrored else (FORWARD, BACKWARD)
        halfway = 0.5 if self._mirrored else pricer.halfway
        # The two overlap a little, so that round-off leaves no route between them.
        self._horizons = [
            origin + pricer.extent * (share + CLEARLY)
            for origin, share in zip(pricer.origins, (halfway, 1 - halfway), strict=True)
        ]
        self._threads = 1 if few or pricer.work < _WORTH_SHARING else thread_pool.threads()
        self._activity, self.work = Activity.PRICING, 0.0
        self._graphs = [self._pricing_graph(active, side, few) for side in self._sides]

    def _spend(self, work: float) -> None:
        self.work += work
        self._context.effort.spend(self._activity, work)
        if self._context.effort.budget.cancelled:
            raise Overflow

    def _pricing_graph(self, active: ActiveArcs, side: int, few: int = 0) -> PricingGraph:
        self._spend(_CALL + _A_CELL * self._reduced.size)
        resources, favoured = self._pricer.resources, self._pricer.favoured
        return pricing_graph(resources, active, self._prices, self._reduced, side, few, favoured)

    def _store(self, directed: PricingGraph, side: int, labels: int, extra: int = 0) -> LabelStore:
        return new_store(directed, self._pricer.origins[side], self._pricer.extent, labels, extra)

    def _extend(
        self,
        directed: PricingGraph,
        store: LabelStore,
        ends: LabelStore,
        settings: Settings,
        paths: Paths,
        most: int,
    ) -> LabelStore:
        """The store, or a larger copy, with every label that the rules ask for."""
        until, news = self.work + settings.most_work, self._context.effort.news
        while True:
            left = settings._replace(most_work=until - self.work, threads=self._threads)
            ended = thread_pool.share(
                [partial(extend_labels, directed, store, ends, left, paths, news)] * self._threads
            )
            self._spend(sum(work for _, work in ended))
            outcome = min(outcome for outcome, _ in ended)
            if outcome == UNDER_WAY and self.work <= until:
                outcome = next_pass(store, settings)
            if outcome == DONE:
                return store
            if outcome == FULL and len(store.rows) < most:
                store = store.enlarged(min(4 * len(store.rows), most))
            elif outcome != UNDER_WAY or self.work > until:
                raise Overflow

    def _bidirectional(
        self, directed: PricingGraph, starts: LabelStore, ends: LabelStore
    ) -> Bidirectional:
        return Bidirectional(
            directed, starts, ends, self._horizons[FORWARD], self._context.effort.news
        )

    def _in_parts(self, job: "partial[float]", *more: object) -> None:
        parts = 1 if self._threads == 1 else _PARTS * self._threads
        self._spend(
            sum(thread_pool.share([partial(job, part, parts, *more) for part in range(parts)]))
        )

    def _columns(
        self, starts: LabelStore, ends: LabelStore, pairs: np.ndarray, upright: bool
    ) -> Ragged:
        variable = self._pricer.graph.variable[self._pricer.kind]
        write = partial(write_routes, starts.rows, ends.rows, pairs, variable, upright)
        write(first := np.zeros(len(pairs) + 1, np.int32), np.empty(0, np.int32))
        write(first, variables := np.empty(first[-1], np.int32))
        return Ragged(first, variables)

    def price(self, settings: Settings, room: int) -> Routes:
        """Label to halfway. Unless the rules take short cuts, the cheapest route is among these."""
        tuning, stores = self._context.tuning, []
        for side, directed in zip(self._sides, self._graphs, strict=True):
            store = self._store(directed, side, min(room, tuning.labels))
            own = settings._replace(horizon=self._horizons[side])
            stores.append(self._extend(directed, store, store, own, _NO_PATHS, tuning.labels))
        self.stores, self._settings = (stores[0], stores[-1]), settings
        costs = np.zeros((2 * len(self._reduced), tuning.routes_a_node))
        pairs = np.empty((*costs.shape, 2), np.int64)
        self._in_parts(
            partial(cheapest, self._bidirectional(self._graphs[0], *self.stores)), costs, pairs
        )
        found = costs < 0
        columns = self._columns(*self.stores, pairs[found], self._mirrored)
        self.routes = Routes(columns, costs[found], self._lagrangian_terms(costs))
        return self.routes

    def _lagrangian_terms(self, costs: np.ndarray) -> LagrangianTerms:
        """A route within the horizon is met on its last arc. If that is a horizon of load, the
        whole demand leaves room for only so many others."""
        graph, kind = self._pricer.graph, self._pricer.kind
        most = heavy = graph.most_of_type[kind]
        by_load = graph.capacity < math.inf and self._pricer.resources.by_load
        if by_load and self._context.tuning.counts_heavy_routes:
            heavy = int(min(most, graph.demand.sum() / self._horizons[FORWARD] * (1 + CLEARLY)))
        return [(float(costs.min()), heavy), (float(costs[graph.nodes :].min()), most - heavy)]

    def fix_arcs(self, width: float, most_work: float) -> "FixedArcs":
        """Label on to the limit, and find the arcs of routes whose reduced cost is below `width`.

        Past halfway, the rest of a route is among the labels that pricing made from the other end.
        """
        self._activity, stores, most = (
            Activity.FIXING,
            list(self.stores),
            self._context.tuning.labels,
        )
        for side, directed in zip(self._sides, self._graphs, strict=True):
            stores[side].rewind(done_to := self._horizons[side])
            end = self._pricer.origins[side] + self._pricer.extent * (1 + CLEARLY)
            settings = Settings(end, self._settings.step, most_work, done_to=done_to, gap=width)
            stores[side] = self._extend(
                directed, stores[side], stores[1 - side], settings, _NO_PATHS, most
            )
        self.stores = stores[FORWARD], stores[self._sides[-1]]
        opens = np.full((2, *self._reduced.shape), math.inf)
        for side, directed in zip(self._sides, self._graphs, strict=True):
            both = self._bidirectional(directed, self.stores[side], self.stores[1 - side])
            self._in_parts(partial(least_arrivals, both), width, opens[side])
        opens[BACKWARD] = opens[self._sides[-1]].T.copy()
        allowed = opens.max(axis=0) < math.inf
        low = np.where(allowed, opens, 0).astype(np.float32)
        low = np.where(low > opens, np.nextafter(low, np.float32(-math.inf)), low)
        if len(self._active.opens):
            low = np.maximum(low, self._active.opens)
        return FixedArcs(self, ActiveArcs(allowed, low, self._active.neighbourhoods), width)

    def _enumerate(self, active: ActiveArcs, width: float, most: int, most_work: float) -> Ragged:
        pricer, graph = self._pricer, self._pricer.graph
        order, extra = graph.orders[pricer.kind], extra_words(graph.nodes)
        graphs, stores = [], []
        for side in range(1 if graph.symmetric else 2):
            graphs.append(directed := self._pricing_graph(active, side))
            turned = Order(order.cost.T.copy(), order.weight.T.copy(), order.sound)
            store = self._store(directed, side, most, extra)
            paths = Paths(turned if side else order, _table(len(store.rows)))
            settings = Settings(self._horizons[side], self._settings.step, most_work / 2, gap=width)
            stores.append(
                self._extend(directed, store, self.stores[1 - side], settings, paths, most)
            )
        room = self._context.tuning.routes_a_path * most + 2
        rows = np.empty((room, extra), np.uint64), np.empty((room, 2), np.int64)
        found = Found(order, *rows, _table(room), np.zeros(2, np.int64))
        complete = every(
            self._bidirectional(graphs[0], stores[0], stores[-1]), width, most_work, found
        )
        self._spend(found.tally[1] * 1e-9)
        if not complete:
            raise Overflow
        pairs = found.pairs[1 : found.tally[0] + 1]
        return self._columns(stores[0], stores[-1], pairs, graph.symmetric)


class FixedArcs(NamedTuple):
    """Labels that reach the limit, and the streets that routes within the gap use."""

    labels: Labels
    active: ActiveArcs
    width: float

    def enumerate_routes(self, most: int, most_work: float) -> Ragged:
        """Every such route that no other replaces, if that takes at most so many paths."""
        return self.labels._enumerate(self.active, self.width, most, most_work)


def _table(entries: int) -> np.ndarray:
    return np.zeros(2 << entries.bit_length(), np.int32)
