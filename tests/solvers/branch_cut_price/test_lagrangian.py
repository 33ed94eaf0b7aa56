import math
from itertools import combinations

import numpy as np
import pytest
from scipy.sparse import csr_array

import lexiroute
from lexiroute.solvers.analysis.route_model import RouteModel
from lexiroute.solvers.branch_cut_price.lagrangian import ascent
from lexiroute.solvers.branch_cut_price.lagrangian.exact_bound import prove
from lexiroute.solvers.branch_cut_price.lagrangian.relaxation import Relaxation
from lexiroute.solvers.branch_cut_price.lagrangian.smoothed_dual import Duals, Rows, SmoothedDual
from lexiroute.solvers.branch_cut_price.lagrangian.walk_sums import SparseGraph
from lexiroute.solvers.branch_cut_price.model.simple_bounds import routing_bound
from lexiroute.solvers.branch_cut_price.model.tuning import Tuning
from lexiroute.solvers.branch_cut_price.spaces import routing
from lexiroute.solvers.problems import RoutingProblem
from lexiroute.solvers.protocol import Budget, Settings
from support.brute import brute_force
from support.driver import exhaust
from support.problems import random_extreme, random_rich, random_routing
from support.variants import ADDERS, random_variant


def bound_of(problem, rounds):
    climb = ascent.Ascent(RouteModel(problem), rounds)
    for _ in climb.steps():
        pass
    return climb.bound


def random_newer(seed):
    """A problem with the variants that `random_rich` lacks."""
    features = list(ADDERS)
    return random_variant(seed, np.roll(features, seed).tolist())


def result_of(steps):
    try:
        while True:
            next(steps)
    except StopIteration as end:
        return end.value


@pytest.mark.parametrize("make", [random_routing, random_rich, random_extreme, random_newer])
def test_the_bound_is_never_above_the_optimum(make, monkeypatch):
    monkeypatch.setattr(ascent, "_COOLING", 0.3)
    monkeypatch.setattr(ascent, "_EVALUATIONS", 15)
    monkeypatch.setattr(ascent, "_FIRST_NEIGHBOURS", 2)
    monkeypatch.setattr(ascent, "_MOST_BUCKETS", 40)
    tight = 0
    for seed in range(30):
        problem = make(seed)
        bound, optimum = bound_of(problem, 4), brute_force(problem)
        assert bound <= optimum, seed
        tight += bound > 0.97 * optimum > 0
    assert tight >= 4


def small_relaxation(seed):
    """Seven customers, with cuts on two sets and duals that are drawn at random."""
    rng = np.random.default_rng(seed)
    distance = rng.integers(1, 30, (8, 8))
    distance = distance + distance.T if seed % 2 else distance
    problem = RoutingProblem(distance, np.r_[0, rng.integers(2, 6, 7)], capacity=11)
    relaxed = Relaxation(RouteModel(problem))
    sets = np.r_[np.ones((2, 7)), rng.random((2, 7)) < 0.5]
    rows = Rows(csr_array(sets), np.array([2.0, 7, 1, 1]))
    duals = Duals(rng.uniform(0, 30, 7), rng.uniform(0, 5, 4) * [1, -1, 1, 1], 0.0)
    return relaxed, relaxed.valid_buckets(11), rows, duals


def q_routes(relaxed, buckets, rows, duals):
    """Yield each walk without a 2-cycle, with its reduced cost."""
    sets, walks = rows.sets.toarray(), [[node] for node in range(relaxed.customers)]
    for walk in walks:
        cost = relaxed.leaving[walk[0]] + relaxed.cost[walk[:-1], walk[1:]].sum(dtype=float)
        entries = (np.diff(sets[:, walk], prepend=0) > 0).sum(axis=1)
        earned = duals.customers[walk].sum() + duals.rows @ entries
        yield walk, cost + relaxed.returning[walk[-1]] - earned
        fitting = np.flatnonzero(buckets.demand <= buckets.capacity - buckets.demand[walk].sum())
        walks += [[*walk, node] for node in fitting if node not in walk[-2:]]


@pytest.mark.parametrize("seed", range(8))
def test_each_share_is_the_least_over_all_q_routes(seed):
    _, buckets, *_ = given = small_relaxation(seed)
    least = np.full(7, math.inf)
    for walk, cost in q_routes(*given):
        # A label does not know how far below its load a walk is, so a dear route counts as full.
        load = buckets.demand[walk].sum() if cost < 0 else buckets.capacity
        least[walk] = np.minimum(least[walk], cost / load)
    assert result_of(prove(*given)).shares == pytest.approx(least * buckets.demand)


