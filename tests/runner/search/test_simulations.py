"""The simulation benchmarks run on the real scheduler, and their clocks can be believed."""

import math
from importlib import import_module
from pathlib import Path

import pytest

from lexiroute import solve
from lexiroute.runner.search.messages import Brief
from lexiroute.solvers.protocol import Settings
from support.brute import brute_force
from support.toy import tour_problem
from support.virtual import Link, World

PROBLEM = tour_problem(3, n=8)


@pytest.fixture(autouse=True)
def benchmarks(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[3] / "benchmarks")


def test_a_live_simulation_takes_as_long_as_its_work_and_repeats():
    simulate = import_module("live_simulation").simulate
    brief = Brief(PROBLEM, "support.toy:Counted", Settings())
    (alone, one), (together, two), (again, _) = (simulate(brief, n, math.inf) for n in (1, 2, 2))
    assert one.tally.upper_bound == two.tally.upper_bound == brute_force(PROBLEM)
    assert alone == pytest.approx(one.tally.effort, abs=0.1)
    assert two.tally.effort / 2 <= together == again < alone


def test_a_recorded_tree_is_shared_out_with_no_step_lost_or_done_twice():
    recorded, benchmark = import_module("recorded_proof"), import_module("simulated_cluster")
    children = [[2 * at + 1, 2 * at + 2] if at < 511 else [] for at in range(1023)]
    tree = recorded.Recording([recorded.Step(0, 1000, 0.5, then, False) for then in children], 0)
    world = World(recorded.Playback(tree), Link(1e-4), Link(1e-3), benchmark.warm_start_bytes)
    benchmark.simulate(world, PROBLEM, solve(PROBLEM, "support.toy:Counted").plan, workers=40)
    ideal = benchmark.ideal_seconds(tree, 40)
    assert ideal <= world.now < 1.3 * ideal
