"""Vehicle routing with optional limits, in any combination."""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterable
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from itertools import accumulate
from typing import Any, ClassVar

import numpy as np

from ..core.errors import InputError
from ..core.exactness import cost_unit
from ..core.grid import decimal_places
from .base import (
    ADDED,
    Problem,
    as_floats,
    count,
    distance_matrix,
    limit,
    numbers,
    require_ordinary,
)


@dataclass(frozen=True)
class Vehicle:
    """A type of vehicle. The problem's own `capacity` and `max_length` bind it too."""

    count: int | None = None  # default: any number
    depot: int = 0  # the index of the node that it leaves and returns to
    capacity: float = math.inf
    fixed_cost: float = 0.0  # if it is used
    unit_cost: float = 1.0  # for each unit of distance
    max_length: float = math.inf

    def __post_init__(self) -> None:
        values: dict[str, Any] = {"depot": count("a vehicle's depot", self.depot, 0)}
        if self.count is not None:
            values["count"] = count("a vehicle type's count", self.count, 0)
        for name in ("capacity", "fixed_cost", "unit_cost", "max_length"):
            called = f"a vehicle's {name.replace('_', ' ')}"
            values[name] = limit(called, getattr(self, name))
            if name.endswith("cost"):
                require_ordinary(called, np.array(values[name]))
        for name, value in values.items():
            object.__setattr__(self, name, value)


_ALL_ALIKE = (Vehicle(),)  # the types of a problem with no fleet


