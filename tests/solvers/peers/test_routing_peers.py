"""OR-Tools' routing library and VROOM, against brute force."""

import math
from importlib import import_module

import pytest

from lexiroute import Unsupported, check, generate, solve
from lexiroute.solvers.core.declarations import features_of
from lexiroute.solvers.protocol import Budget, Settings
from support.brute import brute_force
from support.problems import random_rich, random_routing


@pytest.fixture(params=["ortools", "vroom"])
def peer(request):
    pytest.importorskip(request.param, reason=f"{request.param} needs the peers extra")
    module = {"ortools": "ortools_routing"}.get(request.param, request.param)
    return import_module(f"lexiroute.solvers.peers.{module}").solve


def test_plans_are_valid_and_mostly_optimal(peer):
    feasible = found = optimal = 0
    for seed in range(60):
        for problem in (random_routing(seed), random_rich(seed)):
            if not features_of(peer).issuperset(problem.features):
                continue
            try:
                plan = peer(problem, Settings(), Budget()).plan
            except Unsupported:
                continue
            best = brute_force(problem)
            feasible += best is not None and best < math.inf
            if plan:
                found += 1
                optimal += check(problem, plan) == pytest.approx(best)
    assert feasible > 20 and found > 0.85 * feasible and optimal > 0.8 * feasible


@pytest.mark.parametrize(
    "family", ["euclidean", "due-date", "time-windows", "depots", "mixed-fleet"]
)
def test_it_comes_near_the_optimum_of_each_family(peer, family):
    problem = generate(family, 0, n=14)
    plan = peer(problem, Settings(), Budget()).plan
    assert check(problem, plan) <= 1.2 * solve(problem, workers=1).objective


def test_refusals_name_their_cause(peer):
    for options, cause in (({"serve": 3}, "--serve"), ({"vehicles": 6}, "use 6 vehicles")):
        with pytest.raises(Unsupported, match=cause):
            peer(generate("euclidean", 0, n=8, **options), Settings(), Budget())
