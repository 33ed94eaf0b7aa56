"""Zero-half cuts from degree equations and capacity cuts. They include blossoms and combs.

Add the degree equations of a *handle* H of customers, and x(E(T)) ≤ |T| − need(T) for each of
several *teeth* T. Halve the sum, and round every coefficient and the right side down. A tooth of
two nodes is the upper bound of an edge. The equations hold only where no customer is skipped.

A spec is ZERO_HALF, and then the handle and each tooth, each as its size and its nodes.
"""

import math

import numpy as np

from ...core.compiled import kernel
from ..model.base import CutFamily, Point
from ..model.context import Context
from ..model.effort import Activity
from ..model.graph import Graph
from ..model.rows import Row
from ..model.specs import Kind, Spec
from ..model.tolerances import WHOLE
from .edge_rows import MOST_NODES, edge_row
from .set_pool import SetPool
from .support import support_of
from .zero_half_separation import Teeth, odd_sums

_WAIT_FOR = 0.2  # there is no search while a capacity cut is violated by this much
_LOOSEST = 0.5  # the most slack of a tooth
_TOOTH, _TOOTH_NODE = 0.01, 0.001  # a tooth counts as this much more slack, and more for each node
_ROW, _A_CELL = 2e-5, 5e-9  # the work of a row, and of each pair of nodes


class ZeroHalfCuts(CutFamily):
    kinds = (Kind.ZERO_HALF,)

    def __init__(self, graph: Graph, context: Context, pool: SetPool) -> None:
        self._graph, self._effort, self._pool = graph, context.effort, pool
        # An edge at the depot is used twice by a route that has a single customer.
        self._depot_edge = 1 if graph.fleet[1] == 1 and graph.nodes > 2 else 2
        limited = 0 < graph.capacity < math.inf
        self._demand = (graph.demand * limited).astype(np.int64)
        self._capacity = int(graph.capacity) if limited else 1

    def row(self, spec: Spec) -> Row:
        coefficient, parts = np.zeros((self._graph.nodes,) * 2), np.array(spec[1:])
        upper = _coefficients(parts, self._demand, self._capacity, self._depot_edge, coefficient)
        return edge_row(self._graph, coefficient, upper)

    def violated(self, point: Point) -> list[Spec]:
        graph, pool = self._graph, self._pool
        if graph.skips[1] or graph.nodes > MOST_NODES or not point.on_arcs:
            return []
        support = support_of(graph.of_any_type(point.flow))
        slack = pool.slacks(support)
        is_integral = np.abs(support.values - np.rint(support.values)).max(initial=0) < WHOLE
        if is_integral or slack.min(initial=0) < -_WAIT_FOR:
            return []
        slots = (slack < _LOOSEST).nonzero()[0]
        size = np.minimum(pool.size[slots], graph.nodes - pool.size[slots])
        weight = np.maximum(slack[slots], 0) + _TOOTH + _TOOTH_NODE * size
        order = weight.argsort(kind="stable")
        slots = slots[order]
        teeth = Teeth(pool.members(slots), pool.need[slots], slack[slots], weight[order])
        sums, work = odd_sums(support, teeth, self._depot_edge)
        self._effort.spend(Activity.CUTS, work + len(sums) * (_ROW + _A_CELL * graph.nodes**2))
        return [(Kind.ZERO_HALF, *parts) for parts in sums]


@kernel
def _coefficients(
    parts: np.ndarray, demand: np.ndarray, capacity: int, depot_edge: int, coefficient: np.ndarray
) -> int:
    """Write the coefficient of each edge, and return the right side."""
    n, upper, at = len(coefficient), 2 * parts[0], 1 + parts[0]
    for node in parts[1:at]:
        for other in range(n):
            coefficient[node, other] += 1
            coefficient[other, node] += 1
    while at < len(parts):
        tooth, load = parts[at + 1 : at + 1 + parts[at]], 0
        for node in tooth:
            load += demand[node]
            for other in tooth:
                coefficient[node, other] += 1
        need = max((abs(load) + capacity - 1) // capacity, 1)
        upper += len(tooth) - need if tooth[0] else depot_edge
        at += 1 + len(tooth)
    for node in range(n):
        for other in range(n):
            coefficient[node, other] = np.floor(coefficient[node, other] / 2)
    return upper // 2
