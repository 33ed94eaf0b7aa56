"""Users' functions and generators in a sweep: traces, limits, accounts and versions."""

import sys
from textwrap import dedent

import pytest

import lexiroute
from lexiroute import InputError, sql, sweep
from lexiroute.runner.cli import run as command
from lexiroute.runner.store import append
from support.processes import LONGER_AND_LONGER, alive
from support.sweeping import ask

DRAWN = {"generator": "euclidean", "n": 6, "capacity": 1000, "vehicles": "any"}
PROBLEM = lexiroute.generate("euclidean", 0, n=6, capacity=1000, vehicles="any")
POOR = 2 * PROBLEM.distance[0].sum()
GOOD = lexiroute.check(PROBLEM, lexiroute.Plan(float("nan"), ((1, 2, 3, 4, 5),)))


def spec(*ways, **keys):
    table = {"function": "support.sweeping:measured", "how": ways}
    return {"solver": {"mine": table}, "instances": [DRAWN], **keys}


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    store = tmp_path_factory.mktemp("functions")
    ways = ["swells", "reports", "boasts", "raises", "has-children", "swell-together", "crashes"]
    sweep(spec(*ways, memory_limit=300), store, workers=1)
    return store


@pytest.fixture(scope="module")
def runs(measured):
    return {row["how"]: row for row in sql("FROM scored_runs", measured).to_pylist()}


def test_each_better_plan_and_bound_is_traced(measured, runs):
    run = runs["reports"]
    assert (run["status"], run["objective"], run["lower_bound"]) == ("feasible", GOOD, 3)
    query = f"SELECT objective, lower_bound FROM improvements WHERE run_id = '{run['run_id']}'"
    assert ask(f"{query} ORDER BY seconds", measured) == [(POOR, None), (GOOD, None), (GOOD, 3)]


def test_a_bound_is_a_claim_that_proves_nothing_and_is_checked(measured, runs):
    assert (runs["boasts"]["status"], runs["boasts"]["lower_bound"]) == ("feasible", 1e6)
    assert ask("SELECT claimed_bound, plan_cost FROM contradictions", measured) == [(1e6, GOOD)]


def test_a_late_run_is_scored_by_the_plan_that_it_held_at_the_limit(tmp_path):
    for limit in LONGER_AND_LONGER:
        store = tmp_path / str(limit)
        sweep(spec("late", "late-with-nothing", "hangs", time_limit=limit), store, workers=1)
        runs = {row["how"]: row for row in sql("FROM scored_runs", store).to_pylist()}
        in_time = runs["late"]["routes"] and runs["hangs"]["routes"]
        ended = runs["late-with-nothing"]["status"] != "error" and runs["hangs"]["log"]
        if in_time and ended:
            break
    for run in (runs["late"], runs["hangs"]):
        assert (run["status"], run["objective"], len(run["routes"])) == ("feasible", POOR, 5)
        assert run["charged_seconds"] == run["seconds"] == pytest.approx(limit + run["overrun"])
        assert run["overrun"] >= 0.4 and "past its time limit" in run["note"]
    run = runs["late-with-nothing"]
    assert (run["status"], run["objective"], run["routes"]) == ("unknown", None, None)
    assert (run["timed_out"], run["primal_integral"]) == (True, 10)
    assert "in measured" in runs["hangs"]["log"]


def test_a_failed_run_keeps_its_output_its_trace_and_its_versions(runs):
    run = runs["raises"]
    assert (run["error"], run["improvements"][0]["objective"]) == ("KeyError: 'the cause'", POOR)
    assert run["log"].startswith("so far so good\nTraceback") and "in measured" in run["log"]
    assert "in measured" in runs["crashes"]["log"] and runs["reports"]["log"] is None
    for key in ("version", "libraries", "host", "solver_version"):
        assert runs["crashes"][key] == runs["reports"][key] is not None


def test_memory_is_the_runs_own_and_covers_its_children(runs):
    assert runs["swells"]["memory_mb"] > runs["reports"]["memory_mb"] + 140 > 150
    run = runs["swell-together"]
    assert (run["status"], "memory" in run["error"], run["memory_mb"] > 300) == ("error", 1, 1)


def test_cpu_time_covers_children_and_none_is_left(runs):
    # Each of two children uses 0.2 s of CPU, which the system counts in hundredths.
    assert runs["has-children"]["cpu_seconds"] >= 0.36
    assert not alive(int(runs["has-children"]["log"]))


def test_parameters_are_axes_for_built_in_solvers_too(tmp_path):
    tables = {"quick": {"function": "tabu", "iterations": [3, 5]}, "nearest": {}}
    assert sweep({"solver": tables, "instances": [DRAWN]}, tmp_path, workers=1).done == 3
    query = "SELECT solver, parameters->>'iterations', runs FROM solver_summary"
    assert ask(query, tmp_path) == [("nearest", None, 1), ("quick", "3", 1), ("quick", "5", 1)]
    assert ask("SELECT iterations FROM runs WHERE solver = 'quick' ORDER BY 1", tmp_path) == [
        (3,),
        (5,),
    ]
    plain = {"solvers": "nearest", "instances": [DRAWN]}
    assert sweep(plain, tmp_path, dry_run=True).left == 0


