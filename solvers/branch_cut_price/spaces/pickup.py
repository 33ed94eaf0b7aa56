"""`lexi` for pickup and delivery: branch-and-cut on arcs, with the rounded capacity cuts of
Hernández-Pérez and Salazar-González."""

import math

import numpy as np

from ...heuristics.tour_search import TourSearch
from ...problems import PickupProblem
from ..cuts.no_good import NoGoodCuts
from ..cuts.set_families import cuts_on_sets, warm_up_separation
from ..formulations.arcs import ArcFormulation
from ..formulations.base import State
from ..model.simple_bounds import entering
from ..model.tolerances import SAFELY
from ..model.tour import TourGraph
from ..model.tuning import Tuning
from ..tree.branching_candidates import CandidateRules, GraphCandidates
from .base import BranchCutPrice


class PickupSpace(BranchCutPrice):
    problem: PickupProblem
    model: TourGraph

    def _build_model(self) -> TourGraph:
        graph = TourGraph(self.problem)
        graph.families += [*cuts_on_sets(graph, self.context), NoGoodCuts(graph)]
        return graph

    def _candidate_rules(self) -> CandidateRules:
        return GraphCandidates(self.model)

    def _formulation(self, allowed: np.ndarray, state: State) -> ArcFormulation:
        return ArcFormulation(self.model, self.context, allowed)

    def _simple_bound(self) -> float:
        return math.fsum(entering(self.problem.costs)) * SAFELY

    def _new_heuristic(self, seed: int) -> TourSearch:
        return TourSearch(self.problem, seed)

    def _call_every_kernel(self) -> None:
        distance = np.arange(64.0).reshape(8, 8) ** 2 % 17
        problem = PickupProblem(distance, np.array([1, -2, 3, -3, 2, -1, 3, -3]), capacity=4)
        for tries in (0, 1000):
            self.search_sample(problem, Tuning(path_tries=tries, cut_rounds=0))
        warm_up_separation()
