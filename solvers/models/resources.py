"""The route model's resources as flows on arcs, and the arcs that their limits leave.

The route model counts in up to 2⁵⁰ steps, which is too fine for a solver that works within
tolerances. A flow counts in coarser steps, and is rounded so that no valid route is lost.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..analysis.detours import quickest
from ..analysis.route_model import RouteModel
from ..plans.building import along_arcs
from ..problems import Plan
from ..resources import Clock, Duration, Load, PeakLoad, Resource
from ..variants import Part
from .grid import FINEST

# What the routing models are built to honour.
PARTS = (
    *(Part.LOADS, Part.CLOCKS, Part.REMOVED_ARCS, Part.END_DEPOTS),
    *(Part.PEAK_LOADS, Part.DURATIONS, Part.GROUPS),
)


class Flow(NamedTuple):
    """A whole amount that grows along a route. It starts at 0, unless the vehicle leaves late."""

    gain: np.ndarray  # on each arc, with the use of its head
    least: np.ndarray  # on leaving each node
    most: np.ndarray  # on leaving each node; at the depot, how much later a vehicle may leave
    limit: float  # on return
    waits: bool = False  # where it would fall short of `least`, it rises to that
    deadline: float = math.inf  # a limit on return, less the time by which the vehicle left late

    def window(self) -> tuple[np.ndarray, np.ndarray]:
        """The least and the most that it can be after each arc."""
        lower = np.maximum(self.least[:, None] + self.gain, self.least)
        upper = np.maximum(self.most[:, None] + self.gain, self.least)
        return lower, np.minimum(upper, np.r_[self.limit, self.most[1:]])


ByType = list[Flow]  # one quantity for each vehicle type, all in the same steps


class Peak(NamedTuple):
    """Deliveries and pickups by node, and the capacity of each vehicle type, in whole steps."""

    delivery: np.ndarray
    pickup: np.ndarray
    capacities: np.ndarray

    def least_peak(self) -> np.ndarray:
        """By arc: the least that a vehicle on it carries there, or just before, or just after."""
        down, up = self.delivery, self.pickup
        return up[:, None] + down + np.maximum(np.maximum(down - up, 0)[:, None], up - down)


class Choices(NamedTuple):
    """The arcs that each type can use. A model chooses among these, and then among the `skips`."""

    model: RouteModel
    kind: np.ndarray
    tail: np.ndarray
    head: np.ndarray

    @classmethod
    def usable(
        cls, model: RouteModel, flows: list[ByType], peaks: Sequence[Peak] = ()
    ) -> "Choices":
        masks: list[np.ndarray] = []
        for kind, *own in zip(model.types, *flows, strict=True):
            usable = np.isfinite(kind.cost.dense()) & (kind.most > 0)
            np.fill_diagonal(usable, False)
            for flow in own:
                usable &= np.less_equal(*flow.window())
            for peak in peaks:
                usable &= peak.least_peak() <= peak.capacities[len(masks)]
            for group in model.groups:
                usable[np.ix_(group, group)] = False
            masks.append(usable)
        return cls(model, *np.nonzero(masks))

    @property
    def optional(self) -> np.ndarray:
        """The nodes that a plan may skip."""
        return np.flatnonzero(np.isfinite(self.model.skip_cost) & (self.model.skips[1] > 0))

    @property
    def skips(self) -> np.ndarray:
        """The nodes that it costs something to skip."""
        return self.optional[self.model.skip_cost[self.optional] > 0]

    @property
    def costs(self) -> np.ndarray:
        driving = self.along([kind.cost.dense() for kind in self.model.types])
        return np.r_[driving, self.model.skip_cost[self.skips]]

    def along(self, matrices: Sequence[np.ndarray]) -> np.ndarray:
        """Each arc's entry in its type's matrix."""
        return np.array(matrices)[self.kind, self.tail, self.head]

    def plan(self, chosen: np.ndarray) -> Plan:
        routes = []
        for kind in range(len(self.model.types)):
            own = chosen[: len(self.kind)] & (self.kind == kind)
            routes += [(kind, route) for route in along_arcs(self.tail[own], self.head[own])]
        return self.model.plan(routes)


def stops(model: RouteModel) -> ByType:
    """The count of customers, which rules out circles that miss the depot."""
    count = _per_customer(np.r_[0.0, np.ones(model.nodes - 1)], _most_stops(model))
    return [count] * len(model.types)


def loads(model: RouteModel) -> list[ByType]:
    """A load is left out if a peak load implies it."""
    held = list(zip(*(kind.peaks for kind in model.types), strict=True))
    return [
        _load_flows(model, by_type)
        for by_type in _of_kind(model, Load)
        if not any(all(map(PeakLoad.implies, peak, by_type)) for peak in held)
    ]


def peaks(model: RouteModel) -> list[Peak]:
    found = []
    for by_type in zip(*(kind.peaks for kind in model.types), strict=True):
        down, up = by_type[0].delivery, by_type[0].pickup
        capacities = np.minimum([one.capacity for one in by_type], _at_least(np.maximum(down, up)))
        step = _step(capacities.max(), down, up)
        down, up = np.minimum([down, up], capacities.max() + step) // step
        found.append(Peak(down, up, capacities // step))
    return found


def clocks(model: RouteModel) -> list[ByType]:
    durations = [kind.duration for kind in model.types]
    return [_clock_flows(by_type, durations) for by_type in _of_kind(model, Clock)]


def fewest_routes(model: RouteModel) -> int:
    """The fleet's minimum, or the routes that even the lightest customers need for some load."""
    fewest, optional = model.fleet[0], np.isfinite(model.skip_cost)
    for by_type in _of_kind(model, Load):
        demand, capacity = by_type[0].node, max(load.latest[0] for load in by_type)
        chosen = np.sort(demand[optional])[: optional.sum() - model.skips[1]]
        lightest = sum(map(int, [*demand[~optional], *chosen]))
        if 0 < capacity < math.inf:
            fewest = max(fewest, -(-lightest // int(capacity)))
    return min(fewest, model.nodes)


def _of_kind(model: RouteModel, kind: type[Resource]) -> list[tuple[Resource, ...]]:
    """Each resource of this kind, by vehicle type."""
    every = zip(*(one.resources for one in model.types), strict=True)
    return [by_type for by_type in every if isinstance(by_type[0], kind)]


def _most_stops(model: RouteModel) -> int:
    return max(0, model.most_served - max(1, model.fleet[0]) + 1)


def _load_flows(model: RouteModel, by_type: Sequence[Resource]) -> ByType:
    demand = by_type[0].node
    heaviest = _at_least(np.sort(demand)[::-1][: _most_stops(model)])
    capacities = [min(load.latest[0], heaviest) for load in by_type]
    step = _step(max(capacities), demand)
    return [_per_customer(demand // step, capacity // step) for capacity in capacities]


def _per_customer(weight: np.ndarray, limit: float) -> Flow:
    n, weight = len(weight), np.minimum(weight, limit + 1)
    most = np.r_[0.0, np.full(n - 1, limit)]
    return Flow(np.broadcast_to(weight, (n, n)), weight, most, limit)


def _clock_flows(by_type: Sequence[Resource], durations: list[Duration | None]) -> ByType:
    """The time since the first vehicle may leave, at the end of each service."""
    zero = min(clock.earliest[0] for clock in by_type)
    exact = [
        _since(clock, zero, duration if duration and duration.clock is clock else None)
        for clock, duration in zip(by_type, durations, strict=True)
    ]
    data = [part for flow in exact for part in (flow.gain, flow.least)]
    step = _step(max(flow.limit for flow in exact), *data)
    return [_tightened(flow, step) for flow in exact]


def _since(clock: Resource, zero: float, duration: Duration | None) -> Flow:
    """The clock as a flow in its own steps, in which a use beyond its limit is just beyond it."""
    assert clock.arc is not None
    gain = clock.arc.dense() + clock.node
    np.fill_diagonal(gain, 0)
    least = np.maximum(clock.earliest + clock.node - zero, 0)
    longest_in = gain.max(axis=0, where=gain < math.inf, initial=0)
    most = np.minimum(clock.latest + clock.node - zero, _at_least([least.max(), *longest_in]))
    start, limit, deadline = least[0], most[0], math.inf
    gain[0, 1:] += start
    least[0] = most[0] = 0.0
    if duration:
        most[0] = max(0, min(duration.latest_departure - zero, limit) - start)
        deadline = min(start + duration.limit, limit)
    elif (room := limit - most[1:].max()) > 0:
        # A return counts only as far as it passes the room that its limit has over the customers'.
        gain[:, 0], limit = np.maximum(0, gain[:, 0] - room), limit - room
    never, waits = max(limit, 0) + 1, bool(duration or least.any())
    return Flow(np.minimum(gain, never), np.minimum(least, never), most, limit, waits, deadline)


def _tightened(flow: Flow, step: float) -> Flow:
    """Narrowed by the quickest ways out and home, and counted in these steps."""
    least = np.maximum(flow.least, quickest(flow.gain, opens=flow.least))
    most = np.r_[flow.most[0], np.minimum(flow.most, flow.limit - quickest(flow.gain.T))[1:]]
    gain, limit = flow.gain // step, flow.limit // step
    gain[flow.gain > max(flow.limit, 0)] = max(limit, 0) + 1
    # Rounding each arc down can put a route below the rounded `least`, unless it may wait.
    least = least // step if flow.waits or step == 1 else quickest(gain)
    deadline = -(-flow.deadline // step) if flow.deadline < math.inf else math.inf
    return Flow(gain, least, most // step, limit, flow.waits, deadline)


def _step(largest: float, *data: np.ndarray) -> float:
    """How many of the route model's steps make one of a flow whose limit is `largest`."""
    if largest <= FINEST:
        return 1.0
    common = math.gcd(*(np.gcd.reduce(part[part <= largest].astype(np.int64)) for part in data))
    return float(max(common, math.ceil(largest / FINEST)))


def _at_least(terms: Sequence[float] | np.ndarray) -> float:
    """The sum of these whole numbers, rounded up where a double cannot hold it."""
    total = math.fsum(terms)
    return total if total < 2.0**53 else math.nextafter(total, math.inf)
