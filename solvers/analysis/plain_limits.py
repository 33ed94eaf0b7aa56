"""The limits of the papers' routing problems in whole numbers, for the papers' own methods.

Those have one kind of vehicle, one load and no windows. Where the data are not decimals that fit
a grid, these limits are a little loose, so a method must have the plan checker confirm its plan.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ..core.exactness import decimal_places
from ..core.grid import Grid
from ..problems import RoutingProblem


class PlainLimits(NamedTuple):
    demand: np.ndarray
    capacity: float
    travel: np.ndarray
    service: np.ndarray
    due: float
    max_length: float

    @classmethod
    def of(cls, problem: RoutingProblem) -> "PlainLimits":
        grid = Grid.of(decimal_places(problem.demand), min(problem.capacity, problem.demand.sum()))
        load = grid.uses(problem.demand).copy(), float(grid.limit(problem.capacity))
        limits, travel, service = (problem.due, problem.max_length), problem.costs, problem.services
        if min(limits) == math.inf:
            return cls(*load, travel, service, *limits)
        horizon = travel.max(axis=1).sum() + service.sum()
        largest = min(max(limit for limit in limits if limit < math.inf), 1.001 * horizon)
        grid = Grid.of(problem.time_places, largest)
        due, max_length = grid.limit(limits).tolist()
        return cls(*load, grid.uses(travel), grid.uses(service), due, max_length)

    def allow(self, load: Any, finish: Any, last: Any) -> Any:
        """Whether routes with this load, whose service at `last` ends at `finish`, are valid."""
        return (
            (load <= self.capacity)
            & (finish <= self.due)
            & (finish + self.travel[last, 0] <= self.max_length)
        )
