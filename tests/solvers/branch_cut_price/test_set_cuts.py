"""Separation of capacity cuts, and zero-half cuts checked against every plan."""

from itertools import combinations, pairwise, permutations, product

import numpy as np
import pytest

from lexiroute import generate
from lexiroute.solvers.branch_cut_price.cuts import capacity
from lexiroute.solvers.branch_cut_price.lp.row_matrix import RowMatrix
from lexiroute.solvers.branch_cut_price.model.base import Point
from lexiroute.solvers.branch_cut_price.model.sparse import ragged, singles
from lexiroute.solvers.branch_cut_price.model.specs import Kind
from lexiroute.solvers.branch_cut_price.model.tuning import Tuning
from lexiroute.solvers.protocol import Settings
from lexiroute.solvers.registry import find
from support.driver import exhaust
from support.problems import random_pickup
from support.tangles import tangled_routing

SMALL = {
    "plain": lambda seed: tangled_routing(seed, n=6),
    "timed": lambda seed: tangled_routing(seed, timed=True, n=6),
    "directed": lambda seed: tangled_routing(seed, directed=True, n=6),
    "windows": lambda seed: generate("time-windows", n=6, window_width=600, seed=seed),
    "types": lambda seed: generate("mixed-fleet", n=5, vehicle_types=2, seed=seed),
    "free": lambda seed: random_pickup(seed, sizes=(6, 6), start_load="free"),
    "fixed": lambda seed: random_pickup(seed, sizes=(5, 5), start_load="fixed"),
}


def graph_of(problem):
    return find("lexi", problem)(problem, Settings()).model


def every_plan(graph):
    """Each plan as its variables, one after another."""
    n, plans = graph.nodes, []
    for tour, count in product(permutations(range(1, n)), range(min(graph.fleet[1], n - 1))):
        for ends in combinations(range(1, n - 1), count):
            stops = [tour[a:b] for a, b in pairwise((0, *ends, n - 1))]
            for kinds in product(range(graph.types), repeat=len(stops) * (stops == sorted(stops))):
                routes = list(zip(kinds, stops, strict=False))
                variables = [one for route in routes for one in graph.variables_of(route)]
                if routes and graph.usable[variables].all() and graph.plan_from(routes):
                    plans.append(variables)
    return ragged(plans)


def random_zero_half_cut(rng, n):
    def subset(size):
        return size, *sorted((1 + rng.permutation(n - 1))[:size].tolist())

    teeth = [subset(int(rng.integers(2, n))) for _ in range(rng.integers(5))]
    teeth += [(2, 0, int(rng.integers(1, n)))] * int(rng.integers(2))
    return (Kind.ZERO_HALF, *subset(int(rng.integers(n))), *sum(teeth, ()))


@pytest.mark.parametrize("kind", SMALL)
def test_no_plan_breaks_a_zero_half_cut_of_any_handle_and_teeth(kind):
    tight = 0
    for seed in range(4):
        graph, rng = graph_of(SMALL[kind](seed)), np.random.default_rng(seed)
        cuts = [random_zero_half_cut(rng, graph.nodes) for _ in range(200)]
        rows = RowMatrix(graph, list(map(graph.row, cuts)))
        most = rows.entries(every_plan(graph)).max(axis=1, initial=-np.inf)
        assert (most <= rows.upper).all()
        tight += np.count_nonzero(most == rows.upper)
    assert tight > 20


