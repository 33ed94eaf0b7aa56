"""The interface between a scheduler and its workers, and the messages that they exchange."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from enum import Enum
from typing import Any, NamedTuple, Protocol

from ...solvers.problems import Plan, Problem
from ...solvers.protocol import NO_HINTS, Block, Hints, Settings

SEEDS = 2**31  # HiGHS and CP-SAT take no larger seed.
_SEED_STEP = 1_000_003  # It is odd, so that no two workers meet, and far from users' small seeds.


class Brief(NamedTuple):
    """This is what a worker needs to make its own word space."""

    problem: Problem
    solver: str
    settings: Settings

    def for_worker(self, number: int) -> "Brief":
        """Give each worker its own seed, so that their heuristics differ. 0 keeps the user's."""
        seed = (self.settings.seed + number * _SEED_STEP) % SEEDS
        return self._replace(settings=replace(self.settings, seed=seed))


class Order(NamedTuple):
    """A message to a worker. Those to a node may overtake each other.

    An order with an `effort` gives a thread a task: to search the blocks in turn or, if there are
    none, to improve the plan. Effort is work for a space that counts it, and seconds for any other.
    """

    blocks: Sequence[Block] = ()
    effort: float | None = None
    give_back: int = 0  # A node returns this many blocks, and a thread ends its task early.
    stop: float | None = None  # Return all blocks now, with this many bytes of warm starts.
    best: Plan | None = None
    idle: int = 0  # How many other workers of the solve have no block.
    number: int = 0
    hints: Hints = NO_HINTS  # These are for a worker that has no block.


class Headcount(NamedTuple):
    open_blocks: int = 0
    busy: int = 0
    workers: int = 0


class Status(NamedTuple):
    """A node says with this what it still holds."""

    received: Sequence[int] = ()  # The numbers of the orders that came since its last report.
    # Now and then it sends all its bounds and leaders, pickled. This is empty if it holds none.
    snapshot: bytes | None = None
    lowest: float = math.inf  # The least bound of its blocks.
    next_bound: float = math.inf  # The least bound of those that wait.
    stock: int = 0  # Its waiting blocks, less its workers that have none.
    headcount: Headcount = Headcount()
    cpu_seconds: float = 0.0
    last: bool = False  # It has stopped.


class Report(NamedTuple):
    """A worker says what it has done since its last report, and gives back the blocks in `open`.

    A worker's reports arrive in order, so a plan never comes later than the pruning that it caused.
    """

    plan: Plan | None
    open: list[Block]
    effort: float
    plan_age: float = 0.0  # The seconds from finding `plan` to this report.
    blocks: int = 0
    words: int = 0
    iterations: int = 0
    status: Status | None = None  # A thread sends none, as it holds nothing after its task.
    hints: Hints = NO_HINTS


class Presence(Enum):
    JOINED = "joined"
    DIED = "died"
    UNWANTED = "unwanted"  # The pool asks the scheduler to stop this worker.


class Worker(Protocol):
    is_node: bool  # It has a scheduler of its own, and keeps the blocks that it makes.
    expendable: bool  # The solve outlives its death.
    round_trip: float  # About how many seconds an order and its report take.

    def send(self, order: Order) -> None:
        """Return at once. The worker's answer comes as an event."""


# A worker, and its `Presence`, its `Report` or the exception that has ended its work.
Event = tuple[Any, Any]


class Stored(ABC):
    """A large warm start stays on the node that made it, and this travels in its place."""

    @abstractmethod
    def fetch(self) -> Any:
        """Return the warm start, or None if it has been lost."""


class WorkersDied(RuntimeError):
    """The search cannot go on, for the reason that the message gives."""


def in_words(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}".removesuffix(": ")
