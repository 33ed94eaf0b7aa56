"""CP-SAT's proofs are tested with those of the other models."""

import math
import re
import sys
from contextlib import suppress
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest

from lexiroute import sweep
from lexiroute.solvers.core.errors import InputError, Unsupported
from lexiroute.solvers.core.exactness import cost_unit
from lexiroute.solvers.problems import RoutingProblem, Vehicle
from lexiroute.solvers.protocol import Budget
from lexiroute.solvers.registry import check_parameters
from support.brute import brute_force
from support.methods import reports, run
from support.papers import lpg, six_cities
from support.problems import random_rich, random_routing
from support.variants import ADDERS, random_variant

needs_pyvrp = pytest.mark.skipif(not find_spec("pyvrp"), reason="needs the peers extra")


@needs_pyvrp
def test_pyvrp_solves_the_worked_example():
    answer = run("pyvrp", lpg())
    assert (answer.plan.cost, answer.proved) == (211, False)


@needs_pyvrp
def test_pyvrp_is_given_every_limit():
    problems = [random_routing(seed, (3, 6), serve=None) for seed in range(50)]
    problems = [replace(problem, min_vehicles=1) for problem in problems]
    plans = [run("pyvrp", problem).plan for problem in problems]
    costs = [plan.cost if plan else math.inf for plan in plans]
    assert costs == pytest.approx([brute_force(problem) for problem in problems])


@needs_pyvrp
def test_pyvrp_is_given_every_feature():
    optimal = []
    for seed in range(120):
        problem = random_rich(seed, (3, 6), serve=None, min_vehicles=0)
        if cost_unit(problem.times):  # on no grid, a window that is met exactly is rounded shut
            with suppress(Unsupported):
                answer, _, _ = reports("pyvrp", problem, parameters={"patience": 50})
                cost = answer.plan.cost if answer.plan else math.inf
                optimal.append(cost == pytest.approx(brute_force(problem)))
    assert sum(optimal) >= 0.95 * len(optimal) > 50


@needs_pyvrp
@pytest.mark.parametrize("feature", ADDERS)
def test_pyvrp_is_given_each_variant(feature):
    optimal = []
    for seed in range(22):
        problem = random_variant(seed, [feature, *ADDERS], (3, 6), serve=None, min_vehicles=0)
        if cost_unit(problem.times) and None not in problem.load_places:
            with suppress(Unsupported):
                answer, _, _ = reports("pyvrp", problem, parameters={"patience": 50})
                cost = answer.plan.cost if answer.plan else math.inf
                optimal.append(cost == pytest.approx(brute_force(problem)))
    assert sum(optimal) >= 0.8 * len(optimal) > 2


@needs_pyvrp
def test_pyvrp_weighs_small_loads_against_metres():
    rng = np.random.default_rng(0)
    points = np.r_[[[0, 0]], rng.uniform(2e5, 2.5e5, (12, 2))]
    metres = np.rint(np.linalg.norm(points[:, None] - points, axis=2))
    problem = RoutingProblem(metres, np.r_[0, rng.integers(1, 4, 12)], capacity=6)
    assert run("pyvrp", problem).plan.cost == brute_force(problem)


@needs_pyvrp
def test_pyvrp_can_use_its_whole_time_limit():
    answer, costs, _ = reports("pyvrp", lpg(), parameters={"patience": 1})
    assert costs[-1] == answer.plan.cost
    budget, whole = Budget(0.2), {"patience": 0, "use_time_limit": True}
    assert run("pyvrp", lpg(), budget, parameters=whole).plan and budget.spent
    with pytest.raises(InputError, match="needs a time limit"):
        run("pyvrp", lpg(), parameters=whole)
    with pytest.raises(InputError, match=r"pyvrp: .*did you mean 'patience'"):
        check_parameters("pyvrp", {"patient": 3})


@needs_pyvrp
@pytest.mark.parametrize(
    ("fields", "named"),
    [
        ({"serve": 16}, "--serve"),
        ({"min_vehicles": 3, "max_vehicles": 3}, "--vehicles 1-3"),
        ({"fleet": [Vehicle(2), Vehicle(2, fixed_cost=1)]}, "several vehicle types"),
        ({"windows": [[0, 500]] * 21, "service_time": 1, "max_length": 200}, "--max-length"),
    ],
)
def test_pyvrp_refuses_by_name(fields, named):
    with pytest.raises(Unsupported, match=named):
        run("pyvrp", lpg(**fields))


@pytest.mark.skipif(not find_spec("ortools"), reason="needs the peers extra")
@pytest.mark.parametrize("workers", range(2, 8))
def test_cpsat_runs_the_full_lp_once_with_any_number_of_workers(monkeypatch, workers):
    from ortools.sat.python.cp_model import CpSolver

    log, solve = [], CpSolver.solve

    def logged(solver, *arguments):
        solver.parameters.log_search_progress, solver.parameters.log_to_stdout = True, False
        solver.log_callback = log.append
        return solve(solver, *arguments)

    monkeypatch.setattr(CpSolver, "solve", logged)
    assert run("cpsat", six_cities(), threads=workers).proved
    count, names = re.search(r"(\d+) full problem subsolvers?: \[(.*)\]", "\n".join(log)).groups()
    assert "max_lp" in names.split(", ") and len(names.split(", ")) == int(count)


@needs_pyvrp
def test_pyvrp_refuses_with_its_size_what_it_cannot_hold():
    fleet = [Vehicle(allowed=[stop]) for stop in range(1, 51)]
    with pytest.raises(Unsupported, match="1,000 nodes and 50 lists of allowed stops need"):
        run("pyvrp", RoutingProblem(np.ones((1000, 1000)), fleet=fleet))


@pytest.mark.parametrize(("name", "module"), [("cpsat", "ortools"), ("pyvrp", "pyvrp")])
def test_a_missing_extra_says_how_to_install_it(monkeypatch, tmp_path, name, module):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(
        InputError, match=re.escape(f"{Path(__file__).resolve().parents[3]}[peers]")
    ):
        run(name, lpg())
    spec = {"solvers": name, "instances": {"generator": "random-matrix", "n": 5}}
    with pytest.raises(InputError, match="peers extra"):
        sweep(spec, tmp_path, dry_run=True)
