"""A routing problem as the searches see it: paths in a graph for each vehicle type, and skips.

Node 0 of each graph is that type's depot, and nodes 1, 2, … are the customers. The variants
state their limits, and all of those become resources, so no search has a branch for any of them.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np

from ..core.grid import Grid
from ..plans.validity import is_valid
from ..problems import Plan, RoutingProblem, Vehicle
from ..resources import Arcs, Clock, Duration, Load, PeakLoad, Resource
from ..variants.rules import Rules, TotalLimit

Route = tuple[int, tuple[int, ...]]  # a vehicle type, and the stops without the depot


class VehicleType(NamedTuple):
    """Every type of a model has the same resources in the same order, on the same grids.

    They differ in their limits, which may be infinite, and in their depots.
    """

    cost: Arcs
    most: int  # routes
    resources: tuple[Resource, ...]  # loads, and then clocks
    # These tie the amounts of `resources` together. Every type has the same, or none.
    peaks: tuple[PeakLoad, ...] = ()
    duration: Duration | None = None

    @property
    def limits(self) -> tuple[Resource | PeakLoad | Duration, ...]:
        return (*self.resources, *self.peaks, *([self.duration] if self.duration else []))

    def allows(self, stops: Sequence[int]) -> bool:
        roads = all(self.cost.at(*arc) < math.inf for arc in pairwise((0, *stops, 0)))
        return roads and all(limit.allows(stops) for limit in self.limits)


class RouteModel:
    def __init__(self, problem: RoutingProblem) -> None:
        self.problem, self.nodes = problem, problem.customers + 1
        # Exactly one node of each group is visited.
        self.groups = tuple(map(self._in_graph, problem.groups))
        self.skip_cost = self._skip_costs()  # infinite for a customer that must be served
        # The fewest and the most customers that a plan leaves out.
        self.skips = problem.customers - problem.served, problem.customers - problem.fewest_served
        self.most_served = served = problem.served
        self.fleet = problem.min_vehicles, min(served, problem.max_vehicles or served)
        self._vehicles, self._rules = problem.vehicle_types, problem.rules()
        self.types = self._types()
        # If so, a plan within every resource may still be refused by the checker: see `accepts`.
        self.relaxed = any(one.relaxed for kind in self.types for one in kind.limits)
        self.fleet = self.fleet[0], min(self.fleet[1], sum(one.most for one in self.types))

    def cost_of(self, routes: Sequence[Route]) -> float:
        served = [stop for _, stops in routes for stop in stops]
        skipped = np.delete(self.skip_cost, [0, *served]).tolist()
        return math.fsum([*self.legs(routes), *skipped])

    def legs(self, routes: Iterable[Route]) -> Iterator[float]:
        """The cost of each arc of these routes."""
        return (self.types[k].cost.at(*arc) for k, way in routes for arc in pairwise((0, *way, 0)))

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
        return not self.relaxed or is_valid(self.problem, plan)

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

    def _in_graph(self, customers: Iterable[int]) -> tuple[int, ...]:
        return tuple(stop - self.problem.depots + 1 for stop in sorted(customers))

    def _of_customers(self, values: np.ndarray | float) -> np.ndarray:
        every = np.broadcast_to(values, self.problem.n)
        return np.concatenate(([0.0], every[self.problem.depots :]))

    def _skip_costs(self) -> np.ndarray:
        problem = self.problem
        cost = self._of_customers(0.0 if problem.prize is None else problem.prize)
        if problem.serve is None:
            cost[cost == 0] = math.inf
        cost[[node for group in self.groups for node in group]] = 0.0
        cost[[0, *self._in_graph(problem.required)]] = math.inf
        return cost

    def _arcs(self, matrix: np.ndarray, vehicle: Vehicle) -> Arcs:
        return Arcs(matrix, self.problem.depots, vehicle.depot, vehicle.end)

    def _types(self) -> list[VehicleType]:
        costs = self.problem.costs.copy() if self._rules[0].removed else self.problem.costs
        for tails, heads in self._rules[0].removed:
            costs[np.ix_(tails, heads)] = math.inf
        loads, peaks, clocks = list(self._loads()), list(self._peaks()), list(self._clocks())
        types, timed = [], self._counts_waiting()
        service = self._of_customers(self.problem.services)
        for kind, (vehicle, rules) in enumerate(zip(self._vehicles, self._rules, strict=True)):
            cost = self._arcs(costs, vehicle)._replace(barred=self._in_graph(rules.barred))
            cost = cost._replace(rate=vehicle.unit_cost, fixed=vehicle.fixed_cost)
            most = self.fleet[1] if vehicle.count is None else min(vehicle.count, self.fleet[1])
            times = rules.longest_duration, rules.latest_departure
            types.append(
                VehicleType(
                    cost,
                    most if rules.can_leave else 0,
                    (*(load[kind] for load in loads), *(clock[kind] for clock in clocks)),
                    tuple(peak[kind] for peak in peaks),
                    Duration.of(clocks[0][kind], service, *times) if timed else None,
                )
            )
        return types

    def _binding(self, amounts: np.ndarray, capacities: Iterable[float]) -> list[float]:
        """The capacities, with infinity for each that no route can run out of."""
        most_stops = max(1, self.most_served - self.fleet[0] + 1)
        heaviest = math.fsum(np.sort(amounts)[-most_stops:])
        return [capacity if capacity < heaviest else math.inf for capacity in capacities]

    def _loads(self) -> Iterator[list[Load]]:
        """For each load that some vehicle can run out of, the resource of each type."""
        for limits in zip(*(rules.loads for rules in self._rules), strict=True):
            demand = self._of_customers(limits[0].amounts)
            capacities = self._binding(demand, (one.capacity for one in limits))
            if min(capacities) < math.inf:
                grid = Grid.of(limits[0].places, _largest(capacities))
                yield [Load.of(demand, capacity, grid) for capacity in capacities]

    def _peaks(self) -> Iterator[list[PeakLoad]]:
        """A load that only falls or only rises peaks at the depot, where a `Load` limits it."""
        for limits in zip(*(rules.peaks for rules in self._rules), strict=True):
            down, up = map(self._of_customers, limits[0][:2])
            capacities = self._binding(np.maximum(down, up), (one.capacity for one in limits))
            if min(capacities) < math.inf and (down > up).any() and (up > down).any():
                grid = Grid.of(limits[0].places, _largest(capacities))
                yield [PeakLoad.of(down, up, capacity, grid) for capacity in capacities]

    def _counts_waiting(self) -> bool:
        """Whether a duration is limited, and a route can be forced to wait."""
        windows = self._rules[0].windows
        if windows is None or min(rules.longest_duration for rules in self._rules) == math.inf:
            return False
        return bool(windows[self.problem.depots :, 0].max() > windows[:, 1].min())

    def _clocks(self) -> Iterator[list[Clock]]:
        """For each clock that has a limit, the resource of each type. The time of day is first."""
        lengths = [math.inf] * len(self._vehicles)
        others = []
        for totals in zip(*(rules.totals for rules in self._rules), strict=True):
            if self._is_travel_and_service(totals[0]):
                lengths = [min(a, b.limit) for a, b in zip(lengths, totals, strict=True)]
            elif min(total.limit for total in totals) < math.inf:
                others.append(totals)
        yield from self._clocks_of_time(lengths)
        yield from map(self._clock_of_total, others)

    def _is_travel_and_service(self, total: TotalLimit) -> bool:
        at_stops = 0.0 if total.at_stops is None else total.at_stops
        problem = self.problem
        return total.on_arcs is problem.times and bool(np.all(at_stops == problem.services))

    def _clocks_of_time(self, lengths: list[float]) -> Iterator[list[Clock]]:
        """Where every route starts at 0 and none waits, one clock holds its length limit too."""
        problem, service = self.problem, self._of_customers(self.problem.services)
        opens, closes, ends_by = np.array([self._times_of(r) for r in self._rules]).swapaxes(0, 1)
        if merged := not (opens.any() or any(r.windows is not None for r in self._rules)):
            ends_by = np.minimum(ends_by, np.array(lengths)[:, None])
        limits, timed = np.r_[closes.ravel(), ends_by.ravel()], self._counts_waiting()
        if min(limits.min(), *lengths) == math.inf:
            return
        horizon = _horizon(problem.times, problem.services, opens.max())
        largest = _largest(np.r_[limits, lengths])
        if timed:  # the grid must hold a latest departure plus a duration
            largest = 2 * _largest([largest, *(rules.latest_departure for rules in self._rules)])
        grid = Grid.of(problem.time_places, min(largest, horizon))
        times = grid.uses(problem.times)
        travel = [self._arcs(times, vehicle) for vehicle in self._vehicles]
        if timed or limits.min() <= horizon:
            by_type = zip(travel, opens, closes, ends_by, strict=True)
            yield [Clock.of(arcs, service, grid, *own) for arcs, *own in by_type]
        if not merged and min(lengths) <= horizon:
            pairs = zip(travel, lengths, strict=True)
            yield [Clock.of(arcs, service, grid, ends_by=limit) for arcs, limit in pairs]

    def _times_of(self, rules: Rules) -> np.ndarray:
        """By node: when service may start, when it must have started, and when it must be over."""
        times = np.full((3, self.nodes), math.inf)
        times[0] = 0.0
        if rules.windows is not None:
            times[:2, 1:] = rules.windows[self.problem.depots :].T
        ends_by = rules.latest_end if rules.can_leave else rules.latest_departure
        times[:2, 0] = rules.earliest_departure, ends_by
        times[2, 1:] = rules.latest_service_end
        return times

    def _clock_of_total(self, totals: tuple[TotalLimit, ...]) -> list[Clock]:
        on_arcs, at_stops, _, places, _ = totals[0]
        at_stops = self._of_customers(0.0 if at_stops is None else at_stops)
        largest = min(_largest([total.limit for total in totals]), _horizon(on_arcs, at_stops))
        grid = Grid.of(places, largest)
        steps = grid.uses(on_arcs)
        return [
            Clock.of(self._arcs(steps, vehicle), at_stops, grid, ends_by=total.limit)
            for vehicle, total in zip(self._vehicles, totals, strict=True)
        ]


def _horizon(on_arcs: np.ndarray, at_stops: np.ndarray, start: float = 0.0) -> float:
    """An amount that no route passes. A limit beyond it must not make the grid coarser."""
    longest = on_arcs.max(axis=1, where=on_arcs < math.inf, initial=0)
    return float(start + at_stops.sum() + longest.sum()) * 1.001


def _largest(limits: np.ndarray | list[float]) -> float:
    return float(np.max(limits, where=np.isfinite(limits), initial=0))
