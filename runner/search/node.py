"""A node of a cluster has a scheduler over its own workers, and is one worker of the driver.

It keeps the blocks that its workers make, and gives some back when it is asked.
"""

import math
from collections.abc import Callable
from contextlib import suppress

from ...solvers.problems import Plan, Problem
from ...solvers.protocol import NO_HINTS, Block
from ..tally import Tally
from .account import snapshot
from .backlog import size_of
from .messages import Event, Order, Report, Status
from .scheduler import Clock, Scheduler

# The seconds between reports with news and without. They bound the driver's load for each node.
SOONEST, LATEST = 0.05, 0.5
SNAPSHOT_EVERY = 3.0  # seconds; the node's death loses at most this much of its work
_PATIENCE = 0.6  # seconds for stopped workers to report


class Node:
    def __init__(
        self,
        problem: Problem,
        improves: bool,
        clock: Clock,
        send: Callable[[Report | BaseException], None],
    ) -> None:
        self.scheduler = Scheduler(problem, [], Tally(), clock, improves)
        self._clock, self._send, self.stopped = clock, send, False
        # This is what the driver knows, and since when.
        self._known_plan: Plan | None = None
        self._known_outline: tuple[int, int] | None = None
        self._known_to_hold_blocks = False
        self._reported_at = self._snapshot_at = -math.inf
        # This is what the driver is still owed.
        self._received: list[int] = []
        self._to_give = 0
        self._stop: tuple[float, float] | None = None  # By when, and the room for warm starts.
        self._newest_order = 0

    def step(self, wait: Callable[[], Event | None]) -> None:
        """Deal with the next event, which may be an order. Call this until it has `stopped`."""
        scheduler = self.scheduler
        try:
            if (event := wait()) and isinstance(event[1], Order):
                self._obey(event[1])
            else:
                scheduler.receive(event)
            if self._stop is None:
                scheduler.hand_out()
                self._report_if_due()
            elif not scheduler.awaiting or self._clock.seconds >= self._stop[0]:
                self._report(_within(self._stop[1], scheduler.open_blocks()), b"", last=True)
                self.stopped = True
        except Exception as error:
            self.stopped = True
            with suppress(Exception):  # The driver falls back on the last snapshot, which is whole.
                self._report([], None, last=True)
            self._send(error)

    def _obey(self, order: Order) -> None:
        scheduler = self.scheduler
        if order.best and order.best.cost < scheduler.tally.upper_bound:
            scheduler.offer(order.best)
            self._known_plan = scheduler.tally.best
        if order.number > self._newest_order:
            self._newest_order, scheduler.idle_elsewhere = order.number, order.idle
        scheduler.keep_hints(order.hints)
        scheduler.backlog.add(order.blocks)
        self._known_to_hold_blocks |= bool(order.blocks)
        self._received.append(order.number)
        self._to_give += order.give_back
        if order.stop is not None and self._stop is None:
            self._stop = self._clock.seconds + _PATIENCE, order.stop
            scheduler.stop(order.stop)

    def _report_if_due(self) -> None:
        scheduler, backlog, now = self.scheduler, self.scheduler.backlog, self._clock.seconds
        emptied, silence = scheduler.finished, now - self._reported_at
        urgent = self._to_give or (emptied and self._known_to_hold_blocks)
        if not (urgent or silence >= LATEST or (silence >= SOONEST and self._has_news())):
            return
        # Every other one of the next blocks is given, so that both nodes have good ones.
        best, self._to_give = backlog.take(2 * self._to_give), 0
        backlog.add(reversed(best[1::2]))
        packed = None
        if emptied or now - self._snapshot_at >= SNAPSHOT_EVERY:
            packed, self._snapshot_at = snapshot(scheduler.blocks_with_workers(), backlog), now
            self._known_to_hold_blocks = bool(packed)
        self._report(best[::2], packed)

    def _report(self, given: list[Block], packed: bytes | None, last: bool = False) -> None:
        scheduler, tally, now = self.scheduler, self.scheduler.tally, self._clock.seconds
        bounds = scheduler.lowest, scheduler.backlog.next_bound
        status = Status(
            self._received, packed, *bounds, self._stock, scheduler.headcount(), 0, last
        )
        plan = None if tally.best is self._known_plan else tally.best
        age, counts = now - (tally.seconds_to_best or 0.0), (tally.blocks, tally.words)
        hints = NO_HINTS if scheduler.idle_here else scheduler.take_hints()
        self._send(Report(plan, given, tally.effort, age, *counts, tally.iterations, status, hints))
        tally.effort = tally.blocks = tally.words = tally.iterations = 0  # The driver has them now.
        self._received, self._reported_at = [], now
        self._known_plan, self._known_outline = tally.best, self._outline()

    def _has_news(self) -> bool:
        better = self.scheduler.tally.best is not self._known_plan
        return better or self._outline() != self._known_outline

    @property
    def _stock(self) -> int:
        return self.scheduler.backlog.queued - self.scheduler.idle_here

    def _outline(self) -> tuple[int, int]:
        """This changes when a worker joins, or the stock changes its sign, doubles or halves."""
        stock = self._stock
        return stock.bit_length() * (1 if stock > 0 else -1), self.scheduler.headcount().workers


def _within(room: float, blocks: list[Block]) -> list[Block]:
    """Drop the warm starts that do not fit in so many bytes, those of the highest bounds first."""
    kept = set[int]()
    for _, _, start, _ in sorted(blocks, key=lambda block: block.bound):
        if start is not None and id(start) not in kept:
            if (room := room - size_of(start)) < 0:
                break
            kept.add(id(start))
    starts = (block.warm_start if id(block.warm_start) in kept else None for block in blocks)
    return [Block(b.bound, b.leader, start) for b, start in zip(blocks, starts, strict=True)]
