"""Ruin and recreate under annealing, after Christiaens and Vanden Berghe's string removals.

Each step removes strings of customers near one another and inserts them where they cost least.
A cycle is one cooling. It starts from nothing, from a cross of two plans that earlier cycles ended
with, or from the routes of `lexi`'s latest LP. Cycles grow longer and the population larger, so
there is a good plan at any moment. Each worker runs cycles of its own on the one population. On a
large problem a long cooling and cycles on its parts come first: see `ruin/decomposition.py`.
"""

import math
import random
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from copy import copy
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..analysis.route_model import Route, RouteModel
from ..core.declarations import Parameter, chosen, takes
from ..problems import Plan, RoutingProblem
from ..protocol import Answer, Budget, Settings
from ..variants import Part, features_within
from .annealing import SLICE, Heuristic
from .ruin.course import Course, Cycle
from .ruin.packing import decode, encode, pack, twin_state
from .ruin.parts import Parts
from .ruin.prices import Prices
from .ruin.steps import BETTER, anneal

PARAMETERS = {
    "cycles": Parameter(100, "coolings of each worker; a limit may allow more", least=1),
    "removed": Parameter(10, "the mean number of customers that a step removes", least=1),
    "longest_string": Parameter(10, "the most customers that it removes in a row", least=1),
}

_TIMED_CYCLES = 0.1  # for each pair of nodes: the default under a time limit, if that is more

_EFFORT = 4.2e-9  # the work of looking at a place
_CACHED = 1500  # nodes at which that has doubled, as the matrices outgrow the cache
_UNCACHED = 3.0  # the most that it grows by
_CALL_WORK = 1e-5  # of entering the kernel
_CYCLE_WORK, _NODE_WORK = 2e-4, 1e-6  # of starting and ending a cycle, and more for each node
_REPORT_WORK = 1e-7  # for each pair of nodes: the most between two plans that one cycle gives


