"""The thread on which a solve works, while the main one keeps time and hears signals."""

import threading
from collections.abc import Callable
from concurrent.futures import Future
from queue import SimpleQueue
from typing import Any, TypeVar

T = TypeVar("T")


class Background:
    """Runs calls in turn. Unlike an executor's thread, it never holds up the process's exit."""

    def __init__(self) -> None:
        self._calls: SimpleQueue[tuple[Future[Any], Callable[[], Any]] | None] = SimpleQueue()
        self._last: Future[Any] | None = None
        self._thread = threading.Thread(target=self._serve, name="lexiroute-solver", daemon=True)
        self._thread.start()

    @property
    def busy(self) -> bool:
        return self._last is not None and not self._last.done()

    def submit(self, call: Callable[[], T]) -> Future[T]:
        self._last = future = Future[T]()
        self._calls.put((future, call))
        return future

    def close(self) -> None:
        self._calls.put(None)
        self._thread.join(0.1 if self.busy else None)

    def _serve(self) -> None:
        for future, call in iter(self._calls.get, None):
            _fulfil(future, call)
            del future, call  # or an idle thread would keep a solver's memory


class Foreground(Background):
    """Runs each call at once on the caller's thread, where nothing can cancel it or leave it."""

    def __init__(self) -> None:
        self._last = None

    def submit(self, call: Callable[[], T]) -> Future[T]:
        _fulfil(future := Future[T](), call)
        return future

    def close(self) -> None:
        pass


def _fulfil(future: Future[T], call: Callable[[], T]) -> None:
    try:
        future.set_result(call())
    except SystemExit as error:
        future.set_exception(RuntimeError(f"the solver called exit({error.code!r})"))
    except BaseException as error:
        future.set_exception(error)
