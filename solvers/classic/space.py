"""Blocks, budgets and the search table, for any search that `walk.py` can run.

Checkpoints keep a block's leader, so its meaning is fixed: `(floor, *letters, next)`. The block
holds the words that begin with the first `floor` letters and that come no earlier in the
dictionary than `(*letters, next)`. Letters count from 0; each search defines its alphabet.
"""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from ..core.errors import InputError
from ..core.exactness import cutoff, round_up
from ..plans.validity import is_valid
from ..problems import Plan, Problem
from ..protocol import Block, Budget, Outcome, WordSpace
from .walk import ACCEPTED, BEYOND, COMPLETE, DEAR, DEPTH, FLOOR, INFEASIBLE, NEXT, Step, Walk

_FIRST_STEPS = 16
_SLICE_SECONDS = 0.004  # a kernel call grows to about this; the news is read between calls
_PIECES = 5  # what is left of a block is cut into this many at most
_REMARKS = {
    ACCEPTED: "accept",
    COMPLETE: "accept: new best",
    INFEASIBLE: "reject: infeasible",
    DEAR: "reject: bound",
    BEYOND: "reject: bound, go back",
}


class ClassicSpace(WordSpace):
    problem: Problem
    advance: Callable[..., Any]  # the search's kernel
    onward: Callable[..., float]  # its rule of that name

    @abstractmethod
    def start(self) -> tuple[Any, Walk]:
        """The table and the walk of the empty word."""

    @abstractmethod
    def spell(self, word: Sequence[int]) -> list[tuple[int, int]]:
        """The row and column of the cost matrix that each letter stands for."""

    @abstractmethod
    def plan(self, word: Sequence[int]) -> Plan:
        """The plan of a complete word."""

    def root(self) -> Block:
        return Block(0.0, (0, 0))

    def warm_up(self) -> None:
        self.advance(*self.start(), 0, math.inf)

    def search(self, block: Block, upper_bound: float, budget: Budget) -> Outcome:
        table, walk = self._resume(block.leader)
        best, found_after, words, accepted, steps = None, 0.0, 0, 0, _FIRST_STEPS
        while not (budget.cancelled or _finished(walk) or (words and budget.spent)):
            upper_bound, began = min(upper_bound, budget.upper_bound), budget.elapsed
            step = self._step(table, walk, steps, upper_bound)
            words, accepted = words + step.tried, accepted + step.accepted
            if step.verdict == COMPLETE:
                plan = self.plan(walk.word.tolist())
                if plan.cost < upper_bound:
                    best, upper_bound, found_after = plan, plan.cost, budget.elapsed
            elif budget.elapsed - began < _SLICE_SECONDS / 2:
                steps *= 2
        left = self._left(table, walk, block.bound, upper_bound)
        return Outcome(best, left, words, accepted, found_after)

    def trace(self) -> Iterator[Sequence[str]]:
        yield "row", "word", "value", "bound", "from", "to", "remark"
        table, walk = self.start()
        upper_bound, row = math.inf, 0
        while (step := self._step(table, walk, 1, upper_bound)).tried:
            row += 1
            word = [*walk.word[: step.depth].tolist(), step.letter]
            pair = self.spell(word)[-1]
            value = walk.value[step.depth] + self.problem.costs[pair]
            bound = step.bound
            if step.verdict in (ACCEPTED, DEAR):
                bound = max(bound, walk.bound[step.depth + 1])
            if step.verdict == COMPLETE:
                upper_bound = min(upper_bound, self.plan(word).cost)
            letters = " ".join(str(letter + 1) for letter in word)
            figures = (f"{value:.10g}", f"{bound:.10g}", *map(self._name, pair))
            yield str(row), letters, *figures, _REMARKS[step.verdict]

    def _name(self, index: int) -> str:
        ids = self.problem.about.ids if self.problem.kind != "transshipment" else None
        return str(ids[index] if ids else index + 1)

    def _step(self, table: Any, walk: Walk, steps: int, upper_bound: float) -> Step:
        limit = float(cutoff(upper_bound, self.problem.unit)) * (1 + _round_off(table, walk))
        step = Step(*self.advance(table, walk, steps, limit))
        # Limits that are rounded to whole numbers may be loose, so the checker has the last word.
        if step.verdict == COMPLETE and not is_valid(self.problem, self.plan(walk.word.tolist())):
            walk.cursor[NEXT] = step.letter + 1
            return step._replace(accepted=step.accepted - 1, verdict=INFEASIBLE)
        return step

    def _resume(self, leader: Sequence[int]) -> tuple[Any, Walk]:
        """The kernel checks no index, so a leader from a checkpoint is checked here."""
        table, walk = self.start()
        _require_sound(2 <= len(leader) <= len(walk.word) + 1)
        floor, *letters, following = leader
        for depth, letter in enumerate(letters):
            _require_sound(0 <= letter < walk.ends[depth])
            walk.cursor[:] = depth, depth, letter
            _require_sound(self._step(table, walk, 1, math.inf).verdict == ACCEPTED)
        last = max(walk.ends[len(letters)], 0)
        _require_sound(0 <= floor <= len(letters) and 0 <= following <= last)
        walk.cursor[:] = floor, len(letters), following
        return table, walk

    def _left(self, table: Any, walk: Walk, known: float, upper_bound: float) -> list[Block]:
        """Blocks that cover what the walk has not reached, the first in the dictionary last."""
        word, unit = walk.word[: walk.cursor[DEPTH]].tolist(), self.problem.unit
        following = [*(letter + 1 for letter in word), int(walk.cursor[NEXT])]
        places: list[tuple[int, float]] = []
        for depth in range(walk.cursor[FLOOR], len(following)):
            if following[depth] < walk.ends[depth]:
                onward = self.onward(table, walk, depth, following[depth])
                bound = float(max(onward, walk.bound[depth])) * (1 - _round_off(table, walk))
                bound = max(known, round_up(bound, unit))
                if bound <= cutoff(upper_bound, unit):
                    places.append((depth, bound))
        # The deep places hold few words each, so they stay together.
        pieces = [[place] for place in places[: _PIECES - 1]] + [places[_PIECES - 1 :]]
        blocks = []
        for piece in filter(None, pieces):
            floor, depth = piece[0][0], piece[-1][0]
            leader = (floor, *word[:depth], following[depth])
            blocks.append(Block(min(bound for _, bound in piece), leader))
        return blocks


def _require_sound(holds: bool) -> None:
    if not holds:
        raise InputError("the checkpoint is damaged: a block is not of this search")


def _round_off(table: Any, walk: Walk) -> float:
    """The share by which a computed bound can pass the true one.

    Each place adds a rounding. Where a bound is a difference of cumulative sums, that is the
    rounding of a sum of up to the whole alphabet, no letter of which is dearer than the bound.
    """
    return 2.0**-52 * len(walk.word) * (1 + len(getattr(table, "cumulative", ())))


def _finished(walk: Walk) -> bool:
    floor, depth, letter = walk.cursor
    return bool(depth == floor and letter >= walk.ends[depth])
