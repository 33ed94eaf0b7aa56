"""The numbers on a vehicle type's arcs, held so that all types share one matrix."""

import math
from typing import NamedTuple

import numpy as np


class Arcs(NamedTuple):
    """A number for each arc of a graph whose node 0 is a depot, and whose others are customers.

    `matrix` is indexed by the problem's own nodes, of which the first `depots` are depots. An
    infinite entry is a missing road.
    """

    matrix: np.ndarray
    depots: int = 1
    start: int = 0  # the depot that routes leave
    end: int = 0  # the depot that they return to
    rate: float = 1.0  # multiplies every entry
    fixed: float = 0.0  # is added on each arc that leaves the depot
    barred: tuple[int, ...] = ()  # the graph's customers that no arc enters or leaves

    @property
    def nodes(self) -> int:
        return len(self.matrix) - self.depots + 1

    def at(self, tail: int, head: int) -> float:
        if tail in self.barred or head in self.barred:
            return math.inf
        shift = self.depots - 1
        row, column = tail + shift if tail else self.start, head + shift if head else self.end
        entry = self.matrix.item(row, column)
        return entry * self.rate + (0.0 if tail else self.fixed) if entry < math.inf else entry

    def dense(self) -> np.ndarray:
        """The numbers by tail and then head. This may be the shared matrix: do not change it."""
        if self[1:] == (1, 0, 0, 1.0, 0.0, ()):
            return self.matrix
        first = self.depots
        dense = self.matrix[first - 1 :, first - 1 :].copy()
        dense[0, 1:], dense[1:, 0] = self.matrix[self.start, first:], self.matrix[first:, self.end]
        np.multiply(dense, self.rate, out=dense, where=dense < math.inf)
        dense[0, 1:] += self.fixed
        dense[list(self.barred)] = dense[:, list(self.barred)] = math.inf
        np.fill_diagonal(dense, 0.0)
        return dense
