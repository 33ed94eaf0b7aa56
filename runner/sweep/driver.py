"""The driver's side of a sweep: it deals out batches, and alone writes to the store."""

import os
import pickle
import secrets
import signal
import sys
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from ...experiments.spec import Instance, Run, Way
from ...experiments.spec.objects import packed
from ...experiments.spec.references import is_as_filed
from ...experiments.spec.runs import is_own
from ...generators.text import naming
from ...solvers import registry
from ...solvers.core.errors import InputError
from ...solvers.problems import Problem
from .. import rows
from ..cluster import cores, running
from ..store.files import Writer
from ..warming import splits
from .agenda import Agenda
from .messages import PROTOCOL, Context, Failure, Job, Lost, Outcome, Report, Terms
from .pool import Pool, open_pool
from .progress import showing
from .scoring import in_reference_seconds, of_failure

_MOST_JOBS, _MOST_BYTES = 1000, 10_000_000  # in a batch
_MOST_LOSSES = 3  # of its worker, before a run is blamed


def carry_out(
    agenda: Agenda, store: str | Path, workers: int | None, address: str | None, progress: bool
) -> None:
    if workers or not (address or running()):
        _require_room(agenda, workers or cores())
    path = tuple(map(os.path.abspath, [*sys.path, ""]))
    context = Context(
        secrets.token_hex(8), version("lexiroute"), path, None, packed(agenda.spec.functions)
    )
    with showing(agenda.tally, progress) as show, open_pool(context, workers, address) as pool:
        _require_room(agenda, pool.size)
        _take_back_sigterm()
        with Writer(store) as writer:
            driver = Driver(agenda, pool, writer)
            while driver.deal():
                for ticket, news in pool.news():
                    driver.hear(ticket, news)
                writer.write_if_due()
                show()


def _require_room(agenda: Agenda, size: int) -> None:
    if agenda.widest > size:
        raise InputError(
            f"the spec has runs on {agenda.widest} workers, but the pool has {size}; "
            "raise --workers, or lower the runs' with --set workers=N"
        )


def _take_back_sigterm() -> None:
    """Ray has put a handler in front of ours, which prints a stack dump as if we had crashed."""
    with suppress(ValueError, TypeError):  # not on the main thread, or no handler of Python's
        signal.signal(signal.SIGTERM, signal.getsignal(signal.SIGTERM))


class Item(NamedTuple):
    instance: Instance
    run: Run
    job: Job
    losses: int = 0


@dataclass
class Batch:
    items: deque[Item]  # not yet reported
    workers: int


