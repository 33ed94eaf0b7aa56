"""Cuts on the capacity that routes leave unused, which matter when loads take few values.

A route leaves unused the capacity less its load. A plan leaves no more unused than the whole fleet
has to spare when the lightest customers are served. Dividing that row by any number, and rounding
it (Nemhauser and Wolsey's superadditive function), gives a cut. Without them the LP takes five
sixths of a very short route where a plan has room for none.

A cut's spec is UNUSED_CAPACITY and the divisor.
Amounts are in steps, the demands' greatest common divisor.
"""

import numpy as np

from ..model.base import CutFamily, Point
from ..model.graph import Graph
from ..model.rows import Loads, Row
from ..model.specs import Kind, Spec

_VIOLATION = 0.01


class UnusedCapacityCuts(CutFamily):
    kinds = (Kind.UNUSED_CAPACITY,)
    over_routes = True

    def __init__(self, graph: Graph, loads: Loads) -> None:
        self._loads, self._capacity = loads, loads.capacity
        lightest = np.sort(loads.added[1 : graph.nodes])[: graph.nodes - 1 - graph.skips[1]]
        self._spare = max(graph.fleet[1] * loads.capacity - int(lightest.sum()), 0)

    def entries(self, divisor: int) -> np.ndarray:
        """A route's entry for each load, scaled to whole numbers so that sums are exact."""
        whole, rest = np.divmod(self._capacity - np.arange(self._capacity + 1), divisor)
        free = self._spare % divisor
        return (whole * (divisor - free) + np.maximum(rest - free, 0)).astype(float)

    def limit(self, divisor: int) -> int:
        return self._spare // divisor * (divisor - self._spare % divisor)

    def row(self, spec: Spec) -> Row:
        return Row(upper=self.limit(spec[1]), by_load=self.entries(spec[1]))

    def violated(self, point: Point) -> list[Spec]:
        assert point.routes is not None
        taken = np.bincount(self._loads.of(point.routes), point.weights, self._capacity + 1)
        return [
            (Kind.UNUSED_CAPACITY, divisor)
            for divisor in range(2, self._capacity + 1)
            if (taken * self.entries(divisor)).sum() > self.limit(divisor) + _VIOLATION
        ]
