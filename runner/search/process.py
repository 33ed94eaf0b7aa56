"""Workers in another process of this machine. `guest.py` is that process."""

import os
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Pipe
from typing import Any

from ..processes.child import ONE_THREAD
from .background import Background
from .tasks import Brief, Event, Presence, Task


class ProcessWorker:
    round_trip = 1e-3
    expendable = True

    def __init__(self, call: Callable[..., None], place: int) -> None:
        self._call, self._place = call, place

    def start(self, task: Task) -> None:
        # The process has kept the hint of a warm block.
        blocks = [block._replace(warm_start=None) if block.warm else block for block in task.blocks]
        self._call(self._place, "start", task._replace(blocks=blocks))

    def hear(self, upper_bound: float) -> None:
        self._call(self._place, "hear", upper_bound)

    def hurry(self) -> None:
        self._call(self._place, "hurry")

    def cancel(self) -> None:
        self._call(self._place, "cancel")


class Process:
    """A worker for each brief. They join once the process is warm, and leave when it ends."""

    def __init__(self, briefs: list[Brief], post: Callable[[Event], None]) -> None:
        self.size, self.cpu_seconds = len(briefs), 0.0
        self.joined = False
        self.fate: str | None = None  # why it has ended
        self._pipe, theirs = Pipe()
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", f"{__package__}.guest", str(theirs.fileno())],
                pass_fds=[theirs.fileno()],
                stdin=subprocess.DEVNULL,
                stdout=2,  # what a solver prints is no result
                env=os.environ | ONE_THREAD | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
                start_new_session=True,  # Ctrl-C is for the driver
            )
        self._writer = Background()  # a full pipe must not hold up the coordinator
        self._call(*briefs)
        self._reader = threading.Thread(target=self._read, args=(post,), daemon=True)
        self._reader.start()

    def kill(self) -> None:
        self._process.kill()

    def close(self) -> None:
        self.kill()
        self._reader.join(1.0)
        self._writer.close()
        self._pipe.close()

    def _call(self, *message: Any) -> None:
        self._writer.submit(lambda: self._pipe.send(message))

    def _read(self, post: Callable[[Event], None]) -> None:
        workers, cause = [ProcessWorker(self._call, place) for place in range(self.size)], None
        with suppress(EOFError, OSError, MemoryError):
            while cause is None:
                place, news, self.cpu_seconds = self._pipe.recv()
                if isinstance(news, str):
                    cause = news
                else:
                    self.joined = True
                    post((workers[place], news))
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(0.5)  # its pipe closes a moment before it ends
        self.kill()
        code, self.cpu_seconds = self._process.wait(), 0.0  # now that counts as a child's
        self.fate = cause or (f"signal {-code}" if code < 0 else f"exit code {code}")
        for worker in workers:
            post((worker, Presence.LEFT))
