"""The layouts without keywords. Solomon's has time windows, and Cordeau's several depots."""

import math
import re
from collections.abc import Callable
from itertools import islice
from typing import Any

import numpy as np

from ..solvers.core.errors import InputError
from ..solvers.problems import Vehicle
from . import bare_layouts
from .layout_rows import HEAD, first_lines, lines_of, network_of, read_nodes
from .limits import MAX_NODES, MAX_VEHICLES, require_size
from .network import Network
from .options import OPTIONS, quote, to_float, whole
from .text import at_line, on_line, printable
from .tsplib.rows import number

_SOLOMON = re.compile(r"(?im)^[^\S\n]*CUST[^\n,;|]{0,200}READY[^\n,;|]*$")
_SOLOMON_HEADINGS = re.compile(r"cust\w*?x\w*?y\w*?demandready(time)?due(date|time)?serv\w*")
_CORDEAU_TYPES = {
    **dict.fromkeys((1, 5), "periodic visits"),
    **dict.fromkeys((3, 7), "stops that only some vehicles may serve, in this layout,"),
}
# Layouts of paired requests, by the numbers on their first three lines.
_PAIRED: dict[tuple[int, ...], str] = {(3, 9, 9): "Li and Lim's", (5, 7, 7): "Ropke and Cordeau's"}

Reader = Callable[[str, str, dict[str, Any], bool], Network]  # text, name, options, has a fleet


def reader_of(text: str) -> Reader | None:
    """The reader of a layout that this text starts like. Paired requests are refused."""
    _refuse_paired(text)
    readers = {
        is_solomon: read_solomon,
        is_cordeau: read_cordeau,
        bare_layouts.is_taillard: bare_layouts.read_taillard,
        bare_layouts.is_chao: bare_layouts.read_chao,
    }
    return next((read for recognises, read in readers.items() if recognises(text)), None)


def is_solomon(text: str) -> bool:
    found = _SOLOMON.search(text[:HEAD])
    return bool(found and _SOLOMON_HEADINGS.fullmatch(re.sub(r"[\W_]", "", found[0].lower())))


def read_solomon(text: str, stem: str, options: dict[str, Any], has_fleet: bool) -> Network:
    header = _SOLOMON.search(text[:HEAD])
    assert header is not None
    name, settings = _solomon_head(text[: header.start()])
    if "capacity" not in settings | options and not has_fleet:
        raise InputError("there is no CAPACITY above the customers; give --capacity")
    lines = list(islice(lines_of(text, header.end()), MAX_NODES + 1))
    if len(lines) > MAX_NODES:
        raise InputError(f"too many nodes; the limit is {MAX_NODES:,}")
    if lines and lines[-1][1][0] == "999" and not any(map(to_float, lines[-1][1][1:])):
        lines.pop()  # how the files of tours with windows end
    what = "a number, x, y, demand, ready time, due date and service time"
    table = read_nodes(lines, range(7, 8), what)
    values = np.array([row.values for row in table.values()])
    ids = list(table)
    depot = ids.index(min(ids))
    for (*_, opens, closes, _), line in table.values():
        if not 0 <= opens <= closes:
            raise at_line(line, "the time window is negative, or closes before it opens")
    network = network_of(
        name or stem, table, values[:, 2], values[:, 5], (depot,), "dimacs", options
    )
    network.distance_reason = "the published optima of Solomon's layout are measured so"
    network.windows, network.settings = values[:, 3:5], settings
    stated = "vehicles" in settings
    network.fleet_reason = "the file's NUMBER says so" if stated else "the file sets no fleet size"
    return network


def _solomon_head(text: str) -> tuple[str, dict[str, Any]]:
    """The name, and NUMBER and CAPACITY with their values beside or below them."""
    name = ""
    waiting: list[str] = []
    settings: dict[str, Any] = {}
    for line, words in lines_of(re.sub("[:=]", " ", text)):
        if not any(word.upper() in ("NUMBER", "CAPACITY") for word in words) and not waiting:
            if not name and not settings and words[0].upper() not in ("VEHICLE", "CUSTOMER"):
                name = printable(" ".join(words))[:200]
            elif settings and any(not math.isnan(to_float(word)) for word in words):
                raise at_line(line, f"{quote(' '.join(words))} is neither NUMBER nor CAPACITY")
            continue
        for word in words:
            if word.upper() in ("NUMBER", "CAPACITY"):
                waiting.append(word.upper())
            elif word.upper() not in ("VEHICLE", "VEHICLES", "OF"):
                with on_line(line):
                    if not waiting:
                        raise InputError(f"{quote(word)} is neither NUMBER nor CAPACITY")
                    if waiting.pop(0) == "NUMBER":
                        settings["vehicles"] = f"0-{whole('NUMBER', 1, 10**9 - 1)(word)}"
                    else:
                        settings["capacity"] = OPTIONS["capacity"].parse(word)
    if waiting:
        raise InputError(f"{waiting[0]} has no value")
    return name, settings


