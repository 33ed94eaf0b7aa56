"""Rounded capacity and connectivity cuts:  entries(S) + Σ weight × skip ≥ need.

A spec is CAPACITY, the size of the set S, its customers, and those whose skips are counted. That
is a cut on the tightest load. For another load it begins with OTHER_CAPACITY and the load's index.

- With one customer counted, the need is 1, because a served customer is reached from the depot.
- With several, the cut is the mixed-integer rounding of  capacity × entries ≥ Σ demand × (1 − skip)
  over them. The usual capacity cut is wrong once customers can be skipped.
- With none, the need is that of the set after every skip is spent on its heaviest customers. On a
  pickup tour demands are signed, and each visit moves at most the capacity in or out.

The capacity is that of the largest vehicle.
"""

import math
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np

from ...core.compiled import kernel
from ..model.base import CutFamily, Point
from ..model.context import Context
from ..model.effort import Activity
from ..model.graph import Graph
from ..model.rows import Expression, Row, added
from ..model.specs import Kind, Spec
from .greedy_sets import ANY_ONE, SURE, VIOLATION, grow_sets
from .set_pool import TIGHT, SetPool
from .support import SOME, Support, shrunk, support_of
from .tabu_sets import search_around

_ONE, _NO_WEIGHTS = np.ones(1), np.ones(0)
_LEAST_WEIGHT = 1e-6  # of a skip; a larger weight only weakens the cut
_SIZE_PENALTY = 0.3  # a set ranks lower by this times its share of the nodes, for its dense row
_DISTINCT = 0.2  # two sets of a round differ in at least this share of their customers
_ENOUGH, _WEAK = 10, 0.1  # there is no further search once so many sets are violated by so much
_STARTS = 60  # the tabu search starts from this many tight sets, and from each single group
_MOST_TERMS = 2_000_000  # in one round of cuts
_A_ROUND, _NODES_A_CUT = 6, 3  # a round has this many cuts, and one more for so many nodes


class CapacityCut(NamedTuple):
    customers: np.ndarray
    counted: np.ndarray
    weights: np.ndarray
    need: int


def capacity_cut(graph: Graph, spec: Spec) -> CapacityCut:
    load, size, *listed = spec[1:] if spec[0] == Kind.OTHER_CAPACITY else (0, *spec[1:])
    demand, capacity = graph.every_load[load]
    customers, counted = np.array(listed[:size], np.int32), np.array(listed[size:], np.int32)
    if len(counted) == 1:
        return CapacityCut(customers, counted, _ONE, 1)
    if not len(counted):
        sure, demands = max(size - graph.skips[1], 0), demand.take(customers).tolist()
        need, _ = _vehicles(demands if sure == size else sorted(demands)[:sure], capacity)
        return CapacityCut(customers, counted, _NO_WEIGHTS, max(need, sure > 0))
    need, rest = _vehicles(demand[counted].tolist(), capacity)
    weights = np.maximum(np.minimum(demand[counted], rest) / rest, _LEAST_WEIGHT)
    return CapacityCut(customers, counted, weights, need)


def _prefix(load: int) -> Spec:
    """Return how the spec of a cut on this load begins."""
    return (Kind.OTHER_CAPACITY, load) if load else (Kind.CAPACITY,)


def _vehicles(demands: list[float], capacity: float) -> tuple[int, float]:
    """Return the vehicles that these demands need, and the last one's load if the rest are full."""
    if capacity == math.inf:
        return 0, 1.0
    load, room = abs(math.fsum(demands)), capacity
    if load >= 2**52:  # the sum or the quotient may have been rounded
        load, room = abs(sum(map(Fraction, demands))), Fraction(capacity)  # type: ignore[assignment]
    need = math.ceil(load / room)
    return need, float(load - (need - 1) * room)


