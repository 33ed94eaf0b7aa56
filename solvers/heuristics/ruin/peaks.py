"""The segment summaries of a peak load, where deliveries and pickups share a capacity."""

from typing import NamedTuple

import numpy as np

from ...core.compiled import helper
from .segments import Join, Stops, record

AMOUNTS = record(delivery=float, pickup=float)
# A segment's peak is the most that it would carry as a route of its own.
SEGMENTS = record(picked_before=float, peak_before=float, delivered_after=float, peak_after=float)


class Peaks(NamedTuple):
    amounts: np.ndarray  # AMOUNTS by peak load and node; a depot has none
    capacity: np.ndarray  # by peak load and vehicle type
    segments: np.ndarray  # by peak load and place


@helper
def summarise_peak(peaks: Peaks, load: int, route: Stops) -> float:
    """Gives by how much the route's peak passes the capacity."""
    amounts, segments, place = peaks.amounts[load], peaks.segments[load], route.first_place
    picked = peak = 0.0
    for position in range(route.size + 1):
        segments[place].picked_before, segments[place].peak_before = picked, peak
        place = np.uint32(route.nodes[position + 1])
        picked += amounts[place].pickup
        peak = max(peak + amounts[place].delivery, picked)
    delivered = after = 0.0
    for position in range(route.size, -1, -1):
        place = np.uint32(route.nodes[position]) if position else route.first_place
        segments[place].delivered_after, segments[place].peak_after = delivered, after
        delivered += amounts[route.nodes[position]].delivery
        after = max(after + amounts[route.nodes[position]].pickup, delivered)
    return peak - peaks.capacity[load, route.kind]


@helper
def join_peak(peaks: Peaks, load: int, join: Join) -> float:
    before, after = peaks.segments[load, join.before], peaks.segments[load, join.after]
    picked = before.picked_before + peaks.amounts[load, join.middle].pickup
    peak = max(before.peak_before + peaks.amounts[load, join.middle].delivery, picked)
    peak = max(peak + after.delivered_after, picked + after.peak_after)
    return peak - peaks.capacity[load, join.kind]
