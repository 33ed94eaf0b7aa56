"""Compiling a solver's kernels before any clock starts, and saying so when that takes long."""

import gc
import platform
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from functools import cache
from typing import Any

from ..solvers.analysis.smallest_capacity import settle
from ..solvers.core.cache import cache_folder
from ..solvers.problems import Problem
from ..solvers.protocol import Budget, Settings, WordSpace
from ..solvers.registry import find
from .terminal import say


def warm_up(problem: Problem, solver: str) -> None:
    """Compile or load all that solving `problem` with `solver` needs."""
    found = find(solver, problem)
    if settled := settle(problem, Budget(1.0)):
        make_ready(found, settled, Settings())


def splits(solver: Callable[..., Any]) -> bool:
    return isinstance(solver, type) and issubclass(solver, WordSpace)


def make_ready(
    solver: Callable[..., Any],
    problem: Problem,
    settings: Settings,
    off_the_clock: Callable[[], AbstractContextManager[object]] = nullcontext,
) -> Any:
    """Return the word space or the method, with its kernels compiled or loaded."""
    if "numba" in sys.modules:
        _announce_compiling()
    made: Any = solver(problem, settings) if splits(solver) else solver
    with off_the_clock(), _collector_paused():
        if splits(solver):
            made.warm_up()
        elif warm := getattr(sys.modules.get(solver.__module__), "warm_up", None):
            warm(problem)
    return made


@contextmanager
def _collector_paused() -> Iterator[None]:
    """Numba makes millions of lasting objects, which the collector would visit again and again."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


@contextmanager
def first_alone() -> Iterator[None]:
    """One worker of a node compiles. The others wait for it, then load its kernels together."""
    with ExitStack() as held:
        if folder := cache_folder("kernels"):
            with suppress(OSError, ImportError):  # where there are no locks, each worker compiles
                import fcntl

                # Nodes that share a home may differ in their CPUs, so none waits for another.
                lock = held.enter_context((folder / f"{platform.node()}.lock").open("a+"))
                try:
                    fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
                except BlockingIOError:
                    fcntl.flock(lock, fcntl.LOCK_SH)
                    lock.close()
        yield


@cache
def _announce_compiling() -> None:
    from numba.core import event

    class Announcer(event.Listener):
        """Numba sends no such event for a kernel that it loads from the cache."""

        said = False

        def on_start(self, compiling: Any) -> None:
            ours = compiling.data["dispatcher"].py_func.__module__.startswith("lexiroute.")
            if ours and not self.said:
                self.said = True
                say("compiling the solver for this machine; later runs load it from a cache")

        def on_end(self, compiling: Any) -> None:
            pass

    event.register("numba:compile", Announcer())
