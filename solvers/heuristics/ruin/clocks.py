"""The segment summaries of a clock. Its excess is time warp: a late vehicle is put back to the
latest time allowed, and the differences are added up."""

from typing import NamedTuple

import numpy as np

from ...core.compiled import helper
from .segments import NOBODY, Join, Stops, record

STOP_TIMES = record(opens=float, closes=float, service=float)
SEGMENTS = record(
    leaves=float,  # the earliest time at which the stop before the place is left
    warp_before=float,
    deadline=float,  # arriving at the stop after the place later than this adds time warp
    warp_after=float,
)


class Clocks(NamedTuple):
    travel: np.ndarray  # the different matrices of travel times
    matrix: np.ndarray  # for each clock, which of them it uses
    stop: np.ndarray  # STOP_TIMES by clock, vehicle type and node
    segments: np.ndarray  # by clock and place


@helper
def summarise_clock(clocks: Clocks, clock: int, route: Stops) -> float:
    """Time a route from both ends. Gives its time warp."""
    travel, times = clocks.travel[clocks.matrix[clock]], clocks.stop[clock, route.kind]
    segments, stops, place = clocks.segments[clock], route.nodes, route.first_place
    now, warp = times[stops[0]].opens, 0.0
    for position in range(route.size + 1):
        segments[place].leaves, segments[place].warp_before = now, warp
        place = np.uint32(stops[position + 1])
        start = max(now + travel[stops[position], place], times[place].opens)
        warp += max(start - times[place].closes, 0.0)
        now = min(start, times[place].closes) + times[place].service
    deadline, after = times[place].closes, 0.0
    for position in range(route.size, -1, -1):
        place = np.uint32(stops[position]) if position else route.first_place
        segments[place].deadline, segments[place].warp_after = deadline, after
        stop = times[stops[position]]
        deadline -= travel[stops[position], stops[position + 1]] + stop.service
        deadline = min(deadline, stop.closes)
        after += max(stop.opens - deadline, 0.0)
        deadline = max(deadline, stop.opens)
    return warp


@helper
def join_clock(clocks: Clocks, clock: int, join: Join) -> float:
    """The time warp of the joined route."""
    before, after = clocks.segments[clock, join.before], clocks.segments[clock, join.after]
    travel, tail = clocks.travel[clocks.matrix[clock]], join.tail
    now, warp = before.leaves, before.warp_before + after.warp_after
    if join.middle != NOBODY:
        stop = clocks.stop[clock, join.kind, join.middle]
        start = max(now + travel[tail, join.middle], stop.opens)
        warp += max(start - stop.closes, 0.0)
        now, tail = min(start, stop.closes) + stop.service, join.middle
    return warp + max(now + travel[tail, join.head] - after.deadline, 0.0)
