"""Dividing an experiment's runs into the sets that the report sums up apart."""

from bisect import bisect_left
from typing import Any

import pyarrow as pa
from duckdb import DuckDBPyConnection

from ...solvers.core.errors import unknown
from .instances import natural

_MOST_SIZES = 8  # More sizes than this are put into ranges.
_RANGES = (25, 50, 100, 200, 300, 500, 1000, 2000, 5000)  # the most customers in each


def require_known(connection: DuckDBPyConnection, by: str) -> None:
    """Refuse a `--by` that is neither `size`, a column nor anyone's parameter."""
    keys = connection.sql("""
        SELECT DISTINCT unnest(json_keys(parameters))
        FROM (SELECT DISTINCT parameters FROM runs) WHERE json_valid(parameters)
    """).fetchall()
    known = ["size", *_plain_columns(connection), *(key for (key,) in keys)]
    if by not in known:
        raise unknown("column or parameter", by, known)


def divide(connection: DuckDBPyConnection, by: str) -> str:
    """Make the table `parts`, and return the SQL for a run's key in it.

    A user's parameter comes before a column of the same name. An experiment whose runs all have
    one value has one part, with an empty name.
    """
    own = "FROM runs WHERE experiment = getvariable('experiment')"
    pointer = "/" + by.replace("~", "~0").replace("/", "~1").replace("'", "''")
    key = f"json_extract_string(if(json_valid(parameters), parameters, NULL), '{pointer}')"
    [(is_parameter,)] = connection.sql(f"SELECT bool_or({key} IS NOT NULL) {own}").fetchall()
    column = "n" if by == "size" else by
    if (by == "label" or not is_parameter) and column in _plain_columns(connection):
        key = '"' + column.replace('"', '""') + '"'
    found = connection.sql(f"SELECT DISTINCT {key}::VARCHAR AS text, {key} {own}").fetchall()
    found.sort(key=lambda pair: _order(pair[1]))
    ranged = by == "size" and not is_parameter and len(found) > _MOST_SIZES
    names = [_range(value) if ranged else _name(by, value) for _, value in found]
    places = {name: at for at, name in enumerate(dict.fromkeys(names))}
    table = {
        "part_key": pa.array([text for text, _ in found], pa.string()),
        "part": pa.array(names if len(places) > 1 else [""] * len(names), pa.string()),
        "part_order": pa.array([places[name] for name in names], pa.int64()),
    }
    connection.register("parts", pa.table(table))
    return f"{key}::VARCHAR"


def _plain_columns(connection: DuckDBPyConnection) -> list[str]:
    columns = connection.sql("DESCRIBE runs").fetchall()
    return [
        name for name, kind, *_ in columns if kind in ("VARCHAR", "BIGINT", "DOUBLE", "BOOLEAN")
    ]


def _order(value: Any) -> tuple[Any, ...]:
    try:
        return 0, float(value)
    except (TypeError, ValueError):
        return 1 + (value is None), natural(value)


def _name(by: str, value: Any) -> str:
    if value is None:
        return f"no {by}"
    text = f"{value:.10g}" if isinstance(value, float) else str(value)
    return text if by == "label" else f"{'n' if by == 'size' else by} = {text}"


def _range(n: int | None) -> str:
    """`n` counts the depot, and the ranges end on round numbers of customers."""
    if n is None:
        return "no size"
    at = bisect_left(_RANGES, n - 1)
    if at == len(_RANGES):
        return f"n above {_RANGES[-1] + 1}"
    return f"n {_RANGES[at - 1] + 2} to {_RANGES[at] + 1}" if at else f"n up to {_RANGES[0] + 1}"
