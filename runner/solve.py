"""From a problem to a result."""

import math
import os
from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any

from ..solvers.analysis.reasons import why_infeasible
from ..solvers.analysis.smallest_capacity import settle
from ..solvers.core.errors import InputError, Unsupported
from ..solvers.core.exactness import cutoff, resolves, round_up
from ..solvers.core.live_functions import name_of
from ..solvers.plans.checker import check
from ..solvers.plans.summary import measures
from ..solvers.problems import Plan, Problem
from ..solvers.problems.base import count, limit
from ..solvers.protocol import Answer, Budget, Method, Settings, WordSpace
from ..solvers.registry import check_parameters, find, is_exact
from .background import Background
from .certify import SEARCH_SHARE, CertificateNotWritten, Certifier
from .cluster import cores, running
from .display import Display, Progress
from .method import STEERABLE, Call
from .result import Interrupted, Result, SolveFailed, Status, relative_gap
from .search.checkpoint import Checkpoint, State
from .search.messages import SEEDS, Brief, WorkersDied, in_words
from .search.proof import Means, Proof
from .stopwatch import Stopwatch
from .tally import Listener, Tally
from .terminal import require_posix
from .warming import make_ready, splits, warm_up

__all__ = ["solve", "warm_up"]

_TIME_UP = "the time limit ended the search"  # in older rows, `scored_runs` looks for these words
_FOR_EVER = 1e9  # seconds; a wait cannot be infinite
_WORK_DONE = "the work limit ended the search"
_GAP_MET = "the search ended because the gap is small enough"
_TOO_LARGE = (
    "the search is complete, but costs this large cannot be told apart to their last digit, "
    "so only the lower bound is proved"
)


def solve(
    problem: Problem,
    solver: str | Callable[..., Any] = "lexi",
    *,
    time_limit: float | None = None,
    work_limit: float | None = None,
    gap: float | None = None,
    seed: int = 0,
    start: Plan | None = None,
    parameters: Mapping[str, Any] | None = None,
    workers: int | None = None,
    address: str | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    certificate: str | os.PathLike[str] | None = None,
    progress: bool = False,
    on_better: Listener | None = None,
) -> Result:
    """Solve `problem`, to a proof if the solver is exact and the limits allow it.

    `solver` is a name, or a function of your own.
    `time_limit` is in seconds. `work_limit` is in the solver's own count of its work, so that a
    run on one worker repeats exactly. With `gap`, a share such as 0.01, an exact solver stops once
    the result's gap is at most that. `start` is a plan to begin from, and `parameters` are the
    solver's own.

    `workers` defaults to every core: of this machine, or of the Ray cluster that is running or
    at `address`. The address "local" starts a cluster on this machine for the call.
    With `checkpoint`, a folder, the same call goes on where the last one ended.
    `progress` shows the search on standard error. `on_better(seconds, plan, lower_bound)` is
    called, on any thread, with each better plan or bound and None for the other.

    With `certificate`, a file, a second pass writes there a proof that `verify` can check. The
    search then has half of each limit. The result's note says if the file proves less than it.

    Ctrl-C and SIGTERM raise `Interrupted`, and a failure once there is a plan raises
    `SolveFailed`. Both hold the result so far.
    """
    require_posix()
    if not isinstance(problem, Problem):
        raise InputError(f"solve takes a problem, not a {type(problem).__name__}: see `load`")
    if callable(solver):
        solver = name_of(solver)
    if count("seed", seed, 0) >= SEEDS:
        raise InputError(f"seed must be at most {SEEDS - 1}, not {seed}")
    if not isinstance(parameters, Mapping | None):
        raise InputError(f"parameters must map names to values, not be {parameters!r:.60}")
    if start is not None:
        cost = check(problem, start)
        start = replace(start, cost=cost)
    if workers is not None:
        workers = count("workers", workers, 1)
    elif not (address or running()):
        workers = cores()
    seconds = math.inf if time_limit is None else limit("time limit", time_limit)
    work = math.inf if work_limit is None else limit("work limit", work_limit)
    if gap is not None and (gap := limit("gap", gap)) > 1:
        raise InputError(
            f"gap is a share of the plan's cost, so 0.01 means 1%; it cannot be {gap:g}"
        )
    certifier = None
    if certificate is not None:
        here = cores() if address or not workers else workers
        certifier = Certifier(certificate, problem, solver, seconds, work, here)
        seconds, work = seconds * SEARCH_SHARE, work * SEARCH_SHARE
    watch = Stopwatch(seconds)
    saved = None if checkpoint is None else Checkpoint(checkpoint, problem, solver)
    settings = Settings(int(seed), workers or cores(), start, dict(parameters or {}))
    run = _Run(
        Brief(problem, solver, settings),
        watch,
        Means(workers, address, work, saved, gap),
        on_better,
    )
    display = Display(run.progress, lambda: run.seconds_of_this_call)
    if progress:
        watch.watchers.append(display.update)
    with watch.hearing_signals(), closing(display), closing(Background()) as thread:
        result = run.finish(thread, certifier)
    if watch.signal:
        raise Interrupted(result, watch.signal)
    return result


