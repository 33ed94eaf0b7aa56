"""Sweeps on one worker, which needs no Ray."""

import csv
import io
import json
import random
import resource
import shutil
import signal
import sys
import time
from contextlib import ExitStack

import duckdb
import pytest

import lexiroute
from lexiroute import InputError, sql, sweep
from lexiroute.runner.cli import run
from lexiroute.runner.store import SCHEMA
from support import processes
from support.processes import eventually, started
from support.sweeping import arguments, ask, folder, seeds, spec


def on_disk(store):
    """Rows and distinct runs, as plain DuckDB sees them."""
    if not any(store.glob("runs/*.parquet")):
        return 0, 0
    query = f"SELECT count(*), count(DISTINCT run_id) FROM '{store}/runs/*.parquet'"
    return duckdb.sql(query).fetchall()[0]


def standing(tally):
    return tally.done, tally.failed, tally.left, tally.ran


def test_a_row_holds_the_result_and_all_that_led_to_it(store, examples):
    tables = [
        {"files": str(examples / "lpg.vrp"), "n0": 6, "label": "file", "solver_seeds": [4]},
        {"generator": "euclidean", "n": 6, "vehicles": "1-3", "due": 500, "seeds": [7]},
        {"generator": "transshipment", "n": 4, "sources": 2, "hubs": 1, "solvers": "nearest"},
    ]
    document = {"name": "e", "solvers": "milp", "time_limit": 100, "instances": tables}
    assert standing(sweep(document, store, workers=1)) == (3, 0, 0, 3)
    file, drawn, refused = sql("FROM runs ORDER BY generator NULLS FIRST", store).to_pylist()
    problem = lexiroute.generate("euclidean", 7, n=6, vehicles="1-3", due=500)
    result = lexiroute.solve(problem, "milp", workers=1)
    assert set(result.as_dict()) <= set(SCHEMA.names)
    expected = {"status": "optimal", "objective": result.objective, "routes": result.routes}
    expected |= {"fingerprint": problem.fingerprint, "seed": 7, "grid": 100, "max_cost": None}
    expected |= {"min_vehicles": 1, "max_vehicles": 3, "due": 500, "max_length": None}
    assert expected.items() <= drawn.items()
    expected = {"experiment": "e", "label": "file", "file": "lpg", "kind": "routing", "serve": 5}
    expected |= {"capacity": 160, "seed": None, "solver_seed": 4, "time_limit": 100, "workers": 1}
    assert expected.items() <= file.items()
    assert all(file[name] for name in ("version", "libraries", "host", "cpu", "finished_at"))
    assert (refused["status"], refused["n"], refused["hubs"]) == ("unsupported", 4, 1)
    assert "does not solve transshipment" in refused["error"]


def test_only_what_is_missing_is_done(store):
    assert standing(sweep(spec("plain", 3), store, dry_run=True)) == (0, 0, 3, 0)
    assert not store.exists()
    assert standing(sweep(spec("plain", 3), store, workers=1)) == (3, 0, 0, 3)
    assert standing(sweep(spec("plain", 5), store, dry_run=True)) == (3, 0, 2, 0)
    twice = spec("plain", 5)
    twice["instances"] *= 2
    assert standing(sweep(twice, store, workers=1)) == (5, 0, 0, 2)
    assert standing(sweep(twice, store, workers=1)) == (5, 0, 0, 0)
    assert seeds() == [0, 1, 2, 3, 4]
    [(before,)] = ask("SELECT max(finished_at) FROM runs", store)
    assert standing(sweep(twice, store, workers=1, rerun=True)) == (5, 0, 0, 5)
    assert on_disk(store) == (10, 5)
    assert ask(f"SELECT count(*), bool_and(finished_at > '{before}') FROM runs", store) == [(5, 1)]


def test_a_failed_run_costs_its_batch_nothing(store):
    document = spec("unruly", [seed for seed in range(70) if seed != 60])
    hanging = {"solver_seeds": [60], "time_limit": 0.5}  # A busy machine could make another late.
    document["instances"] += [document["instances"][0] | hanging]
    assert standing(sweep(document, store, workers=1)) == (64, 6, 0, 70)
    assert sorted(seeds()) == sorted([*range(70), 50, 50])
    failed = "SELECT solver_seed, error FROM runs WHERE status = 'error' AND n = 5"
    errors = dict(ask(failed, store))
    causes = {10: "ValueError: no luck", 20: "SIGSEGV", 30: "exit code 7", 40: "InvalidPlan"}
    causes |= {50: "SIGKILL", 60: "overstayed its time limit of 0.5 s"}
    assert errors.keys() == causes.keys()
    assert all(causes[seed] in errors[seed] for seed in causes), errors
    (folder() / "mended").touch()
    assert standing(sweep(document, store, workers=1)) == (64, 6, 0, 0)
    assert standing(sweep(document, store, workers=1, retry_failed=True)) == (70, 0, 0, 6)
    assert ask("SELECT DISTINCT status FROM runs WHERE solver_seed <> 60", store) == [("feasible",)]


def test_failed_runs_give_exit_code_1(store):
    done = processes.lexiroute(*arguments("unruly", "[9, 10]", "--workers", 1))
    assert done.stdout == "spec: 2 runs, 1 done, 1 failed, 0 left (2 ran now)\n"
    assert (done.returncode, "--retry-failed" in done.stderr) == (1, True)


