"""Turns a solver that works within tolerances into one whose proofs hold.

A model may be looser than its problem, but never tighter. Each solution is then checked, and
one that is invalid, or that costs more than the model's bound allows, is cut off.
"""

import atexit
import math
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from ..core.errors import Unsupported
from ..core.exactness import cutoff, round_up
from ..plans.validity import is_valid
from ..problems import Plan, Problem, RoutingProblem
from ..protocol import Answer, Budget

T = TypeVar("T")

_POLL_SECONDS = 0.02
_GRACE_SECONDS = 0.5  # less than a solve waits for us, so that the bound so far is still heard
_EXIT_SECONDS = 3.0  # the longest that the program's exit waits for a solver that was told to stop
_MOST_CLOSE_PLANS = 20  # cut off one by one, where the solver cannot tell which is the cheapest
_MOST_VARIABLES = 3_000_000  # about 2 GB once a solver has made its copies
_STOPPING: set[Future[Any]] = set()  # the solvers that were left to end by themselves


class Attempt(NamedTuple):
    chosen: np.ndarray | None  # which binary variables are 1 in the best solution
    bound: float  # in the problem's own costs; infinite if there is no solution
    finished: bool
    iterations: int
    doubt: float = 0.0  # how far the bound was lowered for the solver's round-off
    failure: str | None = None


class Record:
    """The best valid plan so far. A solver's threads add to it as they go."""

    def __init__(
        self, problem: Problem, decode: Callable[[np.ndarray], Plan], budget: Budget
    ) -> None:
        self._problem, self._decode, self._budget = problem, decode, budget
        self._lock, self._reported = threading.Lock(), 0.0
        self.plan: Plan | None = None
        self.found_after: float | None = None
        self.cost = math.inf

    def offer(self, chosen: np.ndarray) -> None:
        plan = self._decode(chosen)
        with self._lock:
            if plan.cost < self.cost and is_valid(self._problem, plan):
                self.plan, self.cost, self.found_after = plan, plan.cost, self._budget.elapsed
                self._budget.report(plan=plan)

    def announce(self, bound: float) -> None:
        """Report a bound of an attempt that is still running."""
        with self._lock:
            bound = min(self.cost, round_up(bound, self._problem.unit))
            if self._reported < bound < math.inf:
                self._reported = bound
                self._budget.report(lower_bound=bound)


class Model(Protocol):
    def attempt(self, record: Record, budget: Budget) -> Attempt:
        """Solve the model as it stands, and tell `record` of each solution and bound on the way."""

    def exclude(self, chosen: np.ndarray) -> None:
        """Forbid that all of these variables are 1 together."""


def prove(
    problem: Problem, model: Model, decode: Callable[[np.ndarray], Plan], budget: Budget
) -> Answer:
    """Solve `model`, in which no solution's chosen variables include all of another's."""
    record, bound, iterations, too_close = Record(problem, decode, budget), 0.0, 0, 0
    while True:
        attempt = model.attempt(record, budget)
        iterations += attempt.iterations
        bound = max(bound, attempt.bound)  # of the solutions not cut off
        if attempt.chosen is not None:
            record.offer(attempt.chosen)
        best, cost, note = record.plan, record.cost, attempt.failure
        if bound == math.inf or bound > cutoff(cost, problem.unit):
            return Answer(best, True, cost if best else None, iterations, record.found_after)
        too_close += bound + attempt.doubt > cutoff(cost, problem.unit)
        if too_close > _MOST_CLOSE_PLANS:
            note = "the costs are too large for this solver to tell the best plans apart; use lexi"
        if note or attempt.chosen is None or not attempt.finished or budget.spent:
            bound = min(cost, round_up(bound, problem.unit))
            return Answer(best, False, bound, iterations, record.found_after, note)
        model.exclude(attempt.chosen)


def require_small(variables: int, problem: Problem) -> None:
    """Refuse a model that is too large to hold, before it is built."""
    if variables > _MOST_VARIABLES:
        raise Unsupported(
            f"{size_of(problem)} need a model of about {variables:,} variables, and the limit is "
            f"{_MOST_VARIABLES:,}; use lexi or a heuristic"
        )


def size_of(problem: Problem) -> str:
    types = len(problem.fleet) if isinstance(problem, RoutingProblem) else 0
    return f"{problem.n:,} nodes" + f" and {types:,} vehicle types" * (types > 1)


def within(budget: Budget, run: Callable[[], T], stop: Callable[[], object]) -> T | None:
    """Call `run` on a thread, and `stop` once the budget is spent.

    Some phases of a solver hear nothing. After a moment's grace the thread is left to end by
    itself, and the result is None.
    """
    future: Future[T] = Future()

    def work() -> None:
        try:
            future.set_result(run())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    try:
        while not (future.done() or budget.spent):
            wait([future], _POLL_SECONDS)
    finally:
        grace = Budget(_GRACE_SECONDS)
        while not (future.done() or grace.spent):
            stop()
            wait([future], _POLL_SECONDS)
    if future.done():
        return future.result()
    _STOPPING.add(future)
    future.add_done_callback(_STOPPING.discard)
    return None


@atexit.register
def _wait_for_solvers() -> None:
    """A thread that calls back into Python while the interpreter shuts down aborts the process."""
    wait(list(_STOPPING), _EXIT_SECONDS)
