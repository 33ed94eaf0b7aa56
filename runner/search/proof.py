"""An exact search from start to end, on this machine or on a cluster, with its checkpoints."""

import math
import time
from contextlib import closing
from typing import NamedTuple

from ...solvers.core.errors import InputError
from ...solvers.protocol import Block, WordSpace
from ..cluster import running
from ..display import Progress
from ..stopwatch import Stopwatch
from ..terminal import say
from . import warm_starts
from .background import Background
from .checkpoint import INTERVAL, Checkpoint, State
from .coordinator import Coordinator
from .crew import Crew
from .machines import Machines
from .overseer import Overseer
from .pace import Pace
from .tally import Tally
from .tasks import Brief
from .top import Top


class Means(NamedTuple):
    """What a solve may use."""

    workers: int | None  # None for every core of the cluster
    address: str | None
    work_limit: float
    checkpoint: Checkpoint | None

    @property
    def cluster(self) -> bool:
        return self.workers != 1 and bool(self.address or running())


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
        self.overseer: Overseer
        if means.cluster:
            room = warm_starts.MOST_BYTES if means.checkpoint else 0
            self.overseer = Top(brief.problem, blocks, tally, watch, means.work_limit, room)
        else:
            pace = Pace(space.improve_share)
            self.overseer = Coordinator(brief.problem, blocks, tally, pace, watch, means.work_limit)
        self._pool: Crew | Machines | None = None
        self._cpu_elsewhere = 0.0  # once the pool is closed
        self._saved = time.monotonic()

    def run(self, thread: Background) -> None:
        """`thread` made the word space, and is the first worker."""
        brief, space, means = self._brief, self._space, self._means
        self._keep_saving()
        if isinstance(self.overseer, Top):
            self._pool = Machines(brief, space, means.workers, means.address)
        else:
            self._pool = Crew(brief, brief.settings.threads, space, thread)
        with closing(self._pool) as pool:
            try:
                self.overseer.run(pool)
                self.overseer.stop(pool, self._watch.patience)
            finally:
                self._watch.stop()
                self._cpu_elsewhere = pool.cpu_seconds
                self._save()

    @property
    def complete(self) -> bool:
        return self.overseer.lowest == math.inf

    @property
    def cpu_seconds(self) -> float:
        elsewhere = self._cpu_elsewhere or (self._pool.cpu_seconds if self._pool else 0.0)
        return self._watch.cpu_seconds + elsewhere

    @property
    def workers(self) -> int:
        """How many it was allowed; on every core of a cluster, the most that it had."""
        if isinstance(self._pool, Machines) and self._means.workers is None:
            return self._pool.most_workers or 1
        return self._brief.settings.threads

    def progress(self) -> Progress:
        overseer, best = self.overseer, self.overseer.tally.best
        cost = best.cost if best else None
        return Progress(self._watch.seconds, cost, overseer.lower_bound, *overseer.headcount())

    def _keep_saving(self) -> None:
        if self._means.checkpoint:
            try:
                self._save()
            except OSError as error:
                raise InputError(str(error)) from None
            self._watch.watchers.append(self._save_when_due)

    def _save_when_due(self) -> None:
        if time.monotonic() - self._saved > INTERVAL:
            try:
                self._save()
            except OSError as error:  # a disk that is full now may have room by the next time
                say(error)

    def _save(self) -> None:
        if (checkpoint := self._means.checkpoint) and not self.overseer.torn:
            self._saved = time.monotonic()
            blocks, tally = self.overseer.open_blocks(), self.overseer.tally
            try:
                checkpoint.save(State(blocks, tally, self._watch.seconds, self.cpu_seconds))
            except OSError as error:
                cause = f"cannot write the checkpoint {checkpoint.path}: {error.strerror}"
                raise OSError(cause) from error
