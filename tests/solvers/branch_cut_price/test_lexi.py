import math
import subprocess
import sys
from itertools import count, product

import numpy as np
import pytest

from lexiroute.solvers.branch_cut_price.lp.master import Master
from lexiroute.solvers.branch_cut_price.model.order import order_of
from lexiroute.solvers.branch_cut_price.model.tuning import Tuning
from lexiroute.solvers.branch_cut_price.tree.node import Node
from lexiroute.solvers.plans.checker import check
from lexiroute.solvers.problems import PickupProblem, RoutingProblem
from lexiroute.solvers.protocol import Budget, Settings
from lexiroute.solvers.registry import find
from support.brute import brute_force, same_cost
from support.driver import exhaust
from support.problems import (
    random_extreme,
    random_pickup,
    random_rich,
    random_routing,
    random_transshipment,
)
from support.processes import environment
from support.tangles import KINDS, tangle, tangled_routing, tight_routing
from support.variants import random_variant

MAKERS = [random_routing, random_rich, random_pickup, random_transshipment]


def space(problem, **tuning):
    return find("lexi", problem)(problem, Settings(), Tuning(**tuning))


def optimum(problem, **tuning):
    return exhaust(space(problem, **tuning), problem)


@pytest.mark.parametrize("make", MAKERS)
@pytest.mark.parametrize("tuning", [{}, {"heuristic": False, "path_tries": 0}], ids=str)
def test_it_equals_brute_force(make, tuning):
    optima = []
    for seed in range(150 if make in MAKERS[:2] else 50):
        problem = make(seed)
        optima.append(brute_force(problem))
        assert optimum(problem, **tuning) == pytest.approx(optima[-1], rel=1e-9), seed
    assert math.inf in optima and min(optima) < math.inf


@pytest.mark.parametrize("columns", [None, "arcs", "routes"])
def test_it_equals_brute_force_with_several_loads(columns):
    for seed in range(10 if columns == "arcs" else 40):
        problem = random_variant(seed, ["several loads"], (4, 8))
        found = optimum(problem, columns=columns, heuristic=columns is None)
        assert found == pytest.approx(brute_force(problem), rel=1e-9), seed


@pytest.mark.parametrize("kind", ["routing", "pickup", "transshipment"])
def test_it_is_exact_on_extreme_numbers(kind):
    """Mixed magnitudes, forced big-M arcs, large offsets, near ties and costs near 10⁻³¹⁰."""
    bare = {"heuristic": False, "path_tries": 0}
    tunings = [{}, bare, bare | {"columns": "routes"}, bare | {"columns": "routes", "paths": 0}]
    for seed in range(100):
        problem = random_extreme(seed, kind)
        best = brute_force(problem)
        for tuning in tunings[: 4 if kind == "routing" else 2]:
            assert same_cost(problem, optimum(problem, **tuning), best), (seed, tuning)


def grid(n, seed):
    points = np.random.default_rng(seed).uniform(0, 100, (n, 2))
    return np.round(np.linalg.norm(points[:, None] - points, axis=2), 2)


@pytest.mark.parametrize("seed", range(6))
def test_it_is_exact_to_the_cent_beside_arcs_of_a_trillion_that_every_plan_needs(seed):
    distance, demand = grid(9, seed), np.r_[0, np.random.default_rng(seed).integers(1, 10, 8)]
    plain = brute_force(
        RoutingProblem(
            np.where(np.eye(9)[3] + np.eye(9)[3, :, None], 500, distance), demand, capacity=20
        )
    )
    distance[3] = distance[:, 3] = 1e12
    found = optimum(RoutingProblem(distance, demand, capacity=20), heuristic=seed % 2 == 0)
    assert round(found - 2e12, 2) == round(plain - 1000, 2)


