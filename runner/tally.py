"""What a solve has found and done, and when each better plan and bound came."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from ..solvers.plans.checker import check
from ..solvers.problems import Plan, Problem
from .result import Improvement

# A listener is called with the seconds, and a better plan or a better bound.
Listener = Callable[[float, Plan | None, float | None], object]

MOST_STEPS = 500  # of plans, and of bounds

Steps = list[tuple[float, float]]  # seconds, and the value from then on


@dataclass
class Tally:
    """Checkpoints keep these fields by name. One that is added needs a default."""

    best: Plan | None = None
    seconds_to_best: float | None = None
    words: int = 0
    blocks: int = 0
    iterations: int = 0
    effort: float = 0.0
    costs: Steps = field(default_factory=list)
    bounds: Steps = field(default_factory=list)

    def __post_init__(self) -> None:
        self.listener: Listener | None = None

    @property
    def upper_bound(self) -> float:
        return self.best.cost if self.best else math.inf

    def count(self, effort: float, blocks: int, words: int, iterations: int) -> None:
        self.effort += effort
        self.blocks += blocks
        self.words += words
        self.iterations += iterations

    def offer(self, problem: Problem, plan: Plan, seconds: float) -> bool:
        """Keep the plan if it is the best so far. Raise `InvalidPlan` if it breaks a rule."""
        cost = check(problem, plan)
        if cost >= self.upper_bound:
            return False
        self.keep(replace(plan, cost=cost), seconds)
        return True

    def keep(self, plan: Plan, seconds: float) -> None:
        """Record a plan that has been checked, and is the best so far."""
        self.best, self.seconds_to_best = plan, _step(self.costs, seconds, plan.cost)
        if self.listener:
            self.listener(self.seconds_to_best, plan, None)

    def note_bound(self, bound: float, seconds: float) -> None:
        if math.isfinite(bound) and (not self.bounds or bound > self.bounds[-1][1]):
            seconds = _step(self.bounds, seconds, float(bound))
            if self.listener:
                self.listener(seconds, None, float(bound))

    def improvements(self) -> tuple[Improvement, ...]:
        changes = [Improvement(seconds, cost, None) for seconds, cost in self.costs]
        changes += [Improvement(seconds, None, bound) for seconds, bound in self.bounds]
        rows, objective, lower_bound = [], None, None
        for seconds, cost, bound in sorted(changes, key=lambda change: change.seconds):
            objective = objective if cost is None else cost
            lower_bound = lower_bound if bound is None else bound
            rows.append(Improvement(seconds, objective, lower_bound))
        return tuple(rows)


def _step(steps: Steps, seconds: float, value: float) -> float:
    """Add a step, at a time that is not before the last one's, and return that time."""
    seconds = max(seconds, steps[-1][0] if steps else 0.0)
    steps.append((seconds, value))
    if len(steps) > MOST_STEPS:
        _thin(steps)
    return seconds


def _thin(steps: Steps) -> None:
    """Drop a quarter: those whose neighbours are closest in time for their age, never two in a row.

    The worse value before each then seems to stand longer, so no measure is flattered. The first
    and the last stay.
    """

    def span(at: int) -> float:
        return 1 - steps[at - 1][0] / steps[at + 1][0] if steps[at + 1][0] else 0.0

    dropped = set(sorted(range(1, len(steps) - 1, 2), key=span)[: len(steps) // 4])
    steps[:] = [step for at, step in enumerate(steps) if at not in dropped]
