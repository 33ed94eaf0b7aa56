"""Plans and coordinates may come as arrays or lists, and are held as plain values."""

import numpy as np
import pytest

from lexiroute import generate
from lexiroute.solvers.core.errors import InputError, InvalidPlan
from lexiroute.solvers.plans.checker import check
from lexiroute.solvers.problems import About, Plan, RoutingProblem

PROBLEM = RoutingProblem(1 - np.eye(5))


@pytest.mark.parametrize(
    "routes",
    [np.array([[1, 2], [3, 4]]), [np.array([1.0, 2.0]), range(3, 5)], [[np.int32(1), 2], [3, 4]]],
)
def test_routes_become_tuples_of_ints(routes):
    plan = Plan(np.float32(6), routes, vehicles=np.array([], int))
    assert repr(plan) == repr(Plan(6.0, ((1, 2), (3, 4))))
    assert check(PROBLEM, plan) == 6


def test_what_is_no_plan_is_named():
    for routes in ([1, 2, 3], np.arange(4), np.ones((2, 2, 2))):
        with pytest.raises(InputError, match="a list of indices for each route"):
            Plan(0, routes)
    with pytest.raises(InvalidPlan, match=r"1\.5 is not a customer"):
        check(PROBLEM, Plan(0, [np.array([1.5, 2, 3, 4])]))


def test_what_people_need_may_come_as_arrays():
    about = About(ids=np.array([7, 9]), labels=np.array(["a", "b"]), coordinates=[[0, 1], [2, 3]])
    assert (about.id_of(1), about.labels, about.coordinates[1, 0]) == (9, ("a", "b"), 2)


@pytest.mark.parametrize("rule", ["exact", "round", "4dp", "dimacs"])
def test_a_problem_from_coordinates_is_the_one_that_a_file_gives(rule):
    drawn = generate("euclidean", n=9, distance=rule)
    points = drawn.about.coordinates.tolist()
    made = RoutingProblem.from_coordinates(points, drawn.demand, rule, capacity=drawn.capacity)
    assert (made.fingerprint, made.about.distance_rule) == (drawn.fingerprint, rule)
    assert made.about.coordinates.tolist() == points


def test_bad_points_are_named():
    for points in ([1, 2, 3], [[0, 0], [1, np.nan]], [[0, 0], [1]], np.zeros((0, 2))):
        with pytest.raises(InputError, match="points"):
            RoutingProblem.from_coordinates(points)
    with pytest.raises(InputError, match="did you mean 'exact'"):
        RoutingProblem.from_coordinates([[0, 0], [1, 1]], distance="exakt")
