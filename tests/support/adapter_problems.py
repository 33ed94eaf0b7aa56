"""Small problems for the ready adapters, as a generator that a sweep can name."""

from dataclasses import replace

import numpy as np

import lexiroute

ALL = ("hgs", "filo2", "lkh")


def points(n=10, **options):
    return lexiroute.generate("euclidean", 1, n=n, **{"vehicles": "any", "capacity": 60} | options)


def fractional():
    problem = points()
    about = replace(problem.about, coordinates=problem.about.coordinates / 100)
    distance = np.linalg.norm(about.coordinates[:, None] - about.coordinates, axis=2)
    return lexiroute.RoutingProblem(distance, problem.demand / 7, capacity=61 / 7, about=about)


# Each problem, and what the solvers that do not take it say.
PROBLEMS = {
    "rounded": (points, {}),
    "four decimals": (lambda: points(distance="4dp"), {}),
    "small and fractional": (fractional, {}),
    "no capacity": (lambda: points(capacity="inf"), {}),
    "tour": (lambda: points(capacity="inf", vehicles=1), {"filo2": "limit on the fleet"}),
    "length": (
        lambda: points(distance="exact", max_length=230, service_time=9),
        {"filo2": "length limit"},
    ),
    "exact fleet": (lambda: points(vehicles=6), {"hgs": "6 vehicles", "filo2": "the fleet"}),
    "asymmetric": (lambda: points(asymmetric=True), {"hgs": "no matrix", "filo2": "no matrix"}),
    "open": (lambda: points(open=True), {"hgs": "open routes", "filo2": "open routes"}),
    "windows": (
        lambda: lexiroute.generate("time-windows", 1, n=10, distance="dimacs"),
        {"hgs": "time windows", "filo2": "time windows"},
    ),
    "serve": (lambda: points(serve=4), dict.fromkeys(ALL, "only some customers")),
    "prizes": (lambda: lexiroute.generate("prizes", 0, n=6), dict.fromkeys(ALL, "prizes")),
    "pickup": (lambda: lexiroute.generate("pickup", 0), dict.fromkeys(ALL, "pickup problems")),
}


def numbered(seed):
    return [*PROBLEMS.values()][seed][0]()
