"""Our own solvers take a variant through the route model, so each one that they take is tried."""

import math

import pytest

from lexiroute.solvers.branch_cut_price.model.tuning import Tuning
from lexiroute.solvers.branch_cut_price.spaces.routing import RoutingSpace
from lexiroute.solvers.core.declarations import features_of
from lexiroute.solvers.heuristics import ruin_recreate
from lexiroute.solvers.protocol import Budget, Settings
from support.brute import brute_force, same_cost
from support.driver import exhaust
from support.methods import run
from support.variants import ADDERS, random_variant, rescaled

SEEDS = 6
TUNINGS = [Tuning(), *(Tuning(columns=one, heuristic=False) for one in ("arcs", "routes"))]


def taken_by(solver):
    return [feature for feature in ADDERS if feature in features_of(solver)]


def drawn(solver, feature, seeds):
    problems = (random_variant(seed, [feature, *taken_by(solver)], (4, 8)) for seed in seeds)
    return [problem for problem in problems if features_of(solver).issuperset(problem.features)]


@pytest.mark.parametrize("feature", taken_by(RoutingSpace))
def test_lexi_equals_brute_force(feature):
    for at, problem in enumerate(drawn(RoutingSpace, feature, range(SEEDS))):
        optimum = brute_force(problem)
        for tuning in TUNINGS:
            found = exhaust(RoutingSpace(problem, Settings(), tuning), problem, optimum=optimum)
            assert same_cost(problem, found, optimum), (at, tuning.columns, found, optimum)
        late = rescaled(problem, at)
        found = exhaust(RoutingSpace(late, Settings(), TUNINGS[at % 3]), late)
        assert same_cost(problem, found, optimum), (at, "rescaled", found, optimum)


@pytest.mark.parametrize("feature", taken_by(ruin_recreate.solve))
def test_ruin_recreate_nearly_always_finds_the_optimum(feature):
    optimal = []
    for problem in drawn(ruin_recreate.solve, feature, range(SEEDS)):
        plan = run("ruin-recreate", problem, Budget(work=0.01)).plan
        optimal.append(same_cost(problem, plan.cost if plan else math.inf, brute_force(problem)))
    assert sum(optimal) >= 0.8 * len(optimal) > 0
