"""What each cycle starts from, how long and how warm it is, and where its plan goes.

A large problem begins with a decomposition. A small one goes straight to the evolution of a
population, and so does a large one whose search lasts long enough.
"""

import math
import random
from typing import NamedTuple

from ...analysis.route_model import Route, RouteModel
from ..annealing import Leads
from .decomposition import Decomposition
from .evolution import Evolution
from .parts import Parts, Split
from .population import Member, cross, rounded

# The first and the last temperature of each kind of cycle, in mean legs.
_FRESH = 0.5, 0.02  # from nothing
_CHILD = 0.1, 0.015  # from a cross
_LED = 0.05, 0.015  # from the routes of an LP
_LONG = 1.0, 0.11  # a decomposition's long cooling
_PART = 0.1, 0.04  # on a part
_WARMER = 4.0  # Those that do not start from nothing start up to this many times warmer.
_TIMED_HEAT = 2.5  # on the evolution's cycles under a limit on time, which makes moves dearer
_LED_SHARE, _LED_STEPS = 0.6, 0.3  # of cycles that are led if they can be, and of the usual steps
_PART_STEPS = 200  # for each centre


class Cycle(NamedTuple):
    steps: int
    hot: float
    cold: float
    part: Split
    discount: float = 1.0  # as `Prices.begin` takes it
    host: Member | None = None  # the plan that the part is from, in a decomposition
    decomposes: bool = False
    is_long: bool = False  # It is a decomposition's long cooling.


class Course:
    """The threads of one search share this."""

    def __init__(self, model: RouteModel, is_timed: bool) -> None:
        self._model, self._heat = model, _TIMED_HEAT if is_timed else 1.0
        self.evolution, self.decomposition = Evolution(model.nodes), Decomposition(model)
        self.least_cost = math.inf  # of any plan that a thread has found or been offered

    def next_cycle(self, parts: Parts, leads: Leads, rng: random.Random) -> Cycle:
        if self.decomposition.is_under_way:
            return self._of_decomposition(parts, leads, rng)._replace(decomposes=True)
        cycle = self._of_evolution(parts, leads, rng)
        return cycle._replace(hot=self._heat * cycle.hot, cold=self._heat * cycle.cold)

    def _of_evolution(self, parts: Parts, leads: Leads, rng: random.Random) -> Cycle:
        steps, discount = self.evolution.begin_cycle(), rng.random()
        if leads and rng.random() < _LED_SHARE:
            # A deep discount would melt those routes.
            return self._led(steps, parts, leads, rng)._replace(discount=(1 + discount) / 2)
        if parents := self.evolution.parents(rng):
            whole = parts.whole(cross(self._model, parents[0], parents[1], rng))
            return Cycle(steps, *_warmed(_CHILD, rng), whole, discount)
        return Cycle(steps, *_FRESH, parts.whole([]), discount)

    def _of_decomposition(self, parts: Parts, leads: Leads, rng: random.Random) -> Cycle:
        if steps := self.decomposition.next_cooling():
            return Cycle(steps, *_LONG, parts.whole([]), is_long=True)
        host, donor = self.decomposition.parents(rng)
        routes = cross(self._model, host, donor, rng) if donor else host.routes
        known = set(host.routes)
        if changed := [stop for route in routes if route not in known for stop in route[1]]:
            part = parts.around(changed + parts.missing(routes), routes)
        else:
            _, stops = rng.choice(host.routes)
            part = parts.around(stops if rng.random() < 0.5 else [rng.choice(stops)], host.routes)
        steps, usual = _PART_STEPS * len(part.centres), self.evolution.usual_steps
        if leads and rng.random() * usual < steps:  # Led cycles get about a quarter of the steps.
            return self._led(usual, parts, leads, rng)
        return Cycle(steps, *_warmed(_PART, rng), part, host=host)

    def _led(self, usual_steps: float, parts: Parts, leads: Leads, rng: random.Random) -> Cycle:
        whole = parts.whole(rounded(self._model, leads, rng))
        steps = max(int(_LED_STEPS * usual_steps), self._model.nodes)
        return Cycle(steps, *_warmed(_LED, rng), whole)

    def counts_as(self, cycle: Cycle) -> float:
        """A decomposition's cycles differ widely in length, so they count by their steps."""
        return cycle.steps / self.evolution.usual_steps if cycle.decomposes else 1

    def end(self, cycle: Cycle, cost: float, routes: list[Route]) -> tuple[float, list[Route]]:
        """Keep the best routes of a cycle, unless their cost is infinite.

        Return the cost and the routes of the whole plan that comes of them, if one does.
        """
        if not cycle.decomposes:
            self.evolution.end_cycle(cycle.steps)
        if cost < math.inf and cycle.host:
            better = self.decomposition.improve(cycle.host, [*routes, *cycle.part.rest])
            cost, routes = (better.cost, better.routes) if better else (math.inf, [])
        elif cost < math.inf:
            self.admit(cost, routes)
        self.decomposition.end_cycle(cycle.steps)
        if cycle.decomposes and self.decomposition.is_over:
            for member in self.decomposition.plans:
                self.admit(member.cost, member.routes)
        return cost, routes

    @property
    def _phase(self) -> Evolution | Decomposition:
        """The one that keeps the plans now."""
        return self.evolution if self.decomposition.is_over else self.decomposition

    def admit(self, cost: float, routes: list[Route]) -> None:
        self._phase.admit(cost, routes)

    def routes(self) -> list[Route]:
        """Each route of the plans that are kept, once."""
        return list({route: None for one in self._phase.plans for route in one.routes})


def _warmed(temperatures: tuple[float, float], rng: random.Random) -> tuple[float, float]:
    return temperatures[0] * _WARMER ** rng.random(), temperatures[1]
