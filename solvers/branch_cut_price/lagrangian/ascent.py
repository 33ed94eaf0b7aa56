"""The rounds that raise the Lagrangian bound, each at a lower temperature than the last.

A round maximises the smoothed dual, proves a bound from its duals, and then renews the sparse
graph and the cuts. Only `exact_bound.py` and `relaxation.py` bear on the bound's validity.
"""

import math
from collections.abc import Iterator
from functools import cache

import numpy as np
from scipy.sparse import csr_array, vstack

from ...analysis.route_model import RouteModel
from ...problems import RoutingProblem
from .exact_bound import DEPOT, Proof, prove
from .quasi_newton import maximise
from .relaxation import Buckets, Relaxation, coarse_buckets
from .separation import violated_sets
from .smoothed_dual import FLEET_ROWS, Duals, Flows, Rows, SmoothedDual
from .walk_sums import SparseGraph

_MOST_BUCKETS, _MOST_LABELS = 2500, 5_000_000
_MOST_STATES = 40_000_000  # pairs of an arc and a load, of 8 bytes each
_FIRST_BUCKETS, _FINER = 40, 1.1  # in the smoothed dual, and their growth in a round
_FIRST_NEIGHBOURS, _KEPT_NEIGHBOURS = 8, 3
_NEW_ARCS = 3  # for each customer in a round
_UNUSED = 1e-3  # An edge with less flow leaves the graph.
_HOTTEST, _COLDEST, _COOLING = 0.35, 0.01, 0.78  # in short arcs
_EVALUATIONS, _MORE_EVALUATIONS = 30, 3
_BALANCED = 0.01  # A round ends early once no row is violated by more.
_STALL_ROUNDS, _STALL = 4, 6e-4  # The ascent ends when so many rounds gain less than this share.
_MOST_ROUNDS = 60
_AN_ENTRY, _A_STATE = 2e-8, 4e-8  # work


