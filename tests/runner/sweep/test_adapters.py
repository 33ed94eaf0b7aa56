"""The ready adapters. A real program is tested if a variable such as LEXIROUTE_HGS has its path."""

import os

import pytest

import lexiroute
from lexiroute.experiments.spec import Instance, load_spec
from lexiroute.runner.sweep.programs import PROGRAMS, Task
from lexiroute.runner.sweep.scoring import Holding
from support.adapter_problems import PROBLEMS
from support.sweeping import ask

QUICK = {
    "hgs": {"it": 300},
    "filo2": {"coreopt_iterations": 500},
    "lkh": {"runs": 2, "max_trials": 200},
}


def real(name):
    variable = f"LEXIROUTE_{name.upper()}"
    return os.environ.get(variable) or pytest.skip(f"needs {name}: set {variable} to its program")


def prepared(name, problem, folder, seed=0, **keys):
    table = {"generator": "euclidean", "solver_seeds": [seed], **keys}
    [(_, run)] = load_spec({"solver": {name: {"program": "true"}}, "instances": [table]}).runs()
    task = Task(run.way.setup.command, Instance({}), problem, run, folder, Holding(None))
    return PROGRAMS[name](task)


@pytest.mark.parametrize("name", QUICK)
def test_what_a_program_cannot_take_is_refused_by_name(name, tmp_path):
    for make, refusals in PROBLEMS.values():
        if name in refusals:
            with pytest.raises(lexiroute.Unsupported, match=f"{name} .*{refusals[name]}"):
                prepared(name, make(), tmp_path)
        else:
            prepared(name, make(), tmp_path)


def test_hgs_is_told_the_fleet_a_seed_of_its_own_and_timed_by_cpu(tmp_path):
    """The program here is a stand-in, which answers in the layout of the real one."""
    (program := tmp_path / "hgs").write_text(
        '#!/bin/sh\necho "$@"\necho "Route #1: 1 2 3" > "$2"\n'
        "printf 'i;1;9000;0\\ni;1;8000;0\\ni;1;1;0\\ni;1;1;0\\n' > \"$2.PG.csv\"\n"
    )
    program.chmod(0o755)
    table = {"generator": "euclidean", "n": 4, "vehicles": "1-2", "solver_seeds": 2}
    spec = {"solver": {"hgs": {"program": str(program), "mu": 9}}, "instances": [table]}
    lexiroute.sweep(spec | {"time_per_customer": 10, "time_scale": 2}, tmp_path, workers=1)
    query = "SELECT log, clock, time_limit, objective, improvements FROM runs ORDER BY solver_seed"
    for seed, (log, clock, limit, cost, steps) in enumerate(ask(query, tmp_path), 1):
        assert f"-seed {seed} -round 1 -veh 2 -t 60 -mu 9" in log and (clock, limit) == ("cpu", 30)
        assert [step["objective"] for step in steps] == [9000, 8000, cost]  # 1 is below its plan.
    assert seed == 2


@pytest.mark.parametrize("name", QUICK)
def test_the_real_program_finds_the_optimum_of_all_that_it_takes(name, tmp_path):
    solver = {name: {"program": real(name), **QUICK[name]}}
    table = {"generator": "support.adapter_problems:numbered", "seeds": len(PROBLEMS)}
    lexiroute.sweep({"solver": solver, "instances": [table]}, tmp_path, workers=1)
    found = ask("SELECT objective, error FROM runs ORDER BY seed", tmp_path)
    for (case, (make, refusals)), (cost, error) in zip(PROBLEMS.items(), found, strict=True):
        optimum = None if name in refusals else lexiroute.solve(make(), workers=1).objective
        assert cost == (optimum and pytest.approx(optimum, rel=1e-5)), (case, error)


@pytest.mark.parametrize("name", QUICK)
def test_the_real_program_keeps_a_limit_has_a_trace_and_uses_its_seed(name, tmp_path):
    table = {"generator": "euclidean", "n": 120, "grid": 1000, "vehicles": "any"}
    spec = {"solver": {name: {"program": real(name)}}, "instances": [table], "solver_seeds": 2}
    lexiroute.sweep(spec | {"clock": "cpu", "time_limit": 1.5}, tmp_path, workers=1)
    runs = ask("SELECT status, late, len(improvements) > 1, routes FROM scored_runs", tmp_path)
    assert [run[:3] for run in runs] == [("feasible", False, True)] * 2 and runs[0] != runs[1]
