"""`ortools`: the routing library of OR-Tools, with guided local search."""

import math
from typing import Any

import numpy as np
from ortools.constraint_solver import pywrapcp, routing_enums_pb2

from ..core.declarations import Parameter, chosen, takes
from ..core.errors import Unsupported
from ..plans.building import from_fleet
from ..plans.validity import is_valid
from ..problems import COMMON_FEATURES, Plan, RoutingProblem
from ..protocol import Answer, Budget, Settings
from .whole_numbers import (
    WholeNumbers,
    require_free_minimum,
    vehicles_to_try,
    whole_loads_for,
    without_routes,
)

PARAMETERS = {
    "guided": Parameter(True, "go on from a local optimum, by guided local search"),
    "patience": Parameter(100, "solutions without a gain before it stops, if no time limit is set"),
}
_FINEST = 1e7
_RATE_STEPS = 1000  # in a unit cost of 1, where vehicles differ in it


@takes(*COMMON_FEATURES, parameters=PARAMETERS)
def solve(problem: RoutingProblem, settings: Settings, budget: Budget) -> Answer:
    if problem.served < problem.customers:
        raise Unsupported("ortools cannot serve an exact number of customers (--serve)")
    require_free_minimum("ortools", problem)
    options = chosen(PARAMETERS, settings.parameters)
    patience = options["patience"] if math.isinf(budget.seconds) else math.inf
    if not (kinds := vehicles_to_try("ortools", problem)):
        return without_routes(problem)
    model = _Model(problem, kinds)
    best: Plan | None = None
    found_after, solutions, idle = 0.0, 0, 0

    def hear() -> None:
        nonlocal best, found_after, solutions, idle
        solutions, idle = solutions + 1, idle + 1
        if (cost := model.routing.CostVar().Value()) < model.least_cost:
            model.least_cost, plan, idle = cost, model.plan(), 0
            if is_valid(problem, plan) and (best is None or plan.cost < best.cost):
                best, found_after = plan, budget.elapsed
                budget.report(plan=plan)
        if budget.spent or idle > patience:
            model.routing.solver().FinishCurrentSearch()

    search = pywrapcp.DefaultRoutingSearchParameters()
    strategies = routing_enums_pb2.FirstSolutionStrategy
    search.first_solution_strategy = strategies.PARALLEL_CHEAPEST_INSERTION
    if options["guided"]:
        search.local_search_metaheuristic = (
            routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
        )
    if math.isinf(budget.seconds):  # Where no move is valid, it would never come back to `hear`.
        search.time_limit.FromSeconds(problem.n**2 // 100 + 1)
    else:  # It holds the interpreter's lock, and so must stop by itself.
        # Its clock is the wall's. On a CPU clock, `hear` stops it first.
        seconds = budget.remaining * (1 if settings.clock == "wall" else 10)
        search.time_limit.FromMicroseconds(max(1, int(min(seconds, 1e9) * 1e6)))
    model.routing.AddAtSolutionCallback(hear)
    model.routing.solver().ReSeed(settings.seed % 2**31)
    if model.may_have_a_plan:
        model.routing.SolveWithParameters(search)
    if best is None:
        return Answer(iterations=solutions, note="it found no plan within the limits")
    return Answer(best, iterations=solutions, found_after=found_after)


class _Model:
    """`kinds` has the type of each vehicle. Every table goes over whole, so no arc calls Python."""

    def __init__(self, problem: RoutingProblem, kinds: list[int]) -> None:
        self._problem, self._kinds = problem, kinds
        self._vehicles = [problem.vehicle_types[kind] for kind in kinds]
        depots = [vehicle.depot for vehicle in self._vehicles]
        self._manager = pywrapcp.RoutingIndexManager(problem.n, len(kinds), depots, depots)
        self.routing = pywrapcp.RoutingModel(self._manager)
        self._whole = whole = WholeNumbers(problem, _FINEST)
        self.least_cost, self.may_have_a_plan = math.inf, True
        self._add_costs()
        self._add_loads()
        # A depot is at the end of no customer's arc, so a missing road is made too slow instead.
        slow = whole.horizon + 1
        self._durations = np.where(whole.roads, whole.times + whole.services[:, None], slow)
        lengths = [min(problem.max_length, vehicle.max_length) for vehicle in self._vehicles]
        if min(lengths) < math.inf or not whole.roads.all():
            limits = [*map(whole.duration_limit, lengths)]
            durations = self._table(self._durations)
            self.routing.AddDimensionWithVehicleCapacity(durations, 0, limits, True, "length")
        if problem.windows is not None or problem.due < math.inf:
            self._add_clock()
        for idle in set(range(problem.depots)) - set(depots):
            self._bar(idle)

    def plan(self) -> Plan:
        routing, routes = self.routing, []
        for vehicle, kind in enumerate(self._kinds):
            index, stops = routing.Start(vehicle), []
            while not routing.IsEnd(index := routing.NextVar(index).Value()):
                stops.append(self._manager.IndexToNode(index))
            routes += [(kind, stops)] * bool(stops)
        return from_fleet(self._problem, routes)

    def _table(self, matrix: np.ndarray) -> Any:
        return self.routing.RegisterTransitMatrix(matrix.tolist())

    def _add_costs(self) -> None:
        problem, whole = self._problem, self._whole
        rates = {vehicle.unit_cost for vehicle in self._vehicles}
        steps = _RATE_STEPS if problem.fleet or problem.prize is not None else 1
        tables = {rate: self._table(whole.distances * round(rate * steps)) for rate in rates}
        for number, vehicle in enumerate(self._vehicles):
            self.routing.SetArcCostEvaluatorOfVehicle(tables[vehicle.unit_cost], number)
            self.routing.SetFixedCostOfVehicle(whole.money(vehicle.fixed_cost * steps), number)
        for stop in np.flatnonzero(problem.optional).tolist():
            assert problem.prize is not None
            prize = whole.money(problem.prize[stop] * steps)
            self.routing.AddDisjunction([self._manager.NodeToIndex(stop)], prize)

    def _add_loads(self) -> None:
        problem = self._problem
        capacities = [min(problem.capacity, vehicle.capacity) for vehicle in self._vehicles]
        if min(capacities) < math.inf:
            demand, limits = whole_loads_for(problem, capacities, _FINEST)
            loads = self.routing.RegisterUnaryTransitVector(demand.tolist())
            self.routing.AddDimensionWithVehicleCapacity(loads, 0, limits, True, "load")

    def _add_clock(self) -> None:
        problem, routing, horizon = self._problem, self.routing, self._whole.horizon
        routing.AddDimension(self._table(self._durations), horizon, horizon, False, "clock")
        clock, windows = routing.GetDimensionOrDie("clock"), self._whole.windows.tolist()
        for stop in range(problem.depots, problem.n):
            if windows[stop][0] <= windows[stop][1]:
                clock.CumulVar(self._manager.NodeToIndex(stop)).SetRange(*windows[stop])
            elif problem.optional[stop]:
                routing.ActiveVar(self._manager.NodeToIndex(stop)).SetValue(0)
            else:
                self.may_have_a_plan = False
        for number, vehicle in enumerate(self._vehicles):
            opens, closes = windows[vehicle.depot]
            for end in (routing.Start(number), routing.End(number)):
                clock.CumulVar(end).SetRange(opens, max(opens, closes))

    def _bar(self, depot: int) -> None:
        """A depot with no vehicle would count as a customer."""
        self.routing.AddDisjunction([index := self._manager.NodeToIndex(depot)], 0)
        self.routing.ActiveVar(index).SetValue(0)
