"""The exact methods that solve a model: ours on HiGHS, and the CP-SAT peer."""

import math
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from importlib.util import find_spec

import highspy
import numpy as np
import pytest

from lexiroute.solvers.analysis.route_model import RouteModel
from lexiroute.solvers.core.errors import Unsupported
from lexiroute.solvers.models.resources import Choices, clocks
from lexiroute.solvers.problems import PickupProblem, RoutingProblem, TransshipmentProblem, Vehicle
from lexiroute.solvers.protocol import Budget
from support.brute import brute_force
from support.methods import assert_proves, reports, run
from support.papers import bulk, lpg, six_cities
from support.problems import (
    random_extreme,
    random_pickup,
    random_rich,
    random_routing,
    random_transshipment,
)
from support.variants import ADDERS, random_variant, rescaled

NO_ORTOOLS = pytest.mark.skipif(not find_spec("ortools"), reason="needs the peers extra")
GENERAL = ["milp", pytest.param("cpsat", marks=NO_ORTOOLS)]
FAMILIES = {
    "routing": lambda seed: random_routing(seed, (2, 7)),
    "reversible": lambda seed: random_routing(
        seed, (2, 8), symmetric=True, max_length=math.inf, due=math.inf, open=False
    ),
    "pickup": lambda seed: random_pickup(seed, (2, 7)),
    "transshipment": random_transshipment,
    "rich": lambda seed: random_rich(seed, (2, 7)),
}


@pytest.mark.parametrize("name", GENERAL)
@pytest.mark.parametrize(
    ("kind", "count"),
    [("routing", 60), ("reversible", 40), ("pickup", 30), ("transshipment", 60), ("rich", 150)],
)
def test_equals_brute_force(name, kind, count):
    for seed in range(count):
        problem = FAMILIES[kind](seed)
        assert_proves(name, problem, brute_force(problem), seed)


@pytest.mark.parametrize("name", ["milp-quadratic", "milp-order", "milp-steps"])
def test_the_pickup_papers_models_equal_brute_force(name):
    for seed in range(20):
        problem = random_pickup(seed, (2, 6))
        assert_proves(name, problem, brute_force(problem), seed)
    assert run(name, random_pickup(1, (6, 6), capacity=15)).iterations > 0


@pytest.mark.parametrize("name", GENERAL)
def test_worked_examples(name):
    assert_proves(name, six_cities(), 29)
    assert_proves(name, six_cities(max_length=20.37), 36)
    assert_proves(name, bulk(), 26)


@pytest.mark.parametrize("name", GENERAL)
def test_a_limit_missed_by_less_than_the_solvers_tolerance_is_still_missed(name):
    distance = np.array([[0, 9, 9, 9], [9, 0, 1, 1], [9, 1, 0, 1], [9, 1, 1, 0]])
    third = 1 / 3 + 1e-11
    assert_proves(name, RoutingProblem(distance, [0, third, third, third], capacity=1), 37)
    assert_proves(name, RoutingProblem(distance, max_length=20 - 1e-9), 37)
    assert_proves(name, RoutingProblem(distance, [0, 0.1, 0.1, 0.1], capacity=0.3), 20)
    links = TransshipmentProblem([[1, 1, 1], [5, 6, 7]], [1, 1], [third] * 3)
    assert_proves(name, links, 7)
    assert_proves(name, PickupProblem(distance, [2, 2, -1, -3], capacity=3 - 1e-9), math.inf)


@pytest.mark.parametrize("name", GENERAL)
@pytest.mark.parametrize("scale", [1e-9, math.pi * 1e8])
def test_the_size_of_the_costs_does_not_matter(name, scale):
    for seed in range(8):
        problem = random_routing(seed, (5, 7), max_length=math.inf, due=math.inf)
        scaled = replace(problem, distance=problem.distance * scale)
        assert_proves(name, scaled, brute_force(scaled), seed)


