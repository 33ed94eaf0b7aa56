"""Limits in whole numbers, so that a limit that is met exactly is never lost to round-off.

Each quantity, such as load or time, is scaled once. Where its data are decimals that fit, the
scaling is exact, and so is every sum. Otherwise uses are rounded down, so that a search sees a
looser problem and loses no plan, and the plan checker has the last word.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .exactness import slack

# Whole numbers are held in doubles. Up to this size, sums of a few of them and their halves are
# exact, and a rounded sum of decimals is within half a step of the true one.
MOST_STEPS = 2.0**50
_CHECKERS_EXTRA = 0.7  # the plan checker forgives at least this share more round-off than `slack`


class Grid(NamedTuple):
    """The scale of one quantity. A number of steps is a whole number, or infinity."""

    places: int | None  # of the data; None if they are not decimals
    exponent: int | None  # a unit has 2 to this power of steps; None if the steps are decimal

    @classmethod
    def of(cls, places: int | None, largest: float) -> "Grid":
        """The grid for data with so many decimal places, and no finite limit above `largest`."""
        if places is not None and largest * 10.0**places <= MOST_STEPS:
            return cls(places, None)
        return cls(places, math.frexp(MOST_STEPS)[1] - 1 - math.frexp(largest * 1.001)[1])

    @property
    def exact(self) -> bool:
        return self.exponent is None

    def scaled(self, values: Any) -> Any:
        """The values in steps, not rounded."""
        with np.errstate(over="ignore"):
            if self.exponent is None:
                return np.multiply(values, 10.0 ** (self.places or 0))
            return np.ldexp(np.asarray(values, float), self.exponent)

    def uses(self, values: Any) -> Any:
        """The steps in each of these amounts, which are not negative.

        An amount that is beyond every limit is cut down to just beyond the largest possible one.
        """
        if self == (0, None) and np.max(values, where=np.isfinite(values), initial=0) <= MOST_STEPS:
            return values
        steps = np.asarray(self.scaled(values))  # a matrix is large, so the rest is done in place
        (np.rint if self.exact else np.floor)(steps, out=steps)
        return np.minimum(steps, MOST_STEPS + 1, out=steps, where=np.isfinite(values))

    def limit(self, limits: Any) -> Any:
        """The most steps that are within each of these limits, or infinity beyond the grid."""
        limits = np.asarray(limits, float)
        forgiven = self.scaled(slack(limits))
        steps = np.floor(
            self.scaled(limits) + np.minimum(forgiven, 0.5 if self.exact else math.inf)
        )
        return np.where(steps <= MOST_STEPS, steps, math.inf)

    def is_faithful(self, limits: Any, terms: Any) -> bool:
        """Whether the checker accepts every sum of so many terms that fits its limit in steps."""
        if self.exact or self.places is not None:
            return self.exact
        return bool(
            np.all(terms <= _CHECKERS_EXTRA * self.scaled(slack(np.asarray(limits, float))))
        )
