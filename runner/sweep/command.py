"""Calling a solver's program: with no shell, in a scratch folder, and on the run's clock."""

import os
import select
import signal
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Protocol

from ...experiments.spec import Way
from ...solvers.core.errors import InputError
from ..processes.child import ONE_THREAD, describe_exit
from ..processes.tree import descendants, kill_trees
from ..rows import Row
from . import accounts, tree

_PAUSES = (0.001, 0.02)  # seconds between looks at the program, at first and at last
_CHUNK = 1 << 16
_MOST_LAST_CHUNKS = 32  # more than a pipe holds
_LONGEST_TRANSCRIPT = 1 << 20


class CommandFailed(InputError):
    """The program did not start, or said by its exit code that it failed."""


class Reader(Protocol):
    """Follows what a program prints and writes. `seconds` are on the run's clock."""

    def printed(self, output: bytes, seconds: float) -> None: ...

    def output_ends(self, seconds: float, whole: bool) -> None: ...

    def look(self, seconds: float) -> None:
        """Called every few milliseconds, and once more when the program has ended."""


class Transcript:
    """A reader that only keeps the end of what is printed."""

    def __init__(self) -> None:
        self.text = ""

    def printed(self, output: bytes, seconds: float) -> None:
        self.text = (self.text + output.decode("latin-1"))[-_LONGEST_TRANSCRIPT:]

    def output_ends(self, seconds: float, whole: bool) -> None:
        pass

    def look(self, seconds: float) -> None:
        pass


class Execution:
    """The calls of a program in one run. The run's clock goes only while a call does."""

    def __init__(self, way: Way, folder: Path) -> None:
        self._way, self._folder = way, folder
        self._wall = self._cpu = self._peak = 0.0

    @property
    def seconds(self) -> float:
        return self._wall if self._way.clock == "wall" else self._cpu

    @property
    def spent(self) -> Row:
        times = {"seconds": self.seconds, "wall_seconds": self._wall, "cpu_seconds": self._cpu}
        return times | {"memory_mb": self._peak}

    def run(
        self, words: Sequence[str], reader: Reader, stop: Callable[[float], bool] | None = None
    ) -> bool:
        """Call the program. Returns False if it was ended because `stop(seconds)` said so.

        Raises `CommandFailed` if it ends by itself with an exit code other than 0.
        """
        began, cpu_before = time.perf_counter(), accounts.children_cpu_seconds()

        def clock() -> float:
            if self._way.clock == "wall":
                return self._wall + time.perf_counter() - began
            waited_for = accounts.children_cpu_seconds() - cpu_before
            return self._cpu + waited_for + tree.cpu_seconds(descendants(os.getpid()))

        with self._started(words) as child:
            output = _Output(child)
            self._attend(child, output, reader, clock, stop)
            code, wall = child.returncode, time.perf_counter() - began
            _end_children(child)
            self._wall += wall
            self._cpu += accounts.children_cpu_seconds() - cpu_before
            for _ in range(_MOST_LAST_CHUNKS):
                if output.is_open:
                    reader.printed(output.read(0.0), self.seconds)
        reader.output_ends(self.seconds, whole=code == 0)
        reader.look(self.seconds)
        if code:
            raise CommandFailed(describe_exit(code, "the program"))
        return code is not None

    def _attend(
        self,
        child: "subprocess.Popen[bytes]",
        output: "_Output",
        reader: Reader,
        clock: Callable[[], float],
        stop: Callable[[float], bool] | None,
    ) -> None:
        """Return when the program has ended or must be stopped."""
        next_look, pause = 0.0, _PAUSES[0]
        while True:
            ended, status, usage = os.wait4(child.pid, os.WNOHANG)
            if ended:
                child.returncode = os.waitstatus_to_exitcode(status)
                if accounts.peak_of(usage) > tree.peak_mb(os.getpid()) + 1:
                    self._peak = max(self._peak, accounts.peak_of(usage))
                return
            if (now := time.perf_counter()) >= next_look:
                self._peak = max(self._peak, tree.peak_mb(child.pid))
                reader.look(seconds := clock())
                if stop and stop(seconds):
                    return
                next_look, pause = now + pause, min(2 * pause, _PAUSES[1])
            was_open = output.is_open
            if printed := output.read(next_look - now):
                reader.printed(printed, clock())
            elif was_open and not output.is_open:  # it is probably about to end
                next_look, pause = 0.0, _PAUSES[0] / 4

    @contextmanager
    def _started(self, words: Sequence[str]) -> Iterator["subprocess.Popen[bytes]"]:
        threads = dict.fromkeys(ONE_THREAD, str(self._way.workers))
        try:
            child = subprocess.Popen(
                words,
                cwd=self._folder,
                env=os.environ | threads | {"PWD": str(self._folder)},
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                process_group=0,  # a script may signal its whole group
            )
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", error)
            raise CommandFailed(f"cannot start {words[0]}: {cause}") from None
        with child:
            try:
                yield child
            except BaseException:
                _end_children(child)
                raise


@contextmanager
def scratch_folder(parent: str | None) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(dir=parent, ignore_cleanup_errors=True) as folder:
        yield Path(folder)


class _Output:
    """What a program prints. Both streams go on to the run's log."""

    def __init__(self, child: "subprocess.Popen[bytes]") -> None:
        assert child.stdout is not None and child.stderr is not None
        self._out, self._err = child.stdout.fileno(), child.stderr.fileno()
        self._open = [self._out, self._err]
        for descriptor in self._open:
            os.set_blocking(descriptor, False)

    @property
    def is_open(self) -> bool:
        return bool(self._open)

    def read(self, seconds: float) -> bytes:
        """Wait at most this long for either stream, and return any new standard output."""
        if not select.select(self._open, [], [], max(0.0, seconds))[0]:
            return b""
        # In this order, so that a last complaint is not buried under what was printed before it.
        complaint, printed = self._take(self._err), self._take(self._out)
        os.write(1, printed + complaint)
        return printed

    def _take(self, descriptor: int) -> bytes:
        with suppress(BlockingIOError):
            if descriptor in self._open:
                if chunk := os.read(descriptor, _CHUNK):
                    return chunk
                self._open.remove(descriptor)
        return b""


def _end_children(child: "subprocess.Popen[bytes]") -> None:
    """End the program and all that it started. Waiting for them puts their time on our account."""
    with suppress(OSError):  # elsewhere than on Linux, orphans are found only so
        os.killpg(child.pid, signal.SIGKILL)
    if accounts.has_children():
        kill_trees(descendants(os.getpid()))
        child.wait()
        with suppress(ChildProcessError):
            while True:
                os.wait()
