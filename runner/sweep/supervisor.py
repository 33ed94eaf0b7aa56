"""A worker's side of a sweep: it hands runs to processes of its own, and watches them.

So a run that crashes or passes a limit costs its process alone, and the cause is known exactly.
"""

import math
import socket
import time
from collections.abc import Generator, Iterator, Sequence
from typing import Any

from ..processes.child import describe_exit, killed_from_outside
from . import tree
from .messages import CannotStart, Context, Failure, Finished, Job, Lost, Outcome, Report, Step
from .process import Process

SLICE = 0.5  # seconds of runs in one batch: no finished run waits longer to be reported
_TICK = 0.1  # seconds
_GRACE_SECONDS, _GRACE_SHARE = 3.0, 0.1  # of the time limit
_SLOWEST, _MOST_IDLE_SECONDS = 20, 60.0  # A run on a CPU clock may take this much by the wall.


class Supervisor:
    def __init__(self, context: Context) -> None:
        self.context = context
        self._processes: dict[object, Process] = {}

    def work(self, jobs: Sequence[Job], seconds: float = SLICE) -> Iterator[Report | None]:
        """Do jobs for about this long and give the rest back. Yields None as time passes."""
        ends = time.monotonic() + seconds
        finished: list[Outcome] = []
        left = len(jobs)
        for job in jobs:
            left -= 1
            for outcome in self._attempt(job):
                if outcome is not None:
                    finished.append(outcome)
                elif (finished or left) and time.monotonic() > ends:
                    yield Report(finished, left)  # they must not wait for this long run
                    finished, left = [], 0
                else:
                    yield None
            if not left or time.monotonic() > ends:
                break
        yield Report(finished, left)

    def stop(self) -> None:
        """End the solving processes, and any that a solver started."""
        while self._processes:
            self._processes.popitem()[1].end()

    def _attempt(self, job: Job) -> Iterator[Outcome | None]:
        """Yield None at each tick, and then the job's outcome."""
        key = job.terms.process, job.terms.spreads
        if key in self._processes and self._processes[key].child.exit_code is not None:
            self._processes.pop(key).end()
        if key not in self._processes:
            self._processes[key] = Process()
        watch = _Watch(self._processes[key], job)
        try:
            outcome = yield from watch.run(self.context)
        finally:
            if watch.has_ended:
                del self._processes[key]
        yield outcome


class _LimitPassed(Exception):
    """The run has passed its time limit or its memory limit."""


