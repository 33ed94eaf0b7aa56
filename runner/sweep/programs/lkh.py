"""LKH-3. It writes each better tour to a file, and is stopped at the time limit."""

import math
from contextlib import suppress
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from ....experiments.spec.commands import spelled
from ....solvers.core.errors import InputError, InvalidPlan, Unsupported
from ....solvers.core.writing import write_file
from ....solvers.peers.whole_numbers import WholeNumbers, fleet_to_try, whole_loads
from ....solvers.problems import Plan, RoutingProblem
from ..command import Execution
from ..printed import Plans
from .base import Program, Task
from .cvrplib import NO_PLAN, routing_problem, write_instance

_LONGEST = 1e5  # It multiplies a distance by 100, and adds up several in 32 bits.
_TAKEN = (
    *("a length limit", "open routes", "a limit on the fleet", "a least fleet"),
    *("time windows", "service times that differ"),
)


class Lkh(Program):
    def __init__(self, task: Task) -> None:
        super().__init__(task)
        problem = routing_problem(task, *_TAKEN)
        if problem.customers < 3:
            raise Unsupported("lkh does not take fewer than three customers")
        demand, capacity = whole_loads(problem, _LONGEST)
        needed = max(1, math.ceil(demand.sum() / capacity))
        self._fits = max(needed, problem.min_vehicles) <= problem.most_routes
        vehicles, may_idle = _fleet(problem, needed)
        header, sections = _instance(problem, vehicles)
        if "VRP" in header["TYPE"]:
            header["CAPACITY"], sections["DEMAND_SECTION"] = capacity, demand
        write_instance(task.folder / "instance.vrp", header, sections)
        settings: dict[str, Any] = {"PROBLEM_FILE": "instance.vrp", "OUTPUT_TOUR_FILE": "best.tour"}
        settings["SEED"] = task.run.solver_seed + 1  # Later versions take 0 to mean any seed.
        if vehicles > 1:
            settings |= {"VEHICLES": vehicles, "MTSP_MIN_SIZE": int(not may_idle)}
        if task.time_limit < math.inf:
            settings |= {"MAX_TRIALS": max(10_000, problem.n), "RUNS": 10**6}
        settings |= {key.upper(): value for key, value in task.run.way.setup.parameters.items()}
        lines = ["SPECIAL"] * ("VRP" in header["TYPE"])  # as in its author's runs on those
        lines += [f"{key} = {_word(value)}" for key, value in settings.items()]
        write_file(task.folder / "settings.par", "\n".join([*lines, ""]), sync=False)

    def solve(self, execution: Execution) -> str | None:
        task = self.task
        if not self._fits:
            return "the demands do not fit the fleet, so it was not started"
        tours = Plans(task.problem, task.folder / "best.tour", task.held, self._read)
        words = [task.command.files[0], "settings.par"]
        ended = execution.run(words, tours, lambda now: now >= task.time_limit)
        if ended and tours.file_fault:
            raise InvalidPlan(f"in the tour that it wrote: {tours.file_fault}")
        return None if task.held.best else NO_PLAN

    def _read(self, path: Path) -> Plan:
        """A tour starts at the depot, and numbers past the last node are the depot again."""
        words = path.read_text(encoding="latin-1").partition("TOUR_SECTION")[2].split()
        with suppress(ValueError):
            stops = [int(word) - 1 for word in words[: words.index("-1")]]
            runs = groupby(stops, lambda stop: 0 < stop < self.task.problem.n)
            return Plan(math.nan, tuple(tuple(route) for is_route, route in runs if is_route))
        raise InputError("it is not whole")


def _fleet(problem: RoutingProblem, needed: int) -> tuple[int, bool]:
    """It takes a number of vehicles, and either uses them all or may leave any of them idle."""
    if problem.min_vehicles == problem.most_routes:
        return problem.most_routes, False
    if problem.min_vehicles > needed:
        raise Unsupported(
            "lkh takes no least fleet above what the demand needs, unless it is exact"
        )
    return fleet_to_try(problem), True


def _instance(problem: RoutingProblem, vehicles: int) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the header and the sections, but for the loads."""
    timed, limited = problem.windows is not None, problem.max_length < math.inf
    # It has one matrix, for costs and times alike.
    whole = WholeNumbers(problem, _LONGEST)
    matrix = whole.times if timed or limited else whole.distances
    symmetric = np.array_equal(matrix, matrix.T)
    if limited and (timed or not symmetric or vehicles == 1):
        raise Unsupported(
            "lkh takes a length limit only with symmetric distances, closed routes, several "
            "vehicles and no time windows"
        )
    if timed and (problem.open or whole.windows[0, 0]):
        raise Unsupported("lkh takes time windows only on closed routes that may leave at once")
    kind = "CVRPTW" if timed else "A" * (not symmetric) + ("CVRP" if vehicles > 1 else "TSP")
    header: dict[str, Any] = {"TYPE": kind, "DIMENSION": problem.n}
    header |= {"EDGE_WEIGHT_TYPE": "EXPLICIT", "EDGE_WEIGHT_FORMAT": "FULL_MATRIX"}
    sections: dict[str, Any] = {"EDGE_WEIGHT_SECTION": matrix}
    if limited:
        header["DISTANCE"] = whole.duration_limit(problem.max_length)
    if timed or limited:
        sections["SERVICE_TIME_SECTION"] = whole.services
    if timed:
        sections["TIME_WINDOW_SECTION"] = whole.windows
    return header, sections


def _word(value: Any) -> str:
    return (
        ("YES" if value else "NO") if isinstance(value, bool) else " ".join(spelled(value).split())
    )
