"""The first half of a step: remove strings or make a link, and change who is served."""

import math

from ...core.compiled import helper
from ..annealing import below, uniform
from .resources import first_place, place_at
from .routes import may_open, open_route, position_of, remove, resize, reverse, touch, wait
from .segments import NOBODY
from .state import CENTRES, GAPS, SKIPPED, WAITING, State

_FEWEST_STRINGS = 2.0  # a step may always remove up to this many
_SPLIT = 0.5  # the chance that a string spares some customers in its middle
_MOST_SPARED = 4
_ENDS = 0.5  # the chance that such a string spares all but the two ends of its route
_SHORT = 0.15  # the chance that a step removes many strings of one or two customers
_HEAVY = 0.25  # the chance that it passes over customers under half as heavy as its centre
_TROUBLED = 0.3  # the chance that its centre is on a route that breaks a limit, if one does
_REJOIN = 0.15  # the chance of joining the ends at two gaps the other way
_CUT = 0.05  # the chance of making what follows a gap a route of its own
_LINKED = 8  # a link goes to one of about this many neighbours
_DISPLACED = 2  # the most customers that it removes at either end
_RETYPE = 0.1  # the chance of giving a ruined route another type of vehicle
_TRADE = 0.5  # the chance of changing who is served
_NEARBY = 0.4  # the chance that newcomers are from where the strings were
_TAKEN = 0.8  # the chance of each newcomer, nearest first
_SURPLUS = 0.6  # the chance that those who make way are chosen after the insertions


@helper
def ruin(state: State) -> None:
    """Remove a string from each of a few routes near a random centre."""
    tally, rules, stream = state.tally, state.rules, state.stream
    longest = min(rules.longest_string, tally.served / max(tally.used, 1))
    if uniform(stream) < _SHORT:
        longest = min(longest, 2.0)
    mean = min(rules.removed, tally.served / 3 + 1)
    strings = 1 + int(uniform(stream) * max(4 * mean / (1 + longest) - 1, _FEWEST_STRINGS))
    several = uniform(stream) * tally.used < 1.0  # of few routes, one may lose several strings
    centre = _centre(state)
    lightest = 0.5 * state.places[centre].weight if uniform(stream) < _HEAVY else 0.0
    for near in state.neighbours[centre]:
        slot = state.places[near].slot
        if slot == SKIPPED or state.places[near].weight < lightest:
            continue
        route = state.routes.info[slot]
        if several or not route.ruined:
            route.ruined = True
            _remove_string(state, near, 1 + int(uniform(stream) * min(route.size, longest)))
            if tally.gaps == strings:
                break


@helper
def _any_customer(state: State) -> int:
    return int(state.lists[CENTRES, below(state.stream, state.tally.centres)])


@helper
def _centre(state: State) -> int:
    """Any customer, but more often one on a route that breaks a limit."""
    tally, stream = state.tally, state.stream
    if tally.penalty and uniform(stream) < _TROUBLED:
        slot = below(stream, tally.top)
        for _ in range(tally.top):
            slot = slot + 1 if slot + 1 < tally.top else 0
            route = state.routes.info[slot]
            if route.size and route.penalty:
                return int(state.routes.stops[slot, 1 + below(stream, route.size)])
    return _any_customer(state)


@helper
def _take_out(state: State, slot: int, first: int, count: int) -> None:
    for position in range(first, first + count):
        wait(state, state.routes.stops[slot, position])
    remove(state, slot, first, count)


@helper
def _remove_string(state: State, through: int, length: int) -> None:
    slot, stream = state.places[through].slot, state.stream
    size = state.routes.info[slot].size
    spared = 1 + below(stream, _MOST_SPARED) if length > 1 and uniform(stream) < _SPLIT else 0
    if spared and (length + spared > size or uniform(stream) < _ENDS):
        spared = size - length
    span = length + spared
    first = max(min(position_of(state, through) + below(stream, span), size) - span + 1, 1)
    state.lists[GAPS, state.tally.gaps] = place_at(state, slot, first - 1)
    state.tally.gaps += 1
    count = 1 + below(stream, length - 1) if spared else length
    while length:
        _take_out(state, slot, first, count)
        first, length, count = first + spared, length - count, length - count


@helper
def rejoin(state: State) -> tuple[int, int, bool]:
    """Now and then do what insertions alone seldom do: join the ends at two gaps the other way,
    cut a route in two, or change its vehicle. Gives the arguments for `reconnect`."""
    places, stream, gaps = state.places, state.stream, state.tally.gaps
    if not gaps:
        return NOBODY, NOBODY, False
    one, other = state.lists[GAPS, 0], state.lists[GAPS, below(stream, gaps - 1) + (gaps > 1)]
    slot = places[one].slot
    if slot == SKIPPED or places[other].slot == SKIPPED:
        return NOBODY, NOBODY, False
    if len(state.kinds) > 1 and uniform(stream) < _RETYPE:
        _retype(state, slot, below(stream, len(state.kinds)))
    elif uniform(stream) < _CUT and may_open(state, state.routes.info[slot].kind):
        return one, first_place(state, open_route(state, state.routes.info[slot].kind)), False
    elif uniform(stream) < _REJOIN:
        return one, other, uniform(stream) < 0.5
    return NOBODY, NOBODY, False


