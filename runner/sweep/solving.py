"""The process in which a sweep's runs are solved, one at a time, for its supervisor."""

import ctypes
import faulthandler
import gc
import math
import os
import pickle
import signal
import socket
import sys
import time
import traceback
from collections.abc import Callable
from contextlib import ExitStack, nullcontext, redirect_stderr
from functools import cache
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, TextIO

from ...experiments.spec import Instance, Run, Way
from ...experiments.spec.commands import Command
from ...experiments.spec.setups import OF_ITS_CODE, STATED
from ...experiments.spec.versions import function_version
from ...solvers.core.errors import InputError, InvalidPlan, Unsupported
from ...solvers.core.live_functions import REGISTERED
from ...solvers.custom import reports, search_here
from ...solvers.problems import Problem
from ...solvers.protocol import Settings
from ...solvers.registry import find, is_exact
from .. import rows
from ..background import Background, Foreground
from ..cluster import cluster, running
from ..result import SolveFailed
from ..search.messages import Brief
from ..solve import solve_supervised
from ..warming import first_alone, splits, warm_up
from .accounts import Accounts, children_cpu_seconds, has_children
from .command import Execution, scratch_folder
from .messages import START, Context, Finished, Step
from .programs import PROGRAMS, Task
from .scoring import Holding, of_given_plan

_LONGEST_ERROR = 2000
_PR_SET_PDEATHSIG, _PR_SET_CHILD_SUBREAPER = 1, 36
_PACKAGE = tuple(str(Path(__file__).parents[2] / name) for name in ("runner", "solvers"))


class Solving:
    """The supervisor hears through `starts` that a run's clock starts, and of steps by `tell`."""

    def __init__(
        self,
        context: Context,
        tell: Callable[[Step], None],
        starts: int | None = None,
        scratch: str | None = None,
        terminal: TextIO = sys.stderr,
    ) -> None:
        self._address, self._tell, self._starts = context.address, tell, starts
        self._scratch, self._terminal, self._functions = scratch, terminal, context.functions
        self._held, self._accounts = ExitStack(), Accounts()
        self._made: tuple[Instance, Problem] | None = None  # the next run often has the same
        self._reports = cache(reports)
        self._thread: Background | None = None
        self._warm: set[tuple[str, str]] = set()
        self._versions: dict[object, str | None] = {}
        self._spent: rows.Row = {}  # what is known of the run, should it fail
        self._started: tuple[float, float] | None = None  # the clock and the CPU time

    def finish(self, instance: Instance, run: Run) -> Finished:
        problem, self._started, self._spent = None, None, {}
        held = Holding(run.way.local_limit)
        try:
            if self._functions:
                REGISTERED.update(pickle.loads(self._functions))
                self._functions = b""
            if self._made is None or self._made[0] is not instance:
                self._made = None  # first, so that two problems are never held at once
                self._made = instance, instance.problem()
            problem = self._made[1]
            outcome = self._outcome(instance, problem, run, held)
        except Unsupported as refusal:
            outcome = {"status": "unsupported", "error": _text(refusal)}
        except Exception as error:
            outcome = self._failed(error, run.way) | {"improvements": held.improvements()}
        if self._started is None or run.way.setup.command:
            spent = has_children()
        else:
            outcome["memory_mb"], spent = self._accounts.close()
        return Finished(rows.describe(instance, run, problem) | outcome, spent)

    def _outcome(self, instance: Instance, problem: Problem, run: Run, held: Holding) -> rows.Row:
        way = run.way
        if way.setup.plans:
            return of_given_plan(problem, instance.actions[way.solver])
        if way.setup.command is None:
            return self._call(problem, run, held)
        command, held.tell = way.setup.command.here(), self._tell
        self._require_version(way, command)
        with scratch_folder(self._scratch) as folder:
            program = PROGRAMS[command.adapter](Task(command, instance, problem, run, folder, held))
            execution = Execution(way, folder)
            self._start_clock()
            try:
                return held.scored(problem, program.outcome(execution))
            finally:
                self._spent = execution.spent

    def _call(self, problem: Problem, run: Run, held: Holding) -> rows.Row:
        way, setup, function = run.way, run.way.setup, str(run.way.setup.function)
        if setup.is_own:
            self._require_version(way)
            held.tell = self._tell if self._reports(function) else None
        self._prepare(problem, way, function)
        settings = Settings(run.solver_seed, way.workers, None, dict(setup.parameters))
        limits = way.local_limit or math.inf, way.work_limit or math.inf
        thread = self._thread_for(find(function, problem), way)
        self._start_clock()
        began, brief = time.perf_counter(), Brief(problem, function, settings)
        result = solve_supervised(brief, *limits, thread, held.hear, way.clock)
        row = rows.outcome(result, setup) | {"wall_seconds": time.perf_counter() - began}
        proves = result.blocks is not None or is_exact(function)
        return held.scored(problem, row, proves)

    def _thread_for(self, solver: Callable[..., Any], way: Way) -> Background:
        """Passing calls to a thread is much of what a short run costs, and starting one more."""
        if not splits(solver) and (way.setup.is_own or not way.time_limit):
            return Foreground()  # it would not hear a cancel, or never gets one
        if self._thread is None or self._thread.busy:
            self._thread = Background()
        return self._thread

    def _prepare(self, problem: Problem, way: Way, function: str) -> None:
        if self._address and not running():
            self._held.enter_context(cluster(address=self._address))
        if (function, problem.kind) not in self._warm:
            built_in = not way.setup.is_own
            with first_alone(), redirect_stderr(self._terminal) if built_in else nullcontext():
                warm_up(problem, function)
            self._warm.add((function, problem.kind))
            gc.collect()
            gc.freeze()  # or some run would pay for the collector's visit to all that was loaded
        # Another problem may need another kernel. `solve` keeps that off its own clock, so it
        # matters only where the supervisor has a limit to keep.
        elif (way.time_limit or way.memory_limit) and not way.setup.is_own:
            warm_up(problem, function)

    def _start_clock(self) -> None:
        self._accounts.start()
        self._started = time.perf_counter(), time.process_time() + children_cpu_seconds()
        if self._starts is not None:
            os.write(self._starts, START.pack(time.monotonic(), self._started[1]))

    def _require_version(self, way: Way, command: Command | None = None) -> None:
        """A row must not name one version for a run of another."""
        if way.setup.version_source in (STATED, OF_ITS_CODE):
            return
        key = _stamps(command) if command else way.setup.function
        if key not in self._versions:
            search_here()
            self._versions[key] = command.version() if command else function_version(str(key))
        if self._versions[key] not in (way.setup.version, None):
            raise InputError(
                f"{way.solver} on {socket.gethostname()} is not the version that the sweep began "
                "with: it was changed meanwhile, or this node has another"
            )

    def _failed(self, error: Exception, way: Way) -> rows.Row:
        spent: rows.Row = {}
        if self._started:
            cpu = time.process_time() + children_cpu_seconds() - self._started[1]
            wall = time.perf_counter() - self._started[0]
            spent |= {"seconds": wall if way.clock == "wall" else cpu}
            spent |= {"wall_seconds": wall, "cpu_seconds": cpu}
        if isinstance(error, SolveFailed) and isinstance(error.__cause__, Exception):
            error = error.__cause__
        _print_traceback(error)
        return spent | self._spent | {"status": "error", "error": _text(error), "timed_out": False}


