"""What holds for every variant: its fields are real, and three readings of its rules agree."""

import math
from dataclasses import fields, replace
from importlib.util import find_spec
from itertools import permutations
from pathlib import Path

import numpy as np
import pytest

from lexiroute.solvers import variants
from lexiroute.solvers.analysis.reasons import why_infeasible
from lexiroute.solvers.analysis.route_model import RouteModel
from lexiroute.solvers.certificates.statement import statement_of
from lexiroute.solvers.core.declarations import features_of
from lexiroute.solvers.core.errors import InvalidPlan, Unsupported
from lexiroute.solvers.problems import COMMON_FEATURES, RoutingProblem, Vehicle
from lexiroute.solvers.registry import SOLVERS, find
from lexiroute.solvers.variants.checking import Route
from support.brute import best_routes, brute_force
from support.variants import ADDERS, random_variant


def drawn(feature, seeds, sizes=(3, 6)):
    return [random_variant(seed, [feature, *ADDERS], sizes) for seed in range(seeds)]


def passes_checks(problem, vehicle, stops):
    route = Route(problem, vehicle, stops)
    try:
        for variant in variants.VARIANTS:
            variant.check_route(problem, route)
    except InvalidPlan:
        return math.inf
    length = math.fsum(route.lengths)
    return vehicle.fixed_cost + vehicle.unit_cost * length if length < math.inf else length


def test_the_list_has_every_field_and_the_tests_draw_every_feature():
    core = {"about", "distance", "travel_time", "depots", "fleet", "min_vehicles", "max_vehicles"}
    listed = {one.name for one in (*variants.settings(), *variants.node_fields())}
    assert {entry.name for entry in fields(RoutingProblem)} == core | listed
    listed = {one.name for one in variants.vehicle_fields()}
    assert {entry.name for entry in fields(Vehicle)} == {"count"} | listed
    assert {one.name for one in variants.features()} == {*COMMON_FEATURES, *ADDERS}


@pytest.mark.parametrize("feature", ADDERS)
def test_the_checker_the_route_model_and_brute_force_agree_on_every_route(feature):
    verdicts = set()
    for seed, problem in enumerate(drawn(feature, 15)):
        model, customers = RouteModel(problem), range(problem.depots, problem.n)
        most = max(1, model.most_served - model.fleet[0] + 1)
        routes = [way for size in range(most) for way in permutations(customers, size + 1)]
        for vehicle, kind in zip(problem.vehicle_types, model.types, strict=True):
            best = {}
            for stops in routes:
                cost = passes_checks(problem, vehicle, stops)
                allowed = kind.allows([stop - problem.depots + 1 for stop in stops])
                assert allowed == (cost < math.inf) or (allowed and model.relaxed), (seed, stops)
                verdicts.add(allowed)
                visited = sum(1 << stop for stop in stops)
                best[visited] = min(cost, best.get(visited, math.inf))
            listed = best_routes(problem, vehicle)
            assert best == pytest.approx({v: listed.get(v, math.inf) for v in best}), seed
    assert verdicts == {True, False}


@pytest.mark.parametrize("feature", ADDERS)
def test_a_reason_is_a_proof(feature):
    refuted = [problem for problem in drawn(feature, 30) if why_infeasible(problem)]
    assert refuted and {brute_force(problem) for problem in refuted} == {math.inf}


@pytest.mark.parametrize("feature", ADDERS)
def test_who_cannot_take_a_feature_refuses_it_by_name(feature):
    problems = (random_variant(seed, [feature], beside=[]) for seed in range(99))
    problem = next(problem for problem in problems if feature in problem.features)
    for name in ("lexi-classic", "nearest", "savings", "tabu"):
        with pytest.raises(Unsupported, match=f"not take .*{feature}"):
            find(name, problem)
    with pytest.raises(Unsupported, match="certificates do not cover"):
        statement_of(problem)


@pytest.mark.parametrize("feature", ADDERS)
def test_a_problem_is_made_again_from_its_own_fields(feature):
    for problem in drawn(feature, 8):
        assert replace(problem).fingerprint == problem.fingerprint


def test_the_manuals_table_says_which_solver_takes_which_feature():
    page = (Path(__file__).resolve().parents[3] / "docs/problems.md").read_text(encoding="utf-8")
    lines = page[page.index("| Feature | `lexi`") :].split("\n\n")[0].splitlines()
    heading, _, *rows = ([cell.strip(" `") for cell in line.split("|")[1:-1]] for line in lines)
    assert {row[0] for row in rows} == {one.name for one in variants.features()}
    for name, solver in SOLVERS.items():
        if solver.routing and (not solver.needs or find_spec(solver.needs)):
            marked = {row[0] for row in rows if name in heading and row[heading.index(name)]}
            assert features_of(find(name, RoutingProblem(1 - np.eye(2)))) == marked, name


def test_a_fleet_keeps_the_fingerprint_that_it_had_in_release_0_2():
    fleet = [Vehicle(2, 0, 5, 1, 1.5, 9), Vehicle()]
    problem = RoutingProblem(1 - np.eye(3), [0, 1, 2], capacity=7, fleet=fleet)
    assert problem.fingerprint[:16] == "748cc7c3f19b77ed"
