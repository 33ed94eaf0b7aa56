"""What a TSPLIB or CVRPLIB file means."""

import math
import re
from itertools import islice
from typing import Any

import numpy as np

from ...solvers.core.errors import InputError
from ...solvers.problems import About
from ..hints import Hints, to_ignore
from ..metrics import TSPLIB_METRICS, geo_degrees
from ..network import Network, fleet_in_name
from ..options import OPTIONS, quote, to_float, whole
from ..text import at_line, on_line, printable
from .nodes import give_fields, read_tables
from .rows import Table, node_id, require_not_negative
from .syntax import SETTINGS, Document, first_word
from .vehicles import read_fleet
from .weights import read_matrix

_TOURS = ("TSP", "ATSP", "STSP")
_CAPACITATED = ("CVRP", "ACVRP", "DCVRP", "ADCVRP", "COVRP")
_PICKUP = ("1-PDTSP", "1PDTSP")
_RICH = ("MDVRP", "MDCVRP", "MDOVRP", "HFVRP", "HVRP", "PCVRP", "GVRP", "SDVRP")
_WITH_PICKUPS = ("VRPB", "VRPMB", "VRPSPD", "VRPMPD")
_PICKUP_SECTIONS = ("BACKHAUL_SECTION", "PICKUP_AND_DELIVERY_SECTION")
_BACKHAULS = {"VRPB": "classic", "VRPBTW": "last"}  # by TYPE
_PLAIN = ("VRP", "AVRP", "DVRP", "ADVRP", "OVRP")
_TYPES = (*_TOURS, *_CAPACITATED, *_PICKUP, *_RICH, *_WITH_PICKUPS, *_PLAIN)


def read(
    text: str,
    stem: str,
    options: dict[str, Any],
    hints: Hints,
    has_fleet: bool = False,
    has_times: bool = False,
) -> Network:
    document = Document(text, hints)
    entries, sections = document.entries, document.sections
    if "DIMENSION" not in entries:
        raise InputError("there is no DIMENSION line")
    n, kind, rule = int(to_float(entries["DIMENSION"].value)), _type(document), _rule(document)
    tables = read_tables(document, n, rule)
    ids = _ids(document, tables, n, rule)
    depots = _depots(document, ids)
    points, shown = (
        np.array([tables[name][node].values for node in ids]) if name in tables else None
        for name in ("NODE_COORD_SECTION", "DISPLAY_DATA_SECTION")
    )
    drawn = shown if points is None else points
    drawn = None if drawn is None else drawn[:, :2]
    geographic = rule == "GEO" and options.get("distance", "file") == "file"
    if geographic and drawn is not None:
        drawn = geo_degrees(drawn)[:, ::-1]
    network = Network(
        About(_name(document, stem), tuple(ids), coordinates=drawn, geographic=geographic),
        np.zeros(n),
        f"the file's EDGE_WEIGHT_TYPE is {rule}",
        depots=tuple(map(ids.index, depots)),
        settings=_settings(document, kind),
    )
    give_fields(document, tables, network, options)
    _set_backhauls(document, network)
    _check_dimension(document, network)
    timed = has_times or "TRAVEL_TIME_SECTION" in sections or "speed" in options
    read_fleet(document, network, options, timed)
    if len(depots) > 1 and not (network.fleet or has_fleet):
        raise at_line(
            sections["DEPOT_SECTION"].line,
            f"several depots ({len(depots)}) need a VEHICLES_DEPOT_SECTION or --fleet, "
            "to say where vehicles start",
        )
    loads = {"capacity": None} if has_fleet or _carries(network) else {}
    _check_demands(
        document, tables.get("DEMAND_SECTION"), depots, kind, network.settings | options | loads
    )
    vehicles, network.fleet_reason = _fleet(document, kind, network)
    pickup = network.demand.min() < 0 or "start_load" in network.settings | options
    if vehicles and (not pickup or entries.keys() & {"VEHICLES", "MIN_VEHICLES"}):
        network.settings["vehicles"] = vehicles

    if rule == "EXPLICIT":
        layout = entries.get("EDGE_WEIGHT_FORMAT")
        network.matrix = read_matrix(sections["EDGE_WEIGHT_SECTION"], layout, n)
    else:
        network.points, network.metric = points, TSPLIB_METRICS[rule].scaled(_scale(document))
    if "TRAVEL_TIME_SECTION" in sections:
        rank = np.argsort(np.argsort(ids))  # its rows go by rising id
        network.times = read_matrix(sections["TRAVEL_TIME_SECTION"], None, n)[np.ix_(rank, rank)]
    return network


def _set_backhauls(document: Document, network: Network) -> None:
    """The order of deliveries and pickups follows from the TYPE, unless the file states it."""
    if "pickup" not in network.more or "backhauls" in network.settings:
        return
    stated = first_word(document.entries.get("TYPE", ("", 0))[0])
    by_kind = document.sections.keys().isdisjoint(_PICKUP_SECTIONS)
    network.settings["backhauls"] = "classic" if by_kind else _BACKHAULS.get(stated, "mixed")


