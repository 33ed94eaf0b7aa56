"""Idle threads of a process do jobs for the busy ones.

A job is a call that spends nearly all its time in kernels, which release the interpreter's lock.
Its owner never waits for help: it does every job that no one else has begun.
"""

import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager
from typing import Any, TypeVar

T = TypeVar("T")

_jobs = deque[tuple[Callable[[], Any], Future[Any]]]()
_optional = deque[tuple[Callable[[], Any], Future[Any]]]()  # No owner waits for these.
_posted = threading.Condition()
_threads: set[int] = set()


def threads() -> int:
    """How many threads may take up jobs now, the caller's included."""
    return 1 + len(_threads - {threading.get_ident()})


def share(calls: Sequence[Callable[[], T]]) -> list[T]:
    """The results of the calls, in order."""
    if len(calls) < 2 or threads() == 1:
        return [call() for call in calls]
    jobs = [(call, Future[T]()) for call in calls]
    with _posted:
        _jobs.extend(jobs[:0:-1])
        _posted.notify(len(jobs) - 1)
    _do(*jobs[0])
    for job in jobs[1:]:
        with _posted:
            if job not in _jobs:
                continue
            _jobs.remove(job)
        _do(*job)
    return [future.result() for _, future in jobs]


def post(call: Callable[[], T]) -> Future[T]:
    """Leave a job for an idle thread, and go on. It may never run, and can be cancelled."""
    with _posted:
        _optional.append((call, future := Future[T]()))
        _posted.notify()
    return future


@contextmanager
def available() -> Iterator[None]:
    """The calling thread will look for jobs with `do_job` now and then."""
    _threads.add(threading.get_ident())
    try:
        yield
    finally:
        with _posted:
            _threads.discard(threading.get_ident())
            if not _threads:
                _optional.clear()


def do_job(patience: float) -> bool:
    """Do one job, if there is one within `patience` seconds."""
    with _posted:
        waiting = _posted.wait_for(lambda: _jobs or _optional, patience)
        job = waiting.popleft() if waiting else None
    if job:
        _do(*job)
    return bool(job)


def _do(call: Callable[[], T], future: Future[T]) -> None:
    if not future.set_running_or_notify_cancel():
        return
    try:
        future.set_result(call())
    except BaseException as error:
        future.set_exception(error)
