"""Proofs and sweeps on a real cluster of several nodes."""

import json
import os
import signal
from pathlib import Path

from lexiroute import save, sql
from support.brute import brute_force
from support.processes import TESTS, alive, eventually, lexiroute, signed_in, started
from support.sealed import attempts_to_leave, cluster_of, sealed
from support.toy import tour_problem

SPEC = """
name = "spread"
solvers = ["support.toy:sign_in"]
[[instances]]
generator = "random-matrix"
n = 6
vehicles = 1
seeds = 12
"""


def working(folder, process):
    """The nodes on which a live process has signed in."""
    assert process.poll() is None, process.communicate()
    return {node: pid for pid, node in signed_in(folder).items() if alive(pid)}


def kill_a_worker_then_a_node(cluster, folder, process, nodes):
    eventually(lambda: working(folder, process).keys() >= set(nodes))
    victim = working(folder, process)[nodes[1]]
    os.kill(victim, signal.SIGKILL)
    eventually(lambda: working(folder, process).get(nodes[1], victim) != victim)
    cluster.kill(nodes[2])
    (folder / "open").touch()
    return process.communicate(timeout=300)


@sealed
def test_a_proof_and_a_sweep_use_every_node_and_outlive_a_worker_and_a_node(tmp_path):
    problem, folder = tour_problem(3), tmp_path / "toy"
    save(problem, tmp_path / "tour.vrp")
    folder.mkdir()
    with cluster_of("a", "b", TOY_FOLDER=folder) as cluster:
        joined = ["--address", cluster.address]
        proof = ["solve", tmp_path / "tour.vrp", "--solver", "support.toy:Heavy", "--json"]
        with started(*proof, *joined, **cluster.settings) as process:
            eventually(lambda: working(folder, process).keys() >= {"a", "b"})
            cluster.add("c")
            eventually((folder / "c.warm").exists)  # It can only have come from another node.
            out, notes = kill_a_worker_then_a_node(cluster, folder, process, "abc")
        result = json.loads(out)
        assert (result["status"], result["objective"]) == ("optimal", brute_force(problem))
        assert result["workers"] == 3
        assert "a worker has died" in notes
        seeds = [path.read_text() for path in folder.glob("*-[0-9]*")]
        assert len(set(seeds)) == len(seeds) >= 5
        eventually(lambda: not any(map(alive, signed_in(folder))))

        for path in folder.iterdir():
            path.unlink()
        cluster.add("d")
        (tmp_path / "spec.toml").write_text(SPEC)
        sweep = ["sweep", tmp_path / "spec.toml", "--store", tmp_path / "store"]
        with started(*sweep, *joined, **cluster.settings) as process:
            kill_a_worker_then_a_node(cluster, folder, process, "abd")
        retried = lexiroute(*sweep, "--retry-failed", *joined, **cluster.settings)
        assert retried.returncode == 0, retried.stderr
        rows = sql("SELECT seed, status FROM runs ORDER BY seed", tmp_path / "store").to_pylist()
        assert rows == [{"seed": seed, "status": "feasible"} for seed in range(12)]
    assert attempts_to_leave() == 0


@sealed
def test_what_is_wrong_with_a_cluster_is_named(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # workers look there first, and a checkout has its own metadata
    problem, folder = tour_problem(4), tmp_path / "toy"
    save(problem, tmp_path / "tour.vrp")
    other, absent = tmp_path / "other" / "lexiroute-0.0.1.dist-info", tmp_path / "absent"
    for made in (folder, other, absent):
        made.mkdir(parents=True)
    (other / "METADATA").write_text("Metadata-Version: 2.1\nName: lexiroute\nVersion: 0.0.1\n")
    (absent / "lexiroute.py").write_text("raise ModuleNotFoundError('lexiroute')\n")

    def without(path: Path):
        return {"PYTHONPATH": f"{path}{os.pathsep}{TESTS}"}

    with cluster_of("a", TOY_FOLDER=folder) as cluster:
        solve = ["solve", tmp_path / "tour.vrp", "--address", cluster.address, "--json", "--solver"]

        done = lexiroute(*solve, "support.toy:Gated", **cluster.settings | {"RAY_AUTH_TOKEN": "x"})
        assert done.returncode == 2
        assert "token" in done.stderr.splitlines()[-1].lower()

        done = lexiroute(*solve, "support.toy:Poisoned", **cluster.settings)
        assert done.returncode == 1
        assert "killed its worker" in done.stderr
        assert json.loads(done.stdout)["status"] in ("feasible", "unknown")

        with started(*solve, "support.toy:Gated", **cluster.settings) as process:
            eventually(lambda: "a" in working(folder, process))
            ip = cluster.add("b", **without(other.parent))
            note = next(line for line in process.stderr if "no work for one node" in line)
            assert f"node {ip} has lexiroute 0.0.1" in note
            (folder / "open").touch()
            assert json.loads(process.stdout.read())["objective"] == brute_force(problem)
        (folder / "open").unlink()

        cluster.kill("b")
        ip = cluster.add("c", **without(absent))
        done = lexiroute(*solve, "support.toy:Gated", **cluster.settings)
        assert done.returncode == 2
        assert f"node {ip} does not have lexiroute" in done.stderr
