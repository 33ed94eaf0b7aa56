"""A method is a solver, named with whatever tells it from the experiment's other ways to run it."""

import json
import re
from collections import defaultdict
from typing import Any, NamedTuple

import pyarrow as pa
from duckdb import DuckDBPyConnection

from ...solvers.registry import SOLVERS
from ..spec.commands import spelled
from .parts import divide

_LIMITS = {
    "shared_limit": "{} s",
    "time_per_customer": "{} s a customer",
    "clock": "{} clock",
    "time_scale": "scale {}",
    "work_limit": "work {}",
    "memory_limit": "{} MB",
}
_KEYS = ("solver", "solver_parameters", "solver_version", "workers", *_LIMITS)
# A limit that only grows with the instances makes no other method: one problem must have two.
_WAYS = f"""
    WITH varied AS (
        SELECT solver, {", ".join(f"bool_or({name}) AS varies_{name}" for name in _LIMITS)}
        FROM (
            SELECT solver, {", ".join(f"count(DISTINCT [{key}]) > 1 AS {key}" for key in _LIMITS)}
            FROM own_runs GROUP BY label, fingerprint, solver, workers
        )
        GROUP BY solver
    )
    FROM (SELECT DISTINCT {", ".join(_KEYS)} FROM own_runs) JOIN varied USING (solver)
"""
_OWN_RUNS = """
    CREATE OR REPLACE TEMP TABLE own_runs AS
    SELECT *, {part_key} AS part_key,
        version_source IS NOT NULL OR (solver_version ~ '[0-9a-f]{{16}}') IS TRUE AS is_own,
        proved OR blocks IS NOT NULL OR coalesce(solver_version, solver) IN ({exact}) AS is_exact
    FROM scored_runs WHERE experiment = getvariable('experiment')
"""
_TRIALS = f"""
    CREATE OR REPLACE TEMP TABLE attempts AS
    SELECT own.*, method, part, part_order FROM own_runs AS own
    JOIN methods ON {" AND ".join(f"own.{k} IS NOT DISTINCT FROM methods.{k}" for k in _KEYS)}
    JOIN parts ON own.part_key IS NOT DISTINCT FROM parts.part_key;
    DROP TABLE own_runs;
    CREATE OR REPLACE TEMP VIEW trials AS FROM attempts WHERE status <> 'unsupported'
"""


class Methods(NamedTuple):
    names: list[str]  # of those that were not refused everywhere, in the order to show them
    proves: bool  # whether any run ended in a proof


def name_methods(connection: DuckDBPyConnection, by: str) -> Methods:
    """Make the tables `methods`, `attempts` and `trials`: all runs, and those not refused."""
    exact = ", ".join(f"'{name}'" for name, row in SOLVERS.items() if row.exact)
    connection.execute(_OWN_RUNS.format(part_key=divide(connection, by), exact=exact))
    found = connection.sql(_WAYS).to_arrow_table()
    ways, by_solver = found.to_pylist(), defaultdict(list)
    for way in ways:
        way["own"] = json.loads(way["solver_parameters"] or "{}")
        by_solver[way["solver"]].append(way)
    for way in ways:
        way["method"] = _name(way, by_solver[way["solver"]])
    names = pa.array([way["method"] for way in ways], pa.string())
    connection.register("methods", found.append_column("method", names))
    connection.execute(_TRIALS)
    run = dict(connection.sql("SELECT method, bool_or(proved) FROM trials GROUP BY ALL").fetchall())
    ordered = dict.fromkeys(way["method"] for way in sorted(ways, key=_order))
    return Methods([name for name in ordered if name in run], any(run.values()))


def _order(way: dict[str, Any]) -> tuple[Any, ...]:
    """The default solver comes first, so that it has one colour in every experiment."""
    own = [
        (k, (0, v) if isinstance(v, int | float) else (1, str(v))) for k, v in way["own"].items()
    ]
    return way["solver"] != "lexi", str(way["solver"]), own, way["method"]


def _name(way: dict[str, Any], namesakes: list[dict[str, Any]]) -> str:
    parts = [str(way["solver"])]
    for key, value in way["own"].items():
        if any(json.dumps(other["own"].get(key)) != json.dumps(value) for other in namesakes):
            parts.append(f"{key}={spelled(value)}")
    version = way["solver_version"]
    if any(other["solver_version"] != version for other in namesakes):
        shown = version[:7] if re.fullmatch("[0-9a-f]{16}", version or "") else version
        parts.append(f"version {shown}" if version else "no version")
    if (way["workers"] or 1) > 1:
        parts.append(f"{way['workers']} workers")
    for key, form in _LIMITS.items():
        if way[f"varies_{key}"] and way[key] is not None:
            parts.append(form.format(spelled(way[key])))
    return ", ".join(parts)
