"""The formulation of branch-and-cut, whose columns are the original variables: arcs or links."""

import numpy as np

from ..lp.row_matrix import Prices
from ..model.base import Model
from ..model.context import Context
from ..model.effort import Activity
from ..model.sparse import Ragged, singles
from .base import Formulation, Gap, Priced

_CALL, _A_VARIABLE = 3e-5, 3e-9  # work


class VariableFormulation(Formulation):
    def __init__(self, model: Model, context: Context, allowed: np.ndarray) -> None:
        super().__init__(model, context, allowed)
        self.capped = model.capped
        self.variables = np.flatnonzero(allowed & (model.upper > 0))

    def first_columns(self) -> Ragged:
        likely = np.zeros_like(self.allowed)
        likely[self.model.first_variables(self.context.best.known)] = True
        return singles(self.variables[likely[self.variables]])

    def price(self, prices: Prices, tolerance: float, exact: bool) -> Priced:
        self.context.effort.spend(Activity.PRICING, _CALL + _A_VARIABLE * len(self.variables))
        reduced = prices.variable[self.variables]
        negative = np.flatnonzero(reduced < 0)
        variables, reduced = self.variables[negative], reduced[negative]
        lagrangian_term = float((reduced * self.model.upper[variables]).sum())
        order = np.argsort(reduced, kind="stable")[
            : self.context.tuning.columns_for(len(self.base))
        ]
        if not self.capped:
            order = order[reduced[order] < -tolerance]
        return Priced(singles(variables[order]), lagrangian_term)

    def fix_by_reduced_cost(self, gap: Gap) -> Formulation:
        fixed = self._least_reduced_costs(gap) > gap.width
        if fixed.any():
            self.context.counts["variables fixed"] += 1
            self.allowed = self.allowed.copy()
            self.allowed[self.model.alike(self.variables[fixed])] = False
            self.variables = self.variables[~fixed]
        return self

    def _least_reduced_costs(self, gap: Gap) -> np.ndarray:
        """For each variable, return a reduced cost that every plan which uses it has at least."""
        return gap.prices.variable[self.variables]
