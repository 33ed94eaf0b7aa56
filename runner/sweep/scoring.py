"""A run that ends late is scored by what it held at its time limit."""

import math
import pickle
from collections.abc import Callable, Iterable, Sequence
from itertools import groupby

from ...experiments.spec.runs import Way, latest_end
from ...solvers.core.errors import InputError, Unsupported
from ...solvers.plans.checker import check
from ...solvers.plans.summary import measures
from ...solvers.problems import Plan, Problem, RoutingProblem
from ..rows import Row, gap
from ..tally import Tally
from .messages import PROTOCOL, Failure, Step

Steps = Sequence[tuple[float, float | None, float | None]]  # as in the column `improvements`

_EFFORT = (
    "seconds",
    "cpu_seconds",
    "wall_seconds",
    "memory_mb",
    "words",
    "blocks",
    "iterations",
    "work",
)


class Holding:
    """What a run has found so far, and what it held at its time limit."""

    def __init__(self, limit: float | None) -> None:
        self.tell: Callable[[Step], None] | None = None  # hears of each step at once
        self._limit, self._trace = limit, Tally()
        self._held: tuple[Plan, float] | tuple[None, None] = None, None  # and since when

    @property
    def best(self) -> Plan | None:
        return self._trace.best

    def hear(self, seconds: float, plan: Plan | None, lower_bound: float | None) -> None:
        """Of a checked plan or a bound that is better than any before."""
        trace, packed = self._trace, None
        if lower_bound is not None:
            trace.note_bound(lower_bound, seconds)
        if plan is not None:
            seconds = max(seconds, trace.seconds_to_best or 0.0)
            trace.keep(plan, seconds)
            if self._limit is None or seconds <= self._limit:
                self._held = plan, seconds
                packed = pickle.dumps(plan, PROTOCOL) if self.tell else None
        if self.tell:
            self.tell(Step(seconds, plan.cost if plan else None, lower_bound, packed))

    def hear_with_trace(
        self, trace: Iterable[tuple[float, float]], seconds: float, plan: Plan
    ) -> None:
        """Hear of a checked plan, and of the times and costs that a program says led up to it.

        Those costs have no plans, so they count only in the trace, and only above this plan's.
        """
        if (best := self.best) and best.cost <= plan.cost:
            return
        for when, cost in trace:
            if plan.cost < cost < self._trace.upper_bound and when <= seconds:
                self._trace.keep(Plan(cost), when)
        self.hear(seconds, plan, None)

    def is_late(self, seconds: float) -> bool:
        return seconds > latest_end(self._limit)

    def improvements(self) -> Steps:
        return [(*step,) for step in self._trace.improvements()]

    def outcome(self, problem: Problem) -> Row:
        """Of a run that gave no result of its own."""
        found = _unproved(problem, self.best, self._trace.seconds_to_best, None)
        return found | {"improvements": self.improvements()}

    def scored(self, problem: Problem, row: Row, proves: bool = False) -> Row:
        """The outcome of a run, as it is unless the run was late."""
        if self._limit is None or row["seconds"] <= latest_end(self._limit):
            return row
        (plan, since), steps = self._held, row["improvements"]
        bound = next((step[2] for step in reversed(steps) if step[0] <= self._limit), None)
        scored = {key: row[key] for key in _EFFORT if key in row}
        scored |= _unproved(problem, plan, since, bound)
        then = "is scored by the plan that it held then" if plan else "held no plan then"
        note = f"it ran {row['seconds'] - self._limit:.2f} s past its time limit, and {then}"
        return scored | {"improvements": steps, "timed_out": proves or not plan, "note": note}


def _unproved(problem: Problem, plan: Plan | None, since: float | None, bound: float | None) -> Row:
    cost = plan.cost if plan else None
    row = {"status": "feasible" if plan else "unknown", "objective": cost, "seconds_to_best": since}
    row |= {"lower_bound": bound, "gap": gap(cost, bound)}
    return row | (measures(problem, plan) if plan else {})


def of_given_plan(problem: Problem, actions: Sequence[int] | None) -> Row:
    """Check and score a plan that was made elsewhere. Nothing is known of the time that it took."""
    if not isinstance(problem, RoutingProblem) or problem.fleet or problem.depots > 1:
        raise Unsupported(
            "actions give plans only for routing from one depot with one vehicle type"
        )
    if actions is None:
        raise InputError("the file of plans has no row for this instance")
    routes = tuple(tuple(stops) for is_route, stops in groupby(actions, bool) if is_route)
    if not routes and problem.fewest_served:
        return _unproved(problem, None, None, None) | {
            "timed_out": False,
            "note": "its row is empty",
        }
    plan = Plan(check(problem, Plan(math.nan, routes)), routes)
    return _unproved(problem, plan, None, None) | {"timed_out": False}


def of_failure(failure: Failure, problem: Problem | None, limit: float | None) -> Row:
    """An error, unless the run had reported a plan in time and then only failed to stop."""
    heard = Holding(limit)
    for step in failure.steps:
        heard.hear(step.seconds, None if step.cost is None else Plan(step.cost), step.lower_bound)
    known = {**failure.known, "improvements": heard.improvements()}
    late = failure.overstayed and heard.is_late(
        known["seconds"]
    )  # On a CPU clock it may have slept.
    if not (late and problem and failure.held and failure.held.plan):
        return known | {"status": "error", "error": failure.error, "timed_out": failure.overstayed}
    held = Holding(limit)
    held.hear(failure.held.seconds, pickle.loads(failure.held.plan), None)
    return known | held.scored(problem, known)


def in_reference_seconds(row: Row, way: Way) -> Row:
    """Return the row as it is stored. `wall_seconds` and `cpu_seconds` stay as measured."""
    if way.clock == "wall":
        row["wall_seconds"] = row.get("seconds")
    if way.time_scale != 1:
        for key in ("seconds", "seconds_to_best"):
            row[key] = row.get(key) and row[key] / way.time_scale
        if steps := row.get("improvements"):
            row["improvements"] = [(when / way.time_scale, *rest) for when, *rest in steps]
    return row
