"""A block in hand: its alphabet, its LP and its bound. All costs are in the problem's units."""

import math
from collections.abc import Iterator
from copy import copy
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ..formulations.base import Formulation, Gap
from ..lp.interface import Basis
from ..lp.master import Master
from ..model.effort import Activity
from ..model.sparse import Ragged
from ..model.specs import Kind, Leader, Spec, dearest, decisions
from ..model.tolerances import WHOLE, above_all
from .stabilisation import Box

_LASTING = (Kind.BASE, Kind.AT_MOST, Kind.AT_LEAST, Kind.NO_GOOD)
_NOTICEABLE = 1e-7  # a weight of the artificial column, or a rise of the LP's value as its share
_OPENING, _A_ROW = 4e-4, 1.5e-5  # work to make an LP


class Outlook(IntEnum):
    """Whether stronger letters are to follow, once the present ones have found some cuts."""

    KEEP, OPEN, CHANGE = range(3)


class Start(NamedTuple):
    """Rows and letters to begin an LP with."""

    specs: list[Spec]
    columns: Ragged
    basis: Basis | None = None
    box: Box | None = None


class Node:
    def __init__(
        self, bound: float, leader: Leader, formulation: Formulation, start: Start
    ) -> None:
        self.bound, self.leader = bound, leader
        self.model, self.context = formulation.model, formulation.context
        self.tuning = self.context.tuning
        limit = dearest(leader) * self.context.best.scale
        self._dearest = min(limit, above_all(self.model.ceiling))
        self.outlook, self.bounded_at = Outlook.KEEP, self.context.effort.searched
        self.begin(formulation, start)

    def begin(self, formulation: Formulation, start: Start) -> None:
        self.formulation, self.scaled_for = formulation, self.cutoff
        specs = list(dict.fromkeys([*formulation.base, *start.specs, *decisions(self.leader)]))
        self.context.effort.spend(Activity.LP, _OPENING + _A_ROW * len(specs))
        capped, stabilised = formulation.capped, start.box is not None
        self.master = Master(self.model, self.context, specs, self.cutoff, capped, stabilised)
        self._centre_value: float | None = None
        self.opened = False
        if start.box is not None:
            known = dict(zip(start.specs, start.box.centre.tolist(), strict=True))
            self.hold(start.box._replace(centre=np.array([known.get(one, 0.0) for one in specs])))
        self.master.add_columns(start.columns)
        if start.basis is not None:
            basic = dict(zip(start.specs, start.basis[1].tolist(), strict=True))
            rows = np.array([basic.get(spec, True) for spec in specs])
            self.master.lp.start_from(start.basis[0], rows)
            self.master.keep_columns(self.master.columns.within(formulation.allowed))
        self.gap: Gap | None = None  # from exact pricing of the present LP
        # The LP's values before each round of cuts: over atoms, and over routes.
        self.rounds: tuple[list[float], list[float]] = [], []
        self._tidied_at = -math.inf
        self._flow: np.ndarray | None = None

    @property
    def cutoff(self) -> float:
        """Words that cost more than this are of no interest, or belong to another block."""
        return min(self.context.best.cutoff, self._dearest)

    @property
    def closed(self) -> bool:
        return self.bound > self.cutoff

    def change_formulation(self, formulation: Formulation) -> None:
        self.outlook, prices = Outlook.KEEP, self.master.prices(self.solution.duals)
        specs, columns, centre = formulation.carry_over(self.master, prices)
        box = (
            None
            if centre is None
            else Box(
                centre, self.tuning.box_widths[0] * self.mean_arc_cost, self.tuning.slack_limit
            )
        )
        self.begin(
            formulation, Start(specs, formulation.first_columns().joined(columns), None, box)
        )

    @property
    def mean_arc_cost(self) -> float:
        """About what one costs."""
        return max(abs(self.solution.value) / self.model.nodes, self.master.tolerance)

    @property
    def box(self) -> Box | None:
        """That the LP's duals are kept in, if any."""
        return None if self._centre_value is None else Box(*self.master.box, self._centre_value)

    def hold(self, box: Box) -> None:
        self.master.hold_duals(*box[:3])
        self._centre_value = box.value

    def open_box(self) -> None:
        """From now on, every solution of this LP obeys its rows."""
        if box := self.box:
            self.hold(box._replace(slack_limit=0.0))
        self.opened = True

    def start(self) -> Start:
        return Start(self.master.specs, self.master.columns, self.master.lp.basis(), self.box)

    def twin(self) -> "Node":
        """A copy to experiment on, whose bound means nothing."""
        twin = copy(self)
        twin.bound, twin.formulation = -math.inf, copy(self.formulation)
        twin.gap, twin.rounds = None, ([], [])
        if (master := self.master.copy()) is None:
            twin.begin(twin.formulation, self.start())
        else:
            twin.master = master
        return twin

    def solve(self) -> Iterator[None]:
        while (solution := self.master.solve()) is None:
            yield
        self.solution, self._flow = solution, None
        self.context.counts["programs"] += 1
        self.context.counts["programs on HiGHS"] += self.master.on_highs

    @property
    def flow(self) -> np.ndarray:
        if self._flow is None:
            self._flow = self.master.flow(self.solution)
        return self._flow

    @property
    def artificial(self) -> bool:
        return bool(self.solution.weights[0] > _NOTICEABLE)

    @property
    def loose(self) -> bool:
        """Whether the LP's solution leans on a wall, and so breaks a row."""
        return self.solution.slack > _NOTICEABLE

    @property
    def word(self) -> np.ndarray | None:
        """The LP's flow, if it is whole."""
        if self.loose:
            return None
        used = self.flow[self.flow > WHOLE]
        return np.rint(self.flow) if np.abs(np.rint(used) - used).max(initial=0) <= WHOLE else None

    def room(self, most: float) -> float:
        """What the LP's value has left to rise, but no more than this share of it."""
        return min(self.cutoff - self.solution.value, most * abs(self.solution.value))

    def tidy(self, thoroughly: bool = False) -> None:
        """Drop idle cuts and letters, but only after progress, so that nothing can cycle.

        Until pricing is exact, a cut that seems idle is often needed after all.
        """
        value, master = self.solution.value, self.master
        if thoroughly or (self.gap and value > self._tidied_at + _NOTICEABLE * abs(value)):
            self._tidied_at = value
            self.thin_columns(0)
            keep = np.array([spec[0] in _LASTING for spec in master.specs]) | ~master.lp.basis()[1]
            master.keep_rows(keep)
            self.solution = self.solution._replace(duals=self.solution.duals[keep])

    def thin_columns(self, crowd: float) -> None:
        """If the LP has `crowd` times its due of letters, drop the dearest and the forbidden."""
        master, wanted = self.master, self.tuning.columns_for(len(self.master.specs))
        if master.columns.size <= crowd * wanted:
            return
        reduced = master.prices(self.solution.duals).of(master.columns)
        limit = self.cutoff - self.solution.value if self.gap else math.inf
        if len(reduced) > wanted:
            limit = min(limit, np.partition(reduced, wanted)[wanted])
        keep = (reduced <= max(limit, master.tolerance)) & master.columns.within(
            self.formulation.allowed
        )
        keep |= master.lp.basis()[0][1:] | (self.solution.weights[1:] > 0)
        master.keep_columns(keep)
        self.solution = self.solution._replace(weights=self.solution.weights[np.r_[True, keep]])
