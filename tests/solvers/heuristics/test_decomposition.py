import math
from functools import partial

import numpy as np
import pytest

from lexiroute.generators import generate
from lexiroute.solvers.analysis.route_model import RouteModel
from lexiroute.solvers.heuristics.ruin import decomposition, parts
from lexiroute.solvers.heuristics.ruin.decomposition import Decomposition
from lexiroute.solvers.heuristics.ruin_recreate import RuinRecreate
from lexiroute.solvers.plans.checker import check
from lexiroute.solvers.problems import RoutingProblem
from lexiroute.solvers.protocol import Budget
from support.methods import reports, run
from support.problems import random_extreme, random_rich, random_routing
from support.variants import ADDERS, random_variant

LARGE = generate("uchoa", n=301, seed=1, route_size="5-8")


@pytest.fixture
def small_is_large(monkeypatch):
    monkeypatch.setattr(decomposition, "_LARGE", 0)
    monkeypatch.setattr(decomposition, "_LONGEST_COOLING", math.inf)
    monkeypatch.setattr(parts, "_FEWEST_ROUTES", 1)
    monkeypatch.setattr(parts, "_FEWEST_STOPS", 4)


MAKERS = [partial(make, sizes=(12, 30)) for make in (random_routing, random_rich, random_extreme)]
MAKERS += [lambda seed, name=name: random_variant(seed, [name], (12, 25)) for name in ADDERS]


def test_every_plan_made_from_a_part_is_valid_and_has_the_cost_that_is_kept(
    small_is_large, monkeypatch
):
    improve, joined = Decomposition.improve, []

    def checked(self, host, routes):
        model = self._model
        if not model.relaxed:
            joined.append(check(model.problem, model.plan(routes)))
        if better := improve(self, host, routes):
            assert better.cost == pytest.approx(model.cost_of(better.routes), abs=1e-6 * host.cost)
        return better

    monkeypatch.setattr(Decomposition, "improve", checked)
    for make in MAKERS:
        for seed in range(8):
            RuinRecreate(make(seed), seed).run(Budget(work=0.03))
    assert len(joined) > 100


def pairs(**fleet):
    """Customers 1 and 2, 3 and 4, and 5 and 6 are near one another."""
    place = np.array([0, 10, 11, 20, 21, 30, 31])
    course = Decomposition(RouteModel(RoutingProblem(abs(place - place[:, None]), **fleet)))
    course.admit(246, [(0, (customer,)) for customer in range(1, 7)])
    return course, course.plans[0]


def joining(host, *customers):
    return [(0, customers), *(route for route in host.routes if route[1][0] not in customers)]


def test_two_threads_that_improve_different_parts_both_gain():
    course, host = pairs()
    assert course.improve(host, joining(host, 1, 2)).cost == 226
    assert course.improve(host, joining(host, 5, 6)).cost == 166
    assert course.improve(host, joining(host, 2, 3)) is None  # The route of 2 is gone.


def test_two_changes_that_together_break_a_limit_of_the_plan_are_not_both_made():
    course, host = pairs(min_vehicles=5)
    assert course.improve(host, joining(host, 1, 2))
    assert course.improve(host, joining(host, 5, 6)) is None


def coolings(course):
    return list(iter(course.next_cooling, 0))


def test_eras_grow_until_the_end_is_known_and_then_each_thread_cools_once():
    course, spent = Decomposition(RouteModel(LARGE)), [0.0]
    course.plan_for(lambda: spent[0], 2)
    course.end_cycle(1000)
    first = coolings(course)
    course.end_cycle(2000)
    assert coolings(course) == [3 * first[0]] * 2
    spent[0] = 0.03
    assert 0.5 * 97_000 < sum(coolings(course)) < 0.7 * 97_000
    course.end_cycle(10**9)
    assert not coolings(course) and not course.is_over


def test_a_population_takes_over_the_plans_when_coolings_are_long_enough(monkeypatch):
    monkeypatch.setattr(decomposition, "_LONGEST_COOLING", 2e-4)
    search = RuinRecreate(LARGE, 0)
    while not search._course.decomposition.is_over:
        search.run(Budget(work=0))
    assert set(search.model.routes(search.best)) <= set(search.good_routes())


def test_a_work_limit_repeats_its_plan_whatever_the_time_limit():
    plans = [run("ruin-recreate", LARGE, Budget(limit, 0.5)).plan for limit in (math.inf, 600)]
    assert plans[0] == plans[1]


def test_threads_report_only_valid_plans_and_return_the_best():
    answer, costs, _ = reports("ruin-recreate", LARGE, threads=3, parameters={"cycles": 15})
    assert check(LARGE, answer.plan) == min(costs) < costs[0]


def test_a_time_limit_adds_cycles_unless_their_number_is_given():
    problem = generate("uchoa", n=41, seed=1)
    timed = run("ruin-recreate", problem, Budget(600)).iterations
    given = run("ruin-recreate", problem, Budget(600), parameters={"cycles": 100}).iterations
    assert timed > given == run("ruin-recreate", problem).iterations


def test_a_cooling_that_falls_behind_still_ends_before_the_search_does():
    search = RuinRecreate(LARGE, 0)
    search.run(Budget(), 1)
    first, began = search.best.cost, search.worked
    # The cooling is planned for 30 times the first cycle, and the search ends after 6 times that.
    search._course.decomposition.plan_for(lambda: 0.02 + (search.worked - began) / (6 * began), 1)
    search.run(Budget(work=0))
    assert search._cycle.is_long
    search.run(Budget(work=5.5 * began))
    assert not search._cycle.is_long and search.best.cost < first
