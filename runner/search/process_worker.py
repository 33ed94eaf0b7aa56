"""Workers that are threads of a child process. Run as a module, this file is that process."""

import gc
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from queue import SimpleQueue
from typing import NoReturn

from ...solvers.core.machine import our_path
from ...solvers.protocol import Block
from ...solvers.registry import find
from ..background import Background
from ..processes.child import Child, describe_exit
from ..warming import make_ready
from .messages import Brief, Event, Order, Presence, Report, in_words
from .thread_worker import QUICK_SWITCH, ThreadWorker


class ProcessWorker:
    is_node, expendable, round_trip = False, True, 1e-3

    def __init__(self, process: "WorkerProcess", place: int) -> None:
        self._process, self._place = process, place

    def send(self, order: Order) -> None:
        # The process has kept the warm start of a paused block.
        blocks = [each._replace(warm_start=None) if each.warm else each for each in order.blocks]
        self._process.write((self._place, order._replace(blocks=blocks)))


class WorkerProcess:
    """It has a worker for each brief. They join once it has loaded the solver, and die with it."""

    def __init__(self, briefs: list[Brief], post: Callable[[Event], None]) -> None:
        self.size, self.cpu_seconds, self.joined = len(briefs), 0.0, False
        self.fate: str | None = None  # This says why it has ended.
        # It finds a user's solver where we do, and what that prints is not taken for the result.
        self._child = Child(__name__, stdout=2, environment=our_path())
        self._writer = Background()  # A full pipe must not hold up the scheduler.
        self.write(briefs)
        self._reader = threading.Thread(target=self._read, args=(post,), daemon=True)
        self._reader.start()

    def write(self, message: object) -> None:
        self._writer.submit(lambda: self._child.pipe.send(message))

    def kill(self) -> None:
        self._child.send_signal(signal.SIGKILL)

    def close(self) -> None:
        self.kill()
        self._reader.join(1.0)
        self._writer.close()
        self._child.end()

    def _read(self, post: Callable[[Event], None]) -> None:
        workers, cause = [ProcessWorker(self, place) for place in range(self.size)], None
        with suppress(EOFError, OSError, MemoryError):
            while cause is None:
                place, news, self.cpu_seconds = self._child.pipe.recv()
                if isinstance(news, str):
                    cause = news
                else:
                    self.joined = True
                    post((workers[place], news))
        self._child.wait(0.5)  # Its pipe closes a moment before it ends.
        self.kill()
        self._child.wait(5.0)
        self.cpu_seconds = 0.0  # The system now counts it as the time of our children.
        self.fate = cause or describe_exit(self._child.exit_code or 0, "it")
        for worker in workers:
            post((worker, Presence.DIED))


def _serve(pipe: Connection) -> NoReturn:
    """Pass orders to the threads and their events back, until the pipe closes or one raises."""
    events, workers = SimpleQueue[Event](), list[ThreadWorker]()
    paused: dict[int, dict[tuple[int, ...], Block]] = {}  # by the worker's place and the leader

    def listen() -> NoReturn:
        try:
            while True:
                place, order = pipe.recv()
                kept = paused.get(place, {})
                blocks = [kept.get(b.leader, b) if b.warm else b for b in order.blocks]
                workers[place].send(order._replace(blocks=blocks))
        finally:
            os._exit(1)

    try:
        first, *others = pipe.recv()
        threading.Thread(target=listen, daemon=True).start()
        space = make_ready(find(first.solver, first.problem), first.problem, first.settings)
        gc.freeze()
        workers.append(ThreadWorker(first, events.put, space))
        workers += [ThreadWorker(brief, events.put) for brief in others]
        while True:
            worker, news = events.get()
            if isinstance(news, BaseException):
                raise news
            place = workers.index(worker)
            if isinstance(news, Report) and news.open:
                paused[place] = {block.leader: block for block in news.open if block.warm}
            pipe.send((place, news, time.process_time()))
    except BaseException as error:
        pipe.send((0, in_words(error), time.process_time()))
    finally:
        os._exit(1)


if __name__ == "__main__":
    os.set_inheritable(descriptor := int(sys.argv[1]), False)
    sys.setswitchinterval(QUICK_SWITCH)
    _serve(Connection(descriptor))
