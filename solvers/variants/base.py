"""What a variant declares: its fields, its features, its limits on routes and its plain check."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from enum import Enum, auto
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from ..problems import RoutingProblem, Vehicle
    from .checking import Route
    from .rules import Rules


class Kind(Enum):
    """The shape of a field's value. It decides how the value is checked, parsed and written."""

    LIMIT = auto()  # a number that is not negative; infinity means no limit
    LOAD_LIMIT = auto()  # a limit, or a tuple with a limit for each load
    DEADLINE = auto()  # a limit that an option may also give as a clock time
    SERVICE = auto()  # a finite time for all customers, or an array with one for each node
    COST = auto()  # a finite number that is not negative
    COUNT = auto()  # a whole number from 1, or None
    SWITCH = auto()
    CHOICE = auto()  # one of the words that `metavar` lists, of which the first is the default
    SPAN = auto()  # a start and an end time, or None
    DEPOT = auto()  # the index of a depot
    STOPS = auto()  # a sorted tuple of the indices of some customers
    GROUPS = auto()  # a sorted tuple of such tuples
    AMOUNTS = auto()  # an array with a number for each node, which is 0 at the depots
    LOADS = auto()  # the same, with a column for each load if there are several
    WINDOWS = auto()  # an array with an opening and a closing time for each node


class Field(NamedTuple):
    """A field of `RoutingProblem` or `Vehicle`, and the names that it has outside Python."""

    name: str  # also that of its option, its spec key and its column in the store
    kind: Kind
    keyword: str | None = None  # in TSPLIB layout; a section's name has `_SECTION` after it
    metavar: str | None = None  # what `--help` shows for the option's value
    help: str = ""
    measures: tuple[str, ...] = ()  # what its unit may measure: time, length, load or money

    @property
    def words(self) -> str:
        return self.name.replace("_", " ")

    @property
    def choices(self) -> list[str]:
        return (self.metavar or "").split("|")


class Part(Enum):
    """What a route model may hold that not every solver of route models can handle."""

    LOADS = auto()  # any number of loads
    CLOCKS = auto()  # any number of clocks, with limits that differ between vehicle types
    REMOVED_ARCS = auto()  # roads that all types, or one, may not use: see `Arcs.barred`
    END_DEPOTS = auto()  # `Arcs.end` differs from `Arcs.start`
    PEAK_LOADS = auto()  # `VehicleType.peaks`
    DURATIONS = auto()  # `VehicleType.duration`
    GROUPS = auto()  # `RouteModel.groups`


class Feature(NamedTuple):
    """Something that a problem may use, and that a solver refuses by name unless it takes it."""

    name: str
    used: Callable[[RoutingProblem], Any]  # its result counts as true or false
    needs: tuple[Part, ...] = ()


class Variant:
    """A subclass overrides what it needs. Every method is called for every problem."""

    settings: tuple[Field, ...] = ()  # the problem's fields that hold one value
    node_fields: tuple[Field, ...] = ()  # those that say something of each node
    vehicle_fields: tuple[Field, ...] = ()
    features: tuple[Feature, ...] = ()

    def settle(self, problem: RoutingProblem) -> dict[str, Any]:
        """Check the fields against each other, and return those that change to a normal form.

        Each has been checked by itself already. A fault raises `InputError`.
        """
        return {}

    def summed_times(self, problem: RoutingProblem) -> Iterable[Any]:
        """Its arrays of times that enter a sum with travel and service. They decide the grid."""
        return ()

    def restrict(self, problem: RoutingProblem, vehicle: Vehicle, rules: Rules) -> None:
        """State the limits on this vehicle type's routes, from which the route model is built."""

    def check_route(self, problem: RoutingProblem, route: Route) -> None:
        """Raise `InvalidPlan` if the route breaks a rule. This shares no logic with `restrict`."""

    def check_visits(self, problem: RoutingProblem, visited: set[int]) -> None:
        """Raise `InvalidPlan` if a plan may not visit exactly these customers."""
