"""The second half of a step: insert the waiting customers, and skip those who do not pay."""

import math
from typing import Any

import numpy as np

from ...core.compiled import helper
from ..annealing import below, uniform
from .resources import first_place, first_window, joined, least_lateness, load_change, place_at
from .routes import insert, may_open, open_route, remove, review
from .segments import NOBODY
from .state import SKIPPED, TOUCHED, WAITING, State

_SHUFFLED = 0.4  # the chance of inserting in random order
_BLINK = 64  # one place in this many is overlooked
_SPARE = 0.1  # the chance of overlooking a customer who could be skipped
_ALONE = 0.02  # the chance that the first customer opens a route, whatever that costs
_INSERTION = 30  # the effort of an insertion, in places looked at
_ROUTE = 2  # of considering a route
_SAVING = 6  # and of judging the removal of a customer


@helper
def recreate(state: State, allowed: float) -> bool:
    """Insert each where it costs least. Gives up once that is sure to cost more than `allowed`."""
    tally, rules = state.tally, state.rules
    _order(state)
    apart = uniform(state.stream) < _ALONE and tally.used < rules.most_routes
    everywhere = not tally.steps or uniform(state.stream) < rules.everywhere
    for at in range(tally.waiting):
        member: Any = np.uint32(state.lists[WAITING, at])
        left = tally.waiting - at
        alone = (apart and not at) or rules.fewest_routes - tally.used >= left
        added, slot, position = allowed + (left - 1) * tally.shortcut, SKIPPED, 0
        customer = first = member
        while True:  # any member of its group may stand in for it
            added, in_slot, after = _best_place(state, member, added, alone, everywhere)
            if in_slot != SKIPPED:
                customer, slot, position = member, in_slot, after
            member = state.groupmate[member]
            if member == first:
                break
        state.lists[WAITING, at] = customer
        if slot == SKIPPED:
            return False
        if slot < len(state.kinds):
            slot = open_route(state, slot)
        insert(state, customer, slot, position)
        review(state, slot)
        allowed -= added
    return True


@helper
def _order(state: State) -> None:
    waiting, stream = state.lists[WAITING], state.stream
    shuffled, rank = uniform(stream) < _SHUFFLED, state.ranks[below(stream, len(state.ranks))]
    for at in range(1, state.tally.waiting):
        customer = waiting[at]
        if shuffled:
            place = below(stream, at + 1)
            waiting[at], waiting[place] = waiting[place], customer
            continue
        while at and rank[waiting[at - 1]] > rank[customer]:
            waiting[at], at = waiting[at - 1], at - 1
        waiting[at] = customer


@helper
def _best_place(
    state: State, customer: int, least: float, alone: bool, everywhere: bool
) -> tuple[float, int, int]:
    """The least cost below `least`, with its slot and position. The slot is SKIPPED if none is.

    Changed routes come first. They have room, and their best place rules out most full routes.
    Then come all others, or those of the customer's nearest neighbours, and last the empty ones.
    """
    tally, kinds, best_slot, best_position = state.tally, len(state.kinds), SKIPPED, 0
    touched, tally.insertions = 0 if alone else tally.touched, tally.insertions + 1
    nearby = touched + (0 if alone or everywhere else state.rules.nearby)
    count = nearby + (tally.top if everywhere and not alone else kinds)
    demand, price, shortcut = state.demand[customer, 0], state.penalties[0].price, tally.shortcut
    blink = below(state.stream, _BLINK)
    for turn in range(count):
        if turn < touched:
            slot: Any = np.uint32(state.lists[TOUCHED, turn])
        elif turn < nearby:
            near = state.places[state.neighbours[customer, turn - touched + 1]]
            slot = np.uint32(max(near.slot, 0))
        else:
            slot = np.uint32(count - 1 - turn)
        route = state.routes.info[slot]
        # The first load alone rules out most routes.
        overload = state.routes.beyond[slot, 0] + demand
        least_rise = price * route.strictness * overload - route.penalty - shortcut
        if (least_rise >= least) | (route.tried == tally.insertions):
            continue
        route.tried, added = tally.insertions, 0.0
        if not route.size:
            if slot >= kinds or not may_open(state, slot):
                continue
            added = state.kinds[slot].fixed + state.kinds[slot].rate * route.distance
        if state.rules.restricted and state.reward[route.kind, customer] < 0:
            added += state.rules.no_road
        added += load_change(state, slot, customer, 1.0)
        if added - shortcut < least:
            hidden = blink if least < math.inf else _BLINK
            least, position = _best_in(state, customer, slot, added, least, hidden)
            if position >= 0:
                best_slot, best_position = int(slot), position
    tally.effort += _INSERTION + _ROUTE * count
    return least, best_slot, best_position


