"""Seeded small problems with the variants beyond `COMMON_FEATURES`.

Each variant is added to a rich problem around some drawn routes, so that its limits bind and are
often met exactly.
"""

import math
from dataclasses import replace

import numpy as np

from support.problems import random_rich


def random_variant(seed, features, sizes=(3, 7), beside=None, **fixed):
    """A problem that has the first of `features` if it can, and each of the others by chance.

    `beside` lists the common features that it may have (default: any). `fixed` overrides fields.
    """
    rng = np.random.default_rng([seed, 4])
    problem = random_rich(seed, sizes, beside, **fixed)
    chosen = [name for at, name in enumerate(features) if not at or rng.random() < 0.35]
    routes = _hidden_routes(rng, problem)
    for name in (name for name in ADDERS if name in chosen):
        problem = ADDERS[name](rng, problem, routes)
    return problem


def _hidden_routes(rng, problem):
    """Routes that visit every customer, in the order of their windows."""
    customers = rng.permutation(np.arange(problem.depots, problem.n))
    count = rng.integers(1, min(3, len(customers), problem.max_vehicles or 3) + 1)
    routes = [route.tolist() for route in np.array_split(customers, count)]
    if problem.windows is not None:
        routes = [sorted(route, key=lambda stop: problem.windows[stop].sum()) for route in routes]
    return routes


def _near(rng, needed, chance=1.0):
    """A limit that this need meets exactly, or misses, or leaves room in. Or else none."""
    return float(needed * rng.choice([0.7, 1, 1, 1, 1.5])) if rng.random() < chance else math.inf


def _several_loads(rng, problem, routes):
    more = rng.integers(0, 10, (problem.n, rng.integers(1, 3))) / rng.choice([1, 1, 10, 7])
    more[: problem.depots] = 0
    heaviest = np.max([more[route].sum(axis=0) for route in routes], axis=0)
    order = rng.permutation(1 + len(heaviest))

    def capacities(first, chance):
        return np.array([first, *(_near(rng, load, chance) for load in heaviest)])[order]

    return replace(
        problem,
        demand=np.c_[problem.demand, more][:, order],
        capacity=capacities(problem.capacity, 0.3 if problem.fleet else 0.9),
        fleet=[replace(one, capacity=capacities(one.capacity, 0.7)) for one in problem.fleet],
    )


ADDERS = {"several loads": _several_loads}
