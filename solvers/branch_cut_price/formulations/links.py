"""The formulation of transshipment, whose columns are single links."""

import numpy as np

from ..model.effort import Activity
from ..model.links import Links
from ..model.tolerances import SAFELY
from .base import Gap
from .variables import VariableFormulation

_CALL, _A_VARIABLE = 5e-5, 1.5e-9  # work


class LinkFormulation(VariableFormulation):
    model: Links
    # Until most links through hubs are fixed, each round of cuts only moves them to another source.
    fixes_early = True

    def _least_reduced_costs(self, gap: Gap) -> np.ndarray:
        """A link through a hub also needs a chain of links that brings the goods to that hub."""
        links, hubs = self.model, self.model.hubs
        self.context.effort.spend(Activity.FIXING, _CALL + _A_VARIABLE * len(self.allowed))
        reduced, problem = gap.prices.variable, links.problem
        into_hubs = links.variable[:, :, hubs]
        step = np.where(self.allowed[into_hubs], np.maximum(reduced[into_hubs], 0), np.inf)
        chain = step[0].T  # by hub, then source
        for _ in hubs:
            shorter = np.minimum(chain, (chain[:, :, None] + step[1:]).min(axis=0).T)
            if (shorter == chain).all():
                break
            chain = shorter
        chain = np.concatenate((np.zeros(problem.sources), chain.ravel() * SAFELY))
        return np.maximum(reduced[self.variables], 0) + chain[self.variables // problem.n]
