"""The course of a search on a large problem: a long cooling, and then cycles on its parts.

Until a search has very many steps, one long cooling beats a population of short ones. A cycle on a
whole large plan then improves it in some places and spoils it in others, so the later cycles each
work on a few routes, and are kept only if they gain.

An era is a cooling for each thread, and then such cycles on the best of their plans. Each era is
longer than all before it, so there is a good plan at any moment. If the end of the search is known,
one era fills nearly all of it.
"""

import math
import random
import threading
from collections.abc import Callable, Collection

from ...analysis.route_model import Route, RouteModel
from ...plans.validity import is_valid
from .population import Member

_LARGE = 300  # nodes
_GROWTH = 2.0  # An era has this many times the steps before it.
_OPENING = 0.02  # The last era begins after this share of a search whose end is known.
_COOLING_SHARE = 0.62  # of an era
_COOLED_BY = 0.85  # A cooling that is slower than expected still ends by this share of the search.
_LONGEST_COOLING = 0.1  # steps for each triple of nodes; beyond that, a population does better
_OWN_SHARE = 0.8  # For this share of an era, its own plans need not beat those of earlier eras.
_KEPT = 3  # plans
_CROSSED = 0.2  # the chance that a cycle takes some routes from another of them


class Decomposition:
    """The threads of one search share this."""

    def __init__(self, model: RouteModel) -> None:
        self._model, self._lock = model, threading.Lock()
        self._plans: list[Member] = []  # the cheapest first
        self._earlier: list[Member] = []  # the best of the earlier eras, while it is set aside
        self._steps = 0  # of the cycles that have ended
        self._own_until = self._era_ends = 0.0  # in those steps
        self._coolings: list[int] = []  # the steps of each that this era has yet to begin
        self._threads, self._is_last_era = 1, False
        self._began = 1.0  # the share of the search at which the era that fills it began
        self._spent: Callable[[], float] = lambda: 0.0
        self.is_over = model.nodes < _LARGE

    def plan_for(self, spent: Callable[[], float], threads: int) -> None:
        """Say that the search ends when `spent`, which rises steadily from 0, gives 1."""
        self._spent, self._threads = spent, threads

    @property
    def is_under_way(self) -> bool:
        return not self.is_over and bool(self.plans)

    @property
    def plans(self) -> list[Member]:
        with self._lock:
            return [*self._plans, *self._earlier]

    def end_cycle(self, steps: int) -> None:
        with self._lock:
            self._steps += steps
            if self._steps >= self._own_until:
                self._keep(self._earlier)
                self._earlier = []
            self.is_over |= self._is_last_era and self._steps >= self._era_ends

    def next_cooling(self) -> int:
        """The steps of the next cycle if it is to start from nothing, and otherwise 0."""
        with self._lock:
            if self._steps and not self._is_last_era:
                spent = min(self._spent(), 1.0)
                if spent >= _OPENING:
                    self._began = spent
                    self._begin_era(self._steps * (1 / spent - 1), fills_the_search=True)
                elif self._steps >= self._era_ends:
                    self._begin_era(_GROWTH * self._steps, fills_the_search=False)
            return self._coolings.pop() if self._coolings else 0

    def least_progress(self) -> float:
        """The share of its steps that a cooling must have behind it by now, to end in time."""
        return (self._spent() - self._began) / (_COOLED_BY * (1 - self._began) or 1.0)

    def _begin_era(self, steps: float, fills_the_search: bool) -> None:
        longest = _LONGEST_COOLING * self._model.nodes**3 * self._threads / _COOLING_SHARE
        self._is_last_era, length = fills_the_search or steps > longest, min(steps, longest)
        self._coolings = [int(_COOLING_SHARE * length / self._threads)] * self._threads
        self._own_until = self._steps + _OWN_SHARE * length
        self._era_ends = math.inf if fills_the_search and steps <= longest else self._steps + length
        self._keep(self._earlier)
        self._plans, self._earlier = [], self._plans[:1]

    def admit(self, cost: float, routes: list[Route]) -> None:
        new = Member.of(cost, routes, self._model.nodes)
        with self._lock:
            self._keep([new] if routes else [])  # A plan with no routes has no parts.

    def _keep(self, more: list[Member]) -> None:
        self._plans = sorted([*self._plans, *more], key=lambda one: one.cost)[:_KEPT]

    def parents(self, rng: random.Random) -> tuple[Member, Member | None]:
        """The plan to work on, and perhaps another to take routes from."""
        host, *others = self.plans
        return host, rng.choice(others) if others and rng.random() < _CROSSED else None

    def improve(self, host: Member, routes: list[Route]) -> Member | None:
        """Make the change from `host` to `routes` in the plan that is being worked on, if it gains.

        Another thread may have changed that plan meanwhile, so the change may no longer fit.
        """
        before, after = set(host.routes), set(routes)
        lost, new = before - after, [route for route in routes if route not in before]
        gain = self._net_cost(lost) - self._net_cost(new)
        with self._lock:
            plans = self._plans or self._earlier
            if not (gain > 0 and lost.issubset(plans[0].routes)):
                return None
            routes = [*(route for route in plans[0].routes if route not in lost), *new]
            if not (routes and (plans[0] is host or self._is_a_plan(routes))):
                return None
            plans[0] = Member.of(plans[0].cost - gain, routes, self._model.nodes)
            return plans[0]

    def _is_a_plan(self, routes: list[Route]) -> bool:
        model, kinds = self._model, [kind for kind, _ in routes]
        has_vehicles = all(kinds.count(at) <= kind.most for at, kind in enumerate(model.types))
        return has_vehicles and is_valid(model.problem, model.plan(routes))

    def _net_cost(self, routes: Collection[Route]) -> float:
        """What these routes cost, less what skipping their customers would."""
        skips = (self._model.skip_cost[stop] for _, stops in routes for stop in stops)
        return math.fsum([*self._model.legs(routes), *(-one for one in skips if one < math.inf)])
