"""Vehicle routing with optional limits, in any combination."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from functools import cached_property
from itertools import accumulate
from typing import Any, ClassVar, Self

import numpy as np

from .. import variants
from ..core.errors import InputError
from ..core.exactness import cost_unit, decimal_places
from ..variants.rules import Rules
from .base import ADDED, About, Problem, count, distance_matrix, is_unused
from .coordinates import plane_distances
from .fields import each, of_problem, of_vehicle


@dataclass(frozen=True, repr=False)
class Vehicle:
    """A type of vehicle. The problem's own limits, such as its `capacity`, bind it too."""

    count: int | None = None  # default: any number
    depot: int = 0  # the index of the node that it leaves
    capacity: Any = math.inf  # a float, or a tuple with one for each load
    fixed_cost: float = 0.0  # if it is used
    unit_cost: float = 1.0  # for each unit of distance
    max_length: float = math.inf
    _: KW_ONLY
    max_duration: float = field(default=math.inf, metadata=ADDED)
    max_distance: float = field(default=math.inf, metadata=ADDED)
    shift: tuple[float, float] | None = field(default=None, metadata=ADDED)  # start, end
    end_depot: int | None = field(default=None, metadata=ADDED)  # default: its own depot
    allowed: Sequence[int] | None = field(default=None, metadata=ADDED)  # default: all customers

    def __post_init__(self) -> None:
        if self.count is not None:
            object.__setattr__(self, "count", count("a vehicle type's count", self.count, 0))
        for one in variants.vehicle_fields():
            object.__setattr__(self, one.name, of_vehicle(one, self))

    @property
    def end(self) -> int:
        """The index of the depot at which its route ends."""
        return self.depot if self.end_depot is None else self.end_depot

    def __repr__(self) -> str:
        """A problem's fingerprint holds this text, so a later field shows only where it is used."""
        shown = (entry.name for entry in fields(self) if not is_unused(self, entry))
        return f"Vehicle({', '.join(f'{name}={getattr(self, name)!r}' for name in shown)})"


_ALL_ALIKE = (Vehicle(),)  # the types of a problem with no fleet


