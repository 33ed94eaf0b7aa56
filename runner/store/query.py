"""Reading a store with DuckDB."""

import glob
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq

from ...experiments import views
from ...solvers.core.errors import InputError
from .location import Files, Location, locate
from .schema import FORMAT_VERSION, SCHEMA

_Answer = TypeVar("_Answer")

_CATALOGUE = """
    SELECT table_name AS view, column_name AS column, data_type AS type
    FROM duckdb_columns() WHERE NOT internal AND database_name <> 'temp'
    QUALIFY schema_name = max(schema_name) OVER (PARTITION BY table_name)  -- the wide one
    ORDER BY table_name <> 'runs', table_name, column_index
"""
# The files hold UTC with no zone, as the first release wrote it.
_ZONED = "* REPLACE (make_timestamptz(epoch_us(finished_at)) AS finished_at)"
_TYPES = {"string": "VARCHAR", "int64": "BIGINT", "double": "DOUBLE", "bool": "BOOLEAN"}
_HOLDS = {  # the types of JSON that a column of each type holds
    "BOOLEAN": {"BOOLEAN"},
    "BIGINT": {"BIGINT", "UBIGINT"},
    "DOUBLE": {"BIGINT", "UBIGINT", "DOUBLE"},
}
_WIDENED = {  # the views that get a column for each parameter, and whose parameters they hold
    "runs": "parameters",
    "scored_runs": "parameters",
    "seed_statistics": "parameters",
    "solver_summary": "solver_parameters",
    "set_summary": "solver_parameters",
    "instance_results": "solver_parameters",
    "speed_up": "solver_parameters",
}


def sql(query: str | None = None, store: str | Path = "results") -> pa.Table:
    """Answer a DuckDB query over the store. With no query, list the views and their columns."""
    listing = query is None or not query.strip()
    location = locate(store)
    if not listing:
        require_store(location)

    def answer(files: Files) -> pa.Table:
        with _open(location, files, analyses=True, wide=True) as connection:
            try:
                found = connection.sql(_CATALOGUE if listing else str(query))
                return pa.table({}) if found is None else found.to_arrow_table()
            except duckdb.InterruptException:
                raise KeyboardInterrupt from None
            except duckdb.Error as error:
                raise InputError(_one_line(error)) from None

    return location.read(answer)


def connect(store: str | Path, may_be_new: bool = False) -> duckdb.DuckDBPyConnection:
    """Load the store into memory, as the view `runs` and the analyses that build on it."""
    location = locate(store)
    if not may_be_new:
        require_store(location)

    def load(files: Files) -> duckdb.DuckDBPyConnection:
        connection = _open(location, files, analyses=True)
        with _naming_damage(location, files):
            connection.execute("CREATE TABLE loaded_runs AS FROM runs")
        connection.execute("CREATE OR REPLACE VIEW runs AS FROM loaded_runs")
        return connection

    return location.read(load)


def read_runs(store: str | Path, reader: Callable[[duckdb.DuckDBPyConnection], _Answer]) -> _Answer:
    """Call `reader` on a connection with no analyses. A damaged or newer store is refused."""
    location = locate(store)

    def read(files: Files) -> _Answer:
        with _open(location, files) as connection, _naming_damage(location, files):
            return reader(connection)

    return location.read(read)


def require_store(location: Location) -> None:
    if not location.exists():
        raise InputError(
            f"there is no store at {location.name}; run a sweep, or name one with --store"
        )


def require_format(location: Location, newest: int | None) -> None:
    if (newest or 0) > FORMAT_VERSION:
        raise InputError(
            f"the store {location.name} has format version {newest}, and this lexiroute reads "
            f"up to {FORMAT_VERSION}; upgrade lexiroute"
        )


def damaged(location: Location, path: Path) -> InputError:
    return InputError(
        f"{location.name.rstrip('/')}/{path.parent.name}/{path.name} is damaged or is no file of "
        "runs; move it out of the store, and a sweep will do its runs again"
    )


def _open(
    location: Location, files: Files, analyses: bool = False, wide: bool = False
) -> duckdb.DuckDBPyConnection:
    """If `wide`, each of the users' own parameters is a column too."""
    connection = _without_runs()
    if analyses:
        views.install(connection)  # first, or making each view would read every file's footer
    with _naming_damage(location, files):
        _show_runs(connection, location, files, wide)
    return connection


def _without_runs() -> duckdb.DuckDBPyConnection:
    """A connection whose view `runs` is empty. It fetches and loads no extension by itself."""
    connection = duckdb.connect(
        config={"autoinstall_known_extensions": False, "autoload_known_extensions": False}
    )
    with suppress(duckdb.InvalidInputException):  # In Jupyter without ipywidgets, it has no bar.
        connection.execute("SET enable_progress_bar = false")
    connection.execute("SET python_enable_replacements = false")
    connection.execute("SET parquet_metadata_cache = true")  # the files never change
    connection.execute("SET TimeZone = 'UTC'")  # so that an answer is the same on every machine
    connection.execute(f"CREATE VIEW runs AS SELECT {_ZONED} FROM ({_no_rows()})")
    connection.execute("CREATE TABLE stated_costs (fingerprint VARCHAR, cost DOUBLE)")
    connection.execute(
        "CREATE TEMP TABLE statements (experiment VARCHAR, fingerprint VARCHAR, cost DOUBLE)"
    )
    return connection


