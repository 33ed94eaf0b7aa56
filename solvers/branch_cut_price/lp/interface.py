"""A linear program. Nothing that it returns is trusted as a bound: see `layout`."""

from abc import ABC, abstractmethod
from typing import NamedTuple, Self

import numpy as np

Basis = tuple[np.ndarray, np.ndarray]  # which columns, and which rows, are basic


class LpFailure(RuntimeError):
    """A solve ended without an optimum, although these programs always have one."""


class Solution(NamedTuple):
    value: float
    weights: np.ndarray  # of the columns
    duals: np.ndarray  # of the rows
    slack: float = 0.0  # by how much its rows are off in all: see `slacks`


class Lp(ABC):
    """Minimise over columns that are not negative. `entries` are dense, by row and then column."""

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
        """Start from a basis, completed or trimmed if it has to be."""

    @abstractmethod
    def solve(self) -> tuple[Solution | None, float]:
        """The optimum, or None after a slice of work: then call again. And the work done."""

    @abstractmethod
    def probe(self, row: int, lower: float, upper: float, steps: int) -> tuple[float, float]:
        """An estimate of the optimum if a free row had these bounds, and the work done."""

    def copy(self) -> Self | None:
        """Another program in the same state, if that is cheap to make."""
        return None
