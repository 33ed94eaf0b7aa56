"""The interface of a linear program. Nothing that it returns is trusted: see `row_matrix`."""

from abc import ABC, abstractmethod
from typing import NamedTuple, Self

import numpy as np

Basis = tuple[np.ndarray, np.ndarray]  # These flag the basic columns and the basic rows.

# The stabilisation has nested boxes. These are the widths and the slack limits of each, from the
# innermost, as shares of those of the outermost.
WIDTH, LIMIT = range(2)
SHAPE = np.array([[0.005, 0.14, 1.0], [0.02, 0.14, 1.0]])
BOXES = SHAPE.shape[1]


class LpFailure(RuntimeError):
    """A solve ended without an optimum, although these programs always have one."""


class Solution(NamedTuple):
    value: float
    weights: np.ndarray  # These are the values of the columns.
    duals: np.ndarray
    slack: float = 0.0  # This is the sum of the slacks of box-step stabilisation.


class Lp(ABC):
    """Minimises over columns that are not negative. `entries` are dense, by row and then column."""

    @abstractmethod
    def add_columns(self, cost: np.ndarray, upper: np.ndarray, entries: np.ndarray) -> None: ...

    @abstractmethod
    def add_rows(self, lower: np.ndarray, upper: np.ndarray, entries: np.ndarray) -> None: ...

    @abstractmethod
    def keep(self, columns: np.ndarray, rows: np.ndarray) -> None:
        """Drop the columns and rows that are not flagged."""

    @abstractmethod
    def limit(self, columns: np.ndarray, upper: float) -> None:
        """Give these columns a finite upper bound. Unlike dropping them, 0 keeps the basis."""

    @abstractmethod
    def set_costs(self, columns: np.ndarray, costs: np.ndarray) -> None: ...

    @abstractmethod
    def basis(self) -> Basis: ...

    @abstractmethod
    def start_from(self, columns: np.ndarray, rows: np.ndarray) -> None:
        """Start from a basis, which is completed or trimmed if it has to be."""

    @abstractmethod
    def solve(self) -> tuple[Solution | None, float]:
        """Return the optimum and the work done. After a slice of work, return None: call again."""

    @abstractmethod
    def probe(self, row: int, lower: float, upper: float, steps: int) -> tuple[float, float]:
        """Estimate the optimum if a free row had these bounds. Return it and the work done."""

    def copy(self) -> Self | None:
        """Return another program in the same state, if that is cheap to make."""
        return None


class StabilisedLp(Lp):
    """A program with box-step stabilisation, which holds its duals near a centre.

    Each row has two slacks that let it be violated, one in each direction, by up to `slack_limit`.
    They cost width + centre and width − centre. So the row's dual stays within `width` of its
    centre unless a slack is at its limit. With a limit of 0, which is the default, there is no box.
    The first part of each slack may cost less, as the inner boxes of `SHAPE` say.
    """

    width = slack_limit = 0.0

    @property
    @abstractmethod
    def centre(self) -> np.ndarray:
        """Return the centre of each row's dual. That of a new row is 0."""

    @abstractmethod
    def move(self, centre: np.ndarray, width: float, slack_limit: float) -> None:
        """Replace the box."""
