"""`savings`: Clarke and Wright's method, joining one route's end to another's start."""

import heapq

import numpy as np

from ..analysis.plain_limits import PlainLimits
from ..problems import RoutingProblem
from ..protocol import Answer, Budget, Settings
from .routes import answer, require_all_served

_ROUND_OFF = 1e-12  # of an arc's length: a saving this far below zero is zero


def solve(problem: RoutingProblem, settings: Settings, budget: Budget) -> Answer:
    """An iteration is a join."""
    require_all_served(problem, "savings")
    routes, valid = join_routes(problem, budget)
    return answer(problem, routes if valid else None, problem.n - 1 - len(routes))


def join_routes(problem: RoutingProblem, budget: Budget) -> tuple[list[list[int]], bool]:
    """The routes after the last join, or when time is up, and whether all keep the limits.

    Joins go by falling saving, then by the two customers' numbers. To sort all n² would take
    several matrices of memory, so a heap holds just the best join for each route's end.
    """
    costs, n, limits = problem.costs, problem.n, PlainLimits.of(problem)
    travel, after = limits.travel, np.zeros(n, int)
    is_first = np.arange(n) > 0
    # `first` is kept at a route's last customer; the others at its first.
    first, last = np.arange(n), np.arange(n)
    # A route's time leaves out its first arc.
    load, time = limits.demand.copy(), limits.service.copy()

    def best_join(tail: int) -> tuple[float, int, int] | None:
        start, heads = first[tail], np.flatnonzero(is_first)
        arc, out = costs[tail, heads], costs[0, heads]
        saving = costs[tail, 0] + out - arc
        ends = travel[0, start] + time[start] + travel[tail, heads] + time[heads]
        allowed = limits.allow(load[start] + load[heads], ends, last[heads])
        allowed &= (heads != start) & (saving >= -_ROUND_OFF * arc)
        best = np.where(allowed, saving, -np.inf).argmax()
        return (-float(saving[best]), tail, int(heads[best])) if allowed[best] else None

    heap = [join for tail in range(1, n) if not budget.spent and (join := best_join(tail))]
    heapq.heapify(heap)
    while heap and not budget.spent:
        _, tail, head = heapq.heappop(heap)
        start, end = first[tail], last[head]
        joint_load = load[start] + load[head]
        joint_time = time[start] + travel[tail, head] + time[head]
        ends = travel[0, start] + joint_time
        if is_first[head] and head != start and limits.allow(joint_load, ends, end):
            after[tail], is_first[head] = head, False
            first[end], last[start], load[start], time[start] = start, end, joint_load, joint_time
        elif join := best_join(tail):
            heapq.heappush(heap, join)
    starts = np.flatnonzero(is_first)
    routes = [[start] for start in starts.tolist()]
    for route in routes:
        while stop := int(after[route[-1]]):
            route.append(stop)
    finish = travel[0, starts] + time[starts]
    return routes, bool(limits.allow(load[starts], finish, last[starts]).all())
