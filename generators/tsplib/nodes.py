"""The sections with a row for each node: one for each of the variants' fields, and the places."""

import math
from typing import Any

import numpy as np

from ...solvers import variants
from ...solvers.variants import Field, Kind
from ..metrics import TSPLIB_METRICS
from ..network import Network
from ..text import at_line
from . import pickups
from .rows import Table, count_loads, read_lists, read_table, require_not_negative
from .syntax import Document, Section


def node_sections() -> dict[str, Field]:
    """The fields that a section may give node by node."""
    by_node = [one for one in variants.settings() if one.kind is Kind.SERVICE]
    return {f"{one.keyword}_SECTION": one for one in (*variants.node_fields(), *by_node)}


def read_tables(document: Document, n: int, rule: str) -> dict[str, Table]:
    """By the section's name. The first table gives the order of the nodes."""
    sections, fields, tables = document.sections, node_sections(), {}
    first = ("NODE_COORD_SECTION", "DEMAND_SECTION", "SERVICE_TIME_SECTION", "DISPLAY_DATA_SECTION")
    backhauls, places = sections.get("BACKHAUL_SECTION"), sections.get("NODE_COORD_SECTION")
    listed = backhauls and pickups.lists_backhauls(backhauls, n)
    has_kinds = places and _axes(places, rule) == 2 and pickups.has_kinds(places) and not backhauls
    for name in filter(sections.__contains__, dict.fromkeys([*first, *fields])):
        kind, section = fields[name].kind if name in fields else None, sections[name]
        if kind is Kind.GROUPS or (section is backhauls and listed):
            continue
        if section is places:
            width = _axes(section, rule) + bool(has_kinds)
        elif kind is None:
            width = _axes(section, "EXPLICIT")
        else:
            width = count_loads(section) if kind is Kind.LOADS else 1 + (kind is Kind.WINDOWS)
        tables[name] = read_table(section, n, width, limits=kind is Kind.WINDOWS)
    if "PICKUP_AND_DELIVERY_SECTION" in sections:
        tables |= pickups.simultaneous(document, n)
    elif backhauls and listed:
        tables |= pickups.listed_backhauls(backhauls, tables)
    elif has_kinds:
        tables |= pickups.by_kind(tables["NODE_COORD_SECTION"], tables)
    return tables


def give_fields(
    document: Document, tables: dict[str, Table], network: Network, options: dict[str, Any]
) -> None:
    """Give the network each field that has a table. A value that no problem can have is named."""
    ids = [network.about.id_of(at) for at in range(len(network.demand))]
    for name, field in node_sections().items():
        if field.kind is Kind.GROUPS and name in document.sections:
            network.give(field.name, _group_numbers(document.sections[name], network))
        if name not in tables or field.name in options:
            continue
        values = np.array([tables[name][node].values for node in ids])
        if field.kind is Kind.SERVICE and name not in document.sections and not np.ptp(values):
            # LKH's rows give the depot the one service time of all the customers.
            require_not_negative(tables[name], f"the {field.words}")
            values[list(network.depots)] = 0
        elif field.name != "demand":  # which may be signed, and is checked with the capacity
            _check(field, tables[name], [ids[at] for at in network.depots])
        network.give(field.name, values[:, 0] if values.shape[1] == 1 else values)


def _group_numbers(section: Section, network: Network) -> np.ndarray:
    numbers, customers = np.zeros(len(network.demand), int), customers_by_id(network)
    for group, (stops, line) in enumerate(read_lists(section, len(numbers), "group").values(), 1):
        if not stops:
            raise at_line(line, "a group has no stop")
        for stop in stops:
            if stop not in customers:
                raise at_line(line, f"node {stop} of a group is no customer")
            if numbers[customers[stop]] not in (0, group):
                raise at_line(line, f"node {stop} is in two groups")
            numbers[customers[stop]] = group
    return numbers


def customers_by_id(network: Network) -> dict[float, int]:
    """The place of each customer in the network."""
    places = set(range(len(network.demand))).difference(network.depots)
    return {network.about.id_of(at): at for at in places}


def _axes(section: Section, rule: str) -> int:
    """Beside a matrix, coordinates are only drawn, and may be in two dimensions or three."""
    if rule != "EXPLICIT":
        return TSPLIB_METRICS[rule].axes
    return 3 if len(next(section.rows(), (0, []))[1]) == 4 else 2


def _check(field: Field, table: Table, depots: list[int]) -> None:
    if field.kind is Kind.WINDOWS:
        for (opens, closes), line in table.values():
            if not 0 <= opens <= closes or opens == math.inf:
                raise at_line(line, "the time window is negative, or closes before it opens")
    elif field.kind is Kind.STOPS:
        for (mark,), line in table.values():
            if mark not in (0, 1):
                raise at_line(
                    line, f"a node is {field.words} (1) or not (0), and {mark:g} is neither"
                )
    else:
        require_not_negative(table, f"the {field.words}")
        for row in (table[depot] for depot in depots if any(table[depot].values)):
            raise at_line(row.line, f"a {field.words} at a depot is not supported")
