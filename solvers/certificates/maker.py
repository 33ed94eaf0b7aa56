"""Makes a certificate: a second search, in which the verifier checks each step as it is taken."""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

from ..branch_cut_price.spaces.certifying import CertifyingSearch, Duals, Stated, Stuck, Subproblem
from ..problems import Plan, RoutingProblem
from ..protocol import Budget
from . import verifier
from .branches import Branches, Narrow, Step, Workers, closes, narrow_here

# An open branch gets a step, to delete arcs, once its gap is this share of that at its last one.
_WHILE_CUTTING, _BEFORE_SPLITTING = 0.1, 0.5
_GIVEN_UP = 0.01  # of an open branch's gap, so that its duals can be rounded
_A_LABEL = 6e-5  # the work of one in the verifier


class Made(NamedTuple):
    certificate: dict[str, Any] | None  # None if it would prove nothing
    plan: Plan | None  # the best, which the second search may have found
    lower_bound: float  # that it proves; infinite if there is no plan
    complete: bool  # the plan is optimal or, without a plan, there is none
    obstacle: str | None  # why it is not complete, unless the budget ended it


@dataclass
class _Tree:
    """A branch: its steps with duals, and then perhaps a split."""

    branch: verifier.Branch
    bound: int = 0  # that the steps on the way here prove
    gap: float = math.inf  # at the last of those
    steps: list[Step] = field(default_factory=list)
    split: Step | None = None
    parts: list["_Tree"] = field(default_factory=list)


_Open = tuple[_Tree, Subproblem]


class _Spent(Exception):
    pass


