"""What a block asks of its letters."""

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
    # No word's letters have reduced costs that sum to less. None if pricing was not exact.
    lagrangian_term: float | None
    least: float = 0.0  # the lowest reduced cost of a route that was seen
    evidence: Any = None  # of exact pricing, for `fix_by_reduced_cost`


class Gap(NamedTuple):
    """The result of exact pricing: a word of the block costs at least `bound` plus the positive
    reduced costs of its letters, and is of interest only if that is at most `cutoff`."""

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
    centre: np.ndarray | None = None  # if pricing needs steady duals: the first, for those rows


class Formulation(ABC):
    """The letters of one block, which use only the `allowed` atoms."""

    capped = False  # letters are single atoms, with their upper bounds in the LP
    generated = False  # letters are searched for, so trials with pricing pay

    def __init__(self, model: Model, context: Context, allowed: np.ndarray) -> None:
        self.model, self.context, self.allowed = model, context, allowed

    @property
    def base(self) -> list[Spec]:
        return self.model.base

    @abstractmethod
    def first_columns(self) -> Ragged: ...

    @abstractmethod
    def price(self, prices: Prices, tolerance: float, exact: bool) -> Priced:
        """Letters with a reduced cost below −`tolerance`. It may raise `Overflow`."""

    @abstractmethod
    def fix_by_reduced_cost(self, gap: Gap) -> "Formulation":
        """Forget what no word of interest holds. The result may be another kind of alphabet."""

    def would_fix(self, width: float) -> bool:
        """Whether `fix_by_reduced_cost` is worth calling with a gap of about this width."""
        return True

    def is_short(self, gap: Gap) -> bool:
        """Whether so few letters are within the gap that spelling should not wait for cuts."""
        return False

    def lexi_search(self, gap: Gap) -> bool:
        """Try a lexi-search of the whole block, offering what it finds. True if it finished."""
        return False

    def point(self, master: Master, solution: Solution) -> Point | None:
        """The solution as routes to find cuts against, if pricing can bear more of those."""
        return None

    def suggest(self, master: Master, solution: Solution) -> None:
        """Tell the heuristic what the solution is made of, if that is of use to it."""
        return

    def grow_neighbourhoods(self, master: Master, point: Point) -> bool:
        """Rule out letters in use that no word holds. False if it found none."""
        return False

    def reset_neighbourhoods(self) -> bool:
        """Undo all that `grow_neighbourhoods` did. False if that is nothing."""
        return False

    def fallback(self) -> "Formulation":
        """Letters to fall back on if pricing these overflows."""
        return self

    def carry_over(self, master: Master, prices: Prices) -> Carried:
        """What is of use to this alphabet in the LP of another."""
        return Carried([], ragged([]))

    def state(self) -> State:
        """The arguments, beyond `allowed`, that make this alphabet again."""
        return {}
