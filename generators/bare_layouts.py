"""Layouts of bare numbers: Golden and Taillard's mixed fleets, and Chao's team orienteering."""

import math
import re
from itertools import islice
from typing import Any

import numpy as np

from ..solvers.core.errors import InputError
from ..solvers.problems import Vehicle
from .layout_rows import Line, first_lines, lines_of, network_of, read_nodes
from .limits import MAX_NODES, MAX_VEHICLES, require_size
from .network import Network
from .options import OPTIONS, quote, to_float, whole
from .text import at_line, on_line
from .tsplib.rows import number

_CHAO_NAMES = ("n", "m", "tmax")


def is_taillard(text: str) -> bool:
    """A whole number, and then lines of four."""
    first = first_lines(text, 3)
    return list(map(len, first)) == [1, 4, 4] and are_numbers(*first)


def read_taillard(text: str, stem: str, options: dict[str, Any], has_fleet: bool) -> Network:
    lines = lines_of(text)
    line, words = next(lines)
    with on_line(line):
        require_size((customers := whole("the count of customers", 1)(words[0])) + 1)
    table = read_nodes(list(islice(lines, customers + 1)), range(4, 5), "an id, x, y and a demand")
    line, words = next(lines, (line, []))
    if len(words) != 1:
        raise at_line(line, f"the count of vehicle types must follow the {customers} customers")
    with on_line(line):
        count = whole("the count of vehicle types", 1, MAX_VEHICLES)(words[0])
    if len(rows := list(islice(lines, count + 1))) != count:
        raise at_line(line, f"{count} vehicle types need a line each")
    demand = np.array([row.values[2] for row in table.values()])
    network = network_of(stem, table, demand, 0 * demand, (0,), "exact", options)
    network.distance_reason = "the published costs of Golden and Taillard's layout are measured so"
    network.fleet = tuple(_vehicle_type(*row) for row in rows)
    network.fleet_reason = "only the counts of the types limit it"
    return network


def _vehicle_type(line: int, words: list[str]) -> Vehicle:
    if len(words) != 5:
        what = "a capacity, a fixed cost, a unit cost, and a least and a most count"
        raise at_line(line, f"a vehicle type needs {what}, not {quote(' '.join(words))}")
    capacity, fixed_cost, unit_cost, least, most = (number(word, line) for word in words)
    with on_line(line):
        if least:
            raise InputError("a least count of one vehicle type is not supported")
        return Vehicle(whole("the most count", 0)(most), 0, capacity, fixed_cost, unit_cost)


def is_chao(text: str) -> bool:
    """Three lines of one number, which may have their names, and then a line of three."""
    first = first_lines(text, 4)
    head = [_unnamed(words, name) for words, name in zip(first, _CHAO_NAMES, strict=False)]
    return list(map(len, [*head, *first[3:]])) == [1, 1, 1, 3] and are_numbers(*head, first[3])


def read_chao(text: str, stem: str, options: dict[str, Any], has_fleet: bool) -> Network:
    """Routes run from the first row to the last, and the cost is the prizes that are left."""
    lines = list(islice(lines_of(text), MAX_NODES + 4))
    parsers = whole("n", 1), whole("the count of vehicles", 1, 10**9 - 1), _max_distance
    head = []
    for (line, words), name, parse in zip(lines, _CHAO_NAMES, parsers, strict=False):
        with on_line(line):
            head.append(parse(_unnamed(words, name)[0]))
    (stated, vehicles, farthest), rows = head, lines[3:]
    with on_line(lines[0][0]):
        require_size(max(stated, len(rows)))
        if stated != len(rows) - 2 * (len(lines[0][1]) == 1) and stated != len(rows):
            raise InputError(f"it counts {stated} nodes, but {len(rows)} rows follow")
    numbered: list[Line] = [(line, [str(at), *words]) for at, (line, words) in enumerate(rows, 1)]
    table = read_nodes(numbered, range(4, 5), "x, y and a prize after the number that we give it")
    prize, last = np.array([row.values[2] for row in table.values()]), len(table) - 1
    for at, (line, _) in enumerate(rows):
        if prize[at] < 0 or (prize[at] == 0) != (at in (0, last)):
            raise at_line(line, "the first and the last row have no prize, and all others have one")
    network = network_of(stem, table, 0 * prize, 0 * prize, (0, last), "exact", options)
    network.distance_reason = "the published prizes of Chao's layout are measured so"
    network.prize, network.fleet = prize, (Vehicle(unit_cost=0, end_depot=last),)
    network.settings = {"vehicles": f"0-{vehicles}", "max_distance": farthest}
    network.fleet_reason = "the file says so"
    return network


def _max_distance(word: str) -> Any:
    return OPTIONS["max_distance"].parse(word)


def _unnamed(words: list[str], name: str) -> list[str]:
    return words[1:] if re.fullmatch(f"{name}[:=]?", words[0].lower()) else words


def are_numbers(*lines: list[str]) -> bool:
    return not any(math.isnan(to_float(word)) for words in lines for word in words)
