"""A formulation says what the columns of a node's LP are, and how they are priced and fixed."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from ..lp.interface import Solution
from ..lp.master import Master
from ..lp.row_matrix import Prices
from ..model.base import Model, Point
from ..model.context import Context
from ..model.sparse import Ragged, ragged
from ..model.specs import Spec

State = dict[str, np.ndarray]


class Priced(NamedTuple):
    columns: Ragged  # the most promising
    # The reduced costs of a plan's columns sum to at least this. Only exact pricing knows it.
    lagrangian_term: float | None
    least: float = 0.0  # the lowest reduced cost of a route that was seen
    evidence: Any = None  # of exact pricing, for `fix_by_reduced_cost`


class Gap(NamedTuple):
    """The result of exact pricing.

    A plan of the node costs at least `bound` plus the positive reduced costs of its columns. It is
    of interest only if that is at most `cutoff`.
    """

    specs: list[Spec]  # the rows that were priced
    prices: Prices
    evidence: Any
    bound: float
    cutoff: float

    @property
    def width(self) -> float:
        return self.cutoff - self.bound


class Carried(NamedTuple):
    specs: list[Spec]
    columns: Ragged
    centre: np.ndarray | None = None  # the first duals of those rows, if they are to be stabilised


class Formulation(ABC):
    """Its columns use only the `allowed` variables."""

    capped = False  # Columns are single variables, with their upper bounds in the LP.
    fixes_early = False  # Variables are fixed by reduced cost before each round of cuts.
    generated = False  # Columns are searched for, so branching trials need pricing.

    def __init__(self, model: Model, context: Context, allowed: np.ndarray) -> None:
        self.model, self.context, self.allowed = model, context, allowed

    @property
    def base(self) -> list[Spec]:
        return self.model.base

    @abstractmethod
    def first_columns(self) -> Ragged: ...

    @abstractmethod
    def price(self, prices: Prices, tolerance: float, exact: bool) -> Priced:
        """Find columns with a reduced cost below −`tolerance`. It may raise `Overflow`."""

    @abstractmethod
    def fix_by_reduced_cost(self, gap: Gap) -> "Formulation":
        """Drop what no plan within the gap uses. The result may be another formulation."""

    def would_fix(self, width: float) -> bool:
        """Whether `fix_by_reduced_cost` is worth calling with a gap of about this width."""
        return True

    def lexi_search(self, gap: Gap) -> bool:
        """Try a lexi-search of the whole node, and offer its plans. Returns whether it ended."""
        return False

    def point(self, master: Master, solution: Solution) -> Point | None:
        """The solution as routes to separate cuts from, if pricing can bear more such cuts."""
        return None

    def suggest(self, master: Master, solution: Solution) -> None:
        """Tell the heuristic what the solution is made of, if that is of use to it."""
        return

    def grow_neighbourhoods(self, master: Master, point: Point) -> bool:
        """Forbid the cycles of the ng-routes in use. Returns False if it could forbid none."""
        return False

    def reset_neighbourhoods(self) -> bool:
        """Undo all that `grow_neighbourhoods` did. Returns False if it had done nothing."""
        return False

    def fallback(self) -> "Formulation":
        """The formulation to change to if pricing in this one overflows."""
        return self

    def carry_over(self, master: Master, prices: Prices) -> Carried:
        """What this formulation can use from the LP of the one before it."""
        return Carried([], ragged([]))

    def state(self) -> State:
        """The arguments, beyond `allowed`, that make this formulation again."""
        return {}
