"""Which runs of a spec are still to do."""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import compress
from pathlib import Path

import numpy as np

from ...experiments.spec import Instance, Run, Spec, Way
from ...experiments.spec.commands import Command
from ...experiments.spec.given_plans import GivenPlans
from ...experiments.spec.references import reference, stated_cost
from ...experiments.spec.runs import Entry, is_own
from ...experiments.spec.setups import STATED
from ...solvers.core.errors import InputError
from ...solvers.plans.summary import many
from ..store.standing import Standing, standing
from .tally import Tally

_MOST_NOTES = 5  # of reference plans that are refused


class Agenda:
    """Making one reads every file of the spec and writes nothing. It keeps one byte a run."""

    def __init__(
        self, spec: Spec, store: str | Path, retry_failed: bool, rerun: bool, shard: tuple[int, int]
    ) -> None:
        self.spec = spec
        spec.check()
        self.references: dict[str, float] = {}  # by fingerprint
        self._stated: dict[str, float | None] = {}
        self._unstated: dict[Path, set[str]] = {}  # by file, the instances that it gives no cost
        self._refused: dict[str, None] = {}
        self._redrawn: list[int] = []
        solvers = {name: each[0] for e in spec.entries for name, each in e.solvers.items()}
        stored = standing(store, spec.name, {name: s.version for name, s in solvers.items()})
        ids = np.fromiter(self._ids(stored), np.uint64, spec.size)
        ids, first = np.unique(ids, return_index=True)  # a run that is listed twice is done once
        # The ids are sorted hashes, so dealing them out gives each shard an equal, random part.
        dealt = slice(shard[0] - 1, None, shard[1])
        ids, first = ids[dealt], first[dealt]

        def among(chosen: np.ndarray) -> np.ndarray:
            return np.isin(ids, chosen, assume_unique=True)

        outdated = among(stored.outdated)
        redrawn = among(np.unique(np.array(self._redrawn, np.uint64)))
        stands = ~(outdated | redrawn | rerun)
        done, failed = (
            among(stored.good) & stands,
            among(stored.failed) & stands & (not retry_failed),
        )
        self._wanted = np.zeros(spec.size, bool)
        self._wanted[first[~(done | failed)]] = True
        self.tally = Tally(spec.name, int(done.sum()), int(failed.sum()), int(self._wanted.sum()))
        self.notes = self._notes(outdated, redrawn, done & among(stored.unversioned))
        self.new_references = {
            problem: cost
            for problem, cost in self.references.items()
            if cost < stored.references.get(problem, -np.inf)
        }
        self.newly_stated = {
            problem: cost
            for problem, cost in self._stated.items()
            if cost != stored.stated.get(problem)
        }
        # These are for a person at a terminal, and say nothing that went wrong.
        self.reminders = [
            f"the version of {name} is {setup.version_source}; if it runs other code, "
            "state a solver_version"
            for name, setup in solvers.items()
            if setup.command and setup.version_source != STATED and _is_script(setup.command)
        ]
        self.given_plans = {
            name: GivenPlans(one.plans) for name, one in solvers.items() if one.plans
        }
        self.has_commands = any(setup.command for setup in solvers.values())

    @property
    def widest(self) -> int:
        """The most workers that one run needs."""
        return max(max(entry.workers) for entry in self.spec.entries)

    def __iter__(self) -> Iterator[tuple[Instance, Run]]:
        last, customers = None, None
        limited: dict[tuple[int, int], tuple[Way, Way]] = {}  # Holding a way keeps its id its own.
        for instance, run in compress(self.spec.runs(), self._wanted):
            if run.way.time_per_customer:
                if instance is not last:
                    last, customers = instance, _customers(instance)
                if (key := (id(run.way), customers or 1)) not in limited:
                    limited[key] = run.way, run.way.limited(key[1])
                run = run._replace(way=limited[key][1])
            yield instance, run

    def _ids(self, stored: Standing) -> Iterator[int]:
        """On the way, find the known costs, and the runs whose generator now draws otherwise."""
        last, own, fingerprint = None, False, None
        for entry in self.spec.entries:
            for instance, run in self.spec.runs_of(entry):
                if instance is not last:
                    last, own, fingerprint = instance, is_own(instance.generator), None
                    if (instance.file and instance.item is None) or entry.best_known:
                        self._find_known_costs(entry, instance)
                if own and (before := stored.drawn(run.id)):
                    fingerprint = fingerprint or _fingerprint(instance)
                    if not fingerprint.startswith(before):
                        self._redrawn.append(run.id)
                yield run.id

    def _find_known_costs(self, entry: Entry, instance: Instance) -> None:
        problem = instance.problem()
        key = problem.fingerprint
        if (cost := reference(instance, self._refuse)) is not None:
            self.references[key] = min(cost, self.references.get(key, cost))
        stated = stated_cost(entry, instance, problem)
        costs = [cost for cost in (stated, self._stated.get(key)) if cost is not None]
        self._stated[key] = min(costs, default=None)
        if entry.best_known and stated is None:
            self._unstated.setdefault(entry.best_known.file, set()).add(problem.about.name)

    def _refuse(self, why: str) -> None:
        self._refused[why] = None

    def _notes(self, outdated: np.ndarray, redrawn: np.ndarray, unknown: np.ndarray) -> list[str]:
        notes = [f"not used as a reference: {why}" for why in self._refused]
        if len(notes) > _MOST_NOTES:
            notes[_MOST_NOTES:] = [f"and {many(len(notes) - _MOST_NOTES, 'more such plan')}"]
        notes += [
            f"{file} gives no cost to {many(len(names), 'instance')}, such as {min(names)}: "
            "it has no such row, or options make it another problem"
            for file, names in self._unstated.items()
        ]
        reasons = [
            (outdated, "to do again, since the solver has another version now"),
            (redrawn & ~outdated, "to do again, since the generator gives another problem now"),
            (unknown, "stored with no solver version, and taken as done; --rerun does them again"),
        ]
        return notes + [f"{many(int(s.sum()), 'run')} {why}" for s, why in reasons if s.any()]


def _fingerprint(instance: Instance) -> str:
    try:
        return instance.problem().fingerprint
    except InputError:
        return "none"


def _customers(instance: Instance) -> int | None:
    """Return None if the problem cannot be made, which its runs will then report."""
    try:
        problem = instance.problem()
    except InputError:
        return None
    return getattr(problem, "customers", problem.n - (problem.kind == "pickup"))


def _is_script(command: Command) -> bool:
    """Whether it is a shell script, which is often a wrapper for the real program."""
    if any(path.suffix == ".sh" for path in command.code().values()):
        return True
    with suppress(OSError), Path(command.files[0]).open("rb") as file:
        return bool(re.match(rb"#!.*sh\b", file.readline(100)))
    return False