def solve_supervised(
    brief: Brief,
    time_limit: float,
    work_limit: float,
    thread: Background,
    on_better: Listener,
    clock: str = "wall",
) -> Result:
    """Solve for a sweep, where another process hears the signals and stops a solver that overstays.

    With the clock "cpu", the limit and all times are the CPU time of this process.
    """
    brief = brief._replace(settings=replace(brief.settings, clock=clock))
    means = Means(brief.settings.threads, None, work_limit, None)
    return _Run(brief, Stopwatch(time_limit, _FOR_EVER, clock), means, on_better).finish(thread)


class _Run:
    """One call of `solve`. What may take long is done on `thread`, so that it can be left."""

    def __init__(
        self, brief: Brief, watch: Stopwatch, means: Means, on_better: Listener | None
    ) -> None:
        self._brief, self._watch, self._means = brief, watch, means
        self._tally = Tally()
        self._tally.listener = on_better
        self._resumed: State | None = None
        self._proof: Proof | None = None
        self._ready = self._met_limit = self._counts_work = self._certifying = False

    def finish(self, thread: Background, certifier: Certifier | None = None) -> Result:
        try:
            answer = self.answer(thread)
            if certifier:
                answer = self.certified(answer, certifier, thread)
        except CertificateNotWritten as error:
            raise SolveFailed(str(error), self.result(error.answer)) from error
        except Exception as error:
            if not (cause := self.failure(error)):
                raise
            raise SolveFailed(cause, self.result(self.so_far(cause))) from error
        return self.result(answer)

    def answer(self, thread: Background) -> Answer:
        budget = Budget(clock=self._brief.settings.clock)
        preparing = thread.submit(partial(self._prepare, budget))
        if not self._watch.attend(preparing, budget) or (ready := preparing.result()) is None:
            self._met_limit = True
            return Answer(self._tally.best, note="stopped before the search began")
        (solver, reason), self._ready = ready, True
        brief, tally, watch = self._brief, self._tally, self._watch
        if not isinstance(solver, WordSpace):
            call = Call(brief, tally, watch, self._means.work_limit, self._means.gap)
            answer = call.run(solver, reason, thread)
            self._met_limit = call.met_limit and not call.within_gap
            stopped_early = call.within_gap and not answer.proved
            return replace(answer, note=answer.note or _GAP_MET) if stopped_early else answer
        if reason:
            return Answer(proved=True, note=reason)
        blocks = self._resumed.blocks if self._resumed else [solver.root()]
        self._proof = Proof(brief, solver, blocks, tally, watch, self._means)
        self._proof.run(thread)
        if self._proof.within_gap and not self._proof.complete:
            return self.so_far(_GAP_MET)
        self._met_limit = True
        why = _WORK_DONE if self._proof.scheduler.work_left <= 0 else _TIME_UP
        return self.so_far(None if watch.signal else why)

    def certified(self, answer: Answer, certifier: Certifier, thread: Background) -> Answer:
        self._certifying = True
        self._met_limit &= not answer.proved  # A claim that is withdrawn later is no time-out.
        return certifier.follow(answer, self._tally, self._watch, thread)

    def so_far(self, why_stopped: str | None) -> Answer:
        if self._proof is None:
            return Answer(self._tally.best, note=why_stopped)
        tally, proved, bound = self._tally, self._proof.complete, self._proof.scheduler.lower_bound
        note = None if proved else why_stopped
        return Answer(tally.best, proved, bound, tally.iterations, note=note)

    def failure(self, error: Exception) -> str | None:
        """Describe an error that must not take the result with it. Return None for any other."""
        if isinstance(error, WorkersDied):
            return str(error)
        if isinstance(error, InputError) or not (self._proof or (self._ready and self._tally.best)):
            return None
        return in_words(error)

    @property
    def seconds_of_this_call(self) -> float:
        return self._watch.seconds - (self._resumed.seconds if self._resumed else 0.0)

    def progress(self) -> Progress:
        if self._certifying:
            return Progress(self._watch.seconds, doing="making the certificate")
        if self._proof:
            return self._proof.progress()
        best, bounds = self._tally.best, self._tally.bounds
        found = best.cost if best else None, bounds[-1][1] if bounds else None
        return Progress(self._watch.seconds, *found, ready=self._ready)

    def result(self, answer: Answer) -> Result:
        problem, solver, settings = self._brief
        plan, proof, tally, seconds = answer.plan, self._proof, self._tally, self._watch.seconds
        status, bound, note = _verdict(answer, problem.unit)
        gap = None
        if bound is not None:
            tally.note_bound(bound, seconds)
        if plan and bound is not None:
            gap = relative_gap(plan.cost, bound)
        return Result(
            status=status,
            objective=plan.cost if plan else None,
            lower_bound=bound,
            gap=gap,
            seconds=seconds,
            cpu_seconds=proof.cpu_seconds if proof else self._watch.cpu_seconds,
            seconds_to_best=tally.seconds_to_best if plan else None,
            instance=problem.about.name,
            n=problem.n,
            solver=solver,
            workers=proof.workers if proof else settings.threads,
            words=int(tally.words) if proof else None,
            blocks=tally.blocks if proof else None,
            iterations=None if answer.iterations is None else int(answer.iterations),
            work=float(tally.effort) if self._counts_work else None,
            timed_out=self._met_limit and not (answer.proved or self._watch.signal),
            improvements=tally.improvements(),
            note=note,
            plan=plan,
            **measures(problem, plan),
        )

    def _prepare(self, budget: Budget) -> tuple[WordSpace | Method, str | None] | None:
        """Return the compiled solver, and a simple reason why there is no plan if one is known.

        Return None if time runs out first.
        """
        watch, (problem, name, settings) = self._watch, self._brief
        found = find(name, problem)
        self._refuse_what_it_cannot_honour(found)
        if self._means.checkpoint and (resumed := self._means.checkpoint.load()):
            resumed.tally.listener = self._tally.listener
            self._resumed, self._tally = resumed, resumed.tally
        watch.start(self._resumed[2:] if self._resumed else (0.0, 0.0))
        budget.seconds = budget.elapsed + watch.remaining
        if (settled := settle(problem, budget)) is None:
            return None
        self._brief = self._brief._replace(problem=settled)
        if settings.start:
            self._tally.offer(settled, settings.start, watch.seconds)
        return make_ready(found, settled, settings, watch.stopped), why_infeasible(settled)

    def _refuse_what_it_cannot_honour(self, found: Any) -> None:
        problem, name, settings = self._brief
        if ":" not in name:  # a user's solver refuses them for itself
            check_parameters(name, settings.parameters, problem.kind)
        self._counts_work = found.counts_work if splits(found) else name in STEERABLE
        if self._means.checkpoint and not splits(found):
            raise InputError(f"{name} keeps no checkpoint: only a lexi-search has blocks")
        if self._means.work_limit < math.inf and not self._counts_work:
            raise Unsupported(f"{name} takes no work limit, as it does not count its work")
        if self._means.gap is not None and not (splits(found) or is_exact(name)):
            raise Unsupported(f"{name} takes no gap, as it proves no lower bound; lexi does")
        if settings.start and not (splits(found) or name in STEERABLE):
            raise Unsupported(f"{name} takes no plan to start from; lexi and ruin-recreate do")


def _verdict(answer: Answer, unit: float) -> tuple[Status, float | None, str | None]:
    """Decide the status, the lower bound to report, and the note."""
    plan, bound, note = answer.plan, answer.lower_bound, answer.note
    if answer.proved and plan and unit and not resolves(plan.cost, unit):
        return "feasible", cutoff(plan.cost, unit), _TOO_LARGE
    if answer.proved:
        return ("optimal", plan.cost, note) if plan else ("infeasible", None, note)
    bound = round_up(float(bound), unit) if bound is not None and math.isfinite(bound) else None
    if plan is None:
        return "unknown", bound, note
    return "feasible", None if bound is None else min(bound, plan.cost), note
