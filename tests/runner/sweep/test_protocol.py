"""A benchmark's protocol: limits by size, clocks, scales, best known costs and versions."""

import shutil
import sys

import pytest

import lexiroute
from lexiroute import InputError, sweep
from lexiroute.experiments.spec import load_spec
from lexiroute.runner.rows import describe
from lexiroute.runner.store import append
from support import invented_runs
from support.sweeping import ask

SHOW = {"command": ["sh", "-c", 'echo "limit $0"', "{time_limit}"]}
SLEEP = "import time; time.sleep(0.7); print('Route #1: 1 2 3')"
BURN = "print('Route #1: 1 2 3\\nCost 0', flush=True)\nwhile True: pass"
TINY = {"generator": "euclidean", "n": 4, "vehicles": "any"}


def ids(**keys):
    return [run.id for _, run in load_spec({"instances": [TINY], **keys}).runs()]


def test_a_limit_for_each_customer_is_scaled_and_is_one_setting(store):
    spec = {"solver": {"show": SHOW}, "instances": [TINY | {"n": [11, 16]}]}
    sweep(spec | {"time_per_customer": 24, "time_scale": 1.3}, store, workers=1)
    query = "SELECT time_limit, log, round(wall_seconds / seconds, 6) FROM runs ORDER BY n"
    assert ask(query, store) == [(240, "limit 312\n", 1.3), (360, "limit 468\n", 1.3)]
    summary = "SELECT runs, time_limit, time_per_customer FROM solver_summary"
    assert ask(summary, store) == [(2, None, 24)]


def test_only_a_key_that_changes_the_limit_changes_a_runs_id():
    assert ids(clock="wall", time_scale=1) == ids()
    changes = {"clock": "cpu", "time_scale": 2, "time_per_customer": 1}
    assert len({*ids(), *(ids(**{key: value})[0] for key, value in changes.items())}) == 4


def test_a_cpu_clock_charges_no_sleep_and_stops_a_busy_program(store):
    sleeps, burns = ({"command": [sys.executable, "-S", "-c", code]} for code in (SLEEP, BURN))
    solvers = {"sleeps": sleeps, "burns": burns}
    solvers["waits"] = {"function": "support.sweeping:measured", "how": "late-with-nothing"}
    spec = {"solver": solvers, "instances": [TINY], "clock": "cpu", "time_limit": 0.3}
    sweep(spec, store, workers=1)
    query = """SELECT solver, status, late, abs(seconds - cpu_seconds) < 0.05,
        wall_seconds > 0.5 FROM scored_runs ORDER BY solver"""
    assert ask(query, store) == [
        ("burns", "feasible", True, True, True),
        ("sleeps", "feasible", False, True, True),
        ("waits", "feasible", False, True, True),
    ]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"time_limit": 1, "time_per_customer": 1}, "not both"),
        ({"time_per_customer": 0}, "more than zero"),
        ({"clock": "user"}, '"wall" or "cpu"'),
        ({"clock": "cpu", "workers": 2}, "one worker only"),
        ({"time_scale": 0}, "above zero"),
        ({"best_known": "absent.csv"}, "no file matches"),
        ({"solver": {"hgs": {"program": "true", "nbElit": 2}}}, "did you mean 'nbElite'"),
        ({"solver": {"lkh": {"program": "./absent"}}}, "there is no program"),
    ],
)
def test_a_mistake_is_named(keys, cause):
    with pytest.raises(InputError, match=cause):
        ids(**keys)


def test_best_known_costs_attach_can_be_corrected_and_keep_to_their_problem(
    store, tmp_path, examples, capsys
):
    def known(csv, **table):
        (tmp_path / "records.csv").write_text(csv)
        spec = {"solvers": "nearest", "best_known": str(tmp_path / "records.csv")}
        tables = [{"files": str(examples / "lpg.vrp"), "vehicles": "any"} | table]
        ran = sweep(spec | {"instances": tables}, store, workers=1).ran
        query = "SELECT published_cost, new_record FROM scored_runs ORDER BY finished_at DESC"
        return ran, *ask(query, store)[0]

    assert known("Records, 2024\n\ninstance,cost\nlpg,21\n") == (1, 21, False)
    assert known("\ufeffCost;Instance\r\n9999,5;LPG\r\n;other\r\n") == (0, 9999.5, True)
    assert known("instance;cost\nlpg;27.5910\n")[1] == 27.591
    assert known("instance,cost\nanother,1\n") == (0, None, False)
    assert known("instance,cost\nlpg,211\n", serve=9) == (1, None, False)
    assert capsys.readouterr().err.count("gives no cost to 1 instance, such as lpg") == 2
    own = {"serve": 9, "best_known": str(tmp_path / "records.csv")}
    assert known("instance,cost\nlpg,50\n", **own) == (0, 50, False)
    for csv in ("name,cost\n", "instance,cost\nlpg,1,200\n", "instance,cost\nlpg,1\nlpg,2\n"):
        with pytest.raises(InputError, match=r"records\.csv: "):
            known(csv)
    with pytest.raises(InputError, match=r"write 27591 or 27\.5910"):
        known("instance;cost\nlpg;27.591\n")


