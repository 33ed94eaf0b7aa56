"""Sweeps: every run of a spec, on a pool of workers, into a store."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ...experiments.spec import load_spec
from ...experiments.spec.overrides import Overrides
from ...generators.options import whole
from ...solvers.core.errors import InputError
from ..terminal import require_posix, say
from .tally import Tally

__all__ = ["Tally", "sweep"]


def sweep(
    spec: str | Path | Mapping[str, Any],
    store: str | Path = "results",
    *,
    workers: int | None = None,
    address: str | None = None,
    data: str | Path | None = None,
    overrides: Overrides = (),
    retry_failed: bool = False,
    rerun: bool = False,
    dry_run: bool = False,
    shard: str | tuple[int, int] | None = None,
    progress: bool = False,
) -> Tally:
    """Do the runs of `spec` that the store lacks, and say how the spec now stands.

    `spec` is a TOML file, the name of a built-in study, or a dict with the keys of such a file.
    `overrides` replaces some of its keys. `workers` is the size of the pool. `retry_failed` also
    does the runs that ended in an error, and `rerun` does them all. `dry_run` only counts.

    `shard`, as "3/16" or (3, 16), keeps to the third of 16 disjoint parts of the spec's runs.
    """
    require_posix()
    loaded = load_spec(spec, overrides, data)
    workers = None if workers is None else whole("workers", 1)(workers)
    part = (1, 1) if shard is None else _part(shard)
    # Only now, so that a mistake in the spec is named before the heavy imports.
    from ..store.files import add_best_known, add_references
    from .agenda import Agenda
    from .driver import carry_out

    agenda = Agenda(loaded, store, retry_failed, rerun, part)
    for note in agenda.notes + agenda.reminders * progress:
        say(note)
    if not dry_run:
        add_references(store, agenda.new_references)
        add_best_known(store, loaded.name, agenda.newly_stated)
    if agenda.tally.left and not dry_run:
        carry_out(agenda, store, workers, address, progress)
    return agenda.tally


def _part(shard: str | tuple[int, int]) -> tuple[int, int]:
    text = "/".join(map(str, shard)) if isinstance(shard, tuple | list) else str(shard)
    found = re.fullmatch(r"\s*(\d{1,9})\s*/\s*(\d{1,9})\s*", text)
    if not (found and 1 <= int(found[1]) <= int(found[2])):
        raise InputError(f"a shard is I/N, such as 3/16, with I from 1 to N; not {text!r:.60}")
    return int(found[1]), int(found[2])