MINE = """
import random

import lexiroute


def order(problem):
    from helper import arranged

    return [arranged(range(1, problem.n))]


def ring(seed, size, spread=1.0, shift=0):
    draw = random.Random(seed)
    distance = [[spread * draw.randint(1, 9) + shift for _ in range(size)] for _ in range(size)]
    return lexiroute.RoutingProblem(distance, capacity=draw.randint(1, 99))


def restless(seed):
    return ring(random.random(), 5)
"""
SPEC = """
solvers = ["mine:order", "nearest"]
[[instances]]
generator = "mine:ring"
size = [4, 5]
spread = 0.5
max_length = 99
seeds = 2
"""


@pytest.fixture
def project(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    files = {"mine.py": MINE, "helper.py": "arranged = list\n", "other.py": "", "spec.toml": SPEC}
    for name, text in files.items():
        (tmp_path / name).write_text(dedent(text))
    yield tmp_path
    sys.modules.pop("mine", None)


def test_edited_code_is_run_again_and_only_where_it_matters(project, capsys):
    def left():
        return sweep(project / "spec.toml", project, dry_run=True).left

    assert sweep(project / "spec.toml", project, workers=1).done == 8
    query = "SELECT DISTINCT instance, n, size, spread, max_length FROM runs WHERE seed = 1"
    assert ask(f"{query} ORDER BY n", project)[0] == ("ring-size4-spread0.5-seed1", 4, 4, 0.5, 99)
    query = "SELECT parameters->>'size', instances FROM seed_statistics WHERE solver = 'nearest'"
    assert ask(query, project) == [("4", 2), ("5", 2)]
    (project / "other.py").write_text("unused = 1\n")
    assert left() == 0
    (project / "helper.py").write_text("arranged = lambda stops: list(stops)[::-1]\n")
    assert left() == 4 and "4 runs to do again" in capsys.readouterr().err
    sweep(project / "spec.toml", project, workers=1, overrides={"seeds": 1})
    query = "SELECT runs, compared_problems FROM solver_summary WHERE solver = 'mine:order'"
    assert (left(), sorted(ask(query, project))) == (2, [(2, 0), (2, 2)])
    (project / "mine.py").write_text(MINE + "# a remark\n")
    assert left() == 4
    (project / "mine.py").write_text(MINE.replace("shift=0", "shift=10"))
    assert left() == 8


def test_rows_with_no_version_stay_done(project, capsys):
    sweep(project / "spec.toml", project, workers=1)
    rows = sql("FROM runs", project).to_pylist()
    append(project / "old", [row | {"solver_version": None} for row in rows])
    (project / "helper.py").write_text("arranged = sorted\n")
    assert command(["sweep", str(project / "spec.toml"), "--store", str(project / "old")]) == 0
    out, err = capsys.readouterr()
    assert "(0 ran now)" in out and "4 runs stored with no solver version" in err


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"sise": 3}, "did you mean 'size'"),
        ({"size": 1}, "mine:ring failed for seed 0.*a depot"),
        ({"distance": "exact"}, "distance cannot be set"),
        ({"generator": "mine:order"}, "must take a parameter named seed"),
        ({"generator": "mine:absent"}, "cannot import the generator"),
        ({"solver.mine:order.alpha": 1}, "it has no parameter 'alpha'"),
        ({"solver.mine:order.seed": 1}, "lexiroute supplies it"),
        ({"solver.mine:order.size": 1}, "both have a size"),
        ({"solver.nearest.alpha": 1}, "nearest: unknown parameter 'alpha'"),
    ],
)
def test_a_mistake_is_named(project, change, message):
    with pytest.raises(InputError, match=message):
        sweep(project / "spec.toml", project, overrides=change)


def test_a_generator_must_draw_from_its_seed(project):
    (project / "spec.toml").write_text('[[instances]]\ngenerator = "mine:restless"\n')
    with pytest.raises(InputError, match="two problems for one seed"):
        sweep(project / "spec.toml", project)


def test_references_are_checked_and_reach_runs_that_were_done_before_them(tmp_path, capsys):
    folder, beside = tmp_path / "Instances", tmp_path / "Solutions"
    problems = {
        name: lexiroute.generate("random-matrix", seed, n=6, vehicles="any")
        for seed, name in enumerate(["near", "far", "false", "none"])
    }
    for name, problem in problems.items():
        lexiroute.save(problem, folder / f"{name}.vrp")
    document = {"solvers": "nearest", "instances": [{"files": folder / "*.vrp"}]}
    sweep(document, tmp_path, workers=1)
    best = {name: lexiroute.solve(problem, "milp").plan for name, problem in problems.items()}
    lexiroute.save_plan(problems["near"], best["near"], folder / "near.sol")
    lexiroute.save_plan(problems["far"], best["far"], beside / "far.sol")
    (folder / "false.sol").write_text("Route #1: 1 2 3 4 5\nCost 1\n")
    assert sweep(document, tmp_path).ran == 0
    assert "false.sol: it states a cost of 1" in capsys.readouterr().err
    expected = {"near": best["near"].cost, "far": best["far"].cost, "false": None, "none": None}
    assert dict(ask("SELECT file, reference FROM runs", tmp_path)) == expected
    query = "SELECT sum(best_known), sum(objective) FROM scored_runs WHERE reference > 0"
    [(known, ours)] = ask(query, tmp_path)
    assert known == best["near"].cost + best["far"].cost < ours
    sweep(document, tmp_path)
    assert len(list(tmp_path.glob("references/*"))) == 1
