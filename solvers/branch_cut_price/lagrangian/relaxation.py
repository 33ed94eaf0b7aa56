"""A routing problem relaxed to one vehicle type and one load, which is counted in buckets.

Every plan of the problem is a plan of the relaxation, and costs no less in the problem.
"""

import math
from typing import NamedTuple

import numpy as np

from ...analysis.route_model import RouteModel
from ...resources import Arcs
from ..model.routing import binding_loads
from ..model.tolerances import CLEARLY

_SCALES = 48  # This many sizes of a bucket are compared.


class Buckets(NamedTuple):
    """The demands and the capacity as small whole numbers. No demand is zero, so walks end."""

    demand: np.ndarray
    capacity: int

    @property
    def shares(self) -> np.ndarray:
        return self.demand / self.capacity


class Relaxation:
    """Customers are numbered from 0, so that each run of `group_size` of them lies close together.

    The depot is no node: `leaving` and `returning` hold the costs of its arcs.
    """

    def __init__(self, model: RouteModel) -> None:
        self.customers = model.nodes - 1
        self.group_size = max(2, round(math.sqrt(self.customers) / 2))
        leaving, returning = _depot_arcs(model)
        nodes = 1 + _in_groups(_between(model.types[0].cost), leaving, self.group_size)
        self.leaving, self.returning = leaving[nodes - 1], returning[nodes - 1]
        self.trip = np.nan_to_num(self.leaving + self.returning, posinf=0.0)
        self.cost = _customer_arcs(model, nodes)  # by tail and then head
        self.symmetric = np.array_equal(leaving, returning) and np.array_equal(
            self.cost, self.cost.T
        )
        demand, self.capacity = binding_loads(model)[0]
        self.demand = demand[nodes]
        self.skips, self.fleet = model.skips, model.fleet
        self.skip_cost = model.skip_cost[nodes] if self.skips[1] else np.full(len(nodes), math.inf)

    def vehicles_for(self, demand: np.ndarray) -> np.ndarray:
        """Return how many routes must enter sets of these total demands, if none is skipped."""
        return np.maximum(1, np.ceil(demand / self.capacity * (1 - CLEARLY)))

    def valid_buckets(self, most: int) -> Buckets | None:
        """Return the tightest buckets that every route fits, or None if `most` are too few."""
        demand, capacity = self.demand, self.capacity
        step = math.gcd(*map(int, demand)) or 1
        scales = [1 / step, *np.geomspace(1, most, _SCALES) / capacity]
        if not demand.all():  # A small bucket leaves little room for the customers of no demand.
            scales += [multiple / step for multiple in (2, 4, 8)]
        rounded = (np.maximum(1, np.floor(demand * scale + CLEARLY)) for scale in scales)
        choices = [(one, self._fullest_route(one)) for one in rounded]
        fitting = [Buckets(one.astype(np.int64), room) for one, room in choices if room <= most]
        return max(fitting, key=lambda one: one.demand.sum() / one.capacity, default=None)

    def _fullest_route(self, buckets: np.ndarray) -> int:
        """Bound the buckets of a route by a fractional knapsack, and by its number of stops."""
        order = np.argsort(self.demand / buckets, kind="stable")
        loads, filled = self.demand[order].cumsum(), np.r_[0, buckets[order].cumsum()]
        whole = int(np.searchsorted(loads, self.capacity, side="right"))
        fullest = filled[whole]
        if whole < self.customers:
            last = order[whole]
            fullest += buckets[last] * (1 - (loads[whole] - self.capacity) / self.demand[last])
        by_stops = np.sort(buckets)[self.skips[0] + max(0, self.fleet[0] - 1) :].sum()
        return int(max(buckets.max(), min(fullest * (1 + 1e-6), by_stops)))


def coarse_buckets(fine: Buckets, most: int) -> Buckets:
    """Round to the nearest of about `most` buckets. These may cut off routes, so prove nothing."""
    if fine.capacity <= most:
        return fine

    def rounded(scale: float) -> np.ndarray:
        return np.maximum(1, np.rint(fine.demand * scale))

    scales = np.linspace(0.7, 1, _SCALES) * most / fine.capacity
    demand = rounded(min(scales, key=lambda one: np.std(rounded(one) / one - fine.demand)))
    capacity = round(fine.capacity * demand.sum() / fine.demand.sum())
    return Buckets(demand.astype(np.int64), max(capacity, int(demand.max())))


def _between(arcs: Arcs) -> np.ndarray:
    """Return a view of the entries between customers, without the type's rate."""
    return arcs.matrix[arcs.depots :, arcs.depots :]


def _at_rate(entries: np.ndarray, rate: float) -> np.ndarray:
    """A missing road stays missing at a rate of zero."""
    return np.multiply(entries, rate, out=entries.astype(float), where=entries < math.inf)


def _depot_arcs(model: RouteModel) -> np.ndarray:
    """Return the cheapest arcs from a depot and to one. Each bears half of the fixed cost."""
    cheapest = np.full((2, model.nodes - 1), math.inf)
    for cost in (kind.cost for kind in model.types if kind.most):
        ways = [cost.matrix[cost.start, cost.depots :], cost.matrix[cost.depots :, cost.end]]
        np.minimum(cheapest, _at_rate(np.array(ways), cost.rate) + cost.fixed / 2, out=cheapest)
    return cheapest


def _customer_arcs(model: RouteModel, nodes: np.ndarray) -> np.ndarray:
    """Return the arcs at the lowest rate, rounded down, without those that miss a window."""
    rate = min((kind.cost.rate for kind in model.types if kind.most), default=0.0)
    between, columns = _between(model.types[0].cost), nodes - 1
    windows = []
    for clocks in zip(*(kind.resources for kind in model.types), strict=True):
        if (arc := clocks[0].arc) and any(one.earliest.any() for one in clocks):
            ready = np.min([one.earliest + one.node for one in clocks], axis=0)
            due = np.max([one.latest for one in clocks], axis=0)
            windows.append((ready, _between(arc), due[nodes]))
    cost = np.empty((len(nodes), len(nodes)), np.float32)
    for row, node in zip(cost, nodes, strict=True):
        exact = _at_rate(between[node - 1, columns], rate)
        row[:] = exact
        np.nextafter(row, -math.inf, out=row, where=row > exact)
        for ready, uses, due in windows:
            row[ready[node] + uses[node - 1, columns] > due] = math.inf
    np.fill_diagonal(cost, math.inf)
    return cost


def _in_groups(cost: np.ndarray, remoteness: np.ndarray, size: int) -> np.ndarray:
    """Order the customers in groups: the remotest that is left, with those nearest to it."""
    left, groups = np.argsort(-remoteness, kind="stable"), []
    while len(left):
        nearest = np.r_[0, 1 + np.argsort(cost[left[0], left[1:]], kind="stable")[: size - 1]]
        groups.append(left[nearest])
        left = np.delete(left, nearest)
    return np.concatenate(groups)