class Ascent:
    def __init__(self, model: RouteModel, rounds: int = _MOST_ROUNDS) -> None:
        self.bound = 0.0  # valid at every moment
        self.by_round: list[float] = []
        self._model, self._most_rounds = model, rounds

    def steps(self) -> Iterator[float]:
        """Raise `bound` until it stalls. Yield the work of each step, so as to allow a pause."""
        if self._model.nodes < 3 or not 0 < self._model.fleet[1] >= self._model.fleet[0]:
            return
        problem = Relaxation(self._model)
        yield _AN_ENTRY * problem.cost.size
        buckets = problem.valid_buckets(min(_MOST_BUCKETS, _MOST_LABELS // problem.customers))
        if buckets is not None:
            yield from self._rounds(problem, buckets)

    def _rounds(self, problem: Relaxation, buckets: Buckets) -> Iterator[float]:
        nearest = _nearest(problem)
        graph, short_arc = _to_nearest(nearest), _short_arc(problem, nearest)
        rows, duals = _fleet_rows(problem), _first_duals(problem)
        yield _AN_ENTRY * problem.cost.size
        random, bounds = np.random.default_rng(0), self.by_round
        for number in range(self._most_rounds):
            temperature = short_arc * max(_HOTTEST * _COOLING**number, _COLDEST)
            most = min(_FIRST_BUCKETS * _FINER**number, _MOST_STATES / (len(graph.tail) + 1))
            coarse = coarse_buckets(buckets, int(most))
            # The room that rounding takes is refunded. Its price would distort the duals.
            refund = (coarse.shares - buckets.shares) * (problem.trip - duals.rows @ rows.sets)
            dual = SmoothedDual(problem, graph, coarse, rows, temperature, refund)
            evaluations = _EVALUATIONS + _MORE_EVALUATIONS * number
            point, flows = yield from maximise(dual, dual.point(duals), evaluations, _BALANCED)
            duals = dual.duals(point)
            del dual
            proof = yield from prove(problem, buckets, rows, duals)
            self.bound = max(self.bound, proof.bound)
            bounds.append(self.bound)
            yield 0.0
            if number >= 2 * _STALL_ROUNDS and bounds[-1 - _STALL_ROUNDS] >= self.bound * (
                1 - _STALL
            ):
                return
            if not problem.skips[1]:
                sets, work = violated_sets(problem, graph, flows, random)
                rows, duals = _with_cuts(problem, rows, duals, sets)
                yield work
            graph = _renewed(graph, flows, nearest, proof, temperature)
            yield _A_STATE * proof.through.size


@cache
def warm_up_ascent() -> None:
    """One round on a tiny problem calls every kernel."""
    sample = RoutingProblem(1 - np.eye(4), np.array([0, 1, 1, 1]), capacity=2)
    for _ in Ascent(RouteModel(sample), rounds=1).steps():
        pass


def _nearest(problem: Relaxation) -> np.ndarray:
    """Return the cheapest successors of each customer, in order."""
    count = min(_FIRST_NEIGHBOURS, problem.customers - 1)
    nearest = np.empty((problem.customers, count), np.int64)
    for found, costs in zip(nearest, problem.cost, strict=True):
        some = np.argpartition(costs, count - 1)[:count]
        found[:] = some[np.argsort(costs[some], kind="stable")]
    return nearest


def _to_nearest(nearest: np.ndarray) -> SparseGraph:
    count = len(nearest)
    return SparseGraph.of(np.arange(count).repeat(nearest.shape[1]), nearest.ravel(), count)


def _short_arc(problem: Relaxation, nearest: np.ndarray) -> float:
    """Return the typical cost of an arc to a near neighbour, which is the unit of temperature."""
    near = np.take_along_axis(problem.cost, nearest, axis=1).astype(float)
    for costs in (near[:, :_KEPT_NEIGHBOURS], near, problem.leaving + problem.returning):
        if (finite := costs[costs < math.inf]).any():
            return max(float(finite.mean()), 1e-30)
    return 1.0


def _fleet_rows(problem: Relaxation) -> Rows:
    served = np.sort(problem.demand)[: problem.customers - problem.skips[1]]
    fewest = max(problem.fleet[0], problem.vehicles_for(served.sum()) if len(served) else 0)
    everyone = csr_array(np.ones((FLEET_ROWS, problem.customers)))
    return Rows(everyone, np.array([fewest, problem.fleet[1]], float))


def _first_duals(problem: Relaxation) -> Duals:
    """A customer pays for its share of a round trip, but no more than its skip would cost."""
    serving = problem.trip * (problem.demand / problem.capacity)
    savings = np.sort(serving - problem.skip_cost)[::-1]
    a_skip = savings[problem.skips[0] - 1] if problem.skips[0] else 0.0
    a_skip = a_skip if math.isfinite(a_skip) else 0.0
    return Duals(np.minimum(serving, problem.skip_cost + a_skip), np.zeros(FLEET_ROWS), -a_skip)


def _with_cuts(
    problem: Relaxation, rows: Rows, duals: Duals, sets: csr_array
) -> tuple[Rows, Duals]:
    """Add the cuts on these sets, and drop those that have no price."""
    kept = np.r_[:FLEET_ROWS, FLEET_ROWS + np.flatnonzero(duals.rows[FLEET_ROWS:])]
    needs = problem.vehicles_for(sets @ problem.demand)
    rows = Rows(vstack([rows.sets[kept], sets], "csr"), np.r_[rows.entries[kept], needs])
    return rows, duals._replace(rows=np.r_[duals.rows[kept], np.zeros(len(needs))])


def _renewed(
    graph: SparseGraph, flows: Flows, nearest: np.ndarray, proof: Proof, temperature: float
) -> SparseGraph:
    """Keep the edges that are short or carry flow, and add those of the cheapest routes."""
    count = len(nearest)
    used = flows.arcs + flows.arcs[graph.reverse] > _UNUSED
    short = _to_nearest(nearest[:, :_KEPT_NEIGHBOURS])
    tails = np.r_[graph.tail[used], short.tail].astype(np.int64)
    heads = np.r_[graph.head[used], short.head].astype(np.int64)

    cheap = proof.through < np.maximum(proof.through.min(axis=0), 0) + 2 * temperature
    loads, ends = np.nonzero(cheap & (proof.predecessor != DEPOT))
    order = np.argsort(proof.through[loads, ends], kind="stable")
    arcs = (ends * count + proof.predecessor[loads, ends])[order]
    arcs, rank = np.unique(arcs[~np.isin(arcs, heads * count + tails)], return_index=True)
    new_heads, new_tails = np.divmod(arcs[np.lexsort((rank, arcs // count))], count)
    best = np.arange(len(arcs)) - np.searchsorted(new_heads, new_heads) < _NEW_ARCS
    return SparseGraph.of(np.r_[tails, new_tails[best]], np.r_[heads, new_heads[best]], count)
