"""Our own solvers take a variant through the route model, so each one that they take is tried."""

import math
import os
from collections import Counter
from dataclasses import replace

import pytest

from lexiroute import generate
from lexiroute.solvers.analysis.reasons import why_infeasible
from lexiroute.solvers.branch_cut_price.model.tuning import Tuning
from lexiroute.solvers.branch_cut_price.spaces.routing import RoutingSpace
from lexiroute.solvers.core.declarations import features_of
from lexiroute.solvers.heuristics import ruin_recreate
from lexiroute.solvers.protocol import Budget, Settings
from support.brute import brute_force, same_cost
from support.driver import exhaust
from support.methods import run
from support.variants import ADDERS, random_variant, rescaled

SEEDS = int(os.environ.get("LEXIROUTE_VARIANT_SEEDS", "6"))
TUNINGS = [Tuning(), *(Tuning(columns=one, heuristic=False) for one in ("arcs", "routes"))]


def taken_by(solver):
    return [feature for feature in ADDERS if feature in features_of(solver)]


def drawn(solver, feature, seeds):
    problems = (random_variant(seed, [feature, *taken_by(solver)], (4, 8)) for seed in seeds)
    # A solver is never called on a problem that has a simple reason for having no plan.
    taken = features_of(solver)
    return [one for one in problems if taken.issuperset(one.features) and not why_infeasible(one)]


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


def with_pickups(seed):
    shape = {"simultaneous": seed % 2, "pickup_percent": 50 + 50 * (seed % 2), "max_demand": 40}
    return generate("backhauls", seed, n=10, asymmetric=seed % 3 == 0, **shape)


def with_duration(seed):
    shape = {"horizon": 600, "window_width": 150, "distance": ["round", "exact"][seed % 2]}
    problem = generate("time-windows", seed, n=11, capacity=math.inf, **shape)
    return replace(problem, max_duration=260)


def with_groups(seed):
    return generate("groups", seed, n=13, group_size=2, max_demand=60, asymmetric=seed % 3 == 0)


@pytest.mark.parametrize("draw", [with_pickups, with_duration, with_groups])
def test_fixing_and_enumeration_keep_the_optimum(draw):
    """Without cuts a gap is left, which those two must close."""
    counts = Counter()
    for seed in range(SEEDS // 2):
        problem = draw(seed)
        optimum = brute_force(problem)
        for more in ({"cut_rounds": 0}, {"cut_rounds": 0, "paths": 0, "neighbours": 2}, {}):
            space = RoutingSpace(problem, Settings(), Tuning("routes", heuristic=False, **more))
            for known in (math.inf, optimum * 1.1):
                assert same_cost(problem, exhaust(space, problem, best=known), optimum), seed
            counts += space.context.counts
    assert counts["arcs fixed"] and counts["enumerated"], counts


@pytest.mark.parametrize("feature", taken_by(ruin_recreate.solve))
def test_ruin_recreate_nearly_always_finds_the_optimum(feature):
    optimal = []
    for problem in drawn(ruin_recreate.solve, feature, range(SEEDS)):
        plan = run("ruin-recreate", problem, Budget(work=0.01)).plan
        optimal.append(same_cost(problem, plan.cost if plan else math.inf, brute_force(problem)))
    assert sum(optimal) >= 0.8 * len(optimal) > 0
