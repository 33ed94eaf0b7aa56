"""A load: each stop adds its demand, and the sum over a route must fit a capacity."""

from dataclasses import dataclass

import numpy as np

from ..core.grid import Grid
from .base import Resource, most_terms


@dataclass(frozen=True, eq=False)
class Load(Resource):
    """The order of the stops does not matter to a load, so capacity cuts hold for it."""

    @classmethod
    def of(cls, demand: np.ndarray, capacity: float, grid: Grid) -> "Load":
        """`demand` is by node. It and the capacity are in the problem's own unit."""
        steps, room = grid.uses(demand), float(grid.limit(capacity))
        faithful = grid.is_faithful(capacity, most_terms(steps[demand > 0], room))
        return cls(steps, None, np.zeros(len(demand)), room - steps, grid, not faithful)

    @property
    def demand(self) -> np.ndarray:
        return self.node

    @property
    def capacity(self) -> float:
        return float(self.latest[0])
