"""The worker pool of one machine. One thread starts at once, and the others join later."""

import math
import sys
import time
from itertools import count
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING

from ...solvers.protocol import WordSpace
from ..background import Background
from ..terminal import say
from .messages import Brief, Event, Order, WorkersDied, in_words
from .thread_worker import QUICK_SWITCH, ThreadWorker

if TYPE_CHECKING:
    from .process_worker import WorkerProcess

THREADS = 4  # in one process; more would mostly wait for the interpreter's lock
# After so many seconds a search is worth the milliseconds of a thread, or the second of a process.
THREADS_AFTER, PROCESSES_AFTER = 0.02, 0.5
_LOOK_EVERY = 0.1  # seconds between looks for processes that have ended
_MOST_FAILED_STARTS = 3  # in a row


class WorkerPool:
    def __init__(
        self, brief: Brief, size: int, space: WordSpace, thread: Background | None = None
    ) -> None:
        """The first worker uses `space`, on `thread` if that is given."""
        self.events: SimpleQueue[Event] = SimpleQueue()
        self.threads = [ThreadWorker(brief, self.events.put, space, thread)]
        self.most_workers = size
        self._briefs = map(brief.for_worker, count(1))
        self._processes: list[WorkerProcess] = []
        self._threads_wanted, *self._processes_wanted = group_sizes(size)
        self._began = time.monotonic()
        self._due = self._began + THREADS_AFTER if size > 1 else math.inf
        self._failed_starts, self._one_has_died = 0, False
        self._programs_switch_interval: float | None = None

    @property
    def cpu_seconds(self) -> float:
        """This is the CPU time of the workers outside this process."""
        return sum(process.cpu_seconds for process in self._processes)

    def wait(self, seconds: float) -> Event | None:
        """Start any workers that are due, and return the next event if one comes in time."""
        if (now := time.monotonic()) >= self._due:
            self._due = now + _LOOK_EVERY
            self._add_threads()
            self._remove_the_dead()
            if now - self._began >= PROCESSES_AFTER:
                self._add_processes()
        try:
            return self.events.get(timeout=min(seconds, self._due - now))
        except Empty:
            return None

    def close(self) -> None:
        for worker in self.threads:
            worker.send(Order(stop=0.0))
        for process in self._processes:
            process.kill()
        for worker in self.threads:
            worker.close()
        for process in self._processes:
            process.close()
        if self._programs_switch_interval and sys.getswitchinterval() <= QUICK_SWITCH:
            sys.setswitchinterval(self._programs_switch_interval)

    def _add_threads(self) -> None:
        if len(self.threads) < self._threads_wanted and sys.getswitchinterval() > QUICK_SWITCH:
            self._programs_switch_interval = sys.getswitchinterval()
            sys.setswitchinterval(QUICK_SWITCH)
        try:
            while len(self.threads) < self._threads_wanted:
                self.threads.append(ThreadWorker(next(self._briefs), self.events.put))
        except RuntimeError as error:
            self._threads_wanted = len(self.threads)
            say(f"the search goes on with fewer workers: {error}")

    def _add_processes(self) -> None:
        while self._processes_wanted:
            from .process_worker import WorkerProcess  # Small solves are spared this import.

            briefs = [next(self._briefs) for _ in range(self._processes_wanted.pop())]
            try:
                self._processes.append(WorkerProcess(briefs, self.events.put))
            except (OSError, RuntimeError) as error:
                self._could_not_start(len(briefs), in_words(error))

    def _remove_the_dead(self) -> None:
        for process in [each for each in self._processes if each.fate]:
            self._processes.remove(process)
            process.close()
            if process.joined:
                say(f"a worker has died ({process.fate}); its blocks are queued again")
                self._processes_wanted.append(process.size)
                self._failed_starts, self._one_has_died = 0, True
            else:
                self._could_not_start(process.size, str(process.fate))

    def _could_not_start(self, size: int, cause: str) -> None:
        self._failed_starts += 1
        if self._failed_starts < _MOST_FAILED_STARTS:
            self._processes_wanted.append(size)
        elif self._one_has_died and not (self._processes or self._processes_wanted):
            # Blocks that may have killed a process must not go to the one that holds the result.
            raise WorkersDied(f"no worker can start: {cause}")
        elif self._failed_starts == _MOST_FAILED_STARTS:
            say(f"the search goes on with fewer workers, as a process cannot start: {cause}")


def group_sizes(workers: int) -> list[int]:
    """Share the workers among processes as evenly as possible, with the largest group first."""
    groups = math.ceil(workers / THREADS)
    return [(workers + at) // groups for at in reversed(range(groups))]
