"""A routing problem in PyVRP's terms, which are whole numbers.

Data off a decimal grid is rounded so as to tighten each limit, and plans are costed with the real
numbers.
"""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyvrp

from ..core.exactness import cost_unit
from ..models.grid import Grid
from ..plans.building import from_fleet
from ..problems import Plan, RoutingProblem, Vehicle

_FINEST = 2e6  # the longest arc at most, which suits the range of PyVRP's penalties
_FINEST_RATE = 1e3  # steps in the highest unit cost
# PyVRP's penalty for one step over a limit stops at 10⁵. So that it can outweigh what breaking the
# limit saves, loads and times are multiplied until it takes at most this much for a step.
_SAVING_A_STEP = 1e4


def _busiest(problem: RoutingProblem) -> float:
    """No route takes longer than this to drive and serve."""
    longest_in = problem.times.max(axis=0, where=np.isfinite(problem.times), initial=0)
    return math.fsum(longest_in + problem.services)


class Translation:
    def __init__(self, problem: RoutingProblem) -> None:
        self._problem, self._roads = problem, np.isfinite(problem.costs)
        self._gaps = not self._roads.all()
        self._kinds = [kind for kind, count in enumerate(problem.vehicle_counts) if count]
        self._types = [problem.vehicle_types[kind] for kind in self._kinds]
        self._choose_cost_scales()
        self._choose_load_scales()
        self._choose_time_scale()
        # PyVRP takes no window that has become empty, by rounding or by the due time.
        customers = np.arange(problem.depots, problem.n)
        self._stops = customers[(self._opens <= self._closes)[customers]].tolist()

    def data(self) -> Any:
        """None if there is nothing to search, or a customer that must be served is left out."""
        problem = self._problem
        lost = np.delete(~problem.optional, [*range(problem.depots), *self._stops]).any()
        if lost or not (self._stops and self._types):
            return None
        distance = self._lengths.up(np.where(self._roads, problem.costs, self._longest))
        duration = self._duration(np.where(self._roads, problem.times, 0))
        duration[~self._roads] = self._never + self._time_factor  # so a missing road is too slow
        return pyvrp.ProblemData(
            [pyvrp.Location(0, 0) for _ in range(problem.n)],
            [self._client(node) for node in self._stops],
            [pyvrp.Depot(node) for node in range(problem.depots)],
            [self._vehicle_type(vehicle) for vehicle in self._types],
            [distance.astype(np.int64)],
            [duration.astype(np.int64)],
        )

    def plan(self, routes: Iterable[Any]) -> Plan:
        def stops(route: Any) -> list[int]:
            return [self._stops[stop.idx] for stop in route if stop.is_client()]

        typed = ((self._kinds[route.vehicle_type()], stops(route)) for route in routes)
        return from_fleet(self._problem, typed)

    def _choose_cost_scales(self) -> None:
        problem = self._problem
        self._longest = problem.costs.max(where=self._roads, initial=0)
        rates = np.array([vehicle.unit_cost for vehicle in problem.vehicle_types])
        self._rates = Grid.of(rates, rates.max(), _FINEST_RATE)
        lumps = np.array([vehicle.fixed_cost for vehicle in problem.vehicle_types])
        lumps = np.append(lumps, [] if problem.prize is None else problem.prize)
        unit = min(cost_unit(problem.costs), cost_unit(lumps))
        largest = max(self._longest, lumps.max() / (rates.max() or 1) / _FINEST_RATE)
        self._lengths = Grid.on(unit, largest, _FINEST)
        dearest = self._money(2 * self._longest * rates.max() + lumps.max())
        self._weight = max(1, math.ceil(dearest / _SAVING_A_STEP))

    def _choose_load_scales(self) -> None:
        """A grid for each load that some vehicle can run out of."""
        problem = self._problem
        rooms = np.min([problem.capacities(vehicle) for vehicle in problem.vehicle_types], axis=0)
        self._loads = {
            load: Grid.of(demand, demand.max(), _FINEST)
            for load, demand in enumerate(problem.demands)
            if rooms[load] < demand.sum()
        }

    def _amounts(self, by_load: np.ndarray) -> list[int]:
        grids = self._loads.items()
        return [int(grid.up(by_load[load])) * self._factor(grid) for load, grid in grids]

    def _rooms(self, vehicle: Vehicle) -> list[int]:
        capacities, ample = self._problem.capacities(vehicle), self._problem.n * _FINEST
        return [
            int(min(grid.limit(capacities[load]), ample)) * self._factor(grid)
            for load, grid in self._loads.items()
        ]

    def _choose_time_scale(self) -> None:
        """The clock starts when the first depot opens. If no limit needs it, nothing takes time."""
        problem = self._problem
        windows = [[0, math.inf]] * problem.n if problem.windows is None else problem.windows
        opens, closes = np.array(windows).T
        first, self._busiest = opens[: problem.depots].min(), _busiest(problem)
        limits = [problem.due, problem.max_length, *(one.max_length for one in self._types)]
        self._timed = problem.windows is not None or min(limits) < self._busiest
        longest = problem.times.max(where=self._roads, initial=0) + problem.services.max()
        data = np.r_[problem.times.ravel(), problem.services, opens]
        longest = max(longest, (opens.max() - first) / _FINEST_RATE)
        self._times = Grid.of(data, longest, _FINEST)
        self._time_factor = self._factor(self._times)
        self._opens = self._duration(np.maximum(opens - first, 0))
        self._never = self._opens.max() + self._duration(self._busiest + problem.n * longest)
        due = self._deadline(problem.due, first) - self._duration(problem.services)
        self._closes = np.minimum(self._deadline(closes, first), self._never)
        if self._timed:
            self._closes[problem.depots :] = np.minimum(self._closes, due)[problem.depots :]

    def _client(self, node: int) -> Any:
        problem = self._problem
        optional = bool(problem.optional[node])
        return pyvrp.Client(
            node,
            self._amounts(problem.demands[:, node]),
            service_duration=int(self._duration(problem.services[node])),
            prize=self._money(problem.prize[node]) if optional and problem.prize is not None else 0,
            required=not optional,
            **self._window(self._opens[node], self._closes[node]),
        )

    def _vehicle_type(self, vehicle: Vehicle) -> Any:
        problem, depot = self._problem, vehicle.depot
        limits = {}
        if (length := min(problem.max_length, vehicle.max_length)) < self._busiest:
            if problem.windows is None:
                limits["shift_duration"] = int(self._deadline(length))
            else:
                limits["max_distance"] = int(self._lengths.limit(length))
        closes = self._never if problem.open else self._closes[depot]
        return pyvrp.VehicleType(
            min(vehicle.count or problem.most_routes, problem.most_routes),
            self._rooms(vehicle),
            depot,
            depot,
            fixed_cost=self._money(vehicle.fixed_cost),
            unit_distance_cost=int(self._rates.up(vehicle.unit_cost)),
            **self._window(self._opens[depot], closes),
            **limits,
        )

    def _window(self, opens: float, closes: float) -> dict[str, int]:
        """Left out where it says nothing, so that PyVRP need not keep a clock."""
        if closes >= self._never and not (opens or self._gaps):
            return {}
        return {"tw_early": int(opens), "tw_late": int(max(opens, closes))}

    def _factor(self, grid: Grid) -> int:
        return self._weight if grid.exact else 1

    def _money(self, cost: float) -> int:
        return round(self._rates.scaled(self._lengths.scaled(cost)))

    def _duration(self, time: Any) -> Any:
        return self._times.up(time * self._timed) * self._time_factor

    def _deadline(self, time: Any, first: float = 0.0) -> Any:
        return self._times.limit(time, first) * self._time_factor