@dataclass(frozen=True, eq=False)
class RoutingProblem(Problem):
    """Visit customers on non-empty routes, at least cost: the routes', plus the prizes skipped.

    The first `depots` nodes are depots. Distances may be asymmetric, zero, or break the triangle
    inequality; infinity means no road. `travel_time` is the distance unless it is given.

    Exactly `serve` customers are visited. Without `serve`, those with a `prize` may be skipped.
    The `required` are visited in either case. A plan may have no route only if every customer
    may be skipped; otherwise a `min_vehicles` of 0 becomes 1.

    With several loads, `demand` has a column and `capacity` a number for each, and each must fit.

    A route's travel and `service_time` stay within `max_length`. It leaves when its depot's
    window opens and is back by its close. Service starts within the customer's window, for which
    the vehicle may wait, and the last service ends by `due`. On `open` routes the return costs
    and takes nothing.

    A `pickup` goes from its stop to the depot, in the order that `backhauls` allows. `max_duration`
    counts waiting, which the vehicle may shorten by leaving late, and `max_distance` is distance
    alone. Exactly one stop of each of the `groups` is visited.

    `fleet` lists the types of vehicle, and each vehicle drives at most one route. `Plan.vehicles`
    counts them from 0 through the types in order; a type with no count has one for each customer.

    A field that says nothing becomes its default, and equal service times become one number.
    """

    kind: ClassVar[str] = "routing"

    distance: np.ndarray
    demand: np.ndarray = None  # type: ignore[assignment]  # default: none anywhere
    _: KW_ONLY
    capacity: Any = math.inf  # a float, or a tuple with one for each load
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
    pickup: np.ndarray | None = field(default=None, metadata=ADDED)  # laid out like `demand`
    backhauls: str = field(default="mixed", metadata=ADDED)  # or "last" or "classic"
    max_duration: float = field(default=math.inf, metadata=ADDED)
    max_distance: float = field(default=math.inf, metadata=ADDED)
    groups: Sequence[Sequence[int]] = field(default=(), metadata=ADDED)  # indices of customers

    def __post_init__(self) -> None:
        self._read_roads()
        self._set(depots=count("depots", self.depots, 1), open=bool(self.open))
        if self.customers < 1:
            raise InputError(f"{self.depots} depots among {self.n} nodes leave no customer")
        for one in (*variants.node_fields(), *variants.settings()):
            self._set(**{one.name: of_problem(one, self)})
        if self.demand is None:
            self._set(demand=np.zeros(self.n if self.pickup is None else self.pickup.shape))
        self._read_fleet()
        for variant in variants.VARIANTS:
            self._set(**variant.settle(self))
        self._read_fleet_size()

    @classmethod
    def from_coordinates(
        cls, points: Any, demand: Any = None, distance: str = "exact", **keywords: Any
    ) -> Self:
        """The problem on these points, each an x and a y, with the depot first. It keeps them.

        Distances are Euclidean, and `distance` rounds them: exact, round, 4dp or dimacs.
        """
        matrix = plane_distances(points, distance)
        about = replace(keywords.pop("about", About()), coordinates=points, distance_rule=distance)
        return cls(matrix, demand, about=about, **keywords)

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

    @property
    def loads(self) -> int:
        """How many kinds of load there are."""
        return len(self.demands)

    @property
    def demands(self) -> np.ndarray:
        """The demands by load and then by node, however many loads there are."""
        return self.demand.reshape(self.n, -1).T

    @property
    def pickups(self) -> np.ndarray:
        """The pickups, laid out like `demands`."""
        return 0 * self.demands if self.pickup is None else self.pickup.reshape(self.n, -1).T

    @cached_property
    def load_places(self) -> list[int | None]:
        """For each load, the decimal places of its amounts, if they are decimals."""
        return list(map(decimal_places, self.demands, self.pickups))

    @cached_property
    def time_places(self) -> int | None:
        """The decimal places of all that adds up to a time, if those are decimals."""
        more = (times for variant in variants.VARIANTS for times in variant.summed_times(self))
        return decimal_places(self.services, *more, self.times)

    @cached_property
    def distance_places(self) -> int | None:
        return decimal_places(self.costs)

    @cached_property
    def optional(self) -> np.ndarray:
        """For each node, whether it is a customer that a plan may skip."""
        if self.serve is None:
            optional = np.zeros(self.n, bool) if self.prize is None else self.prize > 0
        else:
            optional = (np.arange(self.n) >= self.depots) & (self.serve < self.customers)
        optional[[stop for group in self.groups for stop in group]] = True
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
        return self.serve or self.customers - sum(len(group) - 1 for group in self.groups)

    @property
    def fewest_served(self) -> int:
        return self.serve or self.customers - int(self.optional.sum()) + len(self.groups)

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

    def limit(self, name: str, vehicle: Vehicle) -> float:
        """The tighter of the problem's and the vehicle's limits of this name."""
        return min(getattr(self, name), getattr(vehicle, name))

    def is_limited(self, name: str) -> bool:
        """Whether the problem or any vehicle has a limit of this name."""
        return any(self.limit(name, vehicle) < math.inf for vehicle in self.vehicle_types)

    def capacities(self, vehicle: Vehicle) -> list[float]:
        """For each load, the tighter of the problem's and the vehicle's capacities."""
        both = self.capacity, vehicle.capacity
        return list(map(min, *(c if isinstance(c, tuple) else [c] * self.loads for c in both)))

    def rules(self) -> list[Rules]:
        """For each vehicle type, the limits that the variants put on its routes."""
        by_type = [Rules() for _ in self.vehicle_types]
        for vehicle, rules in zip(self.vehicle_types, by_type, strict=True):
            for variant in variants.VARIANTS:
                variant.restrict(self, vehicle, rules)
        return by_type

    @cached_property
    def features(self) -> tuple[str, ...]:
        used = {feature.name: feature.used(self) for feature in variants.features()}
        return tuple(name for name in dict.fromkeys([*COMMON_FEATURES, *used]) if used[name])

    def _as_driven(self, matrix: np.ndarray) -> np.ndarray:
        if self.open:
            matrix = matrix.copy()
            matrix[:, : self.depots] = 0
        return matrix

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

    def _read_fleet(self) -> None:
        fleet = each("fleet", self.fleet)
        for vehicle in fleet:
            if not isinstance(vehicle, Vehicle):
                raise InputError(f"fleet must list Vehicle objects, not {vehicle!r:.60}")
            if vehicle.depot >= self.depots:
                raise InputError(f"a vehicle starts at node index {vehicle.depot}, not at a depot")
        if self.depots > 1 and not fleet:
            raise InputError(f"{self.depots} depots need a fleet that says where vehicles start")
        self._set(fleet=fleet)

    def _read_fleet_size(self) -> None:
        if self.fleet == _ALL_ALIKE and self.depots == 1:
            self._set(fleet=())
        fewest = max(count("vehicles", self.min_vehicles, 0), min(1, self.fewest_served))
        self._set(min_vehicles=fewest)
        if self.max_vehicles is not None:
            self._set(max_vehicles=count("the most vehicles", self.max_vehicles, max(1, fewest)))


# The features that every general solver takes. Stores and messages list them in this order.
COMMON_FEATURES = (
    *("time windows", "travel times", "service times that differ", "prizes", "required stops"),
    *("missing roads", "several depots", "vehicle types"),
)
