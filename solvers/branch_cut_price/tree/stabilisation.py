"""Keeps the duals in a box around the best so far, the centre (du Merle and others).

Left alone, they swing from round to round, and long routes need thousands of rounds. Any duals give
a valid bound, so only speed depends on the box.

While the bound climbs, the box follows it: it widens when the LP foretold the rise well, and
shrinks when it did not. At the top many duals are optimal for the LP, and few of them for all
routes. So the box becomes tiny and soft, and each new route moves them as little as it must.
"""

import math
from typing import NamedTuple

import numpy as np

from ..lp.interface import Solution

_SERIOUS = 0.1  # of the rise that the LP foretold: with so much, the centre moves
_GOOD, _WIDER = 0.4, 1.5  # and with so much, the box widens
_BAD, _NARROWER = -2.0, 0.9
_HEMMED_IN = 0.3  # pricing has less to gain than this share of what the walls hold back
_SOFTER = 0.4
_TOUCHING = 1e-7  # the least slack that counts


class Box(NamedTuple):
    centre: np.ndarray  # a dual for each row
    width: float  # to either side
    slack_limit: float  # how far a row may be off while its dual is at the edge
    value: float = -math.inf  # about the bound at the centre

    def climbing(self, solution: Solution, reached: float, widest: float, stuck: bool) -> "Box":
        """The next box, given about the bound that the solution's duals have `reached`."""
        moved = self._replace(centre=solution.duals, value=reached)
        if stuck:
            return moved._eased(widest)._eased(widest)
        if self.value == -math.inf:
            return moved
        foretold, rise = solution.value - self.value, reached - self.value
        left = solution.value - max(reached, self.value)
        if rise > _GOOD * foretold or left < _HEMMED_IN * solution.slack * self.width:
            return moved._eased(widest) if solution.slack > _TOUCHING else moved
        if rise > _SERIOUS * foretold:
            return moved
        return self._replace(width=self.width * (_NARROWER if rise < _BAD * foretold else 1))

    def _eased(self, widest: float) -> "Box":
        if 0 < self.width < widest:
            return self._replace(width=self.width * _WIDER)
        return self._replace(slack_limit=self.slack_limit * _SOFTER)

    def settling(self, solution: Solution, held_back: bool) -> "Box":
        return self._replace(
            centre=solution.duals, slack_limit=self.slack_limit * (_SOFTER if held_back else 1)
        )
