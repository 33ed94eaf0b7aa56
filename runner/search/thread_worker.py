"""A worker that is a thread. Kernels release the interpreter's lock, so a few scale well."""

import math
from collections.abc import Callable

from ...solvers.core.exactness import cutoff
from ...solvers.protocol import IDLE_WORKERS, NO_HINTS, Block, Budget, WordSpace
from ...solvers.registry import find
from ..background import Background
from .messages import Brief, Event, Order, Presence, Report, Stored

# A thread that comes out of a kernel would by default wait 5 ms for the interpreter's lock.
QUICK_SWITCH = 2**-15  # seconds


class ThreadWorker:
    is_node, expendable, round_trip = False, False, 1e-4

    def __init__(
        self,
        brief: Brief,
        post: Callable[[Event], None],
        space: WordSpace | None = None,
        thread: Background | None = None,
    ) -> None:
        """Without a `space` it makes one on its thread, so the kernels must be loaded already."""
        self._post, self._thread, self._owns_thread = post, thread or Background(), thread is None
        self._searcher: Searcher | None = None
        if space:
            post((self, self._join(brief, space)))
        else:
            solver = find(brief.solver, brief.problem)
            self._run(lambda: self._join(brief, solver(brief.problem, brief.settings)))

    def send(self, order: Order) -> None:
        if searcher := self._searcher:
            searcher.hear(order)
            if order.effort is not None:
                self._run(lambda: searcher.work(order))

    def close(self) -> None:
        if self._owns_thread:
            self._thread.close()

    def _join(self, brief: Brief, space: WordSpace) -> Presence:
        self._searcher = Searcher(space, brief.problem.unit, brief.settings.clock)
        return Presence.JOINED

    def _run(self, call: Callable[[], object]) -> None:
        running = self._thread.submit(call)
        running.add_done_callback(
            lambda done: self._post((self, done.exception() or done.result()))
        )


class Searcher:
    """Does tasks with a word space. `hear` is called from another thread, also during `work`."""

    def __init__(self, space: WordSpace, unit: float, clock: str = "wall") -> None:
        self._space, self._unit, self._hurried = space, unit, False
        # Every budget shares this one's news, so none is lost when it overtakes a task.
        self._inbox = self._latest = Budget(clock=clock)

    def hear(self, order: Order) -> None:
        self._inbox.news[IDLE_WORKERS] = order.idle
        if order.best:
            self._inbox.hear(order.best.cost)
        if order.effort is not None:
            self._hurried = False
        if order.give_back:
            self._hurried = True
            self._limit(self._latest, 0.0)
        if order.stop is not None:
            self._inbox.cancel()

    def work(self, task: Order) -> Report:
        effort = task.effort or 0.0
        if not task.blocks:
            self._space.take_hints(task.hints)
            plan = self._space.improve(task.best, budget := self._budget(effort))
            return Report(plan, [], self._effort_of(budget))
        upper_bound = task.best.cost if task.best else math.inf
        waiting, left = [*reversed(task.blocks)], list[Block]()
        plan, age, spent, blocks, words, iterations = None, 0.0, 0.0, 0, 0, 0
        while waiting and not self._inbox.cancelled:
            block, upper_bound = waiting.pop(), min(upper_bound, self._inbox.upper_bound)
            if block.bound > cutoff(upper_bound, self._unit):
                continue
            if isinstance(block.warm_start, Stored):
                block = block._replace(warm_start=block.warm_start.fetch())
            outcome = self._space.search(block, upper_bound, budget := self._budget(effort - spent))
            plan, age = outcome.plan, max(0.0, budget.elapsed - outcome.found_after)
            left += (child._replace(bound=max(block.bound, child.bound)) for child in outcome.open)
            blocks += 1
            words += outcome.words
            iterations += outcome.iterations
            spent += self._effort_of(budget)
            # Others should hear of a plan soon, and the next block would displace a paused one.
            paused = any(child.warm for child in outcome.open)
            if plan or paused or self._hurried or spent >= effort:
                break
        hints = self._space.give_hints() if self._inbox.idle_workers else NO_HINTS
        return Report(plan, waiting + left, spent, age, blocks, words, iterations, hints=hints)

    def _budget(self, effort: float) -> Budget:
        self._limit(budget := Budget(clock=self._inbox.clock), effort)
        budget.news, self._latest = self._inbox.news, budget
        if self._hurried:  # This is read last, as `hear` may have met the previous budget.
            self._limit(budget, 0.0)
        return budget

    def _limit(self, budget: Budget, effort: float) -> None:
        if self._space.counts_work:
            budget.work = effort
        else:
            budget.seconds = effort

    def _effort_of(self, budget: Budget) -> float:
        return budget.worked if self._space.counts_work else budget.elapsed
