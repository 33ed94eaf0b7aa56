"""An exact search from start to end, on this machine or on a cluster, with its checkpoints."""

import math
import time
from contextlib import closing
from typing import NamedTuple

from ...solvers.core.errors import InputError
from ...solvers.protocol import Block, WordSpace
from ..background import Background
from ..cluster import running
from ..display import Progress
from ..result import relative_gap
from ..stopwatch import TICK, Stopwatch
from ..tally import Tally
from ..terminal import say
from . import warm_starts
from .checkpoint import INTERVAL, Checkpoint, State
from .messages import Brief
from .pool import WorkerPool
from .scheduler import Scheduler


class Means(NamedTuple):
    """These say what a solve may use, and when it has done enough."""

    workers: int | None  # None stands for every core of the cluster.
    address: str | None
    work_limit: float
    checkpoint: Checkpoint | None
    gap: float | None = None  # The solve ends once its gap is at most this.


class Proof:
    def __init__(
        self,
        brief: Brief,
        space: WordSpace,
        blocks: list[Block],
        tally: Tally,
        watch: Stopwatch,
        means: Means,
    ) -> None:
        self._brief, self._space, self._watch, self._means = brief, space, watch, means
        self.scheduler = Scheduler(
            brief.problem, blocks, tally, watch, space.improves, means.work_limit
        )
        # This is how many it was allowed or, on every core of a cluster, the most that it had.
        self.workers = brief.settings.threads
        self._cpu_elsewhere, self._saved_at = 0.0, time.monotonic()

    def run(self, thread: Background) -> None:
        """Search until the end or a limit. `thread` has made the space, and is the first worker."""
        scheduler, watch, means = self.scheduler, self._watch, self._means
        try:
            self._save()
        except OSError as error:
            raise InputError(str(error)) from None
        with closing(self._open_pool(thread)) as pool:
            try:
                while not (scheduler.finished or self._must_stop()):
                    scheduler.hand_out()
                    watch.tick()
                    self._save_if_due(pool)
                    scheduler.receive(pool.wait(min(TICK, watch.remaining)))
                scheduler.stop(warm_starts.MOST_BYTES if means.checkpoint else 0)
                deadline = time.monotonic() + watch.patience
                while scheduler.awaiting and time.monotonic() < deadline:
                    scheduler.receive(pool.wait(TICK))
            finally:
                watch.stop()
                self._cpu_elsewhere = pool.cpu_seconds
                if means.workers is None:
                    self.workers = pool.most_workers or 1
                self._save()

    @property
    def complete(self) -> bool:
        return self.scheduler.lowest == math.inf

    @property
    def within_gap(self) -> bool:
        gap, best = self._means.gap, self.scheduler.tally.best
        if gap is None or best is None:
            return False
        return relative_gap(best.cost, self.scheduler.lower_bound) <= gap

    @property
    def cpu_seconds(self) -> float:
        return self._watch.cpu_seconds + self._cpu_elsewhere

    def progress(self) -> Progress:
        scheduler, best = self.scheduler, self.scheduler.tally.best
        cost = best.cost if best else None
        return Progress(self._watch.seconds, cost, scheduler.lower_bound, *scheduler.headcount())

    def _must_stop(self) -> bool:
        return self._watch.remaining <= 0 or self.scheduler.work_left <= 0 or self.within_gap

    def _open_pool(self, thread: Background) -> WorkerPool:
        workers, address = self._means.workers, self._means.address
        if workers == 1 or not (address or running()):
            return WorkerPool(self._brief, self.workers, self._space, thread)
        from .cluster_pool import ClusterPool

        return ClusterPool(self._brief, workers, address, self._space, thread)

    def _save_if_due(self, pool: WorkerPool) -> None:
        if self._means.checkpoint and time.monotonic() - self._saved_at > INTERVAL:
            self._cpu_elsewhere = pool.cpu_seconds
            try:
                self._save()
            except OSError as error:  # A disk that is full now may have room the next time.
                say(error)

    def _save(self) -> None:
        if (checkpoint := self._means.checkpoint) and not self.scheduler.torn:
            self._saved_at = time.monotonic()
            blocks, tally = self.scheduler.open_blocks(), self.scheduler.tally
            try:
                checkpoint.save(State(blocks, tally, self._watch.seconds, self.cpu_seconds))
            except OSError as error:
                cause = f"cannot write the checkpoint {checkpoint.path}: {error.strerror}"
                raise OSError(cause) from error
