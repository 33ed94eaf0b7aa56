"""The loads of a pickup tour and the supplies of a transshipment, in whole numbers."""

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from ..core.compiled import helper
from ..core.exactness import decimal_places, slack
from ..core.grid import MOST_STEPS, Grid
from ..problems import PickupProblem, TransshipmentProblem
from ..resources.base import most_terms

# Amounts that are not decimals get this many binary digits. Rounding thousands of them then moves
# a load by less than the plan checker forgives beyond `slack`, so it accepts every tour that fits.
_DIGITS = 61


class Amounts(NamedTuple):
    """A tour's signed amounts in steps. They cannot be rounded one way, as a route's uses are."""

    steps: list[int]
    scale: Fraction  # the steps in one unit
    exact: bool  # the amounts are decimals that sum to zero, and a step is their last place

    @classmethod
    def of(cls, problem: PickupProblem, highest_load: float = 0.0) -> "Amounts":
        amount = problem.amount
        places, largest = decimal_places(amount), float(np.abs(amount).max())
        if places is not None and largest * 10.0**places <= MOST_STEPS:
            steps = np.rint(amount * 10.0**places).astype(np.int64).tolist()
            if not sum(steps):
                return cls(steps, Fraction(10**places), True)
        exponent = _DIGITS - math.frexp(max(largest, highest_load))[1]
        steps = np.rint(np.ldexp(amount, exponent)).astype(np.int64).tolist()
        return cls(steps, Fraction(2) ** exponent, False)

    def within(self, size: float) -> int:
        """The most steps that are no more than `size`."""
        return math.floor(Fraction(size) * self.scale)

    def extremes(self, stops: Sequence[int]) -> tuple[int, int]:
        """The lowest and the highest running sum on a tour of these customers."""
        loads = list(accumulate((self.steps[stop] for stop in (0, *stops)), initial=0))
        return min(loads), max(loads)


class LoadRule(NamedTuple):
    """The limits on the running sums of a tour's amounts, in steps, for kernels."""

    amount: np.ndarray  # of 64-bit integers
    floor: int  # zero, less the round-off that is forgiven where the amounts are not decimals
    capacity: int
    fixed: bool

    @classmethod
    def of(cls, problem: PickupProblem) -> "LoadRule":
        room, fixed = problem.room, problem.start_load == "fixed"
        amounts = Amounts.of(problem, room)
        if amounts.exact:
            floor, capacity = 0, sum(step for step in amounts.steps if step > 0)
            if (limit := float(problem.capacity)) < math.inf:
                # The capacity is a double, which may be just under the decimal that was meant.
                forgiven = min(slack(limit), max(0.5 / amounts.scale, math.ulp(limit)))
                steps = (Fraction(limit) + Fraction(forgiven)) * amounts.scale
                capacity = min(capacity, math.floor(steps))
        else:
            floor = -amounts.within(slack(room)) - abs(sum(amounts.steps))
            capacity = amounts.within(room) - floor
        return cls(np.array(amounts.steps, np.int64), floor, capacity, fixed)

    def fits(self, stops: Sequence[int]) -> bool:
        """Whether a tour of these customers keeps the load in range."""
        loads = list(accumulate(self.amount[[0, *stops]].tolist(), initial=0))
        return allows.py_func(self, min(loads), max(loads))  # type: ignore[attr-defined]


@helper
def allows(rule: LoadRule, low: int, high: int) -> bool:
    """Whether running sums of amounts from the depot's on, between `low` and `high`, are allowed.

    Both extremes start at zero, where every tour ends.
    """
    if rule.fixed:
        return low >= rule.floor and high <= rule.capacity
    return high - low <= rule.capacity


class Supplies(NamedTuple):
    """A transshipment's demands and supplies, in steps of one grid."""

    demand: np.ndarray
    supply: np.ndarray
    relaxed: bool  # rounding may let a source give more than the plan checker allows

    @classmethod
    def of(cls, problem: TransshipmentProblem) -> "Supplies":
        supply = np.minimum(problem.supply, math.fsum(problem.demand))
        grid = Grid.of(decimal_places(problem.demand), float(supply.max()))
        demand, room = grid.uses(problem.demand).copy(), grid.limit(supply)
        faithful = grid.is_faithful(supply, most_terms(demand[problem.demand > 0], room))
        return cls(demand, room, not faithful)
