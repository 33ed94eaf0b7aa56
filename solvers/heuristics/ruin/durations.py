"""The segment summaries of a route's duration on the first clock, where it may leave late.

They ignore time warp, so the duration of a route that is late is only an estimate.
"""

from typing import NamedTuple

import numpy as np

from ...core.compiled import helper
from .clocks import Clocks
from .segments import NOBODY, Join, Stops, record

LIMITS = record(longest=float, latest_departure=float)
SEGMENTS = record(
    busy_before=float,  # travel and service
    leaves=float,  # the earliest time at which the stop before the place is left
    departure=float,  # the latest from the depot that keeps the windows before the place
    busy_after=float,
    ends=float,  # the earliest end of the route that the windows after the place allow
    deadline=float,  # the latest arrival at the stop after the place that keeps them
)


class Durations(NamedTuple):
    """Both arrays are empty if no duration counts waiting."""

    limits: np.ndarray  # LIMITS by vehicle type
    segments: np.ndarray  # by place


@helper
def summarise_duration(durations: Durations, clocks: Clocks, route: Stops) -> float:
    """Gives by how much the route's shortest duration passes the limit."""
    travel, times = clocks.travel[clocks.matrix[0]], clocks.stop[0, route.kind]
    stops, place, limits = route.nodes, route.first_place, durations.limits[route.kind]
    busy, now, departure = 0.0, times[stops[0]].opens, limits.latest_departure
    for position in range(route.size + 1):
        segment = durations.segments[place]
        segment.busy_before, segment.leaves, segment.departure = busy, now, departure
        place = np.uint32(stops[position + 1])
        drive, stop = travel[stops[position], place], times[place]
        departure = min(departure, stop.closes - (busy + drive))
        busy, now = busy + drive + stop.service, max(now + drive, stop.opens) + stop.service
    after, ends, deadline = 0.0, times[place].opens, times[place].closes
    for position in range(route.size, -1, -1):
        segment = durations.segments[np.uint32(stops[position]) if position else route.first_place]
        segment.busy_after, segment.ends, segment.deadline = after, ends, deadline
        stop = times[stops[position]]
        use = stop.service + travel[stops[position], stops[position + 1]]
        after, ends = after + use, max(ends, stop.opens + after + use)
        deadline = min(deadline - use, stop.closes)
    return max(busy, now - max(departure, times[0].opens)) - limits.longest


@helper
def join_duration(durations: Durations, clocks: Clocks, join: Join) -> float:
    travel, times = clocks.travel[clocks.matrix[0]], clocks.stop[0, join.kind]
    before, after = durations.segments[join.before], durations.segments[join.after]
    busy, now, departure, tail = before.busy_before, before.leaves, before.departure, join.tail
    if join.middle != NOBODY:
        drive, stop, tail = travel[tail, join.middle], times[join.middle], join.middle
        departure = min(departure, stop.closes - (busy + drive))
        busy, now = busy + drive + stop.service, max(now + drive, stop.opens) + stop.service
    drive = travel[tail, join.head]
    departure = max(min(departure, after.deadline - (busy + drive)), times[0].opens)
    ends = max(now + drive + after.busy_after, after.ends)
    longest = durations.limits[join.kind].longest
    return max(busy + drive + after.busy_after, ends - departure) - longest
