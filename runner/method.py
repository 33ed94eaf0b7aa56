"""Calling a solver that cannot be split, and keeping the plans that it reports on its way."""

import threading
from dataclasses import replace

from ..solvers.core.exactness import cutoff
from ..solvers.problems import Plan
from ..solvers.protocol import Answer, Budget, Method
from ..solvers.registry import is_exact
from .background import Background
from .result import relative_gap
from .search.messages import Brief
from .stopwatch import Stopwatch
from .tally import Tally

STEERABLE = ("ruin-recreate",)  # the methods that count their work, and take a start
_NEARLY = 0.9  # of its time; another library's solver may stop a little short of the limit


class Call:
    """`budget.report` comes from any thread of the method, and may go on after it is left."""

    def __init__(
        self, brief: Brief, tally: Tally, watch: Stopwatch, work_limit: float, gap: float | None
    ) -> None:
        """Give a `gap` only for an exact method, whose reported bounds are proved."""
        self._brief, self._tally, self._watch, self._gap = brief, tally, watch, gap
        self._budget = Budget(watch.remaining, work_limit, brief.settings.clock)
        self._budget.report = self._report  # type: ignore[method-assign]
        self._reporting, self._open = threading.Lock(), True
        self.met_limit = self.within_gap = False

    def run(self, method: Method, reason: str | None, thread: Background) -> Answer:
        """`reason` says why there is no plan, if that is known already."""
        (problem, name, settings), budget = self._brief, self._budget
        decided, began = reason is not None and is_exact(name), self._watch.seconds
        if decided:
            budget.cancel()  # it is called only so that it may refuse the problem
        call = thread.submit(lambda: method(problem, settings, budget))
        returned = self._watch.attend(call, budget)
        with self._reporting:
            self._open, self._tally.effort = False, budget.worked
        nearly = is_exact(name) and budget.elapsed >= _NEARLY * budget.seconds
        self.met_limit = budget.spent or nearly
        if not returned:
            lost = "" if self._tally.best else ", and its work is lost"
            return Answer(self._tally.best, note=f"{name} did not stop when asked to{lost}")
        answer: Answer = call.result()
        if decided:
            return Answer(proved=True, note=reason)
        if answer.plan is None:
            answer = replace(answer, note="; ".join(filter(None, (answer.note, reason))) or None)
        if self.within_gap:  # A method that is cancelled may return less than it has reported.
            bound = max(answer.lower_bound or 0.0, self._tally.bounds[-1][1])
            answer = replace(answer, lower_bound=bound)
        return self._with_best_plan(answer, began)

    def _with_best_plan(self, answer: Answer, began: float) -> Answer:
        problem, tally, now = self._brief.problem, self._tally, self._watch.seconds
        if answer.plan:
            found = now if answer.found_after is None else min(began + answer.found_after, now)
            tally.offer(problem, answer.plan, found)
        if answer.proved and tally.best:
            claimed = answer.plan.cost if answer.plan else float("inf")
            if tally.best.cost <= cutoff(claimed, problem.unit):
                note = "its proof is void: it had reported a better plan"
                return Answer(tally.best, iterations=answer.iterations, note=note)
        return replace(answer, plan=tally.best)

    def _report(self, plan: Plan | None = None, lower_bound: float | None = None) -> None:
        """Keep a plan and trace a bound. Unless there is a `gap`, the bound decides nothing."""
        with self._reporting:
            if self._open and plan is not None:
                self._tally.offer(self._brief.problem, plan, self._watch.seconds)
            if self._open and lower_bound is not None:
                self._tally.note_bound(lower_bound, self._watch.seconds)
            best, bounds = self._tally.best, self._tally.bounds
            if self._open and self._gap is not None and best and bounds:
                # With no gap left, the method is about to return its proof.
                self.within_gap |= 0 < relative_gap(best.cost, bounds[-1][1]) <= self._gap
                if self.within_gap:
                    self._budget.cancel()