@helper
def _best_in(
    state: State, customer: int, slot: int, anywhere: float, least: float, hidden: int
) -> tuple[float, int]:
    """The least cost below `least` in one route and its position, which is −1 if there is none.

    `anywhere` is the part of the cost that does not depend on the position. Positions that leave
    the remainder `hidden` after a division by _BLINK are overlooked.
    """
    route, stops, best = state.routes.info[slot], state.routes.stops[slot], -1
    into, out, rate = state.into[customer], state.out[customer], state.kinds[route.kind].rate
    place, tail, size = first_place(state, slot), stops[0], route.size
    state.tally.effort += size
    if not state.rules.ordered:  # this loop has no branch that is hard to predict
        for position in range(size + 1):
            head = stops[position + 1]
            added = rate * (into[tail] + out[head] - state.places[place].leg) + anywhere
            if position % _BLINK != hidden:
                best, least = position if added < least else best, min(least, added)
            place, tail = np.uint32(head), head
        return least, best
    window = first_window(state, slot, customer)
    for position in range(size + 1):
        head = stops[position + 1]
        added = rate * (into[tail] + out[head] - state.places[place].leg) + anywhere
        if added + least_lateness(state, window, place) < least and position % _BLINK != hidden:
            added += joined(state, slot, position, customer, position + 1, least - added)
            if added < least:
                least, best = added, position
        place, tail = np.uint32(head), head
    return least, best


@helper
def shed(state: State) -> None:
    """Skip customers of the changed routes while too many are served, or while that gains."""
    tally, rules = state.tally, state.rules
    while tally.served > rules.fewest_served:
        most, best_slot, best = -math.inf if tally.served > rules.most_served else 0.0, 0, 0
        for slot in state.lists[TOUCHED, : tally.touched]:
            for position in range(1, state.routes.info[slot].size + 1):
                gain = _saving(state, slot, position)
                if gain > most and (most == -math.inf or uniform(state.stream) > _SPARE):
                    most, best_slot, best = gain, slot, position
        if not best:
            return
        remove(state, best_slot, best, 1)
        review(state, best_slot)


@helper
def _saving(state: State, slot: int, position: int) -> float:
    """What skipping the customer at this position takes off the cost of the plan."""
    route, stops = state.routes.info[slot], state.routes.stops[slot]
    kind, customer = state.kinds[route.kind], stops[position]
    place, before = state.places[customer], state.places[place_at(state, slot, position - 1)]
    saving = -place.prize - min(state.reward[route.kind, customer], 0.0)
    state.tally.effort += _SAVING
    if route.size == 1:
        saving -= state.rules.no_road if state.tally.used <= state.rules.fewest_routes else 0.0
        return saving + kind.fixed + kind.rate * route.distance + route.penalty
    saving += kind.rate * (
        before.leg + place.leg - state.out[stops[position - 1], stops[position + 1]]
    )
    if route.penalty:
        saving -= load_change(state, slot, customer, -1.0)
        saving -= joined(state, slot, position - 1, NOBODY, position + 1, math.inf)
    return saving
