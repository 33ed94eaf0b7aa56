"""Keeping the result of a single solve."""

import math
from pathlib import Path

from ...experiments.spec import Instance, Run, Setup, Way
from ...experiments.spec.references import reference
from ...experiments.spec.runs import run_id
from ...experiments.spec.versions import function_version
from ...solvers.problems import Plan
from .. import rows
from ..places import require_place
from ..result import Result
from .files import append
from .location import Folder, locate
from .query import read_runs


def record(
    store: str | Path,
    instance: Instance,
    result: Result,
    seed: int,
    time_limit: float | None,
    work_limit: float | None = None,
    start: Plan | None = None,
    gap: float | None = None,
) -> None:
    """Add the result as a run of the experiment `solve`."""
    problem, name = instance.problem(), result.solver
    time_limit, work_limit = (None if x == math.inf else x for x in (time_limit, work_limit))
    steering = [(work_limit, start)] if work_limit is not None or start else []
    stopping = [] if gap is None else [gap]  # Its row must not replace that of a whole proof.
    known = (problem.fingerprint, result.instance, (name, seed, time_limit, result.workers))
    setup = Setup(name, version=function_version(name) if ":" in name else None)
    way = Way(name, setup, time_limit, result.workers, work_limit)
    run = Run(run_id(ascii((*known, *steering, *stopping))), "solve", None, seed, way)
    row = rows.describe(instance, run, problem) | rows.software() | rows.machine()
    row["reference"] = reference(instance, lambda refusal: None)
    append(store, [row | rows.outcome(result, setup)])


def require_recordable(store: str | Path) -> None:
    """Refuse a store that is damaged, is newer or takes no files. A new one is not made yet."""
    read_runs(store, lambda connection: None)
    if isinstance(location := locate(store), Folder):
        require_place(Path(store, "runs", "*"))
    else:
        location.prepare()