class _BranchSolver:
    """One thread's search. It aims at the best plan that it knows, and a step that holds for that
    plan's cost holds for any lower one."""

    def __init__(
        self,
        problem: RoutingProblem,
        stated: verifier.Problem,
        budget: Budget,
        tick: Callable[[int], None],
    ) -> None:
        measure, row = partial(verifier.measure, stated), partial(verifier.row, stated)
        self.search = CertifyingSearch(problem, Stated(measure, row, stated.ceiling))
        self.search.context.effort.budget = budget
        self.best, self._stated, self._tick = self.search.context.best, stated, tick
        self._tree = _Tree(verifier.Branch(set()))
        self._narrow: Narrow = narrow_here

    @property
    def target(self) -> int:
        """The bound that closes a branch."""
        plan = self.best.known
        return round(plan.cost * self.best.scale) if plan else self._stated.ceiling + 1

    def solve(self, tree: _Tree, subproblem: Subproblem, narrow: Narrow) -> list[_Open]:
        """Solve a branch. Returns its two parts, unless it is closed."""
        self._tree, self._narrow = tree, narrow
        if not self.target:  # No cost is negative.
            tree.steps.append({"scale": 1, "bound": 0, "rows": [], "neighbours": None})
            return []
        steps = self.search.solve(subproblem, tree.branch.arcs, self)
        try:
            while True:
                next(steps)
                self._tick(0)
        except StopIteration as end:
            if end.value is None:
                return []
            candidate, floor, children = end.value
        tree.split = {"split": candidate, "floor": floor}
        branches = tree.branch.parts(self._stated, candidate, floor)
        tree.parts = [_Tree(branch, tree.bound, tree.gap) for branch in branches]
        return list(zip(tree.parts, children, strict=True))

    def wants(self, gap: float, branching: bool) -> bool:
        return gap < (_BEFORE_SPLITTING if branching else _WHILE_CUTTING) * self._tree.gap

    def hear(self, duals: Duals, cutoff: float) -> verifier.Arcs | None:
        """Round the duals to a step, and have the verifier check it and delete arcs."""
        tree, reached, rival = self._tree, duals.bound, self.target - 1
        closed = reached > cutoff
        spare = reached - rival if closed else _GIVEN_UP * max(rival - reached, 0.01)
        scale = self._scale(tree, duals.rows, spare)
        rows = [[whole, *name] for dual, name in duals.rows if (whole := round(dual * scale))]
        bound = rival * scale + 1 if closed else math.floor((reached - spare) * scale)
        step = {"scale": scale, "bound": bound, "rows": rows, "neighbours": duals.neighbours}
        try:
            arcs = self._narrow(self._stated, tree.branch, step, self.target, self._tick)
        except verifier.Rejected as error:
            raise Stuck(f"the verifier rejected a step: {error}") from None
        tree.steps.append(step)
        tree.branch, tree.gap = tree.branch._replace(arcs=arcs), cutoff - reached
        tree.bound = max(tree.bound, -(-bound // scale))
        return None if tree.bound >= self.target else arcs

    def _scale(self, tree: _Tree, duals: list[tuple[float, Any]], spare: float) -> int:
        """A power of two at which rounding the duals costs the bound less than `spare`."""
        stated = self._stated
        rows = (verifier.row(stated, name, tree.branch.splits) for _, name in duals)
        weight = sum(max((abs(term[2]) for term in row.terms), default=1) for row in rows)
        error = (weight + 1) * stated.n * (stated.fleet[1] + 2)
        return 1 << math.frexp(max(error / spare, stated.n))[1]


class Maker:
    def __init__(
        self,
        problem: RoutingProblem,
        statement: dict[str, Any],
        plan: Plan | None,
        budget: Budget,
        workers: Workers | None = None,
    ) -> None:
        self._statement, self._stated, self._budget = statement, verifier.Problem(statement), budget
        self._new_solver = partial(_BranchSolver, problem, self._stated, budget, self._tick)
        self._first = self._new_solver()
        self._solvers = {threading.get_ident(): self._first}
        self._first.best.offer(plan)
        self._stated.count(self._first.search.counted)
        self._root = _Tree(verifier.Branch(self._stated.arcs))
        self._branches = Branches[_Open](workers or Workers())

    def make(self) -> Made:
        """Search, the lowest bound first, until every branch is closed or the budget is spent."""
        obstacle = None
        try:
            with suppress(_Spent):
                self._branches.drain((self._root, Subproblem()), self._solve)
        except Stuck as error:
            obstacle = str(error)
        self._tell_of_plans(self._first)
        return self._made(obstacle)

    def _solve(self, branch: _Open, narrow: Narrow) -> list[tuple[float, _Open]]:
        if (thread := threading.get_ident()) not in self._solvers:
            self._solvers[thread] = self._new_solver()
        self._tell_of_plans(solver := self._solvers[thread])
        return [(part[1].estimate, part) for part in solver.solve(*branch, narrow)]

    def _tell_of_plans(self, solver: _BranchSolver) -> None:
        for other in list(self._solvers.values()):
            solver.best.offer(other.best.known)

    def _tick(self, labels: int) -> None:
        self._branches.check()
        self._budget.spend(_A_LABEL * labels)
        if self._budget.spent:
            raise _Spent

    def _trees(self) -> Iterator[_Tree]:
        waiting = [self._root]
        while waiting:
            yield (tree := waiting.pop())
            waiting += tree.parts[::-1]

    def _steps(self, claim: int) -> Iterator[Step]:
        """In the verifier's order. A branch ends with its first step that reaches the claim."""
        waiting = [self._root]
        while waiting:
            tree = waiting.pop()
            for step in tree.steps:
                yield step
                if closes(step, claim):
                    break
            else:
                assert tree.split is not None
                yield tree.split
                waiting += tree.parts[::-1]

    def _made(self, obstacle: str | None) -> Made:
        best, target = self._first.best, self._first.target
        claim = min(target, *(tree.bound for tree in self._trees() if not tree.parts))
        complete, infeasible = claim == target, claim == target and best.known is None
        certificate = None
        if claim or (complete and self._root.steps):
            certificate = {
                "format": verifier.FORMAT,
                "version": verifier.VERSION,
                "bound": None if infeasible else claim,
                "plan": best.known and [list(map(int, route)) for route in best.known.routes],
                "problem": self._statement,
                "counted": self._first.search.counted,
                "steps": list(self._steps(claim)),
            }
        bound = math.inf if infeasible else claim / best.scale
        return Made(certificate, best.known, bound, complete and bool(certificate), obstacle)
