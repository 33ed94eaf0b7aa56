"""A query's answer as text. Whatever names it holds stay text in each format."""

import json
import math
from collections.abc import Callable, Iterator
from decimal import Decimal
from itertools import chain, groupby
from textwrap import fill
from typing import Any, TextIO

import pyarrow as pa
from rich.cells import cell_len

from ...experiments import markdown
from ...experiments.latex import Text, tabular
from ...experiments.spreadsheet import csv_line
from ..terminal import plain


def write_catalogue(table: pa.Table, out: TextIO) -> None:
    """The views and their columns, as a paragraph for each view."""
    for view, rows in groupby(_rows(table), lambda row: row[0]):
        columns = ", ".join(column for _, column, _ in rows)
        out.write(f"{view}\n{fill(columns, 100, initial_indent='  ', subsequent_indent='  ')}\n")


def _table(table: pa.Table, out: TextIO) -> None:
    lines, widths, _ = _aligned(table, plain)
    lines.insert(1, ["-" * width for width in widths])
    out.writelines("  ".join(line).rstrip() + "\n" for line in lines)


def _markdown(table: pa.Table, out: TextIO) -> None:
    (heading, *rows), widths, numeric = _aligned(table, lambda text: markdown.escaped(plain(text)))
    out.writelines([markdown.line(heading), markdown.rule(widths, numeric)])
    out.writelines(map(markdown.line, rows))


def _latex(table: pa.Table, out: TextIO) -> None:
    rows = ([*map(Text, row)] for row in zip(*map(_texts, table.columns), strict=True))
    lines = tabular(table.column_names, [rows], [*map(_is_numeric, table.columns)])
    out.writelines(f"{line}\n" for line in lines)


def _csv(table: pa.Table, out: TextIO) -> None:
    for row in chain([table.column_names], _rows(table)):
        out.write(csv_line(_text(v) if isinstance(v, list | dict) else v for v in row))


def _json(table: pa.Table, out: TextIO) -> None:
    names: list[str] = []
    for name in table.column_names:  # a join can repeat a name; an object cannot
        while name in names:
            name += "_"
        names.append(name)
    out.write("[")
    for index, row in enumerate(_rows(table)):
        record = _jsonable(dict(zip(names, row, strict=True)))
        out.write((",\n " if index else "") + json.dumps(record, default=str))
    out.write("]\n")


FORMATS = {"table": _table, "csv": _csv, "json": _json, "markdown": _markdown, "latex": _latex}


def _rows(table: pa.Table) -> Iterator[tuple[Any, ...]]:
    for batch in table.to_batches(10_000):
        yield from zip(*(column.to_pylist() for column in batch.columns), strict=True)


def _jsonable(value: Any) -> Any:
    """`value` with only the numbers that JSON has."""
    if isinstance(value, Decimal):
        return int(value) if value == int(value) else float(value)
    if isinstance(value, float) and not math.isfinite(value):
        return None
    if isinstance(value, dict):
        return {key: _jsonable(item) for key, item in value.items()}
    return [_jsonable(item) for item in value] if isinstance(value, list | tuple) else value


def _aligned(
    table: pa.Table, escape: Callable[[str], str]
) -> tuple[list[list[str]], list[int], list[bool]]:
    """The heading and the rows as padded cells; each column's width, and if it holds numbers."""
    columns, widths, numeric = [], [], []
    for name, column in zip(table.column_names, table.columns, strict=True):
        right = _is_numeric(column)
        cells = [escape(text) for text in (name, *_texts(column))]
        width = max(map(cell_len, cells))
        pads = [" " * (width - cell_len(cell)) for cell in cells]
        columns.append([p + c if right else c + p for p, c in zip(pads, cells, strict=True)])
        widths.append(width)
        numeric.append(right)
    return [list(line) for line in zip(*columns, strict=True)], widths, numeric


def _is_numeric(column: pa.ChunkedArray) -> bool:
    kinds = (pa.types.is_integer, pa.types.is_floating, pa.types.is_decimal)
    return any(is_kind(column.type) for is_kind in kinds)


def _texts(column: pa.ChunkedArray) -> list[str]:
    values = column.to_pylist()
    return _decimals(values) if pa.types.is_floating(column.type) else [*map(_text, values)]


def _text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, bool | list | dict):
        return json.dumps(_jsonable(value), default=str, ensure_ascii=False)
    return str(value)


def _decimals(values: list[float | None]) -> list[str]:
    """Numbers with their points in line: to four places at most, and none shown as a false zero."""
    exact = [f"{value:.4f}".rstrip("0") for value in values if value and math.isfinite(value)]
    places = max((len(text.partition(".")[2]) for text in exact), default=0)

    def text(value: float) -> str:
        return f"{value:.{places}f}" if not value or 5e-5 <= abs(value) < 1e15 else f"{value:.3g}"

    return ["" if value is None else text(value) for value in values]
