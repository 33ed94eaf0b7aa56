"""What a route uses beyond its limits, and the penalty for that, after Vidal and others (2014).

A load is a plain sum over the route. Each kind of resource that depends on the order of the stops
has a module of segment summaries, and a few lines each in `summarise` and `joined`.
"""

from typing import Any

import numpy as np

from ...core.compiled import helper
from .clocks import join_clock, summarise_clock
from .durations import join_duration, summarise_duration
from .peaks import join_peak, summarise_peak
from .segments import Join, Stops
from .state import State

_SUMMARY = 3  # the effort of summarising one resource at a stop, in places looked at
_JOIN = 3  # and of joining two of its segments


@helper
def first_place(state: State, slot: int) -> Any:
    return np.uint32(len(state.out) + slot)  # an unsigned index is not checked for its sign


@helper
def place_at(state: State, slot: int, position: int) -> Any:
    return np.uint32(state.routes.stops[slot, position]) if position else first_place(state, slot)


@helper
def _priced(penalty: Any, beyond: float) -> float:
    return penalty.price * (beyond + penalty.least) if beyond > 0 else 0.0


@helper
def reprice(state: State, slot: int) -> None:
    total = 0.0
    for resource in range(len(state.penalties)):
        total += _priced(state.penalties[resource], state.routes.beyond[slot, resource])
    state.routes.info[slot].penalty = total * state.routes.info[slot].strictness


@helper
def load_change(state: State, slot: int, customer: int, sign: float) -> float:
    """What adding a customer's demands to a route, or taking them off, adds to its penalty."""
    change = 0.0
    for load in range(state.demand.shape[1]):
        penalty, beyond = state.penalties[load], state.routes.beyond[slot, load]
        after = beyond + sign * state.demand[customer, load]
        change += _priced(penalty, after) - _priced(penalty, beyond)
    return change * state.routes.info[slot].strictness


@helper
def summarise(state: State, slot: int) -> None:
    """Work out a route's segment summaries, and its excess of each resource that has them."""
    info, loads = state.routes.info[slot], state.demand.shape[1]
    route = Stops(info.kind, state.routes.stops[slot], info.size, first_place(state, slot))
    peaks, clocks = len(state.peaks.amounts), len(state.clocks.matrix)
    for at in range(len(state.penalties) - loads):
        if at < peaks:
            beyond = summarise_peak(state.peaks, at, route)
        elif at < peaks + clocks:
            beyond = summarise_clock(state.clocks, at - peaks, route)
        else:
            beyond = summarise_duration(state.durations, state.clocks, route)
        state.routes.beyond[slot, loads + at] = beyond if info.size else 0.0
        state.tally.effort += _SUMMARY * (info.size + 1)


@helper
def first_window(state: State, slot: int, customer: int) -> tuple[float, float, float]:
    """The first clock's price, and a customer's window widened by the route's time warp."""
    if not len(state.clocks.matrix):
        return 0.0, 0.0, 0.0
    resource = state.demand.shape[1] + len(state.peaks.amounts)
    stop = state.clocks.stop[0, state.routes.info[slot].kind, customer]
    warp, earliest_end = state.routes.beyond[slot, resource], stop.opens + stop.service
    price = state.penalties[resource].price * state.routes.info[slot].strictness
    return price, earliest_end - warp, stop.closes + warp


@helper
def least_lateness(state: State, window: tuple[float, float, float], place: int) -> float:
    """A lower bound on what an insertion adds to the penalty, which needs no travel time."""
    price, earliest_end, closes = window
    if not price:
        return 0.0
    segments = state.clocks.segments[0, place]
    return price * max(segments.leaves - closes, earliest_end - segments.deadline, 0.0)


@helper
def joined(state: State, slot: int, last: int, middle: int, first: int, enough: float) -> float:
    """What the penalty on those resources would rise by if the route went from its stop at
    position `last` through the customer `middle`, or NOBODY, to its stop at position `first`.

    It may stop counting once the rise is `enough`.
    """
    stops, loads = state.routes.stops[slot], state.demand.shape[1]
    join = Join(
        state.routes.info[slot].kind,
        place_at(state, slot, last),
        np.uint32(stops[last]),
        np.uint32(middle),
        np.uint32(stops[first]),
        place_at(state, slot, first - 1),
    )
    peaks, clocks, change = len(state.peaks.amounts), len(state.clocks.matrix), 0.0
    strictness = state.routes.info[slot].strictness
    for at in range(len(state.penalties) - loads):
        penalty = state.penalties[loads + at]
        change -= strictness * _priced(penalty, state.routes.beyond[slot, loads + at])
        if at < peaks:
            beyond = join_peak(state.peaks, at, join)
        elif at < peaks + clocks:
            beyond = join_clock(state.clocks, at - peaks, join)
        else:
            beyond = join_duration(state.durations, state.clocks, join)
        change += strictness * _priced(penalty, beyond)
        state.tally.effort += _JOIN
        if change >= enough:
            break
    return change