def _show_runs(
    connection: duckdb.DuckDBPyConnection, location: Location, files: Files, wide: bool
) -> None:
    """Make `runs` the latest row of each run in the store."""
    if files["best_known"]:  # What an experiment stated last counts. A null withdraws a cost.
        connection.execute(f"""
            INSERT INTO statements SELECT experiment, fingerprint, cost
            FROM {_reading(files["best_known"])}
            QUALIFY stated_at = max(stated_at) OVER (PARTITION BY experiment, fingerprint);
            INSERT INTO stated_costs
            SELECT fingerprint, min(cost) FROM statements WHERE cost IS NOT NULL GROUP BY ALL
        """)
    if not files["runs"]:
        return
    rows = _reading(files["runs"])
    [(newest,)] = connection.sql(f"SELECT max(format_version) FROM {rows}").fetchall()
    require_format(location, newest)
    # The union supplies the columns that no file has, because they are newer than the store.
    stored = f"(({_no_rows()}) UNION ALL BY NAME FROM {rows})"
    if wide:
        _widen(connection, stored)
    latest = "row_number() OVER (PARTITION BY run_id ORDER BY finished_at DESC) = 1"
    runs = f"SELECT {_ZONED} FROM {stored} QUALIFY {latest}"
    if later := files["references"]:
        runs = f"""
            SELECT own.* REPLACE (least(own.reference, later.cost) AS reference)
            FROM ({runs}) AS own LEFT JOIN (
                SELECT fingerprint, min(reference) AS cost FROM {_reading(later)} GROUP BY ALL
            ) AS later ON own.fingerprint = later.fingerprint
        """
    connection.execute(f"CREATE OR REPLACE VIEW main.runs AS {runs}")


def _reading(files: list[Path]) -> str:
    names = ", ".join(_literal(_pattern(str(path))) for path in files)
    return f"read_parquet([{names}], union_by_name = true, hive_partitioning = false)"


def _widen(connection: duckdb.DuckDBPyConnection, stored: str) -> None:
    """Put views with the parameters as columns in front of ours, which never see those names."""
    if not (own := _parameter_columns(connection, stored, "parameters")):
        return
    columns = {"parameters": own}
    columns["solver_parameters"] = _parameter_columns(connection, stored, "solver_parameters")
    connection.execute("CREATE SCHEMA wide")
    for view, source in _WIDENED.items():
        chosen = ", ".join(["*", *columns[source]])
        connection.execute(f"CREATE VIEW wide.{view} AS SELECT {chosen} FROM main.{view}")
    connection.execute("SET search_path = 'wide,main'")


def _parameter_columns(
    connection: duckdb.DuckDBPyConnection, stored: str, source: str
) -> list[str]:
    """One for each key in `source` that is a plain word, and is not yet a column's name."""
    found = connection.sql(f"""
        SELECT key, list(DISTINCT type) FILTER (type <> 'NULL')
        FROM (SELECT DISTINCT {source} AS text FROM {stored}) AS given,
            json_each(if(json_valid(text), text, NULL))
        GROUP BY key ORDER BY key
    """).fetchall()
    ours = "SELECT column_name FROM duckdb_columns() WHERE table_name IN ?"
    taken = {name for (name,) in connection.execute(ours, [[*_WIDENED]]).fetchall()}
    columns = []
    for name, types in found:
        if re.fullmatch(r"[^\W\d][\w-]*", name or "") and name.lower() not in taken:
            taken.add(name.lower())
            kind = next((k for k, held in _HOLDS.items() if held >= {*(types or ())}), "VARCHAR")
            columns.append(f"TRY_CAST(parameters->>'/{name}' AS {kind}) AS \"{name}\"")
    return columns


def _no_rows() -> str:
    columns = ", ".join(f'NULL::{_type(field.type)} AS "{field.name}"' for field in SCHEMA)
    return f"SELECT {columns} LIMIT 0"


@contextmanager
def _naming_damage(location: Location, files: Files) -> Iterator[None]:
    try:
        yield
    except duckdb.InterruptException:
        raise KeyboardInterrupt from None
    except duckdb.Error as error:
        for folder, paths in files.items():
            for path in paths:
                if not _holds(path, "format_version" if folder == "runs" else "fingerprint"):
                    raise damaged(location, path) from None
        raise InputError(f"cannot read the store {location.name}: {_one_line(error)}") from None


def _holds(path: Path, column: str) -> bool:
    try:
        with path.open("rb") as file:
            return column in pq.ParquetFile(file).read().column_names
    except (OSError, pa.ArrowException):
        return False


def _type(kind: pa.DataType) -> str:
    if pa.types.is_list(kind):
        return f"{_type(kind.value_type)}[]"
    if pa.types.is_struct(kind):
        return f"STRUCT({', '.join(f'{field.name} {_type(field.type)}' for field in kind)})"
    return "TIMESTAMP" if pa.types.is_timestamp(kind) else _TYPES[str(kind)]


def _pattern(path: str) -> str:
    """DuckDB takes every path for a pattern, and then literally if nothing matches.

    No pattern matches a backslash, which it takes for the end of a folder's name.
    """
    return path if "\\" in path else glob.escape(path)


def _literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def _one_line(error: Exception) -> str:
    """DuckDB's message without its picture of the query."""
    return " ".join(re.split(r"\n\s*LINE \d+:", str(error))[0].split())