def test_a_rounded_cost_is_neither_beaten_nor_missed_by_its_own_plan(store, tmp_path, examples):
    table = {"files": str(examples / "lpg.vrp"), "distance": "exact", "solvers": "lexi"}
    optimum = lexiroute.solve(lexiroute.load(examples / "lpg.vrp", distance="exact")).objective
    for stated in (round(optimum, 2), round(optimum, 3), round(optimum, 4)):
        (tmp_path / "records.csv").write_text(f"instance,cost\nlpg,{stated}\n")
        sweep({"best_known": str(tmp_path / "records.csv"), "instances": [table]}, store, workers=1)
        query = "SELECT gap_to_best, new_record, gap_is_to_published FROM scored_runs"
        assert ask(query, store) == [(0, False, True)]


def test_a_reference_plan_attaches_under_the_rule_that_it_was_costed_by(
    store, tmp_path, examples, capsys
):
    file = shutil.copy(examples / "lpg.vrp", tmp_path)
    problem = lexiroute.load(file, distance="exact")
    lexiroute.save_plan(problem, plan := lexiroute.solve(problem).plan, tmp_path / "lpg.sol")
    table = {"files": file, "distance": ["dimacs", "exact", "file"], "solvers": "nearest"}
    sweep({"instances": [table]}, store, workers=1)
    found = ask("SELECT distance, reference FROM runs WHERE reference IS NOT NULL", store)
    assert found == [("exact", pytest.approx(plan.cost))]
    assert 'it holds under distance = "exact"' in capsys.readouterr().err


def test_a_stated_version_replaces_the_hash(store, tmp_path, capsys):
    (script := tmp_path / "run.sh").write_text("#!/bin/sh\n")
    script.chmod(0o755)

    def ran(**keys):
        spec = {"solver": {"mine": {"command": [str(script)], **keys}}, "instances": [TINY]}
        count = sweep(spec, store, workers=1, progress=True).ran
        return count, *ask("SELECT solver_version, version_source FROM runs", store)[0]

    assert ran()[::2] == (1, "a hash of run.sh")
    assert "is a hash of run.sh; if it runs other code" in capsys.readouterr().err
    assert ran(solver_version="2.1") == (1, "2.1", "stated in the spec")
    script.write_text("#!/bin/sh\n# edited\n")
    assert (ran(solver_version="2.1")[0], ran(solver_version="2.2")[0]) == (0, 1)


def test_a_users_own_parameter_keeps_a_name_that_became_a_key(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "earlier_user.py").write_text(
        "def draw(seed, clock): pass\ndef solve(problem, solver_version): pass\n"
    )
    solvers = {"f": {"function": "earlier_user:solve", "solver_version": 3}}
    solvers["c"] = {"command": ["true", "{solver_version}"], "solver_version": 3}
    table = {"generator": "earlier_user:draw", "clock": 12}
    for instance, run in load_spec({"solver": solvers, "instances": [table]}).runs():
        assert (instance.settings, run.way.setup.parameters) == (
            {"clock": 12},
            {"solver_version": 3},
        )


def test_what_a_seed_drew_is_stored_and_splits_no_statistics(store):
    table = {"generator": "uchoa", "n": 9, "seeds": 6, "demands": ["1-10", "1-100"]}
    runs = load_spec({"instances": [table]}).runs()
    append(store, [invented_runs.run() | describe(each, way, each.problem()) for each, way in runs])
    assert ask("SELECT count(DISTINCT route_size) > 1 FROM runs", store) == [(True,)]
    found = ask("SELECT demands, route_size, instances FROM seed_statistics", store)
    assert found == [("1-10", None, 6), ("1-100", None, 6)]