def _scale(document: Document) -> int:
    """LKH multiplies distances by this before it rounds them, and the limits with them."""
    value, line = document.entries.get("SCALE", ("1", 0))
    with on_line(line):
        return whole("SCALE", 1, 10**9)(value)


def _carries(network: Network) -> bool:
    return any(vehicle.capacity != math.inf for vehicle in network.fleet)


def _type(document: Document) -> str:
    """The TYPE, without the TW that promises time windows."""
    value, line = document.entries.get("TYPE", ("", 0))
    stated = first_word(value)
    kind, given = stated.removesuffix("TW"), {*document.sections, *document.ignored}
    if stated and kind not in _TYPES:
        raise at_line(
            line,
            f"TYPE {quote(stated)} is not supported; use TSP, CVRP, VRPTW, OVRP or 1-PDTSP, "
            f"or give {to_ignore('TYPE')}",
        )
    # Published files of backhauls say VRPBTW even where they have no windows.
    for needed, asked in (
        (("TIME_WINDOW_SECTION", _PICKUP_SECTIONS[1]), kind != stated and kind != "VRPB"),
        (("PRIZE_SECTION",), kind == "PCVRP"),
        (("MUTUALLY_EXCLUSIVE_GROUP_SECTION",), kind == "GVRP"),
        (("VEHICLES_ALLOWED_CLIENTS_SECTION",), kind == "SDVRP"),
        (_PICKUP_SECTIONS, kind in _WITH_PICKUPS),
    ):
        if asked and given.isdisjoint(needed):
            split = ", and split deliveries are not supported" * ("ALLOWED" in needed[0])
            raise at_line(line, f"TYPE is {stated}, but there is no {needed[0]}{split}")
    return kind


def _rule(document: Document) -> str:
    """The EDGE_WEIGHT_TYPE, which must agree with the sections that the file has."""
    weights = document.sections.get("EDGE_WEIGHT_SECTION")
    if "EDGE_WEIGHT_TYPE" not in document.entries:
        if not weights:
            raise InputError("there is no EDGE_WEIGHT_TYPE line, such as EDGE_WEIGHT_TYPE: EUC_2D")
        return "EXPLICIT"
    value, line = document.entries["EDGE_WEIGHT_TYPE"]
    rule = value.upper()
    if rule != "EXPLICIT" and rule not in TSPLIB_METRICS:
        valid = ", ".join(["EXPLICIT", *TSPLIB_METRICS])
        raise at_line(line, f"EDGE_WEIGHT_TYPE {quote(value)} is not supported; use one of {valid}")
    needed = "EDGE_WEIGHT_SECTION" if rule == "EXPLICIT" else "NODE_COORD_SECTION"
    if needed not in document.sections:
        raise at_line(line, f"EDGE_WEIGHT_TYPE is {rule}, but there is no {needed}")
    if weights and rule != "EXPLICIT":
        raise at_line(weights.line, f"an EDGE_WEIGHT_SECTION contradicts EDGE_WEIGHT_TYPE {rule}")
    return rule


def _ids(document: Document, tables: dict[str, Table], n: int, rule: str) -> list[int]:
    """The nodes in file order. The rows of a matrix have no ids, so they go by rising id."""
    if not tables:
        depots = document.sections.get("DEPOT_SECTION")
        first = 0 if depots and next(depots.rows(), (0, [""]))[1][0] == "0" else 1
        return list(range(first, first + n))
    (leading, ids), *others = tables.items()
    for name, table in others:
        for node, row in table.items():
            if node not in ids:
                raise at_line(row.line, f"node {node} of {name} is not in {leading}")
    return sorted(ids) if rule == "EXPLICIT" else list(ids)


def _depots(document: Document, ids: list[int]) -> list[int]:
    """In the order of the nodes."""
    section, depots = document.sections.get("DEPOT_SECTION"), {min(ids)}
    if section:
        listed = [(line, word) for line, words in islice(section.rows(), 9999) for word in words]
        if listed and to_float(listed[-1][1]) == -1:
            listed.pop()
        if not listed:
            raise at_line(section.line, "DEPOT_SECTION names no depot")
        depots, known = set(), set(ids)
        for line, word in listed:
            if (depot := node_id(word, line)) not in known:  # some old files give its place here
                raise at_line(line, f"the depot, node {depot}, is not among the nodes")
            depots.add(depot)
    for key in ("DEPOTS", "NUM_DEPOTS"):
        if (entry := document.entries.get(key)) and to_float(entry.value) != len(depots):
            raise at_line(
                entry.line, f"{key} is {quote(entry.value)}, but DEPOT_SECTION lists {len(depots)}"
            )
    return [node for node in ids if node in depots]


