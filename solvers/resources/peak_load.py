"""A peak load: deliveries ride from the depot, pickups ride to it, and both share a capacity."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.grid import Grid
from .base import Resource
from .load import Load


@dataclass(frozen=True, eq=False)
class PeakLoad:
    """A path has two amounts: what it has picked up, and the most that it has carried.

    At stop j the peak becomes  max(peak + delivery[j], picked + pickup[j]),  since that delivery
    was on board all the way. The peak may not pass the capacity. A path with less of both amounts
    dominates. Run backward, deliveries and pickups change places.

    The numbers are whole steps of one grid, and meet the preconditions of a `Load`.
    """

    delivery: np.ndarray
    pickup: np.ndarray
    capacity: float
    grid: Grid
    relaxed: bool  # rounding may let a route pass that the plan checker refuses

    def __post_init__(self) -> None:
        for amounts in (self.delivery, self.pickup):
            Load(amounts, None, 0 * self.delivery, self.capacity - amounts, self.grid, False)

    @classmethod
    def of(
        cls, delivery: np.ndarray, pickup: np.ndarray, capacity: float, grid: Grid
    ) -> "PeakLoad":
        """The amounts are by node. They and the capacity are in the problem's own unit."""
        faithful = grid.is_faithful(capacity, len(delivery))
        room = float(grid.limit(capacity))
        return cls(grid.uses(delivery), grid.uses(pickup), room, grid, not faithful)

    def implies(self, load: Resource) -> bool:
        """Whether that load holds on every route on which this peak does."""
        same = np.array_equal(load.node, self.delivery) or np.array_equal(load.node, self.pickup)
        return same and bool(self.capacity <= load.latest[0])

    def allows(self, stops: Sequence[int]) -> bool:
        picked = peak = 0.0
        for stop in stops:
            picked += self.pickup[stop]
            peak = max(peak + self.delivery[stop], picked)
        return bool(peak <= self.capacity)
