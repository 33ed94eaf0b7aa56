"""A Python process that runs one of our modules, with a connection to it."""

import os
import signal
import subprocess
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from multiprocessing.connection import Pipe

from .tree import Guard

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# Users, job schedulers and the kernel's memory guard send these. A crash gives other signals.
_FROM_OUTSIDE = {"SIGKILL", "SIGTERM", "SIGINT", "SIGHUP", "SIGQUIT", "SIGUSR1", "SIGUSR2"}


class Child:
    """Nothing that the child starts outlives `end`, or this process however that ends.

    The module's first argument is the descriptor of its end of `pipe`. It also inherits the
    descriptors in `keep`. `folder` is deleted when the child has been ended.
    """

    def __init__(
        self,
        module: str,
        *arguments: object,
        stdout: int = subprocess.DEVNULL,
        keep: Iterable[int] = (),
        environment: Mapping[str, str] = {},
        folder: str = "",
    ) -> None:
        self.pipe, theirs = Pipe()
        words = map(str, (module, theirs.fileno(), *arguments))
        blocked = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])  # see `launch.py`
        try:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", f"{__package__}.launch", *words],
                pass_fds=[theirs.fileno(), *keep],
                stdin=subprocess.DEVNULL,
                stdout=stdout,
                env={**os.environ, **ONE_THREAD, **environment},
                start_new_session=True,  # Ctrl-C at the terminal is for the driver alone.
            )
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, blocked)
            theirs.close()
        self.pid = self._process.pid
        try:
            self._guard = Guard([self.pid], folder)
        except BaseException:
            self._process.kill()
            self._process.wait()
            raise

    @property
    def exit_code(self) -> int | None:
        """This is None while it runs, and minus the signal's number if a signal has killed it."""
        return self._process.poll()

    def send_signal(self, number: int) -> None:
        self._process.send_signal(number)

    def wait(self, seconds: float) -> None:
        """Give it this long to end by itself."""
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(seconds)

    def end(self, strays: Iterable[int] = ()) -> int:
        """Kill it and all that it has started, and return its exit code. See `Guard.end`."""
        self._guard.end(strays)
        self.pipe.close()
        return self._process.wait()


def killed_from_outside(exit_code: int) -> bool:
    """Tell whether a process was stopped by someone else, and so is not itself to blame."""
    return _signal_name(exit_code) in _FROM_OUTSIDE


def describe_exit(exit_code: int, subject: str = "its process") -> str:
    if exit_code >= 0:
        return f"{subject} ended with exit code {exit_code}"
    name = _signal_name(exit_code)
    cause = ", perhaps for lack of memory" if name == "SIGKILL" else ""
    return f"{subject} was killed by {name}{cause}"


def _signal_name(exit_code: int) -> str:
    names = (known.name for known in signal.Signals if known == -exit_code)
    return next(names, f"signal {-exit_code}")
