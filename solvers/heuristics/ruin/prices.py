"""What an excess of each resource costs at the start of a cycle, and how fast that may rise."""

import math

import numpy as np

from .state import State
from .steps import DEAREST, REVIEW

_BROKEN = 0.4  # the share of a cycle's later steps that should end beyond a limit
_SLOWEST_LEARNING = 0.4  # the change in a price's logarithm, for a unit of error in that share
_DISCOUNTED = 0.7  # the share of cycles that start below the learnt prices
_CHEAPEST = 1e-6  # the lowest price, over the usual one
_FAILURES = 3  # cycles in a row without a plan, after which the next start ever dearer
_FIRST_TIME = 4.0  # the price of a clock before anything is learnt, over the usual one
_LOW_TIME = 0.3  # and after the deepest discount
_FIRST_BOOST = 10.0  # on the prices of the first cycle, whose job is to find some plan
_RISE = 0.7  # the logarithm of what a price can rise by in a cycle, beyond making up a discount


class Prices:
    """Learns the prices at which plans are often just infeasible. Most cycles start lower, since
    some good plans are only reached through plans that are far from feasible."""

    def __init__(self, state: State) -> None:
        self._rules, self._tally, self._penalties = state.rules, state.tally, state.penalties
        loads = state.demand.shape[1] + len(state.peaks.amounts)
        self._is_load = np.arange(len(state.penalties)) < loads
        self._learnt = np.where(self._is_load, 1.0, _FIRST_TIME)  # over the usual prices
        self._cycles = 0
        self._failures = 0  # the last cycles in a row that found no plan

    def begin(self, steps: int, draw: float) -> None:
        """`draw` is uniform in [0, 1). At 0, a usual demand of excess costs only a mean leg."""
        tally, penalties, depth = self._tally, self._penalties, max(0.0, 1 - draw / _DISCOUNTED)
        boost = 2.0 ** min(max(self._failures - _FAILURES, 0) ** 2, 64)
        if not self._cycles:
            boost, depth = _FIRST_BOOST, 0.0
        lowest = np.where(self._is_load, tally["leg"] / self._rules["usual_cost"], _LOW_TIME)
        discount = np.minimum(1.0, lowest / self._learnt) ** depth
        level = np.minimum(self._learnt * discount * boost, DEAREST)
        penalties["price"] = penalties["usual_price"] * level
        penalties["lately"] = penalties["in_second_half"] = 0
        to_make_up = -2 * math.log(discount.min(initial=1))
        tally["rise"] = math.exp(min(1.0, (_RISE + to_make_up) * REVIEW / steps))

    def learn(self, steps: int) -> None:
        """Adjust the prices to the cycle that has just ended."""
        self._cycles += 1
        self._failures = self._failures + 1 if self._tally["record"] == math.inf else 0
        error = 2 * self._penalties["in_second_half"] / steps - _BROKEN
        factor = np.exp(max(_SLOWEST_LEARNING, 1 / self._cycles) * error)
        self._learnt = np.clip(self._learnt * factor, _CHEAPEST, DEAREST)
