"""What an excess of each resource costs, and how that adapts.

Each resource has one price, which is learnt from cycle to cycle. Within a cycle each route also
has a strictness, which multiplies its prices: room is worth much more far from the depot than near
it, and no one price suits both.
"""

import math

import numpy as np

from ...core.compiled import helper
from .resources import reprice
from .state import State

REVIEW = 25  # steps between changes of the strictness
_PATIENCE = 0.8  # the share of a cycle by which no route should pass a limit any more
_HASTE = 3.0  # Strictness rises this many times faster from then on,
_URGENT = 0.2  # and its logarithm by at least this at a review, while the cycle has no plan.
_COUNTED_FROM = 0.4  # Reviews count toward the learnt prices from this share of a cycle on.
_LOOSEST, _STRICTEST = 0.01, 1e18
_TOLERANCE = 0.06  # the share of the routes that should pass a limit as a cycle begins
# The logarithm of what strictness can rise by in a cycle. One that adapts slowly has the first,
# and the second for each unit of the logarithm of its discount.
_SLOW_RANGE, _FOR_DISCOUNT = 2.0, 3.0
_QUICK_RANGE, _QUICKEST = 80.0, 0.3  # That of one that adapts quickly, and its most at a review.
_BROKEN = 0.3  # the mean number of routes that should pass a limit, at the reviews that count
_SLOWEST_LEARNING = 0.15  # the change in a price's logarithm, for a relative error of 1 in that
_DISCOUNTED = 0.7  # the share of cycles that start below the learnt prices
_CHEAPEST, _DEAREST = 1e-6, 1e18  # prices, over the usual one
_FAILURES = 3  # cycles in a row without a plan, after which the next start ever dearer
_FIRST_TIME = 4.0  # the price of a clock before anything is learnt, over the usual one
_LOW_TIME = 0.3  # and after the deepest discount
_FIRST_BOOST = 10.0  # on the prices of the first cycle, whose job is to find some plan


class Prices:
    """Learns the prices at which a few routes just pass their limits. Most cycles start lower,
    since some good plans are only reached through plans that are far from feasible."""

    def __init__(self, state: State) -> None:
        self._rules, self._tally, self._penalties = state.rules, state.tally, state.penalties
        loads = state.demand.shape[1] + len(state.peaks.amounts)
        self._is_load = np.arange(len(state.penalties)) < loads
        self._learnt = np.where(self._is_load, 1.0, _FIRST_TIME)  # over the usual prices
        self._cycles = 0
        self._failures = 0  # the last cycles in a row that found no plan

    def begin(self, steps: int, draw: float, adapts_quickly: bool) -> None:
        """`draw` is uniform in [0, 1). At 0, a usual demand of excess costs only a mean leg."""
        tally, penalties, depth = self._tally, self._penalties, max(0.0, 1 - draw / _DISCOUNTED)
        boost = 2.0 ** min(max(self._failures - _FAILURES, 0) ** 2, 64)
        if not self._cycles:
            boost, depth = _FIRST_BOOST, 0.0
        lowest = np.where(self._is_load, tally["leg"] / self._rules["usual_cost"], _LOW_TIME)
        discount = np.minimum(1.0, lowest / self._learnt) ** depth
        level = np.minimum(self._learnt * discount * boost, _DEAREST)
        penalties["price"] = penalties["usual_price"] * level
        penalties["broken"] = tally["reviews"] = 0
        if adapts_quickly:
            tally["adaptation"] = min(_QUICKEST, _QUICK_RANGE * REVIEW / steps)
        else:
            reach = _SLOW_RANGE - _FOR_DISCOUNT * math.log(discount.min(initial=1))
            tally["adaptation"] = min(1.0, reach * REVIEW / steps)

    def learn(self) -> None:
        """Adjust the prices to the cycle that has just ended."""
        self._cycles += 1
        self._failures = self._failures + 1 if self._tally["record"] == math.inf else 0
        if reviews := self._tally["reviews"]:
            error = np.minimum(self._penalties["broken"] / (_BROKEN * reviews) - 1, 1.5)
            factor = np.exp(max(_SLOWEST_LEARNING, 0.4 / self._cycles) * error)
            self._learnt = np.clip(self._learnt * factor, _CHEAPEST, _DEAREST)


@helper
def adapt_prices(state: State, progress: float) -> None:
    """Make each route that passes a limit stricter and each other one looser, so that a set share
    of them passes one. That share falls to nothing as `progress` through the cycle nears 1."""
    tally, counts = state.tally, progress >= _COUNTED_FROM
    share, rate = _TOLERANCE * max(0.0, 1 - progress / _PATIENCE), tally.adaptation
    if progress > _PATIENCE:
        rate = max(rate * _HASTE, _URGENT if tally.record == math.inf else 0.0)
    tighten, loosen = math.exp(rate * (1 - share)), math.exp(-rate * share)
    tally.penalty, tally.reviews = 0.0, tally.reviews + counts
    for slot in range(len(state.kinds), tally.top):
        route, kept = state.routes.info[slot], state.kept.info[slot]
        strictness = route.strictness * (tighten if route.penalty else loosen)
        route.strictness = kept.strictness = min(max(strictness, _LOOSEST), _STRICTEST)
        # The customers carry it, or a route could shed it by changing its slot.
        for customer in state.routes.stops[slot, 1 : route.size + 1]:
            state.places[customer].strictness = route.strictness
        if route.penalty:
            reprice(state, slot)
            kept.penalty, tally.penalty = route.penalty, tally.penalty + route.penalty
            for resource, penalty in enumerate(state.penalties):
                penalty.broken += counts and state.routes.beyond[slot, resource] > 0
    tally.effort += tally.served
