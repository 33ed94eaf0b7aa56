"""Adding files to a store, so that a reader never sees part of one."""

import math
import secrets
import time
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from ..rows import Row
from .location import Location, Write, cause_of, locate
from .schema import BEST_KNOWN, FORMAT_VERSION, REFERENCES, SCHEMA

_PAUSE = (0.5, 30.0)  # seconds between files: a twentieth of the time so far, within these
_MOST_ROWS = 5000


def append(store: str | Path, rows: Sequence[Row]) -> None:
    """Add these rows as one new file: all of them, or none."""
    _add_rows(locate(store), "runs", [_stamped(row) for row in rows], SCHEMA)


def add_references(store: str | Path, costs: Mapping[str, float]) -> None:
    """Keep, by fingerprint, the costs of reference plans that came to light after their runs."""
    if costs:
        rows = [{"fingerprint": problem, "reference": cost} for problem, cost in costs.items()]
        _add_rows(locate(store), "references", rows, REFERENCES)


def add_best_known(store: str | Path, experiment: str, costs: Mapping[str, float | None]) -> None:
    """Keep, by fingerprint, the costs that an experiment's spec now states. None withdraws one."""
    if costs:
        common = {"experiment": experiment, "stated_at": datetime.now(UTC)}
        rows = [common | {"fingerprint": problem, "cost": cost} for problem, cost in costs.items()]
        _add_rows(locate(store), "best_known", rows, BEST_KNOWN)


def add_file(location: Location, folder: str, write: Write, ending: str = ".parquet") -> None:
    """Add a file under a name that no other writer can choose."""
    name = f"{time.strftime('%Y%m%dT%H%M%S', time.gmtime())}-{secrets.token_hex(8)}{ending}"
    try:
        location.add(folder, name, write)
    except OSError as error:
        raise OSError(f"cannot write to the store {location.name}: {cause_of(error)}") from None


def _add_rows(location: Location, folder: str, rows: Sequence[Row], schema: pa.Schema) -> None:
    table = pa.Table.from_struct_array(pa.array(rows, pa.struct(schema)))
    add_file(
        location, folder, partial(pq.write_table, table, compression="zstd", store_schema=False)
    )


class Writer:
    """Gathers rows, and writes them often enough to lose little and rarely enough for few files."""

    def __init__(self, store: str | Path) -> None:
        self._location = locate(store)
        self._location.prepare()
        self._rows: list[Row] = []
        self._opened = time.monotonic()
        self._written = -math.inf

    def __enter__(self) -> "Writer":
        return self

    def __exit__(self, *error: object) -> None:
        self._write()

    def add(self, row: Row) -> None:
        self._rows.append(_stamped(row))

    def write_if_due(self) -> None:
        now = time.monotonic()
        pause = min(max((now - self._opened) / 20, _PAUSE[0]), _PAUSE[1])
        if now - self._written >= pause or len(self._rows) >= _MOST_ROWS:
            self._write()

    def _write(self) -> None:
        if not self._rows:
            return
        try:
            _add_rows(self._location, "runs", self._rows, SCHEMA)
        except OSError:
            self._rows = []  # The next sweep does these runs again; closing must not wait anew.
            raise
        self._rows, self._written = [], time.monotonic()


def _stamped(row: Row) -> Row:
    return {"format_version": FORMAT_VERSION, "finished_at": datetime.now(UTC)} | row
