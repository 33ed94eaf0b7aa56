"""The best known costs that a spec states in a CSV file. No solver sees them."""

import csv
import io
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from ...generators.text import naming, read_text
from ...solvers.core.errors import InputError

_HEADING = re.compile(r"^(?=.*\binstance\b)(?=.*\bcost\b).*[,;\t]", re.IGNORECASE | re.MULTILINE)


class BestKnown(NamedTuple):
    file: Path
    costs: Mapping[str, float]  # by the instance's name, in lower case
    in_own_table: bool  # It is stated beside the options, and so holds under them.

    def cost_of(self, *names: str) -> float | None:
        return next((self.costs[n] for n in map(str.casefold, names) if n in self.costs), None)


def read_costs(path: Path) -> dict[str, float]:
    """Read the columns `instance` and `cost`. A row with an empty cost states none."""
    with naming(path):
        text = read_text(path)
        start = _HEADING.search(text)  # Titles may stand above it.
        text = text[start.start() :] if start else ""
        separator = max(",;\t", key=text.partition("\n")[0].count)
        try:
            heading, *rows = [*csv.reader(io.StringIO(text), delimiter=separator)] or [[]]
        except csv.Error as error:
            raise InputError(f"not valid CSV: {error}") from None
        columns = [cell.strip().casefold() for cell in heading]
        if columns.count("instance") != 1 or columns.count("cost") != 1:
            raise InputError("a line must name the columns instance and cost")
        costs: dict[str, float] = {}
        for row in rows:
            if any(cell.strip() for cell in row[len(columns) :]):
                raise InputError(f"the row of {row[0]:.60} has more cells than the heading")
            cells = dict(zip(columns, map(str.strip, row), strict=False))
            if (name := cells.get("instance")) and cells.get("cost"):
                cost = _cost(name, cells["cost"], decimal_comma=separator == ";")
                if costs.setdefault(name.casefold(), cost) != cost:
                    raise InputError(f"{name:.60} has two costs")
        return costs


def _cost(name: str, text: str, decimal_comma: bool) -> float:
    if decimal_comma and re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", text):
        raise InputError(
            f"the cost of {name:.60} is {text}, whose point may mark thousands in a file with "
            f"semicolons: write {text.replace('.', '')} or {text}0"
        )
    if decimal_comma and len(text.partition(",")[2]) != 3:  # 27,591 may be a whole number.
        text = text.replace(",", ".")
    try:
        if 0 <= (cost := float(text)) < math.inf:
            return cost
    except ValueError:
        pass
    raise InputError(f"the cost of {name:.60} must be a number such as 27591.5, not {text!r:.60}")
