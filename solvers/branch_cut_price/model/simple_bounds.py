"""Bounds that need no LP, from what a plan must pay for each customer.

They are all that a very large problem gets. They also give a first guess at the duals.
"""

import math
from typing import Any

import numpy as np

from ...analysis.route_model import RouteModel
from ...resources import Load
from .routing import least_amounts
from .tolerances import SAFELY


def entering(costs: np.ndarray) -> np.ndarray:
    """The cheapest arc into each customer."""
    return costs.min(axis=0, where=~np.eye(len(costs), dtype=np.bool_), initial=math.inf)[1:]


def _charges(model: RouteModel) -> tuple[np.ndarray, np.ndarray]:
    """Two charges for serving each customer, each of which sums to a bound.

    A served customer is entered by some arc. And a route costs at least the round trips to its
    customers, weighted by their shares of the vehicle.
    """
    entries, trips, zeros = [], [], np.zeros(model.nodes)
    by_graph: dict[tuple[Any, ...], tuple[np.ndarray, np.ndarray]] = {}
    for kind in model.types:
        cost = kind.cost
        unpriced = cost._replace(rate=1.0, fixed=0.0)
        if (key := unpriced[1:]) not in by_graph:
            plain = unpriced.dense()
            there, back = least_amounts(plain, zeros), least_amounts(plain.T.copy(), zeros)
            by_graph[key] = entering(plain), there + back
        entry, trip = (_times(one, cost.rate) for one in by_graph[key])
        loads = [one for one in kind.resources if isinstance(one, Load) and one.capacity]
        share = max([zeros, *(one.demand / one.capacity for one in loads)], key=np.sum)
        entries.append(entry)
        trips.append(_times(trip + cost.fixed, share)[1:])
    return np.min(entries, axis=0), np.min(trips, axis=0)


def _times(costs: np.ndarray, factors: np.ndarray | float) -> np.ndarray:
    """The products, where zero times an infinite cost counts as zero."""
    return np.where(np.greater(factors, 0), costs, 0.0) * factors


def routing_bound(model: RouteModel) -> float:
    return max(_with_skips(model, charges) for charges in _charges(model))


def _with_skips(model: RouteModel, serving: np.ndarray) -> float:
    """The least total, if each customer is charged this or else the cost of its skip."""
    skipping = np.minimum(serving, model.skip_cost[1:])
    saving = np.subtract(serving, skipping, out=np.zeros(len(serving)), where=skipping < serving)
    skipped = np.argsort(-saving, kind="stable")[: model.skips[1]]
    serving[skipped] = skipping[skipped]
    return math.fsum(serving) * SAFELY


def likely_duals(model: RouteModel) -> np.ndarray:
    """By the number of a base row: the fleet, each customer, and the count of skips.

    A customer pays about both charges, but no more than its skip would cost.
    """
    serving = np.nan_to_num(np.add(*_charges(model)), posinf=0.0)
    savings = np.sort(serving - model.skip_cost[1:])[::-1]
    a_skip = savings[model.skips[0] - 1] if model.skips[0] else 0.0
    a_skip = a_skip if math.isfinite(a_skip) else 0.0
    return np.array([0.0, *np.minimum(serving, model.skip_cost[1:] + a_skip), -a_skip])
