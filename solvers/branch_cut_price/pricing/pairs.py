"""Peak loads and durations as labelling reads them. Each is a pair of amounts.

An amount of a pair grows by its use on each arc, like any other. It is also at least its partner,
grown by the partner's use, plus an offset at the arc's head. Both are non-decreasing in the two
amounts before, so a label with less of each dominates. Two paths from either end make a route if
each of the two sums is within the limit.
"""

import math
from typing import NamedTuple

import numpy as np

from ...analysis.route_model import VehicleType
from ...resources import Clock, Duration, PeakLoad, Resource
from ..model.routing import least_amounts


class Pair(NamedTuple):
    uses: np.ndarray  # by amount, tail and head
    earliest: np.ndarray  # by direction, amount and node
    latest: np.ndarray
    offset: np.ndarray
    limit: float


def pairs_of(kind: VehicleType) -> list[Pair]:
    pairs = [_of_peak(peak) for peak in kind.peaks if peak.capacity < math.inf]
    if kind.duration and kind.duration.limit < math.inf:
        pairs.append(_of_duration(kind.duration))
    return pairs


def is_implied(resource: Resource, kind: VehicleType) -> bool:
    """Whether a pair limits this resource too, so that labels need not carry it."""
    if not isinstance(resource, Clock):
        return any(peak.implies(resource) for peak in kind.peaks)
    return kind.duration is not None and kind.duration.implies(resource)


def _of_peak(peak: PeakLoad) -> Pair:
    """The first amount grows by deliveries and the second by pickups, half on each arc of a stop.

    Forward, the first is the peak and the second the pickups. Backward, the first is the deliveries
    and the second the peak. So the first sum is the highest load before the stop at which two paths
    meet, and the second the highest after it.
    """
    half = np.array([peak.delivery, peak.pickup]) / 2
    never = np.full(len(peak.delivery), -math.inf)
    offset = np.array([[half[0] - half[1], never], [never, half[1] - half[0]]])
    uses, both_ways = half[:, :, None] + half[:, None], np.array([half, half])
    return Pair(uses, both_ways, peak.capacity - both_ways, offset, peak.capacity)


def _of_duration(duration: Duration) -> Pair:
    """The first amount is the path's least duration (Tilk and Irnich).

    Forward, the second is minus the latest departure. Backward, it is the earliest end.
    """
    clock, limit = duration.clock, duration.limit
    uses, zeros = clock.uses, np.zeros(len(clock.node))
    offset = np.array([[clock.earliest, -clock.latest], [-clock.latest, clock.earliest]])
    offset[:, :, 0] = -math.inf
    earliest = np.array([[zeros, zeros - math.inf]] * 2)
    earliest[0, 1, 0] = -duration.latest_departure
    rest = least_amounts(uses.T, zeros), least_amounts(uses, zeros)
    latest = np.array([[limit - least, zeros + math.inf] for least in rest])
    return Pair(np.array([uses, np.zeros(uses.shape)]), earliest, latest, offset, limit)