@pytest.mark.parametrize(
    "make",
    [
        lambda seed: generate("euclidean", n=22, capacity=150, seed=seed),
        lambda seed: generate("euclidean", n=22, capacity=150, asymmetric=True, seed=seed),
        lambda seed: generate("pickup", n=18, seed=seed),
    ],
    ids=["symmetric", "asymmetric", "pickup"],
)
def test_separated_cuts_are_violated_and_keep_the_optimum(make, monkeypatch):
    def search(problem, **more):
        tuning = Tuning("arcs", heuristic=False, path_tries=0, **more)
        return find("lexi", problem)(problem, Settings(), tuning)

    def checked(point):
        for cut in (cuts := violated(point)):
            row = space.model.row(cut)
            assert point.flow[row.variables] @ row.weights > row.upper
        return cuts

    fired = 0
    for seed in range(30):
        space, plain = search(problem := make(seed)), search(problem)
        [family] = [one for one in space.model.families if Kind.ZERO_HALF in one.kinds]
        violated = family.violated
        monkeypatch.setattr(family, "violated", checked)
        plain.model.families = [one for one in plain.model.families if one.kinds != family.kinds]
        assert exhaust(space, problem) == exhaust(plain, problem)
        if (fired := fired + bool(space.context.counts["ZERO_HALF cuts"])) == 2:
            return
    pytest.fail("fired on too few problems")


def test_a_blossom_is_found_unless_customers_can_be_skipped():
    flow = np.zeros((7, 7))
    flow[(1, 2, 1, 4, 5, 4), (2, 3, 3, 5, 6, 6)], flow[(1, 2, 0, 0), (4, 5, 3, 6)] = 0.5, 1
    for serve, expected in ((6, 1), (5, 0)):
        graph = graph_of(generate("euclidean", n=7, capacity=999, vehicles=1, serve=serve))
        [family] = [one for one in graph.families if Kind.ZERO_HALF in one.kinds]
        assert len(family.violated(Point(flow.ravel(), [], on_arcs=True))) == expected


@pytest.mark.parametrize("greedy", [True, False])
def test_separation_finds_a_violated_capacity_cut_whenever_there_is_one(greedy, monkeypatch):
    if not greedy:  # the tabu search is then on its own
        grow_sets = capacity.grow_sets

        def nothing(*arguments):
            found, work = grow_sets(*arguments)
            return found._replace(member=found.member[:0]), work

        monkeypatch.setattr(capacity, "grow_sets", nothing)
    n, violations = 9, 0
    sets = [one for size in range(2, n) for one in combinations(range(1, n), size)]
    for seed in range(30):
        graph, rng = (
            graph_of(generate("euclidean", n=n, capacity=75, seed=seed)),
            np.random.default_rng(seed),
        )
        flow = np.zeros((n, n))
        for share in rng.dirichlet(np.ones(3)):
            np.add.at(flow, tuple(np.sort(list(pairwise([0, *rng.permutation(n), 0]))).T), share)
        flow = flow.ravel() * (graph.upper > 0)
        rows = RowMatrix(graph, [graph.row((Kind.CAPACITY, len(one), *one)) for one in sets])
        short = rows.lower - rows.entries(singles(np.arange(n * n))) @ flow
        found = [cut[2:] for cut in graph.families[0].violated(Point(flow, []))]
        assert all(short[sets.index(one)] > 0 for one in found)
        assert found or short.max() < 0.02
        violations += bool(found)
    assert violations > 5


def test_a_row_matrix_that_has_changed_equals_a_new_one():
    graph, rng = graph_of(SMALL["plain"](0)), np.random.default_rng(0)
    rows = [graph.row(spec) for spec in graph.base]
    matrix, columns, copies = RowMatrix(graph, rows), every_plan(graph), []
    for _ in range(20):
        mine, theirs = ([graph.row(random_zero_half_cut(rng, 6)) for _ in range(3)] for _ in "ab")
        copies.append((twin := matrix.copy(), rows + theirs))
        twin.extend(RowMatrix(graph, theirs))
        matrix.extend(RowMatrix(graph, mine))
        rows = rows + mine
        matrix.keep(kept := rng.random(len(rows)) < 0.8)
        rows = [row for row, keep in zip(rows, kept, strict=True) if keep]
    for changed, expected in (*copies, (matrix, rows)):
        fresh, duals = RowMatrix(graph, expected), rng.normal(size=len(expected))
        assert np.array_equal(changed.entries(columns), fresh.entries(columns))
        assert changed.prices(duals).constant == fresh.prices(duals).constant
