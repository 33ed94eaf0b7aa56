"""Steps of ruin and recreate under annealing.

A route may pass its limits at prices that adapt, so tight fleets need no care.
"""

import math

from ...core.compiled import helper, kernel
from ..annealing import uniform
from .insertion import recreate, shed
from .prices import REVIEW, adapt_prices
from .removal import link, reconnect, rejoin, ruin, trade
from .resources import first_place, reprice
from .routes import keep, measure, prize_of, resize, review, touch, undo, wait, worth
from .segments import NOBODY
from .state import RECORD, SKIPPED, TOUCHED, WAITING, State

BETTER = 1 - 1e-14  # a plan improves on another if it costs less than this share of it
_STEP = 100  # the effort of a step, in places looked at, beyond what its parts count
_FORGET = 0.95  # what a review of the prices leaves of the longest shortcut
_LONGEST_LEG = 4.0  # in usual costs: a longer one counts as this toward the temperature
_SHORTEST_LEG = 1e-3  # and a shorter one as this


@kernel
def anneal(state: State, steps: int, effort: int, hot: float, cooling: float) -> None:
    """Go on with a cycle until it has taken `steps` steps, or this call has made `effort`.

    The first step lays out the plan in RECORD, and completes it. Temperatures are in mean legs
    of that plan. From then on RECORD holds the cycle's best plan, if `tally.record` is finite.
    """
    tally = state.tally
    tally.effort = 0
    while tally.steps < steps and tally.effort < effort:
        tally.touched = tally.waiting = tally.gaps = 0
        if not tally.steps:
            _lay_out(state)
        else:
            _take_apart(state)
        gain, now = _gain(state), tally.cost + tally.penalty
        accepted = allowed = math.inf
        if tally.steps:
            accepted = now - tally.heat * math.log(1 - uniform(state.stream))
            gain += _trade(state) if state.rules.optional else 0.0
            if tally.cost < state.rules.no_road:
                allowed = gain + max(accepted, tally.record) - now
        if recreate(state, allowed) and _finish(state, accepted):
            keep(state)
        else:
            undo(state)
        if not tally.steps:
            tally.leg = _mean_leg(state)
        tally.heat = tally.heat * cooling if tally.steps else hot * tally.leg
        tally.steps, tally.effort = tally.steps + 1, tally.effort + _STEP
        if tally.steps % REVIEW == 0:
            adapt_prices(state, tally.steps / steps)
            tally.shortcut *= _FORGET


@helper
def _take_apart(state: State) -> None:
    if uniform(state.stream) < state.rules.links:
        one, other, flipped = link(state)
    else:
        ruin(state)
        one, other, flipped = rejoin(state)
    if one != NOBODY:
        reconnect(state, one, other, flipped)


@helper
def _gain(state: State) -> float:
    """Bring the changed routes up to date. Gives what the plan has gained by their changes."""
    gain = 0.0
    for slot in state.lists[TOUCHED, : state.tally.touched]:
        if state.routes.info[slot].stale:
            measure(state, slot)
        review(state, slot)
        gain += worth(state, state.kept.info[slot]) - worth(state, state.routes.info[slot])
    return gain


@helper
def _trade(state: State) -> float:
    """Change who waits. Gives the most that serving them may gain, beside what insertions cost."""
    removed, gain = state.tally.waiting, 0.0
    trade(state)
    for customer in state.lists[WAITING, : state.tally.waiting]:
        gain += prize_of(state.places[customer])
    # If more are waiting, some will be shed, at a gain that is not known yet.
    return math.inf if state.tally.waiting > removed else gain


@helper
def _finish(state: State, accepted: float) -> bool:
    """Whether the new plan is to be kept. Either way it is recorded, if it is the cycle's best."""
    tally = state.tally
    if state.rules.optional:
        shed(state)
    for slot in state.lists[TOUCHED, : tally.touched]:
        measure(state, slot)  # afresh, so that round-off does not build up
        reprice(state, slot)
    cost, true_cost, penalty = _totals(state)
    # A part of a plan may have too few optional customers to shed.
    valid = (
        not penalty and cost < state.rules.no_road / 2 and tally.served <= state.rules.most_served
    )
    if valid and true_cost < tally.record * BETTER:
        tally.record = true_cost
        _write(state)
    if cost + penalty > accepted:
        return False
    tally.cost, tally.penalty = cost, penalty
    return True


@helper
def _totals(state: State) -> tuple[float, float, float]:
    """The plan's cost in the search and in the problem, and its penalty.

    Each route too few counts as a missing road.
    """
    tally, rules = state.tally, state.rules
    cost = true_cost = rewards = penalty = 0.0
    for route in state.routes.info[len(state.kinds) : tally.top]:
        if route.size:
            kind = state.kinds[route.kind]
            cost += kind.fixed + kind.rate * route.distance
            true_cost += kind.fixed + kind.true_rate * route.distance
            rewards, penalty = rewards + route.rewards, penalty + route.penalty
    cost += max(rules.fewest_routes - tally.used, 0) * rules.no_road
    tally.effort += 2 * tally.top
    return cost + (rules.prizes - rewards), true_cost + (rules.prizes - rewards), penalty


@helper
def _mean_leg(state: State) -> float:
    rules, total, legs = state.rules, 0.0, 0
    for place in state.places[rules.depots : first_place(state, state.tally.top)]:
        if place.slot != SKIPPED and state.routes.info[place.slot].size:
            cost = place.leg * state.kinds[state.routes.info[place.slot].kind].rate
            leg = max(cost - rules.cheapest_leg, _SHORTEST_LEG * rules.usual_cost)
            total, legs = total + min(leg, _LONGEST_LEG * rules.usual_cost), legs + 1
    return max(total / legs if legs else rules.usual_cost, rules.least_mean_leg)


@helper
def _lay_out(state: State) -> None:
    """Replace the plan with the routes in RECORD. The customers before the first of them wait."""
    tally, routes, top = state.tally, state.routes.info, len(state.kinds)
    for place in state.places[: len(state.out)]:
        place.slot, place.strictness = SKIPPED, 1.0
    for slot in range(tally.top):
        resize(state, routes[slot], 0)
    for entry in state.lists[RECORD]:
        if entry < 0:
            routes[top].kind, top = -1 - entry, top + 1
        elif not entry:
            break
        elif top > len(state.kinds):
            resize(state, routes[top - 1], routes[top - 1].size + 1)
            state.routes.stops[top - 1, routes[top - 1].size] = entry
        else:
            wait(state, entry)
    for slot in range(max(top, tally.top)):
        touch(state, slot)
        routes[slot].stale = True
    tally.top, tally.record = top, math.inf


@helper
def _write(state: State) -> None:
    record, at = state.lists[RECORD], 0
    for slot in range(len(state.kinds), state.tally.top):
        route = state.routes.info[slot]
        if route.size:
            record[at] = -1 - route.kind
            for position in range(1, route.size + 1):
                record[at + position] = state.routes.stops[slot, position]
            at += route.size + 1
    record[at] = 0
    state.tally.effort += at
