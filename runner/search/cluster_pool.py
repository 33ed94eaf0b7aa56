"""The worker pool of a cluster. The driver searches on one thread until the nodes have joined."""

import math
import pickle
import threading
import time
from importlib.metadata import version
from itertools import count
from typing import Any

from ...solvers.protocol import WordSpace
from ..background import Background
from ..cluster import cluster
from ..cluster.nodes import unfit_nodes
from ..terminal import say
from .messages import Brief, Event, Presence, WorkersDied
from .pool import WorkerPool
from .ray_worker import Actor, RayWorker

_CONNECT_AFTER, _RECRUIT_EVERY = 0.1, 1.0  # seconds
_HEAD_PATIENCE = 45.0  # seconds; after 60 without its head, Ray ends this process
_LEAVING_PATIENCE = 10.0  # seconds
_PLACING_PATIENCE = 30.0  # seconds, after which an actor's cores must have gone to someone else
_MOST_FAILED_ROUNDS = 3  # of starting actors, with none alive


class _Closed(Exception):
    """The search has ended before the cluster was ready."""


class ClusterPool(WorkerPool):
    """A call to the cluster can take long, so a recruiting thread makes them all."""

    def __init__(
        self,
        brief: Brief,
        size: int | None,
        address: str | None,
        space: WordSpace,
        thread: Background,
    ) -> None:
        """`size` is None for every core. With a size and no address, the driver is one worker."""
        super().__init__(brief, 1, space, thread)
        self._driver_retires = bool(address or not size)
        self._size = size if self._driver_retires or not size else size - 1
        self.most_workers = 0
        self._joined: list[RayWorker] = []  # The dead stay here, for their CPU time.
        self._closed, self._asking_since = threading.Event(), math.inf
        self._error: BaseException | None = None
        # Only the recruiting thread uses the rest.
        self._actors: list[RayWorker] = []
        self._unfit: dict[str, str] = {}
        self._numbers, self._failed_rounds = count(1), 0
        self._recruiter = threading.Thread(
            target=self._recruit, args=(brief, address), name="lexiroute-recruiter", daemon=True
        )
        self._recruiter.start()

    @property
    def cpu_seconds(self) -> float:
        return sum(worker.cpu_seconds for worker in self._joined)

    def wait(self, seconds: float) -> Event | None:
        if error := self._error:
            if self._joined or not isinstance(error, WorkersDied):
                raise error
            self._error = None
            say(f"the search goes on without the cluster: {error}")
        if time.monotonic() - self._asking_since > _HEAD_PATIENCE:
            raise WorkersDied("the cluster's head does not answer")
        match event := super().wait(seconds):
            case RayWorker() as worker, Presence.JOINED:
                self._joined.append(worker)
                alive = sum(each.size for each in self._joined if not each.fate)
                self.most_workers = max(self.most_workers, alive)
                if self._driver_retires:
                    self.events.put((self.threads[0], Presence.UNWANTED))
            case RayWorker(joined=True), Presence.DIED:
                say("a worker has died; its blocks are queued again")
        return event

    def close(self) -> None:
        self._closed.set()
        super().close()
        self._recruiter.join(_LEAVING_PATIENCE)

    def _recruit(self, brief: Brief, address: str | None) -> None:
        try:
            self._pause(_CONNECT_AFTER)
            with cluster(self._size, address, waiting=lambda: self._pause(0.0)):
                import ray

                self._actor_class = ray.remote(max_concurrency=3, max_restarts=0)(Actor)
                self._arguments = ray.put(pickle.dumps(brief, protocol=5)), version("lexiroute")
                try:
                    while True:
                        self._asking_since = time.monotonic()
                        self._remove_the_failed()
                        self._take_free_cores()
                        self._asking_since = math.inf
                        self._pause(_RECRUIT_EVERY)
                finally:
                    for worker in self._actors:
                        ray.kill(worker.actor)
        except _Closed:
            pass
        except BaseException as error:
            self._asking_since, self._error = math.inf, error

    def _pause(self, seconds: float) -> None:
        if self._closed.wait(seconds):
            raise _Closed

    def _take_free_cores(self) -> None:
        from ray._private.state import available_resources_per_node

        wanted = (self._size or math.inf) - sum(worker.size for worker in self._actors)
        # Ray's count of free cores lags, so a node gets no actor while one of ours is starting.
        closed = {worker.node_id for worker in self._actors if not worker.joined} | {*self._unfit}
        free = {node: has.get("CPU", 0) for node, has in available_resources_per_node().items()}
        for node in sorted(free.keys() - closed, key=lambda node: -free[node]):
            if (size := int(min(free[node], wanted))) > 0:
                self._start_actor(node, size)
                wanted -= size
        # An actor with no core waits for one, which also tells an autoscaler to add a node.
        short = wanted > 0 if self._size else not self._actors
        if short and all(worker.unplaced_since is None for worker in self._actors):
            self._start_actor(None, 1)

    def _start_actor(self, node: str | None, size: int) -> None:
        options: dict[str, Any] = {"num_cpus": size}
        if node or self._unfit:
            options["label_selector"] = {"ray.io/node-id": node or f"!in({','.join(self._unfit)})"}
        actor = self._actor_class.options(**options).remote()
        self._actors.append(worker := RayWorker(actor, node, size, self.events.put))
        worker.start(*self._arguments, next(self._numbers))

    def _remove_the_failed(self) -> None:
        """If actors fail to start, keep away from the nodes that are to blame, or give up."""
        import ray

        now, fates = time.monotonic(), []
        if any(worker.joined for worker in self._actors):
            self._failed_rounds = 0
        for worker in list(self._actors):
            if (fate := worker.fate) or now - (worker.unplaced_since or now) > _PLACING_PATIENCE:
                self._actors.remove(worker)
                ray.kill(worker.actor)  # It may only be out of reach.
                fates += [fate] if fate and not worker.joined else []
        if fates:
            unfit = unfit_nodes()
            for node in unfit.keys() - self._unfit.keys():
                say(f"no work for one node: {unfit[node]}")
            self._failed_rounds += unfit.keys() <= self._unfit.keys()
            self._unfit |= unfit
            if self._failed_rounds >= _MOST_FAILED_ROUNDS:
                raise WorkersDied(f"no worker can start: {fates[-1]}")
