"""A worker that is a Ray actor: the driver's handle on it, and the actor, which runs a `Node`.

Ray hands arrays over read-only, and numba would compile every kernel again for those. So the
problem travels as bytes, and each warm start is copied when it arrives.
"""

import math
import pickle
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from contextlib import closing
from copy import deepcopy
from dataclasses import replace
from importlib.metadata import version
from queue import SimpleQueue
from typing import Any

from ...solvers.protocol import Block
from ...solvers.registry import find
from ..stopwatch import TICK, Stopwatch
from ..warming import first_alone, make_ready
from .backlog import size_of
from .messages import Brief, Event, Order, Presence, Report, Stored, in_words
from .node import Node
from .pool import WorkerPool

_MOST_INLINE = 50_000  # bytes; a larger warm start goes from node to node, and not by the driver
_FETCH_PATIENCE = 10.0  # seconds
_SEEDS_PER_NODE = 1 << 16


class RayWorker:
    is_node, expendable, round_trip = True, True, 1e-2

    def __init__(
        self, actor: Any, node_id: str | None, size: int, post: Callable[[Event], None]
    ) -> None:
        self.actor, self.node_id, self.size, self._post = actor, node_id, size, post
        self.unplaced_since: float | None = time.monotonic()  # None once it has its cores.
        self.joined, self.cpu_seconds = False, 0.0
        self.fate: str | None = None  # This says why it has ended.

    def start(self, *arguments: Any) -> None:
        """Call the actor's `begin` once Ray has placed it, and then pass on all that it reports."""

        def begin(_: None) -> None:
            self.unplaced_since = None
            self._then(self.actor.begin.remote(*arguments, self.size), self._pass_on)

        self._then(self.actor.placed.remote(), begin)

    def send(self, order: Order) -> None:
        self.actor.order.remote(order)

    def _pass_on(self, news: Presence | Report | BaseException) -> None:
        self.joined = True
        if isinstance(news, Report) and news.status:
            self.cpu_seconds = news.status.cpu_seconds
            blocks = _with_warm_starts(news.open, _copied)
            news = news._replace(open=blocks, hints=deepcopy(news.hints))
        self._post((self, news))
        if isinstance(news, BaseException):
            self.fate = in_words(news)
        else:  # Asking for one report at a time keeps them in order, and shows a death at once.
            self._then(self.actor.report.remote(), self._pass_on)

    def _then(self, call: Any, go_on: Callable[[Any], None]) -> None:
        def done(future: Future[Any]) -> None:
            try:
                go_on(future.result())
            except BaseException as error:
                self.fate = (str(error).strip().splitlines() or [type(error).__name__])[-1]
                self._post((self, Presence.DIED))

        call.future().add_done_callback(done)


class Actor:
    """Ray calls it on several threads, so that orders arrive while `report` waits."""

    def placed(self) -> None:
        """Ray answers this call once the actor has its cores."""

    def begin(self, packed: bytes, driver_version: str, number: int, size: int) -> Presence:
        """Compile the solver, once for the machine, and start the node."""
        if version("lexiroute") != driver_version:
            raise RuntimeError("this node has another version of lexiroute")
        problem, solver, settings = pickle.loads(packed).for_worker(number * _SEEDS_PER_NODE)
        brief = Brief(problem, solver, replace(settings, threads=size))
        with first_alone():
            space = make_ready(find(solver, problem), problem, brief.settings)
        self._reports: SimpleQueue[Report | BaseException] = SimpleQueue()
        self._pool, self._watch = WorkerPool(brief, size, space), Stopwatch(math.inf)
        self._node = Node(problem, space.improves, self._watch, self._reports.put)
        self._watch.start()
        threading.Thread(target=self._serve, name="lexiroute-node", daemon=True).start()
        return Presence.JOINED

    def order(self, order: Order) -> None:
        blocks = _with_warm_starts(order.blocks, _fetched)
        self._pool.events.put((None, order._replace(blocks=blocks, hints=deepcopy(order.hints))))

    def report(self) -> Report | BaseException:
        if isinstance(report := self._reports.get(), BaseException):
            try:
                return pickle.loads(pickle.dumps(report))
            except Exception:
                return RuntimeError(in_words(report))
        assert report.status
        status = report.status._replace(
            cpu_seconds=self._watch.cpu_seconds + self._pool.cpu_seconds
        )
        given = report.open if status.last else _with_warm_starts(report.open, _stored_if_large)
        return report._replace(open=given, status=status)

    def _serve(self) -> None:
        with closing(self._pool) as pool:
            while not self._node.stopped:
                self._node.step(lambda: pool.wait(TICK))


class _InObjectStore(Stored):
    def __init__(self, reference: Any) -> None:
        self._reference = reference

    def fetch(self) -> Any:
        import ray

        try:
            return deepcopy(ray.get(self._reference, timeout=_FETCH_PATIENCE))
        except ray.exceptions.RayError:
            return None


def _stored_if_large(warm_start: Any) -> Any:
    import ray

    try:
        large = size_of(warm_start) > _MOST_INLINE
        return _InObjectStore(ray.put(warm_start)) if large else warm_start
    except ray.exceptions.RayError:
        return None


def _copied(warm_start: Any) -> Any:
    return warm_start if isinstance(warm_start, Stored) else deepcopy(warm_start)


def _fetched(warm_start: Any) -> Any:
    return warm_start.fetch() if isinstance(warm_start, Stored) else deepcopy(warm_start)


def _with_warm_starts(blocks: Sequence[Block], convert: Callable[[Any], Any]) -> list[Block]:
    """Convert each warm start once, so that siblings still share theirs."""
    starts = {id(block.warm_start): block.warm_start for block in blocks}
    converted = {key: start if start is None else convert(start) for key, start in starts.items()}
    return [block._replace(warm_start=converted[id(block.warm_start)]) for block in blocks]
