"""`tabu`: the due-date paper's search, which relocates one customer a move, starting from savings.

Excess load and lateness are allowed at a penalty, which grows while the plan has any and shrinks
while it has none. A customer may not return to a route that it left for a few moves, unless that
gives a new best plan. The search adds up plain doubles, so the plan checker confirms each best.
"""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..core.compiled import helper, kernel
from ..core.declarations import Parameter, chosen, takes
from ..core.exactness import TOLERANCE, allowance
from ..plans.building import along_arcs, from_routes
from ..problems import RoutingProblem
from ..protocol import Answer, Budget, Settings
from .routes import answer, require_all_served
from .savings import join_routes

PARAMETERS = {
    "iterations": Parameter(10_000, "moves in all", 0, 10**9),
    "tenure": Parameter(7.5, "moves for which a return is barred, over log₁₀ n", 0, 10**6),
    "penalty_step": Parameter(1.5, "the factor by which a penalty grows or shrinks", 1, 10**6),
    "neighbours": Parameter(200, "the nearest customers beside which each is tried", 1),
}
_PENALTY_RANGE = 1e-6, 1e9  # unbounded, a penalty would reach zero or infinity and stay there
_MOVES_A_CALL = 1_000_000  # tried between two looks at the clock
LOAD, LATE, BEST = range(3)  # the cells of `Search.scores`: two penalties and the best cost


class Search(NamedTuple):
    costs: np.ndarray
    costs_into: np.ndarray  # the transpose, so that both of a customer's arcs are read along rows
    demand: np.ndarray
    near: np.ndarray
    capacity: float
    due: float
    max_length: float
    service_time: float
    tenure: int
    penalty_step: float
    before: np.ndarray  # by customer; 0 is the depot
    after: np.ndarray
    leg: np.ndarray  # the cost of the arc that leaves it
    route: np.ndarray
    first: np.ndarray  # by route; 0 if it is empty
    load: np.ndarray
    time: np.ndarray  # distance and service, the return included
    back: np.ndarray  # the return alone
    barred_until: np.ndarray  # by customer and route
    scores: np.ndarray


