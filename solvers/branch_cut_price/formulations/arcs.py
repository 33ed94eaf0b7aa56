"""The arc formulation of a graph, whose small blocks are finished by a lexi-search over paths."""

import math
from itertools import groupby

import numpy as np

from ..cuts.capacity import CapacityCuts, capacity_cut
from ..lexi_search.limits import Letters, Sets, limits_of
from ..lexi_search.over_arcs import search_paths
from ..model.context import Context
from ..model.effort import Activity
from ..model.graph import Graph
from ..model.specs import Kind, Spec
from ..model.tolerances import CLEARLY
from .base import Gap
from .variables import VariableFormulation

_MOST_NODES = 150  # A lexi-search over the arcs of more nodes than this does not end.
_CALL, _A_CELL, _A_TRY = 2e-4, 4e-8, 1.2e-8  # work; a try's is for each node and row


class ArcFormulation(VariableFormulation):
    def __init__(self, graph: Graph, context: Context, allowed: np.ndarray) -> None:
        super().__init__(graph, context, allowed)
        self.graph = graph

    def lexi_search(self, gap: Gap) -> bool:
        context, tuning, n = self.context, self.context.tuning, self.graph.nodes
        if n > _MOST_NODES or not tuning.path_tries:
            return False
        if (limits := limits_of(self.graph)) is None or not context.experience.paths.covers(
            gap.width
        ):
            return False
        most = tuning.path_tries * (tuning.timed_path_tries if limits.time_limit < math.inf else 1)
        (letters, base), sets, path = self._letters(gap), self._sets(gap), np.zeros(2 * n, np.int64)
        costs = np.array([base, gap.cutoff, context.best.resolution(gap.bound) / 2])
        complete, tried = search_paths(
            limits, letters, sets, costs, most, path, context.effort.news
        )
        work = _CALL + _A_CELL * n * n + _A_TRY * tried * (n + len(sets.need) / 4)
        context.effort.spend(Activity.LEXI_SEARCH, work)
        context.counts["words"] += tried
        context.counts["paths spelled" if complete else "paths ran out"] += 1
        context.experience.paths.record(gap.width, complete)
        if routes := [(0, tuple(stops)) for away, stops in groupby(path.tolist(), bool) if away]:
            context.best.offer(plan := self.graph.plan_from(routes))
            return complete and plan is not None
        return complete

    def _letters(self, gap: Gap) -> tuple[Letters, float]:
        n, base = self.graph.nodes, gap.prices.constant
        reduced = np.where(self.allowed, gap.prices.variable, math.inf).reshape(n, n)
        for spec in gap.specs:
            # An edge that every plan of the block holds can be priced so that no path omits it.
            if spec[:3] == (Kind.AT_LEAST, 1, Kind.EDGE) and spec[3]:
                reduced[spec[3:], spec[:2:-1]] -= 2 * gap.width
                base += 2 * gap.width
        arcs = reduced.copy()
        np.fill_diagonal(arcs, math.inf)
        both = np.array([arcs, arcs.T])
        ends = np.argsort(both, axis=2, kind="stable")
        ends[np.arange(n) >= (both < math.inf).sum(axis=2)[:, :, None]] = -1
        return Letters(reduced, *ends), base - (4 * n + len(gap.specs)) * math.ulp(base)

    def _sets(self, gap: Gap) -> Sets:
        priced = zip(gap.specs, gap.prices.duals.tolist(), strict=True)
        rows = [(spec, dual) for spec, dual in priced if _on_a_set(spec, dual)]
        member, weight = np.zeros((2, self.graph.nodes, len(rows)))
        need, most, price = np.zeros(len(rows)), np.full(len(rows), math.inf), np.zeros(len(rows))
        for row, (spec, dual) in enumerate(rows):
            if spec[0] in CapacityCuts.kinds:
                customers, counted, weights, need[row] = capacity_cut(self.graph, spec)
                weight[counted, row] = weights
            else:
                customers, need[row] = np.array(spec[3:]), spec[1]
                most[row] = spec[1] + CLEARLY if spec[0] == Kind.AT_MOST else math.inf
            member[customers, row], price[row] = 1, max(dual, 0)
        return Sets(member, weight if self.graph.skips[1] else member, need, most, price)


def _on_a_set(spec: Spec, dual: float) -> bool:
    if spec[0] in CapacityCuts.kinds:
        return dual > 0
    return spec[0] in (Kind.AT_MOST, Kind.AT_LEAST) and spec[2] == Kind.ENTRIES
