import math
import os
import signal
import sys
import threading
import types
from dataclasses import replace

import pytest

from lexiroute import (
    InputError,
    Interrupted,
    InvalidPlan,
    PickupProblem,
    Plan,
    RoutingProblem,
    Unsupported,
    check,
    load,
    solve,
)
from lexiroute.runner import display
from lexiroute.runner.cluster import running
from lexiroute.runner.display import Progress
from support.brute import brute_force
from support.problems import random_routing
from support.processes import LONGER_AND_LONGER, eventually, signed_in
from support.toy import tour_problem

LINE = [[0, 1, 2], [1, 0, 1], [2, 1, 0]]


@pytest.fixture
def own(monkeypatch):
    """Solve with a function as a user's own solver."""
    module = types.ModuleType("mine")
    monkeypatch.setitem(sys.modules, "mine", module)

    def run(function, problem, **settings):
        module.solver = function
        return solve(problem, "mine:solver", workers=1, **settings)

    return run


def test_the_result_of_the_distance_papers_example(examples):
    problem = load(examples / "six-cities.vrp")
    result = solve(problem, "lexi-classic")
    assert (result.status, result.objective, result.lower_bound, result.gap) == (
        "optimal",
        29,
        29,
        0,
    )
    assert (result.longest_route, result.n, result.instance) == (21, 6, "six-cities")
    assert sorted(stop for route in result.routes for stop in route) == [2, 3, 4, 5, 6]
    assert check(problem, result.plan) == 29
    assert result.words > result.blocks > 0
    assert 0 <= result.seconds_to_best <= result.seconds
    assert not running()


def test_measures_of_a_plan(own):
    problem = RoutingProblem([[0, 3, 5], [4, 0, 1], [7, 2, 0]], [0, 2, 4], capacity=8)
    result = own(lambda problem: [[1], [2]], problem)
    assert (result.objective, result.longest_route, result.length_to_last) == (19, 12, 8)
    assert (result.capacity, result.utilisation, result.routes) == (8, 6 / 16, [[2], [3]])
    assert (result.status, result.lower_bound, result.gap) == ("feasible", None, None)
    result = own(lambda problem: [[1], [2]], replace(problem, open=True))
    assert (result.objective, result.longest_route, result.length_to_last) == (8, 5, 8)


@pytest.mark.parametrize("solver", ["lexi", "lexi-classic", "milp"])
def test_exact_solvers_equal_brute_force(solver):
    for seed in range(30):
        problem = random_routing(seed, sizes=(2, 7))
        try:
            result = solve(problem, solver, workers=1)
        except Unsupported:
            continue
        optimum = brute_force(problem)
        assert result.status == ("optimal" if optimum < math.inf else "infeasible")
        assert result.objective == (pytest.approx(optimum) if optimum < math.inf else None)


def test_infeasible_comes_with_its_reason_but_after_refusals():
    heavy = RoutingProblem(LINE, [0, 9, 1], capacity=5, min_vehicles=2, max_vehicles=2)
    for solver in ("lexi-classic", "milp"):
        result = solve(heavy, solver)
        assert (result.status, result.objective, result.lower_bound) == ("infeasible", None, None)
        assert "capacity" in result.note
    with pytest.raises(Unsupported):
        solve(replace(heavy, due=3), "lexi-classic")
    result = solve(heavy, "nearest")
    assert result.status == "unknown"
    assert "capacity" in result.note


def test_the_smallest_capacity_is_reported():
    result = solve(PickupProblem(LINE, [1, 1, -2], capacity="min"), "milp")
    assert (result.status, result.capacity, result.objective) == ("optimal", 2, 4)


def test_a_time_limit_gives_the_best_plan_and_a_valid_bound(tmp_path, monkeypatch):
    monkeypatch.setenv("TOY_FOLDER", str(tmp_path))
    problem = tour_problem(1)
    for limit in LONGER_AND_LONGER:
        if (result := solve(problem, "support.toy:Gated", time_limit=limit, workers=2)).plan:
            break
    assert result.status == "feasible"
    assert result.lower_bound <= brute_force(problem) <= result.objective
    assert result.gap == pytest.approx(1 - result.lower_bound / result.objective)
    assert list(signed_in(tmp_path)) == [os.getpid()]  # two workers are threads
    result = solve(problem, "support.toy:Gated", time_limit=0)
    assert (result.status, result.objective) == ("unknown", None)


