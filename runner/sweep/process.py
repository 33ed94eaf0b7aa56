"""A solving process, as its supervisor holds it."""

import os
import select
import signal
import tempfile
import time
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from ..processes.child import Child
from .messages import START

LOG_BYTES = 8000
_CHUNK, _MOST_CHUNKS = 1 << 16, 32  # more than a pipe holds
_TIME_TO_TELL = 0.1  # seconds for a stuck process to print where it is


class Process:
    """A child that solves runs, with its scratch folder and the log of what it prints."""

    def __init__(self) -> None:
        self.provenance: dict[str, Any] = {}  # its first message
        scratch = tempfile.mkdtemp(prefix="lexiroute-")
        self._output, self._inlet = os.pipe()
        os.set_blocking(self._output, False)
        self._log = b""
        # Nothing waits on this pipe: being woken for each start would slow short runs.
        self._starts, theirs = os.pipe()
        os.set_blocking(self._starts, False)
        self.child = Child(
            f"{__package__}.solving",
            *(theirs, os.getpid(), scratch),
            stdout=self._inlet,
            keep=[theirs],
            environment={"PYTHONUNBUFFERED": "1"},
            folder=scratch,
        )
        self.pipe = self.child.pipe
        os.close(theirs)
        self._events = select.poll()  # the pipe's own `poll` makes a selector at each call
        self._events.register(self.pipe, select.POLLIN)
        self._events.register(self._output, select.POLLIN)

    def has_message(self, seconds: float) -> bool:
        """Wait at most this long for a message. Raise `EOFError` if none can come any more."""
        ready = [descriptor for descriptor, _ in self._events.poll(1000 * max(0.0, seconds))]
        if self._output in ready:
            self._listen(1)
        if self.pipe.fileno() in ready:
            return True
        # A process that the solver forked may hold the pipe open.
        if self.child.exit_code is not None and not self.pipe.poll():
            raise EOFError
        return False

    def take_start(self) -> tuple[float, float] | None:
        """If a run's clock has started since the last call, return when, and the CPU time then."""
        try:
            record = os.read(self._starts, START.size)
        except BlockingIOError:
            return None
        return START.unpack(record) if record else None

    def take_log(self) -> str | None:
        """Return the end of what has been printed since the last call."""
        self._listen(_MOST_CHUNKS)
        log, self._log = self._log, b""
        return log.decode(errors="replace") or None

    def ask_where_it_is(self) -> None:
        """Have it print the stack of each thread."""
        self.child.send_signal(signal.SIGUSR1)
        time.sleep(_TIME_TO_TELL)

    def end(self, strays: Iterable[int] = ()) -> None:
        self.child.end(strays)
        self._listen(_MOST_CHUNKS)
        for descriptor in (self._output, self._inlet, self._starts):
            os.close(descriptor)
        self._output = -1

    def _listen(self, chunks: int) -> None:
        with suppress(BlockingIOError):
            for _ in range(chunks if self._output >= 0 else 0):
                self._log = (self._log + os.read(self._output, _CHUNK))[-LOG_BYTES:]
