"""How long `lexi` itself takes on several nodes of one core each. These figures are simulated.

Method: the real schedulers and the real search run on a virtual clock, on which a unit of work
takes a second. Unlike in `simulated_cluster.py` nothing is recorded: each worker has its own search
and its own seed, finds plans and hears news when it would, and grows its own tree. One worker runs
at a time, so the figures repeat and do not depend on how busy this machine is. That makes this the
tool for trying a rule for idle workers. It costs the CPU time of all the workers together.

A message takes 1 ms, and 2 ms more for each MB of warm starts. The workers' start is left out. So
is the help that threads of one process give each other inside a block.
"""

import argparse
import sys
import threading
from pathlib import Path
from statistics import geometric_mean
from unittest.mock import patch

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tests"))

from lexiroute import Problem, load
from lexiroute.runner.search.backlog import size_of
from lexiroute.runner.search.messages import Brief, Order, Presence
from lexiroute.runner.search.scheduler import Scheduler
from lexiroute.runner.search.thread_worker import Searcher
from lexiroute.runner.warming import make_ready
from lexiroute.solvers.core import thread_pool
from lexiroute.solvers.protocol import Block, Budget, Settings, WordSpace
from lexiroute.solvers.registry import find
from support.virtual import Link, Loop, World

RAY = Link(latency=1e-3, a_byte=2e-9)
STEP = 0.005  # A worker lets the others catch up once it is this many seconds ahead.


class LiveWorker(Searcher):
    """It does each task on a real thread, which runs only while the virtual clock waits for it."""

    is_node, expendable, round_trip = False, False, 1e-4

    def __init__(self, loop: Loop, space: WordSpace, unit: float) -> None:
        super().__init__(space, unit)
        self._loop, self._world, self._ahead = loop, loop.world, 0.0
        self._may_run, self._has_paused = threading.Semaphore(0), threading.Semaphore(0)
        self._world.at(self._world.now, loop.deliver, (self, Presence.JOINED))

    def send(self, order: Order) -> None:
        self.hear(order)
        if order.effort is not None:
            threading.Thread(target=self._do, args=(order,), daemon=True).start()
            self._world.at(self._loop.seconds, self._resume)

    def _resume(self) -> None:
        self._may_run.release()
        self._has_paused.acquire()

    def _do(self, task: Order) -> None:
        self._may_run.acquire()
        try:
            news: object = self.work(task)
        except Exception as error:
            news = error
        self._pause_until(self._loop.deliver, (self, news))

    def _pause_until(self, *then: object) -> None:
        self._world.at(self._world.now + self._ahead, *then)
        self._ahead = 0.0
        self._has_paused.release()

    def _budget(self, effort: float) -> Budget:
        def spend(work: float) -> None:
            budget.worked += work
            self._ahead += work
            if self._ahead >= STEP:
                self._pause_until(self._resume)
                self._may_run.acquire()

        budget = super()._budget(effort)
        budget.spend = spend
        return budget


def warm_start_bytes(blocks: list[Block]) -> int:
    return sum(size_of(block.warm_start) for block in blocks)


def simulate(brief: Brief, nodes: int, seconds: float) -> tuple[float, Scheduler]:
    """Return the virtual time that the proof took, or `seconds` if it is still open then."""
    problem, solver = brief.problem, find(brief.solver, brief.problem)
    spaces = [make_ready(solver, problem, brief.for_worker(at).settings) for at in range(nodes)]
    world = World(spaces[0], Link(), RAY, warm_start_bytes)
    scheduler = world.begin(problem, [spaces[0].root()])
    for space in spaces:
        LiveWorker(world.add_machine(0), space, problem.unit)
    with patch.object(thread_pool, "threads", lambda: 1):  # Nodes cannot lend their threads.
        while not scheduler.finished and world.now < seconds:
            world.advance()
    return min(world.now, seconds), scheduler


def compare(problem: Problem, seed: int, counts: list[int], seconds: float) -> list[float]:
    """Print a row, and return the speed-up of each count of nodes over the first."""
    runs = [simulate(Brief(problem, "lexi", Settings(seed)), nodes, seconds) for nodes in counts]
    optima = {round(run.tally.upper_bound, 6) for _, run in runs if run.finished}
    assert len(optima) <= 1, f"the proofs disagree: {optima}"
    cells = (f"{time:7.1f}{' ' if run.finished else '+'}" for time, run in runs)
    print(f"{problem.about.name:20}{seed:4}", *cells, flush=True)
    return [runs[0][0] / time for time, _ in runs]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("files", nargs="+")
    parser.add_argument("--nodes", type=int, nargs="+", default=[1, 2, 8])
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--seconds", type=float, default=200, help="a proof open then shows a +")
    arguments = parser.parse_args()
    print(f"{'seconds on nodes':20}seed", *(f"{nodes:7} " for nodes in arguments.nodes))
    rows = [
        compare(load(file), seed, arguments.nodes, arguments.seconds)
        for file in arguments.files
        for seed in range(arguments.seeds)
    ]
    means = (f"{geometric_mean(column):7.2f} " for column in zip(*rows, strict=True))
    print(f"{'mean speed-up':24}", *means)


if __name__ == "__main__":
    main()
