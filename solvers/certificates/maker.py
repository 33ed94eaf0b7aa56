"""Makes a certificate: a second search, in which the verifier checks each step as it is taken."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from heapq import heappop, heappush
from itertools import count
from typing import Any, NamedTuple

from ..branch_cut_price.spaces.certifying import CertifyingSearch, Duals, Stated, Stuck, Subproblem
from ..problems import Plan, RoutingProblem
from ..protocol import Budget
from . import verifier

Step = dict[str, Any]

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


class _Spent(Exception):
    pass


class Maker:
    def __init__(
        self, problem: RoutingProblem, statement: dict[str, Any], plan: Plan | None, budget: Budget
    ) -> None:
        self._statement, self._stated, self._budget = statement, verifier.Problem(statement), budget
        measure, row = partial(verifier.measure, self._stated), partial(verifier.row, self._stated)
        self._search = CertifyingSearch(problem, Stated(measure, row, self._stated.ceiling))
        self._best = self._search.context.best
        self._search.context.effort.budget = budget
        self._best.offer(plan)
        self._stated.count(self._search.counted)
        self._root = self._tree = _Tree(verifier.Branch(self._stated.arcs))

    @property
    def _target(self) -> int:
        """The bound that closes a branch."""
        plan = self._best.known
        return round(plan.cost * self._best.scale) if plan else self._stated.ceiling + 1

    def make(self) -> Made:
        """Search, the lowest bound first, until every branch is closed or the budget is spent."""
        tick, obstacle = count(), None
        waiting = [(0.0, next(tick), self._root, Subproblem())]
        try:
            with suppress(_Spent):
                while waiting:
                    *_, self._tree, subproblem = heappop(waiting)
                    for part, child in self._solve(subproblem):
                        heappush(waiting, (child.estimate, -next(tick), part, child))
        except Stuck as error:
            obstacle = str(error)
        return self._made(obstacle)

    def _spend(self, work: float = _A_LABEL) -> None:
        self._budget.spend(work)
        if self._budget.spent:
            raise _Spent

    def _solve(self, subproblem: Subproblem) -> list[tuple[_Tree, Subproblem]]:
        """Solve the present branch. Returns its two parts, unless it is closed."""
        tree = self._tree
        if not self._target:  # No cost is negative.
            tree.steps.append({"scale": 1, "bound": 0, "rows": [], "neighbours": None})
            return []
        steps = self._search.solve(subproblem, tree.branch.arcs, self)
        try:
            while True:
                next(steps)
                self._spend(0)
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
        tree, reached, rival = self._tree, duals.bound, self._target - 1
        closed = reached > cutoff
        spare = reached - rival if closed else _GIVEN_UP * max(rival - reached, 0.01)
        scale = self._scale(tree, duals.rows, spare)
        rows = [[whole, *name] for dual, name in duals.rows if (whole := round(dual * scale))]
        bound = rival * scale + 1 if closed else math.floor((reached - spare) * scale)
        step = {"scale": scale, "bound": bound, "rows": rows, "neighbours": duals.neighbours}
        try:
            checked = verifier.Step(self._stated, tree.branch, step)
            arcs = checked.narrowed(self._target, self._spend)
        except verifier.Rejected as error:
            raise Stuck(f"the verifier rejected a step: {error}") from None
        tree.steps.append(step)
        tree.branch, tree.gap = tree.branch._replace(arcs=arcs), cutoff - reached
        tree.bound = max(tree.bound, -(-bound // scale))
        return None if tree.bound >= self._target else arcs

    def _scale(self, tree: _Tree, duals: list[tuple[float, Any]], spare: float) -> int:
        """A power of two at which rounding the duals costs the bound less than `spare`."""
        stated = self._stated
        rows = (verifier.row(stated, name, tree.branch.splits) for _, name in duals)
        weight = sum(max((abs(term[2]) for term in row.terms), default=1) for row in rows)
        error = (weight + 1) * stated.n * (stated.fleet[1] + 2)
        return 1 << math.frexp(max(error / spare, stated.n))[1]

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
                if step["bound"] > (claim - 1) * step["scale"]:
                    break
            else:
                assert tree.split is not None
                yield tree.split
                waiting += tree.parts[::-1]

    def _made(self, obstacle: str | None) -> Made:
        plan, target = self._best.known, self._target
        claim = min(target, *(tree.bound for tree in self._trees() if not tree.parts))
        complete, infeasible = claim == target, claim == target and plan is None
        certificate = None
        if claim or (complete and self._root.steps):
            certificate = {
                "format": verifier.FORMAT,
                "version": verifier.VERSION,
                "bound": None if infeasible else claim,
                "plan": plan and [list(map(int, route)) for route in plan.routes],
                "problem": self._statement,
                "counted": self._search.counted,
                "steps": list(self._steps(claim)),
            }
        bound = math.inf if infeasible else claim / self._best.scale
        return Made(certificate, plan, bound, complete and bool(certificate), obstacle)
