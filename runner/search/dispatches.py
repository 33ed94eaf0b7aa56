"""What passes between the top of a cluster's search and its machines.

The top reads bounds and counts. It passes hints on unopened, and opens a machine's list of its
leaders only for a checkpoint or when that machine is lost.
"""

import math
import pickle
from collections.abc import Iterable
from typing import NamedTuple, Protocol

from ...solvers.problems import Plan
from ...solvers.protocol import Block
from .frontier import size_of
from .tasks import Headcount, Report


class Stored(Protocol):
    """Bytes that lie on the machine that made them."""

    def read(self) -> bytes | None:
        """None if they are lost."""


class Parcel(NamedTuple):
    blocks: list[Block]  # without their hints
    hints: bytes | Stored | None

    @classmethod
    def of(cls, blocks: list[Block], room: float = math.inf) -> "Parcel":
        """With `room` bytes for hints, the lowest bounds keep theirs."""
        hints = [block.warm_start for block in blocks]
        if room < math.inf:
            kept: set[int] = set()
            for block in sorted(blocks, key=lambda block: block.bound):
                if block.warm_start is not None and id(block.warm_start) not in kept:
                    if (room := room - size_of(block.warm_start)) < 0:
                        break
                    kept.add(id(block.warm_start))
            hints = [hint if id(hint) in kept else None for hint in hints]
        some = any(hint is not None for hint in hints)
        return cls(bare(blocks), pickle.dumps(hints, protocol=5) if some else None)

    def open(self) -> list[Block]:
        data = self.hints if isinstance(self.hints, bytes | None) else self.hints.read()
        if data is None:
            return self.blocks
        pairs = zip(self.blocks, pickle.loads(data), strict=True)
        return [block._replace(warm_start=hint) for block, hint in pairs]


class Cover(NamedTuple):
    """The bounds and leaders of all that a machine held at one moment."""

    packed: bytes = b""

    @classmethod
    def of(cls, searching: Iterable[Block], waiting: Iterable[Block]) -> "Cover":
        parts = [[block[:2] for block in blocks] for blocks in (searching, waiting)]
        return cls(pickle.dumps(parts, protocol=5) if any(parts) else b"")

    def open(self) -> list[list[Block]]:
        """The blocks that were being searched, and the others."""
        parts = pickle.loads(self.packed) if self.packed else [[], []]
        return [[Block(*block) for block in part] for part in parts]


def bare(blocks: Iterable[Block]) -> list[Block]:
    return [Block(block.bound, block.leader) for block in blocks]


class Order(NamedTuple):
    """From the top. Orders may overtake each other."""

    number: int = 0
    best: Plan | None = None
    parcel: Parcel | None = None  # to search
    spare: int = 0  # blocks to give up at once, if there are so many
    leave: float | None = None  # stop, and give back all blocks with so many bytes of hints


class Statement(NamedTuple):
    """From a machine. Statements arrive in order, so a plan is never later than what it pruned."""

    report: Report  # what was found and done since the last, with no blocks
    taken: list[int]  # the numbers of the orders that came since the last
    given: Parcel | None
    cover: Cover | None  # now and then, and always when nothing is left; it replaces the last
    lowest: float  # the least bound of all that it holds
    next_bound: float  # the least of those that wait
    stock: int  # blocks that wait, less workers that lack one
    headcount: Headcount
    cpu_seconds: float = 0.0  # in all
    last: bool = False  # then `given` is all that it held, unless it has failed
    failure: BaseException | None = None


class Machine(Protocol):
    """No call waits: its statements arrive through the pool."""

    expendable: bool  # the solve outlives it

    def send(self, order: Order) -> None: ...
