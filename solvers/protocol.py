"""How a solver is called: as a word space that can be split, or as one function.

A word is a plan spelled in letters from a sorted alphabet. A block is the set of words that
share a leader. Whoever runs a search needs to know nothing else about it.
"""

import math
import os
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .problems import Plan

UPPER_BOUND, CANCELLED, IDLE_WORKERS = 0, 1, 2  # the cells of `Budget.news`

# What a worker with a block tells one without, by name. A later hint replaces an earlier one of
# the same name, and any may be lost, so no proof may rest on them.
Hints = Mapping[str, Any]
NO_HINTS: Hints = {}


def now(clock: str = "wall") -> float:
    """Read a clock in seconds. "cpu" counts this process and the children it has waited for."""
    if clock == "wall":
        return time.perf_counter()
    times = os.times()
    return time.process_time() + times.children_user + times.children_system


class Budget:
    """This says how long a call should take, and holds news that comes while the call runs.

    Running out of `seconds` or `work` is a request: the call first reaches a point from which no
    work is lost. `cancel` is an order: the call returns at once, leaving its work open. Kernels
    release the interpreter's lock and read `news` directly.

    Work is effort that a solver counts itself, in units of about a second on an ordinary core. A
    solver that counts it decides nothing by the clock, so that its runs repeat.
    """

    def __init__(
        self, seconds: float = math.inf, work: float = math.inf, clock: str = "wall"
    ) -> None:
        self.seconds, self.work, self.worked = seconds, work, 0.0
        self.clock, self.started = clock, now(clock)
        self.news = np.array([math.inf, 0.0, 0.0])

    @property
    def elapsed(self) -> float:
        return now(self.clock) - self.started

    @property
    def remaining(self) -> float:
        return 0.0 if self.cancelled else max(0.0, self.seconds - self.elapsed)

    @property
    def spent(self) -> bool:
        return self.worked >= self.work or self.remaining <= 0

    def spend(self, work: float) -> None:
        self.worked += work

    def report(self, plan: Plan | None = None, lower_bound: float | None = None) -> None:
        """A method calls this with each better plan or bound. The budget's maker replaces it."""

    @property
    def cancelled(self) -> bool:
        return bool(self.news[CANCELLED])

    @property
    def upper_bound(self) -> float:
        """This is the cost of the best plan that any worker is known to have."""
        return float(self.news[UPPER_BOUND])

    @property
    def idle_workers(self) -> int:
        """This counts the solve's workers, on any machine, that have no block to search.

        A search may branch early for their sake. The count lags by up to a tenth of a second, and
        can be off by a factor of two. With one worker it is always 0.
        """
        return int(self.news[IDLE_WORKERS])

    def hear(self, upper_bound: float) -> None:
        self.news[UPPER_BOUND] = min(upper_bound, self.upper_bound)

    def cancel(self) -> None:
        self.news[CANCELLED] = 1.0


@dataclass(frozen=True)
class Settings:
    seed: int = 0
    threads: int = 1  # for solvers with threads of their own
    start: Plan | None = None  # a checked plan to begin from
    parameters: Mapping[str, Any] = field(default_factory=dict)  # the solver's own
    clock: str = "wall"  # Limits and times are on this clock: "wall" or "cpu".


class Block(NamedTuple):
    bound: float  # no word of the block that beats the upper bound costs less
    leader: tuple[int, ...]  # what the integers mean is up to the word space; checkpoints keep them
    # It is always correct to drop this. A checkpoint keeps it if it is a dict of arrays.
    warm_start: Any = None
    warm: bool = False  # Its worker has paused it with live state, and should get it back first.


class Outcome(NamedTuple):
    """This is what one call of `WordSpace.search` did."""

    plan: Plan | None  # the best found, if it beats the upper bound
    open: list[Block]  # these cover every word of the block that may still be better
    words: int = 0  # partial words examined: one for each letter tried
    iterations: int = 0
    found_after: float = 0.0  # seconds into the call when `plan` was found


class WordSpace(ABC):
    """This is an exact search. Each worker makes its own, as `Space(problem, settings)`.

    Making one is cheap, and raises `Unsupported` for a problem that it cannot honour.
    """

    # If this is set, its calls spend their budget's work, and get an amount of that and not time.
    counts_work = False

    @property
    def improves(self) -> bool:
        """Tell whether this space has work for a worker that has no block."""
        return type(self).improve is not WordSpace.improve

    @abstractmethod
    def root(self) -> Block:
        """Return the block of all words."""

    @abstractmethod
    def search(self, block: Block, upper_bound: float, budget: Budget) -> Outcome:
        """Search for about the budget. Unless cancelled it gets further, even on none.

        What is left open holds only under `upper_bound`, which must never rise in later calls.
        """

    def improve(self, best: Plan | None, budget: Budget) -> Plan | None:
        """Use a worker that has no block: help the other threads, or look for a better plan.

        Nothing is proved by this call. It must spend its budget, unless it returns a plan.
        """
        return None

    def give_hints(self) -> Hints:
        """Return what `improve` should know on another worker. This is called after `search`."""
        return NO_HINTS

    def take_hints(self, hints: Hints) -> None:  # noqa: B027
        """Hear what another worker has given. This is called before `improve`."""

    def warm_up(self) -> None:  # noqa: B027
        """Compile or load every kernel that this problem can need, before any clock starts."""

    def trace(self) -> Iterator[Sequence[str]] | None:
        """Return the table of a whole search, heading first, if this space keeps one."""
        return None


@dataclass(frozen=True)
class Answer:
    """A solver that cannot be split returns this."""

    plan: Plan | None = None
    proved: bool = False  # the plan is optimal or, without a plan, there is none
    lower_bound: float | None = None
    iterations: int | None = None
    found_after: float | None = None  # seconds into the call when `plan` was found
    note: str | None = None  # one line for the user, such as why there is no plan


# A method raises `Unsupported` for a problem that it cannot honour.
Method = Callable[[Any, Settings, Budget], Answer]