def test_a_worker_that_cannot_start_blames_no_run(store, monkeypatch):
    monkeypatch.setattr(sys, "executable", shutil.which("false"))
    with pytest.raises(RuntimeError, match="cannot start"):
        sweep(spec("plain", 3), store, workers=1)
    assert on_disk(store) == (0, 0)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ('files = "bad.vrp"', "bad.vrp"),
        ('files = "none.vrp"', "--data"),
        ('generator = "euclidean"\nserve = [3, 99]', "cannot serve 99"),
        ('generator = "euclidean"\ncapacity = -1', "capacity"),
        ('generator = "euclidean"\nsolvers = "nowhere:solve"', "cannot import"),
        ('generator = "euclidean"\nworkers = 2', "the pool has 1"),
    ],
)
def test_bad_input_is_one_line_and_makes_no_store(store, capsys, table, message):
    (folder() / "bad.vrp").write_text("DIMENSION : 3\nNODE_COORD_SECTION\n1 0 x\n")
    path = folder() / "spec.toml"
    path.write_text(f'[[instances]]\ngenerator = "euclidean"\n[[instances]]\n{table}\n')
    assert run(["sweep", str(path), "--store", str(store), "--workers", "1"]) == 2
    out, err = capsys.readouterr()
    assert (out, err.count("\n"), store.exists()) == ("", 1, False)
    assert message in err


def test_chosen_names_stay_text(store, capsys):
    name, label = "'; DROP VIEW runs; -- [red]\x1b[2J", "=1+1"
    sweep(spec("plain", 1, name=name, label=label), store, workers=1)
    assert sweep(spec("plain", 1, name=name, label=label), store, workers=1).ran == 0
    run(["sql", "SELECT experiment, label FROM runs", "--store", str(store), "--format", "csv"])
    assert list(csv.reader(io.StringIO(capsys.readouterr().out)))[1] == [name, "'=1+1"]


def test_a_single_solve_is_kept(store, examples, capsys):
    arguments = [str(examples / "lpg.vrp"), "--solver", "nearest", "--vehicles", "any", "--json"]
    assert run(["solve", *arguments, "--store", str(store)]) == 0
    objective = json.loads(capsys.readouterr().out)["objective"]
    assert ask("SELECT experiment, file, objective FROM runs", store) == [
        ("solve", "lpg", objective)
    ]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_finished_runs_are_written_while_a_long_one_goes_on(store, number):
    with started(*arguments("waits_at_seed_20", 30, "--workers", 1)) as process:
        eventually(lambda: on_disk(store) == (20, 20))
        process.send_signal(number)
        assert "Traceback" not in process.communicate(timeout=300)[1]
    assert (process.returncode, on_disk(store)) == (128 + number, (20, 20))


def test_a_sweep_that_is_killed_again_and_again_ends_with_one_row_a_run(store):
    rng, command = random.Random(0), arguments("slow", 150, "--workers", 1)
    for _ in range(4):
        before = len(seeds())
        with started(*command) as process:
            eventually(lambda: len(seeds()) > before or process.poll() is not None)  # noqa: B023
            time.sleep(rng.uniform(0, 0.9))
            process.kill()
            process.communicate(timeout=300)  # its worker shares these pipes, so it has ended too
        rows, runs = on_disk(store)
        assert rows == runs
    assert (processes.lexiroute(*command).returncode, on_disk(store)) == (0, (150, 150))


def test_a_full_disk_leaves_the_store_whole(store):
    command = arguments("waits_at_seed_20", 30, "--workers", 1)
    with started(*command) as process:
        eventually(lambda: on_disk(store) == (20, 20))
        files = set((store / "runs").iterdir())
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (4096, 4096))
        (folder() / "mended").touch()
        err = process.communicate(timeout=300)[1]
    assert (process.returncode, set((store / "runs").iterdir())) == (1, files)
    assert err.splitlines()[-1].startswith("error: cannot write to the store")
    assert (processes.lexiroute(*command).returncode, on_disk(store)) == (0, (30, 30))


def test_sweeps_share_a_store(store):
    command = arguments("waits_at_seed_20", 30, "--workers", 1, "--set")
    with ExitStack() as stack:
        sweeps = [stack.enter_context(started(*command, f"name={name}")) for name in "aab"]
        eventually(lambda: seeds().count(20) == 3)
        (folder() / "mended").touch()
        assert [process.wait(300) for process in sweeps] == [0, 0, 0]
    counts = "SELECT experiment, count(*) FROM runs GROUP BY ALL ORDER BY ALL"
    assert ask(counts, store) == [("a", 30), ("b", 30)]


def test_shards_are_disjoint_equal_and_resume(store):
    document = spec("plain", 11)
    sizes = [sweep(document, store, dry_run=True, shard=(part, 3)).left for part in (1, 2, 3)]
    assert sizes == [4, 4, 3]
    assert standing(sweep(document, store, workers=1, shard="2/3")) == (4, 0, 0, 4)
    left = [sweep(document, store, dry_run=True, shard=f"{part}/3").left for part in (1, 2, 3)]
    assert left == [4, 0, 3] and sweep(document, store, dry_run=True).left == 7
    assert standing(sweep(document, store, shard="12/12")) == (0, 0, 0, 0)
    for bad in ("0/3", "4/3", "3", "1/0", (1.5, 2)):
        with pytest.raises(InputError, match="with I from 1 to N"):
            sweep(document, store, shard=bad)
