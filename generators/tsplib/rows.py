"""Sections with a row for each node or vehicle: its id, then some numbers."""

import math
from typing import NamedTuple

from ...solvers.problems.base import LARGEST_NUMBER
from ..limits import MAX_NODES
from ..options import quote, to_float
from ..text import at_line
from .syntax import Section, not_a_number

_NO_LIMIT = 2.0**62  # PyVRP writes the largest whole number that it has
_MOST_LOADS = 100


class Row(NamedTuple):
    values: list[float]
    line: int


Table = dict[int, Row]  # by id, in file order


def read_table(
    section: Section, n: int, width: int, counted: str = "DIMENSION", limits: bool = False
) -> Table:
    """`n` rows, as the keyword `counted` says. Where they hold `limits`, inf is none."""
    table: Table = {}
    thing = "node" if counted == "DIMENSION" else "vehicle"
    for line, words in section.rows(max(20, width + 1)):
        if words == ["-1"]:  # some writers close every section so
            continue
        if len(words) != width + 1:
            raise at_line(
                line,
                f"a row of {section.name} needs an id and {width} number{'s' * (width > 1)}, "
                f"not {quote(' '.join(words))}",
            )
        node = node_id(words[0], line)
        if node in table:
            raise at_line(line, f"duplicate id: {thing} {node} is also on line {table[node].line}")
        if len(table) == n:
            raise at_line(line, f"{section.name} has more rows than the {counted} of {n}")
        table[node] = Row([number(word, line, limits) for word in words[1:]], line)
    if len(table) < n:
        raise at_line(section.line, f"{section.name} has {len(table)} rows, but {counted} is {n}")
    return table


def read_lists(section: Section, most: int, thing: str) -> Table:
    """At most so many rows, each of a vehicle's or a group's number and then any node ids."""
    table: Table = {}
    for line, words in section.rows(MAX_NODES + 2):
        if words == ["-1"]:
            continue
        if (key := node_id(words[0], line)) in table:
            raise at_line(line, f"duplicate id: {thing} {key} is also on line {table[key].line}")
        if len(table) == most:
            raise at_line(line, f"{section.name} has more than {most:,} rows")
        table[key] = Row(list(listed_ids(words[1:], line)), line)
    return table


def listed_ids(words: list[str], line: int) -> list[int]:
    """The list may end with −1."""
    return [node_id(word, line) for word in words[: len(words) - (words[-1:] == ["-1"])]]


def count_loads(section: Section) -> int:
    """The first row says how many loads there are."""
    line, words = next(section.rows(_MOST_LOADS + 1), (0, []))
    if len(words) > _MOST_LOADS + 1:
        raise at_line(line, f"{section.name} has too many loads; the limit is {_MOST_LOADS}")
    return max(1, len(words) - 1)


def number(word: str, line: int, limit: bool = False) -> float:
    value = to_float(word)
    if limit and value >= _NO_LIMIT:
        return math.inf
    if not math.isfinite(value):
        raise not_a_number(word, line)
    if abs(value) > LARGEST_NUMBER and not limit:
        raise at_line(line, f"{value:g} is too large; the limit is {LARGEST_NUMBER:g}")
    return value


def node_id(word: str, line: int) -> int:
    value = to_float(word)
    if not (value.is_integer() and 0 <= value < 2**31):
        raise at_line(line, f"{quote(word)} is not a node id")
    return int(value)


def require_not_negative(table: Table, what: str) -> None:
    for row in table.values():
        if min(row.values, default=0) < 0:
            raise at_line(row.line, f"{what} is negative")
