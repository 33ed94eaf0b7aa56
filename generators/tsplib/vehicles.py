"""Vehicles that differ: PyVRP's row for each vehicle, or our row for each type."""

import math
from itertools import islice
from typing import Any

from ...solvers import variants
from ...solvers.core.errors import InputError
from ...solvers.plans.summary import many
from ...solvers.problems import Vehicle
from ...solvers.variants import Field, Kind
from ..limits import MAX_NODES, MAX_VEHICLES
from ..network import Network, merged
from ..options import magnitude, quote, whole
from ..text import at_line, on_line
from .nodes import customers_by_id
from .rows import Row, Table, count_loads, number, read_lists, read_table, require_not_negative
from .syntax import TYPE_COLUMNS, TYPE_KEYS, VEHICLE_KEYS, Document, Section

Given = dict[str, Row]  # what a file says of one vehicle or type, by the name of the field


def read_fleet(document: Document, network: Network, options: dict[str, Any], timed: bool) -> None:
    """Give the network the file's vehicles, if it tells them apart.

    `timed` says that there are travel times of their own.
    """
    sections = [one for name, one in document.sections.items() if _bare(name) in VEHICLE_KEYS]
    common = [key for key in document.entries if key in VEHICLE_KEYS and key != "CAPACITY"]
    by_type = [one for name, one in document.sections.items() if name in TYPE_KEYS]
    if types := document.sections.get("VEHICLE_TYPE_SECTION"):
        if sections or common:
            raise at_line(types.line, "the vehicles are given twice, by type and one by one")
        network.fleet = tuple(_vehicle(given, network) for given in _types(types, by_type))
    elif by_type:
        raise at_line(by_type[0].line, f"{by_type[0].name} needs a VEHICLE_TYPE_SECTION")
    elif sections or common:
        vehicles = _one_by_one(document, sections, common)
        _take_as_length(vehicles, network, options, timed)
        if len(network.depots) > 1 and "depot" not in vehicles[0]:
            raise at_line(
                document.sections["DEPOT_SECTION"].line,
                "several depots need a VEHICLES_DEPOT_SECTION, to say where vehicles start",
            )
        if "capacity" in vehicles[0]:
            network.settings.pop("capacity", None)
        fleet = [_vehicle(given, network) for given in vehicles]
        network.fleet = merged(fleet) if sections else tuple(fleet)


def _bare(name: str) -> str:
    return name.removesuffix("_SECTION")


def _types(section: Section, others: list[Section]) -> list[Given]:
    """A section of its own overrides a column of the types' rows."""
    count, counted = _count(section), "its count of types"
    table = read_table(section, count, len(TYPE_COLUMNS), counted, True)
    types = {
        kind: {name: Row([value], line) for name, value in zip(TYPE_COLUMNS, values, strict=True)}
        for kind, (values, line) in table.items()
    }
    for other in others:
        field = TYPE_KEYS[other.name]
        for kind, row in _table(other, field, count, counted).items():
            if kind not in types:
                raise at_line(row.line, f"VEHICLE_TYPE_SECTION has no type {kind}")
            types[kind][field.name] = row
    return list(types.values())


def _one_by_one(document: Document, sections: list[Section], common: list[str]) -> list[Given]:
    count = _stated_count(document, sections[0]) if sections else 1
    columns = {section.name: _by_vehicle(section, count) for section in sections}
    for key in common:
        value, line = document.entries[key]
        if f"{key}_SECTION" in columns:
            raise at_line(line, f"{key} is also given as a section")
        words = value.split(maxsplit=MAX_NODES) or [""]
        width = _width(VEHICLE_KEYS[key], None)
        if width and len(words) != width:
            raise at_line(line, f"{key} needs {many(width, 'number')}, not {quote(value)}")
        columns[key] = [Row([number(word, line, limit=True) for word in words], line)] * count
    names = [VEHICLE_KEYS[_bare(key)].name for key in columns]
    return [dict(zip(names, rows, strict=True)) for rows in zip(*columns.values(), strict=True)]


