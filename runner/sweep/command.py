"""A run of a user's program: with no shell, in a scratch folder, and no longer than its limit."""

import math
import os
import select
import signal
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ...experiments.spec import Instance, Run
from ...experiments.spec.commands import Command
from ...experiments.spec.runs import latest_end
from ...generators.files import save_plain
from ...solvers.core.errors import InputError, InvalidPlan
from ...solvers.core.writing import write_file
from ...solvers.problems import Problem
from ..processes.child import ONE_THREAD, describe_exit
from ..processes.tree import descendants, kill_trees
from ..rows import Row
from . import accounts, tree
from .printed import Plans
from .scoring import Holding

_PAUSES = (0.001, 0.02)  # seconds between looks at the program, at first and at last
_CHUNK = 1 << 16
_MOST_LAST_CHUNKS = 32  # more than a pipe holds


class CommandFailed(InputError):
    """The program did not start, or said by its exit code that it failed."""


class Execution:
    """One run. Making it writes the instance, which is off the clock."""

    def __init__(
        self, command: Command, instance: Instance, problem: Problem, run: Run, folder: Path
    ) -> None:
        self._problem, self._way, self._folder = problem, run.way, folder
        if instance.file is not None and instance.original is not None:
            file = folder / instance.file.name
            write_file(file, instance.original, sync=False)
        else:
            save_plain(problem, file := folder / "instance.vrp")
        self._plan = folder / ("plan.sol" if file.name != "plan.sol" else "found.sol")
        values = run.way._asdict() | {"instance": str(file), "plan": str(self._plan)}
        values = {key: values[key] for key in values.keys() - {"solver", "setup"}}
        self._words = command.filled(
            {**values, "seed": run.solver_seed, **run.way.setup.parameters}
        )
        self.spent: Row = {}  # known even if the run fails

    def run(self, held: Holding) -> Row:
        plans = Plans(self._problem, self._plan, held)
        code = self._attend(plans, held)
        if code:
            raise CommandFailed(describe_exit(code, "the program"))
        if code is not None and plans.file_fault:
            raise InvalidPlan(f"in the file that it wrote: {plans.file_fault}")
        if held.best is None and plans.faults:
            raise InvalidPlan(plans.note)
        note = plans.note if held.best else "it neither wrote a plan nor printed one"
        used_up = self.spent["seconds"] >= (self._way.time_limit or math.inf)
        row = self.spent | held.outcome(self._problem)
        return row | {"note": note, "timed_out": used_up and not held.best}

    def _attend(self, plans: Plans, held: Holding) -> int | None:
        """Run the program, and return its exit code or None if it was stopped for being late.

        A late program that has no plan yet is left for the supervisor to stop.
        """
        cpu, peak, pause = accounts.children_cpu_seconds(), 0.0, _PAUSES[0]
        code, began, stop = None, time.perf_counter(), latest_end(self._way.time_limit)
        with self._started() as child:
            output, next_look = _Output(child), 0.0
            while True:
                seconds = time.perf_counter() - began
                ended, status, usage = os.wait4(child.pid, os.WNOHANG)
                if ended:
                    code = child.returncode = os.waitstatus_to_exitcode(status)
                    if accounts.peak_of(usage) > tree.peak_mb(os.getpid()) + 1:
                        peak = accounts.peak_of(usage)
                    break
                if seconds >= next_look:
                    peak = max(peak, tree.peak_mb(child.pid))
                    plans.look(seconds)
                    if seconds > stop and held.best:
                        break
                    next_look, pause = seconds + pause, min(2 * pause, _PAUSES[1])
                was_open = output.is_open
                if printed := output.read(next_look - seconds):
                    plans.printed(printed, time.perf_counter() - began)
                elif was_open and not output.is_open:  # it is probably about to end
                    next_look, pause = 0.0, _PAUSES[0] / 4
            _end_children(child)
            for _ in range(_MOST_LAST_CHUNKS):
                if output.is_open:
                    plans.printed(output.read(0.0), seconds)
        plans.output_ends(seconds, whole=code == 0)
        plans.look(seconds)
        cpu = accounts.children_cpu_seconds() - cpu
        self.spent = {"seconds": seconds, "cpu_seconds": cpu, "memory_mb": peak}
        return code

    @contextmanager
    def _started(self) -> Iterator["subprocess.Popen[bytes]"]:
        threads = dict.fromkeys(ONE_THREAD, str(self._way.workers))
        try:
            child = subprocess.Popen(
                self._words,
                cwd=self._folder,
                env=os.environ | threads | {"PWD": str(self._folder)},
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                process_group=0,  # a script may signal its whole group
            )
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", error)
            raise CommandFailed(f"cannot start {self._words[0]}: {cause}") from None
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
