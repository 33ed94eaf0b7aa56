"""A race between branch-and-cut on arcs and the root of the route formulation.

A node on arcs is about a hundred times cheaper than one on long routes, but its bound is weaker.
So the root explores the top of the tree on arcs, and estimates the work of the whole tree from the
gap that each level closes. While that estimate is too high, the root works on routes instead. A
better plan lowers the estimate, and may bring the tree back.
"""

import heapq
import math
from collections.abc import Callable, Generator, Iterator
from itertools import count

from ...protocol import Block
from ..model.specs import decisions
from ..tree.node import Node

Search = Generator[None, None, list[Block]]

_FEWEST_NODES = 12  # An estimate rests on at least this many.
_LEAST_ROOT = 0.4  # The work of the root counts as at least this.
_LENGTH = 6.0  # The trial takes at most this many times the work of the root.


class TrialTree:
    """Its open blocks cover the root, so they can take the root's place at any time."""

    def __init__(self, root: Node, children: list[Block], solve: Callable[[Block], Search]) -> None:
        self._root, self._solve, self._scale = root, solve, root.context.best.scale
        self._effort, self._first_bound = root.context.effort, root.bound
        self._root_work = max(self._effort.searched - root.opened_at, _LEAST_ROOT)
        self._nodes, self._work, self._tick = 0, 0.0, count()
        self._waiting: list[tuple[float, int, Block]] = []
        self._push(children)

    def race(self, on_routes: Search) -> Search:
        """Returns the open blocks of this tree or of `on_routes`, whichever is to go on."""
        counts = self._root.context.counts
        while blocks := self._open_blocks():
            if not self._is_promising(blocks):
                cutoff = self._root.cutoff
                try:
                    while self._root.cutoff == cutoff:
                        next(on_routes)
                        yield
                except StopIteration as end:
                    counts["arc trees given up"] += 1
                    return end.value
            elif self._is_long_enough():
                break
            else:
                yield from self._expand()
        counts["arc trees kept"] += 1
        least = self._root.bound / self._scale
        return [block._replace(bound=max(block.bound, least)) for block in blocks]

    def _push(self, children: list[Block]) -> None:
        for child in reversed(children):
            heapq.heappush(self._waiting, (child.bound, -next(self._tick), child))

    def _open_blocks(self) -> list[Block]:
        cutoff = self._root.cutoff
        return [block for bound, _, block in self._waiting if bound * self._scale <= cutoff]

    def _expand(self) -> Iterator[None]:
        began = self._effort.searched
        self._push((yield from self._solve(heapq.heappop(self._waiting)[2])))
        self._nodes, self._work = self._nodes + 1, self._work + self._effort.searched - began
        if self._waiting:
            self._root.raise_bound(min(self._waiting[0][0] * self._scale, self._root.cutoff))
        yield

    def _is_promising(self, blocks: list[Block]) -> bool:
        """Each further level doubles the work, and closes as much gap as those so far did."""
        if self._nodes < _FEWEST_NODES:
            return True
        cutoff = self._root.cutoff
        depth = len(decisions(self._root.leader))
        shares = (0.5 ** (len(decisions(block.leader)) - depth) for block in blocks)
        gaps = (cutoff - block.bound * self._scale for block in blocks)
        gap = sum(share * one for share, one in zip(shares, gaps, strict=True))
        gain = max(cutoff - self._first_bound - gap, 0) / math.log2(self._nodes)
        return gap <= gain * math.log2(self._root.tuning.arc_tree * self._root_work / self._work)

    def _is_long_enough(self) -> bool:
        long = self._work > _LENGTH * self._root_work or self._effort.budget.idle_workers
        return bool(long) and self._nodes >= _FEWEST_NODES
