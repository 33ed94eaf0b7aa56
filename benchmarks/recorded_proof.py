"""A real proof's tree with the work in each block, and a word space that plays it back."""

import heapq
import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

from lexiroute.runner.search.backlog import size_of
from lexiroute.runner.warming import make_ready
from lexiroute.solvers.core.exactness import cutoff
from lexiroute.solvers.problems import Plan, Problem
from lexiroute.solvers.protocol import Block, Budget, Outcome, Settings, WordSpace
from lexiroute.solvers.registry import find


class Step(NamedTuple):
    """The work between two points at which the search can pause."""

    bound: float
    warm_start_bytes: int  # of the block as the step began
    work: float
    then: list[int]  # the steps that it leaves open
    paused: bool  # `then` is the rest of the same block


@dataclass
class Recording:
    """The first step is the root's. Each comes before those that it leaves open.

    A step that several leave open stands for as many copies.
    """

    steps: list[Step]
    proved: float  # the lower bound at its end

    @property
    def work(self) -> float:
        return self._fold(lambda step, below: step.work + sum(below))

    @property
    def size(self) -> float:
        return self._fold(lambda _, below: 1 + sum(below))

    @property
    def blocks(self) -> float:
        return self._fold(lambda step, below: (not step.paused) + sum(below))

    @property
    def longest_chain(self) -> float:
        """The most work from the root to a leaf, which is done on one worker at a time."""
        return self._fold(lambda step, below: step.work + max(below, default=0.0))

    def block_from(self, first: int) -> list[int]:
        """A block's steps."""
        run = [first]
        while self.steps[run[-1]].paused and self.steps[run[-1]].then:
            run += self.steps[run[-1]].then
        return run

    def _fold(self, total: Callable[[Step, list[float]], float]) -> float:
        totals = [0.0] * len(self.steps)
        for at, step in reversed(list(enumerate(self.steps))):
            totals[at] = total(step, [totals[each] for each in step.then])
        return totals[0]


def record(problem: Problem, work_limit: float) -> tuple[Recording, Plan]:
    """Search with `lexi`, lowest bound first, with as many pauses as the search allows.

    Blocks that are open at the limit are left out. The tree is then the proof of a lower bound.
    """
    space = make_ready(find("lexi", problem), problem, Settings())
    steps, age, work = list[Step](), count(0, -1), 0.0
    best, waiting = Plan(math.inf), [(0.0, next(age), space.root(), list[int]())]
    while waiting and work < work_limit:
        _, _, block, siblings = heapq.heappop(waiting)
        if block.bound > cutoff(best.cost, problem.unit):
            continue
        outcome = space.search(block, best.cost, budget := Budget(work=0))
        best, paused = outcome.plan or best, any(each.warm for each in outcome.open)
        siblings.append(len(steps))
        steps.append(Step(block.bound, size_of(block.warm_start), budget.worked, [], paused))
        work += budget.worked
        for each in outcome.open:
            rank = -math.inf if paused else each.bound
            heapq.heappush(waiting, (rank, next(age), each, steps[-1].then))
    highest = cutoff(best.cost, problem.unit)  # so that the last plan prunes no recorded step
    proved = min([best.cost, *(block.bound for _, _, block, _ in waiting)])
    return Recording([s._replace(bound=min(s.bound, highest)) for s in steps], proved), best


def grown(recording: Recording, levels: int) -> Recording:
    """As for a wider gap: more levels of splits under the root, and a whole tree under each.

    Each added block is a copy of the dearer of the root's two parts.
    """
    steps, root = recording.steps, recording.block_from(0)
    parts = [recording.block_from(first) for first in steps[root[-1]].then]
    dearer = max(parts, key=lambda part: sum(steps[at].work for at in part))
    top = [steps[at] for at in root + dearer * levels]
    shift = len(top) - len(root)
    top = [step._replace(then=[at + 1] * (2 - step.paused)) for at, step in enumerate(top)]
    top[-1] = top[-1]._replace(then=[at + shift for at in steps[root[-1]].then])
    below = [step._replace(then=[at + shift for at in step.then]) for step in steps[len(root) :]]
    return Recording(top + below, recording.proved)


class Playback(WordSpace):
    """A leader is the number of a step, and a warm start is the size of the real one."""

    counts_work = True

    def __init__(self, recording: Recording) -> None:
        self.recording, self._steps = recording, recording.steps

    def root(self) -> Block:
        return Block(0.0, (0,))

    def search(self, block: Block, upper_bound: float, budget: Budget) -> Outcome:
        waiting, steps = [(0.0, block.leader[0], False)], 0
        while not steps or (waiting and not budget.spent):
            steps += 1
            step = self._steps[heapq.heappop(waiting)[1]]
            budget.spend(step.work)
            for at in step.then:
                rank = -math.inf if step.paused else self._steps[at].bound
                heapq.heappush(waiting, (rank, at, step.paused))
        return Outcome(None, [self._block(at, warm) for _, at, warm in waiting], words=steps)

    def _block(self, at: int, warm: bool) -> Block:
        return Block(self._steps[at].bound, (at,), self._steps[at].warm_start_bytes, warm)

    def improve(self, best: Plan | None, budget: Budget) -> None:
        budget.spend(budget.work)