@dataclass(frozen=True, eq=False)
class RoutingProblem(Problem):
    """Visit customers on non-empty routes, at least cost: the routes', plus the prizes skipped.

    The first `depots` nodes are depots. Distances may be asymmetric, zero, or break the triangle
    inequality; infinity means no road. `travel_time` is the distance unless it is given.

    Exactly `serve` customers are visited. Without `serve`, those with a `prize` may be skipped.
    The `required` are visited in either case. A plan may have no route only if every customer
    may be skipped; otherwise a `min_vehicles` of 0 becomes 1.

    A route's travel and `service_time` stay within `max_length`. It leaves when its depot's
    window opens and is back by its close. Service starts within the customer's window, for which
    the vehicle may wait, and the last service ends by `due`. On `open` routes the return costs
    and takes nothing.

    `fleet` lists the types of vehicle, and each vehicle drives at most one route. `Plan.vehicles`
    counts them from 0 through the types in order; a type with no count has one for each customer.

    A field that says nothing becomes its default, and equal service times become one number.
    """

    kind: ClassVar[str] = "routing"

    distance: np.ndarray
    demand: np.ndarray = None  # type: ignore[assignment]  # default: none anywhere
    _: KW_ONLY
    capacity: float = math.inf
    min_vehicles: int = 0
    max_vehicles: int | None = None
    serve: int | None = None
    max_length: float = math.inf
    due: float = math.inf
    service_time: Any = 0.0  # a float for every customer, or an array by node
    open: bool = False
    windows: np.ndarray | None = field(default=None, metadata=ADDED)  # by node: from, to
    travel_time: np.ndarray | None = field(default=None, metadata=ADDED)
    prize: np.ndarray | None = field(default=None, metadata=ADDED)  # by node
    required: tuple[int, ...] = field(default=(), metadata=ADDED)  # indices of customers
    depots: int = field(default=1, metadata=ADDED)
    fleet: tuple[Vehicle, ...] = field(default=(), metadata=ADDED)  # default: one type, at node 0

    def __post_init__(self) -> None:
        self._read_roads()
        self._set(depots=count("depots", self.depots, 1), open=bool(self.open))
        if self.customers < 1:
            raise InputError(f"{self.depots} depots among {self.n} nodes leave no customer")
        given: Any = np.zeros(self.n) if self.demand is None else self.demand
        self._set(demand=self._of_customers("demand", given))
        for name in ("capacity", "max_length", "due"):
            self._set(**{name: limit(name.replace("_", " "), getattr(self, name))})
        self._read_service_time()
        self._read_windows()
        self._read_choice_of_customers()
        self._read_fleet()

    @property
    def n(self) -> int:
        return len(self.distance)

    @property
    def customers(self) -> int:
        return self.n - self.depots

    @cached_property
    def costs(self) -> np.ndarray:
        """The distances, with free returns if routes are open. A unit cost multiplies them."""
        return self._as_driven(self.distance)

    @cached_property
    def times(self) -> np.ndarray:
        """The travel times, with instant returns if routes are open."""
        return self.costs if self.travel_time is None else self._as_driven(self.travel_time)

    @cached_property
    def services(self) -> np.ndarray:
        """The service time of each node."""
        return np.where(np.arange(self.n) < self.depots, 0.0, self.service_time)

    @cached_property
    def load_places(self) -> int | None:
        """The decimal places of the demands, if they are decimals."""
        return decimal_places(self.demand)

    @cached_property
    def time_places(self) -> int | None:
        """The decimal places of all that adds up to a time, if those are decimals."""
        opens = 0.0 if self.windows is None else self.windows[:, 0]
        return decimal_places(self.services, opens, self.times)

    @cached_property
    def optional(self) -> np.ndarray:
        """For each node, whether it is a customer that a plan may skip."""
        if self.serve is None:
            optional = np.zeros(self.n, bool) if self.prize is None else self.prize > 0
        else:
            optional = (np.arange(self.n) >= self.depots) & (self.serve < self.customers)
        optional[list(self.required)] = False
        return optional

    @cached_property
    def unit(self) -> float:
        rates = np.array([vehicle.unit_cost for vehicle in self.vehicle_types])
        lumps = [vehicle.fixed_cost for vehicle in self.vehicle_types]
        lumps += [] if self.prize is None else self.prize[self.optional].tolist()
        driving = cost_unit(self.costs) * cost_unit(rates)
        finest = min(driving, cost_unit(np.array(lumps)))
        return finest and 1 / round(1 / finest)

    @property
    def served(self) -> int:
        """How many customers a plan visits; where prizes leave that open, the most."""
        return self.customers if self.serve is None else self.serve

    @property
    def fewest_served(self) -> int:
        return self.customers - int(self.optional.sum()) if self.serve is None else self.serve

    @property
    def most_routes(self) -> int:
        """The most routes that a plan can have, since none is empty."""
        return min(self.served, self.max_vehicles or self.served, sum(self.vehicle_counts))

    @property
    def vehicle_types(self) -> tuple[Vehicle, ...]:
        return self.fleet or _ALL_ALIKE

    @property
    def vehicle_counts(self) -> list[int]:
        """How many vehicles of each type there are."""
        return [self.customers if one.count is None else one.count for one in self.vehicle_types]

    def kind_of(self, vehicle: int) -> int:
        """The index in `vehicle_types` of the vehicle with this number in `Plan.vehicles`."""
        return bisect_right(list(accumulate(self.vehicle_counts)), vehicle)

    def type_of(self, vehicle: int) -> Vehicle:
        return self.vehicle_types[self.kind_of(vehicle)]

    @cached_property
    def features(self) -> tuple[str, ...]:
        return tuple(name for name, used in FEATURES.items() if used(self))

    def _as_driven(self, matrix: np.ndarray) -> np.ndarray:
        if self.open:
            matrix = matrix.copy()
            matrix[:, : self.depots] = 0
        return matrix

    def _of_customers(self, name: str, values: Any) -> np.ndarray:
        array = numbers(name, values, (self.n,))
        if at_depot := array[: self.depots].max():
            raise InputError(
                f"{'a' if self.depots > 1 else 'the'} depot has a {name}, {at_depot:g}"
            )
        return array

    def _read_roads(self) -> None:
        """A road that either matrix lacks is missing from both."""
        distance, time = distance_matrix(self.distance, gaps=True), self.travel_time
        if time is not None:
            time = distance_matrix(time, "travel time", gaps=True)
            if time.shape != distance.shape:
                raise InputError(f"travel time has shape {time.shape}, not {distance.shape}")
            missing = np.isinf(distance) | np.isinf(time)
            distance[missing] = time[missing] = math.inf
            time = None if np.array_equal(time, distance) else time
        self._set(distance=distance, travel_time=time)

    def _read_service_time(self) -> None:
        time = self.service_time
        if isinstance(time, list | tuple | np.ndarray):
            time = self._of_customers("service time", time)
            time = time if np.ptp(time[self.depots :]) else float(time[-1])
        elif math.isinf(time := limit("service time", time)):
            raise InputError("service time must be finite")
        self._set(service_time=time)

    def _read_windows(self) -> None:
        if self.windows is None:
            return
        windows = as_floats("windows", self.windows)
        if windows.shape != (self.n, 2):
            raise InputError(f"windows has shape {windows.shape}, not {(self.n, 2)}")
        opens, closes = windows.T
        require_ordinary("windows", np.append(opens, closes[closes != math.inf]))
        for node in np.flatnonzero(closes < opens).tolist():
            raise InputError(
                f"the window of node {self.about.id_of(node)} closes at {closes[node]:.10g}, "
                f"before it opens at {opens[node]:.10g}"
            )
        self._set(windows=windows if opens.any() or closes.min() < math.inf else None)

    def _read_choice_of_customers(self) -> None:
        if self.prize is not None:
            prize = self._of_customers("prize", self.prize)
            self._set(prize=prize if prize.any() else None)
        if self.serve is not None:
            serve = count("serve", self.serve, 1)
            if serve > self.customers:
                raise InputError(f"cannot serve {serve} customers: there are only {self.customers}")
            # Beside prizes, serving all says that none may be skipped.
            self._set(serve=None if serve == self.customers and self.prize is None else serve)
        required = {count("a required stop", stop, 0) for stop in _each("required", self.required)}
        for stop in required.difference(range(self.depots, self.n)):
            raise InputError(f"required stop index {stop} is not a customer")
        if self.serve is None:
            required = {stop for stop in required if self.prize is not None and self.prize[stop]}
        self._set(required=tuple(sorted(required)))

    def _read_fleet(self) -> None:
        fleet = _each("fleet", self.fleet)
        for vehicle in fleet:
            if not isinstance(vehicle, Vehicle):
                raise InputError(f"fleet must list Vehicle objects, not {vehicle!r:.60}")
            if vehicle.depot >= self.depots:
                raise InputError(f"a vehicle starts at node index {vehicle.depot}, not at a depot")
        if self.depots > 1 and not fleet:
            raise InputError(f"{self.depots} depots need a fleet that says where vehicles start")
        self._set(fleet=() if fleet == _ALL_ALIKE and self.depots == 1 else fleet)
        fewest = max(count("vehicles", self.min_vehicles, 0), min(1, self.fewest_served))
        self._set(min_vehicles=fewest)
        if self.max_vehicles is not None:
            self._set(max_vehicles=count("the most vehicles", self.max_vehicles, max(1, fewest)))


def _each(name: str, values: Any) -> tuple[Any, ...]:
    if values is not None and not isinstance(values, Iterable):
        raise InputError(f"{name} must be a list, not {values!r:.60}")
    return () if values is None else tuple(values)


# What a solver must declare that it takes, by the name under which it is otherwise refused.
FEATURES: dict[str, Callable[[RoutingProblem], bool]] = {
    "time windows": lambda problem: problem.windows is not None,
    "travel times": lambda problem: problem.travel_time is not None,
    "service times that differ": lambda problem: isinstance(problem.service_time, np.ndarray),
    "prizes": lambda problem: problem.prize is not None,
    "required stops": lambda problem: bool(problem.required),
    "missing roads": lambda problem: bool(problem.distance.max() == math.inf),
    "several depots": lambda problem: problem.depots > 1,
    "vehicle types": lambda problem: bool(problem.fleet),
}
# Written out, so that no solver claims a new feature without having been taught it.
COMMON_FEATURES = (
    *("time windows", "travel times", "service times that differ", "prizes", "required stops"),
    *("missing roads", "several depots", "vehicle types"),
)