class Driver:
    """Each run to do is in one place: not yet drawn, waiting, in a batch, or with the writer."""

    def __init__(self, agenda: Agenda, pool: Pool, writer: Writer) -> None:
        self.tally, self.pool, self.writer = agenda.tally, pool, writer
        self.references = agenda.references
        self.undrawn = _items(agenda)
        self.waiting: deque[Item] = deque()
        self.batches: dict[object, Batch] = {}
        self.busy = 0  # workers
        self.batch_size = 1

    def deal(self) -> bool:
        """Give work to each idle worker. False when there is none to give or to wait for."""
        while (first := self._next()) and self.busy + first.run.way.workers <= self.pool.size:
            items = self._fill()
            jobs, cpus = [item.job for item in items], first.run.way.workers
            if cpus > self.pool.largest and _splits(first):  # it takes the others from the cluster
                terms = first.job.terms._replace(spreads=True)
                jobs, cpus = [first.job._replace(terms=terms)], 1
            ticket = self.pool.submit(jobs, cpus)
            self.batches[ticket] = Batch(items, first.run.way.workers)
            self.busy += first.run.way.workers
        return bool(self.waiting or self.batches)

    def hear(self, ticket: object, news: Report | Lost) -> None:
        if (batch := self.batches.get(ticket)) is None:
            return  # its worker died after the last report
        if isinstance(news, Lost):
            while batch.items:
                self._keep(batch.items.pop(), news)
        else:
            for outcome in news.finished:
                self._keep(batch.items.popleft(), outcome)
            for _ in range(news.given_back):
                self.waiting.appendleft(batch.items.pop())
            # As many as fitted in a slice; while they all fit, twice as many.
            done = len(news.finished)
            fitted = done + 1 if news.given_back else max(2 * done, self.batch_size)
            self.batch_size = min(fitted, _MOST_JOBS)
        if not batch.items:
            self.busy -= self.batches.pop(ticket).workers

    def _next(self) -> Item | None:
        if not self.waiting and (item := next(self.undrawn, None)):
            self.waiting.append(item)
        return self.waiting[0] if self.waiting else None

    def _fill(self) -> deque[Item]:
        """A batch. Near the end it is small, so that every worker has some."""
        most = min(self.batch_size, self.tally.left // self.pool.size)
        items = deque([self.waiting.popleft()])
        size = len(items[0].job.instance)
        while len(items) < most and size < _MOST_BYTES and (item := self._next()):
            if any(each.losses or each.run.way.workers > 1 for each in (items[0], item)):
                break  # such a run goes alone
            size += 0 if item.job.instance is items[-1].job.instance else len(item.job.instance)
            items.append(self.waiting.popleft())
        return items

    def _keep(self, item: Item, outcome: Outcome) -> None:
        if isinstance(outcome, Lost):
            if item.losses + 1 < _MOST_LOSSES:
                self.waiting.appendleft(item._replace(losses=item.losses + 1))
                return
            outcome = Failure(f"{outcome.cause}, in the last of {_MOST_LOSSES} tries")
        if isinstance(outcome, Failure):
            # Unless the clock had started, it may be a user's generator that ended the process.
            risky = is_own(item.instance.generator) and "seconds" not in outcome.known
            problem = None if risky else _problem(item.instance)
            row = rows.software() | rows.describe(item.instance, item.run, problem)
            outcome = row | of_failure(outcome, problem, item.run.way.local_limit)
        outcome["reference"] = self.references.get(outcome.get("fingerprint", ""))
        self.writer.add(in_reference_seconds(outcome, item.run.way))
        self.tally.left -= 1
        self.tally.ran += 1
        if outcome["status"] == "error":
            self.tally.failed += 1
        else:
            self.tally.done += 1


def _items(agenda: Agenda) -> Iterator[Item]:
    last, sent = None, b""
    ways: dict[int, tuple[Way, bytes, Terms]] = {}  # holding each way keeps its id its own
    for instance, run in agenda:
        if instance is not last:
            last, sent = instance, pickle.dumps(_as_sent(instance, agenda), PROTOCOL)
        if id(run.way) not in ways:
            ways[id(run.way)] = run.way, pickle.dumps(run.way, PROTOCOL), _terms(run.way)
        _, way, terms = ways[id(run.way)]
        yield Item(instance, run, Job(sent, way, run[:-1], terms))


def _as_sent(instance: Instance, agenda: Agenda) -> Instance:
    if agenda.given_plans:
        actions = {name: plans.actions_for(instance) for name, plans in agenda.given_plans.items()}
        instance = instance._replace(actions=actions)
    whole_file = instance.file and instance.item is None
    if not (agenda.has_commands and instance.file and whole_file and is_as_filed(instance)):
        return instance
    with naming(instance.file):
        return instance._replace(original=instance.file.read_bytes())


def _terms(way: Way) -> Terms:
    """A user's function, or a solver with a memory limit, never meets what another has loaded."""
    setup = way.setup
    apart = setup.function if setup.is_own or way.memory_limit else None
    return Terms(way.local_limit, way.memory_limit, apart, setup.command is not None, way.clock)


def _problem(instance: Instance) -> Problem | None:
    try:
        return instance.problem()
    except (InputError, MemoryError):
        return None


def _splits(item: Item) -> bool:
    if (function := item.run.way.setup.function) and (problem := _problem(item.instance)):
        with suppress(InputError):
            return splits(registry.find(function, problem))
    return False
