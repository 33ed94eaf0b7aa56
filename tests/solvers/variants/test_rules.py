"""Each further variant by example: its faults, its normal form, its rule and how it is shown."""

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

INF = math.inf
PLACES = np.array([0, 10, 1, 3, 8])
LINE = RoutingProblem(np.abs(PLACES[:, None] - PLACES), depots=2, fleet=[Vehicle()])
ROUTE = Plan(16, ((2, 3, 4),), vehicles=(0,))
WAITS = [[0, 99], [0, 99], [0, 5], [20, 30], [0, 99]]  # it leaves by 4, and ends at 33
LOADS = {"demand": [0, 0, 0, 3, 1], "pickup": [0, 0, 2, 0, 0]}


def driven_by(**fields):
    return {"fleet": [Vehicle(**fields)]}


@pytest.mark.parametrize(
    ("kept", "broken", "cause"),
    [
        ({"max_distance": 16, "service_time": 9}, {"max_distance": 15.9}, "covers 16, above"),
        ({"max_duration": 19, "service_time": 1}, {"max_duration": 18.9}, "lasts 19, above"),
        ({"max_duration": 29, "windows": WAITS}, {"max_duration": 28.9}, "lasts 29 with its wait"),
        (
            {"max_duration": 29, "windows": WAITS},
            {"windows": [[0, 3], *WAITS[1:]], "open": True, "max_duration": 21},
            "lasts 22 with its waiting",
        ),
        (driven_by(shift=(4, 20)), driven_by(shift=(4, 19)), "ends at 20, above the shift's end"),
        (driven_by(shift=(4, 12)) | {"open": True}, driven_by(shift=(5, 12)), "ends at 13"),
        (driven_by(shift=(4, 99)) | {"windows": WAITS}, driven_by(shift=(5, 99)), "node 3 at 6"),
        (
            driven_by(shift=(3, 99)) | {"windows": [[0, 3], *WAITS[1:]], "open": True},
            driven_by(shift=(4, 99)),
            "closes before its shift starts",
        ),
        (driven_by(allowed=[4, 3, 2]), driven_by(allowed=[2, 4]), "may not serve node 4"),
        (LOADS | {"capacity": 6}, {"capacity": 5}, "leaves node 3 with 6, above the capacity"),
        (LOADS, {"backhauls": "last"}, "serves node 4 after a pickup"),
        ({"pickup": [0, 0, 1, 1, 1], "backhauls": "last"}, {"backhauls": "classic"}, "alone"),
        ({"groups": [[2]]}, {"groups": [[2, 4]]}, "2 of the group 3, 5 are visited"),
    ],
)
def test_a_limit_is_met_exactly_and_then_broken(kept, broken, cause):
    problem = replace(LINE, **kept)
    assert cost_of(problem, ROUTE) == (8 if problem.open else 16)
    assert RouteModel(problem).types[0].allows([1, 2, 3])
    with pytest.raises(InvalidPlan, match=cause):
        cost_of(replace(problem, **broken), ROUTE)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"pickup": [[0, 0]] * 5}, r"pickup has shape \(5, 2\), but demand has \(5,\)"),
        ({"pickup": [0, 1, 0, 0, 0]}, "depot has a pickup"),
        ({"backhauls": "first"}, "unknown backhauls"),
        (LOADS | {"pickup": [0, 0, 0, 1, 0], "backhauls": "last"}, "node 4 has both"),
        ({"groups": [[2, 3], [3, 4]]}, "node 4 is in two groups"),
        ({"groups": [[2, 3]], "required": [3]}, "cannot be required"),
        ({"groups": [[2, 3]], "prize": [0, 0, 1, 0, 0]}, "cannot have a prize"),
        ({"groups": [[1, 2]]}, "index 1 is not a customer"),
        ({"groups": [2, 3]}, "a group must be a list"),
        ({"groups": [[]]}, "no stop"),
        (driven_by(end_depot=2), "ends at node index 2, not at a depot"),
        (driven_by(allowed=[0, 2]), "allowed stop index 0 is not a customer"),
    ],
)
def test_bad_fields_are_named(fields, cause):
    with pytest.raises(InputError, match=cause):
        replace(LINE, **fields)


@pytest.mark.parametrize(
    "fields",
    [{"shift": 8}, {"shift": (9, 8)}, {"shift": (INF, INF)}, {"allowed": 2}, {"end_depot": -1}],
)
def test_bad_fields_of_a_vehicle_are_named(fields):
    with pytest.raises(InputError, match=f"a vehicle's {next(iter(fields))[:3]}"):
        Vehicle(**fields)


def test_fields_that_say_nothing_leave_the_fingerprint():
    vehicle = driven_by(shift=(0, INF), end_depot=0, allowed=np.arange(2, 5), max_duration=INF)
    silent = replace(LINE, pickup=[0] * 5, backhauls="classic", groups=[[3]], **vehicle)
    assert (silent.features, silent.fingerprint) == (LINE.features, LINE.fingerprint)


def test_a_group_counts_as_one_stop():
    problem = replace(LINE, groups=[[3, 4]])
    assert cost_of(problem, replace(ROUTE, routes=((2, 3),))) == 6
    assert cost_of(replace(problem, serve=1), replace(ROUTE, routes=((4,),))) == 16
    assert "serves 1 to 2, not 3" in why_infeasible(replace(problem, serve=3))


def test_the_timetable_leaves_late_enough_and_ends_at_the_end_depot():
    problem = replace(LINE, windows=WAITS, max_duration=24, **driven_by(end_depot=1))
    assert measures(problem, ROUTE)["start_times"] == [[4, 20, 25]]
    routes, times = tabulate(problem, ROUTE)
    assert dict(zip(routes.heading, routes.rows[0], strict=True))["end"] == "2"
    assert (times.rows[0][-2], times.rows[-1][2], times.rows[-1][-1]) == ("3", "27", "2")
    assert measures(replace(LINE, **driven_by(shift=(4, 20))), ROUTE)["start_times"] == [[5, 7, 12]]


def test_what_people_see():
    problem = replace(LINE, capacity=8, max_duration=40, windows=WAITS, **LOADS)
    assert describe(problem).endswith("1 vehicle type, pickups, capacity 8, max duration 40")
    assert (limits(problem)["backhauls"], limits(LINE)["backhauls"]) == ("mixed", None)
    assert measures(problem, ROUTE)["utilisation"] == 6 / 8
