"""A duration: the time from a route's departure to its end, where the vehicle may leave late."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from .clock import Clock


@dataclass(frozen=True, eq=False)
class Duration:
    """Beside its earliest time on `clock`, a path has two amounts.

    One is its travel and service. The other is the latest departure that keeps its windows, which
    is the least, over its nodes, of the latest time there less the travel and service before it.
    The shortest duration is the larger of the first, and of the time less the latest departure.

    The numbers are whole steps of the clock's grid.
    """

    clock: Clock
    limit: float
    latest_departure: float

    def __post_init__(self) -> None:
        for value in (self.limit, self.latest_departure):
            if not (value == math.inf or (value >= 0 and float(value).is_integer())):
                raise ValueError("a duration must hold whole numbers that are not negative")

    @classmethod
    def of(cls, clock: Clock, limit: float, latest_departure: float) -> "Duration":
        """The two times are in the problem's own unit."""
        grid = clock.grid
        spare = 0 if grid.exact else 1  # for a close that was rounded down
        return cls(clock, float(grid.limit(limit)) + spare, float(grid.limit(latest_departure)))

    @property
    def relaxed(self) -> bool:
        """Whether rounding may let a route pass that the plan checker refuses."""
        return not self.clock.grid.exact

    def allows(self, stops: Sequence[int]) -> bool:
        """For a route that the clock allows."""
        clock = self.clock
        assert clock.arc is not None
        time, busy, departure = clock.earliest[0], 0.0, self.latest_departure
        for tail, head in pairwise((0, *stops, 0)):
            use = clock.node[tail] + clock.arc.at(tail, head)
            time, busy = max(time + use, clock.earliest[head]), busy + use
            departure = min(departure, clock.latest[head] - busy)
        return bool(max(busy, time - departure) <= self.limit)
