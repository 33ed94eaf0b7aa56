"""The threads and processes of one machine."""

import json
import os
import signal
import subprocess
import sys
import threading
import time

import pytest

from lexiroute import SolveFailed, load, save, solve
from lexiroute.runner.cluster import running
from lexiroute.runner.search import pool
from lexiroute.runner.search.pool import group_sizes
from lexiroute.runner.search.thread_worker import Searcher
from support.brute import brute_force
from support.processes import alive, descendants, eventually, signed_in, started
from support.toy import Tours, tour_problem

PROBLEM = tour_problem(1)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("TOY_FOLDER", str(tmp_path))
    monkeypatch.setattr(pool, "THREADS_AFTER", 0)
    monkeypatch.setattr(pool, "PROCESSES_AFTER", 0)
    return tmp_path


def gated(folder, *more):
    save(PROBLEM, folder / "tour.vrp")
    solver = ["--solver", "support.toy:Gated", "--workers", 5, "--json"]
    return started("solve", folder / "tour.vrp", *solver, *more, TOY_FOLDER=folder)


def test_workers_are_grouped_evenly():
    assert [group_sizes(workers) for workers in (1, 4, 5, 10)] == [[1], [4], [3, 2], [4, 3, 3]]


@pytest.mark.parametrize("solver", ["lexi", "lexi-classic"])
def test_threads_share_a_search_with_no_cluster(examples, folder, monkeypatch, solver):
    work, searchers, interval = Searcher.work, set(), sys.getswitchinterval()

    def counted(self, task):
        searchers.add(self)
        eventually(lambda: len(searchers) == 2) if len(task.blocks) == 0 else time.sleep(0.01)
        return work(self, task)

    monkeypatch.setattr(Searcher, "work", counted)
    result = solve(load(examples / "lpg.vrp", n0=17), solver, workers=2)
    assert (result.status, result.objective, len(searchers)) == ("optimal", 172, 2)
    assert not running()
    assert sys.getswitchinterval() == interval


def test_a_short_search_makes_no_second_space(monkeypatch):
    made, init = [], Tours.__init__
    monkeypatch.setattr(pool, "THREADS_AFTER", 1000)
    monkeypatch.setattr(Tours, "__init__", lambda *given: made.append(init(*given)))
    assert solve(PROBLEM, "support.toy:Tours", workers=8).workers == 8
    assert len(made) == 1


def test_processes_join_and_a_dead_one_is_replaced(folder, capsys):
    def kill_one_then_open():
        try:
            eventually(lambda: len(signed_in(folder)) == 2)
            os.kill(*(signed_in(folder).keys() - {os.getpid()}), signal.SIGKILL)
            eventually(lambda: len(signed_in(folder)) == 3)
        finally:
            (folder / "open").touch()

    threading.Thread(target=kill_one_then_open).start()
    result = solve(PROBLEM, "support.toy:Gated", workers=5, seed=7)
    assert (result.status, result.objective) == ("optimal", brute_force(PROBLEM))
    assert "a worker has died (it was killed by SIGKILL" in capsys.readouterr().err
    assert len({path.read_text() for path in folder.glob("here-*")}) == 3  # seeds
    assert list(filter(alive, signed_in(folder))) == [os.getpid()]


def test_the_search_goes_on_where_no_process_can_start(folder, monkeypatch, capsys):
    def refuse(*_, **__):
        attempts.append(1)
        if len(attempts) == 3:
            (folder / "open").touch()
        raise OSError(12, "Cannot allocate memory")

    attempts = []
    monkeypatch.setattr(subprocess, "Popen", refuse)
    result = solve(PROBLEM, "support.toy:Gated", workers=5)
    assert (result.status, result.objective) == ("optimal", brute_force(PROBLEM))
    assert "goes on with fewer workers" in capsys.readouterr().err


def test_a_worker_that_raises_leaves_the_search_to_the_others(folder, capsys):
    (folder / "open").touch()
    result = solve(PROBLEM, "support.toy:Hungry", workers=2)
    assert (result.status, result.objective) == ("optimal", brute_force(PROBLEM))
    assert "the others go on: MemoryError" in capsys.readouterr().err


@pytest.mark.parametrize("workers", [1, 2])
def test_when_all_have_raised_the_plan_and_the_checkpoint_are_kept(folder, workers):
    with pytest.raises(SolveFailed, match="MemoryError") as failure:
        solve(PROBLEM, "support.toy:Hungry", workers=workers, checkpoint=folder / "saved")
    held = failure.value.result
    assert (held.status, held.timed_out) == ("feasible", False)
    assert held.lower_bound <= brute_force(PROBLEM) <= held.objective
    (folder / "open").touch()
    result = solve(PROBLEM, "support.toy:Hungry", workers=1, seed=1, checkpoint=folder / "saved")
    assert (result.status, result.objective) == ("optimal", brute_force(PROBLEM))
    assert result.words > held.words > 0


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGKILL])
def test_no_process_outlives_the_driver(tmp_path, ending):
    with gated(tmp_path) as process:
        eventually(lambda: len(signed_in(tmp_path)) == 2)
        processes = descendants(process.pid)
        process.send_signal(ending)
        out, notes = process.communicate(timeout=300)
    assert processes
    eventually(lambda: not any(map(alive, processes)))
    if ending == signal.SIGINT:
        result = json.loads(out)
        assert (process.returncode, result["status"]) == (130, "feasible")
        assert all(" best " in line for line in notes.splitlines())  # Only progress is shown.
        assert result["lower_bound"] <= brute_force(PROBLEM) <= result["objective"]
