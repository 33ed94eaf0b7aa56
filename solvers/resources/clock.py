"""A clock: travel and service advance it, and a vehicle waits for a window to open."""

import math
from dataclasses import dataclass

import numpy as np

from ..core.grid import Grid
from .arcs import Arcs
from .base import Resource, most_terms


@dataclass(frozen=True, eq=False)
class Clock(Resource):
    """Its amount at a node is the time at which service starts there.

    A limit on a route's length is a clock with no windows.
    """

    @classmethod
    def of(
        cls,
        travel: Arcs,
        service: np.ndarray,
        grid: Grid,
        opens: np.ndarray | float = 0.0,
        closes: np.ndarray | float = math.inf,
        ends_by: np.ndarray | float = math.inf,
    ) -> "Clock":
        """Service starts between `opens` and `closes`, and is over by `ends_by`. Each is by node.

        `travel` is in steps of the grid already, because vehicle types share it. The rest is in
        the problem's own unit.
        """
        limits = np.array(np.broadcast_arrays(closes, ends_by, service)[:2], float)
        serving, steps = grid.uses(service), grid.limit(limits)
        earliest = grid.uses(opens + np.zeros(len(service)))
        latest = np.minimum(steps[0], steps[1] - serving)
        faithful = grid.exact or grid.is_faithful(
            limits, rounded_terms(travel, service, grid, steps)
        )
        return cls(serving, travel, earliest, latest, grid, not faithful)


def rounded_terms(travel: Arcs, service: np.ndarray, grid: Grid, limits: np.ndarray) -> np.ndarray:
    """The most numbers that were rounded in a time that is within each limit."""
    others = ~np.eye(travel.nodes, dtype=np.bool_)
    serving = grid.uses(service)
    least = travel.dense().min(axis=0, where=others, initial=math.inf) + serving
    each_stop = 1 if np.array_equal(serving, grid.scaled(service)) else 2
    # Beside whole stops, there is an opening time and one last leg.
    return each_stop * most_terms(least[1:], limits) + 2