def _settings(document: Document, kind: str) -> dict[str, Any]:
    settings: dict[str, Any] = {"open": True} if kind.endswith("OVRP") else {}
    if kind in _PICKUP:
        settings["start_load"] = "free"
    for key, option in SETTINGS.items():
        if entry := document.entries.get(key):
            with on_line(entry.line):
                settings[option] = OPTIONS[option].parse(_listed(entry.value))
    if settings.get("max_length") == 0:  # how some published files say that there is no limit
        del settings["max_length"]
    return settings


def _listed(value: str) -> str | list[str]:
    """Several numbers stand apart by spaces. A comma in a file is more likely a decimal one."""
    words = value.split()
    numbers = all(not math.isnan(to_float(word)) for word in words)
    if "," in value:
        raise InputError(f"{quote(value)} is no number; write decimals with a point")
    return words if numbers and len(words) > 1 else value


def _check_dimension(document: Document, network: Network) -> None:
    loads = network.demand.size // len(network.demand)
    if (entry := document.entries.get("DEMAND_DIMENSION")) and to_float(entry.value) != loads:
        raise at_line(
            entry.line, f"DEMAND_DIMENSION is {quote(entry.value)}, but the demands have {loads}"
        )


def _check_demands(
    document: Document, table: Table | None, depots: list[int], kind: str, settings: dict[str, Any]
) -> None:
    """Refuse a file that has lost its demands or its capacity, or whose depot is not one."""
    capacity = document.entries.get("CAPACITY") or document.sections.get("CAPACITY_SECTION")
    if table is None:
        if document.ignored & {"DEMAND_SECTION", "LINEHAUL_SECTION", _PICKUP_SECTIONS[1]}:
            return
        if capacity or kind in (*_CAPACITATED, *_PICKUP):
            key, line = ("CAPACITY", capacity.line) if capacity else (f"TYPE {kind}", 0)
            line = line or document.entries["TYPE"].line
            raise at_line(line, f"{key} needs a DEMAND_SECTION, but there is none")
        return
    if len(table[depots[0]].values) > 1:
        require_not_negative(table, "one of several demands")
    amounts = [max(row.values) for row in table.values()]
    negative = next((row for row in table.values() if row.values[0] < 0), None)
    if negative and abs(math.fsum(amounts)) > 1e-9 * max(amounts):
        raise at_line(
            negative.line,
            "a negative demand means pickup and delivery, "
            f"but the amounts sum to {math.fsum(amounts):g}, not to zero",
        )
    for depot in (depot for depot in depots if any(table[depot].values) and not negative):
        own = table[depot]
        if "start_load" in settings:
            raise at_line(own.line, f"the amounts sum to {math.fsum(amounts):g}, not to zero")
        raise at_line(own.line, f"the depot, node {depot}, has a demand of {max(own.values):g}")
    lifted = document.ignored & {"CAPACITY", "CAPACITY_SECTION"}
    if (
        kind in (*_CAPACITATED, *_WITH_PICKUPS)
        and any(amounts)
        and "capacity" not in settings
        and not lifted
    ):
        raise at_line(
            document.entries["TYPE"].line,
            f"TYPE is {kind}, but there is no CAPACITY; give --capacity (inf for no limit)",
        )


def _name(document: Document, stem: str) -> str:
    """The NAME, unless the file's name says more: set V keeps the NAME of a TSP.

    The files of groups likewise keep the NAME of the instance that they were made from.
    """
    name = printable(document.entries.get("NAME", ("", 0))[0])[:200]
    name = re.sub(r"\.(a?tsp|vrp)(,.*)?$", "", name)
    derived = "MUTUALLY_EXCLUSIVE_GROUP_SECTION" in document.sections and stem.startswith(name)
    if derived or (fleet_in_name(stem) and not fleet_in_name(name)):
        return stem
    return name or stem


def _fleet(document: Document, kind: str, network: Network) -> tuple[str | None, str]:
    """The `vehicles` option that the file implies, and why."""
    stated: dict[str, int] = {}
    for key in ("MIN_VEHICLES", "VEHICLES"):
        if entry := document.entries.get(key):
            least = max(stated.get("MIN_VEHICLES", 0), key == "VEHICLES")
            with on_line(entry.line):
                stated[key] = whole(key, least, 10**9 - 1)(entry.value)
    if stated:
        fleet = stated.get("MIN_VEHICLES", 0), stated.get("VEHICLES")
        said = " and ".join(f"{key} is {value}" for key, value in stated.items())
        return OPTIONS["vehicles"].parse(fleet), f"the file's {said}"
    if network.fleet and all(vehicle.count for vehicle in network.fleet):
        return f"0-{sum(vehicle.count or 0 for vehicle in network.fleet)}", "the file lists so many"
    if named := fleet_in_name(network.about.name):
        return named
    limits = {"DEMAND_SECTION", "DISTANCE", "TIME_WINDOW_SECTION", "MAX_DURATION", "MAX_DISTANCE"}
    limits.update(_PICKUP_SECTIONS)
    bare = limits.isdisjoint({*document.sections, *document.entries}) and not network.fleet
    if kind in _TOURS or (bare and not kind):
        return "1", "the file is a TSP"
    return None, "the file sets no fleet size"
