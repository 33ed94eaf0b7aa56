"""Several loads: how they are stated, checked and shown."""

import math
from dataclasses import replace

import numpy as np
import pytest

from lexiroute.solvers.analysis.reasons import why_infeasible
from lexiroute.solvers.analysis.route_model import RouteModel
from lexiroute.solvers.core.errors import InputError, InvalidPlan
from lexiroute.solvers.plans.checker import cost_of
from lexiroute.solvers.plans.summary import describe, limits, measures, tabulate
from lexiroute.solvers.problems import Plan, RoutingProblem, Vehicle

ROADS = 1 - np.eye(4)
TWO = RoutingProblem(ROADS, [[0, 0], [1, 0.1], [2, 0.2], [3, 0.3]], capacity=(10, 0.3))
PLAN = Plan(5, ((1, 2), (3,)))


def test_one_load_keeps_its_shapes_however_it_is_given():
    plain = RoutingProblem(ROADS, [0, 1, 2, 3], capacity=5, fleet=[Vehicle(capacity=4)])
    boxed = RoutingProblem(
        ROADS, [[0], [1], [2], [3]], capacity=[5], fleet=[Vehicle(capacity=(4,))]
    )
    assert (boxed.demand.shape, boxed.capacity) == ((4,), 5)
    assert boxed.fingerprint == plain.fingerprint


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"capacity": 10}, "capacity has 1 number, but the demands have 2"),
        ({"demand": [0, 1, 2, 3]}, "capacity has 2 numbers, but the demands have 1"),
        ({"fleet": [Vehicle(capacity=(1, 2, 3))]}, "a vehicle's capacity has 3 numbers"),
        ({"capacity": (1, -1)}, "zero or more"),
        ({"capacity": ()}, "must be a number"),
        ({"demand": [[0, 1]] * 4}, "depot has a demand"),
        ({"demand": [[0, 0]] * 3}, "demand has shape"),
    ],
)
def test_bad_loads_are_named(fields, cause):
    with pytest.raises(InputError, match=cause):
        replace(TWO, **fields)


def test_each_load_must_fit():
    assert cost_of(TWO, PLAN) == 5
    with pytest.raises(InvalidPlan, match=r"carries 0.4, above the capacity \(load 2\) of 0.3"):
        cost_of(TWO, Plan(0, ((1, 3), (2,))))
    with pytest.raises(InvalidPlan, match=r"carries 3, above the capacity \(load 1\) of 2"):
        cost_of(replace(TWO, fleet=[Vehicle(capacity=(2, math.inf))]), PLAN)
    assert "(load 2) 0.3 cannot carry" in why_infeasible(replace(TWO, max_vehicles=1))


def test_a_load_that_no_route_can_run_out_of_is_no_resource():
    (load,) = RouteModel(TWO).types[0].resources
    assert (load.demand.tolist(), load.capacity) == ([0, 1, 2, 3], 3)


def test_what_people_see():
    assert describe(TWO) == "3 customers, any number of vehicles, 2 loads, capacity 10,0.3"
    assert (limits(TWO)["capacity"], limits(TWO)["capacities"]) == (None, "10,0.3")
    assert measures(TWO, PLAN)["utilisation"] == pytest.approx(1)
    assert tabulate(TWO, PLAN)[0].rows[0] == ("1", "3,0.3", "3", "2 3")
