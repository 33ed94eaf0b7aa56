"""Programs as solvers."""

import hashlib
import json
import os
import signal
import sys

import psutil
import pytest

import lexiroute
from lexiroute import InputError, sql, sweep
from support import processes, program
from support.processes import (
    LONGER_AND_LONGER,
    alive,
    daemon_in,
    eventually,
    spec_with_a_daemon,
    started,
)
from support.sweeping import ask

WORDS = [sys.executable, "-S", program.__file__, "{how}", "{instance}", "{plan}"]
DRAWN = {"generator": "euclidean", "n": 6, "capacity": 1000, "vehicles": "any"}
PROBLEM = lexiroute.generate("euclidean", 0, n=6, capacity=1000, vehicles="any")
POOR = 2 * PROBLEM.distance[0].sum()
GOOD = lexiroute.check(PROBLEM, lexiroute.Plan(float("nan"), ((1, 2, 3, 4, 5),)))


def spec(how, *tables, words=(), parameters=None, **keys):
    table = {"command": [*WORDS, *words], "how": how, **(parameters or {})}
    return {"solver": {"theirs": table}, "instances": tables or [DRAWN], **keys}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    store = tmp_path_factory.mktemp("commands")
    ways = ["writes", "prints", "cheats", "fails", "silent", "swells", "leaves-one"]
    sweep(spec(ways, memory_limit=150), store, workers=1)
    return {row["how"]: row for row in sql("FROM scored_runs", store).to_pylist()}


def test_a_written_plan_is_checked_and_costed(runs):
    run = runs["writes"]
    assert (run["solver"], run["status"], run["objective"]) == ("theirs", "feasible", GOOD)
    assert run["routes"] == [[2, 3, 4, 5, 6]]
    assert 0 < run["memory_mb"] < 30  # its own, without the Python that ran it


def test_printed_plans_are_checked_and_timed(runs):
    run = runs["prints"]
    assert [step["objective"] for step in run["improvements"]] == [POOR, GOOD]
    assert 0 < run["improvements"][0]["seconds"] <= run["seconds_to_best"] <= run["seconds"]
    assert "1 invalid plan" in run["note"] and "gave 1 for a plan" in run["note"]


def test_a_program_that_never_stops_is_scored_by_what_it_printed(tmp_path):
    for limit in LONGER_AND_LONGER:
        sweep(spec("never-stops", time_limit=limit), store := tmp_path / str(limit), workers=1)
        (run,) = sql("FROM scored_runs", store).to_pylist()
        if run["improvements"] and run["improvements"][0]["seconds"] <= limit:
            break
    assert (run["status"], run["objective"], run["late"]) == ("feasible", POOR, True)


def test_failures_say_why(runs):
    assert "InvalidPlan" in runs["cheats"]["error"]
    assert "exit code 1" in runs["fails"]["error"]
    assert runs["fails"]["log"].endswith("x\nno licence\n") and len(runs["fails"]["log"]) < 10_000
    assert (runs["silent"]["status"], runs["silent"]["timed_out"]) == ("unknown", False)


def test_limits_and_accounts_cover_its_children(runs):
    assert (runs["swells"]["status"], "memory" in runs["swells"]["error"]) == ("error", True)
    assert runs["swells"]["memory_mb"] > 150
    assert runs["leaves-one"]["cpu_seconds"] >= 0.2
    assert not alive(int(runs["leaves-one"]["log"]))


def test_it_gets_the_file_itself_or_a_plain_one_and_each_value_as_one_argument(tmp_path):
    file = tmp_path / "a b; $(c).vrp"
    lexiroute.save(PROBLEM, file)
    file.write_bytes(file.read_bytes().replace(b"\n", b" \r\n"))
    (tmp_path / "a b; $(c).sol").write_text("Route #1: 1 2 3 4 5\n")
    changes = {"same": {"capacity": 1000}, "other": {"capacity": 999}, "beyond": {"serve": 3}}
    tables = [{"files": file, "label": label, **change} for label, change in changes.items()]
    words = ["{text}", "-t={time_limit}", "{seed}", "{{seed}}", '{"a": {"b": 1}}', "{on}"]
    parameters = {"text": "x y; $(z) {seed}", "on": True}
    document = spec("tells", *tables, words=words, parameters=parameters, time_limit=600)
    sweep(document | {"solver_seeds": [7]}, tmp_path, workers=1)
    rows = {row["label"]: row for row in sql("FROM runs", tmp_path).to_pylist()}
    same, other = (json.loads(rows[label]["log"]) for label in ("same", "other"))
    assert same["arguments"] == [parameters["text"], "-t=600", "7", "{seed}", words[4], "true"]
    assert same["sha"] == hashlib.sha256(file.read_bytes()).hexdigest()
    assert same["folder"] == [file.name]
    assert [line.split()[0] for line in other["head"][:3]] == ["NAME", "COMMENT", "TYPE"]
    assert "CAPACITY : 999" in other["head"]
    assert (rows["same"]["reference"], rows["other"]["reference"]) == (GOOD, None)
    assert (rows["beyond"]["status"], "cannot carry" in rows["beyond"]["error"]) == (
        "unsupported",
        True,
    )


