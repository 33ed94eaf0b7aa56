"""Certificates are made for what they cover, and prove what brute force finds."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from lexiroute import RoutingProblem, Unsupported, Vehicle, check, generate
from lexiroute.solvers.branch_cut_price.spaces import certifying
from lexiroute.solvers.certificates import verifier
from lexiroute.solvers.certificates.statement import statement_of
from support.brute import brute_force, same_cost
from support.certificates import covered, made
from support.problems import random_extreme, random_pickup, random_rich, random_routing


def proves_the_optimum(problem):
    result, optimum = made(problem), brute_force(problem)
    assert result.complete, result.obstacle
    bound, cost = verifier.verify(result.certificate)
    assert bound == cost
    assert same_cost(problem, math.inf if bound is None else bound * problem.unit, optimum)
    assert result.plan is None or same_cost(problem, check(problem, result.plan), optimum)
    return result.certificate


def test_every_feature_and_extreme_numbers():
    seen = Counter()
    for problem in covered(200, (2, 8), (random_routing, random_rich, random_extreme)):
        certificate = proves_the_optimum(problem)
        seen.update([*problem.features, "no plan" if certificate["bound"] is None else "a plan"])
    assert len(seen) == 9
    assert min(seen.values()) >= 3


@pytest.mark.parametrize("columns", ["arcs", "routes"])
def test_trees_of_splits(columns, monkeypatch):
    tuning = replace(certifying.TUNING, columns=columns, cut_rounds=0)
    monkeypatch.setattr(certifying, "TUNING", tuning)
    steps = [
        step for problem in covered(70, (8, 9)) for step in proves_the_optimum(problem)["steps"]
    ]
    assert sum("split" in step for step in steps) >= 5


def test_steps_hold_when_pricing_stops_early_and_the_fleet_is_free(monkeypatch):
    tuning = replace(certifying.TUNING, columns="routes", converged=0.9, quickly_converged=0.9)
    monkeypatch.setattr(certifying, "TUNING", tuning)
    for seed in range(6):
        result = made(generate("euclidean", seed, n=14, vehicles="any", capacity=60))
        assert result.complete, result.obstacle


def test_a_limit_leaves_a_lower_bound_that_rises_with_it():
    problem = replace(generate("random-matrix", 0, n=30), capacity=6, serve=23, max_vehicles=None)
    best = made(problem)
    bounds = []
    for work in (0.02, 0.035, 0.05, 0.1):
        if (result := made(problem, best.plan, work)).certificate:
            assert verifier.verify(result.certificate) == (result.lower_bound, best.plan.cost)
            bounds.append(result.lower_bound)
    assert bounds == sorted(bounds)
    assert 0 < bounds[0] < best.plan.cost == best.lower_bound


SQUARE = np.ones((4, 4))


@pytest.mark.parametrize(
    ("problem", "name"),
    [
        (random_pickup(0), "pickup problems"),
        (RoutingProblem(SQUARE / 3), "distances with more than four decimals"),
        (RoutingProblem(SQUARE, [0, 1, 1, 1 / 3]), "demands with more"),
        (RoutingProblem(SQUARE, due=math.pi), "due times with more"),
        (RoutingProblem(SQUARE, prize=[0, 0, 0, 1 / 3]), "prizes with more"),
        (RoutingProblem(SQUARE, fleet=[Vehicle(1), Vehicle(2)]), "several vehicle types"),
        (RoutingProblem(SQUARE, depots=2, fleet=[Vehicle()]), "several depots"),
        (RoutingProblem(SQUARE * 1e11, due=0.25), "numbers as large as 1e\\+11"),
        (RoutingProblem(np.ones((1001, 1001))), "more than 1000 nodes"),
    ],
)
def test_what_is_not_covered_is_refused_by_name(problem, name):
    with pytest.raises(Unsupported, match=name):
        statement_of(problem)
