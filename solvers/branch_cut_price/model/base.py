"""What branch-cut-and-price needs to know about a type of problem."""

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
    """A solution of the LP, as separation sees it."""

    flow: np.ndarray  # the value of each original variable
    rows: list[Spec]  # the rows that the LP has
    routes: Ragged | None = None  # the columns in use, in a route formulation
    weights: np.ndarray = np.zeros(0)  # the values of those columns
    memory: Memory = Memory.ALL  # the memory that new subset-row cuts should have
    on_arcs: bool = False  # the columns are single arcs, which need more families of cuts


class CutFamily(ABC):
    """A family of inequalities that every plan satisfies."""

    kinds: Sequence[Kind]
    over_routes = False  # its rows make pricing harder, so it is tried when the others have stalled

    @abstractmethod
    def row(self, spec: Spec) -> Row: ...

    def violated(self, point: Point) -> list[Spec]:
        """Separate `point`. A family without this method is added by a step of its own."""
        return []


class Model(ABC):
    """The original variables of a problem, with their costs, base rows and families of cuts.

    Costs are in the problem's unit where it has one, so that their sums are exact.
    """

    cost: np.ndarray  # of each variable; 0 where it is not usable
    usable: np.ndarray  # false for variables that no plan uses
    deciding: np.ndarray  # binary variables that together tell any two plans apart
    # The upper bound of each variable; 0 if it is unusable or another variable stands for it.
    upper: np.ndarray
    capped = False  # the LP needs `upper`, which its rows do not imply
    ceiling: float  # no plan costs more
    base: list[Spec]  # the rows of the model itself
    nodes = 0  # in a graph, the head of an arc is its variable modulo this
    symmetric = False  # in a graph, the arc from the lower node stands for both directions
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
        """Return these variables and, in a symmetric graph, their reverses."""
        return variables

    def ruled_out(self, decision: Spec) -> np.ndarray | None:
        """Return the variables that a branching decision fixes at zero, if any."""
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
        """Return the variables that the first LP should have."""

    @abstractmethod
    def plan(self, flow: np.ndarray) -> Plan | None:
        """Return the plan of an integral flow, if it is one and is within every limit."""


def in_units(cost: np.ndarray, usable: np.ndarray, unit: float) -> np.ndarray:
    cost = np.where(usable, cost, 0.0)
    return np.rint(cost * round(1 / unit)) if 0 < unit < 1 else cost
