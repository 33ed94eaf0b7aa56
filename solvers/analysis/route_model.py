"""A routing problem as the searches see it: paths in a graph for each vehicle type, and skips.

Node 0 of each graph is that type's depot, and nodes 1, 2, … are the customers. Loads, lengths,
due times, service and windows are all resources, so no search has a branch for any of them.
"""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np

from ..core.errors import InvalidPlan
from ..core.grid import Grid
from ..plans.checker import cost_of
from ..problems import Plan, RoutingProblem, Vehicle
from ..resources import Arcs, Clock, Load, Resource

Route = tuple[int, tuple[int, ...]]  # a vehicle type, and the stops without the depot


class VehicleType(NamedTuple):
    """Every type of a model has the same resources in the same order, on the same grids.

    They differ in their limits, which may be infinite, and in their depots.
    """

    cost: Arcs
    most: int  # routes
    resources: tuple[Resource, ...]

    def allows(self, stops: Sequence[int]) -> bool:
        roads = all(self.cost.at(*arc) < math.inf for arc in pairwise((0, *stops, 0)))
        return roads and all(resource.allows(stops) for resource in self.resources)


class RouteModel:
    def __init__(self, problem: RoutingProblem) -> None:
        self.problem, first = problem, problem.depots
        self.nodes = problem.n - first + 1
        self.skip_cost = self._skip_costs()  # infinite for a customer that must be served
        customers, optional = self.nodes - 1, int(np.isfinite(self.skip_cost).sum())
        self.skips = (0, optional)  # the fewest and the most customers that a plan leaves out
        if problem.serve is not None:
            self.skips = (customers - problem.serve,) * 2
        self.most_served = served = customers - self.skips[0]
        self.fleet = problem.min_vehicles, min(served, problem.max_vehicles or served)
        self._vehicles = problem.fleet or (Vehicle(),)
        by_type = zip(*self._loads(), *self._clocks(), self._vehicles, strict=True)
        self.types = [self._type_of(vehicle, tuple(resources)) for *resources, vehicle in by_type]
        # If so, a plan within every resource may still be refused by the checker: see `accepts`.
        self.relaxed = any(one.relaxed for kind in self.types for one in kind.resources)
        self.fleet = self.fleet[0], min(self.fleet[1], sum(one.most for one in self.types))

    def cost_of(self, routes: Sequence[Route]) -> float:
        served = [stop for _, stops in routes for stop in stops]
        skipped = np.delete(self.skip_cost, [0, *served]).tolist()
        legs = (self.types[k].cost.at(*arc) for k, way in routes for arc in pairwise((0, *way, 0)))
        return math.fsum([*legs, *skipped])

    def plan(self, routes: Iterable[tuple[int, Iterable[int]]]) -> Plan:
        """The problem's plan for these routes, which are taken on trust."""
        typed = [(int(kind), tuple(map(int, stops))) for kind, stops in routes]
        shift, unused = self.problem.depots - 1, [count(first) for first in self._first_vehicles]
        return Plan(
            self.cost_of(typed),
            tuple(tuple(stop + shift for stop in stops) for _, stops in typed),
            vehicles=tuple(next(unused[kind]) for kind, _ in typed) if self.problem.fleet else (),
        )

    def accepts(self, plan: Plan) -> bool:
        """Whether a plan that is within every resource is also within the problem's own limits."""
        try:
            return not self.relaxed or cost_of(self.problem, plan) < math.inf
        except InvalidPlan:
            return False

    def routes(self, plan: Plan) -> list[Route]:
        """The reverse of `plan`."""
        vehicles, shift = plan.vehicles or (0,) * len(plan.routes), self.problem.depots - 1
        kinds = np.searchsorted(self._first_vehicles, vehicles, side="right") - 1
        stops = (tuple(stop - shift for stop in route) for route in plan.routes)
        return list(zip(kinds.tolist(), stops, strict=True))

    @cached_property
    def _first_vehicles(self) -> list[int]:
        """A type with no count has a vehicle for each customer."""
        counts = [self.nodes - 1 if v.count is None else v.count for v in self._vehicles]
        return np.cumsum([0, *counts[:-1]]).tolist()

    def _of_customers(self, values: np.ndarray | float) -> np.ndarray:
        every = np.broadcast_to(values, self.problem.n)
        return np.concatenate(([0.0], every[self.problem.depots :]))

    def _skip_costs(self) -> np.ndarray:
        problem = self.problem
        cost = self._of_customers(0.0 if problem.prize is None else problem.prize)
        if problem.serve is None:
            cost[cost == 0] = math.inf
        cost[[0, *(stop - problem.depots + 1 for stop in problem.required)]] = math.inf
        return cost

    def _arcs(self, matrix: np.ndarray, vehicle: Vehicle) -> Arcs:
        return Arcs(matrix, self.problem.depots, vehicle.depot, vehicle.depot)

    def _type_of(self, vehicle: Vehicle, resources: tuple[Resource, ...]) -> VehicleType:
        cost = self._arcs(self.problem.costs, vehicle)
        cost = cost._replace(rate=vehicle.unit_cost, fixed=vehicle.fixed_cost)
        most = self.fleet[1] if vehicle.count is None else min(vehicle.count, self.fleet[1])
        return VehicleType(cost, most, resources)

    def _loads(self) -> list[list[Resource]]:
        """For each load that some vehicle can run out of, the resource of each type."""
        problem, demand = self.problem, self._of_customers(self.problem.demand)
        most_stops = max(1, self.most_served - self.fleet[0] + 1)
        heaviest = math.fsum(np.sort(demand)[-most_stops:])
        capacities = [min(problem.capacity, vehicle.capacity) for vehicle in self._vehicles]
        capacities = [one if one < heaviest else math.inf for one in capacities]
        if min(capacities) == math.inf:
            return []
        grid = Grid.of(problem.load_places, _largest(capacities))
        return [[Load.of(demand, capacity, grid) for capacity in capacities]]

    def _clocks(self) -> list[list[Resource]]:
        """Without windows, one clock holds both the due time and the length limit."""
        problem, service = self.problem, self._of_customers(self.problem.service_time)
        longest = [min(problem.max_length, vehicle.max_length) for vehicle in self._vehicles]
        closes = [] if problem.windows is None else problem.windows[:, 1].tolist()
        if min(problem.due, *longest, *closes) == math.inf:
            return []
        largest = min(_largest([problem.due, *longest, *closes]), self._horizon())
        grid = Grid.of(problem.time_places, largest)
        times, due = grid.uses(problem.times), np.full(self.nodes, problem.due)
        due[0] = math.inf
        clocks: list[Resource] = []
        lengths: list[Resource] = []
        for vehicle, limit in zip(self._vehicles, longest, strict=True):
            travel = self._arcs(times, vehicle)
            if problem.windows is None:
                clocks.append(Clock.of(travel, service, grid, ends_by=np.minimum(due, limit)))
                continue
            opens, ends = problem.windows[[vehicle.depot, *range(problem.depots, problem.n)]].T
            ends[0] = math.inf if problem.open else ends[0]
            clocks.append(Clock.of(travel, service, grid, opens, ends, due))
            if min(longest) < math.inf:
                lengths.append(Clock.of(travel, service, grid, ends_by=limit))
        return [clocks, lengths] if lengths else [clocks]

    def _horizon(self) -> float:
        """A time that no route passes. A limit beyond it must not make the grid coarser."""
        problem, times = self.problem, self.problem.times
        opens = 0.0 if problem.windows is None else problem.windows[:, 0].max()
        slowest = times.max(axis=1, where=times < math.inf, initial=0)
        return float(opens + problem.services.sum() + slowest.sum()) * 1.001


def _largest(limits: Iterable[float]) -> float:
    return max(limit for limit in limits if limit < math.inf)
