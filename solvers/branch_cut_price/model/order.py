"""One order on paths that all blocks share, so that of two alike only the first need be kept.

Two paths through the same customers to the same last one are ordered by cost, then by an
arbitrary weight. If the first also uses no more of any resource, it can replace the second in any
plan. That may move the plan to another block, but as every block uses the same order, the optimal
plan that comes first in it is replaced nowhere.

A resumed proof needs the order that it began with, so this is part of the checkpoint format.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.exactness import TOLERANCE, cost_unit

_MIX = np.uint64(0x9E3779B97F4A7C15)
_BITS = 61  # that the sum over a plan may take


class Order(NamedTuple):
    """Whole numbers for each arc, by tail and then head, so that sums are exact."""

    cost: np.ndarray
    weight: np.ndarray
    sound: bool  # false if rounding is coarse enough to matter: then no path replaces another


def order_of(cost: np.ndarray, symmetric: bool, least: float) -> Order:
    """`least` is a lower bound on the cost of any plan."""
    n, unit = len(cost), cost_unit(cost)
    if unit:
        cost = np.rint(cost / unit)
    scale = 2.0 ** (_BITS - math.frexp(float(cost.max()) * 2 * n + 1e-200)[1])
    sound = bool(scale >= 1 if unit else n / scale < TOLERANCE / 100 * least)
    weight = np.arange(1, n * n + 1, dtype=np.uint64).reshape(n, n)
    for _ in range(3):
        weight = (weight ^ weight >> np.uint64(29)) * _MIX
    weight = (weight >> np.uint64(16)).astype(np.int64)
    weight = weight + weight.T if symmetric else weight
    return Order(np.rint(cost * scale).astype(np.int64), weight, sound)
