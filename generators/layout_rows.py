"""What the layouts without keywords share: their lines, and a line for each node."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from ..solvers.core.errors import InputError
from ..solvers.problems import About
from .metrics import euclidean
from .network import Network
from .options import quote
from .text import at_line
from .tsplib.rows import Row, node_id, number

HEAD = 10_000  # characters within which a layout shows

Line = tuple[int, list[str]]


def lines_of(text: str, start: int = 0) -> Iterator[Line]:
    """Each line that holds something: its number and its first words."""
    line, seen = 1, 0
    for found in re.compile(r"\S[^\n]*").finditer(text, start):
        line, seen = line + text.count("\n", seen, found.start()), found.start()
        words = found[0][:2000].partition("#")[0].split(maxsplit=200)
        if words and words != ["EOF"]:
            yield line, words


def first_lines(text: str, count: int) -> list[list[str]]:
    return [words for _, words in islice(lines_of(text[:HEAD]), count)]


def read_nodes(lines: list[Line], widths: range, what: str) -> dict[int, Row]:
    """The first numbers of each line, by the id that begins it."""
    table: dict[int, Row] = {}
    for line, words in lines:
        if len(words) not in widths:
            raise at_line(line, f"a node needs {what}, not {quote(' '.join(words))}")
        if (node := node_id(words[0], line)) in table:
            raise at_line(line, f"duplicate id: node {node} is also on line {table[node].line}")
        table[node] = Row([number(word, line) for word in words[1 : widths.start]], line)
    if len(table) < 2:
        raise InputError("a problem needs a depot and at least one customer")
    return table


def network_of(
    name: str,
    table: dict[int, Row],
    demand: np.ndarray,
    service: np.ndarray,
    depots: tuple[int, ...],
    rule: str,
    options: dict[str, Any],
) -> Network:
    rows = list(table.values())
    for at, row in enumerate(rows):
        if min(demand[at], service[at]) < 0:
            raise at_line(row.line, "the demand or the service time is negative")
        if at in depots and demand[at]:
            raise at_line(row.line, f"the depot has a demand of {demand[at]:g}")
        if at in depots and service[at] and "service_time" not in options:
            raise at_line(row.line, "a service time at a depot is not supported")
    points = np.array([row.values[:2] for row in rows])
    about = About(name, tuple(table), coordinates=points, distance_rule=rule)
    return Network(
        about, demand, "", points=points, metric=euclidean(rule), depots=depots, service=service
    )
