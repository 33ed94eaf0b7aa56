"""`milp` for routing: a flow for each resource of the route model, with tightened bounds.

Where a route may be run either way the variables are edges, which halves the model and spares the
search both directions of every route. Otherwise they are arcs.
"""

import math

import numpy as np

from ..analysis.route_model import RouteModel
from ..core.declarations import takes
from ..plans.building import along_edges
from ..problems import Plan, RoutingProblem
from ..protocol import Answer, Budget, Settings
from ..variants import features_within
from . import resources
from .arcs import Amount, ArcModel
from .highs import PARAMETERS, Milp, flow_unit
from .proof import prove, require_small
from .resources import PARTS, ByType, Choices, Peak

_CLEAR_SHARE = 1e-4  # of the capacity: a demand this large stands well above HiGHS's tolerances


@takes(*features_within(*PARTS), parameters=PARAMETERS)
def solve(problem: RoutingProblem, settings: Settings, budget: Budget) -> Answer:
    routes = RouteModel(problem)
    per_arc = 1 + max(1, len(routes.types[0].limits))
    require_small(per_arc * routes.nodes**2 * len(routes.types), problem)
    loads, clocks = resources.loads(routes), resources.clocks(routes)
    stops, peaks = resources.stops(routes), resources.peaks(routes)
    arcs = Choices.usable(routes, [stops, *loads, *clocks], peaks)
    # A load that changes at every customer rules out circles by itself.
    weights = [(load[0].least, max(one.limit for one in load)) for load in loads]
    weights += [(np.maximum(down, up), rooms.max()) for down, up, rooms in peaks]
    counted = all(weight[1:].min() <= _CLEAR_SHARE * room for weight, room in weights)
    flows, cost = [*loads, *clocks, *[stops] * counted], routes.types[0].cost.dense()
    if not (clocks or peaks) and len(routes.types) == 1 and np.array_equal(cost, cost.T):
        return _by_edges(arcs, flows, settings, budget)
    return _by_arcs(arcs, flows, peaks, settings, budget)


def _by_arcs(
    arcs: Choices, flows: list[ByType], peaks: list[Peak], settings: Settings, budget: Budget
) -> Answer:
    """Single-commodity flows, which all types of vehicle share."""
    routes, kind, tail, head = arcs
    model = ArcModel(routes.problem, settings, arcs.costs, (tail, head), routes.nodes - 1)
    model.forbid_pairs(_visits(model, arcs, 1, tail, head))
    if (types := len(routes.types)) > 1:
        # At each node a type leaves as often as it arrives.
        x, nodes = model.arcs, routes.nodes
        model.rows(types * nodes, 0, 0, (kind * nodes + tail, x, 1), (kind * nodes + head, x, -1))
        model.rows(types, 0, [one.most for one in routes.types], (kind, x, 1.0 * (tail == 0)))
    for flow in flows:
        parts = zip(*((one.gain, *one.window()) for one in flow), strict=True)
        gain, lower, upper = map(arcs.along, parts)
        amount = model.flow(gain, lower, upper, any(one.waits for one in flow))
        if flow[0].deadline < math.inf:
            _limit_duration(model, arcs, flow, gain, amount)
    for peak in peaks:
        _limit_peak(model, arcs, peak)
    return prove(routes.problem, model, arcs.plan, budget)


def _limit_duration(
    model: ArcModel, arcs: Choices, clock: ByType, gain: np.ndarray, time: Amount
) -> None:
    """A second flow carries the time by which the vehicle left late, from the depot and back."""
    latest, deadline = np.array([(one.most[0], one.deadline) for one in clock])[arcs.kind].T
    delay = model.flow(0 * latest, 0 * latest, latest)
    model.at_most(np.flatnonzero(arcs.tail == 0), -gain, (1, delay), (-1, time))
    model.at_most(np.flatnonzero(arcs.head == 0), deadline, (-1, delay), (1, time))


def _limit_peak(model: ArcModel, arcs: Choices, peak: Peak) -> None:
    """Two flows share each arc: the pickups behind the vehicle, and the deliveries ahead of it."""
    _, kind, tail, head = arcs
    down, up = peak.delivery, peak.pickup
    spare = peak.capacities[kind] - peak.least_peak()[tail, head]
    picked = model.flow(up[tail], up[tail], up[tail] + spare * (tail > 0))
    ahead = model.flow(-down[tail], down[head], down[head] + spare * (head > 0))
    room = up[tail] + down[head] + spare
    model.at_most(np.flatnonzero(tail * head), room, (1, picked), (1, ahead))


def _by_edges(arcs: Choices, flows: list[ByType], settings: Settings, budget: Budget) -> Answer:
    """Two-commodity flows: a chosen edge carries the load one way, and the room left the other."""
    routes, _, tail, head = arcs
    alone = head[tail == 0]  # a depot edge has a second copy, for a route with one customer
    a, b = np.r_[0 * alone, tail[tail < head]], np.r_[alone, head[tail < head]]
    model = Milp(routes.problem, settings, Choices(routes, 0 * a, a, b).costs)
    x, edge, copy = model.choices[: len(a)], np.arange(len(a)), np.arange(len(alone))
    ends, customer = np.array([a, b]), np.arange(routes.nodes - 1)
    visited = _visits(model, arcs, 2, ends)
    model.rows(len(copy), -1, 0, (copy, x[copy], 1), (copy, x[copy + len(copy)], -1))
    if len(arcs.optional):
        for end in ends:
            inner = np.flatnonzero(end[len(copy) :]) + len(copy)
            row = np.arange(len(inner))
            model.rows(len(row), -1, 0, (row, x[inner], 1), (row, visited[end[inner] - 1], -1))
    for (resource,) in flows:
        unit = flow_unit(resource.limit)
        weight, limit = resource.least / unit, resource.limit / unit
        # From a to b flows weight[a] · x + above, and back flows limit · x less that.
        room = limit - weight[a] - weight[b]
        above = model.columns(len(edge), upper=room)
        model.rows(len(edge), -math.inf, 0, (edge, above, 1), (edge, x, -room))
        leaving = (a - 1, above, 1), (b - 1, above, -1), (b - 1, x, room)
        model.rows(len(customer), 0, 0, *leaving, (customer, visited, weight[1:] - limit))

    def plan(chosen: np.ndarray) -> Plan:
        return routes.plan((0, stops) for stops in along_edges(a[chosen[x]], b[chosen[x]]))

    return prove(routes.problem, model, plan, budget)


def _visits(model: Milp, arcs: Choices, degree: int, *sides: np.ndarray) -> np.ndarray:
    """Add a variable for each customer's visit. On each side, a visit takes `degree` choices."""
    routes, customer = arcs.model, np.arange(arcs.model.nodes - 1)
    x, skipped = np.split(model.choices, [sides[0].shape[-1]])
    visited = model.columns(len(customer), ~np.isin(customer + 1, arcs.optional), integer=True)
    for ends in sides:
        model.rows(len(customer), 0, 0, (ends - 1, x, 1), (customer, visited, -degree))
    skip = np.arange(len(skipped))
    model.rows(len(skip), 1, 1, (skip, skipped, 1), (skip, visited[arcs.skips - 1], 1))
    for group in routes.groups:
        model.rows(1, 1, 1, (0, visited[np.array(group) - 1], 1))
    model.rows(1, len(customer) - routes.skips[1], routes.most_served, (0, visited, 1))
    count = model.columns(1, upper=routes.fleet[1], integer=True)
    model.rows(1, resources.fewest_routes(routes), math.inf, (0, count, 1))
    model.rows(1, 0, 0, (sides[0], x, 1), (0, count, -degree))
    return visited
