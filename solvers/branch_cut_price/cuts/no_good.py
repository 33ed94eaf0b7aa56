"""Cuts off one whole flow, which breaks a limit or has been offered as a plan.

The cut says that some deciding atom differs from that flow's. Its spec is NO_GOOD and those atoms.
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


def no_good_cut(model: Model, word: np.ndarray) -> Spec:
    # The cut names only the deciding atoms, so the others must be those that go with them.
    for row in map(model.row, model.base):
        if not row.lower - 0.25 <= word[row.variables] @ row.weights <= row.upper + 0.25:
            raise LpFailure("a whole flow breaks the model's own rows")
    return (Kind.NO_GOOD, *np.flatnonzero((word > 0) & model.deciding).tolist())
