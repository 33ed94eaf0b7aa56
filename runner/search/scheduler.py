"""The scheduler hands out blocks, takes back what is left of them, and passes on better plans.

It knows nothing of routing, processes or Ray. The driver has one, and so has each node of a
cluster, so the driver's load grows with the nodes and not with their cores.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

from ...solvers.core.errors import InputError
from ...solvers.core.exactness import cutoff, round_up
from ...solvers.problems import Plan, Problem
from ...solvers.protocol import NO_HINTS, Block, Hints
from ..tally import Tally
from ..terminal import say
from .account import Account
from .backlog import MOST_LOSSES, Backlog
from .messages import Event, Headcount, Order, Presence, Report, Worker, WorkersDied, in_words
from .pace import HURRIED, IMPROVING, SHORTEST, Pace

_NEWS_EVERY = 0.1  # seconds between orders to one worker that carry only news
_BEHIND = (
    0.25  # A node is behind if its next block is worse than the best by this share of the gap.
)


class Clock(Protocol):
    @property
    def seconds(self) -> float: ...


class Scheduler:
    """Its owner calls `hand_out` and `receive` in turn, until it has `finished` or must stop."""

    def __init__(
        self,
        problem: Problem,
        blocks: list[Block],
        tally: Tally,
        clock: Clock,
        improves: bool,
        work_limit: float = math.inf,
    ) -> None:
        self.problem, self.tally, self._clock = problem, tally, clock
        # The covering invariant: the blocks of the backlog and of the accounts together hold every
        # word that may beat the best plan. So the proof is complete exactly when there are none,
        # and they are all that a checkpoint needs. A block changes place only in `_moving_blocks`.
        self.backlog = Backlog()
        self._accounts: dict[Worker, Account] = {}  # The longest since its last report is first.
        self.torn = False  # An exception came while blocks moved, so the invariant may not hold.
        self.idle_elsewhere = 0  # On a node, this counts the other nodes' workers with no block.
        self._idle = 0  # This counts the workers of the whole solve with no block.
        self._hints = NO_HINTS  # These are the latest that no idle worker has been given yet.
        self._pace, self._improves = Pace(), improves
        self._most_effort = tally.effort + work_limit
        self._failed_nodes = 0
        self._reported_last: Account | None = None
        self.backlog.prune(cutoff(tally.upper_bound, problem.unit))
        self.backlog.add(blocks)

    # The state of the proof.

    @property
    def finished(self) -> bool:
        return not (self.backlog or self.torn or self.awaiting)

    @property
    def awaiting(self) -> bool:
        """Tell whether a worker holds blocks, or has been stopped and may yet report a plan."""
        return any(a.holds_any or (a.stopping and self.backlog) for a in self._accounts.values())

    @property
    def work_left(self) -> float:
        return self._most_effort - self.tally.effort

    @property
    def lowest(self) -> float:
        """This is the least bound of an open block, or infinity once the proof is complete."""
        if self.torn:
            return self.tally.bounds[-1][1] if self.tally.bounds else 0.0
        lowest = min([self.backlog.lowest, *(each.lowest for each in self._accounts.values())])
        return lowest if lowest <= cutoff(self.tally.upper_bound, self.problem.unit) else math.inf

    @property
    def lower_bound(self) -> float:
        """This is infinite once it is proved that there is no plan."""
        return min(round_up(self.lowest, self.problem.unit), self.tally.upper_bound)

    @property
    def idle_here(self) -> int:
        return sum(each.idle for each in self._accounts.values() if not each.stopping)

    def blocks_with_workers(self) -> list[Block]:
        parts = (part for account in self._accounts.values() for part in account.blocks())
        return [block for part in parts for block in part if self.backlog.admits(block)]

    def open_blocks(self) -> list[Block]:
        return [*self.backlog, *self.blocks_with_workers()]

    def headcount(self) -> Headcount:
        counts = [account.headcount for account in self._accounts.values()]
        return Headcount(*map(sum, zip(Headcount(len(self.backlog)), *counts, strict=True)))

    # Events from the workers.

    def receive(self, event: Event | None) -> None:
        """Take in an event. If the search cannot go on, raise with the blocks in order."""
        if event is None:
            return
        (worker, news), failure = event, None
        with self._moving_blocks():
            if news is Presence.JOINED:
                self._accounts[worker] = Account(worker)
            elif account := self._accounts.get(worker):
                if isinstance(news, Report):
                    self._enter(account, news)
                elif news is Presence.UNWANTED:
                    self._stop(account, math.inf)
                else:
                    failure = self._lose(account, None if news is Presence.DIED else news)
            elif isinstance(news, BaseException):  # It has failed to make its space.
                failure = self._lose(Account(worker), news)
        if failure:
            raise failure
        if isinstance(news, Report) and news.blocks and (lowest := self.lowest) < math.inf:
            self.tally.note_bound(round_up(lowest, self.problem.unit), self._clock.seconds)

    def offer(self, plan: Plan | None, age: float = 0.0) -> None:
        """Keep a better plan. One that the checker rejects raises, and prunes nothing."""
        if plan and self.tally.offer(self.problem, plan, self._clock.seconds - age):
            self.backlog.prune(cutoff(self.tally.upper_bound, self.problem.unit))

    def keep_hints(self, hints: Hints) -> None:
        self._hints = {**self._hints, **hints}

    def take_hints(self) -> Hints:
        """Each hint goes to one worker, so that no two do the same with it."""
        hints, self._hints = self._hints, NO_HINTS
        return hints

    def _enter(self, account: Account, report: Report) -> None:
        worker, task = account.worker, account.task
        # The plan comes first. If the checker rejects it, the worker's blocks are still open.
        self.offer(report.plan, report.plan_age)
        self.backlog.add(report.open, None if worker.is_node else worker)
        self.keep_hints(report.hints)
        account.enter(report)
        self._accounts[worker] = self._reported_last = self._accounts.pop(worker)
        self.tally.count(report.effort, report.blocks, report.words, report.iterations)
        if task and report.blocks:
            self._pace.learn(report)
        if account.status.last or (task and account.stopping):
            self.backlog.add(self._close(account))

    def _lose(self, account: Account, error: BaseException | None) -> BaseException | None:
        """Go on without a worker that has died or raised. Return the reason if that cannot be."""
        worker, died_at = account.worker, None if error else self._clock.seconds
        hopeless = self.backlog.add_lost(self._close(account), died_at)
        if error is None:
            cause = (
                f"one block has killed its worker {MOST_LOSSES} times, so the proof cannot be "
                "finished; the usual cause is too little memory"
            )
            return WorkersDied(cause) if hopeless else None
        self._failed_nodes += worker.is_node  # A node is replaced, but a thread is not.
        no_more = self._failed_nodes >= MOST_LOSSES if worker.is_node else not self._accounts
        if hopeless or no_more or isinstance(error, InputError | WorkersDied):
            return error
        say(f"a worker has failed, and the others go on: {in_words(error)}")
        return None

    def _close(self, account: Account) -> list[Block]:
        """Drop an account and queue its waiting blocks. Return those that it may be searching."""
        searching, waiting = account.blocks()
        self._accounts.pop(account.worker, None)
        if paused := self.backlog.paused.pop(account.worker, None):
            waiting.append(paused)
        self.backlog.add(waiting)
        return searching

    # Orders to the workers.

    def hand_out(self) -> None:
        threads, nodes, self._idle = list[Account](), list[Account](), self.idle_elsewhere
        for account in self._accounts.values():
            if account.status.headcount.workers and not account.stopping:
                (nodes if account.worker.is_node else threads).append(account)
                self._idle += account.idle
        with self._moving_blocks():
            self._start_threads(threads)
            self._supply_nodes(nodes, has_threads=bool(threads))
        self._hurry_threads(threads)
        self._ask_nodes(nodes, threads + nodes)
        self._spread_news(threads + nodes)

    def stop(self, warm_start_bytes: float) -> None:
        """Call the blocks in, with at most so many bytes of warm starts from other nodes.

        Go on calling `receive` while `awaiting`. Blocks that do not come back stay open.
        """
        if not self.finished:
            share = warm_start_bytes / max(1, len(self._accounts))
            with self._moving_blocks():
                for account in list(self._accounts.values()):
                    self._stop(account, share)

    def _stop(self, account: Account, warm_start_bytes: float) -> None:
        if account.task or account.worker.is_node:
            self._send(account, Order(stop=warm_start_bytes))
        else:
            self._close(account)

    def _start_threads(self, threads: list[Account]) -> None:
        """Give each free thread some blocks or, if there are none, a turn at `improve`."""
        backlog, many, left = self.backlog, len(threads), self.work_left
        free = (account for account in threads if account.task is None)
        for account in sorted(free, key=lambda account: account.worker not in backlog.paused):
            most = self._pace.most_blocks(account.worker.round_trip, backlog.queued // many)
            if blocks := backlog.take_for(account.worker, most, self._clock.seconds):
                effort = self._pace.effort(many, starved=self._idle_besides(account) > 0)
            elif self._improves:
                effort = IMPROVING
            else:
                continue
            effort = min(effort, left, max(SHORTEST, left / many))
            hints = NO_HINTS if blocks else self.take_hints()
            self._send(account, Order(blocks, effort, hints=hints))

    def _hurry_threads(self, threads: list[Account]) -> None:
        """No worker should lack a block while one waits, or while a long task may hold several."""
        if not self._idle:
            return
        tasks = [(account, account.task) for account in threads if account.task]
        if queued := self.backlog.queued:
            chosen = [account for account, task in tasks if not task.blocks][:queued]
        else:
            long = [a for a, task in tasks if task.blocks and (task.effort or 0) > HURRIED]
            chosen = long[: self._idle]
        for account in chosen:
            if not account.request:
                self._send(account, Order(give_back=1))

    def _supply_nodes(self, nodes: list[Account], has_threads: bool) -> None:
        """Share the backlog among the nodes that are short, or give it to the worst off.

        If this scheduler has threads of its own, it keeps a share for them.
        """
        if not (nodes and (backlog := self.backlog)):
            return
        takers = sorted((node for node in nodes if node.need > 0), key=lambda node: node.stock)
        if not takers:
            worst = max(nodes, key=lambda node: node.next_bound)
            takers = [worst] if not has_threads or self._behind(worst, backlog.next_bound) else []
        for at, node in enumerate(takers):
            share = max(node.need, math.ceil(len(backlog) / (len(takers) + has_threads - at)))
            blocks: list[Block] = []
            while len(blocks) < share:
                if not (more := backlog.take_for(node.worker, 1, self._clock.seconds)):
                    break
                blocks += more
            if blocks:
                self._send(node, Order(blocks))

    def _ask_nodes(self, nodes: list[Account], everyone: list[Account]) -> None:
        """Ask the best stocked nodes for blocks, for the workers that are short or behind."""
        if not nodes or self.backlog.queued:
            return
        coming = sum(node.request.give_back for node in nodes if node.request)
        givers = sorted((node for node in nodes if not node.request), key=lambda node: node.stock)
        for taker in sorted((a for a in everyone if a.need > 0), key=lambda taker: taker.stock):
            need, coming = taker.need - coming, max(0, coming - taker.need)
            if need <= 0 or not givers or (giver := givers[-1]) is taker:
                continue
            # A giver keeps enough to stay out of need itself, unless the taker has idle workers.
            if (surplus := giver.stock - (0 if taker.idle else 2 * giver.reserve)) > 0:
                self._send(givers.pop(), Order(give_back=min(need, (surplus + 1) // 2)))
        # Without this, the proof's bound would rise only as fast as one node can raise it.
        latest, self._reported_last = self._reported_last, None
        giver = min(nodes, key=lambda node: node.next_bound)
        can_give = not giver.request and giver.stock > 2 * giver.reserve
        if can_give and latest and latest in nodes and self._behind(latest, giver.next_bound):
            self._send(giver, Order(give_back=min(latest.reserve, giver.reserve)))

    def _behind(self, node: Account, best_bound: float) -> bool:
        return node.next_bound - best_bound > _BEHIND * (self.tally.upper_bound - best_bound) > 0

    def _spread_news(self, accounts: list[Account]) -> None:
        """Tell of a better plan, and of idle workers once their number has doubled or halved.

        Hints go to a node that has an idle worker.
        """
        for account in accounts:
            best, idle, when = account.told
            due = self._clock.seconds - when >= _NEWS_EVERY
            better = best is not self.tally.best and (due or account.task)
            shifted = due and idle.bit_length() != self._idle_besides(account).bit_length()
            if due and self._hints and account.worker.is_node and account.idle:
                self._send(account, Order(hints=self.take_hints()))
            elif (better or shifted) and (account.task or account.worker.is_node):
                self._send(account, Order())

    def _idle_besides(self, account: Account) -> int:
        """Count the other workers that have no block, and for which none is queued."""
        return max(0, self._idle - account.idle - self.backlog.queued)

    def _send(self, account: Account, order: Order) -> None:
        idle = self._idle_besides(account)
        self._idle -= min(account.idle, len(order.blocks))
        account.send(order, self.tally.best, idle, self._clock.seconds)

    @contextmanager
    def _moving_blocks(self) -> Iterator[None]:
        """Memory may run out anywhere, and a program's own signal handler may raise anywhere."""
        was_torn, self.torn = self.torn, True
        yield
        self.torn = was_torn