@pytest.mark.parametrize("seed", range(3))
def test_a_large_offset_does_not_stall_a_proof(seed):
    rng = np.random.default_rng(seed)
    cents, amount = rng.integers(0, 11, (14, 14)), rng.permutation(np.r_[-7:0, 1:8])
    cents = np.triu(cents) + np.triu(cents, 1).T
    problem = PickupProblem((999_999_900_000 + cents) / 100, amount, capacity=11)
    searcher = space(problem)
    outcome = searcher.search(searcher.root(), math.inf, Budget(work=5))
    assert not outcome.open
    plain = optimum(PickupProblem(cents, amount, capacity=11))
    assert round(outcome.plan.cost * 100) == 14 * 999_999_900_000 + plain


def test_a_cheaper_path_does_not_replace_a_quicker_one(monkeypatch):
    """Costs that tie once rounded, where only one order of the stops is on time."""
    monkeypatch.setattr("support.brute.ROUND_OFF", 4e-12)
    for seed in range(40):
        rng = np.random.default_rng(seed)
        distance = rng.integers(2, 4, (10, 10)) + rng.choice([0, 7e-12, -7e-12], (10, 10))
        distance[1:, 0] = np.r_[1161499.57, rng.integers(1, 60, 8)]
        problem = RoutingProblem(distance, due=8, max_vehicles=3)
        found = optimum(problem, columns="routes", heuristic=False, path_tries=0)
        assert found == pytest.approx(brute_force(problem), rel=1e-9), seed


def test_a_load_of_minus_one_is_not_lost_beside_loads_of_a_trillion():
    distance = np.full((9, 9), 10) - 9 * np.roll(np.eye(9), 1, axis=1)
    problem = PickupProblem(distance, [0, -1, *[1e12, -1e12] * 3, 1], start_load="fixed")
    assert optimum(problem) == optimum(problem, heuristic=False) == 36


@pytest.mark.parametrize("kind", KINDS)
def test_budget_order_and_hints_change_nothing(kind):
    for seed in range(4):
        problem, best = tangle(kind, seed)
        searcher = space(problem, heuristic=False, cut_rounds=1, path_tries=20, lexi_tries=0)
        found = exhaust(searcher, problem, 0, shuffle=seed, optimum=best, hints=seed % 2)
        assert found == pytest.approx(best, rel=1e-9)


@pytest.mark.parametrize("kind", KINDS)
def test_a_search_that_is_cancelled_at_any_moment_loses_no_word(kind, monkeypatch):
    solve, left_open = Master.solve, 0

    def cancelling(self):
        if not next(programs):
            budget.cancel()
        return solve(self)

    monkeypatch.setattr(Master, "solve", cancelling)
    for seed, moment in product(range(5), (0, 1, 2, 3, 5, 8, 13, 21)):
        (problem, best), budget, programs = tangle(kind, seed, 10), Budget(), count(-moment)
        searcher = space(problem, heuristic=False, cut_rounds=1)
        outcome = searcher.search(searcher.root(), math.inf, budget)
        found = outcome.plan.cost if outcome.plan else math.inf
        assert min([found, *(block.bound for block in outcome.open)]) <= best + 1e-9
        left_open += bool(outcome.open)
    assert left_open


def test_news_of_a_better_plan_may_close_a_block_as_it_opens(monkeypatch):
    begin, closed = Node.build_lp, 0

    def hearing(self, formulation, start):
        nonlocal closed
        begin(self, formulation, start)
        if self.leader and self.stabilisation.box and not hasattr(self.lp, "solution"):
            budget.hear(0)
            closed += self.closed

    monkeypatch.setattr(Node, "build_lp", hearing)
    for seed in range(8):
        problem, budget = tight_routing(seed, 14), Budget()
        searcher = space(problem, heuristic=False, columns="routes", cut_rounds=1, paths=0)
        assert not searcher.search(searcher.root(), math.inf, budget).open
    assert closed


@pytest.mark.parametrize("columns", ["arcs", "routes"])
def test_customers_past_the_64th_count(columns):
    """Far customers, who are all skipped, push the others' numbers into a second word."""
    for seed in range(3):
        small = tangled_routing(seed, skips=True, n=10)
        places = np.r_[0, 60:69]
        distance, demand = np.full((69, 69), 500.0), np.ones(69)
        distance[np.ix_(places, places)], demand[places] = small.distance, small.demand
        limits = {key: getattr(small, key) for key in ("min_vehicles", "max_vehicles", "serve")}
        large = RoutingProblem(distance, demand, capacity=small.capacity, **limits)
        found = optimum(large, columns=columns, heuristic=False, cut_rounds=1)
        assert found == pytest.approx(brute_force(small))


