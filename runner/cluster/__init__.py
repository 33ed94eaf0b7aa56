"""The Ray cluster: one that is running already, one at an address, or one of our own."""

import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager

from ...solvers.core.machine import cores
from .embedded import embedded
from .joining import joined
from .settings import signals_left_alone

__all__ = ["CannotStartRay", "cluster", "cores", "running"]

LOCAL = "local"  # As an address, this asks for the embedded cluster.

_ours = threading.Lock()  # held from before we start or join a cluster until we have left it
_finished: list[threading.Event] = []  # of the connection that holds that lock


class CannotStartRay(RuntimeError):
    """The embedded cluster did not start."""


def running() -> bool:
    """Tell whether this process is connected to a cluster and stays so, without importing Ray."""
    if any(finished.is_set() for finished in _finished):
        return False
    # Another thread may be half way through importing it.
    return bool(getattr(sys.modules.get("ray"), "is_initialized", bool)())


@contextmanager
def cluster(
    workers: int | None = None,
    address: str | None = None,
    waiting: Callable[[], object] = lambda: None,
) -> Iterator[None]:
    """Be connected to Ray: to the running cluster or to the one at `address`.

    With neither, or with the address "local", start the embedded one with `workers` cores.
    `waiting` is called often while the cluster starts, and may raise to give up on it.
    """
    if running():
        yield
        return
    joining = address if address != LOCAL else None
    ready: Future[None] = Future()
    finished = threading.Event()

    # Ray's processes die with the thread that started them, and its start cannot be
    # interrupted. So one thread keeps the cluster for all its life, and cleans up after it.
    def keep() -> None:
        with _ours:
            _finished.append(finished)
            try:
                connection = joined(joining) if joining else embedded(workers or cores())
                with signals_left_alone(), connection:
                    ready.set_result(None)
                    finished.wait()
            except BaseException as error:
                if not ready.done():
                    ready.set_exception(error)
            finally:
                _finished.clear()

    keeper = threading.Thread(target=keep, name="lexiroute-cluster", daemon=True)
    keeper.start()
    try:
        while not wait([ready], 0.05).done:
            waiting()
        if (error := ready.exception()) and not joining:
            raise CannotStartRay(f"Ray cannot start: {error}") from error
        ready.result()
        yield
    finally:
        finished.set()
        if ready.done():
            keeper.join()
