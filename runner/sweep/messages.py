"""What a sweep's processes send each other: the driver, its workers, and their solving ones."""

import struct
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

PROTOCOL = 4  # with 5, arrays would arrive read-only, and kernels would compile again for them
START = struct.Struct("dd")  # of a run's clock: the machine's monotonic time, and the CPU time


class Context(NamedTuple):
    """What a solving process needs to know of its sweep."""

    sweep: str  # differs between calls, so that none meets another's imports
    version: str
    path: tuple[str, ...]  # where the driver looks for a user's solver
    address: str | None = None  # of the cluster, for runs that spread over it
    functions: bytes = b""  # pickled by name: those that the driver was given as objects


class Terms(NamedTuple):
    """How a run is watched."""

    time_limit: float | None
    memory_limit: float | None
    process: str | None  # runs share a solving process only if this is the same
    is_command: bool
    clock: str = "wall"  # or "cpu"
    spreads: bool = False  # over several nodes, so that its process must join the cluster


class Job(NamedTuple):
    """A run as it travels. Only the solving process unpacks it.

    Runs share the objects that are the same for them, so a batch carries each once.
    """

    instance: bytes
    way: bytes
    run: tuple[Any, ...]  # the other fields of a `Run`
    terms: Terms


class Step(NamedTuple):
    """A better plan or bound of a user's solver, sent at once in case it never returns."""

    seconds: float
    cost: float | None
    lower_bound: float | None
    plan: bytes | None  # if it came within the time limit


class Finished(NamedTuple):
    row: dict[str, Any]
    spent: bool  # the process must do no other run


class Failure(NamedTuple):
    """A run whose process could not report."""

    error: str
    known: Mapping[str, Any] = {}  # the columns that its supervisor can give
    steps: Sequence[Step] = ()  # without their plans
    held: Step | None = None  # the last that had one
    overstayed: bool = False


class Lost(NamedTuple):
    """A process or node was ended from outside, which may be no fault of the run."""

    cause: str


Outcome = dict[str, Any] | Failure | Lost


class Report(NamedTuple):
    """News of a batch. Its jobs finish from the front, and are given back from the end."""

    finished: list[Outcome]
    given_back: int = 0


class CannotStart(RuntimeError):
    """The fault of a node's installation, and of no run."""
