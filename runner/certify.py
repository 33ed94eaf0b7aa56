"""The second pass of a solve, which writes a certificate of what the first one found."""

import json
import math
import os
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from ..solvers.certificates import branches, verifier
from ..solvers.certificates.statement import statement_of
from ..solvers.core.errors import InputError, Unsupported
from ..solvers.core.writing import write_file
from ..solvers.plans.summary import figure
from ..solvers.problems import Plan, Problem, RoutingProblem
from ..solvers.protocol import Answer, Budget
from ..solvers.registry import SOLVERS, is_exact
from .background import Background
from .places import require_place
from .stopwatch import Stopwatch
from .tally import Tally
from .verifying import verifying_processes
from .warming import warm_up

if TYPE_CHECKING:
    from ..solvers.certificates.maker import Made

SEARCH_SHARE = 0.5  # of each limit, that the first pass may use
_REJECTED = "the verifier rejected"  # The maker's obstacle begins so if a step was rejected.


class CertificateNotWritten(OSError):
    """The file could not be written. `answer` is what the solve found all the same."""

    def __init__(self, cause: str, answer: Answer) -> None:
        super().__init__(cause)
        self.answer = _noted(answer, cause)


class _OutOfTime(Exception):
    pass


class Certifier:
    """Writes a solve's certificate. The constructor refuses a solve that cannot have one."""

    def __init__(
        self, path: object, problem: Problem, solver: str, seconds: float, work: float, workers: int
    ) -> None:
        """`seconds` and `work` are the limits of the whole solve."""
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"certificate must be the name of a file, not {path!r:.60}")
        if (solver in SOLVERS or ":" in solver) and not is_exact(solver):
            raise Unsupported(f"a certificate needs an exact solver, and {solver} is not one")
        self._statement, self._path = statement_of(problem), Path(path)
        require_place(path)
        assert isinstance(problem, RoutingProblem)
        self._problem, self._seconds, self._work, self._workers = problem, seconds, work, workers

    def follow(self, answer: Answer, tally: Tally, watch: Stopwatch, thread: Background) -> Answer:
        """Make, check and write the certificate, and return the answer as it then stands.

        The answer gets a note unless the certificate proves all of it. If the verifier rejects
        any part, the answer keeps only what the verifier accepted.
        """
        made = rejection = None
        watch.extend(self._seconds * (1 - SEARCH_SHARE))
        budget = Budget(work=self._work * (1 - SEARCH_SHARE))
        if watch.remaining:
            making = thread.submit(partial(self._make, answer.plan, budget, watch))
            made = making.result() if watch.attend(making, budget) else None
        if made and made.certificate:
            text = json.dumps(made.certificate, separators=(",", ":")) + "\n"
            checking = thread.submit(partial(_rejection, text, budget, self._workers))
            watch.attend(checking, budget)
            rejection = checking.result()
        watch.stop()
        tally.effort += budget.worked
        cause = "the solve was interrupted" if watch.signal else "the limit came first"
        if made is None:
            return _noted(answer, f"no certificate was written: {cause}")
        if made.plan:
            tally.offer(self._problem, made.plan, watch.seconds)
        if rejection:
            cause = f"{_REJECTED} it: {rejection}"
            return _noted(_withdrawn(answer, tally, None), f"no certificate was written: {cause}")
        cause = made.obstacle or cause
        if cause.startswith(_REJECTED):
            answer = _withdrawn(answer, tally, made.lower_bound if made.certificate else None)
        else:
            answer = _joined(answer, made, tally.best)
        if made.certificate is None or len(text) > verifier.MOST_BYTES:
            cause = cause if made.certificate is None else "it would be too large"
            return _noted(answer, f"no certificate was written: {cause}")
        try:
            write_file(self._path, text)
        except OSError as error:
            cause = f"cannot write {self._path}: {error.strerror}"
            raise CertificateNotWritten(cause, answer) from None
        proved = f"the certificate proves only a lower bound of {figure(made.lower_bound)}: {cause}"
        return answer if made.complete else _noted(answer, proved)

    def _make(self, plan: Plan | None, budget: Budget, watch: Stopwatch) -> "Made":
        with watch.stopped():
            from ..solvers.certificates.maker import Maker

            warm_up(self._problem, "lexi")
        with verifying_processes(self._workers) as workers:
            return Maker(self._problem, self._statement, plan, budget, workers).make()


def _rejection(text: str, budget: Budget, count: int) -> str | None:
    """Return why the verifier rejects this certificate, or None if it does not.

    The plan and the tree are always checked. The steps were checked as they were made, and are
    checked again here until the budget is cancelled.
    """

    def tick() -> None:
        if budget.cancelled:
            raise _OutOfTime

    try:
        with suppress(_OutOfTime), verifying_processes(count) as workers:
            branches.verify(json.loads(text), workers, tick)
    except verifier.Rejected as error:
        return str(error)
    return None


def _withdrawn(answer: Answer, tally: Tally, verified_bound: float | None) -> Answer:
    """Return the answer without the search's claims, and take its bounds out of the trace too."""
    kept = -math.inf if verified_bound is None else verified_bound
    tally.bounds[:] = [step for step in tally.bounds if step[1] <= kept]
    claim = "lower bound"
    if answer.proved:
        claim = "claim of an optimum" if answer.plan else "claim that there is no plan"
    note = f"the search's {claim} is withdrawn"
    return replace(answer, plan=tally.best, proved=False, lower_bound=verified_bound, note=note)


def _joined(answer: Answer, made: "Made", best: Plan | None) -> Answer:
    cheaper = best is not None and (answer.plan is None or best.cost < answer.plan.cost)
    if answer.proved and cheaper:
        note = "the search was wrong, and the certificate's own search found a cheaper plan"
        return replace(
            answer, plan=best, proved=made.complete, lower_bound=made.lower_bound, note=note
        )
    if answer.proved:
        return answer
    if made.complete:
        note = "the certificate's own search completed the proof"
        return replace(answer, plan=best, proved=True, note=note)
    bound = max(made.lower_bound, answer.lower_bound or -math.inf)
    return replace(answer, plan=best, lower_bound=bound)


def _noted(answer: Answer, note: str) -> Answer:
    return replace(answer, note=f"{answer.note}; {note}" if answer.note else note)
