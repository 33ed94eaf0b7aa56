"""What a store holds of one experiment, for a sweep that goes on with it."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
from duckdb import DuckDBPyConnection

from .query import read_runs

_RUNS = """
    WITH own AS (
        SELECT *, TRY_CAST('0x' || run_id AS UBIGINT) AS id,
            ($versions::VARCHAR[])[list_position($solvers::VARCHAR[], solver)] AS present
        FROM runs WHERE experiment = $experiment
    )
    SELECT id, (status = 'error') IS TRUE AS failed,
        (solver_version <> present) IS TRUE AS outdated,
        solver_version IS NULL AND present IS NOT NULL AS unversioned,
        coalesce(if(generator LIKE '%:%', TRY_CAST('0x' || fingerprint[:16] AS UBIGINT), 0), 0)
            ::UBIGINT AS drawn
    FROM own WHERE id IS NOT NULL ORDER BY id
"""
_REFERENCES = """
    SELECT fingerprint, max(coalesce(reference, 'inf')) FROM runs
    WHERE experiment = ? AND file IS NOT NULL AND item IS NULL GROUP BY fingerprint
"""
_STATED = "SELECT fingerprint, cost FROM statements WHERE experiment = ?"


class Standing(NamedTuple):
    """Runs are known by their ids, as numbers."""

    good: np.ndarray
    failed: np.ndarray
    outdated: np.ndarray  # made by another version of their solver
    unversioned: np.ndarray  # made by a user's solver before versions were kept
    generated: tuple[np.ndarray, np.ndarray]  # by users' generators: ids, and fingerprints' heads
    references: Mapping[str, float]  # for each file's problem; infinite if some run has none
    stated: Mapping[str, float | None]  # the best known costs that its spec last stated

    def drawn(self, run: int) -> str | None:
        """How the fingerprint of the problem that a user's generator gave for this run begins."""
        ids, heads = self.generated
        at = ids.searchsorted(np.uint64(run))
        return f"{heads[at]:016x}" if at < len(ids) and ids[at] == run else None


def standing(store: str | Path, experiment: str, versions: Mapping[str, str | None]) -> Standing:
    """`versions` are those that the solvers have now, by name."""
    given = {"experiment": experiment, "solvers": [*versions], "versions": [*versions.values()]}
    return read_runs(store, lambda connection: _standing(connection, given))


def _standing(connection: DuckDBPyConnection, given: Mapping[str, object]) -> Standing:
    found = {k: np.asarray(v) for k, v in connection.execute(_RUNS, given).fetchnumpy().items()}
    references = dict(connection.execute(_REFERENCES, [given["experiment"]]).fetchall())
    stated = dict(connection.execute(_STATED, [given["experiment"]]).fetchall())
    ids, own = found["id"], found["drawn"] > 0
    chosen = (~found["failed"], found["failed"], found["outdated"], found["unversioned"])
    good, failed, outdated, unversioned = (ids[mask] for mask in chosen)
    return Standing(
        good, failed, outdated, unversioned, (ids[own], found["drawn"][own]), references, stated
    )
