"""Work limits, plans to start from, and what a solve keeps of the plans that it meets."""

import itertools
import json
import math
import random
import threading
import time
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from lexiroute import InvalidPlan, Plan, RoutingProblem, SolveFailed, Unsupported, save, solve
from lexiroute.runner.background import Background
from lexiroute.runner.cli import run
from lexiroute.runner.search import checkpoint
from lexiroute.runner.search.checkpoint import Checkpoint, State
from lexiroute.runner.search.messages import Brief
from lexiroute.runner.solve import solve_supervised
from lexiroute.runner.tally import MOST_STEPS, Tally
from lexiroute.solvers.protocol import Answer, Settings
from support.brute import brute_force
from support.processes import LONGER_AND_LONGER
from support.toy import tour_problem

COUNTED = "support.toy:Counted"
SQUARE = RoutingProblem([[0, 1, 5, 1], [1, 0, 1, 5], [5, 1, 0, 1], [1, 5, 1, 0]])
GOOD, POOR = Plan(4, ((1, 2, 3),)), Plan(12, ((2, 1, 3),))


@pytest.fixture
def with_method(monkeypatch):
    def call(method, solver="milp", **settings):
        monkeypatch.setitem(solve.__globals__, "find", lambda name, problem: method)
        return solve(SQUARE, solver, workers=1, **settings)

    return call


def essence(result):
    steps = [row[1:] for row in result.improvements]
    costs, bounds = (set(column) - {None} for column in zip(*steps, strict=True))
    return result.plan, result.words, result.iterations, result.blocks, result.work, costs, bounds


@pytest.mark.parametrize("work_limit", [None, 0.3])
def test_one_worker_repeats_under_clocks_that_jump_differently(monkeypatch, work_limit):
    results = []
    for seed, jump in enumerate([1e-6, 0.01, 3]):
        rng = random.Random(seed)
        clock = itertools.accumulate(map(rng.expovariate, itertools.repeat(1 / jump)))
        monkeypatch.setattr(time, "perf_counter", clock.__next__)
        limits = {"work_limit": work_limit, "time_limit": 1e9}
        results.append(solve(tour_problem(3, n=10), COUNTED, workers=1, **limits))
    assert results[0].seconds < results[2].seconds  # Both are readings of the false clocks.
    assert results[0].blocks > 5
    assert essence(results[0]) == essence(results[1]) == essence(results[2])


def test_a_work_limit_ends_the_search_and_checkpoints_add_work_up(tmp_path):
    problem = tour_problem(3, n=10)
    first, second = (
        solve(problem, COUNTED, work_limit=0.1, workers=1, checkpoint=tmp_path) for _ in range(2)
    )
    assert (first.work, second.work) == pytest.approx((0.1, 0.2), abs=0.003)
    assert (first.timed_out, first.note) == (True, "the work limit ended the search")
    last = solve(problem, COUNTED, workers=1, checkpoint=tmp_path)
    assert (last.status, last.timed_out) == ("optimal", False)
    assert last.improvements[: len(first.improvements)] == first.improvements
    assert last.improvements[-1][1:] == (last.objective, last.objective)
    assert all(bound is None or bound <= last.objective for *_, bound in last.improvements)
    assert len({bound for *_, bound in last.improvements}) > 3


@pytest.mark.parametrize("workers", [1, 2])
def test_a_gap_ends_the_search_with_a_valid_bound_and_no_proof(tmp_path, workers):
    problem, tours = tour_problem(3, n=9), "support.toy:Tours"
    optimum, poor = brute_force(problem), Plan(math.nan, (tuple(range(1, 9)),))
    saved = {"workers": workers, "checkpoint": tmp_path, "start": poor}
    for gap in (0.9, 0.8):
        result = solve(problem, tours, gap=gap, **saved)
        assert (result.status, result.timed_out) == ("feasible", False)
        assert 0 < result.gap <= gap and "gap" in result.note
        assert result.lower_bound <= optimum <= result.objective
    assert solve(problem, tours, gap=0.9, **saved).words == result.words
    result = solve(problem, tours, gap=0, **saved)
    assert (result.status, result.objective, result.note) == ("optimal", optimum, None)


def test_a_gap_cancels_an_exact_method_and_keeps_the_bound_that_it_reported(with_method):
    def method(problem, settings, budget):
        for bound in (1, 2, 3, 4):
            budget.report(GOOD, bound)
            if budget.cancelled:
                return Answer(GOOD, lower_bound=0)
        return Answer(GOOD, proved=True)

    result = with_method(method, gap=0.25)
    assert (result.status, result.gap, result.timed_out) == ("feasible", 0.25, False)
    assert with_method(method, gap=0.2).status == "optimal"


@pytest.mark.parametrize("solver", [COUNTED, "milp"])
def test_on_the_cpu_clock_waiting_uses_none_of_the_limit(monkeypatch, solver):
    def method(problem, settings, budget):
        assert not budget.spent
        return Answer(GOOD, proved=True, found_after=budget.elapsed)

    if solver == "milp":
        monkeypatch.setitem(solve.__globals__, "find", lambda name, problem: method)
    monkeypatch.setattr(time, "perf_counter", itertools.count(step=1e4).__next__)
    with closing(Background()) as thread:
        brief = Brief(SQUARE, solver, Settings())
        result = solve_supervised(brief, 1000, math.inf, thread, lambda *_: None, clock="cpu")
    assert (result.status, result.objective) == ("optimal", 4)
    assert 0 < result.seconds_to_best <= result.seconds < 1000


