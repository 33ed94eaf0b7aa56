"""The count of work, and rules that limit the work on steps that may fail.

Each step counts what it does and weighs that into work, in units of about a second. Every choice
of the search is made from those counts and none from the clock, so that a run repeats.
"""

import math
from enum import IntEnum

import numpy as np

from ...protocol import Budget

Activity = IntEnum(
    "Activity", "LP PRICING CUTS FIXING OVERFLOWS LEXI_SEARCH BRANCHING HEURISTIC", start=0
)


class Effort:
    def __init__(self) -> None:
        self.budget = Budget()  # of the present call
        self.on = [0.0] * len(Activity)

    def spend(self, activity: Activity, work: float) -> None:
        self.on[activity] += work
        self.budget.spend(work)

    def write_off(self, activity: Activity, work: float) -> None:
        """Count work that has been spent as that of an overflow."""
        self.on[activity] -= work
        self.on[Activity.OVERFLOWS] += work

    @property
    def searched(self) -> float:
        """All work but the heuristic's."""
        return sum(self.on) - self.on[Activity.HEURISTIC]

    @property
    def news(self) -> np.ndarray:
        return self.budget.news


class Backoff:
    """Skips a step for longer, the more often it has just failed."""

    _GRACE = 3  # failures before any turn is passed over
    _MOST_PASSED = 10

    def __init__(self) -> None:
        self._failures = self._passed = 0

    def due(self) -> bool:
        self._passed += 1
        return self._passed > min(self._failures - self._GRACE, self._MOST_PASSED)

    def record(self, success: bool) -> None:
        self._failures, self._passed = 0 if success else self._failures + 1, 0


class WidestGap:
    """Learns the widest gap that a bounded search usually gets through."""

    _CREEP = 1.003  # at each question, so that it is tried again some time
    _RETREAT = 0.85  # to this share of a gap that failed
    _NEAR, _ADVANCE = 0.7, 1.04  # after a success that came this near to it

    def __init__(self) -> None:
        self._width = math.inf

    def covers(self, width: float) -> bool:
        self._width *= self._CREEP
        return width <= self._width

    def record(self, width: float, success: bool) -> None:
        if not success:
            self._width = self._RETREAT * width
        elif width > self._NEAR * self._width:
            self._width *= self._ADVANCE


class EnumerationWork:
    """Predicts the work of enumerating the routes within a gap, from the latest attempt."""

    _POWER = 4.0  # The work grows with about this power of the gap.

    def __init__(self) -> None:
        self._width, self._work = 1.0, 0.0

    def record(self, width: float, work: float) -> None:
        if 0 < width < math.inf:
            self._width, self._work = width, work

    def widest(self, work: float) -> float:
        """The widest gap that takes no more than this work."""
        return self._width * (work / self._work) ** (1 / self._POWER) if self._work else math.inf