def test_a_program_is_found_beside_the_spec_and_known_by_its_content(tmp_path):
    script, path = tmp_path / "solve", tmp_path / "spec.toml"
    script.write_text('#!/bin/sh\nprintf "Route #1: 1 2\\n" > "$1"\n')
    path.write_text(
        '[solver.s]\ncommand = ["./solve", "{plan}"]\n'
        '[[instances]]\ngenerator = "random-matrix"\nn = 3\n'
    )
    with pytest.raises(InputError, match="not executable"):
        sweep(path, tmp_path)
    script.chmod(0o755)
    assert sweep(path, tmp_path, workers=1).done == 1
    moved = tmp_path / "moved"
    moved.mkdir()
    script, path = script.rename(moved / script.name), path.rename(moved / path.name)
    assert sweep(path, tmp_path, dry_run=True).left == 0
    script.write_text(script.read_text().replace("1 2", "2 1"))
    assert sweep(path, tmp_path, workers=1).ran == 1
    assert ask("SELECT routes FROM runs", tmp_path) == [([[3, 2]],)]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"command": "sh -c true"}, "list of words"),
        ({"command": ["./absent"]}, "no program './absent' beside the spec"),
        ({"command": ["true", "{instanse}"]}, "did you mean 'instance'"),
        ({"command": ["true"], "alpha": 1}, "has no {alpha}"),
        ({"command": ["true", "{seed}"], "seed": 1}, "seed is no parameter"),
        ({"command": ["true", "{time_limit}"]}, "no time_limit is set"),
        ({"command": ["true"], "function": "tabu"}, "not both"),
        ({}, "give a function or a command"),
    ],
)
def test_a_mistake_is_named(tmp_path, table, message):
    with pytest.raises(InputError, match=message):
        sweep({"solver": {"s": table}, "instances": [DRAWN]}, tmp_path)


@pytest.mark.parametrize("victim", ["driver", "worker", "solving process"])
def test_no_program_or_helper_outlives_a_sweep_that_is_killed(tmp_path, victim):
    with started("sweep", spec_with_a_daemon(tmp_path), "--store", tmp_path) as driver:
        solving, pids, scratch = eventually(lambda: daemon_in(tmp_path))
        worker = psutil.Process(solving).ppid()
        os.kill({"driver": driver.pid, "worker": worker}.get(victim, solving), signal.SIGKILL)
        driver.kill()
        eventually(lambda: not any(map(alive, [solving, worker, *pids])) and not scratch.exists())


@pytest.mark.parametrize("module", ["worker", "solving"])
def test_ctrl_c_to_a_process_that_is_still_starting_costs_no_run(tmp_path, module):
    (tmp_path / "sitecustomize.py").write_text(
        "import os, signal, sys\n"
        f"if 'lexiroute.runner.sweep.{module}' in sys.orig_argv and not os.path.exists('sent'):\n"
        "    open('sent', 'w').close()\n"
        "    os.kill(os.getpid(), signal.SIGINT)\n"
    )
    (tmp_path / "spec.toml").write_text(
        'solvers = "nearest"\n[[instances]]\ngenerator = "euclidean"\n'
    )
    done = processes.lexiroute("sweep", "spec.toml", cwd=tmp_path, PYTHONPATH=tmp_path)
    assert (tmp_path / "sent").exists()
    assert (done.returncode, "Traceback" in done.stderr) == (0, False), done.stderr
    assert "1 done, 0 failed" in done.stdout