@pytest.mark.parametrize("kind", ["plain", "skips", "directed", "rich", "pickup"])
def test_a_problem_too_large_for_an_lp_gets_a_plan_and_a_valid_bound(kind):
    for seed in range(8):
        problem, best = tangle(kind, seed)
        searcher = space(problem, largest=0)
        outcome = searcher.search(searcher.root(), math.inf, Budget(0))
        assert not searcher.context.counts["programs"]
        assert all(0 <= block.bound <= best for block in outcome.open)
        assert outcome.open[0].bound > 0 if kind != "rich" else outcome.open or best == math.inf
        assert outcome.plan is None or check(problem, outcome.plan) >= best - 1e-9


def test_a_route_may_meet_a_short_due_time_and_a_long_length_limit_exactly():
    assert optimum(RoutingProblem([[0, 0.1], [10000.2, 0]], due=0.1, max_length=10000.3)) < math.inf


@pytest.mark.parametrize("columns", ["arcs", "routes"])
def test_one_huge_distance_does_not_blur_close_paths(columns):
    for seed in (10, 230, *range(8)):
        rng = np.random.default_rng(seed)
        distance = rng.integers(1, 4, (8, 8)) + rng.random((8, 8)) * 3e-6
        distance[1, 2] = 1e12
        problem = RoutingProblem(distance, np.r_[0, rng.integers(2, 6, 7)], capacity=11)
        found = optimum(problem, columns=columns, heuristic=False, cut_rounds=0)
        assert found == pytest.approx(brute_force(problem), rel=2e-9)


WARM = """
import math, sys
from numba.core.dispatcher import Dispatcher
from lexiroute.solvers.branch_cut_price.model.tuning import Tuning
from lexiroute.solvers.protocol import Settings
from lexiroute.solvers.registry import find
from support.driver import exhaust
from support.tangles import KINDS

def kernels():
    modules = [module for name, module in sys.modules.items() if name.startswith("lexiroute.")]
    found = [one for m in modules for one in vars(m).values() if isinstance(one, Dispatcher)]
    return [one for one in found if one.targetoptions.get("nogil")]

def compiled():
    return {(one.__name__, str(signature)) for one in kernels() for signature in one.signatures}

for kind in sys.argv[1:]:
    problem = KINDS[kind](0, 10)
    space = find("lexi", problem)
    space(problem, Settings()).warm_up()
    warm = compiled()
    tunings = [{}, {"lexi_tries": 0}, {"paths": 0}, {"cut_rounds": 0}]
    for seed, tuning in enumerate(tunings * 2):
        problem = KINDS[kind](seed, 10)
        exhaust(space(problem, Settings(), Tuning(path_tries=5, **tuning)), problem, 0)
    assert compiled() == warm, compiled() - warm

# Small problems do not reach every kernel. `next_pass` comes with `extend_labels`, which calls it.
cold = {one.__name__ for one in kernels() if not one.signatures} - {"next_pass"}
assert not cold, cold
"""


def test_warming_up_leaves_nothing_to_compile_on_the_clock():
    kinds = ["transshipment", "pickup", "skips", "rich"]
    done = subprocess.run(
        [sys.executable, "-c", WARM, *kinds], env=environment(), capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr


def test_the_order_of_paths_stays_as_older_checkpoints_need_it():
    whole = order_of(np.array([[0, 3.0], [5, 0]]), False, 1.0)
    assert whole.cost[:, 1].tolist() == [3 << 56, 0]
    assert whole.weight[:, 1].tolist() == [144426486488601, 188276007003965]
    real = order_of(np.array([[0, 2**0.5], [2**0.5, 0]]), True, 1.0)
    assert (real.cost[0, 1], real.weight[0, 1]) == (407619307041649472, 205794949184881)
