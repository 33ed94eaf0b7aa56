"""The plans that a command prints, or writes to its file, checked and timed."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from ...generators.plans import load_plan, parse_sol, states_cost
from ...solvers.core.errors import InputError, InvalidPlan
from ...solvers.plans.checker import cost_of
from ...solvers.plans.summary import many
from ...solvers.problems import Plan, Problem
from .scoring import Holding

_ROUTE = re.compile(rb"\s*route\s*#?\s*(\d{1,9})\s*:", re.IGNORECASE)
_COST = re.compile(rb"\s*cost\s*[:=]?\s*[\d.]+(?:e[+-]?\d+)?", re.IGNORECASE)
_LONGEST_LINE = 1 << 20  # bytes; far more than a route of the largest problem takes
_MOST_SPARE_ROUTES = 10_000  # beyond one for each node: idle vehicles may be listed


class Plans:
    def __init__(
        self,
        problem: Problem,
        file: Path,
        holding: Holding,
        read: Callable[[Path], Plan] | None = None,
    ) -> None:
        """`read` gives the plan in the file, if `load_plan` does not."""
        self._read = read or partial(load_plan, problem=problem)
        self.file_fault: str | None = None  # of the file as it was last read
        self.faults: list[str] = []  # of the first invalid plan that was printed
        self._problem, self._file, self._holding = problem, file, holding
        self._invalid, self._misstated = 0, ""
        self._partial, self._routes = b"", list[bytes]()
        self._number, self._printed_at = -1, 0.0  # of the last route
        self._tried = -1.0
        self._stamp: tuple[int, int] | None = None

    @property
    def note(self) -> str | None:
        notes = [f"it printed {many(self._invalid, 'invalid plan')}: {f}" for f in self.faults]
        return "; ".join(filter(None, [*notes, self._misstated])) or None

    def printed(self, output: bytes, seconds: float) -> None:
        """A plan ends with its cost, or where the next begins."""
        *lines, rest = (self._partial + output).replace(b"\r", b"\n").split(b"\n")
        self._partial = rest[-_LONGEST_LINE:]
        for line in lines:
            if route := _ROUTE.match(line):
                full = len(self._routes) > self._problem.n + _MOST_SPARE_ROUTES
                if full or int(route[1]) <= self._number:
                    self._end_plan()
                self._routes.append(line)
                self._number, self._printed_at = int(route[1]), seconds
            elif cost := _COST.match(line):
                self._end_plan(cost[0])

    def output_ends(self, seconds: float, whole: bool) -> None:
        """Unless the output is whole, what it ends with may be half a plan, and is no fault."""
        before = self._invalid, self.faults
        self.printed(b"\n", seconds)
        self._end_plan()
        if not whole:
            self._invalid, self.faults = before

    def look(self, seconds: float) -> None:
        """Take the plan in the file, if that has changed, and one that is printed with no cost."""
        if self._routes and self._tried != self._printed_at:
            self._tried = self._printed_at
            with suppress(InputError, InvalidPlan):  # more routes may follow
                self._offer(self._parse, self._printed_at)
        try:
            status = self._file.stat()
        except OSError:
            return
        if self._stamp != (stamp := (status.st_mtime_ns, status.st_size)):
            self._stamp, self.file_fault = stamp, None
            try:
                if status.st_size:
                    self._offer(partial(self._read, self._file), seconds)
            except (InputError, InvalidPlan) as error:
                self.file_fault = str(error).removeprefix(f"{self._file}: ")

    def _end_plan(self, cost: bytes = b"") -> None:
        if self._routes:
            try:
                self._offer(partial(self._parse, cost), self._printed_at)
            except (InputError, InvalidPlan) as error:
                self._invalid, self.faults = self._invalid + 1, self.faults or [str(error)]
        self._routes, self._number = [], -1

    def _parse(self, cost: bytes = b"") -> Plan:
        return parse_sol(b"\n".join([*self._routes, cost]).decode("latin-1"), self._problem)

    def _offer(self, read: Callable[[], Plan], seconds: float) -> None:
        plan = read()
        cost = cost_of(self._problem, plan)
        if not states_cost(plan.cost, cost):
            self._misstated = f"it gave {plan.cost:.10g} for a plan that costs {cost:.10g}"
        if (best := self._holding.best) is None or cost < best.cost:
            self._holding.hear(seconds, replace(plan, cost=cost), None)
