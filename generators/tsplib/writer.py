"""Write a routing or pickup problem so that reading it gives the same problem."""

import math
import re
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ...solvers.core.errors import InputError, Unsupported
from ...solvers.problems import PickupProblem, Problem, RoutingProblem
from ...solvers.problems.base import as_floats
from ..limits import MAX_VEHICLES
from ..metrics import TSPLIB_METRICS
from ..network import fleet_in_name
from ..options import fleet_range
from ..text import printable, spell
from .reader import SETTINGS
from .vehicles import TYPE_FIELDS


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
    demand = problem.demand if isinstance(problem, RoutingProblem) else problem.amount
    yield from _section("DEMAND_SECTION", demand[:, None])
    if isinstance(problem, RoutingProblem):
        yield from _more_sections(problem)
        yield from _fleet_sections(problem)
    depots = range(1, getattr(problem, "depots", 1) + 1)
    yield from ("DEPOT_SECTION\n", *(f"{depot}\n" for depot in depots), "-1\nEOF\n")


def _points(problem: Problem) -> np.ndarray | None:
    """The coordinates as an array, although a user may have given a data frame or lists."""
    if problem.about.coordinates is None:
        return None
    points = as_floats("coordinates", problem.about.coordinates)
    if points.shape not in ((problem.n, 2), (problem.n, 3)) or not np.isfinite(points).all():
        raise InputError(f"coordinates must be a finite x and y for each of the {problem.n} nodes")
    return points


def _more_sections(problem: RoutingProblem) -> Iterator[str]:
    required = np.isin(np.arange(problem.n), problem.required) if problem.required else None
    for name, values in (
        ("SERVICE_TIME_SECTION", problem.services if np.ndim(problem.service_time) else None),
        ("TIME_WINDOW_SECTION", problem.windows),
        ("PRIZE_SECTION", problem.prize),
        ("REQUIRED_SECTION", required),
    ):
        if values is not None:
            yield from _section(name, values.reshape(problem.n, -1))
    if problem.travel_time is not None:
        yield "TRAVEL_TIME_SECTION\n"
        yield from (f"{_row(row)}\n" for row in problem.travel_time)


def _fleet_sections(problem: RoutingProblem) -> Iterator[str]:
    """PyVRP's row for each vehicle where that says it all, and otherwise our row for each type."""
    if not problem.fleet:
        return
    counts = [math.inf if vehicle.count is None else vehicle.count for vehicle in problem.fleet]
    types = np.array([[getattr(one, name) for name in TYPE_FIELDS[1:]] for one in problem.fleet])
    types[:, 0] += 1  # the depot's id
    depot, capacity, fixed_cost, unit_cost, max_length = types.T
    if (
        min(counts) > 0
        and sum(counts) == problem.max_vehicles
        and sum(counts) <= MAX_VEHICLES
        and (types[1:] != types[:-1]).any(axis=1).all()
        and max_length.min() == math.inf
        and math.inf in (problem.capacity, capacity.min())
    ):
        for name, values, needed in (
            ("VEHICLES_DEPOT_SECTION", depot, True),
            ("CAPACITY_SECTION", capacity, capacity.min() < math.inf),
            ("VEHICLES_FIXED_COST_SECTION", fixed_cost, fixed_cost.any()),
            ("VEHICLES_UNIT_DISTANCE_COST_SECTION", unit_cost, (unit_cost != 1).any()),
        ):
            if needed:
                yield from _section(name, np.repeat(values, problem.vehicle_counts)[:, None])
    else:
        yield from _section("VEHICLE_TYPE_SECTION", np.column_stack([counts, types]))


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
    return "A" * (not symmetric) + ("CVRP" if math.isfinite(problem.capacity) else "VRP")


def _limits(problem: RoutingProblem | PickupProblem) -> dict[str, object]:
    limits: dict[str, object] = {}
    for key, option in SETTINGS.items():
        value: Any = getattr(problem, option, None)
        if (
            not np.ndim(value)
            and value not in (None, math.inf)
            and (option, value) != ("service_time", 0)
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
