"""Box-step stabilisation of the duals (Marsten and others; du Merle and others).

Unstabilised duals swing from round to round, and long routes then need thousands of rounds. So each
dual is kept in a box round a centre, by two bounded slacks of its row. Any duals give a valid
bound, so only speed depends on the box.

While the bound rises, the box is a trust region. It widens when the LP predicted the rise well, and
shrinks when it did not. Near the optimum, many duals are optimal for the restricted master and few
of them for all routes. So the box becomes tiny and its slacks tightly limited, and each new column
moves the duals as little as it must.
"""

import math
from copy import copy
from typing import NamedTuple

import numpy as np

from .restricted_master import RestrictedMaster

# Each threshold is the bound's actual rise as a share of the rise that the LP predicted.
_SERIOUS = 0.1  # With this much, the centre moves.
_GOOD, _WIDER = 0.4, 1.5  # With this much, the box also widens by this factor.
_BAD, _NARROWER = -2.0, 0.9  # With less than this, it shrinks by this factor.
_HEMMED_IN = 0.3  # It also widens if pricing can gain less than this share of what slacks cost.
_FALLEN = -0.5  # Its centre then moves too, unless the bound fell by more than this.
_TIGHTER = 0.4  # The limit on the slacks falls by this factor.
# Widths are in mean arc costs.
_FIRST_WIDTHS = 0.02, 0.3  # The width after new rows lies in this range.
_LONG, _MOST_WIDENING = 24, 10  # Its lower end rises for shorter routes, by up to this factor.
_WIDEST = 0.5  # Beyond this width, the slacks' limit falls instead.
_FINAL_WIDTH = 0.003  # This is the width near the optimum.
_SLACK_LIMIT, _FINAL_SLACK_LIMIT = 0.5, 0.01


class Box(NamedTuple):
    centre: np.ndarray  # a dual for each row
    width: float  # to either side of the centre
    slack_limit: float  # A row may be off by this much while its dual is at the edge.
    value: float = -math.inf  # an estimate of the bound at the centre

    @classmethod
    def around(cls, centre: np.ndarray, mean_arc_cost: float, stops: float) -> "Box":
        """The first box, for routes with about so many stops."""
        return cls(centre, _least_width(stops) * mean_arc_cost, _SLACK_LIMIT)


def _least_width(stops: float) -> float:
    """A short route sums few duals, so each of them may swing further."""
    return _FIRST_WIDTHS[0] * min(max(_LONG / max(stops, 1), 1) ** 2, _MOST_WIDENING)


class Stabilisation:
    """The box of one restricted master. Without a box, no method does anything."""

    def __init__(self, lp: RestrictedMaster, box: Box | None) -> None:
        self._lp, self._released = lp, False
        self._value: float | None = None
        if box:
            self._move(box)

    def copied_for(self, lp: RestrictedMaster) -> "Stabilisation":
        """The same box for a copy of the restricted master."""
        twin = copy(self)
        twin._lp = lp
        return twin

    @property
    def box(self) -> Box | None:
        return None if self._value is None else Box(*self._lp.master.box, self._value)

    def _move(self, box: Box) -> None:
        self._lp.master.hold_duals(*box[:3])
        self._value = box.value

    def begin(self, final: bool) -> None:
        """Size the box for a new run of column generation, which is `final` near the optimum."""
        box = self.box
        if box is None or self._released or box.value <= 0:
            return
        mean_arc_cost = box.value / self._lp.master.model.nodes
        if final:
            limit = min(box.slack_limit, _FINAL_SLACK_LIMIT)
            self._move(Box(self._lp.solution.duals, _FINAL_WIDTH * mean_arc_cost, limit, box.value))
        else:
            least = _least_width(self._lp.stops_a_route) * mean_arc_cost
            width = min(max(box.width / 2, least), _FIRST_WIDTHS[1] * mean_arc_cost)
            self._move(box._replace(width=width, slack_limit=_SLACK_LIMIT))

    def release(self) -> None:
        """Fix the slacks at zero, so that every later solution obeys its rows."""
        if box := self.box:
            self._move(box._replace(slack_limit=0.0))
        self._released = True

    def follow(self, reached: float, stuck: bool) -> None:
        """Update the trust region, given an estimate of the bound at the solution's duals.

        Column generation is `stuck` if it found no column although a slack is positive.
        """
        lp, box = self._lp, self.box
        if box is None or lp.uses_artificial:
            return
        moved = box._replace(centre=lp.solution.duals, value=reached)
        predicted, rise = lp.value - box.value, reached - box.value
        unpriced = lp.value - max(reached, box.value)
        hemmed_in = unpriced < _HEMMED_IN * lp.solution.slack * box.width
        if stuck:
            self._move(self._eased(self._eased(moved)))
        elif box.value == -math.inf:
            self._move(moved)
        elif hemmed_in and rise < _FALLEN * abs(predicted):
            self._move(self._eased(box))
        elif hemmed_in or rise > _GOOD * predicted:
            self._move(self._eased(moved) if lp.uses_slack else moved)
        elif rise > _SERIOUS * predicted:
            self._move(moved)
        elif rise < _BAD * predicted:
            self._move(box._replace(width=box.width * _NARROWER))

    def _eased(self, box: Box) -> Box:
        if 0 < box.width < _WIDEST * self._lp.mean_arc_cost:
            return box._replace(width=box.width * _WIDER)
        return box._replace(slack_limit=box.slack_limit * _TIGHTER)

    def recentre(self, tighten: bool) -> None:
        """Near the optimum, centre the box on the solution, and perhaps limit its slacks more."""
        if box := self.box:
            limit = box.slack_limit * (_TIGHTER if tighten else 1)
            self._move(box._replace(centre=self._lp.solution.duals, slack_limit=limit))