@pytest.mark.parametrize("temperature", [5.0, 0.02])
def test_the_flows_are_those_of_all_q_routes(temperature):
    relaxed, buckets, rows, duals = small_relaxation(0)
    routes = list(q_routes(relaxed, buckets, rows, duals))
    # The fleet's dual is moved so that the best route has a weight of 1/100.
    shift = min(cost for _, cost in routes) - temperature * math.log(100)
    duals.rows[0 if shift > 0 else 1] += shift
    expected = np.zeros((7, 7))
    for walk, cost in routes:
        np.add.at(expected, (walk[:-1], walk[1:]), math.exp((shift - cost) / temperature))
    graph = SparseGraph.of(*np.triu_indices(7, 1), 7)
    dual = SmoothedDual(relaxed, graph, buckets, rows, temperature, np.zeros(7))
    flows = dual.evaluate(dual.point(duals))[2]
    assert expected.max() > 0.005
    assert flows.arcs == pytest.approx(expected[graph.tail, graph.head], abs=1e-9)


@pytest.mark.parametrize("most", [9, 25, 200])
def test_every_route_fits_the_buckets(most):
    for seed in range(20):
        rng = np.random.default_rng(seed)
        demand = rng.integers(0, 10 ** rng.integers(1, 5, 8))
        capacity = max(demand.max(), demand[rng.random(8) < 0.5].sum())
        problem = RoutingProblem(np.ones((9, 9)), np.r_[0, demand], capacity=capacity)
        relaxed = Relaxation(RouteModel(problem))
        buckets = relaxed.valid_buckets(most)
        assert buckets.demand.min() >= 1 and buckets.capacity <= most
        for stops in (list(one) for size in range(1, 9) for one in combinations(range(8), size)):
            if relaxed.demand[stops].sum() <= relaxed.capacity:
                assert buckets.demand[stops].sum() <= buckets.capacity


def test_without_an_lp_the_search_raises_its_bound_in_slices_that_repeat():
    problem = lexiroute.generate("uchoa", 1, n=120, demands="1-10", route_size=8)

    def bounds_after(work, calls):
        space = routing.RoutingSpace(problem, Settings(), Tuning(largest=0))
        block, cost, bounds = space.root(), math.inf, []
        for _ in range(calls):
            outcome = space.search(block, cost, Budget(work=work))
            block, cost = outcome.open[0], outcome.plan.cost if outcome.plan else cost
            bounds.append(block.bound)
        return bounds, cost

    bounds, cost = bounds_after(0.1, 6)
    assert bounds == sorted(bounds) and len(set(bounds)) > 3
    assert routing_bound(RouteModel(problem)) < 0.9 * cost < 0.95 * cost < bounds[-1] <= cost
    assert bounds_after(0.1, 3)[0] == bounds[:3]


def test_the_lp_goes_on_from_the_bound(monkeypatch):
    monkeypatch.setattr(routing, "_LAGRANGIAN_FROM", 0)
    for seed in range(3):
        problem = random_routing(seed, (8, 9), capacity=15)
        found = exhaust(routing.RoutingSpace(problem, Settings()), problem)
        assert found == pytest.approx(brute_force(problem))


@pytest.mark.parametrize(
    ("fields", "rounds"),
    [
        ({"capacity": 4}, 1),  # The first round proves the plan optimal.
        ({"capacity": 4, "due": 21}, routing._TRIAL_ROUNDS),  # The bound does not see this limit.
        ({}, 0),
    ],
    ids=["tight", "far off", "no capacity"],
)
def test_the_lp_waits_for_the_bound_only_where_that_pays(fields, rounds, monkeypatch):
    proofs = []
    monkeypatch.setattr(routing, "_LAGRANGIAN_FROM", 0)
    monkeypatch.setattr(ascent, "prove", lambda *given: proofs.append(1) or prove(*given))
    distance = np.pad(2 - 2 * np.eye(8), (1, 0), constant_values=20) * (1 - np.eye(9))
    problem = RoutingProblem(distance, np.r_[0, np.ones(8)], **fields)
    space = routing.RoutingSpace(problem, Settings())
    space.search(space.root(), math.inf, Budget())
    assert len(proofs) == rounds