@takes(parameters=PARAMETERS)
def solve(problem: RoutingProblem, settings: Settings, budget: Budget) -> Answer:
    """An iteration is a move."""
    require_all_served(problem, "tabu")
    options = chosen(PARAMETERS, settings.parameters)
    routes, valid = join_routes(problem, budget)
    best = answer(problem, routes if valid else None, 0, budget.elapsed)
    if budget.spent:  # setting up a large search would outlast the time limit
        return best
    if best.plan:
        budget.report(plan=best.plan)
    search = _start(problem, routes, options)
    search.scores[BEST] = from_routes(problem, routes).cost if valid else math.inf
    done, moves = 0, options["iterations"]
    while done < moves and not budget.spent:
        until = min(moves, done + 1 + _MOVES_A_CALL // search.near.size)
        record = search.scores[BEST]
        done, improved = _run(search, done, until)
        if improved:
            routes = along_arcs(search.before[1:].tolist(), range(1, problem.n))
            found = answer(problem, routes, done, budget.elapsed)
            if found.plan:
                budget.report(plan=found.plan)
            elif problem.min_vehicles <= len(routes) <= problem.most_routes:
                search.scores[BEST] = record  # the checker refused it
            # A cheaper plan may miss the fleet size that an earlier one met.
            best = found if found.plan or not best.plan else best
    return replace(best, iterations=done)


def warm_up(problem: RoutingProblem) -> None:
    _run(_start(RoutingProblem(np.zeros((2, 2))), [[1]], chosen(PARAMETERS, {})), 0, 0)


def _start(problem: RoutingProblem, routes: list[list[int]], options: dict[str, Any]) -> Search:
    n, costs = problem.n, problem.costs
    before, after, route, first = np.zeros((4, n), np.int64)
    for number, stops in enumerate(routes):
        before[stops], after[stops] = [0, *stops[:-1]], [*stops[1:], 0]
        route[stops], first[number] = number, stops[0]
    count = min(options["neighbours"], n - 1)
    near = np.array([np.sort(np.argpartition(row[1:], count - 1)[:count]) + 1 for row in costs])
    leg, load, time, back = np.zeros((4, n))
    limits = map(allowance, (problem.capacity, problem.due, problem.max_length))
    capacity, due, max_length = limits
    return Search(
        costs=costs,
        costs_into=costs if np.array_equal(costs, costs.T) else np.ascontiguousarray(costs.T),
        demand=problem.demand,
        near=near,
        capacity=capacity,
        due=due,
        max_length=max_length,
        service_time=problem.service_time,
        tenure=max(1, round(options["tenure"] * math.log10(n - 1))),
        penalty_step=options["penalty_step"],
        before=before,
        after=after,
        leg=leg,
        route=route,
        first=first,
        load=load,
        time=time,
        back=back,
        barred_until=np.zeros((n, n), np.int32),
        scores=np.array([1.0, 1.0, math.inf]),
    )


@kernel
def _run(search: Search, done: int, until: int) -> tuple[int, bool]:
    """Make moves `done` + 1 to `until`, but stop at a new best plan.

    Returns the last move made, and whether it gave one.
    """
    scores, improved = search.scores, False
    cost, overloaded, late = _measure(search)
    for iteration in range(done + 1, until + 1):
        customer, route, behind = _best_move(search, iteration, cost)
        if customer:
            search.barred_until[customer, search.route[customer]] = iteration + search.tenure
            _relocate(search, customer, route, behind)
            cost, overloaded, late = _measure(search)
        if not (overloaded or late) and cost < scores[BEST] * (1 - TOLERANCE):
            scores[BEST], improved = cost, True
        scores[LOAD] = _adjust(scores[LOAD], search.penalty_step, overloaded)
        scores[LATE] = _adjust(scores[LATE], search.penalty_step, late)
        if improved:
            return iteration, True
    return until, False


@helper
def _adjust(penalty: float, step: float, broken: bool) -> float:
    penalty = penalty * step if broken else penalty / step
    return min(max(penalty, _PENALTY_RANGE[0]), _PENALTY_RANGE[1])


@helper
def _lateness(search: Search, time: float, back: float) -> float:
    return max(0.0, time - back - search.due) + max(0.0, time - search.max_length)


@helper
def _penalty(search: Search, load: float, time: float, back: float) -> float:
    excess = max(0.0, load - search.capacity)
    return search.scores[LOAD] * excess + search.scores[LATE] * _lateness(search, time, back)


@helper
def _measure(search: Search) -> tuple[float, bool, bool]:
    """Add up each route afresh. Returns the cost, and whether any is overloaded and any late."""
    cost, overloaded, late = 0.0, False, False
    for route in range(len(search.first)):
        stop = search.first[route]
        load, length, back, stops = 0.0, search.costs[0, stop], 0.0, 0
        while stop:
            length += back
            back = search.leg[stop] = search.costs[stop, search.after[stop]]
            load, stops, stop = load + search.demand[stop], stops + 1, search.after[stop]
        finish = length + stops * search.service_time
        search.load[route], search.time[route], search.back[route] = load, finish + back, back
        cost += length + back
        overloaded |= load > search.capacity
        late |= finish > search.due or finish + back > search.max_length
    return cost, overloaded, late


@helper
def _best_move(search: Search, iteration: int, cost: float) -> tuple[int, int, int]:
    """The customer to move (0 if none may), its new route, and the stop that it goes behind."""
    costs, loads, times, backs = search.costs, search.load, search.time, search.back
    empty, penalties = 0, 0.0
    for route in range(len(loads) - 1, -1, -1):
        penalties += _penalty(search, loads[route], times[route], backs[route])
        empty = empty if search.first[route] else route
    least, move = math.inf, (0, 0, 0)
    for customer in range(1, len(loads)):
        home, left, right = search.route[customer], search.before[customer], search.after[customer]
        out, into, demand = costs[customer], search.costs_into[customer], search.demand[customer]
        saved = into[left] + out[right] - costs[left, right]
        home_time = times[home] - saved - search.service_time
        home_back = backs[home] if right else costs[left, 0]
        home_penalty = _penalty(search, loads[home], times[home], backs[home])
        relief = home_penalty - _penalty(search, loads[home] - demand, home_time, home_back)
        # Places: behind each neighbour, before it if it starts a route, and alone in a new route.
        for index in range(search.near.shape[1] + 1):
            other = search.near[customer, index] if index < search.near.shape[1] else 0
            if other == customer or not (other or left or right):
                continue
            route = search.route[other] if other else empty
            for side in range(2 if other and not search.before[other] else 1):
                behind, ahead = (0, other) if side else (other, search.after[other])
                if ahead == customer:
                    continue
                added = into[behind] + out[ahead] - (costs[0, other] if side else search.leg[other])
                if route == home:
                    back = home_back if ahead else out[0]
                    time = times[home] + added - saved
                    penalty = _penalty(search, loads[home], time, back) - home_penalty
                    if added - saved + penalty >= -TOLERANCE * cost:
                        continue  # or the search would idle on the cheap moves inside a route
                else:
                    back = backs[route] if ahead else out[0]
                    time = times[route] + added + search.service_time
                    penalty = _penalty(search, loads[route] + demand, time, back) - relief
                    penalty -= _penalty(search, loads[route], times[route], backs[route])
                change = added - saved + penalty
                if change < least:
                    valid = penalties + penalty <= TOLERANCE * penalties
                    record = valid and cost + added - saved < search.scores[BEST] * (1 - TOLERANCE)
                    if record or search.barred_until[customer, route] < iteration:
                        least, move = change, (customer, route, behind)
    return move


@helper
def _relocate(search: Search, customer: int, route: int, behind: int) -> None:
    _link(search, search.route[customer], search.before[customer], search.after[customer])
    ahead = search.after[behind] if behind else search.first[route]
    _link(search, route, behind, customer)
    _link(search, route, customer, ahead)
    search.route[customer] = route


@helper
def _link(search: Search, route: int, tail: int, head: int) -> None:
    if tail:
        search.after[tail] = head
    else:
        search.first[route] = head
    if head:
        search.before[head] = tail
