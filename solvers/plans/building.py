"""Plans from the forms in which solvers hold them."""

import math
from collections import defaultdict
from collections.abc import Iterable
from itertools import accumulate, count, pairwise

import numpy as np

from ..problems import Plan, Problem, RoutingProblem


def costed(costs: np.ndarray, routes: Iterable[Iterable[int]]) -> Plan:
    stops = tuple(tuple(map(int, route)) for route in routes)
    return Plan(math.fsum(costs[leg] for route in stops for leg in pairwise((0, *route, 0))), stops)


def from_routes(problem: Problem, routes: Iterable[Iterable[int]]) -> Plan:
    return costed(problem.costs, routes)


def from_fleet(problem: RoutingProblem, routes: Iterable[tuple[int, Iterable[int]]]) -> Plan:
    """The plan in which each route has the next vehicle of its type, given by index."""
    typed = [(kind, tuple(map(int, stops))) for kind, stops in routes]
    costs = []
    for kind, stops in typed:
        vehicle = problem.vehicle_types[kind]
        legs = (problem.costs.item(leg) for leg in pairwise((vehicle.depot, *stops, vehicle.end)))
        costs += [vehicle.fixed_cost, *(vehicle.unit_cost * leg for leg in legs)]
    if problem.prize is not None:
        costs += np.delete(problem.prize, [stop for _, stops in typed for stop in stops]).tolist()
    unused = [count(first) for first in accumulate(problem.vehicle_counts, initial=0)]
    vehicles = tuple(next(unused[kind]) for kind, _ in typed) if problem.fleet else ()
    return Plan(math.fsum(costs), tuple(stops for _, stops in typed), vehicles=vehicles)


def from_arcs(problem: Problem, tails: Iterable[int], heads: Iterable[int]) -> Plan:
    return from_routes(problem, along_arcs(tails, heads))


def from_edges(problem: Problem, ends: Iterable[int], other_ends: Iterable[int]) -> Plan:
    return from_routes(problem, along_edges(ends, other_ends))


def along_arcs(tails: Iterable[int], heads: Iterable[int]) -> list[list[int]]:
    """The routes that leave the depot along these arcs. Circles that miss it are left out."""
    arcs = list(zip(tails, heads, strict=True))
    after = dict(arcs)
    routes = [[head] for tail, head in arcs if tail == 0]
    for route in routes:
        while stop := after.pop(route[-1], 0):
            route.append(stop)
    return routes


def along_edges(ends: Iterable[int], other_ends: Iterable[int]) -> list[list[int]]:
    """As `along_arcs`, without directions. A route with one customer lists its edge twice."""
    beside = defaultdict(list)
    for a, b in zip(ends, other_ends, strict=True):
        beside[a].append(b)
        beside[b].append(a)
    routes, here = [], 0
    while beside[here]:
        stop = beside[here].pop()
        beside[stop].remove(here)
        if not here:
            routes.append([stop])
        elif stop:
            routes[-1].append(stop)
        here = stop
    return routes


def from_links(problem: Problem, rows: Iterable[int], destinations: Iterable[int]) -> Plan:
    """The transshipment plan in which each of `rows` serves its destination."""
    links = sorted(zip(destinations, rows, strict=True))
    cost = math.fsum(problem.costs[row, destination] for destination, row in links)
    return Plan(cost, assignment=tuple(int(row) for _, row in links))
