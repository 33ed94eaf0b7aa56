"""What the annealing searches share: random numbers, a count of work, and cooling."""

import math
from abc import ABC, abstractmethod

import numpy as np

from ..analysis.route_model import Route
from ..core.compiled import helper
from ..problems import Plan
from ..protocol import Budget

Leads = list[tuple[Route, float]]  # the routes of a fractional plan, with their weights

SLICE = 0.002  # the work between looks at the budget
_CALL_WORK = 2e-5  # of entering a kernel
_STAGES = 16  # the fewest temperatures in a cycle
_GROWTH = 1.5  # of a cycle over the one before
_REHEAT = 3  # every other cycle starts this much hotter, to leave a deep valley


@helper
def uniform(stream: np.ndarray) -> float:
    """The next number in [0, 1) of a linear congruential stream."""
    stream[0] = stream[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return float(np.int64(stream[0] >> np.uint64(11))) / 2.0**53


@helper
def below(stream: np.ndarray, limit: int) -> int:
    return int(uniform(stream) * limit)


class Heuristic(ABC):
    """A search that can be paused. Its path depends on its seed and on the plans that it is
    offered, never on the clock or on how its work is cut into calls."""

    def __init__(self, seed: int) -> None:
        self.stream = np.random.SeedSequence(abs(seed)).generate_state(1, np.uint64)
        self.best: Plan | None = None
        self.leads: Leads = []  # from elsewhere; a search may start cycles from them
        self.iterations = 0
        self.cycles: float = 0
        self.worked = 0.0  # in all calls
        self.improved_at = 0.0  # `worked` when it found `best`, if it did
        self.found_after = 0.0  # seconds into the call that found `best`

    @abstractmethod
    def _advance(self) -> tuple[float, Plan | None]:
        """Do at most about `SLICE` of work. Gives that work, and a plan if it beats `best`."""

    @abstractmethod
    def _take_up(self, plan: Plan) -> None:
        """Make use of a better plan from elsewhere."""

    def run(self, budget: Budget, cycles: float = math.inf) -> None:
        """Search until the budget is spent, or for that many more cycles. Even on an empty
        budget it does a slice of work. Each better plan is reported to the budget."""
        cycles += self.cycles
        while self.cycles < cycles:
            work, plan = self._advance()
            self.worked += work
            budget.spend(work)
            if plan is not None:
                self.best, self.improved_at, self.found_after = plan, self.worked, budget.elapsed
                budget.report(plan)
            if budget.spent:
                break

    def good_routes(self) -> list[Route]:
        """The routes of the good plans that it keeps, each within its vehicle's limits."""
        return []

    def offer(self, plan: Plan | None) -> None:
        """Hear of a plan from elsewhere."""
        if plan is not None and (self.best is None or plan.cost < self.best.cost):
            self.best, self.improved_at = plan, 0.0
            self._take_up(plan)


class Annealer(Heuristic):
    """Cools again and again, for longer each time, so that it has a good plan at any moment."""

    hot = 0.5  # temperatures, in mean arc costs of the current plan
    cold = 0.02

    def __init__(self, first_cycle: int, longest_cycle: int, step_work: float, seed: int) -> None:
        super().__init__(seed)
        self._length, self._longest, self._done = first_cycle, longest_cycle, 0
        self._step_work = step_work

    @abstractmethod
    def _steps(self, count: int, temperature: float) -> Plan | None:
        """Take `count` steps. Returns a plan if it is better than `best`."""

    @abstractmethod
    def _restart(self, plan: Plan) -> None:
        """Continue from `plan`."""

    def _advance(self) -> tuple[float, Plan | None]:
        count = min(self._length // _STAGES, int(SLICE / self._step_work))
        count = min(max(count, 1), self._length - self._done)
        hot = self.hot * (_REHEAT if self.cycles % 2 else 1)
        plan = self._steps(count, hot * (self.cold / hot) ** (self._done / self._length))
        self.iterations += count
        self._done += count
        if self._done == self._length:
            self.cycles += 1
            self._length, self._done = min(int(self._length * _GROWTH), self._longest), 0
        return _CALL_WORK + count * self._step_work, plan

    def _take_up(self, plan: Plan) -> None:
        if not self._done:  # in the middle of a cycle, it would only be melted
            self._restart(plan)
