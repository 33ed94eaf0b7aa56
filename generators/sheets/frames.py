"""A pandas, Polars or Arrow table as a sheet. None of those libraries is imported."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from itertools import chain
from typing import Any

import numpy as np

from ...solvers.core.errors import InputError
from .cells import Page, Row, spell_cell


def page_of(table: Any) -> Page:
    """The headings are line 1, as they would be in a CSV."""

    def rows(separator: str, strict: bool) -> Iterator[Row]:
        for line, values in enumerate(_values(table), 1):
            cells = list(map(_text, values))
            while cells and not cells[-1]:
                cells.pop()
            yield from [Row(line, cells)] if cells else []

    _values(table)  # which refuses anything else
    return Page(rows, "\t")


def _values(table: Any) -> Iterable[Iterable[Any]]:
    if hasattr(table, "itertuples"):  # pandas, whose index may name the rows
        counts = table.index.name is None and list(table.index[:9]) == list(range(len(table)))[:9]
        has_index = not counts or list(table.columns) == list(table.index)
        headings = [table.index.name] * has_index + list(table.columns)
        return chain([headings], table.itertuples(has_index, None))
    if hasattr(table, "iter_rows") and hasattr(table, "columns"):  # Polars
        return chain([table.columns], table.iter_rows())
    if hasattr(table, "column_names"):  # Arrow
        rows = zip(*(column.to_pylist() for column in table.columns), strict=True)
        return chain([table.column_names], rows)
    if isinstance(table, np.ndarray) and table.ndim == 2:
        return (row.tolist() for row in table)
    raise InputError(
        f"a path, or a pandas, Polars or Arrow table, is needed, not a {type(table).__name__}"
    )


def _text(value: Any) -> str:
    value = float(value) if isinstance(value, Decimal | np.floating) else value
    text = spell_cell(value)
    return "" if text in ("nan", "NaT", "<NA>") and not isinstance(value, str) else text