class _Watch:
    """Follows one run in a solving process, and stops it if it passes a limit."""

    def __init__(self, process: Process, job: Job) -> None:
        self._process, self._job, self._terms = process, job, job.terms
        self._started: float | None = None
        self._deadline, self._cpu_before = math.inf, 0.0
        self._allowed = (job.terms.time_limit or math.inf) * (1 + _GRACE_SHARE) + _GRACE_SECONDS
        self._gauge: tree.Gauge | None = None  # once the run's clock has started
        self._steps: list[Step] = []
        self._held: Step | None = None
        self.has_ended = False  # whether the process has been ended

    def run(self, context: Context) -> Generator[None, None, Outcome]:
        process = self._process
        try:
            if not process.provenance:
                process.provenance = yield from self._message()
                process.pipe.send(
                    context if self._terms.spreads else context._replace(address=None)
                )
            process.pipe.send(self._job[:3])
            while not isinstance(message := (yield from self._message()), Finished):
                self._steps.append(message._replace(plan=None))
                self._held = message if message.plan else self._held
        except _LimitPassed:
            return self._stop()
        except (EOFError, OSError):
            self._notice_start()
            return self._after_death()
        return self._finish(*message)

    def _message(self) -> Generator[None, None, Any]:
        while True:
            now, gauge = time.monotonic(), self._gauge
            if gauge and now >= gauge.due:
                gauge.look()
                yield None
            if (now > self._deadline and self._has_overstayed(now)) or (
                gauge and self._too_much(gauge.peak)
            ):
                raise _LimitPassed
            pause = min(_TICK, gauge.due - now) if gauge else tree.FIRST_PAUSE
            has_message = self._process.has_message(pause)
            self._notice_start()
            if has_message:
                return self._process.pipe.recv()
            if not gauge:
                yield None

    def _notice_start(self) -> None:
        """The clock starts once the process has made the problem and compiled."""
        if self._gauge is None and (start := self._process.take_start()):
            self._started, self._cpu_before = start
            self._deadline = start[0] + self._allowed
            self._gauge = tree.Gauge(self._process.child.pid, not self._terms.is_command, start[0])

    def _has_overstayed(self, now: float) -> bool:
        """Called once the deadline has passed. A run that has CPU time left gets a later one."""
        if self._terms.clock == "wall":
            return True
        spent = self._accounts()
        self._deadline = now + max(_TICK, self._allowed - spent["seconds"])
        longest = _SLOWEST * (self._terms.time_limit or math.inf) + _MOST_IDLE_SECONDS
        return spent["seconds"] > self._allowed or spent["wall_seconds"] > longest

    def _too_much(self, megabytes: float) -> bool:
        return megabytes > (self._terms.memory_limit or math.inf)

    def _finish(self, row: dict[str, Any], spent: bool) -> Outcome:
        if spent:
            left = tree.cpu_seconds(tree.descendants(self._process.child.pid))
            row["cpu_seconds"] = (row.get("cpu_seconds") or 0.0) + left
            self._end()
        row["log"] = self._process.take_log()
        if self._gauge:
            row["memory_mb"] = peak = max(row.get("memory_mb") or 0.0, self._gauge.peak)
            if self._too_much(peak):  # between two looks
                known = {
                    key: row.get(key) for key in ("seconds", "cpu_seconds", "wall_seconds", "log")
                }
                return self._failure(self._memory_passed(), known | {"memory_mb": peak})
        return row | self._process.provenance

    def _stop(self) -> Failure:
        assert self._gauge is not None
        known, overstayed = self._accounts(), not self._too_much(self._gauge.peak)
        if overstayed and not self._terms.is_command:
            self._process.ask_where_it_is()
        self._end()
        known["log"] = self._process.take_log()
        if not overstayed:
            return self._failure(self._memory_passed(), known)
        error = f"overstayed its time limit of {self._terms.time_limit:g} s, and was stopped"
        if known["seconds"] <= self._allowed and self._terms.clock == "cpu":
            error = (
                f"was stopped after {known['wall_seconds']:.0f} s, having used hardly any CPU time"
            )
        return self._failure(error, known)._replace(overstayed=True)

    def _after_death(self) -> Failure | Lost:
        known, child = self._accounts(), self._process.child
        child.wait(5)  # its pipe closes a moment before it ends
        self._end()
        cause = describe_exit(code := child.exit_code or 0)
        if killed_from_outside(code):
            return Lost(cause)
        if not self._process.provenance:
            raise CannotStart(f"a worker on {socket.gethostname()} cannot start: {cause}")
        return self._failure(cause, known | {"log": self._process.take_log()})

    def _accounts(self) -> dict[str, Any]:
        """Measure the time and memory of a run that cannot report them itself."""
        if self._gauge is None or self._started is None:
            return {}
        root, seconds = self._process.child.pid, time.monotonic() - self._started
        used = tree.cpu_seconds([root, *tree.descendants(root)]) - self._cpu_before
        return {
            "seconds": seconds if self._terms.clock == "wall" else max(used, 0.0),
            "wall_seconds": seconds,
            "cpu_seconds": used if used > 0 else None,
            "memory_mb": self._gauge.peak or None,
        }

    def _memory_passed(self) -> str:
        return f"passed its memory limit of {self._terms.memory_limit:g} MB"

    def _failure(self, error: str, known: dict[str, Any]) -> Failure:
        return Failure(error, {**self._process.provenance, **known}, self._steps, self._held)

    def _end(self) -> None:
        self.has_ended = True
        # Only on Linux can orphans that have left the session be found in another way.
        died = self._process.child.exit_code is not None
        self._process.end(self._gauge.seen if died and self._gauge else ())
