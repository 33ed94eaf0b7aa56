"""No-good cuts. Each removes one integral flow that breaks a limit or has been offered as a plan.

The cut says that some deciding variable differs from its value in that flow. Its spec is NO_GOOD
and the deciding variables that are 1 there.
"""

import numpy as np

from ..lp.interface import LpFailure
from ..model.base import CutFamily, Model
from ..model.rows import Row, added, total
from ..model.specs import Kind, Spec


class NoGoodCuts(CutFamily):
    kinds = (Kind.NO_GOOD,)

    def __init__(self, model: Model) -> None:
        self._model = model

    def row(self, spec: Spec) -> Row:
        held, every = np.array(spec[1:], np.int32), np.flatnonzero(self._model.deciding)
        signs = added(total(every), total(self._model.alike(held), -2.0))
        return signs.between(lower=1 - len(held))


def no_good_cut(model: Model, flow: np.ndarray) -> Spec:
    # The cut names only the deciding variables, so the others must be those that go with them.
    for row in map(model.row, model.base):
        if not row.lower - 0.25 <= flow[row.variables] @ row.weights <= row.upper + 0.25:
            raise LpFailure("an integral flow breaks the model's own rows")
    return (Kind.NO_GOOD, *np.flatnonzero((flow > 0) & model.deciding).tolist())
