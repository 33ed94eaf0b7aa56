"""Exporting runs as training labels: the instances' arrays, with plans, costs and bounds."""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from duckdb import DuckDBPyConnection

from ... import generators
from ...experiments.spec import Instance
from ...experiments.spec.places import Places
from ...solvers.core.errors import InputError, unknown
from ...solvers.core.writing import replacing
from ...solvers.problems import Problem, RoutingProblem
from ..places import require_place
from ..rows import Row
from .query import read_runs

_RUNS = """
    SELECT * EXCLUDE (improvements, log) FROM runs WHERE experiment = ? AND fingerprint IS NOT NULL
    ORDER BY solver, solver_parameters, coalesce(file, generator), n, coalesce(item, seed),
        instance, fingerprint, solver_seed, run_id
"""
_LIMITS = ("time windows", "service times that differ")  # the features that the arrays can hold


def export(
    out: str | Path,
    store: str | Path = "results",
    *,
    experiment: str | None = None,
    data: str | Path | None = None,
) -> int:
    """Write an experiment's runs to `out`, an .npz or .parquet file, and return how many they are.

    The instances are drawn or read again. `data` is where to look for files that have moved.
    """
    if (suffix := Path(out).suffix.lower()) not in (".npz", ".parquet"):
        raise InputError(f"labels are exported as .npz or .parquet, not as {suffix or out}")
    require_place(out)
    runs = read_runs(store, lambda connection: _runs(connection, experiment))
    places = Places(Path(), None if data is None else Path(data))
    rows = [_labels(run, _problem(run, places)) for run in _each(runs)]
    keys = list(dict.fromkeys(key for row in rows for key in row))
    content = _as_arrays(rows, keys) if suffix == ".npz" else _as_table(rows, keys)
    try:
        with replacing(out) as file:
            if suffix == ".npz":
                np.savez_compressed(file, **content)
            else:
                pq.write_table(content, file, compression="zstd")
    except OSError as error:
        raise InputError(f"cannot write {out}: {error.strerror}") from None
    return len(rows)


def _runs(connection: DuckDBPyConnection, experiment: str | None) -> pa.Table:
    names = [name for (name,) in connection.sql("SELECT DISTINCT experiment FROM runs").fetchall()]
    if experiment is None and len(names) > 1:
        raise InputError(f"name one with --experiment: the store has {', '.join(sorted(names))}")
    if names and experiment not in (None, *names):
        raise unknown("experiment", str(experiment), names)
    runs = connection.sql(_RUNS, params=[experiment or min(names, default="")]).to_arrow_table()
    if not len(runs):
        raise InputError("there are no runs to export; run a sweep, or name a store with --store")
    return runs


def _each(runs: pa.Table) -> Iterator[Row]:
    for batch in runs.to_batches(1000):
        yield from batch.to_pylist()


def _problem(run: Row, places: Places) -> Problem:
    """Make the run's problem again, and see that it is the same."""
    if run["recipe"] is not None:
        recipe = json.loads(run["recipe"])
    else:  # Earlier releases kept only the columns.
        family = generators.FAMILIES.get(run["generator"])
        own = {key: run[key] for key in family.parameters} if family else {}
        recipe = {"settings": own}
    settings, file = recipe["settings"], recipe.get("file")
    if run["generator"]:
        problem = Instance(settings, run["generator"], run["seed"]).problem()
    elif file:
        path = Path(file) if Path(file).is_file() else places.find(f"**/{Path(file).name}")[0]
        item = {} if run["item"] is None else {"item": run["item"]}
        problem = generators.load(path, **item, **settings)
    else:
        raise InputError(f"the store does not say where {run['instance']} came from")
    if problem.fingerprint != run["fingerprint"]:
        raise InputError(f"{run['instance']} is no longer the problem that was solved; sweep again")
    return problem


def _labels(run: Row, problem: Problem) -> dict[str, Any]:
    node_of = {problem.about.id_of(node): node for node in range(problem.n)}
    routes = ([*map(node_of.__getitem__, route), 0] for route in run["routes"] or ())
    return _instance_arrays(problem) | {
        "actions": np.array([stop for route in routes for stop in route][:-1], np.int64),
        "cost": math.nan if run["objective"] is None else run["objective"],
        "lower_bound": math.nan if run["lower_bound"] is None else run["lower_bound"],
        "proved": run["status"] in ("optimal", "infeasible"),
        **{key: run[key] for key in ("solver", "instance", "fingerprint")},
        **{key: -1 if run[key] is None else run[key] for key in ("item", "seed")},
    }


def _instance_arrays(problem: Problem) -> dict[str, Any]:
    """Return them under rl4co's keys or, with more limits than a capacity, under RouteFinder's."""
    name = problem.about.name
    if not isinstance(problem, RoutingProblem) or problem.about.coordinates is None:
        raise InputError(f"{name} cannot be exported: it is no routing problem with coordinates")
    asked = {
        "a due time": problem.due < math.inf,
        "serving only some customers": problem.served < problem.customers,
        "a length limit beside service times": problem.max_length < math.inf
        and problem.services.any(),
        **{feature: feature not in _LIMITS for feature in problem.features},
    }
    if beyond := [what for what, wanted in asked.items() if wanted]:
        raise InputError(f"{name} cannot be exported: the arrays cannot hold {', '.join(beyond)}")
    points = np.asarray(problem.about.coordinates, float)
    if not (problem.features or problem.open or problem.max_length < math.inf):
        arrays = {"depot": points[0], "locs": points[1:], "demand": problem.demand[1:]}
        return arrays | {"capacity": problem.capacity}
    free = np.tile([0, math.inf], (problem.n, 1))
    return {
        "locs": points,
        "demand_linehaul": problem.demand[1:] / problem.capacity,
        "vehicle_capacity": np.ones(1),
        "speed": np.ones(1),
        "open_route": np.array([problem.open]),
        "time_windows": free if problem.windows is None else problem.windows,
        "service_time": problem.services,
        "distance_limit": np.array([problem.max_length]),
    }


def _as_arrays(rows: list[dict[str, Any]], keys: list[str]) -> Any:
    longest = max(len(row["actions"]) for row in rows)
    for row in rows:
        row["actions"] = np.pad(row["actions"], (0, longest - len(row["actions"])))
    if any(len({np.shape(row.get(key, [[[]]])) for row in rows}) > 1 for key in keys):
        raise InputError(
            "an .npz file holds instances of one size and kind, and these differ; export to "
            ".parquet, or sweep each size under a name of its own"
        )
    return {key: np.array([row[key] for row in rows]) for key in keys}


def _as_table(rows: list[dict[str, Any]], keys: list[str]) -> Any:
    return pa.table({key: [np.asarray(row.get(key)).tolist() for row in rows] for key in keys})
