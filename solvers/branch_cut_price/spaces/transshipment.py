"""`lexi` for transshipment: branch-and-cut on links, with cuts on hubs and on supplies."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from ...core.errors import Unsupported
from ...heuristics.supply_search import SupplySearch
from ...problems import TransshipmentProblem
from ...protocol import Settings
from ..cuts.covers import Covers, HubCovers
from ..cuts.hubs import HubCuts
from ..cuts.no_good import NoGoodCuts
from ..formulations.base import State
from ..formulations.links import LinkFormulation
from ..model.links import Links
from ..model.tolerances import SAFELY
from ..model.tuning import Tuning
from ..tree.branching_candidates import CandidateRules, link_candidates
from .base import BranchCutPrice

_MOST_VARIABLES = 30_000_000


class TransshipmentSpace(BranchCutPrice):
    problem: TransshipmentProblem
    model: Links

    def __init__(
        self, problem: TransshipmentProblem, settings: Settings, tuning: Tuning | None = None
    ) -> None:
        super().__init__(problem, settings, tuning)
        self.tuning = replace(
            self.tuning,
            largest=problem.n,  # its variables are limited instead
            dense_rows=self.tuning.dense_rows // 2,  # its rows are sparse, which suits HiGHS
            doubtful_gap=3 * self.tuning.doubtful_gap,  # a wide gap is usually the LP's
            # The LP finds the best plan about as soon as the heuristic does.
            heuristic_share=self.tuning.heuristic_share / 1.5,
            improving_share=self.tuning.improving_share / 2.5,
            # Its nodes are cheap beside the probes that strong branching makes.
            candidates=(self.tuning.candidates + 2) // 3,
            probing_share=0.0,
        )
        if problem.sources * problem.n * (1 + len(problem.hubs)) > _MOST_VARIABLES:
            raise Unsupported(
                f"lexi takes at most {_MOST_VARIABLES:,} for sources × destinations × (hubs + 1); "
                "try milp"
            )

    def _build_model(self) -> Links:
        links = Links(self.problem)
        links.families += [HubCuts(links), Covers(links), HubCovers(links), NoGoodCuts(links)]
        return links

    def _formulation(self, allowed: np.ndarray, state: State) -> LinkFormulation:
        return LinkFormulation(self.model, self.context, allowed)

    def _candidate_rules(self) -> CandidateRules:
        return partial(link_candidates, self.model)

    def _simple_bound(self) -> float:
        return math.fsum(self.problem.cost.min(axis=0)) * SAFELY

    def _new_heuristic(self, seed: int) -> SupplySearch:
        return SupplySearch(self.problem, seed)

    def _call_every_kernel(self) -> None:
        cost = np.arange(15.0).reshape(3, 5) + 1  # all want the first source, which has too little
        demand = np.array([3, 3, 4, 4, 5])
        problem = TransshipmentProblem(cost, np.array([9, 19]), demand, hubs=[0], max_relays=1)
        self.search_sample(problem, Tuning())
