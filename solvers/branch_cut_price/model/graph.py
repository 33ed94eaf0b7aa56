"""The arc model that routing problems and pickup tours share.

Variable (type × n + tail) × n + head is an arc driven by a vehicle type. A customer's arc to
itself, of type 0, is its skip. Where reversing every route keeps a plan valid at the same cost,
each row is the mean of itself and its reverse. With one type the graph is then *symmetric*, and the
arc from the lower node stands for the edge.
"""

import math
from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...analysis.route_model import Route
from ...plans.building import along_arcs, along_edges
from ...problems import Plan
from .base import Model, in_units
from .order import Order, order_of
from .rows import Expression, Row, added, total
from .specs import Kind, Spec

Nodes = np.ndarray | int

_SMALL_SET = 30  # customers; a set of no more is always written through the arcs within it
_FIRST_ARCS = 6  # the first LP has this many of the cheapest arcs from each node


class Demands(NamedTuple):
    """What a plan must do, beside keeping each route within its own limits."""

    demand: np.ndarray  # signed, on a pickup tour
    capacity: float  # of the largest vehicle
    skips: tuple[int, int]  # the fewest and the most
    fleet: tuple[int, int]
    most_of_type: Sequence[int]
    other_loads: Sequence[tuple[np.ndarray, float]] = ()  # demand and capacity of each looser load
    groups: Sequence[Sequence[int]] = ()  # Exactly one customer of each is visited.


