"""A vehicle type's resources as labelling reads them, forward and backward.

What a node uses is split between its two arcs, so that a reversible graph reads the same both
ways. Resources hold whole numbers, so these halves and all their sums are exact.

Two paths from either end make a route if their amounts sum to no more than the resource's `limit`.
So backward, an amount is what the rest of the route uses. Where there are windows, the limit is
zero and a backward amount is minus the latest time at which the rest can begin.
"""

import math
from functools import reduce
from typing import NamedTuple

import numpy as np

from ...core.grid import Grid
from ...resources import Load
from ..model.routing import Reach, RoutingGraph, is_reversible, reach_of
from ..model.tolerances import CLEARLY
from .pairs import Pair, is_implied, pairs_of

_IDLE = 1e-4  # An arc that uses less than this share of every limit could be on an endless cycle.
_TYPICAL_ARCS = 4  # A resource's tightness is judged by this many cheapest arcs from each node.
_TINY = 1e-300  # This stands for a limit of zero.


class Resources(NamedTuple):
    """The first is the main resource, in whose order labels are extended."""

    uses: np.ndarray  # by resource, tail and head
    earliest: np.ndarray  # by direction, resource and node
    latest: np.ndarray
    limit: np.ndarray
    extent: float  # the most that a route uses of the main resource
    load: int  # the index of the model's tightest load, or 0 if this type has none
    by_load: bool  # The main resource is that load.
    least_use: float  # of the main resource, on an arc between customers
    counted: list[int]  # The last single one counts the visits to these, so that cycles end.
    paired: int  # From this index on, the resources come in pairs: see `pairs`.
    offset: np.ndarray  # by direction, paired resource and node


def resources_of(graph: RoutingGraph, kind: int) -> Resources:
    n, vehicle = graph.nodes, graph.route_model.types[kind]
    arcs = graph.usable.reshape(graph.variable.shape)[kind] & ~np.eye(n, dtype=np.bool_)
    reaches = sorted(graph.reaches[kind], key=lambda reach: -_tightness(reach, arcs))
    loads = [at for at, reach in enumerate(reaches) if _is_tightest_load(reach, graph)]
    limits, customers = [_extent(reach, arcs) for reach in reaches], np.arange(n) > 0
    between = arcs & np.outer(customers, customers)
    free = between.copy()
    for reach, limit in zip(reaches, limits, strict=True):
        free &= reach.uses <= _IDLE * limit
    counted = free.any(axis=0) | free.any(axis=1) if reaches else customers
    # Pairs come last, so the main resource and the load that has a price are never in one.
    for at in range(len(reaches) - 1, max(loads[:1], default=0) if graph.loads else 0, -1):
        if is_implied(reaches[at].resource, vehicle):
            del reaches[at], limits[at]
    loads = [at for at, reach in enumerate(reaches) if _is_tightest_load(reach, graph)]
    if counted.any():
        most = min(counted.sum(), graph.route_model.most_served - max(graph.fleet[0], 1) + 1)
        reaches.append(reach_of(Load.of(counted * 1.0, most, Grid.of(0, most))))
        limits.append(max(float(most), _TINY))
    half = np.array([reach.resource.node / 2 for reach in reaches])
    uses = np.array([reach.uses for reach in reaches]) + half[:, None] - half[:, :, None]
    extent, reversible = np.array(limits)[:, None], is_reversible(vehicle)
    limit = extent * [[reach.resource.is_plain] for reach in reaches]
    early = np.minimum(np.array([reach.soonest for reach in reaches]) + half, extent)
    late = np.clip(np.array([reach.deadline for reach in reaches]) + half, 0, extent)
    singles = Resources(
        uses,
        earliest=np.array([early, early if reversible else limit - late]),
        latest=np.array([late, late if reversible else limit - early]),
        limit=limit[:, 0].copy(),
        extent=limits[0],
        load=loads[0] if loads else 0,
        by_load=loads[:1] == [0],
        least_use=float(uses[0].min(where=between, initial=limits[0])),
        counted=np.flatnonzero(counted).tolist(),
        paired=len(reaches),
        offset=np.zeros((2, 0, n)),
    )
    return reduce(_with_pair, pairs_of(vehicle), singles)


def _with_pair(resources: Resources, pair: Pair) -> Resources:
    return resources._replace(
        uses=np.concatenate((resources.uses, pair.uses)),
        earliest=np.concatenate((resources.earliest, pair.earliest), axis=1),
        latest=np.concatenate((resources.latest, pair.latest), axis=1),
        limit=np.append(resources.limit, [pair.limit] * 2),
        offset=np.concatenate((resources.offset, pair.offset), axis=1),
    )


def _is_tightest_load(reach: Reach, graph: RoutingGraph) -> bool:
    load = reach.resource
    if not isinstance(load, Load) or load.capacity > graph.capacity:
        return False
    return np.array_equal(load.demand * (load.demand <= graph.capacity), graph.demand)


def _extent(reach: Reach, arcs: np.ndarray) -> float:
    """The most that a route can have used at its end."""
    resource, uses, _, deadline = reach
    everywhere = resource.earliest.max() + uses.max(axis=1, where=arcs, initial=0).sum()
    finish = np.where(arcs[:, 0], np.clip(deadline, 0, everywhere) + uses[:, 0], 0.0)
    most = np.ceil(min(finish.max(), everywhere) * (1 + CLEARLY))  # A large sum may be rounded.
    return max(float(min(resource.latest[0], most)), _TINY)


def _tightness(reach: Reach, arcs: np.ndarray) -> float:
    """About what share of its limit one stop uses. A resource with windows is the tightest."""
    limit = _extent(reach, arcs)
    uses = np.sort(np.where(arcs, reach.uses, limit)[1:], axis=1)
    return math.inf if reach.resource.earliest.any() else uses[:, :_TYPICAL_ARCS].mean() / limit
