"""Small problems that certificates cover, their certificates, and all of their plans."""

from contextlib import suppress
from itertools import count, islice, pairwise, permutations, product

from lexiroute import InvalidPlan, Plan, Unsupported
from lexiroute.solvers.certificates.maker import Maker
from lexiroute.solvers.certificates.statement import statement_of
from lexiroute.solvers.plans.checker import cost_of
from lexiroute.solvers.protocol import Budget
from support.problems import random_rich, random_routing


def covered(how_many, sizes, makers=(random_routing, random_rich)):
    def all_of_them():
        for seed in count():
            for problem in (make(seed, sizes=sizes) for make in makers):
                with suppress(Unsupported):
                    statement_of(problem)
                    yield problem

    return islice(all_of_them(), how_many)


def made(problem, plan=None, work=10, workers=None):
    return Maker(problem, statement_of(problem), plan, Budget(work=work), workers).make()


def tours(n):
    """Every order of every set of customers."""
    return (stops for size in range(n) for stops in permutations(range(1, n), size))


def candidates(n):
    """Every list of disjoint routes, up to their order."""
    for stops in tours(n):
        for breaks in product((False, True), repeat=max(len(stops) - 1, 0)):
            ends = [0, *(at for at, broken in enumerate(breaks, 1) if broken), len(stops)]
            routes = [stops[first:last] for first, last in pairwise(ends) if stops]
            if routes == sorted(routes):
                yield routes


def plans(problem, among=None):
    """All that the plan checker accepts."""
    for routes in among or candidates(problem.n):
        with suppress(InvalidPlan):
            yield Plan(cost_of(problem, Plan(0, tuple(routes))), tuple(routes))


def arcs_of(plan, n):
    served = {stop for route in plan.routes for stop in route}
    driven = [arc for route in plan.routes for arc in pairwise((0, *route, 0))]
    return driven + [(i, i) for i in range(1, n) if i not in served]
