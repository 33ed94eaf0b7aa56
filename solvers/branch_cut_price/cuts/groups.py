"""Capacity cuts on sets of whole groups (Bektaş, Erdoğan and Røpke).

Contract each group to one customer with its least demand, and the other customers that may be
skipped into the depot. A plan then visits each remaining customer exactly once, so every capacity
cut of the contracted graph holds. A spec is GROUP_CAPACITY, and then the spec of such a cut.
"""

import numpy as np

from ...analysis.route_model import Route
from ...problems import Plan
from ..model.base import CutFamily, Point
from ..model.context import Context
from ..model.graph import Demands, Graph, first_of_groups
from ..model.rows import Row
from ..model.specs import Kind, Spec
from .capacity import CapacityCuts, capacity_cut


class _Contracted(Graph):
    """Only separation reads this graph, so it has no costs and no plans."""

    def __init__(self, graph: Graph) -> None:
        first = first_of_groups(graph.nodes, graph.groups)
        optional = graph.usable[graph.variable[0].diagonal()]
        first[optional & (np.bincount(first)[first] == 1)] = 0
        self.node = np.unique(first, return_inverse=True)[1]  # of each node of `graph`
        size, loads = int(self.node.max()) + 1, []
        for demand, capacity in graph.every_load:
            np.minimum.at(least := np.full(size, np.inf), self.node, demand)
            loads.append((least, capacity))
        needs = Demands(*loads[0], (0, 0), graph.fleet, [graph.fleet[1]], loads[1:])
        arcs = ~np.eye(size, dtype=np.bool_)[None]
        super().__init__(arcs * 0.0, arcs, 1.0, False, needs)

    def plan_from(self, routes: list[Route]) -> Plan | None:
        return None

    def routes_of(self, plan: Plan) -> list[Route]:
        return []


class GroupCapacityCuts(CutFamily):
    kinds = (Kind.GROUP_CAPACITY,)

    def __init__(self, graph: Graph, context: Context) -> None:
        self._graph, self._contracted = graph, _Contracted(graph)
        self._cuts = CapacityCuts(self._contracted, context)

    def row(self, spec: Spec) -> Row:
        cut = capacity_cut(self._contracted, spec[1:])
        customers = np.flatnonzero(np.isin(self._contracted.node, cut.customers))
        return self._graph.entries(customers).between(lower=cut.need)

    def violated(self, point: Point) -> list[Spec]:
        node, size = self._contracted.node, self._contracted.nodes
        arcs = (node[:, None] * size + node).ravel()
        flow = np.bincount(arcs, self._graph.of_any_type(point.flow).ravel(), size * size)
        flow[:: size + 1] = 0
        return [(Kind.GROUP_CAPACITY, *cut) for cut in self._cuts.violated(Point(flow, []))]
