"""The word space of `lexi`: a best-first search over blocks, each solved as a node of the tree."""

import heapq
import itertools
import math
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from ...core.exactness import round_up
from ...heuristics.annealing import Heuristic
from ...problems import Plan, Problem
from ...protocol import Block, Budget, Hints, Outcome, Settings, WordSpace
from ..formulations.base import Formulation, State
from ..formulations.variables import VariableFormulation
from ..lp.interface import LpFailure
from ..lp.master import Master
from ..model.base import Model
from ..model.context import Context, Incumbent, ListRequest
from ..model.effort import Effort
from ..model.sparse import singles
from ..model.specs import decisions
from ..model.tuning import Tuning
from ..tree.branching_candidates import CandidateRules
from ..tree.node import Node, Start
from ..tree.node_solver import NodeSolver
from ..tree.short_list import search_on_request
from ..tree.warm_starts import allowed_by, formulation_state, start_of, warm_start_of
from .improver import Improver
from .trial_tree import Search

_SIMPLE_BOUND_FROM = 150  # With more nodes, the first LP is slow, so a simple bound comes first.
_MOST_FAILURES = 20  # The search gives up after this many LPs in a row have failed.
_WARM: set[type] = set()


class BranchCutPrice(WordSpace):
    """A subclass supplies the model, the heuristic and the formulations of one type of problem."""

    counts_work = True

    def __init__(self, problem: Problem, settings: Settings, tuning: Tuning | None = None) -> None:
        self.problem, self.settings, self.tuning = problem, settings, tuning or Tuning()
        self._live: tuple[Block, Node, Search] | None = None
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
            stop = budget.spent or (budget.idle_workers and len(waiting) > 1)
            current = heapq.heappop(waiting)[2] if waiting and not stop else None
        still_open = [child for _, _, child in waiting if self._admits(child)]
        done = context.counts.copy() - before  # Another thread may be pricing, and counting.
        words = done["words"] + done["blocks"]
        return Outcome(best.found, still_open, words, done["programs"], best.found_after)

    def _admits(self, block: Block) -> bool:
        best = self.context.best
        return block.bound * best.scale <= best.cutoff and block.bound < math.inf

    def _work_on(self, block: Block) -> list[Block]:
        """Returns the block's children, or the block itself if the budget ran out first."""
        if not block.leader and block.warm_start is None:
            block = block._replace(bound=max(block.bound, self._first_bound))
            if (bound := self._raise_root_bound()) is not None:
                return [Block(max(block.bound, bound), (), warm=True)]
            if not self._has_lp:
                self._improver.take_turn(self.tuning.patience)
                return [block]
        budget, scale = self.context.effort.budget, self.context.best.scale
        live, self._live, until = self._live, None, 0.0
        try:
            if live is None or live[0][:2] != block[:2]:
                node, until = self._open(block), budget.worked + self.tuning.patience
                live = block, node, self._solve(node)
            _, node, steps = live
            while True:
                next(steps)
                self._improver.keep_up(self._is_distant(max(node.bound / scale, block.bound)))
                if budget.cancelled or (budget.spent and budget.worked >= until):
                    break
            paused = Block(
                max(node.bound / scale, block.bound), node.leader, warm_start_of(node), True
            )
            self._live = paused, node, steps
            return [paused]
        except StopIteration as end:
            self._failures = 0
            return end.value
        except LpFailure:
            self._failures += 1
            self.context.counts["programs failed"] += 1
            if self._failures > _MOST_FAILURES:
                raise
            return [Block(block.bound, block.leader)]

    def _raise_root_bound(self) -> float | None:
        """Work on the bound that needs no LP. Returns it, or None once it can rise no further."""
        bound, budget = None, self.context.effort.budget
        for bound in self._rising_bounds:
            self._improver.keep_up(self._is_distant(bound))
            if budget.spent or not self._admits(Block(bound, ())):
                break
        return bound

    def _is_distant(self, bound: float) -> bool:
        """Whether a proof from this bound is out of reach, so that the plan matters as much."""
        wide = bound < (1 - self.tuning.distant_gap) * self.context.best.upper_bound
        return wide and self.problem.n >= self.tuning.distant_nodes

    def _open(self, block: Block) -> Node:
        model, warm, context = self.model, block.warm_start, self.context
        context.counts["blocks"] += 1
        context.experience.blocks += 1
        allowed = allowed_by(warm, len(model.cost)) if warm else model.usable.copy()
        for decision in decisions(block.leader):
            if (variables := model.ruled_out(decision)) is not None:
                allowed[variables] = False
        if warm:
            formulation = self._formulation(allowed, formulation_state(warm))
            start = start_of(warm)
        else:
            self._improver.keep_up()
            formulation, start = self._first_lp(allowed)
        racing = not (warm and block.leader) and self._has_rival(formulation)
        return Node(block.bound * context.best.scale, block.leader, formulation, start, racing)

    def _solve(self, node: Node) -> Search:
        children = yield from self._node_solver.solve(node)
        warm, scale = warm_start_of(node) if children else None, self.context.best.scale
        # Rounded bounds tie, and among equals the search goes deep, where the plans are.
        unit = self.problem.unit
        return [Block(round_up(low / scale, unit), leader, warm) for low, leader in children]

    def improve(self, best: Plan | None, budget: Budget) -> Plan | None:
        return self._improver.spare_time(best, budget)

    def give_hints(self) -> Hints:
        return self._improver.give_hints()

    def take_hints(self, hints: Hints) -> None:
        self._improver.take_hints(hints)

    def _search_list(self, request: ListRequest) -> Iterator[None]:
        return search_on_request(self._open(request.block), self._node_solver.solve, request.work)

    def warm_up(self) -> None:
        if type(self) not in _WARM:
            self._call_every_kernel()
            _WARM.add(type(self))

    @classmethod
    def search_sample(cls, problem: Problem, tuning: Tuning) -> None:
        """Solve the root of a tiny problem, to call the kernels that it needs."""
        sample = cls(problem, Settings(), replace(tuning, patience=math.inf, doubtful_gap=math.inf))
        sample.search(sample.root(), math.inf, Budget(0))
        # Only a large search has its LP price its own columns.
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
        return Improver(self.heuristic, self.context, self._search_list)

    @cached_property
    def _node_solver(self) -> NodeSolver:
        return NodeSolver(self._candidate_rules(), self._stronger)

    @cached_property
    def _first_bound(self) -> float:
        useful = self.problem.n > _SIMPLE_BOUND_FROM or not self._has_lp
        return self._simple_bound() if useful else 0.0

    @cached_property
    def _rising_bounds(self) -> Iterator[float]:
        return (round_up(bound, self.problem.unit) for bound in self._lagrangian_bounds())

    # The methods below are what each type of problem supplies.

    @property
    def _has_lp(self) -> bool:
        """Whether the LP fits in memory. If not, there is the heuristic and a simple bound."""
        return self.problem.n <= self.tuning.largest

    @abstractmethod
    def _build_model(self) -> Model:
        """The model, with its families of cuts."""

    @abstractmethod
    def _candidate_rules(self) -> CandidateRules:
        """The rules that propose branching candidates."""

    @abstractmethod
    def _new_heuristic(self, seed: int) -> Heuristic | None: ...

    @abstractmethod
    def _simple_bound(self) -> float:
        """A lower bound that needs no LP."""

    @abstractmethod
    def _call_every_kernel(self) -> None:
        """Call each kernel that a search in this space can need."""

    def _lagrangian_bounds(self) -> Iterator[float]:
        """Better bounds that need no LP. Each comes after a short step, which spends its work."""
        return iter(())

    def _formulation(self, allowed: np.ndarray, state: State) -> Formulation:
        """The formulation that had this state. An empty state gives the first one."""
        return VariableFormulation(self.model, self.context, allowed)

    def _first_lp(self, allowed: np.ndarray) -> tuple[Formulation, Start]:
        """What a block begins with if it has no warm start."""
        formulation = self._formulation(allowed, {})
        return formulation, Start([], formulation.first_columns())

    def _has_rival(self, formulation: Formulation) -> bool:
        """Whether another formulation may take the place of this one."""
        return False

    def _stronger(self, node: Node) -> Formulation | None:
        """The formulation to change to once a node's cuts have tailed off, if any."""
        return None
