"""Who drives each route of a plan, and when it is where."""

import math
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from ..problems import Plan, RoutingProblem, Vehicle
from ..variants.checking import Route
from ..variants.max_duration import departure


class Visit(NamedTuple):
    stop: int
    arrives: float
    starts: float  # later than it arrives if it waits for the window
    leaves: float


class Trip(NamedTuple):
    """A route, driven as early as its windows, its shift and its max duration allow."""

    number: int | None  # of its vehicle, from 1; None without a fleet
    name: str | None  # of its vehicle's type
    vehicle: Vehicle
    leaves: float
    visits: list[Visit]
    back: float | None  # None on an open route
    legs: list[float]  # their lengths, the return included
    loads: tuple[float, ...]  # the most that it carries of each load

    @property
    def load(self) -> float | tuple[float, ...]:
        """One number, unless there are several loads."""
        return self.loads if len(self.loads) > 1 else self.loads[0]

    @property
    def cost(self) -> float:
        return self.vehicle.fixed_cost + self.vehicle.unit_cost * math.fsum(self.legs)


def timetable(problem: RoutingProblem, plan: Plan) -> list[Trip]:
    """A trip for each route of a valid plan."""
    numbers = plan.vehicles or range(len(plan.routes))
    return [_trip(problem, *pair) for pair in zip(numbers, plan.routes, strict=True)]


def _trip(problem: RoutingProblem, number: int, stops: tuple[int, ...]) -> Trip:
    kind = problem.kind_of(number) if problem.fleet else 0
    vehicle, names = problem.vehicle_types[kind], problem.about.vehicle_names
    route, visits = Route(problem, vehicle, stops), []
    arcs = list(pairwise((vehicle.depot, *stops, vehicle.end)))
    clock = leaves = departure(problem, route)
    for arc in arcs[:-1]:
        arrives = clock + problem.times.item(arc)
        starts = max(arrives, route.opens(arc[1]))
        clock = starts + problem.services.item(arc[1])
        visits.append(Visit(arc[1], arrives, starts, clock))
    return Trip(
        number=int(number) + 1 if problem.fleet else None,
        name=names[kind] if names else None,
        vehicle=vehicle,
        leaves=leaves,
        visits=visits,
        back=None if problem.open else clock + problem.times.item(arcs[-1]),
        legs=[problem.costs.item(arc) for arc in arcs],
        loads=tuple(map(_peak, problem.demands[:, list(stops)], problem.pickups[:, list(stops)])),
    )


def _peak(deliveries: np.ndarray, pickups: np.ndarray) -> float:
    rises = [0.0, *accumulate((pickups - deliveries).tolist())]
    done = rises.index(max(rises))
    return math.fsum([*pickups[:done], *deliveries[done:]])


def clock_time(time: float) -> str:
    """Minutes after midnight as 08:30, or as 08:30:15. The next day starts at 24:00."""
    minutes, seconds = divmod(round(time * 60), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}" + (f":{seconds:02}" if seconds else "")