def is_cordeau(text: str) -> bool:
    """Four whole numbers, and then a line of two."""
    first = first_lines(text, 2)
    return list(map(len, first)) == [4, 2] and all(word.isdecimal() for word in first[0])


def _refuse_paired(text: str) -> None:
    first = first_lines(text, 3)
    if (name := _PAIRED.get(tuple(map(len, first)))) and bare_layouts.are_numbers(*first):
        raise InputError(f"paired pickups and deliveries are not supported ({name} layout)")


def read_cordeau(text: str, stem: str, options: dict[str, Any], has_fleet: bool) -> Network:
    lines = lines_of(text)
    line, words = next(lines)
    with on_line(line):
        kind = whole("the type", 0)(words[0])
        if kind not in (2, 6):
            what = _CORDEAU_TYPES.get(kind, "problems of this type")
            raise InputError(f"{what} are not supported (Cordeau's type {kind}); 2 and 6 are")
        names = ("the count of vehicles", "the count of customers", "the count of depots")
        each, customers, depots = (whole(n, 1)(w) for n, w in zip(names, words[1:], strict=True))
        require_size(customers + depots)
        if each * depots > MAX_VEHICLES:
            raise InputError(f"too many vehicles; the limit is {MAX_VEHICLES:,}")
    longest = "max_duration" if kind == 6 else "max_length"
    limits = [_depot_limits(*one, longest) for one in islice(lines, depots)]
    rows = list(islice(lines, customers + depots + 1))
    if len(rows) != customers + depots:
        count = "more" if len(rows) > customers + depots else len(rows)
        raise at_line(
            line, f"{customers} customers and {depots} depots need a line each, but {count} follow"
        )
    what = "a number, x, y, service time and demand"
    table = read_nodes(rows, range(5, 202), what)
    for line, words in rows[:customers]:
        if len(words) > 5 and to_float(words[5]) != 1:
            raise at_line(line, "periodic visits are not supported: the frequency must be 1")
        if len(words) > 6 and to_float(words[6]) != depots:
            raise at_line(line, "stops that only some depots may serve are not supported")
    values = np.array([row.values for row in table.values()])
    homes = tuple(range(customers, customers + depots))
    network = network_of(stem, table, values[:, 3], values[:, 2], homes, "exact", options)
    network.distance_reason = "the published costs of Cordeau's layout are measured so"
    if kind == 6:
        network.windows = np.array([_last_window(*row) for row in rows])
    # A limit that all depots share is the problem's own, as in any other file.
    shared = {k: v for k, v in limits[0].items() if all(other[k] == v for other in limits)}
    own: list[dict[str, Any]] = [
        {k: v for k, v in one.items() if k not in shared} for one in limits
    ]
    network.fleet = tuple(Vehicle(each, home, **o) for home, o in zip(homes, own, strict=True))
    network.settings = {**shared, "vehicles": f"0-{each * depots}"}
    network.fleet_reason = f"the file gives each depot {each}"
    return network


def _last_window(line: int, words: list[str]) -> list[float]:
    """It follows the frequency, the count of the patterns of visits, and those patterns."""
    if len(words) < 9 or len(words) != 9 + to_float(words[6]):
        raise at_line(line, f"a node of type 6 ends with a window, unlike {quote(' '.join(words))}")
    opens, closes = (number(word, line) for word in words[-2:])
    if not 0 <= opens <= closes:
        raise at_line(line, "the time window is negative, or closes before it opens")
    return [opens, closes]


def _depot_limits(line: int, words: list[str], longest: str) -> dict[str, float]:
    values = [number(word, line) for word in words]
    if len(values) != 2 or min(values) < 0:
        raise at_line(
            line, f"a depot needs a duration and a capacity, not {quote(' '.join(words))}"
        )
    return {longest: values[0] or math.inf, "capacity": values[1]}
