"""Which runs of a spec are still to do."""

from collections.abc import Iterator
from itertools import compress
from pathlib import Path

import numpy as np

from ...experiments.spec import Instance, Run, Spec
from ...experiments.spec.references import reference
from ...experiments.spec.runs import is_own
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
        self._refused: dict[str, None] = {}
        self._redrawn: list[int] = []
        solvers = {name: each[0] for e in spec.entries for name, each in e.solvers.items()}
        stored = standing(store, spec.name, {name: s.version for name, s in solvers.items()})
        ids = np.fromiter(self._ids(stored), np.uint64, spec.size)
        ids, first = np.unique(ids, return_index=True)  # a run that is listed twice is done once
        # The ids are sorted hashes, so dealing them out gives each shard an equal, random part.
        ids, first = (each[shard[0] - 1 :: shard[1]] for each in (ids, first))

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
        self.has_commands = any(setup.command for setup in solvers.values())

    @property
    def widest(self) -> int:
        """The most workers that one run needs."""
        return max(max(entry.workers) for entry in self.spec.entries)

    def __iter__(self) -> Iterator[tuple[Instance, Run]]:
        return compress(self.spec.runs(), self._wanted)

    def _ids(self, stored: Standing) -> Iterator[int]:
        """On the way, find the references, and the runs whose generator now draws otherwise."""
        last, own, fingerprint = None, False, None
        for instance, run in self.spec.runs():
            if instance is not last:
                last, own, fingerprint = instance, is_own(instance.generator), None
                if instance.file and (cost := reference(instance, self._refuse)) is not None:
                    problem = instance.problem().fingerprint
                    self.references[problem] = min(cost, self.references.get(problem, cost))
            if own and (before := stored.drawn(run.id)):
                fingerprint = fingerprint or _fingerprint(instance)
                if not fingerprint.startswith(before):
                    self._redrawn.append(run.id)
            yield run.id

    def _refuse(self, why: str) -> None:
        self._refused[why] = None

    def _notes(self, outdated: np.ndarray, redrawn: np.ndarray, unknown: np.ndarray) -> list[str]:
        notes = [f"not used as a reference: {why}" for why in self._refused]
        if len(notes) > _MOST_NOTES:
            notes[_MOST_NOTES:] = [f"and {many(len(notes) - _MOST_NOTES, 'more such plan')}"]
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
