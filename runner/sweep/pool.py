"""Where batches run: in plain processes on this machine, or on the workers of a Ray cluster."""

import socket
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from multiprocessing.connection import wait
from typing import Protocol

from ..cluster import cluster, cores, running
from ..processes.child import Child, describe_exit, killed_from_outside
from .messages import CannotStart, Context, Job, Lost, Report
from .ray_pool import POLL, RayPool

_TIME_TO_END = 5.0  # seconds


class Pool(Protocol):
    @property
    def size(self) -> int:
        """Return the present number of workers."""

    @property
    def largest(self) -> int:
        """Return the most workers that one node has."""

    def submit(self, jobs: Sequence[Job], cpus: int) -> object:
        """Start a batch that occupies this many cores. Returns the ticket of its news."""

    def news(self) -> Iterator[tuple[object, Report | Lost]]:
        """Wait a moment for news of the batches, and yield what has come."""


@contextmanager
def open_pool(context: Context, workers: int | None, address: str | None) -> Iterator[Pool]:
    """Use Ray if there is an address or a running cluster, and plain processes otherwise."""
    if address is None and not running():
        with closing(LocalPool(context, workers or cores())) as local:
            yield local
    else:
        with cluster(workers, address), closing(RayPool(context, workers)) as remote:
            yield remote


class LocalPool:
    def __init__(self, context: Context, size: int) -> None:
        self.size, self.largest, self._context = size, size, context
        self._workers: list[_Worker] = []

    def submit(self, jobs: Sequence[Job], cpus: int) -> object:
        worker = next((worker for worker in self._workers if not worker.left), None)
        if worker is None:
            self._workers.append(worker := _Worker(self._context))
        return worker.take(jobs)

    def news(self) -> Iterator[tuple[object, Report | Lost]]:
        workers = {worker.pipe: worker for worker in self._workers}
        for pipe in wait(list(workers), POLL):
            worker = workers[pipe]  # type: ignore[index]
            if news := worker.news():
                if isinstance(news, Lost):
                    self._workers.remove(worker)
                yield worker.ticket, news

    def close(self) -> None:
        for worker in self._workers:
            worker.pipe.close()
        for worker in self._workers:
            worker.wait()


class _Worker:
    def __init__(self, context: Context) -> None:
        self._child = Child(f"{__package__}.worker")
        self.pipe = self._child.pipe
        self._unsent: list[object] = [context]  # until it has started: the driver must not wait
        self._started = False
        self.ticket, self.left = object(), 0

    def take(self, jobs: Sequence[Job]) -> object:
        self.ticket, self.left = object(), len(jobs)
        self._unsent.append(jobs)
        self._send()
        return self.ticket

    def news(self) -> Report | Lost | None:
        try:
            message = self.pipe.recv()
        except (EOFError, OSError):
            self.pipe.close()
            code = self.wait()
            if not self._started and not killed_from_outside(code):
                cause = describe_exit(code)
                message = CannotStart(f"a worker on {socket.gethostname()} cannot start: {cause}")
            else:
                return Lost(f"its worker was lost ({describe_exit(code, 'it')})")
        if isinstance(message, CannotStart):
            raise message
        if message is None:
            self._started = True
            self._send()
        else:
            self.left -= len(message.finished) + message.given_back
        return message

    def wait(self) -> int:
        self._child.wait(_TIME_TO_END)
        return self._child.end()

    def _send(self) -> None:
        with suppress(OSError):  # its death will be the next news
            while self._started and self._unsent:
                self.pipe.send(self._unsent.pop(0))
