"""The bound that any duals prove, from the cheapest q-routes over all arcs.

Share the reduced cost of a route among its customers in proportion to their buckets. A customer's
share is then at least its buckets times the least ratio of reduced cost to buckets among all the
routes through it. Each customer is on one route of a plan or is skipped, so these least shares
and the duals add up to a bound (Christofides, Mingozzi and Toth, 1981). Unlike the usual Lagrangian
bound, it loses little if the duals are poor in only a few places.
"""

import math
from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from ...core.compiled import helper, kernel
from ..model.tolerances import ROUND_OFF, UNDERFLOW
from .relaxation import Buckets, Relaxation
from .smoothed_dual import FLEET_ROWS, Duals, Rows

DEPOT = -1
_A_STEP, _AN_ENTRY, _A_JOIN = 2.2e-9, 6e-9, 3e-8  # work
_STEPS_A_CALL = 30_000_000


class Labels(NamedTuple):
    """The cheapest walks from the depot, by the most load before a customer and then by customer.

    Their costs leave out that customer's dual. The second best has another predecessor.
    """

    best: np.ndarray
    second: np.ndarray
    predecessor: np.ndarray

    @classmethod
    def empty(cls, shape: tuple[int, ...]) -> "Labels":
        best = np.full(shape, math.inf)
        return cls(best, best.copy(), np.full(shape, DEPOT, np.int32))


class Proof(NamedTuple):
    bound: float
    shares: np.ndarray  # The customers' duals plus these leave no route of negative reduced cost.
    # By load and customer: the customer before it, and the reduced cost of the best such route.
    predecessor: np.ndarray
    through: np.ndarray


def prove(
    problem: Relaxation, buckets: Buckets, rows: Rows, duals: Duals
) -> Generator[float, None, Proof]:
    """Yield the work as it is done. The duals of the rows must have the right signs."""
    cuts = FLEET_ROWS + np.flatnonzero(duals.rows[FLEET_ROWS:])
    sets, prices = rows.sets[cuts], duals.rows[cuts]
    # The entries of a set are its visits less the arcs within it, which keeps the costs symmetric.
    prize = duals.customers + prices @ sets
    members = sets.indptr.astype(np.int64), sets.indices.astype(np.int64)
    a_depot_arc = duals.rows[:FLEET_ROWS].sum() / 2
    sides = [(problem.cost, problem.returning)]
    sides += [] if problem.symmetric else [(problem.cost.T, problem.leaving)]
    labels, cost = [], np.empty(problem.cost.shape)
    for arcs, depot_arcs in sides:
        cost[:] = arcs
        _charge_within(*members, prices, cost)
        yield _AN_ENTRY * cost.size + _A_STEP * float(np.square(np.diff(members[0])).sum())
        found = yield from _label(cost, depot_arcs - a_depot_arc, prize, buckets, problem)
        labels.append(found)
    forward, backward = labels[-1], labels[0]
    ratio, through = np.empty(problem.customers), np.full(forward.best.shape, math.inf, np.float32)
    _join(forward, backward, prize, buckets.demand, ratio, through)
    yield _A_JOIN * through.size

    shares = ratio * buckets.demand
    charges = _with_skips(problem, duals.customers + shares)
    terms = np.r_[charges, duals.rows * rows.entries]
    # No sum along a walk has more than `additions` terms, and none of its duals is above `largest`.
    additions = 2 * buckets.capacity + len(prices)
    largest = (np.abs(duals.customers) + np.abs(duals.rows) @ rows.sets).max()
    size = np.abs(terms).sum() + problem.customers * buckets.capacity * largest
    margin = additions * (ROUND_OFF * size + UNDERFLOW * problem.customers)
    bound = math.fsum(terms) - margin if size < math.inf else -math.inf
    return Proof(bound, shares, forward.predecessor, through)


def _with_skips(problem: Relaxation, serving: np.ndarray) -> np.ndarray:
    """Return what each customer pays, when those are skipped for whom that saves the most."""
    skipping, (fewest, most) = problem.skip_cost, problem.skips
    saving = np.full(len(serving), -math.inf)
    np.subtract(serving, skipping, out=saving, where=skipping < math.inf)
    count = min(max(int(np.count_nonzero(saving > 0)), fewest), most)
    skipped = np.argsort(-saving, kind="stable")[:count]
    serving[skipped] = skipping[skipped]
    return serving


