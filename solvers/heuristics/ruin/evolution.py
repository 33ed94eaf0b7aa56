"""The course of a search over many cycles: its population, and how long the next cycle is.

An era lasts until the number of cycles has doubled. In it the members may grow more alike, and
after it the like ones make way for fresh plans. The threads of one search share all of this, so
together they follow the course that one thread would, only faster.
"""

import math
import random
import threading

from ...analysis.route_model import Route
from .population import Member, Population

_FIRST_STEPS = 15  # of a cycle, for each node
_NODE_STEPS, _PAIR_STEPS = 10, 0.08  # of a full cycle, for each node and each pair of nodes
_EARLY_SHARE, _EARLY_STEPS = 0.4, 1000  # an early cycle has this share of those, or this many
_GROWTH, _MIDDLE_GROWTH, _SLOW_GROWTH = 1 / 3, 5e-3, 1e-3  # shares of all the steps so far
_FEWEST_MEMBERS = 3
_MEMBERS = 0.25  # more, for each unit of the square root of the number of cycles
_APART = 0.25  # the share of the customers at which members should differ, as an era ends


class Evolution:
    def __init__(self, nodes: int) -> None:
        self._nodes, self._population, self._lock = nodes, Population(), threading.Lock()
        self._cycles = self._steps = 0  # of the cycles that have ended
        self._thinned_era = self._era

    @property
    def _era(self) -> int:
        """The number of cycles at which this era ends."""
        return 1 << self._cycles.bit_length()

    @property
    def _size(self) -> int:
        return _FEWEST_MEMBERS + int(_MEMBERS * math.sqrt(self._era))

    @property
    def usual_steps(self) -> float:
        """Those of an early cycle."""
        return _EARLY_SHARE * (_NODE_STEPS + _PAIR_STEPS * self._nodes) * self._nodes

    def begin_cycle(self) -> int:
        """Its steps. They grow quickly to an early number, then to a full one, and then slowly."""
        n, done = self._nodes, self._steps
        with self._lock:
            if self._thinned_era != self._era:
                self._thinned_era = self._era
                self._population.thin(_APART * n)
        full = self.usual_steps / _EARLY_SHARE
        early = max(self.usual_steps, _EARLY_STEPS, _MIDDLE_GROWTH * done)
        usual = max(min(early, full), _SLOW_GROWTH * done)
        return int(max(_FIRST_STEPS * n, min(_GROWTH * done, usual)))

    def end_cycle(self, steps: int) -> None:
        with self._lock:
            self._cycles, self._steps = self._cycles + 1, self._steps + steps

    def admit(self, cost: float, routes: list[Route]) -> None:
        new = Member.of(cost, routes, self._nodes)
        with self._lock:
            apart = max(1, _APART * self._nodes * 2 * (1 - self._cycles / self._era))
            self._population.admit(new, self._size, apart)

    def parents(self, rng: random.Random) -> list[Member]:
        """Two members, or none while the population has room for a fresh plan."""
        with self._lock:
            members = self._population.members
            return rng.sample(members, 2) if len(members) >= self._size else []

    @property
    def plans(self) -> list[Member]:
        with self._lock:
            return [*self._population.members]
