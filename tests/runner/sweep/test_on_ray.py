"""Sweeps on Ray."""

import json
import os
import shlex
import signal
import subprocess
import sys
from collections import Counter
from functools import partial

import pytest

from lexiroute import sweep
from lexiroute.runner.cluster import cluster
from support import program
from support.processes import (
    COMMAND,
    TESTS,
    alive,
    daemon_in,
    descendants,
    environment,
    eventually,
    spec_with_a_daemon,
    started,
)
from support.sealed import attempts_to_leave, cluster_of, sealed
from support.sweeping import arguments, ask, calls, folder, seeds, spec


class TestOnOneCluster:
    @pytest.fixture(scope="class")
    @classmethod
    def running(cls, tmp_path_factory):
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("SWEEP_FOLDER", str(tmp_path_factory.mktemp("ray")))
            patch.setenv("PYTHONPATH", str(TESTS))
            with cluster(2):
                yield

    @pytest.fixture
    def store(self, running, tmp_path):
        (folder() / "calls").unlink(missing_ok=True)
        return tmp_path

    def test_a_dead_workers_runs_are_done_again_and_only_a_killer_is_blamed(self, store):
        tally = sweep(spec("kills_its_worker", 40), store)
        assert (tally.done, tally.failed) == (39, 1)
        [(seed, error)] = ask("SELECT solver_seed, error FROM runs WHERE status = 'error'", store)
        assert (seed, "worker was lost" in error) == (20, True)
        assert ask("SELECT count(*) FROM runs", store) == [(40,)]

    def test_failures_are_rows(self, store):
        tally = sweep(spec("unruly", 45), store)
        assert (tally.done, tally.failed, Counter(seeds())) == (41, 4, Counter(range(45)))

    def test_a_run_on_two_workers_has_two(self, store):
        sweep(spec("Meeting", 1, workers=2), store)
        assert ask("SELECT status, workers, error FROM runs", store) == [("infeasible", 2, None)]


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM])
def test_no_process_outlives_the_driver(store, number):
    with started(*arguments("waits_at_seed_20", 40, "--workers", 2)) as driver:
        # One worker is held by a run, and the other does all the rest.
        eventually(
            lambda: len(calls()) == 40 and ask("SELECT count(*) FROM runs", store) == [(39,)]
        )
        family = descendants(driver.pid)
        try:
            assert len({pid for pid, _ in calls()} & set(family)) >= 2
            driver.send_signal(number)
            eventually(lambda: not any(map(alive, family)))
        finally:
            for pid in filter(alive, family):
                os.kill(pid, signal.SIGKILL)
        assert "***" not in driver.communicate()[1]  # how Ray begins a stack dump


@sealed
def test_on_a_cluster_no_program_outlives_the_driver_and_the_exit_code_names_the_signal(tmp_path):
    with cluster_of("a") as nodes:
        for number, code in ((signal.SIGKILL, -9), (signal.SIGTERM, 143)):
            (place := tmp_path / number.name).mkdir()
            command = [spec_with_a_daemon(place), "--store", place, "--address", nodes.address]
            with started("sweep", *command, **nodes.settings) as driver:
                solving, pids, scratch = eventually(partial(daemon_in, place))
                driver.send_signal(number)
                assert driver.wait() == code
            left = [solving, *pids]
            eventually(lambda: not any(map(alive, left)) and not scratch.exists())  # noqa: B023


@sealed
def test_a_cluster_is_joined_under_uv_run_and_inside_a_job_that_sets_threads(tmp_path):
    (tmp_path / "uv").symlink_to("/bin/sh")  # Ray knows `uv run` by an ancestor's arguments.
    (tmp_path / "run").write_text('"$@"; exit $?\n')
    words = json.dumps(["sh", "-c", "echo $OF_THE_JOB $OMP_NUM_THREADS"])
    (tmp_path / "spec.toml").write_text(
        f'[solver.s]\ncommand = {words}\n[[instances]]\ngenerator = "euclidean"\n'
    )
    job = {"runtime_env": {"env_vars": {"OMP_NUM_THREADS": "4", "OF_THE_JOB": "yes"}}}
    with cluster_of("a") as nodes:
        settings = environment(**nodes.settings, RAY_JOB_CONFIG_JSON_ENV_VAR=json.dumps(job))
        del settings["RAY_ENABLE_UV_RUN_RUNTIME_ENV"]
        command = ["./uv", "run", *COMMAND, "sweep", "spec.toml", "--address", nodes.address]
        subprocess.run(command, cwd=tmp_path, env=settings, check=True, timeout=300)
    assert ask("SELECT log FROM runs", tmp_path / "results") == [("yes 1\n",)]


@sealed
def test_nodes_need_no_disk_of_the_drivers_and_a_bad_one_gets_no_work(store, examples):
    """The driver's instance and store are on a file system that it alone has mounted."""
    private, other = folder() / "private", folder() / "other" / "lexiroute-0.0.1.dist-info"
    private.mkdir()
    other.mkdir(parents=True)
    (other / "METADATA").write_text("Metadata-Version: 2.1\nName: lexiroute\nVersion: 0.0.1\n")
    (folder() / "spec.toml").write_text(
        '[[instances]]\nfiles = "private/*.vrp"\nvehicles = 1\ncapacity = inf\n'
    )
    words = json.dumps([sys.executable, "-S", program.__file__, "writes", "{instance}", "{plan}"])
    (folder() / "first.toml").write_text(
        f"time_limit = 900\n[solver.theirs]\ncommand = {words}\n"
        '[[instances]]\nfiles = "private/*.vrp"\nvehicles = "any"\ncapacity = 1000000\n'
        '[[instances]]\ngenerator = "random-matrix"\nn = 5\nworkers = 2\n'
        'solvers = "support.sweeping:Meeting"\n'
    )
    script = f"""
        mount -t tmpfs none {private} && cp {examples}/lpg.vrp {private} &&
        {shlex.join(map(str, COMMAND))} sweep first.toml --address "$0" --store {private}/store &&
        "$@" --store {private}/store && cp -r {private}/store {store}
    """
    log = folder() / "log"
    with cluster_of("a", "b") as nodes, log.open("w") as err:
        command = [*COMMAND, *arguments("waits_at_seed_20", 40, "--address", nodes.address)]
        with subprocess.Popen(
            ["unshare", "--mount", "sh", "-c", script, nodes.address, *command],
            env=environment(**nodes.settings),
            cwd=folder(),  # Ray puts it on each worker's path; a checkout holds our version
            stderr=err,
        ) as driver:
            try:
                eventually(lambda: len(calls()) == 40 or driver.poll() is not None)
                assert not any(private.iterdir())
                ip = nodes.add("c", PYTHONPATH=f"{other.parent}{os.pathsep}{TESTS}")
                eventually(lambda: f"node {ip} has lexiroute 0.0.1" in log.read_text())
                nodes.kill("b")
            finally:
                (folder() / "mended").touch()
            assert driver.wait(300) == 0
    query = "SELECT status, file, workers, count(*) FROM runs GROUP BY 1, 2, 3 ORDER BY 1"
    assert ask(query, store) == [
        ("feasible", "lpg", 1, 41),  # one is the program's
        ("infeasible", None, 2, 1),  # it has met a worker of the other node
    ]
    assert attempts_to_leave() == 0
