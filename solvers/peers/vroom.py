"""`vroom`: VROOM's local search, through its package pyvroom. It has no seed and no trace."""

import math
from datetime import timedelta

import numpy as np
import vroom

from ..core.declarations import Parameter, chosen, takes
from ..core.errors import Unsupported
from ..plans.building import from_fleet
from ..plans.validity import is_valid
from ..problems import RoutingProblem
from ..protocol import Answer, Budget, Settings
from .whole_numbers import (
    WholeNumbers,
    require_free_minimum,
    vehicles_to_try,
    whole_loads_for,
    without_routes,
)

PARAMETERS = {"exploration_level": Parameter(5, "how widely it searches", 0, 5)}
_FEATURES = (
    *("time windows", "travel times", "service times that differ"),
    *("several depots", "vehicle types"),
)
_LARGEST_SUM = 2.0**31  # It refuses costs whose sum might not fit in 32 bits.
_FINEST = 1e6


@takes(*_FEATURES, parameters=PARAMETERS)
def solve(problem: RoutingProblem, settings: Settings, budget: Budget) -> Answer:
    if problem.served < problem.customers:
        raise Unsupported("vroom cannot serve an exact number of customers (--serve)")
    require_free_minimum("vroom", problem)
    level = chosen(PARAMETERS, settings.parameters)["exploration_level"]
    kinds, routes = vehicles_to_try("vroom", problem), []
    if not kinds:
        return without_routes(problem)
    if (given := _input(problem, kinds)) is not None:
        limit = timedelta(seconds=min(budget.remaining, 1e6)) if budget.seconds < math.inf else None
        solution = given.solve(level, settings.threads, limit)
        for route in solution.to_dict()["routes"]:
            stops = [step["id"] for step in route["steps"] if step["type"] == "job"]
            routes.append((kinds[route["vehicle"]], stops))
    if is_valid(problem, plan := from_fleet(problem, routes)):
        return Answer(plan)
    return Answer(note="it found no plan that serves every customer")


def _input(problem: RoutingProblem, kinds: list[int]) -> "vroom.Input | None":
    """Return None if a window is empty.

    Each profile gets all three matrices, since VROOM would ask a road server for a missing one.
    """
    vehicles = [problem.vehicle_types[kind] for kind in kinds]
    rates = {vehicle.unit_cost for vehicle in vehicles}
    # The dearest arc, or a vehicle's fixed cost, must stay within the finest number of steps.
    longest = problem.costs.max() or 1.0
    dearest = max(longest * max(rates), *(vehicle.fixed_cost for vehicle in vehicles)) or 1.0
    whole = WholeNumbers(problem, finest := min(_FINEST, _LARGEST_SUM / (4 * problem.n + 200)))
    scale = 10.0 ** math.floor(math.log10(finest / dearest))
    if np.any(whole.windows[problem.depots :, 0] > whole.windows[problem.depots :, 1]):
        return None
    given, windows = vroom.Input(), whole.windows.tolist()
    for rate in rates:
        given.set_durations_matrix(str(rate), whole.times)
        given.set_costs_matrix(str(rate), np.rint(problem.costs * rate * scale))
        # Its limit on travel time leaves out service, so a length limit is put on distance.
        given.set_distances_matrix(str(rate), whole.times + whole.services[:, None])
    capacities = [min(problem.capacity, vehicle.capacity) for vehicle in vehicles]
    demand, limits = whole_loads_for(problem, capacities, _FINEST)
    timed = problem.windows is not None or problem.due < math.inf
    for number, (vehicle, capacity) in enumerate(zip(vehicles, limits, strict=True)):
        options: dict[str, object] = {}
        if timed:
            opens, closes = windows[vehicle.depot]
            options["time_window"] = vroom.TimeWindow(opens, max(opens, closes))
        if (length := min(problem.max_length, vehicle.max_length)) < math.inf:
            options["max_distance"] = whole.duration_limit(length)
        costs = vroom.VehicleCosts(fixed=round(vehicle.fixed_cost * scale))
        home, profile = vehicle.depot, str(vehicle.unit_cost)
        given.add_vehicle(
            vroom.Vehicle(number, home, home, profile, [capacity], costs=costs, **options)
        )
    for stop in range(problem.depots, problem.n):
        job = vroom.Job(
            stop,
            stop,
            default_service=int(whole.services[stop]),
            delivery=vroom.Amount([int(demand[stop])]),
            time_windows=[vroom.TimeWindow(*windows[stop])] * timed,
        )
        given.add_job(job)
    return given
