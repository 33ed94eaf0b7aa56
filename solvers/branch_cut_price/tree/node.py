"""A node of the branch-and-bound tree: a block that a worker has opened.

All costs here are in the problem's whole units, where it has them.
"""

import math
from concurrent.futures import Future
from copy import copy
from typing import NamedTuple

import numpy as np

from ..formulations.base import Formulation, Gap
from ..lp.interface import Basis
from ..lp.master import Master
from ..model.effort import Activity
from ..model.sparse import Ragged
from ..model.specs import Leader, Spec, dearest, decisions
from ..model.tolerances import above_all
from .restricted_master import RestrictedMaster
from .stabilisation import Box, Stabilisation
from .tailing_off import CutLoop

_OPENING, _A_ROW = 4e-4, 1.5e-5  # the work of making an LP, and of each of its rows


class Start(NamedTuple):
    """What an LP begins with, beside its base rows and its branching decisions."""

    specs: list[Spec]
    columns: Ragged
    basis: Basis | None = None
    box: Box | None = None


class Node:
    """Only the modules of this folder change a node."""

    def __init__(
        self,
        bound: float,
        leader: Leader,
        formulation: Formulation,
        start: Start,
        racing: bool = False,
    ) -> None:
        """A `racing` node is on arcs, and changes to routes unless arcs do well."""
        self.bound, self.leader, self.racing = bound, leader, racing
        self.model, self.context = formulation.model, formulation.context
        self.tuning = self.context.tuning
        limit = dearest(leader) * self.context.best.scale
        self._dearest = min(limit, above_all(self.model.ceiling))
        self.opened_at = self.context.effort.searched  # the work done before this node
        self.bounded_at = self.context.effort.searched  # the work done at the latest exact pricing
        self.converged_at = self.context.effort.searched  # and when column generation last ended
        self.only_for_plans = False  # It is part of a heuristic search, which proves nothing.
        self.pricing_aside: Future[float] | None = None  # Another thread does this exact pricing.
        self.build_lp(formulation, start)

    def build_lp(self, formulation: Formulation, start: Start) -> None:
        self.formulation, self.scaled_for = formulation, self.cutoff
        specs = list(dict.fromkeys([*formulation.base, *start.specs, *decisions(self.leader)]))
        self.context.effort.spend(Activity.LP, _OPENING + _A_ROW * len(specs))
        capped, box = formulation.capped, start.box
        master = Master(self.model, self.context, specs, self.cutoff, capped, box is not None)
        if box is not None:
            known = dict(zip(start.specs, box.centre.tolist(), strict=True))
            box = box._replace(centre=np.array([known.get(one, 0.0) for one in specs]))
        self._adopt(master, box)
        master.add_columns(start.columns)
        if start.basis is not None:
            basic = dict(zip(start.specs, start.basis[1].tolist(), strict=True))
            master.lp.start_from(start.basis[0], np.array([basic.get(one, True) for one in specs]))
            master.keep_columns(master.columns.within(formulation.allowed))

    def _adopt(self, master: Master, box: Box | None) -> None:
        earlier = getattr(getattr(self, "lp", None), "solution", None)
        self.master, self.lp = master, RestrictedMaster(master, self.context)
        if earlier:  # Its value stands until the new LP has been solved.
            self.lp.solution = earlier
        self.stabilisation = Stabilisation(self.lp, box)
        self.cut_loop = CutLoop()
        self.gap: Gap | None = None  # It is known once the present LP has been priced exactly.

    @property
    def cutoff(self) -> float:
        """Plans that cost more than this are of no interest, or belong to another block."""
        return min(self.context.best.cutoff, self._dearest)

    @property
    def closed(self) -> bool:
        return self.bound > self.cutoff

    def room(self, most: float) -> float:
        """How far the LP's value is below the cutoff, but at most this share of that value."""
        return min(self.cutoff - self.lp.value, most * abs(self.lp.value))

    def change_formulation(self, formulation: Formulation) -> None:
        self.racing, prices = False, self.master.prices(self.lp.solution.duals)
        specs, columns, centre = formulation.carry_over(self.master, prices)
        box = None if centre is None else Box.around(centre, self.lp.mean_arc_cost, math.inf)
        columns = formulation.first_columns().joined(columns)
        self.build_lp(formulation, Start(specs, columns, None, box))

    def restrict(self, formulation: Formulation) -> None:
        """Go on with the same kind of formulation on fewer variables."""
        self.formulation, self.gap = formulation, None
        self.master.keep_columns(self.master.columns.within(formulation.allowed))

    def raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, bound)

    def close(self) -> None:
        self.bound = math.inf

    def forget_bound(self) -> None:
        """From now on, only duals that are yet to be priced can close this node."""
        self.bound = -math.inf

    def start(self) -> Start:
        master = self.master
        return Start(master.specs, master.columns, master.lp.basis(), self.stabilisation.box)

    def trial_copy(self) -> "Node":
        """A copy for a dive or a branching trial. Its bound says nothing about this node."""
        trial = copy(self)
        trial.forget_bound()
        trial.only_for_plans = True
        trial.formulation = copy(self.formulation)
        if (master := self.master.copy()) is None:
            trial.build_lp(trial.formulation, self.start())
        else:
            trial._adopt(master, None)
            trial.stabilisation = self.stabilisation.copied_for(trial.lp)
        return trial

    def clean_up(self, thoroughly: bool = False) -> None:
        """Drop slack cuts and dear columns.

        Unless it is thorough, that waits for exact pricing, before which a slack cut is often
        needed after all, and for a rise of the LP's value, so that nothing can cycle.
        """
        if thoroughly or (self.gap and self.lp.has_risen):
            self.thin_columns(0)
            self.lp.drop_slack_cuts()

    def thin_columns(self, excess: float) -> None:
        """Drop the dearest columns if the LP has `excess` times as many as it should."""
        if self.master.columns.size > excess * self.tuning.columns_for(len(self.master.specs)):
            dearest = self.cutoff - self.lp.value if self.gap else math.inf
            self.lp.drop_columns(self.formulation.allowed, dearest)
