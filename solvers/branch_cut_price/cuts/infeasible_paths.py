"""Infeasible-path cuts, on paths that exceed a resource however quickly they are reached and left.

No route of that vehicle type holds all the arcs of such a path. In a directed graph the path's
forward shortcuts count too, since only the path itself has so many of those arcs: that is the
tournament form. A spec is INFEASIBLE_PATH, the type and the nodes.
"""

from itertools import pairwise

import numpy as np

from ...resources import PeakLoad
from ..model.base import CutFamily, Point
from ..model.routing import Reach, RoutingGraph
from ..model.rows import Row, total
from ..model.specs import Kind, Spec
from ..model.tolerances import CLEARLY, WHOLE

_A_ROUTE = 2  # the most cuts for each route and resource


class InfeasiblePathCuts(CutFamily):
    kinds = (Kind.INFEASIBLE_PATH,)

    def __init__(self, graph: RoutingGraph) -> None:
        self._graph = graph

    def row(self, spec: Spec) -> Row:
        graph, variable, path = self._graph, self._graph.variable[spec[1]], spec[2:]
        if graph.symmetric:
            variables = graph.alike(np.array([variable[arc] for arc in pairwise(path)]))
        else:
            variables = np.concatenate(
                [variable[tail, path[at:]] for at, tail in enumerate(path[:-1], 1)]
            )
        return total(variables).between(upper=len(path) - 2)

    def violated(self, point: Point) -> list[Spec]:
        if np.abs(point.flow - np.rint(point.flow)).max() > WHOLE:
            return []
        cuts: list[Spec] = []
        for kind, stops in self._graph.routes(point.flow):
            found = [_infeasible_paths(reach, stops) for reach in self._graph.reaches[kind]]
            peaks = self._graph.route_model.types[kind].peaks
            found += [_overloaded_paths(peak, stops) for peak in peaks if not peak.allows(stops)]
            cuts += [(Kind.INFEASIBLE_PATH, kind, *p) for paths in found for p in paths[:_A_ROUTE]]
        return cuts


def _overloaded_paths(peak: PeakLoad, stops: tuple[int, ...]) -> list[tuple[int, ...]]:
    """Further stops never lower a peak, so a path that is overloaded by itself is in no route."""
    for size in range(2, len(stops) + 1):
        paths = (stops[first : first + size] for first in range(len(stops) - size + 1))
        if found := [path for path in paths if not peak.allows(path)]:
            return found
    return []


def _infeasible_paths(reach: Reach, stops: tuple[int, ...]) -> list[tuple[int, ...]]:
    """Return the shortest infeasible path from each stop, the shortest of those first."""
    paths = []
    for first, start in enumerate(stops):
        amount = reach.soonest[start]
        for last, (tail, head) in enumerate(pairwise(stops[first:]), first + 1):
            amount = max(amount + reach.uses[tail, head], reach.soonest[head])
            if amount * (1 - CLEARLY) > reach.deadline[head]:
                paths.append(stops[first : last + 1])
                break
    return sorted(paths, key=len)
