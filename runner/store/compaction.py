"""Merging a store's many small files into one for each folder.

The merged file is added before its sources are removed. A kill between the two leaves some rows
twice, which the view `runs` shows once and the next compaction drops.
"""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ...solvers.core.errors import InputError
from .files import add_file
from .location import COMPACTED, Files, Location, locate
from .query import damaged, require_format, require_store

_GROUP_BYTES = 32_000_000  # of rows that are held, and then written as one row group
# Two rows that agree in all of these that they have are copies of one row.
_IDENTITY = {
    *("run_id", "finished_at", "status", "objective", "seconds"),
    *("fingerprint", "reference", "experiment", "cost", "stated_at"),
}


class Compacted(NamedTuple):
    """How many files of runs a store had before and after, and how many rows they hold."""

    files_before: int
    files_after: int
    rows: int


def compact(store: str | Path = "results") -> Compacted:
    """Merge a store's files, so that queries are quick. Every row is kept, earlier tries too.

    It is safe to kill, and to run beside sweeps, queries and other compactions.
    """
    location = locate(store)
    require_store(location)
    location.prepare()
    return location.read(partial(_compact, location))


def _compact(location: Location, files: Files) -> Compacted:
    rows = 0
    for folder, paths in files.items():
        schema, kept = _survey(location, folder, paths)
        if folder == "runs":
            rows = int(kept.sum())
        if len(paths) > 1:
            add_file(location, folder, partial(_merge, location, paths, schema, kept), COMPACTED)
            location.remove(folder, [path.name for path in paths])
    return Compacted(len(files["runs"]), min(len(files["runs"]), 1), rows)


def _survey(location: Location, folder: str, paths: list[Path]) -> tuple[pa.Schema, np.ndarray]:
    """Return all the files' columns, and for each of their rows whether it is the first copy."""
    schema, keys = pa.schema([]), []
    for path in paths:
        try:
            with path.open("rb") as stream:
                file = pq.ParquetFile(stream)
                own = file.schema_arrow
                columns = [name for name in own.names if name in {*_IDENTITY, "format_version"}]
                keys.append(file.read(columns, use_threads=False))
            schema = pa.unify_schemas([schema, own], promote_options="permissive")
        except (OSError, pa.ArrowException):
            raise damaged(location, path) from None
        if ("format_version" if folder == "runs" else "fingerprint") not in columns:
            raise damaged(location, path)
    if not keys:
        return schema, np.zeros(0, bool)
    table = pa.concat_tables(keys, promote_options="permissive").combine_chunks()
    if folder == "runs":
        require_format(location, pc.max(table["format_version"]).as_py())
    numbered = table.append_column("row", pa.array(np.arange(len(table))))
    firsts = numbered.group_by(table.column_names).aggregate([("row", "min")])["row_min"]
    kept = np.zeros(len(table), bool)
    kept[firsts.to_numpy()] = True
    return schema.remove_metadata(), kept


def _merge(
    location: Location, paths: list[Path], schema: pa.Schema, kept: np.ndarray, out: IO[bytes]
) -> None:
    with pq.ParquetWriter(out, schema, compression="zstd", store_schema=False) as writer:
        held, size, seen = [schema.empty_table()], 0, 0

        def write_held() -> None:
            writer.write_table(pa.concat_tables(held, promote_options="permissive").cast(schema))
            del held[1:]

        for table in _tables(location, paths):
            chosen, seen = kept[seen : seen + len(table)], seen + len(table)
            held.append(table if chosen.all() else table.filter(chosen))
            # A column of a table costs some memory even if it holds next to nothing.
            size += table.get_total_buffer_size() + 500 * table.num_columns
            if size > _GROUP_BYTES:
                write_held()
                size = 0
        write_held()
    if seen != len(kept):
        raise InputError(f"a file of the store {location.name} changed; nothing was compacted")


def _tables(location: Location, paths: list[Path]) -> Iterator[pa.Table]:
    for path in paths:
        try:
            with path.open("rb") as stream:
                file = pq.ParquetFile(stream)
                for group in range(file.num_row_groups):
                    yield file.read_row_group(group, use_threads=False)
        except (OSError, pa.ArrowException):
            raise damaged(location, path) from None