@pytest.mark.parametrize("name", GENERAL)
def test_a_time_limit_or_a_cancel_leaves_a_valid_bound_and_no_proof(name):
    rng = np.random.default_rng(0)
    points = rng.uniform(0, 100, (50, 2))
    distance = np.rint(np.linalg.norm(points[:, None] - points, axis=2))
    problem = RoutingProblem(distance, np.r_[0, rng.integers(1, 30, 49)], capacity=100)
    known, cancelled = run("savings", problem).plan.cost, Budget()
    threading.Timer(0.3, cancelled.cancel).start()
    for budget in (cancelled, Budget(0), None):
        answer = run(name, problem, budget or Budget(0.3))
        assert not answer.proved
        assert 0 <= answer.lower_bound <= known


@pytest.mark.parametrize("name", GENERAL)
@pytest.mark.parametrize("seed", [45, 57, 97, 99])
def test_close_plans_are_told_apart_beside_huge_costs(name, seed):
    rng = np.random.default_rng(seed)
    distance = rng.integers(0, 4, (7, 7)) + rng.random((7, 7)) * 1e-5
    distance[rng.random((7, 7)) < 0.2] = 1e11
    problem = RoutingProblem(distance, serve=3, min_vehicles=2)
    assert_proves(name, problem, brute_force(problem))
    distance[:, 0] = 1e11  # so that every plan pays some
    problem = replace(problem, distance=distance)
    assert_proves(name, problem, brute_force(problem))


@pytest.mark.parametrize("name", GENERAL)
@pytest.mark.parametrize("kind", ["routing", "pickup", "transshipment"])
def test_extreme_numbers_are_solved_to_the_unit(name, kind):
    for seed in range(30):
        problem = random_extreme(seed, kind, (3, 5))
        assert_proves(name, problem, brute_force(problem), seed)


@pytest.mark.parametrize("name", GENERAL)
def test_a_clock_that_starts_late_loses_nothing(name):
    for seed in range(30):
        problem = random_rich(seed, (3, 6), ["time windows"], due=math.inf)
        if problem.windows is not None and problem.unit:
            late = replace(problem, windows=problem.windows + 1.7e9)
            assert_proves(name, late, brute_force(problem), seed)


@pytest.mark.parametrize("name", GENERAL)
def test_a_forced_big_m_and_an_offset_hide_no_hundredth(name):
    small = np.random.default_rng(0).integers(0, 9000, (9, 9)) / 100
    forced = np.where(np.arange(9) == 3, 1e12, small)
    for distance in (np.maximum(forced, forced.T), np.round(small / 100 + 1e10, 2)):
        problem = RoutingProblem(distance, [0, *range(1, 9)], capacity=14)
        assert_proves(name, problem, brute_force(problem))


def test_plans_that_highs_cannot_tell_apart_are_not_called_optimal():
    rng = np.random.default_rng(0)
    rows = rng.uniform(1e11, 9e11, (6, 1)).round()
    problem = RoutingProblem(rows + rng.integers(0, 9, (6, 6)), max_vehicles=1)
    answer, optimum = run("milp", problem), brute_force(problem)
    assert not answer.proved and "too large" in answer.note
    assert optimum * (1 - 1e-9) < answer.lower_bound <= optimum <= answer.plan.cost


def test_a_failure_of_highs_proves_nothing(monkeypatch):
    solve = highspy.Highs.run
    monkeypatch.setattr(highspy.Highs, "run", lambda h: (solve(h), highspy.HighsStatus.kError)[1])
    for problem in (six_cities(), six_cities(max_length=15)):
        answer = run("milp", problem)
        assert (answer.proved, answer.lower_bound) == (False, 0)
        assert "HiGHS failed" in answer.note


@pytest.mark.parametrize("name", GENERAL)
def test_plans_and_bounds_are_reported(name):
    answer, costs, bounds = reports(name, lpg(serve=6))
    assert costs == sorted(set(costs), reverse=True) and costs[-1] == answer.plan.cost
    assert bounds == sorted(set(bounds)) and 0 < bounds[-1] <= answer.plan.cost


