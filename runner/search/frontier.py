"""The open blocks that wait for a worker, in bounded memory."""

import heapq
import math
import pickle
from collections.abc import Iterable, Iterator
from itertools import count
from typing import Any

from ...solvers.protocol import Block

MOST_SORTED = 20_000
MOST_HINT_BYTES = 512 << 20


class Frontier:
    """Lowest bound first, and the newest among equals.

    Past `MOST_SORTED` blocks, new ones go on a stack that is served first. The search is then
    depth first, which keeps their number small.
    """

    def __init__(self) -> None:
        self._heap: list[tuple[float, int, Block]] = []
        self._stack: list[Block] = []
        self._age = count(0, -1)
        self._cutoff = math.inf
        self._hints = _Hints()

    def __len__(self) -> int:
        return len(self._heap) + len(self._stack)

    def __iter__(self) -> Iterator[Block]:
        yield from (block for _, _, block in self._heap)
        yield from self._stack

    @property
    def lowest(self) -> float:
        top = self._heap[0][0] if self._heap else math.inf
        return min([top, *(block.bound for block in self._stack)])

    def admits(self, block: Block) -> bool:
        """Whether the block may hold a better plan."""
        return block.bound <= self._cutoff and block.bound < math.inf

    def add(self, blocks: Iterable[Block]) -> None:
        for block in filter(self.admits, blocks):
            self._hints.hold(block.warm_start)
            cold = block._replace(warm=False) if block.warm else block
            if len(self._heap) < MOST_SORTED:
                heapq.heappush(self._heap, (block.bound, next(self._age), cold))
            else:
                self._stack.append(cold)
        if self._hints.bytes > MOST_HINT_BYTES:
            self._drop_hints()

    def take(self) -> Block:
        block = self._stack.pop() if self._stack else heapq.heappop(self._heap)[2]
        self._hints.release(block.warm_start)
        return block

    def prune(self, cutoff: float) -> None:
        self._cutoff = cutoff
        for block in self:
            if not self.admits(block):
                self._hints.release(block.warm_start)
        self._stack = [block for block in self._stack if self.admits(block)]
        self._heap = [entry for entry in self._heap if self.admits(entry[2])]
        heapq.heapify(self._heap)

    def _drop_hints(self) -> None:
        """Free a quarter of the allowance, from the blocks that will be taken last."""

        def lighter(block: Block) -> Block:
            if self._hints.bytes <= MOST_HINT_BYTES * 0.75:
                return block
            self._hints.release(block.warm_start)
            return block._replace(warm_start=None)

        last_first = sorted(self._heap, reverse=True)
        self._heap = [(bound, age, lighter(block)) for bound, age, block in last_first][::-1]
        self._stack = [lighter(block) for block in self._stack]


class _Hints:
    """The memory that hints take. One that siblings share counts once."""

    def __init__(self) -> None:
        self.bytes = 0
        self._held: dict[int, tuple[int, int]] = {}  # by id: its size, and how many hold it

    def hold(self, hint: Any) -> None:
        if hint is not None:
            size, holders = self._held.get(id(hint)) or (size_of(hint), 0)
            self._held[id(hint)] = size, holders + 1
            self.bytes += 0 if holders else size

    def release(self, hint: Any) -> None:
        if hint is not None:
            size, holders = self._held.pop(id(hint))
            if holders > 1:
                self._held[id(hint)] = size, holders - 1
            else:
                self.bytes -= size


def size_of(hint: Any) -> int:
    arrays: list[pickle.PickleBuffer] = []  # measured where they lie, not copied
    rest = pickle.dumps(hint, protocol=5, buffer_callback=arrays.append)
    return len(rest) + sum(memoryview(array).nbytes for array in arrays)
