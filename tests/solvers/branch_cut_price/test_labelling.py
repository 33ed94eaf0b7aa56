"""Labelling, arc fixing and enumeration at random prices, against every route."""

import math
from collections import Counter
from contextlib import nullcontext
from itertools import permutations

import numpy as np
import pytest

from lexiroute.solvers.branch_cut_price.lp.row_matrix import RowMatrix
from lexiroute.solvers.branch_cut_price.model.sparse import ragged
from lexiroute.solvers.branch_cut_price.model.specs import Kind
from lexiroute.solvers.branch_cut_price.model.tuning import Tuning
from lexiroute.solvers.branch_cut_price.pricing import labels
from lexiroute.solvers.branch_cut_price.pricing.arc_fixing import fix_arcs
from lexiroute.solvers.branch_cut_price.pricing.enumeration import enumerate_routes
from lexiroute.solvers.branch_cut_price.pricing.pricing_graph import ActiveArcs
from lexiroute.solvers.branch_cut_price.spaces.routing import RoutingSpace
from lexiroute.solvers.protocol import Settings
from support.problems import random_rich, random_routing
from support.tangles import random_subset_rows, tight_routing
from support.threads import helped

MAKERS = {
    "plain": lambda seed: random_routing(seed, sizes=(7, 7)),
    "rich": lambda seed: random_rich(seed, sizes=(7, 8)),
    "tight": lambda seed: tight_routing(seed, n=7),
}


def random_prices(graph, rng):
    n, typical = graph.nodes, graph.cost.max() / 2
    cuts = random_subset_rows(rng, n, rng.choice([0, 5, 40]))
    cuts += (
        [(Kind.UNUSED_CAPACITY, d) for d in (2, graph.loads.capacity + 1)] if graph.loads else []
    )
    penalties = rng.uniform(-1, 0.3, len(cuts)) * 3 / (len(cuts) + 3)
    rows = list(map(graph.row, [*graph.route_base[:n], *cuts]))
    return RowMatrix(graph, rows).prices(typical * np.r_[rng.uniform(0, 2, n), penalties])


def every_route(graph, kind):
    n, longest = graph.nodes, graph.route_model.most_served - max(graph.fleet[0], 1) + 1
    tours = (tour for size in range(1, longest + 1) for tour in permutations(range(1, n), size))
    legs = (np.array([0, *tour, 0]) for tour in tours if graph.route_model.types[kind].allows(tour))
    return ragged(graph.variable[kind, stops[:-1], stops[1:]] for stops in legs)


@pytest.mark.parametrize("threads", [nullcontext, helped])
@pytest.mark.parametrize("name", MAKERS)
def test_no_route_within_the_gap_is_lost(name, threads, monkeypatch):
    monkeypatch.setattr(labels, "_WORTH_SHARING", 0)
    monkeypatch.setattr("lexiroute.solvers.branch_cut_price.pricing.pricer._FIRST_LABELS", 1)
    seen = Counter()
    with threads():
        for seed in range(60 if threads is nullcontext else 15):
            space = RoutingSpace(MAKERS[name](seed), Settings(), Tuning(neighbours=1 + seed % 7))
            for pricer in space.pricers.by_type:
                seen.update(compare(space, pricer, np.random.default_rng(seed)))
    assert seen["disjointness counted"], seen
    assert min(seen[event] for event in ("negative", "fixed", "enumerated", "opened late")) >= 3, (
        seen
    )


def compare(space, pricer, rng):
    graph, kind, n = space.model, pricer.kind, space.model.nodes
    allowed, routes = graph.usable.reshape(graph.variable.shape)[kind], every_route(graph, kind)
    active = ActiveArcs(allowed, np.zeros((0, n, n), np.float32), space.pricers.neighbourhoods)
    assert (
        routes.within(graph.usable).all() or graph.route_model.fleet[0] > graph.route_model.fleet[1]
    )
    # What was within the first gap must still be priced rightly on the arcs that are left.
    for _ in range(2):
        routes = routes.take(np.flatnonzero(routes.within(graph.usable)))
        if not routes.size:
            return
        prices = random_prices(graph, rng)
        costs, priced = prices.of(routes), pricer.exact(prices, active, math.inf, labels.Wanted())
        assert prices.of(priced.columns) == pytest.approx(priced.costs)
        assert priced.costs.min(initial=0) <= min(costs.min(), 0) + 1e-9
        most = graph.most_of_type[kind]
        bound = sum(sorted(cost for cost, count in priced.terms for _ in range(count))[:most])
        assert bound <= cheapest_packing(graph, routes, costs, most) + 1e-9
        yield from ["disjointness counted"] * bool(bound > most * min(costs.min(), 0) + 1e-9)
        width = np.quantile(costs, 0.2) + 1e-6
        left = fix_arcs(priced.labels, width, math.inf)
        routes = routes.take(np.flatnonzero(costs < width - 1e-9))
        assert routes.within(np.tile(left.allowed.ravel(), graph.types)).all()
        cheapest = by_customers(
            graph, enumerate_routes(priced.labels, left, width, 10_000, math.inf)
        )
        for customers, cost in by_customers(graph, routes).items():
            # A path that is dearer at these prices may replace it, but only a truly cheaper one.
            assert (
                cheapest.get(customers, -math.inf if prices.penalty.any() else math.inf)
                <= cost + 1e-9
            )
        yield from ["negative"] * int(costs.min() < 0) + ["enumerated"] * bool(cheapest)
        yield from ["fixed"] * int(left.allowed.sum() < active.allowed.sum() - n)
        yield from ["opened late"] * int((left.opens > 0).any())
        active = left


def cheapest_packing(graph, routes, costs, most):
    """The least total cost of at most so many disjoint routes."""
    by_set, best = {}, {0: 0.0}
    for variables, cost in zip(routes.lists(), costs.tolist(), strict=True):
        customers = sum(1 << variable % graph.nodes for variable in variables[:-1])
        by_set[customers] = min(cost, by_set.get(customers, 0.0))
    for _ in range(most):
        for taken, total in list(best.items()):
            for customers, cost in by_set.items():
                if not taken & customers and total + cost < best.get(taken | customers, 0.0):
                    best[taken | customers] = total + cost
    return min(best.values())


def by_customers(graph, routes):
    cheapest = {}
    for variables, cost in zip(routes.lists(), routes.sums(graph.cost), strict=True):
        customers = frozenset(variable % graph.nodes for variable in variables)
        cheapest[customers] = min(cost, cheapest.get(customers, math.inf))
    return cheapest