@pytest.mark.parametrize("name", GENERAL)
def test_a_parameter_changes_the_search_and_not_the_optimum(name):
    problem = bulk() if name == "milp" else six_cities(max_length=20.37)
    on, off = (run(name, problem, parameters={"presolve": flag}) for flag in (True, False))
    assert on.plan.cost == off.plan.cost and on.iterations != off.iterations


def test_a_very_long_return_does_not_blur_the_due_time():
    distance = np.array([[0, 3, 3], [1e12, 0, 3], [3, 3, 0]])
    model = RouteModel(RoutingProblem(distance, due=5))
    _, _, tail, head = Choices.usable(model, clocks(model))
    assert list(zip(tail, head, strict=True)) == [(0, 1), (0, 2), (1, 0), (2, 0)]


@pytest.mark.parametrize("name", GENERAL)
def test_a_route_may_meet_both_time_limits_exactly(name):
    problem = RoutingProblem([[0, 0.1], [10000.2, 0]], due=0.1, max_length=10000.3)
    assert_proves(name, problem, 10000.3)
    assert_proves(name, replace(problem, max_length=10000.2), math.inf)


def test_round_off_in_a_coefficient_does_not_mislead_presolve():
    assert_proves("milp", random_routing(1407, (2, 9)), 10)
    assert_proves("milp", random_transshipment(1272, (1, 5)), 2)


@pytest.mark.parametrize("name", GENERAL)
def test_amounts_on_no_decimal_grid(name):
    for seed in range(15):
        tour, links = random_pickup(seed, (2, 6)), random_transshipment(seed, (1, 5))
        tour = replace(tour, amount=tour.amount / 7, capacity=tour.capacity / 7)
        links = replace(links, supply=links.supply / 7, demand=links.demand / 7)
        for problem in (tour, links):
            assert_proves(name, problem, brute_force(problem), seed)


def test_threads_do_not_clash_with_other_users_of_highs():
    def solve_an_lp():
        highs = highspy.Highs()
        highs.silent()
        highs.setOptionValue("threads", 1)
        return highs.minimize(highs.addVariable(1, 2))

    def around_ours():
        return solve_an_lp(), run("milp", lpg(serve=5), threads=2).proved, solve_an_lp()

    # HiGHS keeps its number of threads for each calling thread, which other tests may have set.
    with ThreadPoolExecutor(1) as fresh:
        ok = highspy.HighsStatus.kOk
        assert fresh.submit(around_ours).result() == (ok, True, ok)


@NO_ORTOOLS
@pytest.mark.parametrize("names", [("milp", "cpsat"), ("cpsat", "milp")])
def test_ortools_and_highspy_load_in_either_order(names, examples):
    """Each brings its own HiGHS, and some releases of the two cannot share a process."""
    script = (
        "import sys, lexiroute\n"
        "problem = lexiroute.load(sys.argv[1], vehicles=2)\n"
        "for name in sys.argv[2:]: print(lexiroute.solve(problem, name, workers=1).objective)"
    )
    command = [sys.executable, "-c", script, examples / "six-cities.vrp", *names]
    assert [float(word) for word in subprocess.check_output(command).split()] == [29, 29]


def test_a_model_too_large_to_build_is_refused():
    with pytest.raises(Unsupported, match="200 nodes need a model of about 32,000,000 variables"):
        run("milp-steps", PickupProblem(np.ones((200, 200)), np.zeros(200)))


@pytest.mark.parametrize("name", GENERAL)
def test_a_fleet_too_large_to_model_is_refused_with_its_size(name):
    fleet = [Vehicle(capacity=size) for size in range(1, 51)]
    with pytest.raises(Unsupported, match="1,000 nodes and 50 vehicle types need a model"):
        run(name, RoutingProblem(np.ones((1000, 1000)), np.arange(1000) % 2, fleet=fleet))


@pytest.mark.parametrize("name", GENERAL)
@pytest.mark.parametrize("feature", ADDERS)
def test_each_variant_equals_brute_force(name, feature):
    for seed in range(10):
        problem = random_variant(seed, [feature, *ADDERS], (3, 6))
        assert_proves(name, rescaled(problem, seed) if seed % 2 else problem, brute_force(problem))
