"""Every solver, and the plan checker, on limits that a plan meets exactly or misses by one step.

Set LEXIROUTE_SEEDS to a range such as 0:2000 for a longer run.
"""

import math
import os
from importlib.util import find_spec

import pytest

from lexiroute import solve
from lexiroute.solvers.core.errors import Unsupported
from lexiroute.solvers.plans.validity import is_valid
from lexiroute.solvers.registry import SOLVERS
from support import met_limits
from support.brute import same_cost

pytestmark = pytest.mark.filterwarnings("error")

KINDS = ["routing", "pickup", "transshipment"]
SEEDS = range(*map(int, os.environ.get("LEXIROUTE_SEEDS", "10:22").split(":")))
SHORT_RUNS = {
    "ruin-recreate": {"cycles": 10},
    "tabu": {"iterations": 50},
    "pyvrp": {"patience": 2},
    **{name: {"most_tries": 5} for name in ("random-search", "perturb-1", "perturb-2")},
}
TOO_SLOW_WHEN_LONG = {"milp-quadratic", "milp-steps"}  # their models grow as n³


def results(problem, left_out=()):
    for name, row in SOLVERS.items():
        installed = not row.needs or find_spec(row.needs)
        if problem.kind in row.kinds and installed and name not in left_out:
            try:
                yield name, solve(problem, name, workers=1, parameters=SHORT_RUNS.get(name))
            except Unsupported:
                assert name != "lexi"


def assert_right(case, name, result, optimum, context):
    """`optimum` is by the strict judge. Only round-off can make a valid plan cheaper."""
    cost = float(case.cost(result.plan, True)) if result.plan else math.inf
    assert result.plan is None or cost < math.inf, ("the plan breaks a limit", name, context)
    if SOLVERS[name].exact:
        assert result.status in ("optimal", "infeasible"), (result.status, name, context)
        reached = cost <= optimum or same_cost(case.problem, cost, float(optimum))
        assert reached, (f"{cost} is above {float(optimum)}", name, context)


@pytest.mark.parametrize("kind", KINDS)
def test_small_problems_get_the_exact_optimum(kind):
    decided = 0
    for seed in SEEDS:
        case = getattr(met_limits, kind)(seed)
        optimum = case.optimum(lenient=False)
        decided += case.cost(case.drawn, True) == math.inf
        for name, result in results(case.problem):
            assert_right(case, name, result, optimum, seed)
    assert 0 < decided < len(SEEDS)  # one step decided some of them


@pytest.mark.parametrize("kind", KINDS)
def test_a_long_plan_that_meets_its_limits_is_found(kind):
    cases = ((seed, getattr(met_limits, kind)(seed, long=True)) for seed in SEEDS[::4])
    met = [(seed, case) for seed, case in cases if case.cost(case.drawn, False) < math.inf]
    assert met
    for seed, case in met:
        for name, result in results(case.problem, TOO_SLOW_WHEN_LONG):
            assert_right(case, name, result, case.cost(case.drawn, False), seed)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("long", [False, True])
def test_the_checker_agrees_with_exact_sums(kind, long):
    for seed in range(SEEDS.start, SEEDS.stop + (20 if long else 200)):
        case = getattr(met_limits, kind)(seed, long)
        strict, lenient = (case.cost(case.drawn, one) < math.inf for one in (False, True))
        assert strict <= is_valid(case.problem, case.drawn) <= lenient, seed
