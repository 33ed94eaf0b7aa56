"""`nearest`: go to the nearest unvisited customer, or back to the depot if it does not fit."""

import numpy as np

from ..analysis.plain_limits import PlainLimits
from ..problems import RoutingProblem
from ..protocol import Answer, Budget, Settings
from .routes import OUT_OF_TIME, answer


def solve(problem: RoutingProblem, settings: Settings, budget: Budget) -> Answer:
    """An iteration is a customer placed. With `serve` it stops once enough are."""
    distance, limits = problem.distance, PlainLimits.of(problem)
    demand, travel, service = limits.demand, limits.travel, limits.service
    waiting = np.r_[False, demand[1:] <= limits.capacity]
    can_start = limits.allow(demand, travel[0] + service, np.arange(problem.n))
    routes: list[list[int]] = []
    here, load, finish, placed = 0, 0.0, 0.0, 0
    while placed < problem.served:
        if budget.spent:
            return OUT_OF_TIME
        choices = waiting if here else waiting & can_start
        if not choices.any():
            return answer(problem, None, placed)
        stop = int(np.where(choices, distance[here], np.inf).argmin())
        load, finish = load + demand[stop], finish + travel[here, stop] + service[stop]
        if not limits.allow(load, finish, stop):
            here, load, finish = 0, 0.0, 0.0
            continue
        if not here:
            routes.append([])
        routes[-1].append(stop)
        here, waiting[stop], placed = stop, False, placed + 1
    return answer(problem, routes, placed)
