"""A duration: the time from a route's departure to its end, where the vehicle may leave late."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..core.exactness import SLACK, slack
from .base import Resource
from .clock import Clock, rounded_terms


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
    relaxed: bool  # rounding may let a route pass that the plan checker refuses

    def __post_init__(self) -> None:
        for value in (self.limit, self.latest_departure):
            if not (value == math.inf or (value >= 0 and float(value).is_integer())):
                raise ValueError("a duration must hold whole numbers that are not negative")

    @classmethod
    def of(
        cls, clock: Clock, service: np.ndarray, limit: float, latest_departure: float
    ) -> "Duration":
        """`service` is that of the clock. It and the two times are in the problem's own unit."""
        assert clock.arc is not None
        grid = clock.grid
        steps, departure = float(grid.limit(limit)), float(grid.limit(latest_departure))
        if grid.exact:
            return cls(clock, steps, departure, False)
        # One step more makes up for a close that was rounded down. The checker forgives a share of
        # that close plus the limit, which covers the slack of both only while it is a fixed share.
        terms = rounded_terms(clock.arc, service, grid, np.array(steps + 1)) + 3
        closes = np.append(clock.latest, departure)
        latest = closes.max(where=closes < math.inf, initial=0) / grid.scaled(1.0) + limit
        faithful = grid.is_faithful(limit, terms) and slack(latest) == latest * SLACK
        return cls(clock, steps + 1, departure, not faithful)

    def implies(self, other: Resource) -> bool:
        """Whether that is a limit on the same travel and service, and no tighter than this."""
        ours = self.clock
        assert ours.arc is not None
        same = other.arc is not None and other.arc.matrix is ours.arc.matrix
        same = same and np.array_equal(other.node, ours.node) and other.is_plain
        return same and bool(self.limit <= other.latest[0] + (not ours.grid.exact))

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
