"""What a plan must pay for each customer. These bounds need no LP: they are all that a very large
problem gets, a start for a large one, and a first guess at the duals."""

import math

import numpy as np

from ...analysis.route_model import RouteModel
from ...resources import Load
from .routing import least_amounts
from .tolerances import SAFELY


def entering(costs: np.ndarray) -> np.ndarray:
    """The cheapest arc into each customer."""
    return np.array([np.delete(costs[:, head], head).min() for head in range(1, len(costs))])


def _charges(model: RouteModel) -> tuple[np.ndarray, np.ndarray]:
    """A served customer is entered by some arc. And a route costs at least its customers' round
    trips, weighted by their shares of the vehicle."""
    entries, trips, zeros = [], [], np.zeros(model.nodes)
    for kind in model.types:
        entries.append(entering(cost := kind.cost.dense()))
        loads = [one for one in kind.resources if isinstance(one, Load) and one.capacity]
        share = max([zeros, *(one.demand / one.capacity for one in loads)], key=np.sum)
        trip = least_amounts(cost, zeros) + least_amounts(cost.T, zeros)
        trips.append(np.multiply(trip, share, out=zeros.copy(), where=share > 0)[1:])
    return np.min(entries, axis=0), np.min(trips, axis=0)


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