def _stamps(command: Command) -> object:
    """Changes when the command or one of its files does."""
    try:
        found = [path.stat() for path in command.code().values()]
    except OSError as error:
        raise InputError(f"{error.filename} is not on {socket.gethostname()}") from None
    return command.words, *((status.st_mtime_ns, status.st_size) for status in found)


def _text(error: Exception) -> str:
    text = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    if isinstance(error, MemoryError):
        text = f"ran out of memory ({text.removesuffix(': ')})"
    return text[:_LONGEST_ERROR].encode(errors="backslashreplace").decode()


def _print_traceback(error: BaseException) -> None:
    """Into the run's log, from the first frame that is not ours if there is one."""
    if isinstance(error, InputError) and error.__cause__:
        error = error.__cause__
    frames = error.__traceback__
    while frames and frames.tb_frame.f_code.co_filename.startswith(_PACKAGE):
        frames = frames.tb_next
    if frames or not isinstance(error, InputError | InvalidPlan):
        lines = traceback.format_exception(type(error), error, frames or error.__traceback__)
        os.write(1, "".join(lines).encode(errors="backslashreplace"))


def _look_where_the_driver_does(path: tuple[str, ...]) -> None:
    shared = next((at for at, folder in enumerate(path) if folder in sys.path), 0)
    sys.path[:] = dict.fromkeys([*path[:shared], *sys.path, *path[shared:]])


def main(descriptor: int, starts: int, parent: int, scratch: str) -> None:
    if sys.platform == "linux":
        prctl = ctypes.CDLL(None).prctl
        prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        prctl(_PR_SET_CHILD_SUBREAPER, 1)  # a process that loses its parent stays in our tree
    for ours in (descriptor, starts):
        os.set_inheritable(ours, False)
    pipe = Connection(descriptor)
    terminal = os.fdopen(os.dup(2), "w")
    os.dup2(1, 2)  # both are the log
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    faulthandler.enable()
    faulthandler.register(signal.SIGUSR1)
    try:
        pipe.send(rows.software() | rows.machine())
        context: Context = pipe.recv()
        _look_where_the_driver_does(context.path)
        solving, last = Solving(context, pipe.send, starts, scratch, terminal), None
        while os.getppid() == parent:
            packed, way, fields = pipe.recv()
            if packed != last:
                last, instance = packed, pickle.loads(packed)
            pipe.send(solving.finish(instance, Run._make((*fields, pickle.loads(way)))))
    except KeyboardInterrupt:  # a signal from outside: the run is not to blame
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        signal.raise_signal(signal.SIGTERM)
    except (EOFError, ConnectionError):
        pass
    os._exit(0)  # a solver may have left threads that would hold a normal exit


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3]), sys.argv[4])
