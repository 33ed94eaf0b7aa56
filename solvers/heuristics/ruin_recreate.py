"""Ruin and recreate under annealing, after Christiaens and Vanden Berghe's string removals.

Each step removes strings of customers near one another and inserts them where they cost least.
A cycle is one cooling. It starts from nothing, from a cross of two plans that earlier cycles ended
with, or from the routes of `lexi`'s latest LP. Cycles grow longer and the population larger, so
there is a good plan at any moment.
"""

import math
import random
from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..analysis.route_model import Route, RouteModel
from ..core.declarations import Parameter, chosen, takes
from ..problems import Plan, RoutingProblem
from ..protocol import Answer, Budget, Settings
from ..variants import Part, features_within
from .annealing import SLICE, Heuristic
from .ruin.packing import decode, encode, from_depots, pack
from .ruin.population import Member, Population, cross, rounded
from .ruin.prices import Prices
from .ruin.steps import BETTER, anneal

PARAMETERS = {
    "cycles": Parameter(100, "coolings, unless there is a work limit", least=1),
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
_FIRST_STEPS = 15  # of a cycle, for each node
_NODE_STEPS, _PAIR_STEPS = 10, 0.08  # of a full cycle, for each node and each pair of nodes
_EARLY_SHARE, _EARLY_STEPS = 0.4, 1000  # an early cycle has this share of those, or this many
_GROWTH, _MIDDLE_GROWTH, _SLOW_GROWTH = 1 / 3, 5e-3, 1e-3  # shares of all the steps so far
_FEWEST_MEMBERS = 3
_MEMBERS = 0.25  # more, for each unit of the square root of the number of cycles
_APART = 0.25  # the share of the customers at which members should differ, as an era ends


class _Cycle(NamedTuple):
    steps: int
    hot: float
    cold: float


class RuinRecreate(Heuristic):
    """An era lasts until the number of cycles has doubled. In it the members may grow more
    alike; after it the like ones make way for fresh plans."""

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
        self._population, self._prices = Population(), Prices(self._state)
        self._effort = _EFFORT * min(1 + model.nodes / _CACHED, _UNCACHED)
        self._cycle: _Cycle | None = None
        too_many_required = np.isfinite(model.skip_cost).sum() < model.skips[0]
        too_few_to_serve = model.skips[1] < sum(len(group) - 1 for group in model.groups)
        self._hopeless = too_many_required or too_few_to_serve or model.fleet[0] > model.fleet[1]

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
            if record < math.inf:
                self._admit(record, decode(state))
        return work + int(tally["effort"]) * self._effort, self._better(record)

    def _better(self, record: float) -> Plan | None:
        best = self.best.cost if self.best else math.inf
        if record >= math.ldexp(best, self._exponent) * BETTER:
            return None
        plan = self.model.plan(decode(self._state))
        return plan if plan.cost < best and self.model.accepts(plan) else None

    @property
    def _era(self) -> int:
        """The number of cycles at which this era ends."""
        return 1 << self.cycles.bit_length()

    @property
    def _size(self) -> int:
        return _FEWEST_MEMBERS + int(_MEMBERS * math.sqrt(self._era))

    def _admit(self, cost: float, routes: list[Route]) -> None:
        n = self.model.nodes
        apart = max(1, _APART * n * 2 * (1 - self.cycles / self._era))
        self._population.admit(Member.of(cost, routes, n), self._size, apart)

    def _cycle_steps(self) -> int:
        """Cycles grow quickly to an early length, then to their full one, and slowly after that."""
        n, done = self.model.nodes, self.iterations
        full = (_NODE_STEPS + _PAIR_STEPS * n) * n
        early = max(_EARLY_SHARE * full, _EARLY_STEPS, _MIDDLE_GROWTH * done)
        usual = max(min(early, full), _SLOW_GROWTH * done)
        return int(max(_FIRST_STEPS * n, min(_GROWTH * done, usual)))

    def _begin(self) -> _Cycle:
        n, rng, steps = self.model.nodes, self._rng, self._cycle_steps()
        if 2 * self.cycles == self._era:
            self._population.thin(_APART * n)
        draw = rng.random()
        if self.leads and rng.random() < _LED_SHARE:
            routes, steps = rounded(self.model, self.leads, rng), max(int(_LED_STEPS * steps), n)
            hot, cold = _LED[0] * _WARMER ** rng.random(), _LED[1]
            draw = (1 + draw) / 2  # a deep discount would melt those routes
        elif len(members := self._population.members) < self._size:
            routes, (hot, cold) = [], _FRESH
        else:
            host, donor = rng.sample(members, 2)
            routes = cross(self.model, host, donor, rng)
            hot, cold = _CHILD[0] * _WARMER ** rng.random(), _CHILD[1]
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
        routes = {route: None for one in self._population.members for route in one.routes}
        return [(kind, stops) for kind, stops in routes if self.model.types[kind].allows(stops)]

    def _take_up(self, plan: Plan) -> None:
        self._admit(math.ldexp(plan.cost, self._exponent), self.model.routes(plan))


_PARTS = (
    *(Part.LOADS, Part.PEAK_LOADS, Part.CLOCKS, Part.DURATIONS),
    *(Part.REMOVED_ARCS, Part.END_DEPOTS, Part.GROUPS),
)


@takes(*features_within(*_PARTS), parameters=PARAMETERS)
def solve(problem: RoutingProblem, settings: Settings, budget: Budget) -> Answer:
    """Uses all of a work limit; otherwise its cycles, or as many as the time limit allows."""
    search = RuinRecreate(problem, settings.seed, parameters=settings.parameters)
    search.offer(settings.start)
    search.run(budget, cycles=search.options["cycles"] if budget.work == math.inf else math.inf)
    return Answer(search.best, iterations=search.iterations, found_after=search.found_after)


def warm_up(problem: RoutingProblem) -> None:
    RuinRecreate(RoutingProblem(np.ones((3, 3))), 0).run(Budget(0))
