"""Adding files to a store, so that a reader never sees part of one."""

import math
import os
import secrets
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from ...solvers.core.errors import InputError
from ...solvers.core.writing import DRAFT_SUFFIX, replacing
from ..rows import Row
from .schema import FORMAT_VERSION, SCHEMA

_PAUSE = (0.5, 30.0)  # seconds between files: a twentieth of the time so far, within these
_MOST_ROWS = 5000
_ABANDONED_AFTER = 3600  # seconds; a younger unfinished file may be another sweep's


def runs_folder(store: str | Path) -> Path:
    return Path(store).absolute() / "runs"


def parquet_files(store: str | Path, kind: str = "runs") -> list[Path]:
    """The store's files. Hidden ones are a copying tool's, such as macOS's `._NAME`."""
    folder = runs_folder(store).with_name(kind)
    try:
        names = sorted(path.name for path in folder.iterdir())
    except FileNotFoundError:
        return []
    except OSError as error:
        raise InputError(f"cannot read the store {store}: {error.strerror}") from None
    return [folder / n for n in names if n.endswith(".parquet") and n[0] != "."]


def append(store: str | Path, rows: Sequence[Row]) -> None:
    """Add these rows as one new file: all of them, or none."""
    _add_file(store, "runs", _table([_stamped(row) for row in rows]))


def add_references(store: str | Path, costs: Mapping[str, float]) -> None:
    """Keep, by fingerprint, the costs of reference plans that came to light after their runs."""
    if costs:
        table = pa.table({"fingerprint": list(costs), "reference": list(costs.values())})
        _add_file(store, "references", table)


def _table(rows: Sequence[Row]) -> pa.Table:
    return pa.Table.from_struct_array(pa.array(rows, pa.struct(SCHEMA)))


def _add_file(store: str | Path, kind: str, table: pa.Table) -> None:
    folder = runs_folder(store).with_name(kind)
    name = f"{time.strftime('%Y%m%dT%H%M%S', time.gmtime())}-{secrets.token_hex(8)}"
    try:
        with replacing(folder / f"{name}.parquet") as file:
            pq.write_table(table, file, compression="zstd", store_schema=False)
    except OSError as error:
        raise OSError(f"cannot write to the store {store}: {error.strerror or error}") from None


class Writer:
    """Gathers rows, and writes them often enough to lose little and rarely enough for few files."""

    def __init__(self, store: str | Path) -> None:
        _prepare(store)
        self._store = store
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
        if self._rows:
            _add_file(self._store, "runs", _table(self._rows))
            self._rows, self._written = [], time.monotonic()


def _stamped(row: Row) -> Row:
    return {"format_version": FORMAT_VERSION, "finished_at": datetime.now(UTC)} | row


def _prepare(store: str | Path) -> None:
    """Make the store's folder, see that it takes files, and clear what killed writers left."""
    folder = runs_folder(store)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the store {store}: {error.strerror}") from None
    if not os.access(folder, os.W_OK):
        raise InputError(f"cannot write to the store {store}: Permission denied")
    for path in folder.glob(f".*{DRAFT_SUFFIX}"):
        with suppress(OSError):
            if time.time() - path.stat().st_mtime > _ABANDONED_AFTER:
                path.unlink()
