"""Plans that were made elsewhere, in the layout of an export. A run only checks and scores one."""

import zipfile
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ...generators.text import naming
from ...solvers.core.errors import InputError

if TYPE_CHECKING:
    from .runs import Instance


class GivenPlans:
    def __init__(self, path: Path) -> None:
        with naming(path):
            try:
                with np.load(path, allow_pickle=False) as arrays:
                    self._actions = arrays["actions"]
                    prints = arrays["fingerprint"].tolist() if "fingerprint" in arrays else []
            except (KeyError, ValueError, TypeError, EOFError, zipfile.BadZipFile):
                raise InputError("plans must be an .npz file with an array named actions") from None
            actions = self._actions
            whole = actions.dtype.kind in "iu" or (actions.dtype.kind == "f" and _is_whole(actions))
            if actions.ndim != 2 or not whole:
                raise InputError("actions must be whole numbers, with a row for each instance")
        self._rows = {fingerprint: row for row, fingerprint in enumerate(prints[: len(actions)])}

    def actions_for(self, instance: "Instance") -> tuple[int, ...] | None:
        """Return the instance's row, or None if the file has none.

        An export says which problem each row is for. Otherwise the rows follow the table's
        instances if there are as many, and else each has the number of its item or seed.
        """
        place, count = instance.place
        row = instance.seed if instance.item is None else instance.item
        if self._rows:
            row = self._rows.get(instance.problem().fingerprint)
        elif count == len(self._actions):
            row = place
        if row is None or row >= len(self._actions):
            return None
        return tuple(map(int, self._actions[row]))


def _is_whole(values: np.ndarray) -> bool:
    return bool(np.isfinite(values).all() and (values == np.rint(values)).all())
