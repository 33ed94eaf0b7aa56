"""What "within a limit" and "optimal" mean in floating point."""

import math
from typing import Any

import numpy as np

# A sum may pass its limit by this share of the limit, so that 0.1 + 0.2 fits in 0.3.
SLACK = 5e-13
# Of a large limit that share would let whole units pass. So the slack stops at a fifth of the
# finest unit, and grows again only where the sum's own round-off does.
_MOST_SLACK, _ROUND_OFF = 2e-5, 2.0**-48
# Where costs lie on no decimal grid, "optimal" means that no plan is cheaper by this share.
TOLERANCE = 1e-9
# A plan's cost is a rounded sum of rounded numbers, so it may be off by 2⁻⁵² of itself. Up to this
# many units, that is less than a quarter of one.
_MOST_UNITS = 2.0**50
_CHUNK = 65_536  # So many numbers are tested at a time, so that most matrices fail early.


def slack(size: Any) -> Any:
    """The round-off to forgive in a sum of this size: a number, or an array of them."""
    if isinstance(size, np.ndarray):
        return np.minimum(size * SLACK, np.maximum(_MOST_SLACK, size * _ROUND_OFF))
    return min(size * SLACK, max(_MOST_SLACK, size * _ROUND_OFF))


def allowance(limit: Any) -> Any:
    """The largest computed sum that counts as within `limit`: a number, or an array of them."""
    return limit + slack(limit)


def decimal_places(*data: Any, most: int = 9) -> int | None:
    """The fewest decimal places in which all these numbers can be written, if `most` are enough."""
    places = 0
    for flat in (np.ravel(values) for values in data):
        for chunk in (flat[start : start + _CHUNK] for start in range(0, flat.size, _CHUNK)):
            while not np.array_equal(np.rint(chunk * 10.0**places) / 10.0**places, chunk):
                if (places := places + 1) > most:
                    return None
    return places


def cost_unit(costs: np.ndarray) -> float:
    """The largest of 1, 0.1, … 0.0001 that divides every finite cost, or else 0."""
    places = decimal_places(costs, most=4)
    return 0.0 if places is None else 1 / 10**places


def resolves(cost: float, unit: float) -> bool:
    """Whether doubles tell a plan of this cost from one that is a unit cheaper."""
    return cost < _MOST_UNITS * unit


def cutoff(upper_bound: float, unit: float) -> float:
    """A block whose lower bound is above this holds no better plan, and may be dropped.

    With a unit, a better plan is a whole unit cheaper; part of that unit is kept as a margin
    for round-off. No cost is negative, so nothing beats zero.
    """
    if math.isinf(upper_bound):
        return upper_bound
    if upper_bound <= 0:
        return -math.inf
    if resolves(upper_bound, unit):
        return upper_bound - unit + min(unit / 2, max(unit * 1e-4, upper_bound * 1e-10))
    return upper_bound * (1 - TOLERANCE)


def round_up(bound: float, unit: float) -> float:
    """The least cost that a plan can have, given a lower bound that may carry round-off."""
    if not unit or math.isinf(bound):
        return max(bound, 0.0)
    scale = round(1 / unit)
    return max(math.ceil(bound * scale - max(1e-4, abs(bound) * scale * 1e-10)) / scale, 0.0)
