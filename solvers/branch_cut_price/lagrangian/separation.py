"""Greedy separation of rounded capacity cuts on a sparse graph, for problems without skips."""

import math

import numpy as np
from scipy.sparse import csr_array

from ...core.compiled import kernel
from .relaxation import Relaxation
from .smoothed_dual import Flows
from .walk_sums import SparseGraph

_SOME = 0.01  # Growth follows no edge with less flow.
_VIOLATION = 0.02
_ROUTES = 2.5  # Most sets grow until they hold the customers of this many routes.
_LARGE_EVERY, _LARGEST = 25, 600  # From one seed in so many, a set grows to this size.
_AT_A_CUSTOMER = 2  # Most customers of a new set are in fewer of the round's sets of its size.
_A_STEP = 2e-9  # work


def violated_sets(
    problem: Relaxation, graph: SparseGraph, flows: Flows, random: np.random.Generator
) -> tuple[csr_array, float]:
    """Return sets of customers that too few arcs enter, one in each row, and the work."""
    count = problem.customers
    both_ways = flows.arcs + flows.arcs[graph.reverse]
    entering = np.bincount(graph.head, flows.arcs, count) + flows.starts
    small = int(min(_ROUTES * count / max(flows.starts.sum(), 1) + 2, count, _LARGEST))
    member, steps = np.empty(count, np.int64), 0
    scratch = np.zeros(count), np.empty(count, np.int64), np.zeros(count, np.int8)
    found = []
    for place, seed in enumerate(random.permutation(count)):
        violation = np.full(small if place % _LARGE_EVERY else min(count, _LARGEST), -math.inf)
        shares = problem.demand, float(problem.capacity)
        steps += _grow(graph, both_ways, entering, *shares, seed, member, violation, *scratch)
        low = 0
        while low < len(violation):  # Take the best set in each range of sizes.
            size = low + int(violation[low : 4 * low + 8].argmax()) + 1
            if violation[size - 1] > _VIOLATION:
                found.append((violation[size - 1] / size**0.25, low, member[:size].copy()))
            low = 4 * low + 8
        steps += 8000
    sets: list[np.ndarray] = []
    used: dict[int, np.ndarray] = {}
    seen = set()
    for _, sizes, customers in sorted(found, key=lambda one: -one[0]):
        uses = used.setdefault(sizes, np.zeros(count))
        customers.sort()
        if uses[customers].mean() < _AT_A_CUSTOMER / 2 and customers.tobytes() not in seen:
            uses[customers] += 1
            seen.add(customers.tobytes())
            sets.append(customers)
    first, members = np.cumsum([0, *map(len, sets)]), np.concatenate([member[:0], *sets])
    matrix = csr_array((np.ones(len(members)), members, first), (len(sets), count))
    return matrix, _A_STEP * (steps + 5000 * len(found))


@kernel
def _grow(
    graph: SparseGraph,
    both_ways: np.ndarray,
    entering: np.ndarray,
    demand: np.ndarray,
    capacity: float,
    seed: int,
    member: np.ndarray,
    violation: np.ndarray,
    joining: np.ndarray,
    frontier: np.ndarray,
    state: np.ndarray,
) -> int:
    """Keep adding the customer with the most flow to and from the set. Return the steps made.

    `member` gets the customers in order, and `violation` that of each size. `state` is 1 on the
    frontier and 2 in the set. It and `joining` are zero before and after.
    """
    frontier[0], waiting, size, steps = seed, 1, 0, 0
    entries, load, visits = 0.0, 0.0, 1e-9
    while waiting and size < len(violation):
        best = 0
        for place in range(waiting):
            if joining[frontier[place]] > joining[frontier[best]]:
                best = place
        node, waiting, steps = frontier[best], waiting - 1, steps + waiting + 30
        frontier[best], state[node], member[size] = frontier[waiting], 2, node
        entries, load = entries + entering[node] - joining[node], load + demand[node]
        visits, size = visits + entering[node], size + 1
        # The flow is scaled to one visit for each customer, which the duals may not yet give.
        violation[size - 1] = max(1, math.ceil(load / capacity)) - entries * size / visits
        for arc in range(graph.first[node], graph.first[node + 1]):
            other = graph.tail[arc]
            joining[other] += both_ways[arc]
            if state[other] == 0 and joining[other] > _SOME:
                state[other], frontier[waiting], waiting = 1, other, waiting + 1
    for node in member[:size]:
        state[node] = 0
    for node in frontier[:waiting]:
        state[node] = 0
    for node in member[:size]:
        for arc in range(graph.first[node], graph.first[node + 1]):
            joining[graph.tail[arc]] = 0.0
    return steps
