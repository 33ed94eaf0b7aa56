"""Changes to the routes of the current plan, and taking them back."""

import math
from typing import Any

import numpy as np

from ...core.compiled import helper
from .resources import first_place, place_at, reprice, summarise
from .state import SKIPPED, TOUCHED, WAITING, Routes, State

_WALK = 2  # the effort of measuring a stop, in places looked at


@helper
def touch(state: State, slot: int) -> None:
    if not state.routes.info[slot].touched:
        state.routes.info[slot].touched = True
        state.lists[TOUCHED, state.tally.touched] = slot
        state.tally.touched += 1


@helper
def wait(state: State, customer: int) -> None:
    state.lists[WAITING, state.tally.waiting] = customer
    state.tally.waiting += 1


@helper
def position_of(state: State, place: int) -> int:
    """Where the stop before this place stands in its route."""
    stops, position = state.routes.stops[state.places[place].slot], 0
    while place < len(state.out) and stops[position] != place:
        position += 1
    return position


@helper
def resize(state: State, route: Any, size: int) -> None:
    opened = (size > 0) - (route.size > 0)
    state.kinds[route.kind].used += opened
    state.tally.used += opened
    state.tally.served += size - route.size
    route.size = size


@helper
def may_open(state: State, kind: int) -> bool:
    free = state.kinds[kind].used < state.kinds[kind].most
    return free and state.tally.used < state.rules.most_routes


@helper
def open_route(state: State, kind: int) -> int:
    """The slot of an empty route of this type."""
    slot = len(state.kinds)
    while state.routes.info[slot].size:
        slot += 1
    touch(state, slot)
    _copy(state.routes, kind, state.routes, slot)
    state.routes.info[slot].touched = True
    state.places[first_place(state, slot)].leg = state.routes.info[slot].distance
    state.tally.top = max(state.tally.top, slot + 1)
    return slot


@helper
def _copy(source: Routes, row: int, target: Routes, slot: int) -> None:
    target.info[slot] = source.info[row]
    for position in range(source.info[row].size + 2):
        target.stops[slot, position] = source.stops[row, position]
    for resource in range(source.beyond.shape[1]):
        target.beyond[slot, resource] = source.beyond[row, resource]


@helper
def prize_of(place: Any) -> float:
    return place.prize if place.prize < math.inf else 0.0


@helper
def worth(state: State, route: Any) -> float:
    """What a route adds to the cost of a plan, with its penalty."""
    kind = state.kinds[route.kind]
    cost = kind.fixed + kind.rate * route.distance - route.rewards + route.penalty
    return cost if route.size else 0.0


@helper
def measure(state: State, slot: int) -> None:
    """Work out a route's distance, rewards and loads afresh, from its type and its customers."""
    route, stops = state.routes.info[slot], state.routes.stops[slot]
    stops[0], stops[route.size + 1] = state.kinds[route.kind].start, state.kinds[route.kind].end
    place, distance, rewards, strictness = first_place(state, slot), 0.0, 0.0, 0.0
    for position in range(route.size + 1):
        head, leg = stops[position + 1], state.out[stops[position], stops[position + 1]]
        state.places[place].slot, state.places[place].leg = slot, leg
        distance, rewards = distance + leg, rewards + state.reward[route.kind, head]
        strictness += state.places[place].strictness
        place = np.uint32(head)
    route.strictness = strictness / route.size if route.size else 1.0
    route.distance, route.rewards, route.stale = distance, rewards, False
    for load in range(state.demand.shape[1]):
        beyond = -state.capacity[route.kind, load]
        for position in range(route.size):
            beyond += state.demand[stops[position + 1], load]
        state.routes.beyond[slot, load] = beyond
    state.tally.effort += _WALK * route.size


@helper
def review(state: State, slot: int) -> None:
    """Bring a route's segment summaries and its penalty up to date after a change."""
    if state.rules.ordered:
        summarise(state, slot)
    reprice(state, slot)


@helper
def remove(state: State, slot: int, first: int, count: int) -> None:
    """Remove the customers at `count` positions from `first` on. Call `review` afterwards."""
    stops, before = state.routes.stops[slot], state.places[place_at(state, slot, first - 1)]
    touch(state, slot)
    for position in range(first, first + count):
        place, leg = state.places[stops[position]], state.out[stops[first - 1], stops[position + 1]]
        _account(state, slot, stops[position], before.leg + place.leg - leg, -1)
        before.leg, place.slot = leg, SKIPPED
    for position in range(first, state.routes.info[slot].size + 2):
        stops[position] = stops[position + count]


@helper
def insert(state: State, customer: int, slot: int, position: int) -> None:
    """Insert a customer after the stop at `position`. Call `review` afterwards."""
    stops, place = state.routes.stops[slot], state.places[customer]
    before, leg = (
        state.places[place_at(state, slot, position)],
        state.into[customer, stops[position]],
    )
    touch(state, slot)
    place.slot, place.leg = slot, state.out[customer, stops[position + 1]]
    _account(state, slot, customer, leg + place.leg - before.leg, 1)
    before.leg, moved = leg, np.uint16(customer)
    for later in range(position + 1, state.routes.info[slot].size + 2):
        stops[later], moved = moved, stops[later]


@helper
def _account(state: State, slot: int, customer: int, detour: float, sign: int) -> None:
    route = state.routes.info[slot]
    route.distance += sign * detour
    route.rewards += sign * state.reward[route.kind, customer]
    for load in range(state.demand.shape[1]):
        state.routes.beyond[slot, load] += sign * state.demand[customer, load]
    resize(state, route, route.size + sign)
    state.tally.shortcut = max(state.tally.shortcut, -detour * state.kinds[route.kind].rate)


@helper
def reverse(stops: np.ndarray, first: int, last: int) -> None:
    while first < last:
        stops[first], stops[last] = stops[last], stops[first]
        first, last = first + 1, last - 1


@helper
def keep(state: State) -> None:
    """Make this step's changes the ones to go back to."""
    for slot in state.lists[TOUCHED, : state.tally.touched]:
        route, place = state.routes.info[slot], first_place(state, slot)
        route.touched = route.ruined = False
        _copy(state.routes, slot, state.kept, slot)
        for position in range(route.size + 1):
            state.places[place].kept_leg = state.places[place].leg
            place = np.uint32(state.routes.stops[slot, position + 1])
        state.tally.effort += route.size


@helper
def undo(state: State) -> None:
    for customer in state.lists[WAITING, : state.tally.waiting]:
        state.places[customer].slot = SKIPPED
    for slot in state.lists[TOUCHED, : state.tally.touched]:
        route, kept, place = (
            state.routes.info[slot],
            state.kept.info[slot],
            first_place(state, slot),
        )
        resize(state, route, 0)
        route.kind = kept.kind
        resize(state, route, kept.size)
        _copy(state.kept, slot, state.routes, slot)
        for position in range(kept.size + 1):
            state.places[place].slot, state.places[place].leg = slot, state.places[place].kept_leg
            place = np.uint32(state.kept.stops[slot, position + 1])
        state.tally.effort += kept.size
        if state.rules.ordered:
            summarise(state, slot)
