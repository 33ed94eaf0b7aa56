"""Ruin and recreate under annealing, after Christiaens and Vanden Berghe's string removals.

Each step removes strings of customers near one another and inserts them where they cost least.
A cycle is one cooling. It starts from nothing, from a cross of two plans that earlier cycles ended
with, or from the routes of `lexi`'s latest LP. Cycles grow longer and the population larger, so
there is a good plan at any moment. Each worker runs cycles of its own on the one population.
"""

import math
import random
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from copy import copy
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from ..analysis.route_model import Route, RouteModel
from ..core.declarations import Parameter, chosen, takes
from ..problems import Plan, RoutingProblem
from ..protocol import Answer, Budget, Settings
from ..variants import Part, features_within
from .annealing import SLICE, Heuristic
from .ruin.evolution import Evolution
from .ruin.packing import decode, encode, from_depots, pack, twin_state
from .ruin.population import cross, rounded
from .ruin.prices import Prices
from .ruin.steps import BETTER, anneal

PARAMETERS = {
    "cycles": Parameter(100, "coolings of each worker, unless there is a work limit", least=1),
    "removed": Parameter(10, "the mean number of customers that a step removes", least=1),
    "longest_string": Parameter(10, "the most customers that it removes in a row", least=1),
}

_EFFORT = 4.2e-9  # the work of looking at a place
_CACHED = 1500  # nodes at which that has doubled, as the matrices outgrow the cache
_UNCACHED = 3.0  # the most that it grows by
_CALL_WORK = 1e-5  # of entering the kernel
_CYCLE_WORK, _NODE_WORK = 2e-4, 1e-6  # of starting and ending a cycle, and more for each node
_FRESH = 0.5, 0.02  # the first and last temperature of a cycle from nothing, in mean legs
_CHILD = 0.1, 0.015  # and of one from a cross
_LED = 0.05, 0.015  # and from the routes of an LP
_LED_SHARE, _LED_STEPS = 0.6, 0.3  # of cycles that do so if they can, and of the usual steps
_WARMER = 4.0  # the last two start up to this many times warmer
_TIMED_HEAT = 2.5  # on all of them under a limit on time, which makes moves dearer


class _Cycle(NamedTuple):
    steps: int
    hot: float
    cold: float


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
        self._evolution, self._prices = Evolution(model.nodes), Prices(self._state)
        self._effort = _EFFORT * min(1 + model.nodes / _CACHED, _UNCACHED)
        self._cycle: _Cycle | None = None
        too_many_required = np.isfinite(model.skip_cost).sum() < model.skips[0]
        too_few_to_serve = model.skips[1] < sum(len(group) - 1 for group in model.groups)
        self._hopeless = too_many_required or too_few_to_serve or model.fleet[0] > model.fleet[1]

    def twin(self, seed: int) -> Self:
        """A search for another thread, with the same population. Call it before the first run."""
        twin = copy(self)
        Heuristic.__init__(twin, seed)
        twin._state = twin_state(self.model, self._state, twin.stream)
        twin._prices = Prices(twin._state)
        return twin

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
        steps, hot, cold = self._cycle
        before = int(tally["steps"])
        anneal(state, steps, int(SLICE / self._effort), hot, (cold / hot) ** (1 / steps))
        self.iterations += int(tally["steps"]) - before
        record = float(tally["record"])
        if tally["steps"] == steps:
            self.cycles, self._cycle = self.cycles + 1, None
            self._prices.learn(steps)
            self._evolution.end_cycle(steps)
            if record < math.inf:
                self._evolution.admit(record, decode(state))
        return work + int(tally["effort"]) * self._effort, self._better(record)

    def _better(self, record: float) -> Plan | None:
        evolution = self._evolution
        if record >= math.ldexp(evolution.least_cost, self._exponent) * BETTER:
            return None
        plan = self.model.plan(decode(self._state))
        if plan.cost >= evolution.least_cost or not self.model.accepts(plan):
            return None
        evolution.least_cost = min(evolution.least_cost, plan.cost)
        return plan

    def _begin(self) -> _Cycle:
        n, rng, steps = self.model.nodes, self._rng, self._evolution.begin_cycle()
        draw = rng.random()
        if self.leads and rng.random() < _LED_SHARE:
            routes, steps = rounded(self.model, self.leads, rng), max(int(_LED_STEPS * steps), n)
            hot, cold = _LED[0] * _WARMER ** rng.random(), _LED[1]
            draw = (1 + draw) / 2  # a deep discount would melt those routes
        elif parents := self._evolution.parents(rng):
            host, donor = parents
            routes = cross(self.model, host, donor, rng)
            hot, cold = _CHILD[0] * _WARMER ** rng.random(), _CHILD[1]
        else:
            routes, (hot, cold) = [], _FRESH
        self._prices.begin(steps, draw)
        encode(self._state, routes, self._missing(routes))
        self._state.tally["steps"] = 0
        heat = _TIMED_HEAT if len(self._state.clocks.matrix) else 1.0
        return _Cycle(steps, heat * hot, heat * cold)

    def _missing(self, routes: list[Route]) -> list[int]:
        """Whom to add to these routes: the required, and then those who seem to pay best."""
        model = self.model
        served = {stop for _, stops in routes for stop in stops}
        covered = set(served)
        for group in model.groups:  # one member waits for a group that is left out
            covered.update(group[served.isdisjoint(group) :])
        left = [customer for customer in range(1, model.nodes) if customer not in covered]
        if not self._state.rules["optional"]:
            return left
        loss = self._loss
        left.sort(key=loss.__getitem__)
        required = sum(loss[customer] == -math.inf for customer in left)
        wanted = model.nodes - 1 - model.skips[1] if routes else model.most_served
        return left[: max(required, wanted - len(served))]

    @cached_property
    def _loss(self) -> list[float]:
        """For each customer, the cost of driving out to it, less its prize."""
        shift = self.model.problem.depots - 1
        prize = self._state.places["prize"][shift : shift + self.model.nodes]
        return (from_depots(self._state.out, self._state.kinds)[shift:] - prize).tolist()

    def good_routes(self) -> list[Route]:
        routes = self._evolution.routes()
        return [(kind, stops) for kind, stops in routes if self.model.types[kind].allows(stops)]

    def _take_up(self, plan: Plan) -> None:
        self._evolution.least_cost = min(self._evolution.least_cost, plan.cost)
        self._evolution.admit(math.ldexp(plan.cost, self._exponent), self.model.routes(plan))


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