def _label(
    cost: np.ndarray, start: np.ndarray, prize: np.ndarray, buckets: Buckets, problem: Relaxation
) -> Generator[float, None, Labels]:
    """`cost` is by head and then tail."""
    shape, size = (buckets.capacity, len(cost)), problem.group_size
    labels = Labels.empty(shape)
    labels.best[0] = start
    nearest = np.minimum.reduceat(cost, np.arange(0, len(cost), size), axis=1)
    leaving = Labels.empty((len(cost),))
    load, cheapest = 1, np.empty(nearest.shape[1])
    while load < buckets.capacity:
        load, steps = _extend(
            labels, load, cost, nearest, size, prize, buckets.demand, leaving, cheapest
        )
        yield _A_STEP * steps
    return labels


@kernel
def _charge_within(
    first: np.ndarray, members: np.ndarray, prices: np.ndarray, cost: np.ndarray
) -> None:
    for cut in range(len(prices)):
        inside = members[first[cut] : first[cut + 1]]
        for one in inside:
            row = cost[one]
            for other in inside:
                row[np.uint64(other)] += prices[cut]


@kernel
def _extend(
    labels: Labels,
    load: int,
    cost: np.ndarray,
    nearest: np.ndarray,
    size: int,
    prize: np.ndarray,
    demand: np.ndarray,
    leaving: Labels,
    cheapest: np.ndarray,
) -> tuple[int, int]:
    """Fill in the labels from this load on, for a while. Return the next load and the steps made.

    A whole group of tails is passed over if its cheapest label and its cheapest arc together are
    no better than the second best. So is a tail whose labels are those of the load before.
    """
    capacity, count, steps = len(labels.best), len(demand), 0
    while load < capacity and steps < _STEPS_A_CALL:
        for group in range(len(cheapest)):
            cheapest[group] = math.inf
        for tail in range(count):
            before, leaving.best[tail] = load - demand[tail], math.inf
            if before == 0 or (before > 0 and _improved(labels, before, tail)):
                leaving.best[tail] = labels.best[before, tail] - prize[tail]
                leaving.second[tail] = labels.second[before, tail] - prize[tail]
                leaving.predecessor[tail] = labels.predecessor[before, tail]
                cheapest[tail // size] = min(cheapest[tail // size], leaving.best[tail])
        for head in range(count):
            if load + demand[head] > capacity:
                continue
            best, second = labels.best[load - 1, head], labels.second[load - 1, head]
            predecessor, arcs, to_group = (
                labels.predecessor[load - 1, head],
                cost[head],
                nearest[head],
            )
            steps += len(cheapest) + 20
            for group in range(len(cheapest)):
                if cheapest[group] + to_group[group] >= second:
                    continue
                steps += size + 20
                for member in range(group * size, min(count, (group + 1) * size)):
                    at = np.uint64(member)
                    value = leaving.best[at] + arcs[at]
                    if value >= second:
                        continue
                    if leaving.predecessor[at] == head:
                        value = leaving.second[at] + arcs[at]
                    if member == predecessor:
                        best = min(best, value)
                    elif value < best:
                        best, second, predecessor = value, best, member
                    elif value < second:
                        second = value
            labels.best[load, head], labels.second[load, head] = best, second
            labels.predecessor[load, head] = predecessor
        load += 1
    return load, steps


@helper
def _improved(labels: Labels, load: int, node: int) -> bool:
    best, second = labels.best, labels.second
    return bool(
        best[load, node] < best[load - 1, node] or second[load, node] < second[load - 1, node]
    )


@kernel
def _join(
    forward: Labels,
    backward: Labels,
    prize: np.ndarray,
    demand: np.ndarray,
    ratio: np.ndarray,
    through: np.ndarray,
) -> None:
    """Find each customer's least ratio of reduced cost to buckets, by Dinkelbach's method."""
    capacity = len(through)
    for node in range(len(demand)):
        room, least, slope = capacity - demand[node], math.inf, 0.0
        while True:
            # These are the two best ways back that fit, when each bucket earns `slope`.
            best, second, lowest = math.inf, math.inf, math.inf
            successor = DEPOT
            best_load, second_load, route_load = 0, 0, 0
            for after in range(room + 1):
                value = backward.best[after, node] - slope * after
                other = backward.predecessor[after, node]
                if value < best:
                    if other != successor:
                        second, second_load = best, best_load
                    best, best_load, successor = value, after, other
                if other == successor:
                    value = backward.second[after, node] - slope * after
                if value < second:
                    second, second_load = value, after
                before = room - after
                there, back, back_load = forward.best[before, node], best, best_load
                if forward.predecessor[before, node] == successor != DEPOT:
                    if forward.second[before, node] + best < there + second:
                        there = forward.second[before, node]
                    else:
                        back, back_load = second, second_load
                if least == math.inf:
                    through[before, node] = there + back - prize[node]
                value = there - slope * before + back
                if value < lowest:
                    lowest, route_load = value, before + back_load
            slope = (lowest + slope * route_load - prize[node]) / (route_load + demand[node])
            if not slope < least:
                break
            least = slope
        ratio[node] = least