def same_as_length(has_windows: bool, timed: bool) -> list[str]:
    """The limits that mean the same as a length limit here. A file's are read as that."""
    return ["max_duration"] * (not has_windows) + ["max_distance"] * (not timed)


def _take_as_length(
    vehicles: list[Given], network: Network, options: dict[str, Any], timed: bool
) -> None:
    """Release 0.2 had only the length limit, and a file that it read keeps its fingerprint.

    There, the option `max_length` also took the place of a file's max duration and max distance.
    """
    service = (network.settings | options).get("service_time", 0)
    if network.service is None:
        timed = timed or magnitude(service) > 0
    else:
        timed = timed or bool(network.service.any())
    names = same_as_length(network.windows is not None, timed)
    every = same_as_length(False, False)
    is_newer = (
        network.more or network.demand.ndim > 1 or vehicles[0].keys() - {*TYPE_COLUMNS, *every}
    )
    if "max_length" in options and not is_newer:
        names = every
    for given in vehicles:
        for name in options.keys() & every:
            given.pop(name, None)
        if rows := [given.pop(name) for name in names if name in given]:
            given["max_length"] = min(rows)


def _count(section: Section) -> int:
    count = sum(words != ["-1"] for _, words in islice(section.rows(), MAX_VEHICLES + 2))
    if count > MAX_VEHICLES:
        raise at_line(section.line, f"too many vehicles; the limit is {MAX_VEHICLES:,}")
    return max(1, count)


def _stated_count(document: Document, first: Section) -> int:
    if not (entry := document.entries.get("VEHICLES")):
        return _count(first)
    with on_line(entry.line):
        return whole("VEHICLES, with a row for each,", 1, MAX_VEHICLES)(entry.value)


def _width(field: Field, section: Section | None) -> int | None:
    """How many numbers a vehicle has for this field. None is any number."""
    if field.kind is Kind.LOAD_LIMIT and section:
        return count_loads(section)
    return None if field.kind is Kind.STOPS else 1 + (field.kind is Kind.SPAN)


def _table(section: Section, field: Field, count: int, counted: str) -> Table:
    if width := _width(field, section):
        return read_table(section, count, width, counted, limits=True)
    if len(table := read_lists(section, count, "vehicle")) < count:
        raise at_line(
            section.line, f"{section.name} has {len(table)} rows, but {counted} is {count}"
        )
    return table


def _by_vehicle(section: Section, count: int) -> list[Row]:
    table = _table(section, VEHICLE_KEYS[_bare(section.name)], count, "VEHICLES")
    for vehicle, row in table.items():
        if not 1 <= vehicle <= count:
            raise at_line(row.line, f"vehicles are numbered 1 to {count}, not {vehicle}")
    require_not_negative(table, f"a value of {section.name}")
    return [table[vehicle] for vehicle in range(1, count + 1)]


def _vehicle(given: Given, network: Network) -> Vehicle:
    kinds = {field.name: field.kind for field in variants.vehicle_fields()}
    homes = {network.about.id_of(at): at for at in network.depots}
    values: dict[str, Any] = {"depot": network.depots[0]}
    for name, (numbers, line) in given.items():
        with on_line(line):
            if name == "count":
                values[name] = None if numbers[0] == math.inf else whole("count", 0)(numbers[0])
            elif kinds[name] is Kind.DEPOT:
                if numbers[0] not in homes:
                    verb = "starts" if name == "depot" else "ends"
                    raise InputError(f"a vehicle {verb} at node {numbers[0]:g}, which is no depot")
                values[name] = homes[int(numbers[0])]
            elif kinds[name] is Kind.STOPS:
                customers = customers_by_id(network)
                for stop in set(numbers).difference(customers):
                    raise InputError(f"node {stop:g} is {name}, but is no customer")
                values[name] = [customers[stop] for stop in numbers]
            else:
                values[name] = numbers[0] if len(numbers) == 1 else tuple(numbers)
            vehicle = Vehicle(**values)
    return vehicle
