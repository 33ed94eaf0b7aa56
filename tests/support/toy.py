"""Word spaces for testing what runs them: tours by plain enumeration, with nothing to compile."""

import math
import os
import signal
import time
from itertools import pairwise
from pathlib import Path

import numpy as np

from lexiroute.solvers.problems import Plan, RoutingProblem
from lexiroute.solvers.protocol import Block, Outcome, WordSpace


def tour_problem(seed, n=7):
    distance = np.random.default_rng(seed).integers(0, 40, (n, n))
    return RoutingProblem(distance, max_vehicles=1)


class Tours(WordSpace):
    """A leader is a path from the depot. Each call extends it by one stop."""

    def __init__(self, problem, settings):
        self.distance, self.n, self.seed = problem.distance.tolist(), problem.n, settings.seed

    def root(self):
        return Block(0.0, (0,))

    def length(self, path):
        return float(sum(self.distance[a][b] for a, b in pairwise(path)))

    def search(self, block, upper_bound, budget):
        path = block.leader
        if len(path) == self.n:
            cost = self.length((*path, 0))
            return Outcome(Plan(cost, (path[1:],)) if cost < upper_bound else None, [], 1)
        longer = [(*path, stop) for stop in range(self.n) if stop not in path]
        return Outcome(None, [Block(self.length(p), p) for p in longer], len(longer))


class Counted(Tours):
    """Counts its work, and goes depth first for as long as its budget lasts."""

    counts_work, step_work = True, 0.001

    def search(self, block, upper_bound, budget):
        waiting, plan, words = [block], None, 0
        while waiting and not (words and budget.spent):
            outcome = super().search(waiting.pop(), upper_bound, budget)
            if outcome.plan:
                plan, upper_bound = outcome.plan, outcome.plan.cost
            waiting = [each for each in waiting + outcome.open if each.bound < upper_bound]
            words += outcome.words
            budget.spend(self.step_work)
        return Outcome(plan, waiting, words, words // 2)

    def improve(self, best, budget):
        time.sleep(0.001)
        budget.spend(0.001)


class Gated(Tours):
    """Stalls at the second stop until the file `open` appears in the folder `TOY_FOLDER`.

    Each process that searches leaves a file there, named `NODE-PID`, that holds a seed. Only the
    first tour in the dictionary gets through, so that there is a plan but no proof.
    """

    def search(self, block, upper_bound, budget):
        folder, path = Path(os.environ["TOY_FOLDER"]), block.leader
        mark = folder / f"{os.environ.get('TOY_NODE', 'here')}-{os.getpid()}"
        if not mark.exists():
            mark.write_text(str(self.seed))
        if len(path) != 3 or (folder / "open").exists():
            return super().search(block, upper_bound, budget)
        while not budget.spent:
            time.sleep(0.005)
        first = Plan(self.length((*range(self.n), 0)), (tuple(range(1, self.n)),))
        return Outcome(first if math.isinf(upper_bound) else None, [block])


class Heavy(Gated):
    """Gives its blocks large warm starts, and leaves the file `NODE.warm` if one comes to it."""

    def search(self, block, upper_bound, budget):
        if block.warm_start is not None:
            assert block.warm_start["cells"].flags.writeable
            if block.warm_start["cells"][0] != os.getpid():
                Path(os.environ["TOY_FOLDER"], f"{os.environ.get('TOY_NODE')}.warm").touch()
        outcome, start = super().search(block, upper_bound, budget), np.full(10_000, os.getpid())
        left = [each._replace(warm_start={"cells": start}) for each in outcome.open]
        return outcome._replace(open=left)


class Poisoned(Gated):
    """Kills each worker that it meets, apart from the process that began the search."""

    def root(self):
        type(self).began_here = True
        return super().root()

    def search(self, block, upper_bound, budget):
        if not hasattr(self, "began_here"):
            os.kill(os.getpid(), signal.SIGKILL)
        return super().search(block, upper_bound, budget)


class Hungry(Gated):
    """Runs out of memory once there is a plan: with the seed 0, or with any if `open` is absent."""

    def search(self, block, upper_bound, budget):
        others_can = Path(os.environ["TOY_FOLDER"], "open").exists()
        if upper_bound < math.inf and not (self.seed and others_can):
            raise MemoryError
        time.sleep(0.001)
        return Tours.search(self, block, upper_bound, budget)


class Thorough(Tours):
    """Prunes nothing, dawdles until the file `open` appears, and logs each tour that it reaches."""

    def search(self, block, upper_bound, budget):
        folder, waiting, plan = Path(os.environ["TOY_FOLDER"]), [block], None
        with (folder / f"{os.environ.get('TOY_NODE', 'here')}-{os.getpid()}").open("ab", 0) as log:
            while waiting:
                if len(waiting[-1].leader) == self.n:
                    log.write(bytes(waiting[-1].leader))
                outcome = super().search(waiting.pop(), plan.cost if plan else upper_bound, budget)
                plan = outcome.plan or plan
                waiting += (Block(0.0, each.leader) for each in outcome.open)
                time.sleep(0 if (folder / "open").exists() else 0.03)
                if budget.spent:
                    break
        return Outcome(plan, waiting, 1)


class Deaf(Tours):
    """Never comes back from a block with two stops."""

    def search(self, block, upper_bound, budget):
        if len(block.leader) == 3:
            time.sleep(600)
        return super().search(block, upper_bound, budget)


class Cold(Tours):
    """Compiles for ever."""

    def warm_up(self):
        Path(os.environ["TOY_FOLDER"], "warming").touch()
        time.sleep(600)


def sign_in(problem):
    """A user's solver that, like `Gated`, leaves a file and then waits for `open`."""
    folder = Path(os.environ["TOY_FOLDER"])
    (folder / f"{os.environ.get('TOY_NODE', 'here')}-{os.getpid()}").touch()
    while not (folder / "open").exists():
        time.sleep(0.02)
    return [range(1, problem.n)]
