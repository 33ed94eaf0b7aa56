"""A user's solvers and generator. The store beside this file holds its hash: never change it."""

import lexiroute


def alone(problem, seed, time_limit, report, backward):
    routes = [[stop] for stop in range(1, problem.n)]
    report(routes[::-1] if backward else routes, lower_bound=1)


def fussy(problem):
    raise lexiroute.Unsupported("it takes nothing")


def broken(problem):
    return [[1, 1]]


def line(seed, customers):
    places = range(0, (customers + 1) * (seed + 1), seed + 1)
    return lexiroute.RoutingProblem([[abs(a - b) for b in places] for a in places])
