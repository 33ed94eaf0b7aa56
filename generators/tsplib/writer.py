"""Write a routing or pickup problem so that reading it gives the same problem."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from ...solvers import variants
from ...solvers.core.errors import InputError, Unsupported
from ...solvers.problems import PickupProblem, Problem, RoutingProblem, Vehicle
from ...solvers.variants import Field, Kind
from ..limits import MAX_VEHICLES
from ..metrics import TSPLIB_METRICS
from ..network import fleet_in_name
from ..options import fleet_range
from ..text import printable, spell
from .nodes import node_sections
from .syntax import SETTINGS, TYPE_COLUMNS, TYPE_KEYS
from .vehicles import same_as_length


def lines(problem: RoutingProblem | PickupProblem) -> Iterator[str]:
    """Nodes are numbered from 1 in the problem's order, since other readers assume so."""
    header = {"NAME": _name(problem.about.name), "TYPE": _type(problem), "DIMENSION": problem.n}
    return _lines(problem, header | _limits(problem))


def plain_lines(problem: Problem) -> Iterator[str]:
    """CVRPLIB's own layout, for other programs. Raises `Unsupported` for what it cannot carry."""
    if not isinstance(problem, RoutingProblem):
        raise Unsupported(f"a plain CVRPLIB file cannot carry a {problem.kind} problem")
    name = _name(problem.about.name)
    fleet = problem.min_vehicles, problem.max_vehicles
    free = fleet[0] <= 1 and problem.most_routes == problem.served
    named = fleet_range((fleet_in_name(name) or ["any"])[0])
    beyond = {
        "a fleet size that is not the -kN of its name": not free and fleet != named,
        "serving only some customers": problem.serve is not None,
        "a due time": problem.due < math.inf,
        "open routes": problem.open,
        "a length limit of 0": not problem.max_length,
        **dict.fromkeys(problem.features, True),
    }
    if lacking := [what for what, asked in beyond.items() if asked]:
        raise Unsupported(f"a plain CVRPLIB file cannot carry {', or '.join(lacking)}")
    if free and named not in (fleet, (0, None)):
        name = re.sub(r"(?i)-(k\d)", r"_\1", name)
    # Programs such as HGS-CVRP skip three lines, need a capacity, and know no other keywords.
    header = {"NAME": name, "COMMENT": "written by lexiroute", "TYPE": "CVRP"}
    enough = max(1, math.ceil(math.fsum(problem.demand)))
    limits = {"CAPACITY": spell(enough)} | _limits(problem)
    limits = {key: value for key, value in limits.items() if "VEHICLES" not in key}
    return _lines(problem, header | {"DIMENSION": problem.n} | limits)


def _lines(problem: RoutingProblem | PickupProblem, header: dict[str, object]) -> Iterator[str]:
    points = _points(problem)
    # Readers disagree on every coordinate rule but EUC_2D, so any other becomes a matrix.
    implicit = points is not None and _is_euc_2d(points, problem.distance)
    header["EDGE_WEIGHT_TYPE"] = "EUC_2D" if implicit else "EXPLICIT"
    if not implicit:
        header["EDGE_WEIGHT_FORMAT"] = "FULL_MATRIX"
    yield from (f"{key} : {value}\n" for key, value in header.items())
    if points is not None:
        yield from _section("NODE_COORD_SECTION" if implicit else "DISPLAY_DATA_SECTION", points)
    if not implicit:
        yield "EDGE_WEIGHT_SECTION\n"
        yield from (f"{_row(row)}\n" for row in problem.distance)
    if isinstance(problem, RoutingProblem):
        yield from _node_sections(problem)
        yield from _fleet_sections(problem)
    else:
        yield from _section("DEMAND_SECTION", problem.amount[:, None])
    depots = range(1, getattr(problem, "depots", 1) + 1)
    yield from ("DEPOT_SECTION\n", *(f"{depot}\n" for depot in depots), "-1\nEOF\n")


def _points(problem: Problem) -> np.ndarray | None:
    if (points := problem.about.coordinates) is None:
        return None
    if points.shape not in ((problem.n, 2), (problem.n, 3)) or not np.isfinite(points).all():
        raise InputError(f"coordinates must be a finite x and y for each of the {problem.n} nodes")
    return points


def _node_sections(problem: RoutingProblem) -> Iterator[str]:
    for name, field in node_sections().items():
        values = getattr(problem, field.name)
        if field.kind is Kind.STOPS and values:
            values = np.isin(np.arange(problem.n), values)
        if field.kind is Kind.GROUPS and values:
            yield from _section(name, (np.array(group) + 1 for group in values))
        elif isinstance(values, np.ndarray):
            yield from _section(name, values.reshape(problem.n, -1))
    if problem.travel_time is not None:
        yield "TRAVEL_TIME_SECTION\n"
        yield from (f"{_row(row)}\n" for row in problem.travel_time)


