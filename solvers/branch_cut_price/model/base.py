"""What the priced search needs to know about a problem type."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...problems import Plan
from .rows import Expression, Loads, Memory, Row
from .sparse import Ragged
from .specs import Kind, Spec

_CACHED_TERMS = 40_000_000  # about the most that the rows kept for reuse hold together
_CACHED_ROWS = 200, 20_000  # the fewest and the most that are kept


class Point(NamedTuple):
    """A solution of the LP, for cuts to be found against."""

    flow: np.ndarray  # on each atom
    rows: list[Spec]  # that the LP has
    routes: Ragged | None = None  # in use, if the letters are routes
    weights: np.ndarray = np.zeros(0)  # of those
    memory: Memory = Memory.ALL  # that new rounding rows should have


class CutFamily(ABC):
    """Rows that every word obeys."""

    kinds: Sequence[Kind]
    over_routes = False  # its rows make pricing harder, so it is tried when the others have stalled

    @abstractmethod
    def row(self, spec: Spec) -> Row: ...

    def violated(self, point: Point) -> list[Spec]:
        """Some that `point` breaks. A family that leaves this out is added by a step of its own."""
        return []


class Model(ABC):
    """Costs are in the problem's units where it has one, so that their sums are exact."""

    cost: np.ndarray  # of each atom; 0 where it is not usable
    usable: np.ndarray  # false for atoms that no word holds
    deciding: np.ndarray  # atoms that are 0 or 1, and together tell any two words apart
    # The most of each atom in a word; 0 if it is unusable or another atom stands for it.
    upper: np.ndarray
    capped = False  # the LP needs `upper`, which its rows do not imply
    ceiling: float  # no word costs more
    base: list[Spec]  # the rows of the model itself
    nodes = 0  # in a graph, the head of an atom is its remainder by this
    loads: Loads | None = None

    def __init__(self) -> None:
        rows = max(_CACHED_ROWS[0], min(_CACHED_ROWS[1], _CACHED_TERMS // len(self.cost)))
        self.row = lru_cache(rows + len(self.base))(self._row)
        self.families: list[CutFamily] = []

    def _row(self, spec: Spec) -> Row:
        if spec[0] == Kind.BASE:
            return self.base_row(spec)
        if spec[0] == Kind.AT_MOST:
            return self.expression(spec[2:]).between(upper=spec[1])
        if spec[0] == Kind.AT_LEAST:
            return self.expression(spec[2:]).between(lower=spec[1])
        return next(family for family in self.families if spec[0] in family.kinds).row(spec)

    def alike(self, variables: np.ndarray) -> np.ndarray:
        """These atoms, and those that they stand for or that stand for them."""
        return variables

    def canonical(self, variables: np.ndarray) -> np.ndarray:
        """The atom that stands for each of these."""
        return variables

    def implied(self, allowed: np.ndarray) -> np.ndarray:
        """`allowed`, less atoms that cannot do without one that is not."""
        return allowed

    def ruled_out(self, decision: Spec) -> np.ndarray | None:
        """The atoms that a decision forbids, if that is all that it says."""
        if decision[:2] == (Kind.AT_MOST, 0):
            expression = self.expression(decision[2:])
            if not expression.constant and expression.weights.min() > 0:
                return expression.variables
        return None

    @abstractmethod
    def base_row(self, spec: Spec) -> Row: ...

    @abstractmethod
    def expression(self, spec: Spec) -> Expression: ...

    @abstractmethod
    def first_variables(self, plan: Plan | None) -> np.ndarray:
        """Atoms that are likely to be needed."""

    @abstractmethod
    def plan(self, flow: np.ndarray) -> Plan | None:
        """The plan that a whole-numbered flow spells, if it is one and is within every limit."""


def in_units(cost: np.ndarray, usable: np.ndarray, unit: float) -> np.ndarray:
    cost = np.where(usable, cost, 0.0)
    return np.rint(cost * round(1 / unit)) if 0 < unit < 1 else cost
