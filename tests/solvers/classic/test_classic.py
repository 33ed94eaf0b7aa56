import math
import threading
from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

from lexiroute.solvers.core.errors import InputError, Unsupported
from lexiroute.solvers.problems import PickupProblem, RoutingProblem
from lexiroute.solvers.protocol import Block, Budget, Settings
from lexiroute.solvers.registry import find
from support.brute import brute_force, same_cost
from support.driver import exhaust
from support.papers import bulk, lpg, six_cities
from support.problems import random_extreme, random_pickup, random_routing, random_transshipment


def space_of(problem):
    name = "branch-and-bound" if problem.kind == "pickup" else "lexi-classic"
    return find(name, problem)(problem, Settings())


def exact_fleet(seed, **fixed):
    problem = random_routing(seed, (2, 7), due=math.inf, open=False, **fixed)
    return replace(problem, max_vehicles=problem.min_vehicles)


FAMILIES = {
    "edges": lambda seed: exact_fleet(seed, max_length=math.inf),
    "paths": lambda seed: exact_fleet(seed, capacity=math.inf, serve=None),
    "links": random_transshipment,
    "pickup": lambda seed: random_pickup(seed, (2, 7)),
}


@pytest.mark.parametrize("family", FAMILIES)
def test_equals_brute_force_for_any_budget_and_order(family):
    optima = []
    for seed in range(150):
        problem = FAMILIES[family](seed)
        space, optimum = space_of(problem), brute_force(problem)
        assert exhaust(space, problem) == pytest.approx(optimum), seed
        if seed % 3 == 0:
            pieces = exhaust(space, problem, seconds=0, shuffle=seed, optimum=optimum)
            assert pieces == pytest.approx(optimum), seed
        optima.append(optimum)
    assert 0 < optima.count(math.inf) < 100


@pytest.mark.parametrize("kind", ["routing", "pickup", "transshipment"])
def test_extreme_numbers_are_solved_to_the_unit(kind):
    for seed in range(100):
        problem = random_extreme(seed, kind)
        if kind == "routing":
            limits = {"max_length": math.inf} if seed % 2 else {"capacity": math.inf, "serve": None}
            problem = replace(problem, open=False, max_vehicles=problem.min_vehicles, **limits)
        found = exhaust(space_of(problem), problem, seconds=0 if seed % 3 else math.inf)
        assert same_cost(problem, found, brute_force(problem)), seed


def test_a_load_of_minus_one_is_not_lost_beside_huge_ones():
    distance = np.where(np.roll(np.eye(9), 1, axis=1), 1, 10)
    problem = PickupProblem(distance, [0, -1, *[1e12, -1e12] * 3, 1], start_load="fixed")
    assert exhaust(space_of(problem), problem) == 36


@pytest.mark.parametrize(
    ("problem", "optimum"),
    [
        (six_cities(), 29),
        (six_cities(max_length=20.37), 36),
        (six_cities(min_vehicles=10**9, max_vehicles=10**9), math.inf),
        (lpg(min_vehicles=10**9, max_vehicles=10**9), math.inf),
        (lpg(serve=16), 172),
        (bulk(2), 26),
        (bulk(1), 33),
        (bulk(0), 52),
    ],
)
def test_worked_examples(problem, optimum):
    assert exhaust(space_of(problem), problem) == optimum


def test_transshipment_table_is_the_papers():
    heading, *rows = space_of(bulk()).trace()
    assert len(rows) == 133
    assert all(len(row) == len(heading) for row in rows)
    best = [(row[0], row[2]) for row in rows if "new best" in row[-1]]
    assert best == [("19", "34"), ("30", "30"), ("93", "26")]
    assert rows[92][1] == "1 4 5 8 9 10 12"
    assert rows[2] == ("3", "1 2 3", "4", "16", "3", "1", "reject: infeasible")
    assert rows[-1] == ("133", "4", "2", "26", "4", "7", "reject: bound, go back")


def test_path_table_starts_with_the_papers_bounds():
    _, first, second = islice(space_of(six_cities()).trace(), 3)
    assert (first[2:6], second[2:6]) == (("2", "20", "1", "2"), ("3", "20", "2", "3"))


@pytest.mark.parametrize("problem", [bulk(), six_cities(), six_cities(serve=4)])
def test_one_word_is_counted_for_each_row_of_the_table(problem):
    space = space_of(problem)
    assert space.search(space.root(), math.inf, Budget()).words == len(list(space.trace())) - 1


def test_a_table_streams():
    assert len(list(islice(space_of(lpg()).trace(), 50))) == 50


@pytest.mark.parametrize(
    ("problem", "leader", "cost"),
    [
        (bulk(), (2, 0, 3, 4), 26),
        (bulk(), (2, 0, 1, 2), 30),
        (six_cities(), (2, 0, 0, 0), 29),
    ],
)
def test_leaders_keep_their_meaning(problem, leader, cost):
    assert space_of(problem).search(Block(0, leader), math.inf, Budget()).plan.cost == cost


@pytest.mark.parametrize("capacity", [math.inf, 200])
def test_more_than_64_nodes(capacity):
    n = 130
    distance = np.full((n, n), 50)
    distance[np.arange(n), np.roll(np.arange(n), -1)] = 1
    problem = RoutingProblem(distance, [0] + [1] * (n - 1), capacity=capacity, max_vehicles=1)
    assert exhaust(space_of(problem), problem) == n


def test_news_ends_a_search_that_would_take_hours():
    space = space_of(lpg(capacity=100))
    space.warm_up()
    cancelled, beaten = Budget(), Budget()
    threading.Timer(0.05, cancelled.cancel).start()
    assert space.search(space.root(), math.inf, cancelled).open
    threading.Timer(0.05, beaten.hear, [1.0]).start()
    assert not space.search(space.root(), math.inf, beaten).open


@pytest.mark.parametrize(
    ("fields", "named"),
    [
        ({"open": True}, "--open"),
        ({"due": 99}, "--due"),
        ({"max_length": 99}, "--max-length"),
        ({"max_vehicles": 3}, "--vehicles"),
    ],
)
def test_refusals_name_the_limit(fields, named):
    with pytest.raises(Unsupported, match=named):
        space_of(lpg(**fields))


@pytest.mark.parametrize(
    "leader", [(), (0,), (0, -1), (0, 10**9), (1, 0), (0, 10**9, 0), (0, 0, 0, 0), (0,) * 99]
)
def test_a_block_that_is_not_of_the_search_is_refused(leader):
    problem = RoutingProblem(1 - np.eye(5), min_vehicles=1, max_vehicles=1)
    space = find("lexi-classic", problem)(problem, Settings())
    with pytest.raises(InputError, match="damaged"):
        space.search(Block(0.0, leader), math.inf, Budget())