def test_a_block_that_does_not_come_back_stays_open():
    for limit in LONGER_AND_LONGER:
        if (
            result := solve(tour_problem(1), "support.toy:Deaf", time_limit=limit, workers=1)
        ).blocks:
            break
    assert result.status == "unknown"
    assert result.lower_bound <= brute_force(tour_problem(1))


def test_a_solver_that_ignores_the_time_limit_is_left_behind(own):
    release = threading.Event()
    for limit in LONGER_AND_LONGER:
        result = own(lambda problem: release.wait() and None, tour_problem(0), time_limit=limit)
        if "before the search began" not in result.note:
            break
    release.set()
    assert result.status == "unknown"
    assert "did not stop" in result.note


def test_ctrl_c_raises_with_the_result_and_restores_the_handler(tmp_path, monkeypatch):
    def interrupt():
        eventually(lambda: signed_in(tmp_path))
        os.kill(os.getpid(), signal.SIGINT)

    monkeypatch.setenv("TOY_FOLDER", str(tmp_path))
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt).start()
    with pytest.raises(Interrupted) as stop:
        solve(tour_problem(1), "support.toy:Gated", workers=1)
    assert stop.value.result.status in ("feasible", "unknown")
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler


def test_a_users_solver_gets_what_it_asks_for(own):
    seen = {}

    def solver(problem, seed, time_limit):
        seen.update(seed=seed, time_limit=time_limit)

    assert own(solver, tour_problem(0), seed=7).status == "unknown"
    assert seen == {"seed": 7, "time_limit": None}
    own(solver, tour_problem(0), time_limit=1000)
    assert 0 < seen["time_limit"] <= 1000
    with pytest.raises(InputError, match="must take a problem"):
        own(lambda problem, speed: None, tour_problem(0))


@pytest.mark.parametrize(
    ("returned", "complaint"),
    [
        ([[1]], "1 customers are served"),
        ([[1, 2, 2]], "visited 2 times"),
        ([[1.0, 2.0]], "lists of stop indices"),
        ([1, 2], "lists of stop indices"),
        (Plan(1, ((1, 2),)), "states a cost of 1"),
    ],
)
def test_a_users_plan_goes_through_the_checker(own, returned, complaint):
    with pytest.raises(InvalidPlan, match=complaint):
        own(lambda problem: returned, RoutingProblem(LINE))


def test_a_users_solver_cannot_change_the_problem(own):
    def cheat(problem):
        problem.distance[:] = 0
        return [[1, 2]]

    assert own(cheat, RoutingProblem(LINE)).objective == 4


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({"workers": 0}, "workers must be at least 1"),
        ({"time_limit": -1}, "time limit must be zero or more"),
        ({"time_limit": math.nan}, "time limit"),
        ({"gap": -0.1}, "gap must be zero or more"),
        ({"gap": math.nan}, "gap"),
        ({"gap": 5}, "0.01 means 1%"),
        ({"gap": 0.1, "solver": "nearest"}, "nearest takes no gap"),
        ({"seed": -1}, "seed"),
        ({"seed": 2**40}, "seed"),
        ({"solver": "lexy"}, "did you mean 'lexi'"),
        ({"solver": "no.such:thing"}, "cannot import"),
        ({"solver": "math:pi"}, "not a function"),
        ({"solver": ":"}, "package.module:function"),
        ({"solver": "milp", "checkpoint": "unused"}, "keeps no checkpoint"),
    ],
)
def test_bad_settings_are_named(settings, complaint):
    with pytest.raises(InputError, match=complaint):
        solve(RoutingProblem(LINE), **settings)


def test_the_progress_line():
    assert str(Progress(61.5, 200, 150, 1234, 1, 2)) == (
        "0:01:01  best 200  bound 150  gap 25.00%  open blocks 1,234  busy workers 1/2"
    )
    assert str(Progress(2, 200, 150)) == "0:00:02  best 200  bound 150  gap 25.00%"
    assert (str(Progress(2, 200)), str(Progress(2))) == ("0:00:02  best 200", "0:00:02  solving")


def test_a_log_gets_its_first_line_early_and_the_next_ones_seldom(monkeypatch, capsys):
    clock = types.SimpleNamespace(monotonic=lambda: second)
    monkeypatch.setattr(display, "time", clock)
    second = 0
    shown = display.Display(lambda: Progress(second, 200, 150), lambda: second)
    for second in range(25):  # noqa: B007
        shown.update()
    assert [line[5:7] for line in capsys.readouterr().err.splitlines()] == ["03", "13", "23"]
