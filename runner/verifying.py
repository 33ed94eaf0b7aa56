"""Checks a certificate's steps in child processes. Run as a module, this file is one of those."""

import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from multiprocessing.connection import Connection
from typing import TYPE_CHECKING

from ..solvers.certificates import branches
from ..solvers.certificates.branches import Step, Workers, narrow_here
from ..solvers.certificates.verifier import Arcs, Branch, Problem, Rejected
from ..solvers.core.machine import our_path
from .processes.child import Child

if TYPE_CHECKING:
    from ..solvers import problems
    from ..solvers.certificates.statement import Verified

_POLL = 0.05  # A thread that waits for its process sees a limit within this many seconds.


def verify(
    problem: "problems.Problem", certificate: str | os.PathLike[str], *, workers: int = 1
) -> "Verified":
    """What the file `certificate` proves about `problem`, checked on so many cores.

    Raises `InvalidCertificate` if it does not prove its claim, or is about another problem.
    """
    from ..solvers.certificates import statement
    from ..solvers.problems.base import count

    with verifying_processes(count("workers", workers, 1)) as shared:
        return statement.verify(problem, certificate, partial(branches.verify, workers=shared))


@contextmanager
def verifying_processes(count: int) -> Iterator[Workers]:
    """Workers for one problem. Each thread starts its process when it first needs it."""
    children: dict[int, Child] = {}

    def narrow(
        problem: Problem, branch: Branch, step: Step, claim: int, tick: Callable[[int], object]
    ) -> Arcs:
        try:
            if (thread := threading.get_ident()) not in children:
                children[thread] = Child(__name__, environment=our_path())
                children[thread].pipe.send(problem)
            pipe = children[thread].pipe
            pipe.send((branch, step, claim))
            while not pipe.poll(_POLL):
                tick(0)
            answer, labels = pipe.recv()
        except (OSError, EOFError):  # The process has died, or could not start.
            return narrow_here(problem, branch, step, claim, tick)
        if isinstance(answer, Rejected):
            raise answer
        tick(labels)
        return set(answer)

    try:
        yield Workers(count, narrow if count > 1 else narrow_here)
    finally:
        for child in list(children.values()):
            child.end()


def _serve(pipe: Connection) -> None:
    problem, labels = pipe.recv(), 0

    def tick(more: int) -> None:
        nonlocal labels
        labels += more

    while True:
        (branch, step, claim), labels = pipe.recv(), 0
        try:
            pipe.send((narrow_here(problem, branch, step, claim, tick), labels))
        except Rejected as error:
            pipe.send((error, labels))


if __name__ == "__main__":
    try:
        _serve(Connection(int(sys.argv[1])))
    finally:
        os._exit(1)  # Whatever went wrong, the parent does the step itself and reports it.
