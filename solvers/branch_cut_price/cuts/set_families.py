"""The families of cuts that are made of sets of customers, and share one pool of them."""

import numpy as np

from ...problems import PickupProblem
from ..model.base import CutFamily, Point
from ..model.context import Context, Incumbent
from ..model.effort import Effort
from ..model.graph import Graph
from ..model.tour import TourGraph
from ..model.tuning import Tuning
from .capacity import CapacityCuts
from .zero_half import ZeroHalfCuts


def cuts_on_sets(graph: Graph, context: Context) -> list[CutFamily]:
    capacity = CapacityCuts(graph, context)
    return [capacity, ZeroHalfCuts(graph, context, capacity.pools[0])]


def warm_up_separation() -> None:
    """Call every kernel, on two triangles of halves that three whole edges join."""
    problem = PickupProblem(1 - np.eye(6), np.zeros(6), capacity=1)
    effort, flow = Effort(), np.zeros((6, 6))
    flow[(0, 1, 0, 3, 4, 3), (1, 2, 2, 4, 5, 5)], flow[(0, 1, 2), (3, 4, 5)] = 0.5, 1
    for family in cuts_on_sets(TourGraph(problem), Context(Tuning(), effort, Incumbent(1, effort))):
        for cut in family.violated(Point(flow.ravel(), [], on_arcs=True)):
            family.row(cut)
