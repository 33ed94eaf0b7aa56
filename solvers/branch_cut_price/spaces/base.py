"""The word space of `lexi`: best-first search over blocks that are priced where they run."""

import heapq
import itertools
import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...core.exactness import round_up
from ...heuristics.annealing import Heuristic
from ...problems import Plan, Problem
from ...protocol import Block, Budget, Outcome, Settings, WordSpace
from ..formulations.base import Formulation, State
from ..formulations.variables import VariableFormulation
from ..lp.interface import LpFailure
from ..lp.master import Master
from ..lp.simplex import warm_up_sifting
from ..model.base import Model
from ..model.context import Context, Incumbent
from ..model.effort import Effort
from ..model.sparse import singles
from ..model.specs import decisions
from ..model.tuning import Tuning
from ..tree.branching import StrongBranching
from ..tree.branching_candidates import CandidateRules
from ..tree.node import Node, Outlook, Start
from ..tree.solve_node import Steps, solve_node
from ..tree.warm_starts import allowed_by, formulation_state, start_of, warm_start_of
from .improver import Improver

_FLOOR_FROM = 150  # nodes; with more the first LP is slow enough for a bound without it to matter
_WARM: set[type] = set()


class BranchCutPrice(WordSpace):
    """A problem type supplies a formulation, a heuristic and, if it has them, other letters."""

    counts_work = True
    improve_share = 0.0  # the search gives the heuristic its share itself

    def __init__(self, problem: Problem, settings: Settings, tuning: Tuning | None = None) -> None:
        self.problem, self.settings, self.tuning = problem, settings, tuning or Tuning()
        self._live: tuple[Block, Node, Steps] | None = None
        self._failures = 0

    def root(self) -> Block:
        return Block(0.0, ())

    def search(self, block: Block, upper_bound: float, budget: Budget) -> Outcome:
        context, best = self.context, self.context.best
        context.effort.budget = budget
        best.begin(upper_bound)
        before, tick = context.counts.copy(), itertools.count()
        waiting: list[tuple[float, int, Block]] = []
        current: Block | None = block
        while current is not None:
            children = self._work_on(current) if self._admits(current) else []
            # Until there is a plan, go deep; after that, the lowest bound first.
            for child in reversed(children):
                rank = child.bound if best.upper_bound < math.inf else -math.inf
                heapq.heappush(waiting, (rank, -next(tick), child))
            current = heapq.heappop(waiting)[2] if waiting and not budget.spent else None
        still_open = [child for _, _, child in waiting if self._admits(child)]
        done = context.counts - before
        words = done["words"] + done["blocks"]
        return Outcome(best.found, still_open, words, done["programs"], best.found_after)

    def _admits(self, block: Block) -> bool:
        best = self.context.best
        return block.bound * best.scale <= best.cutoff and block.bound < math.inf

    def _work_on(self, block: Block) -> list[Block]:
        """The block's two parts, or nothing, or the block itself if the budget ran out first."""
        if not block.leader and block.warm_start is None:
            block = block._replace(bound=max(block.bound, self._floor))
            if self.problem.n > self.tuning.largest:
                self._improver.take_turn(self.tuning.patience)
                return [block]
        budget, scale = self.context.effort.budget, self.context.best.scale
        live, self._live, until = self._live, None, 0.0
        try:
            if live is None or live[0][:2] != block[:2]:
                live, until = (block, *self._open(block)), budget.worked + self.tuning.patience
            _, node, steps = live
            while True:
                next(steps)
                self._improver.keep_up()
                if budget.cancelled or (budget.spent and budget.worked >= until):
                    break
            paused = Block(
                max(node.bound / scale, block.bound), node.leader, warm_start_of(node), True
            )
            self._live = paused, node, steps
            return [paused]
        except StopIteration as end:
            self._failures, hint = 0, warm_start_of(node) if end.value else None
            # Rounded bounds tie, and among equals the search goes deep, where the plans are.
            unit = self.problem.unit
            return [Block(round_up(low / scale, unit), leader, hint) for low, leader in end.value]
        except LpFailure:
            self._failures += 1
            self.context.counts["programs failed"] += 1
            if self._failures > self.tuning.most_failures:
                raise
            return [Block(block.bound, block.leader)]

    def _open(self, block: Block) -> tuple[Node, Steps]:
        model, hint, bound = (
            self.model,
            block.warm_start,
            block.bound * self.context.best.scale,
        )
        self.context.counts["blocks"] += 1
        self.context.experience.blocks += 1
        allowed = allowed_by(hint, len(model.cost)) if hint else model.usable.copy()
        for decision in decisions(block.leader):
            if (variables := model.ruled_out(decision)) is not None:
                allowed[variables] = False
        if hint:
            formulation, start = self._formulation(allowed, formulation_state(hint)), start_of(hint)
            node = Node(bound, block.leader, formulation, start)
            node.outlook = Outlook(int(hint["outlook"]))
        else:
            self._improver.keep_up()
            formulation = self._formulation(allowed, {})
            node = Node(bound, block.leader, formulation, Start([], formulation.first_columns()))
            node.outlook = self._outlook()
        return node, solve_node(node, self._branching, self._stronger)

    def improve(self, best: Plan | None, budget: Budget) -> Plan | None:
        return self._improver.spare_time(best, budget)

    def warm_up(self) -> None:
        if type(self) not in _WARM:
            self._call_every_kernel()
            _WARM.add(type(self))

    def _call_every_kernel(self) -> None:
        for problem, tuning in self._samples():
            root_only = replace(tuning, patience=math.inf, doubtful_gap=math.inf)
            sample = type(self)(problem, Settings(), root_only)
            sample.search(self.root(), math.inf, Budget(0))
        # Only a large search has its LP price its own letters, or sift them.
        warm_up_sifting()
        master = Master(sample.model, sample.context, sample.model.base, 1.0, False)
        master.prices(np.zeros(len(master.specs))).of(singles(np.zeros(1)))

    @cached_property
    def context(self) -> Context:
        effort = Effort()
        best = Incumbent(self.problem.unit, effort)
        best.known = self.settings.start
        return Context(self.tuning, effort, best)

    @cached_property
    def model(self) -> Model:
        return self._build_model()

    @cached_property
    def heuristic(self) -> Heuristic | None:
        return self._new_heuristic(self.settings.seed) if self.tuning.heuristic else None

    @cached_property
    def _improver(self) -> Improver:
        return Improver(self.problem, self.heuristic, self.context)

    @cached_property
    def _branching(self) -> StrongBranching:
        return StrongBranching(self._candidate_rules())

    @cached_property
    def _floor(self) -> float:
        return (
            self._first_bound() if self.problem.n > min(_FLOOR_FROM, self.tuning.largest) else 0.0
        )

    # What each type of problem supplies.

    @abstractmethod
    def _build_model(self) -> Model:
        """With its families of cuts."""

    @abstractmethod
    def _candidate_rules(self) -> CandidateRules:
        """What its blocks are branched on."""

    @abstractmethod
    def _new_heuristic(self, seed: int) -> Heuristic | None: ...

    @abstractmethod
    def _first_bound(self) -> float:
        """A lower bound that needs no LP."""

    @staticmethod
    @abstractmethod
    def _samples() -> Sequence[tuple[Problem, Tuning]]:
        """Tiny searches whose roots between them call every kernel of this space."""

    def _formulation(self, allowed: np.ndarray, state: State) -> Formulation:
        """The alphabet that had this state."""
        return VariableFormulation(self.model, self.context, allowed)

    def _outlook(self) -> Outlook:
        """Of the first alphabet."""
        return Outlook.KEEP

    def _stronger(self, node: Node) -> Formulation | None:
        """Other letters for a block, once its cuts have stalled."""
        return None