@pytest.mark.parametrize("solver", ["nearest", "milp", "support.toy:Tours"])
def test_a_solver_that_counts_no_work_refuses_a_work_limit(solver):
    with pytest.raises(Unsupported, match=f"{solver} takes no work limit"):
        solve(SQUARE, solver, work_limit=1)
    assert solve(SQUARE, solver, workers=1).work is None


def test_a_start_is_checked_and_is_the_first_best_plan():
    result = solve(SQUARE, COUNTED, start=replace(POOR, cost=math.nan), work_limit=0)
    assert (result.status, result.plan) == ("feasible", POOR)
    result = solve(SQUARE, COUNTED, start=POOR, workers=1)
    assert (result.status, result.objective) == ("optimal", 4)
    assert result.improvements[0].objective == 12
    with pytest.raises(InvalidPlan):
        solve(SQUARE, COUNTED, start=Plan(2, ((1,),)))
    with pytest.raises(Unsupported, match="nearest takes no plan"):
        solve(SQUARE, "nearest", start=GOOD)


def test_the_command_takes_a_start_and_refuses_an_invalid_one(tmp_path, capfd):
    save(SQUARE, tmp_path / "square.vrp")
    command = ["solve", str(tmp_path / "square.vrp"), "--solver", COUNTED, "--work-limit", "0"]
    for text, code, words in (("2 1 3", 0, "objective      12"), ("2 1", 2, "cannot start from")):
        (tmp_path / "plan.sol").write_text(f"Route #1: {text}\n")
        assert run([*command, "--start", str(tmp_path / "plan.sol")]) == code
        assert words in "".join(capfd.readouterr())


@pytest.mark.parametrize("solver", [COUNTED, "lexi", "ruin-recreate"])
def test_a_start_made_of_numpy_arrays_ends_as_plain_ints(solver, tmp_path):
    start = Plan(np.float32(4), [np.array([1, 2, 3], np.int32)])
    saved = {} if solver == "ruin-recreate" else {"checkpoint": tmp_path}
    result = solve(SQUARE, solver, start=start, work_limit=0, workers=1, **saved)
    assert result.plan == GOOD
    assert {type(stop) for stop in (*result.plan.routes[0], *result.routes[0])} == {int}
    assert json.loads(json.dumps(result.as_dict()))["objective"] == 4


def test_a_checkpoint_keeps_each_routes_vehicle(tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoint, "check", lambda problem, plan: plan.cost)
    saved, plan = Checkpoint(tmp_path, SQUARE, "lexi"), replace(GOOD, vehicles=(2,))
    saved.save(State([], Tally(plan, 0.5), 1.0, 1.0))
    assert saved.load().tally.best == plan


def test_a_method_gets_its_parameters_and_its_bounds_are_only_traced(with_method):
    def method(problem, settings, budget):
        budget.report(POOR)
        budget.report(GOOD, settings.parameters["claim"])
        budget.report(POOR, 1)
        return Answer(POOR)

    heard = []
    listener = {"on_better": lambda *news: heard.append(news[1:])}
    result = with_method(method, "my:own", parameters={"claim": 9}, **listener)
    assert heard == [(POOR, None), (GOOD, None), (None, 9)]
    assert (result.status, result.plan, result.lower_bound) == ("feasible", GOOD, None)
    assert [row[1:] for row in result.improvements] == [(12, None), (4, None), (4, 9)]
    assert result.seconds_to_best == result.improvements[1].seconds
    assert not result.timed_out


def test_a_reported_plan_outlives_an_overrun_a_failure_and_a_false_proof(with_method):
    def reporting(then):
        return lambda problem, settings, budget: budget.report(GOOD) or then(budget)

    release = threading.Event()
    for limit in LONGER_AND_LONGER:
        if (result := with_method(reporting(lambda _: release.wait()), time_limit=limit)).plan:
            break
    release.set()
    assert (result.status, result.plan, result.timed_out) == ("feasible", GOOD, True)
    for then, words in (
        (lambda _: 1 / 0, "ZeroDivisionError"),
        (lambda budget: budget.report(Plan(1, GOOD.routes)), "states a cost"),
    ):
        with pytest.raises(SolveFailed, match=words) as failure:
            with_method(reporting(then))
        assert failure.value.result.plan == GOOD
    for plan in (POOR, None):
        result = with_method(reporting(lambda _, plan=plan: Answer(plan, proved=True)))
        assert (result.status, result.plan, result.lower_bound) == ("feasible", GOOD, None)


def test_improvements_are_bounded_and_never_flatter():
    tally = Tally()
    for step in range(1, 20_001):
        tally.note_bound(step, step)
    kept = [row.seconds for row in tally.improvements()]
    assert len(kept) <= MOST_STEPS
    assert (kept[0], kept[-1]) == (1, 20_000)
    assert all(row.lower_bound == row.seconds for row in tally.improvements())
    assert all(later <= 1 + 1.1 * earlier for earlier, later in itertools.pairwise(kept))


def test_costs_that_doubles_do_not_resolve_are_not_called_optimal():
    problem = RoutingProblem(tour_problem(0, n=5).distance + (1e11 + 0.0001), max_vehicles=1)
    assert problem.unit == 0.0001
    result = solve(problem, "support.toy:Tours", workers=1)
    assert (result.status, result.timed_out) == ("feasible", False)
    assert result.objective * (1 - 1e-8) < result.lower_bound <= brute_force(problem)
    assert "only the lower bound is proved" in result.note