def _fleet_sections(problem: RoutingProblem) -> Iterator[str]:
    """PyVRP's row for each vehicle where that says it all, and otherwise our row for each type."""
    if not problem.fleet:
        return
    fields, usual = {field.name: field for field in variants.vehicle_fields()}, Vehicle()
    rows = {name: _vehicle_rows(problem, field) for name, field in fields.items()}
    used = {
        name
        for name in fields
        if name == "depot" or any(getattr(v, name) != getattr(usual, name) for v in problem.fleet)
    }
    if _can_list_vehicles(problem, [fields[name] for name in used]):
        kinds = np.repeat(np.arange(len(problem.fleet)), problem.vehicle_counts)
        for name in filter(used.__contains__, fields):
            yield from _section(f"{fields[name].keyword}_SECTION", (rows[name][k] for k in kinds))
        return
    rows["count"] = [np.array([math.inf if v.count is None else v.count]) for v in problem.fleet]
    columns = [[row[0] if len(row) == 1 else math.inf for row in rows[c]] for c in TYPE_COLUMNS]
    yield from _section("VEHICLE_TYPE_SECTION", np.transpose(columns))
    for key, field in TYPE_KEYS.items():
        if field.name in used and (field.name not in TYPE_COLUMNS or problem.loads > 1):
            yield from _section(key, rows[field.name])


def _can_list_vehicles(problem: RoutingProblem, used: list[Field]) -> bool:
    """Whether a row for each vehicle is read as the same types with the same limits."""
    counts = [math.inf if vehicle.count is None else vehicle.count for vehicle in problem.fleet]
    single = [replace(vehicle, count=1) for vehicle in problem.fleet]
    timed = problem.travel_time is not None or bool(problem.services.any())
    as_length = same_as_length(problem.windows is not None, timed)
    return (
        min(counts) > 0
        and sum(counts) == problem.max_vehicles
        and sum(counts) <= MAX_VEHICLES
        and all(one != other for one, other in pairwise(single))
        and all(field.keyword and field.name not in as_length for field in used)
        and (problem.capacity == math.inf or all(field.name != "capacity" for field in used))
    )


def _vehicle_rows(problem: RoutingProblem, field: Field) -> list[np.ndarray]:
    """The numbers that stand for this field of each type."""
    rows = []
    for vehicle in problem.fleet:
        usual = {
            Kind.DEPOT: vehicle.depot,
            Kind.SPAN: (0, math.inf),
            Kind.STOPS: range(problem.depots, problem.n),
        }
        value = getattr(vehicle, field.name)
        row = np.array(usual[field.kind] if value is None else value, float, ndmin=1)
        if field.kind is Kind.LOAD_LIMIT:
            row = np.broadcast_to(row, problem.loads)
        rows.append(row + 1 if field.kind in (Kind.DEPOT, Kind.STOPS) else row)
    return rows


def _is_euc_2d(points: np.ndarray, distance: np.ndarray) -> bool:
    flat = points.shape[1] == 2
    return flat and np.array_equal(TSPLIB_METRICS["EUC_2D"].matrix(points), distance)


def _name(name: str) -> str:
    """Other readers take any line that holds these words for a keyword."""
    return re.sub("EOF|_SECTION", lambda word: word[0].lower(), printable(name)) or "instance"


def _type(problem: RoutingProblem | PickupProblem) -> str:
    if isinstance(problem, PickupProblem):
        return "1-PDTSP"
    if problem.open:
        return "OVRP"
    symmetric = np.array_equal(problem.distance, problem.distance.T)
    return "A" * (not symmetric) + ("CVRP" if problem.capacity != math.inf else "VRP")


def _limits(problem: RoutingProblem | PickupProblem) -> dict[str, object]:
    limits: dict[str, object] = {}
    for key, option in SETTINGS.items():
        value: Any = getattr(problem, option, None)
        if isinstance(value, tuple):
            limits[key] = _row(np.array(value))
        elif (
            not np.ndim(value)
            and value not in (None, math.inf)
            and (option, value) not in (("service_time", 0), ("backhauls", "mixed"))
        ):
            limits[key] = value if isinstance(value, str) else spell(value)
    if isinstance(problem, RoutingProblem):
        limits["MIN_VEHICLES"] = problem.min_vehicles  # always, so that no name sets the fleet
        if problem.max_vehicles is not None:
            limits["VEHICLES"] = problem.max_vehicles
    return limits


def _section(name: str, rows: Iterable[np.ndarray]) -> Iterator[str]:
    yield f"{name}\n"
    yield from (f"{node} {_row(row)}\n" for node, row in enumerate(rows, 1))


def _row(values: np.ndarray) -> str:
    whole = np.where(np.abs(values) < 1e15, values, 0).astype(np.int64)
    if np.array_equal(whole, values):
        return " ".join(map(str, whole.tolist()))
    return " ".join(map(spell, values.tolist()))