class Graph(Model):
    # If so, `plan_from` may refuse a route that is within every limit that the search knows.
    relaxed = False

    def __init__(
        self, cost: np.ndarray, usable: np.ndarray, unit: float, reversible: bool, needs: Demands
    ) -> None:
        """`cost` and `usable` are by type, tail and head."""
        self.types, self.nodes = types, n = cost.shape[:2]
        self.reversible = reversible
        self.symmetric = self.capped = reversible and types == 1
        self.demand, self.capacity, self.skips, self.fleet, self.most_of_type = needs[:5]
        self.every_load = [(self.demand, self.capacity), *needs.other_loads]  # the tightest first
        self.groups = needs.groups
        upper, deciding = usable.astype(np.int8), usable.copy()
        if types == 1:
            deciding[0, 0] = deciding[0, :, 0] = False
        if self.symmetric:
            upper = np.triu(upper)
            upper[0, 0] *= 2
        self._roads, self.costs = cost, (cost := in_units(cost, usable, unit))
        self.cost, self.usable = cost.ravel(), usable.ravel()
        self.upper, self.deciding = upper.ravel(), deciding.ravel()
        dearest = cost.max(axis=0)
        departures = np.sort(dearest[0])[-self.fleet[1] :]
        self.ceiling = float(dearest[1:].max(axis=1).sum() + departures.sum())
        self.variable = np.arange(cost.size, dtype=np.int32).reshape(cost.shape)
        self.skip_variables = self.variable[0].diagonal()[1:]
        self._minus_ones = np.full(types * max(n // 2 + 1, _SMALL_SET) ** 2, -1.0)
        self.route_base, self.base = self._bases()
        super().__init__()

    @abstractmethod
    def plan_from(self, routes: list[Route]) -> Plan | None:
        """Return the plan, if `complete` accepts the routes and each is within its limits."""

    @abstractmethod
    def routes_of(self, plan: Plan) -> list[Route]: ...

    def _bases(self) -> tuple[list[Spec], list[Spec]]:
        """Return the base rows of the route formulation, and those of the arc formulation."""
        n, optional = self.nodes, int(self.usable[self.skip_variables].sum())
        surplus = sum(len(group) - 1 for group in self.groups)
        counted = self.skips[0] > surplus or self.skips[1] < optional - len(self.groups)
        routes: list[Spec] = [(Kind.BASE, node) for node in range(n + counted)]
        routes += [(Kind.BASE, 0, 0, group) for group in range(len(self.groups))]
        if self.types == 1:
            return routes, routes + [(Kind.BASE, -j) for j in range(1, 1 if self.symmetric else n)]
        routes += [(Kind.BASE, 0, k) for k, m in enumerate(self.most_of_type) if m < self.fleet[1]]
        return routes, routes + [(Kind.BASE, j, k) for k in range(self.types) for j in range(1, n)]

    def base_row(self, spec: Spec) -> Row:
        n, every = self.nodes, np.arange(self.nodes)
        match spec[1:]:
            case (0,):  # the routes
                return self.arcs(0, every[1:]).between(*self.fleet)
            case (0, kind):  # the routes of one type
                return self.expression((Kind.TYPE, kind, 0)).between(upper=self.most_of_type[kind])
            case (0, 0, group):  # all but one of a group are skipped
                members = np.array(self.groups[group])
                return total(self.skip_variables[members - 1]).between(*[len(members) - 1] * 2)
            case (node, kind):  # a type leaves a customer as often as it comes
                coming, leaving = self.variable[kind, :, node], self.variable[kind, node]
                return added(total(coming), total(leaving, -1.0)).between(0, 0)
        if (node := spec[1]) == n:
            return total(self.skip_variables).between(*self.skips)
        return (self.arcs(every, node) if node > 0 else self.arcs(-node, every)).between(1, 1)

    def arcs(self, tails: Nodes, heads: Nodes, weight: float = 1.0) -> Expression:
        """Sum the arcs of any type between one node and several."""
        if self.reversible:
            both = self.variable[:, tails, heads], self.variable[:, heads, tails]
            return total(np.concatenate(both), weight / 2)
        return total(self.variable[:, tails, heads], weight)

    def entries(self, customers: np.ndarray) -> Expression:
        """Count the arcs into a set, through those within it or, if fewer, within the rest."""
        if len(customers) <= max(self.nodes // 2 + 1, _SMALL_SET):
            return self._within(customers)
        outside = np.ones(self.nodes, np.bool_)
        outside[0] = outside[customers] = False
        rest = np.flatnonzero(outside)
        return added(self._within(rest), self.arcs(0, customers), self.arcs(rest, 0, -1.0))

    def _within(self, customers: np.ndarray) -> Expression:
        """Count the entries as the set's size, less the arcs and skips inside it."""
        variables = self.variable.take(customers, 1).take(customers, 2).ravel()
        return Expression(variables, self._minus_ones[: len(variables)], len(customers))

    def link(self, tail: int, head: int) -> Spec:
        """Name an arc or, where direction does not matter, its edge."""
        return (Kind.EDGE, *sorted((tail, head))) if self.reversible else (Kind.ARC, tail, head)

    def expression(self, spec: Spec) -> Expression:
        if spec[0] == Kind.ENTRIES:
            return self.entries(np.array(spec[1:]))
        if spec[0] == Kind.TYPE:
            variables, node = self.variable[spec[1]], spec[2]
            return total(np.delete([variables[node], variables[:, node]], node, axis=1), 0.5)
        _, tail, head = spec
        if spec[0] == Kind.EDGE:
            return total(self.variable[:, (tail, head), (head, tail)])
        return total(self.variable[:, tail, head])

    def ruled_out(self, decision: Spec) -> np.ndarray | None:
        if decision[:3] == (Kind.AT_LEAST, 1, Kind.ARC) and all(decision[3:]):
            tail, head = decision[3:]  # no other arc shares an end with it
            leaving, coming = self.variable[:, tail], self.variable[:, :, head]
            return np.concatenate((np.delete(leaving, head, 1), np.delete(coming, tail, 1))).ravel()
        return super().ruled_out(decision)

    @cached_property
    def _reverse(self) -> np.ndarray:
        return self.variable.transpose(0, 2, 1).ravel()

    def alike(self, variables: np.ndarray) -> np.ndarray:
        return np.union1d(variables, self._reverse[variables]) if self.symmetric else variables

    def of_any_type(self, flow: np.ndarray) -> np.ndarray:
        """Sum a flow over the vehicle types, into a matrix by tail and then head."""
        flow = flow.reshape(self.variable.shape)
        return flow[0] if self.types == 1 else flow.sum(axis=0)

    @cached_property
    def apart(self) -> np.ndarray:
        """The cost of the round trip between two nodes. A missing road counts as long."""
        return _there_and_back(self._roads)

    @cached_property
    def remote(self) -> np.ndarray:
        """Like `apart`, but an arc that no route can use counts as long too."""
        return _there_and_back(
            np.where(self.usable.reshape(self.variable.shape), self.costs, math.inf)
        )

    @cached_property
    def orders(self) -> list[Order]:
        """The order that breaks ties between paths, for each vehicle type."""
        arcs = self.usable.reshape(self.variable.shape) & ~np.eye(self.nodes, dtype=np.bool_)
        entering = np.sort(self.costs.min(axis=(0, 1), where=arcs, initial=self.ceiling)[1:])
        least = float(entering[: self.nodes - 1 - self.skips[1]].sum())
        orders = [order_of(cost, self.symmetric, least) for cost in np.where(arcs, self.costs, 0.0)]
        # A path that the checker refuses must not replace one that it accepts.
        return [order._replace(sound=order.sound and not self.relaxed) for order in orders]

    def first_variables(self, plan: Plan | None) -> np.ndarray:
        cost = np.where(self.usable, self.cost, np.inf).reshape(self.variable.shape)
        few = min(_FIRST_ARCS, self.nodes)
        near = self.variable[:, :, :1] + np.argpartition(cost, few - 1, axis=2)[:, :, :few]
        parts = [near, self.variable[:, 0], self.variable[:, :, 0], self.skip_variables]
        parts += (
            [np.array(self.variables_of(route)) for route in self.routes_of(plan)] if plan else []
        )
        return self.alike(np.concatenate([part.ravel() for part in parts]))

    def variables_of(self, route: Route) -> list[int]:
        (kind, stops), n = route, self.nodes
        if self.reversible and stops[0] > stops[-1]:
            stops = stops[::-1]
        return [(kind * n + tail) * n + head for tail, head in pairwise((0, *stops, 0))]

    def routes(self, flow: np.ndarray) -> list[Route]:
        """Return the cycles through a depot in an integral flow."""
        along, found = along_edges if self.symmetric else along_arcs, list[Route]()
        for kind, arcs in enumerate(np.rint(flow).astype(int).reshape(self.types, -1)):
            variables = np.flatnonzero(arcs)
            variables = variables[variables % (self.nodes + 1) > 0]
            tails, heads = np.divmod(variables.repeat(arcs[variables]), self.nodes)
            found += ((kind, tuple(stops)) for stops in along(tails.tolist(), heads.tolist()))
        return found

    def plan(self, flow: np.ndarray) -> Plan | None:
        return self.plan_from(self.routes(flow))

    def complete(self, routes: list[Route]) -> bool:
        """Whether the routes are disjoint, skip only as allowed, and fit the fleet."""
        stops = [stop for _, route in routes for stop in route]
        skipped = np.delete(self.skip_variables, np.array(stops, int) - 1)
        used = np.bincount(np.array([kind for kind, _ in routes], int), minlength=self.types)
        return (
            len(stops) == len(set(stops))
            and self.skips[0] <= len(skipped) <= self.skips[1]
            and bool(self.usable[skipped].all() and (used <= self.most_of_type).all())
            and all(len(set(group).intersection(stops)) == 1 for group in self.groups)
            and self.fleet[0] <= len(routes) <= self.fleet[1]
        )


def first_of_groups(nodes: int, groups: Sequence[Sequence[int]]) -> np.ndarray:
    """For each node, the first customer of its group, or the node itself if it is in none."""
    first = np.arange(nodes)
    for members in groups:
        first[list(members)] = members[0]
    return first


def _there_and_back(costs: np.ndarray) -> np.ndarray:
    cost = costs.min(axis=0)
    longest = costs.max(where=costs < math.inf, initial=0)
    cost = np.where(cost < math.inf, cost, np.minimum(cost.T, longest))
    np.fill_diagonal(cost, 0)
    return cost + cost.T