class CapacityCuts(CutFamily):
    kinds = (Kind.CAPACITY, Kind.OTHER_CAPACITY)

    def __init__(self, graph: Graph, context: Context) -> None:
        self._graph, self._effort = graph, context.effort
        self.pools = [SetPool(*load, self._effort) for load in graph.every_load]
        self._random = np.random.default_rng(0)

    def row(self, spec: Spec) -> Row:
        customers, counted, weights, need = capacity_cut(self._graph, spec)
        entries = self._graph.entries(customers)
        if len(counted):
            entries = added(entries, Expression(self._graph.skip_variables[counted - 1], weights))
        return entries.between(lower=need)

    def violated(self, point: Point) -> list[Spec]:
        flow, loads = self._graph.of_any_type(point.flow), range(len(self.pools))
        support, skips = support_of(flow), self._graph.skips[1]
        cuts = [cut for load in loads if skips for cut in self._on_everyone(flow, load)]
        separate = partial(self._with_skips, flow.diagonal().copy()) if skips else self._from_pool
        for thorough in (False, True):
            if found := [cut for load in loads for cut in separate(support, load, thorough)]:
                break
        return cuts + found

    def _from_pool(self, support: Support, load: int, thorough: bool) -> list[Spec]:
        """Take the pool's best cuts. If it has too few, search greedily and then by tabu search."""
        pool = self.pools[load]
        graph, slack = shrunk(support, pool.demand, pool.demand.min() >= 0), pool.slacks(support)
        if np.count_nonzero(slack < -_WEAK) < _ENOUGH:
            found, work = grow_sets(graph, 0 * graph.demand, pool.capacity, 0, thorough)
            self._effort.spend(Activity.CUTS, work)
            pool.add(found.member, graph.group)
            slack = pool.slacks(support)
        if np.count_nonzero(slack < -_WEAK) < _ENOUGH:
            tight = self._random.permutation((slack < TIGHT).nonzero()[0])[:_STARTS]
            seed = int(self._random.integers(1 << 30))
            reached, work = search_around(graph, pool.capacity, pool.members(tight), TIGHT, seed)
            self._effort.spend(Activity.CUTS, work)
            pool.add(reached, graph.group)
            slack = pool.slacks(support)
        slots = (slack < -VIOLATION).nonzero()[0]
        member, prefix = pool.members(slots), _prefix(load)
        chosen = self._best(member, -slack[slots].astype(float))
        sets = (member[at].nonzero()[0].tolist() for at in chosen)
        return [(*prefix, len(customers), *customers) for customers in sets]

    def _with_skips(
        self, skipped: np.ndarray, support: Support, load: int, thorough: bool
    ) -> list[Spec]:
        demand, capacity = self._graph.every_load[load]
        graph = shrunk(support, demand, merging=False)
        found, work = grow_sets(graph, skipped, capacity, self._graph.skips[1], thorough)
        self._effort.spend(Activity.CUTS, work)
        cuts: list[Spec] = []
        for at in self._best(found.member, found.violation):
            member, witness = found.member[at], found.witness[at]
            customers = (member | (skipped > 1 - SOME) if witness == SURE else member).nonzero()[0]
            counted = customers[skipped[customers] <= witness].tolist()
            if witness == ANY_ONE:
                counted = [int(customers[skipped[customers].argmin()])]
            prefix = _prefix(0 if len(counted) == 1 else load)  # that form needs no load
            cuts.append((*prefix, len(customers), *customers.tolist(), *counted))
        return cuts

    def _best(self, member: np.ndarray, violation: np.ndarray) -> list[int]:
        """Choose the sets of one round."""
        n = self._graph.nodes
        chosen = np.empty(_A_ROUND + n // _NODES_A_CUT, np.int64)
        room = _MOST_TERMS // self._graph.types
        count = _choose(member, violation, np.empty(len(member), np.int64), room, chosen)
        return list(chosen[:count].tolist())

    def _on_everyone(self, flow: np.ndarray, load: int) -> list[Spec]:
        """Try the set of all customers. Separation follows the flow, so it misses that set."""
        graph = self._graph
        everyone: Spec = (*_prefix(load), graph.nodes - 1, *range(1, graph.nodes))
        routes = (flow[0].sum() + flow[:, 0].sum()) / 2
        return [everyone] if routes < capacity_cut(graph, everyone).need - VIOLATION else []


@kernel
def _choose(
    member: np.ndarray,
    score: np.ndarray,
    size: np.ndarray,
    room: int,
    chosen: np.ndarray,
) -> int:
    """Prefer violated cuts with sparse rows, and pass over a set that resembles a chosen one.

    `score` is the violation at first, and `room` the most terms. Return the number of sets.
    """
    n, count = member.shape[1], 0
    for one in range(len(member)):
        inside = 0
        for node in range(n):
            inside += member[one, node]
        size[one] = min(inside, n - inside)
        score[one] -= _SIZE_PENALTY * size[one] / n
    while count < len(chosen) and room > 0:
        best, most = -1, -math.inf
        for one in range(len(member)):
            if score[one] > most:
                best, most = one, score[one]
        if best < 0:
            break
        score[best], fresh = -math.inf, True
        for other in chosen[:count]:
            differing = 0
            for node in range(n):
                differing += member[best, node] != member[other, node]
            fresh &= differing >= _DISTINCT * size[best]
        chosen[count], count, room = best, count + fresh, room - fresh * size[best] ** 2
    return count
