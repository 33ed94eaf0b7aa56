"""Shares the branches of a certificate's tree among threads, to make or to check it.

The verifier is plain Python, so threads gain only if their `Narrow` labels in other processes.
"""

import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from heapq import heappop, heappush
from itertools import count
from typing import Any, Generic, NamedTuple, TypeVar

from . import verifier
from .verifier import Arcs, Branch, Problem, Rejected, Tick

T = TypeVar("T")
Step = dict[str, Any]
# It checks a step under a claim, and gives the arcs that are left. `Tick` is given a label count.
Narrow = Callable[[Problem, Branch, Step, int, Callable[[int], object]], Arcs]


def narrow_here(
    problem: Problem, branch: Branch, step: Step, claim: int, tick: Callable[[int], object]
) -> Arcs:
    return verifier.Step(problem, branch, step).narrowed(claim, lambda: tick(1))


class Workers(NamedTuple):
    threads: int = 1
    narrow: Narrow = narrow_here  # Any of the threads may call it.


class Stopped(Exception):
    """Another thread has raised."""


class Branches(Generic[T]):
    """A queue of branches, the lowest rank first, and the newest among equals."""

    def __init__(self, workers: Workers) -> None:
        self._workers, self._waiting, self._tick = workers, list[tuple[float, int, T]](), count()
        self._changed, self._busy = threading.Condition(), 0
        self._error: BaseException | None = None

    def drain(self, root: T, work: Callable[[T, Narrow], Iterable[tuple[float, T]]]) -> None:
        """`work` does a branch and gives its parts with their ranks. Its first error is raised.

        The root is done here, so a tree with no split starts no thread and no process.
        """
        self._push(work(root, narrow_here))
        others = self._workers.threads - 1 if self._waiting else 0
        threads = [threading.Thread(target=self._serve, args=(work,)) for _ in range(others)]
        for thread in threads:
            thread.start()
        self._serve(work)
        for thread in threads:
            thread.join()
        if self._error:
            raise self._error

    def check(self) -> None:
        """Long work calls this now and then, to end soon after an error elsewhere."""
        if self._error:
            raise Stopped

    def _push(self, parts: Iterable[tuple[float, T]]) -> None:
        for rank, part in parts:
            heappush(self._waiting, (rank, -next(self._tick), part))

    def _serve(self, work: Callable[[T, Narrow], Iterable[tuple[float, T]]]) -> None:
        try:
            while (branch := self._take()) is not None:
                parts = list(work(branch, self._workers.narrow))
                with self._changed:
                    self._push(parts)
                    self._busy -= 1
                    self._changed.notify_all()
        except BaseException as error:
            with self._changed:
                self._error = self._error or error
                self._changed.notify_all()

    def _take(self) -> T | None:
        with self._changed:
            self._changed.wait_for(lambda: self._waiting or self._error or not self._busy)
            if self._error or not self._waiting:
                return None
            self._busy += 1
            return heappop(self._waiting)[2]


class _FormChecked(Exception):
    pass


def verify(
    certificate: Any, workers: Workers, tick: Tick = lambda: None
) -> tuple[int | None, int | None]:
    """Do what `verifier.verify` does. With one worker, that is all that runs."""
    if workers.threads == 1:
        return verifier.verify(certificate, tick)

    def stop_before_labelling() -> None:
        raise _FormChecked

    with suppress(_FormChecked):
        verifier.verify(certificate, stop_before_labelling)
    problem, bound, plan = (
        Problem(certificate["problem"]),
        certificate["bound"],
        certificate["plan"],
    )
    problem.count(certificate["counted"])
    claim = problem.ceiling + 1 if bound is None else bound
    _check_steps(problem, claim, certificate["steps"], workers, tick)
    return bound, None if plan is None else problem.cost_of(plan)


def closes(step: Step, claim: int) -> bool:
    return bool(step["bound"] > (claim - 1) * step["scale"])


def _check_steps(
    problem: Problem, claim: int, steps: list[Step], workers: Workers, tick: Tick
) -> None:
    """The verifier has found that these steps close every branch if their bounds hold."""
    second_part, unfinished = dict[int, int](), list[int]()  # where it begins, for each split
    for at, step in enumerate(steps):
        if "split" in step:
            unfinished.append(at)
        elif closes(step, claim) and unfinished:
            second_part[unfinished.pop()] = at + 1
    branches = Branches[tuple[int, Branch]](workers)

    def go_on(labels: int) -> None:
        branches.check()
        tick()

    def follow(start: tuple[int, Branch], narrow: Narrow) -> list[tuple[float, tuple[int, Branch]]]:
        at, branch = start
        while "split" not in (step := steps[at]):
            try:
                arcs = narrow(problem, branch, step, claim, go_on)
            except Rejected as error:
                raise Rejected(f"step {at + 1}: {error}") from None
            if closes(step, claim):
                return []
            at, branch = at + 1, branch._replace(arcs=arcs)
        low, high = branch.parts(problem, step["split"], step["floor"])
        return [(at + 1, (at + 1, low)), (second_part[at], (second_part[at], high))]

    branches.drain((0, Branch(problem.arcs)), follow)
