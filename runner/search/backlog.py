"""The open blocks that no worker holds, in bounded memory."""

import heapq
import math
import pickle
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from itertools import count
from typing import Any

from ...solvers.protocol import Block
from .messages import Stored, Worker

MOST_SORTED = 20_000  # blocks
MOST_WARM_START_BYTES = 512 << 20
MOST_LOSSES = 4  # of one block, with the worker that held it
# Workers die together with their node, so a lost block waits until the others have been missed.
_QUARANTINE = 1.0  # seconds


class Backlog:
    """Most blocks wait in a queue that any worker takes from: lowest bound first, then newest.

    Past `MOST_SORTED` blocks, new ones go on a stack that is served first. The search is then
    depth first, which keeps their number small.
    """

    def __init__(self) -> None:
        self._heap: list[tuple[float, int, Block]] = []
        self._stack: list[Block] = []
        self.paused: dict[Worker, Block] = {}  # Each waits for the worker that has its live state.
        self._suspects: deque[tuple[float, Block]] = deque()  # Each has a time for its next try.
        self._losses = Counter[tuple[int, ...]]()
        self._age, self._cutoff = count(0, -1), math.inf
        # The queue's warm starts by id, each with its size and the number of blocks that share it.
        self._starts: dict[int, tuple[int, int]] = {}
        self._bytes = 0

    def __len__(self) -> int:
        return self.queued + len(self.paused) + len(self._suspects)

    def __iter__(self) -> Iterator[Block]:
        yield from (block for _, _, block in self._heap)
        yield from self._stack
        yield from self._set_aside()

    @property
    def queued(self) -> int:
        return len(self._heap) + len(self._stack)

    @property
    def next_bound(self) -> float:
        """This is the least bound in the queue."""
        top = self._heap[0][0] if self._heap else math.inf
        return min([top] + [block.bound for block in self._stack])

    @property
    def lowest(self) -> float:
        return min([self.next_bound] + [block.bound for block in self._set_aside()])

    def admits(self, block: Block) -> bool:
        """Tell whether the block may hold a better plan."""
        return block.bound <= self._cutoff and block.bound < math.inf

    def add(self, blocks: Iterable[Block], owner: Worker | None = None) -> None:
        """Queue the blocks, but keep one whose search `owner` has paused for that worker."""
        for block in filter(self.admits, blocks):
            if block.warm and owner and owner not in self.paused:
                self.paused[owner] = block
                continue
            self._count(block, +1)
            cold = block._replace(warm=False) if block.warm else block
            if len(self._heap) < MOST_SORTED:
                heapq.heappush(self._heap, (block.bound, next(self._age), cold))
            else:
                self._stack.append(cold)
        if self._bytes > MOST_WARM_START_BYTES:
            self._drop_warm_starts()

    def take(self, most: int) -> list[Block]:
        blocks = []
        for _ in range(min(most, self.queued)):
            blocks.append(self._stack.pop() if self._stack else heapq.heappop(self._heap)[2])
            self._count(blocks[-1], -1)
        return blocks

    def take_for(self, worker: Worker, most: int, now: float) -> list[Block]:
        """A suspect travels alone, and never to a worker whose death would end the solve."""
        if worker in self.paused:
            return [self.paused.pop(worker)]
        if self._suspects and self._suspects[0][0] <= now and worker.expendable:
            return [self._suspects.popleft()[1]]
        return self.take(most)

    def add_lost(self, blocks: Iterable[Block], died_at: float | None) -> bool:
        """Add blocks whose worker has failed, and tell whether one has been lost too often.

        They lose their warm starts, which may be to blame. If the worker died, they are suspects.
        """
        lost = [Block(block.bound, block.leader) for block in filter(self.admits, blocks)]
        if died_at is None:
            self.add(lost)
        else:
            self._suspects += ((died_at + _QUARANTINE, block) for block in lost)
        self._losses.update({block.leader for block in lost})
        return any(self._losses[block.leader] >= MOST_LOSSES for block in lost)

    def prune(self, cutoff: float) -> None:
        self._cutoff = cutoff
        for block in (*self._stack, *(entry[2] for entry in self._heap)):
            if not self.admits(block):
                self._count(block, -1)
        self._stack = [block for block in self._stack if self.admits(block)]
        self._heap = [entry for entry in self._heap if self.admits(entry[2])]
        heapq.heapify(self._heap)
        self.paused = {owner: block for owner, block in self.paused.items() if self.admits(block)}
        self._suspects = deque(entry for entry in self._suspects if self.admits(entry[1]))

    def _set_aside(self) -> list[Block]:
        return [*self.paused.values()] + [block for _, block in self._suspects]

    def _count(self, block: Block, change: int) -> None:
        """Keep count of the warm starts' memory. One that siblings share counts once."""
        if (start := block.warm_start) is not None:
            size, holders = self._starts.get(id(start)) or (size_of(start), 0)
            self._starts[id(start)] = size, holders + change
            if not holders + change:
                del self._starts[id(start)]
            self._bytes += size * (bool(holders + change) - bool(holders))

    def _drop_warm_starts(self) -> None:
        """Free a quarter of the allowance, from the blocks that will be taken last."""

        def lighter(block: Block) -> Block:
            if self._bytes <= MOST_WARM_START_BYTES * 0.75:
                return block
            self._count(block, -1)
            return block._replace(warm_start=None)

        last_first = sorted(self._heap, reverse=True)
        self._heap = [(bound, age, lighter(block)) for bound, age, block in last_first][::-1]
        self._stack = [lighter(block) for block in self._stack]


def size_of(warm_start: Any) -> int:
    """Return about how many bytes of this process's memory a warm start takes."""
    if isinstance(warm_start, Stored):
        return 0
    arrays: list[pickle.PickleBuffer] = []  # They are measured where they lie, and not copied.
    rest = pickle.dumps(warm_start, protocol=5, buffer_callback=arrays.append)
    return len(rest) + sum(memoryview(array).nbytes for array in arrays)