class RuinRecreate(Heuristic):
    def __init__(
        self,
        problem: RoutingProblem,
        seed: int,
        model: RouteModel | None = None,
        parameters: Mapping[str, Any] | None = None,
    ) -> None:
        super().__init__(seed)
        self.model = model = model or RouteModel(problem)
        self.options = chosen(PARAMETERS, parameters or {})
        self._state, self._exponent = pack(model, self.stream)
        for name in ("removed", "longest_string"):
            self._state.rules[name] = min(self.options[name], model.nodes)
        self._course = Course(model, is_timed=len(self._state.clocks.matrix) > 0)
        self._prices, self._parts = Prices(self._state), Parts(model, self._state)
        self._next_report = 0.0  # the work before which no unfinished cycle gives a plan
        self._effort = _EFFORT * min(1 + model.nodes / _CACHED, _UNCACHED)
        self._cycle: Cycle | None = None
        too_many_required = np.isfinite(model.skip_cost).sum() < model.skips[0]
        too_few_to_serve = model.skips[1] < sum(len(group) - 1 for group in model.groups)
        self._hopeless = too_many_required or too_few_to_serve or model.fleet[0] > model.fleet[1]

    def twin(self, seed: int) -> Self:
        """A search for another thread, with the same population. Call it before the first run."""
        twin = copy(self)
        Heuristic.__init__(twin, seed)
        twin._state = twin_state(self.model, self._state, twin.stream)
        twin._prices, twin._parts = Prices(twin._state), Parts(self.model, twin._state)
        return twin

    def plan_for(self, budget: Budget, cycles: float, threads: int) -> None:
        """Say how the search will end. Under a work limit the clock decides nothing."""
        began = budget.elapsed

        def spent() -> float:
            if budget.work < math.inf:
                return budget.worked / max(budget.work, SLICE)
            of_time = (budget.elapsed - began) / max(budget.seconds - began, SLICE)
            return max(self.cycles / cycles, of_time)

        self._course.decomposition.plan_for(spent, threads)

    @cached_property
    def _rng(self) -> random.Random:
        return random.Random(int(self.stream[0]))

    def _advance(self) -> tuple[float, Plan | None]:
        if self._hopeless:
            self.cycles += 1
            return SLICE, None
        state, tally, work = self._state, self._state.tally, _CALL_WORK
        if self._cycle is None:
            self._cycle = self._begin()
            work += _CYCLE_WORK + _NODE_WORK * self.model.nodes
        steps, hot, cold = (cycle := self._cycle)[:3]
        cooling = (cold / hot) ** (1 / steps)
        if cycle.is_long and tally["steps"]:
            self._catch_up(steps, cooling)
        before = int(tally["steps"])
        anneal(state, steps, int(SLICE / self._effort), hot, cooling)
        self.iterations += int(tally["steps"]) - before
        work += int(tally["effort"]) * self._effort
        cost = math.ldexp(float(tally["record"]), -self._exponent)
        if tally["steps"] == steps:
            return work, self._end(cycle, cost)
        if cycle.host or self.worked < self._next_report or not self._is_better(cost):
            return work, None
        self._next_report = self.worked + min(_REPORT_WORK * self.model.nodes**2, self.worked / 4)
        return work, self._as_best(decode(state))

    def _begin(self) -> Cycle:
        cycle = self._course.next_cycle(self._parts, self.leads, self._rng)
        self._prices.begin(cycle.steps, cycle.discount, adapts_quickly=cycle.decomposes)
        self._parts.confine_to(part := cycle.part)
        encode(self._state, part.routes, self._parts.missing([*part.routes, *part.rest]))
        self._state.tally["steps"] = 0
        return cycle

    def _catch_up(self, steps: int, cooling: float) -> None:
        """Skip steps of a long cooling that would otherwise still be warm when the search ends."""
        tally, progress = self._state.tally, self._course.decomposition.least_progress()
        skipped = max(min(int(progress * steps), steps - 1) - int(tally["steps"]), 0)
        tally["steps"] += skipped
        tally["heat"] *= cooling**skipped

    def _end(self, cycle: Cycle, cost: float) -> Plan | None:
        """Keep the cycle's best plan, which has this cost. Return it if it is the best of all."""
        self.cycles, self._cycle = self.cycles + self._course.counts_as(cycle), None
        self._prices.learn()
        cost, routes = self._course.end(cycle, cost, decode(self._state) if cost < math.inf else [])
        return self._as_best(routes) if self._is_better(cost) else None

    def _is_better(self, cost: float) -> bool:
        return cost < self._course.least_cost * BETTER

    def _as_best(self, routes: list[Route]) -> Plan | None:
        plan, course = self.model.plan(routes), self._course
        if plan.cost >= course.least_cost or not self.model.accepts(plan):
            return None
        course.least_cost = min(course.least_cost, plan.cost)
        return plan

    def good_routes(self) -> list[Route]:
        routes = self._course.routes()
        return [(kind, stops) for kind, stops in routes if self.model.types[kind].allows(stops)]

    def _take_up(self, plan: Plan) -> None:
        self._course.least_cost = min(self._course.least_cost, plan.cost)
        self._course.admit(plan.cost, self.model.routes(plan))


_PARTS = (
    *(Part.LOADS, Part.PEAK_LOADS, Part.CLOCKS, Part.DURATIONS),
    *(Part.REMOVED_ARCS, Part.END_DEPOTS, Part.GROUPS),
)


@takes(*features_within(*_PARTS), parameters=PARAMETERS)
def solve(problem: RoutingProblem, settings: Settings, budget: Budget) -> Answer:
    """Uses all of a work limit; otherwise its cycles, or as many as the time limit allows."""
    first = RuinRecreate(problem, settings.seed, parameters=settings.parameters)
    seeds = random.Random(settings.seed)
    twins = [first.twin(seeds.getrandbits(63)) for _ in range(settings.threads - 1)]
    first.offer(settings.start)
    cycles = first.options["cycles"] if budget.work == math.inf else math.inf
    if budget.seconds < math.inf and "cycles" not in settings.parameters:
        cycles = max(cycles, _TIMED_CYCLES * problem.n**2)
    first.plan_for(budget, cycles, settings.threads)

    def run(search: RuinRecreate) -> None:
        try:
            search.run(budget, cycles)
        except BaseException:
            budget.cancel()  # The other threads would delay the error until their limit.
            raise

    with ThreadPoolExecutor(settings.threads) as pool:
        others = pool.map(run, twins)
        run(first)
        list(others)
    searches = [first, *twins]
    best = min(searches, key=lambda one: one.best.cost if one.best else math.inf)
    iterations = sum(one.iterations for one in searches)
    return Answer(best.best, iterations=iterations, found_after=best.found_after)


def warm_up(problem: RoutingProblem) -> None:
    RuinRecreate(RoutingProblem(np.ones((3, 3))), 0).run(Budget(0))
