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
from typing import Any, NamedTuple, Self

import numpy as np

from ..analysis.route_model import Route, RouteModel
from ..core.declarations import Parameter, chosen, takes
from ..problems import Plan, RoutingProblem
from ..protocol import Answer, Budget, Settings
from ..variants import Part, features_within
from .annealing import SLICE, Heuristic
from .ruin.decomposition import Decomposition
from .ruin.evolution import Evolution
from .ruin.packing import decode, encode, from_depots, pack, twin_state
from .ruin.parts import Parts, Split
from .ruin.population import Member, cross, rounded
from .ruin.prices import Prices
from .ruin.steps import BETTER, anneal

PARAMETERS = {
    "cycles": Parameter(
        100, "coolings of each worker; a time or a work limit may add more", least=1
    ),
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
_FRESH = 0.5, 0.02  # the first and last temperature of a cycle from nothing, in mean legs
_CHILD = 0.1, 0.015  # and of one from a cross
_LED = 0.05, 0.015  # and from the routes of an LP
_LED_SHARE, _LED_STEPS = 0.6, 0.3  # of cycles that do so if they can, and of the usual steps
_LONG = 1.0, 0.11  # of a decomposition's long cooling
_PART, _PART_STEPS = (0.1, 0.04), 100  # and of its later cycles, with their steps for each centre
_WARMER = 4.0  # crosses, led cycles and parts start up to this many times warmer
_TIMED_HEAT = 2.5  # on a population's cycles under a limit on time, which makes moves dearer


class _Cycle(NamedTuple):
    steps: int
    hot: float
    cold: float
    part: Split
    discount: float = 1.0  # as `Prices.begin` takes it
    host: Member | None = None  # the plan that the part is from, in a decomposition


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
        self._decomposition, self._parts = Decomposition(model), Parts(model, self._state)
        self._next_report = 0.0  # the work before which no unfinished cycle gives a plan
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
        twin._prices, twin._parts = Prices(twin._state), Parts(self.model, twin._state)
        return twin

    def plan_for(self, budget: Budget, cycles: float, threads: int) -> None:
        """Say how the search will end. Under a work limit the clock decides nothing."""
        began = budget.elapsed

        def spent() -> float:
            if budget.work < math.inf:
                return budget.worked / max(budget.work, SLICE)
            return max(
                self.cycles / cycles, (budget.elapsed - began) / max(budget.seconds - began, SLICE)
            )

        self._decomposition.plan_for(spent, threads)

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
        cycle, before = self._cycle, int(tally["steps"])
        steps, hot, cold = cycle[:3]
        anneal(state, steps, int(SLICE / self._effort), hot, (cold / hot) ** (1 / steps))
        self.iterations += int(tally["steps"]) - before
        work += int(tally["effort"]) * self._effort
        cost = math.ldexp(float(tally["record"]), -self._exponent)
        if tally["steps"] == steps:
            self._cycle = None
            return work, self._end(cycle, cost)
        if cycle.host or self.worked < self._next_report or not self._is_better(cost):
            return work, None
        self._next_report = self.worked + min(_REPORT_WORK * self.model.nodes**2, self.worked / 4)
        return work, self._as_best(decode(state))

    def _is_better(self, cost: float) -> bool:
        return cost < self._evolution.least_cost * BETTER

    def _as_best(self, routes: list[Route]) -> Plan | None:
        plan, evolution = self.model.plan(routes), self._evolution
        if plan.cost >= evolution.least_cost or not self.model.accepts(plan):
            return None
        evolution.least_cost = min(evolution.least_cost, plan.cost)
        return plan

    def _begin(self) -> _Cycle:
        decomposes = self._decomposition.is_under_way
        cycle = self._decomposition_cycle() if decomposes else self._evolution_cycle()
        if len(self._state.clocks.matrix) and not decomposes:
            cycle = cycle._replace(hot=_TIMED_HEAT * cycle.hot, cold=_TIMED_HEAT * cycle.cold)
        self._prices.begin(cycle.steps, cycle.discount, decomposes)
        self._parts.confine_to(part := cycle.part)
        encode(self._state, part.routes, self._missing([*part.routes, *part.rest]))
        self._state.tally["steps"] = 0
        return cycle

    def _evolution_cycle(self) -> _Cycle:
        rng, steps = self._rng, self._evolution.begin_cycle()
        discount = rng.random()
        if self.leads and rng.random() < _LED_SHARE:
            return self._led_cycle(steps, discount)
        if parents := self._evolution.parents(rng):
            whole = self._parts.whole(cross(self.model, parents[0], parents[1], rng))
            return _Cycle(steps, *self._warmed(_CHILD), whole, discount)
        return _Cycle(steps, *_FRESH, self._parts.whole([]), discount)

    def _led_cycle(self, usual_steps: float, discount: float) -> _Cycle:
        whole = self._parts.whole(rounded(self.model, self.leads, self._rng))
        steps = max(int(_LED_STEPS * usual_steps), self.model.nodes)
        # A deep discount would melt those routes.
        return _Cycle(steps, *self._warmed(_LED), whole, (1 + discount) / 2)

    def _decomposition_cycle(self) -> _Cycle:
        model, rng, usual = self.model, self._rng, self._evolution.usual_steps
        if steps := self._decomposition.next_cooling():
            return _Cycle(steps, *_LONG, self._parts.whole([]))
        host, donor = self._decomposition.parents(rng)
        routes, known = cross(model, host, donor, rng) if donor else host.routes, set(host.routes)
        changed = [stop for route in routes if route not in known for stop in route[1]]
        if changed:
            changed += self._missing(routes)
        else:
            routes, stops = host.routes, rng.choice(host.routes)[1]
            changed = list(stops) if rng.random() < 0.5 else [rng.choice(stops)]
        part = self._parts.around(changed, routes)
        steps = _PART_STEPS * len(part.centres)
        if self.leads and rng.random() * usual < steps:  # They get about a quarter of the steps.
            return self._led_cycle(usual, 1.0)
        return _Cycle(steps, *self._warmed(_PART), part, host=host)

    def _warmed(self, temperatures: tuple[float, float]) -> tuple[float, float]:
        return temperatures[0] * _WARMER ** self._rng.random(), temperatures[1]

    def _end(self, cycle: _Cycle, cost: float) -> Plan | None:
        """Keep the cycle's best plan, which has this cost. Return it if it is the best of all."""
        decomposition, evolution = self._decomposition, self._evolution
        decomposes = decomposition.is_under_way
        self.cycles += cycle.steps / evolution.usual_steps if decomposes else 1
        self._prices.learn()
        if not decomposes:
            evolution.end_cycle(cycle.steps)
        routes = decode(self._state) if cost < math.inf else []
        if cost < math.inf and cycle.host:
            better = decomposition.improve(cycle.host, [*routes, *cycle.part.rest])
            cost, routes = better[:2] if better else (math.inf, [])
        elif cost < math.inf:
            self._admit(cost, routes)
        decomposition.end_cycle(cycle.steps)
        if decomposes and decomposition.is_over:
            for member in decomposition.plans:
                evolution.admit(member.cost, member.routes)
        return self._as_best(routes) if self._is_better(cost) else None

    def _admit(self, cost: float, routes: list[Route]) -> None:
        (self._evolution if self._decomposition.is_over else self._decomposition).admit(
            cost, routes
        )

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
        if not self._decomposition.is_over:
            routes = [*{route: None for one in self._decomposition.plans for route in one.routes}]
        return [(kind, stops) for kind, stops in routes if self.model.types[kind].allows(stops)]

    def _take_up(self, plan: Plan) -> None:
        self._evolution.least_cost = min(self._evolution.least_cost, plan.cost)
        self._admit(plan.cost, self.model.routes(plan))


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