@helper
def link(state: State) -> tuple[int, int, bool]:
    """Choose a customer to follow another that is near it, and remove a few of those that they
    leave behind. Without geometry, few such links come about by insertions.

    Gives the arguments for `reconnect`.
    """
    places, stream = state.places, state.stream
    one, choices = _centre(state), min(_LINKED, state.neighbours.shape[1])
    near = int(state.neighbours[one, min(1 + int(uniform(stream) ** 2 * choices), choices - 1)])
    flipped = places[one].slot == places[near].slot or uniform(stream) < 0.5
    for turn in range(2):
        end = near if turn else one
        slot = places[end].slot
        for _ in range(below(stream, _DISPLACED + 1) if slot != SKIPPED else 0):
            position = position_of(state, end) + (-1 if turn and not flipped else 1)
            beside = state.routes.stops[slot, position]
            if beside >= state.rules.depots and beside != one and beside != near:
                _take_out(state, slot, position, 1)
    if places[one].slot == SKIPPED or places[near].slot == SKIPPED:
        return NOBODY, NOBODY, False
    if flipped:
        return one, near, True
    return one, place_at(state, places[near].slot, position_of(state, near) - 1), False


@helper
def reconnect(state: State, one: int, other: int, flipped: bool) -> None:
    """Exchange what follows two places, as 2-opt* does. If `flipped`, or within one route, join
    the stops before them instead, as 2-opt does. One place given twice reverses its route."""
    slot, other_slot = state.places[one].slot, state.places[other].slot
    route, stops = state.routes.info[slot], state.routes.stops[slot]
    other_route, other_stops = state.routes.info[other_slot], state.routes.stops[other_slot]
    here, there = position_of(state, one), position_of(state, other)
    touch(state, slot)
    touch(state, other_slot)
    route.stale = other_route.stale = True
    if one == other or (flipped and slot != other_slot):
        reverse(other_stops, 1, other_route.size)
        there = other_route.size - there
    elif slot == other_slot:
        reverse(stops, min(here, there) + 1, max(here, there))
    if slot != other_slot:
        rest, other_rest = route.size - here, other_route.size - there
        for at in range(1, max(rest, other_rest) + 1):
            stops[here + at], other_stops[there + at] = other_stops[there + at], stops[here + at]
        resize(state, route, here + other_rest)
        resize(state, other_route, there + rest)


@helper
def _retype(state: State, slot: int, kind: int) -> None:
    """If no vehicle of that type is free, some route swaps with this one."""
    routes, partner = state.routes.info, slot
    if state.kinds[kind].used >= state.kinds[kind].most:
        passed = below(state.stream, state.kinds[kind].used)
        for partner in range(state.tally.top):
            passed -= routes[partner].size > 0 and routes[partner].kind == kind
            if passed < 0:
                break
        if passed >= 0 or not routes[slot].size:
            return
    touch(state, partner)
    if partner == slot and routes[slot].size:
        state.kinds[routes[slot].kind].used -= 1
        state.kinds[kind].used += 1
    routes[partner].kind = routes[slot].kind
    routes[slot].kind = kind
    routes[slot].stale = routes[partner].stale = True


@helper
def trade(state: State) -> None:
    """Add some skipped customers, near one another, to those who wait, and drop some others."""
    tally, stream, waiting = state.tally, state.stream, state.lists[WAITING]
    removed = tally.waiting
    if removed and uniform(stream) > _TRADE:
        return
    centre = _any_customer(state)
    if removed and uniform(stream) < _NEARBY:
        centre = waiting[0]
    wanted = removed + 1 + int(uniform(stream) ** 2 * state.rules.removed)
    for near in state.neighbours[centre]:
        new = state.places[near].slot == SKIPPED and state.places[near].prize < math.inf
        for customer in waiting[: removed if new else 0]:
            new &= customer != near
        if new and uniform(stream) < _TAKEN:
            wait(state, near)
            if tally.waiting == wanted:
                break
    if uniform(stream) < _SURPLUS:
        return
    spare = tally.served + tally.waiting - state.rules.fewest_served
    if state.rules.fewest_served < state.rules.most_served:
        spare = min(spare, 1 + below(stream, removed))
        tally.waiting = removed if uniform(stream) < 0.5 else tally.waiting
        spare = min(spare, tally.served + tally.waiting - state.rules.fewest_served)
    first = below(stream, max(removed - spare, 0) + 1)
    for at in range(min(first + spare, removed) - 1, first - 1, -1):
        if state.places[waiting[at]].prize < math.inf:
            tally.waiting -= 1
            waiting[at] = waiting[tally.waiting]
