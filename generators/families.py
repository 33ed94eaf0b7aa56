"""The random families and their parameters. This module imports no numpy; `draws` does."""

import math
from typing import Any, NamedTuple

from ..solvers.core.errors import InputError
from .limits import MAX_NODES
from .options import amount, choice, quote, switch, to_float, whole

_SIZE = "Nodes, the depot included; for transshipment, destinations."


class Parameter(NamedTuple):
    name: str
    type: type
    default: Any
    help: str
    least: int = 1
    most: int = 10**8
    choices: tuple[str, ...] = ()  # one of these is drawn from the seed unless it is given
    or_number: bool = False  # a number may be given in place of a choice

    def parse(self, value: Any) -> Any:
        """The typed value of text or of a value."""
        if self.or_number and not math.isnan(number := to_float(value)):
            if not self.least <= number <= self.most:
                raise InputError(
                    f"{self.name} must be from {self.least} to {self.most:,}, not {quote(value)}"
                )
            return repr(number).removesuffix(".0")
        if self.choices:
            return choice(self.name, *self.choices)(value)
        if self.type is int:
            return whole(self.name, self.least, self.most)(value)
        return switch(self.name)(value) if self.type is bool else amount(self.name, True)(value)


class Family(NamedTuple):
    summary: str
    parameters: dict[str, Parameter]


def _family(summary: str, *parameters: Parameter) -> Family:
    return Family(summary, {parameter.name: parameter for parameter in parameters})


def _nodes(default: int) -> Parameter:
    return Parameter("n", int, default, _SIZE, 2, MAX_NODES)


def _grid(default: int) -> Parameter:
    return Parameter("grid", int, default, "Coordinates are whole numbers from 0 to this.")


def _drawn(name: str, help: str, choices: str, or_number: bool = False) -> Parameter:
    listed = tuple(choices.split())
    help = f"{help}: {', '.join(listed)}{', or a number' * or_number}."
    return Parameter(name, str, None, help, choices=listed, or_number=or_number)


_MAX_COST = Parameter("max_cost", int, 100, "Costs are whole numbers from 1 to this.")
_LARGEST_AMOUNT = "The largest pickup, delivery or demand that is drawn."
_ASYMMETRIC = Parameter("asymmetric", bool, False, "Draw each direction of an edge by itself.")
_POINTS = (
    _nodes(30),
    _grid(100),
    Parameter("max_demand", int, 30, "Demands are whole numbers from 1 to this."),
    _ASYMMETRIC,
)
_WINDOWS = (
    *_POINTS,
    Parameter("horizon", int, 1000, "The depot closes at this time, or later if it must."),
    Parameter("window_width", int, 100, "How long each window is open.", 0),
    Parameter("max_service", int, 20, "Service times are whole numbers from 0 to this.", 0),
)
_MAX_PRIZE = Parameter("max_prize", int, 50, "Prizes are whole numbers from 1 to this.")
_VEHICLE_TYPES = Parameter("vehicle_types", int, 3, "Types of vehicle.", 1, 100)

FAMILIES: dict[str, Family] = {
    "random-matrix": _family(
        "Uniform integer distances and unit demands (the truncated-routing paper's Table 6)",
        _nodes(20),
        _MAX_COST,
        _ASYMMETRIC,
    ),
    "euclidean": _family(
        "Uniform points and demands; rounded distances and capacity 100 unless you set others",
        *_POINTS,
    ),
    "uchoa": _family(
        "The family of the X and XML100 sets; each choice that is not given is drawn from the seed",
        _nodes(101),
        _drawn("depot_position", "Where the depot is", "random central corner"),
        _drawn("customer_positions", "How the customers lie", "random clustered mixed"),
        _drawn("demands", "The demands", "unit 1-10 5-10 1-100 50-100 quadrant few-large"),
        _drawn("route_size", "Customers on a full route", "3-5 5-8 8-12 12-16 16-25 25-50", True),
    ),
    "unit-square": _family(
        "Uniform points in the unit square and demands 1 to 9: the usual neural test sets",
        _nodes(21),
    ),
    "due-date": _family(
        "A central depot, demands 2 to 7, capacity 27, due 100 (the due-date paper's Table 4)",
        _nodes(11),
        _grid(50),
    ),
    "time-windows": _family(
        "Points as in euclidean, each with a window that a vehicle of its own could meet",
        *_WINDOWS,
    ),
    "prizes": _family(
        "Points as in euclidean, each with a prize that skipping it costs",
        *_POINTS,
        _MAX_PRIZE,
    ),
    "depots": _family(
        "Points as in euclidean, of which the first few are depots with any number of vehicles",
        *_POINTS,
        Parameter("depots", int, 3, "Depots.", 1, MAX_NODES),
    ),
    "mixed-fleet": _family(
        "Points as in euclidean, with vehicles of several sizes; the larger cost more",
        *_POINTS,
        _VEHICLE_TYPES,
    ),
    "several-loads": _family(
        "Points as in euclidean, with a demand for each of several loads and room for 100 of each",
        *_POINTS,
        Parameter("loads", int, 2, "Kinds of load.", 2, 100),
    ),
    "backhauls": _family(
        "Points as in euclidean, of which some send their amount to the depot",
        *_POINTS,
        Parameter("pickup_percent", int, 30, "The chance that a customer has a pickup.", 0, 100),
        Parameter("simultaneous", bool, False, "A customer with a pickup keeps its delivery."),
    ),
    "shifts": _family(
        "As time-windows, with a type of vehicle for each of several shifts that overlap",
        *_WINDOWS,
        Parameter("shifts", int, 2, "Shifts.", 1, 100),
    ),
    "allowed-stops": _family(
        "Points as in euclidean, with types of vehicle that each may serve only some of them",
        *_POINTS,
        _VEHICLE_TYPES,
        Parameter("allowed_percent", int, 50, "The chance that a type may serve a stop.", 0, 100),
    ),
    "groups": _family(
        "Points as in euclidean, in groups of neighbours of which exactly one is visited",
        *_POINTS,
        Parameter("group_size", int, 3, "Customers in a group.", 2, MAX_NODES),
    ),
    "orienteering": _family(
        "Two vehicles collect prizes between two depots, within a max distance; driving is free",
        _nodes(30),
        _grid(100),
        _MAX_PRIZE,
    ),
    "pickup": _family(
        "Pickup and delivery of one commodity on uniform points, with a fixed start load",
        _nodes(10),
        _grid(100),
        Parameter("max_amount", int, 10, _LARGEST_AMOUNT),
        Parameter("capacity_factor", float, 1.0, "The capacity over the smallest that has a tour."),
        _ASYMMETRIC,
    ),
    "transshipment": _family(
        "Bulk transshipment with uniform costs and amounts (the transshipment paper's Table 9)",
        Parameter("n", int, 20, _SIZE, 1, MAX_NODES),
        Parameter("sources", int, 10, "Sources.", 1, MAX_NODES),
        Parameter("hubs", int, 3, "Destinations that can pass goods on.", 0, MAX_NODES),
        Parameter("max_relays", int, 3, "The most destinations that one hub serves.", 0),
        _MAX_COST,
        Parameter("max_amount", int, 500, _LARGEST_AMOUNT),
        Parameter("supply_multiple", float, 2.0, "Total supply over total demand."),
    ),
}
