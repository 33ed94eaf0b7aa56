"""Plans and coordinates may come as arrays or lists, and are held as plain values."""

import numpy as np
import pytest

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
