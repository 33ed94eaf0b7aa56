"""Every cut that a search makes holds for every plan, and not only for the best."""

import math
from contextlib import suppress
from itertools import combinations, pairwise, permutations, product

import numpy as np
import pytest

from lexiroute.solvers.branch_cut_price.cuts.capacity import CapacityCuts
from lexiroute.solvers.branch_cut_price.lp.master import Master
from lexiroute.solvers.branch_cut_price.lp.row_matrix import RowMatrix
from lexiroute.solvers.branch_cut_price.model.base import Point
from lexiroute.solvers.branch_cut_price.model.sparse import ragged
from lexiroute.solvers.branch_cut_price.model.specs import Kind
from lexiroute.solvers.branch_cut_price.model.tuning import Tuning
from lexiroute.solvers.core.errors import InvalidPlan
from lexiroute.solvers.plans.checker import cost_of
from lexiroute.solvers.problems import Plan, RoutingProblem
from lexiroute.solvers.protocol import Settings
from lexiroute.solvers.registry import find
from support.driver import exhaust
from support.problems import random_pickup
from support.tangles import random_subset_rows, tangled_routing, tangled_transshipment

CUTS = {
    Kind.CAPACITY,
    Kind.INFEASIBLE_PATH,
    Kind.SUBSET_ROW,
    Kind.ROOTED,
    Kind.COVER,
    Kind.CIRCLE,
    Kind.RELAYS,
}


def candidates(problem):
    if problem.kind == "transshipment":
        links = [np.flatnonzero(column < math.inf).tolist() for column in problem.cost.T]
        return (Plan(0, assignment=rows) for rows in product(*links))
    if problem.kind == "pickup":
        return (Plan(0, (tour,)) for tour in permutations(range(1, problem.n)))
    return (
        Plan(0, tuple(tour[a:b] for a, b in pairwise((0, *ends, len(tour)))))
        for tour in permutations(range(1, problem.n), problem.served)
        for count in range(problem.min_vehicles - 1, problem.most_routes)
        for ends in combinations(range(1, len(tour)), count)
        if all(tour[a] < tour[b] for a, b in pairwise((0, *ends)))
    )


def columns(problem, model, plan):
    if problem.kind != "transshipment":
        skipped = set(range(1, problem.n)).difference(*plan.routes)
        routes = (model.variables_of((0, stops)) for stops in plan.routes)
        return [*routes, *([k * (problem.n + 1)] for k in skipped)]
    variables, m = [], problem.sources
    for destination, row in enumerate(plan.assignment):
        source = row
        while source >= m:
            source = plan.assignment[problem.hubs[source - m]]
        variables.append([model.variable[max(row - m + 1, 0), source, destination]])
    return variables


@pytest.mark.parametrize(
    ("make", "kinds"),
    [
        (lambda seed: tangled_routing(seed, skips=True, n=7), {Kind.CAPACITY}),
        (
            lambda seed: tangled_routing(seed, seed % 3 > 0, True, n=7),
            {Kind.CAPACITY, Kind.INFEASIBLE_PATH},
        ),
        (lambda seed: tangled_routing(seed, seed % 3 > 0, True, True, n=7), {Kind.INFEASIBLE_PATH}),
        (lambda seed: random_pickup(seed, sizes=(7, 7), start_load="free"), {Kind.CAPACITY}),
        (
            tangled_transshipment,
            {Kind.ROOTED, Kind.COVER, Kind.CIRCLE, Kind.RELAYED, Kind.HUB_COVER},
        ),
    ],
    ids=["skips", "timed", "directed", "pickup", "transshipment"],
)
def test_no_plan_breaks_a_cut(make, kinds, monkeypatch):
    made, add_rows, checked = set(), Master.add_rows, set()

    def record(self, specs, rows=None):
        made.update(spec for spec in specs if spec[0] in CUTS | kinds)
        add_rows(self, specs, rows)

    monkeypatch.setattr(Master, "add_rows", record)
    for seed in range(200):
        problem = make(seed)
        made.clear()
        for formulation in ("arcs", "routes"):
            tuning = Tuning(formulation, heuristic=False, path_tries=0, paths=0, neighbours=2)
            space = find("lexi", problem)(problem, Settings(), tuning)
            exhaust(space, problem)
        if seed > 5 and kinds <= checked:
            return
        if not made or (seed > 5 and {spec[0] for spec in made} <= checked):
            continue
        specs, model = list(made), space.model
        if problem.kind == "routing":  # so small an LP seldom asks for these
            specs += random_subset_rows(np.random.default_rng(seed), problem.n, 40)
        rows = RowMatrix(model, list(map(model.row, specs)))
        for plan in candidates(problem):
            with suppress(InvalidPlan):
                cost_of(problem, plan)
                sums = rows.entries(ragged(columns(problem, model, plan))).sum(axis=1)
                assert ((rows.lower - 1e-9 <= sums) & (sums <= rows.upper + 1e-9)).all(), seed
                checked.update(spec[0] for spec in specs)
    pytest.fail(f"never checked: {kinds - checked}")


def test_a_far_group_needs_a_second_route_when_the_skips_cannot_all_fall_in_it():
    # Customer 1 is near the depot. Of the five far ones, one is skipped and four share 4/3 routes.
    problem = RoutingProblem(1 - np.eye(7), [0, *[1] * 6], capacity=3, serve=5)
    space, flow = find("lexi", problem)(problem, Settings()), np.zeros((7, 7))
    flow[0, 1], flow[6, 6], flow[0, 2:6] = 2, 1, 2 / 3
    flow[(2, 3, 4, 2), (3, 4, 5, 5)] = 2 / 3
    found = CapacityCuts(space.model, space.context).violated(Point(flow.ravel(), []))
    assert (Kind.CAPACITY, 5, 2, 3, 4, 5, 6) in found


def test_each_load_has_its_own_capacity_cuts():
    problem = RoutingProblem(1 - np.eye(5), [0, 1, 1, 1, 1], capacity=3)
    space, flow = find("lexi", problem)(problem, Settings()), np.zeros((5, 5))
    graph = space.model
    graph.every_load.append((np.array([0.0, 6, 5, 1, 1]), 10.0))
    flow[(0, 1, 0, 0, 3, 0), (1, 2, 2, 3, 4, 4)] = 1
    [cut] = CapacityCuts(graph, space.context).violated(Point(flow.ravel(), []))
    assert cut == (Kind.OTHER_CAPACITY, 1, 2, 1, 2)
    row = RowMatrix(graph, [graph.row(cut)])
    together, apart = ([graph.variables_of((0, stops))] for stops in ((1, 2), (1, 3)))
    assert row.entries(ragged(together)).sum() < row.lower[0] <= row.entries(ragged(apart)).sum()
