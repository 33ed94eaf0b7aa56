"""Windows, prizes, depots and fleets: how they are stated, checked, refused and shown."""

import math
from dataclasses import replace

import numpy as np
import pytest

from lexiroute.solvers.core.declarations import Parameter, chosen
from lexiroute.solvers.core.errors import InputError, InvalidPlan, Unsupported
from lexiroute.solvers.plans.checker import cost_of
from lexiroute.solvers.plans.summary import describe, limits, measures, tabulate
from lexiroute.solvers.problems import (
    COMMON_FEATURES,
    About,
    PickupProblem,
    Plan,
    RoutingProblem,
    Vehicle,
)
from lexiroute.solvers.registry import find
from support.problems import random_rich

INF = math.inf
PLACES = np.array([0, 10, 1, 3, 8])
LINE = np.abs(PLACES[:, None] - PLACES).astype(float)
VAN, TRUCK = Vehicle(1, 0, 5, fixed_cost=7), Vehicle(2, 1, 9, unit_cost=1.5, max_length=6)
WINDOWS = [[2, 13], [0, INF], [0, 3], [9, 9], [0, 2]]
RICH = RoutingProblem(
    LINE,
    [0, 0, 2, 3, 6],
    depots=2,
    fleet=[VAN, TRUCK],
    windows=WINDOWS,
    service_time=[0, 0, 2, 1, 2],
    prize=[0, 0, 0, 4, 20],
)
BOTH = Plan(0, ((2, 3), (4,)), vehicles=(0, 2))


def changed(table, cell, value):
    table = np.array(table, float)
    table[cell] = value
    return table


def test_fields_that_say_nothing_leave_the_fingerprint():
    silent = RoutingProblem(
        LINE,
        windows=[[0, INF]] * 5,
        travel_time=LINE,
        prize=[0] * 5,
        required=[2],
        fleet=[Vehicle()],
        service_time=[0, 3, 3, 3, 3],
        serve=4,
    )
    plain = RoutingProblem(LINE, service_time=3, min_vehicles=1)
    assert (silent.features, silent.fingerprint) == ((), plain.fingerprint)


def test_a_fingerprint_hears_values_and_not_their_types():
    def fingerprint(**fields):
        return RoutingProblem(LINE, fleet=[Vehicle(**fields)]).fingerprint

    assert fingerprint(capacity=5) == fingerprint(capacity=np.float64(5)) != fingerprint(count=5)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"service_time": [0, 1, 1, 1, 1]}, "depot has a service time"),
        ({"prize": [1, 0, 0, 0, 0]}, "depot has a prize"),
        ({"demand": [0, 1, 0, 0, 0]}, "depot has a demand"),
        ({"windows": changed(WINDOWS, (3, 1), 8)}, "node 4 closes at 8"),
        ({"windows": changed(WINDOWS, (3, 1), math.nan)}, "not finite"),
        ({"distance": changed(changed(LINE, (0, 1), INF), (1, 0), math.nan)}, "not finite"),
        ({"travel_time": np.ones((2, 2))}, "travel time has shape"),
        ({"required": [1]}, "not a customer"),
        ({"fleet": []}, "where vehicles start"),
        ({"fleet": [Vehicle(depot=2)]}, "not at a depot"),
        ({"depots": 5}, "no customer"),
    ],
)
def test_bad_fields_are_named(fields, cause):
    with pytest.raises(InputError, match=cause):
        replace(RICH, **fields)


@pytest.mark.parametrize(
    ("fields", "unit"),
    [
        ({"fleet": [Vehicle(unit_cost=1.1)]}, 0.1),
        ({"fleet": [Vehicle(unit_cost=1.1)], "distance": LINE / 10}, 0.01),
        ({"fleet": [Vehicle(fixed_cost=0.25)]}, 0.01),
        ({"fleet": [Vehicle(unit_cost=1 / 3)]}, 0),
        ({"prize": [0, 0, 0.5, 0, 0]}, 0.1),
        ({"travel_time": LINE / 7, "distance": changed(LINE, (1, 2), INF)}, 1),
    ],
)
def test_the_unit_is_the_grid_of_plan_costs(fields, unit):
    assert RoutingProblem(**{"distance": LINE} | fields).unit == unit


def test_costs_of_plans_that_meet_their_limits_exactly():
    assert cost_of(RICH, BOTH) == 7 + 6 + 1.5 * 4
    assert cost_of(RICH, Plan(0, ((2,),), vehicles=(0,))) == 7 + 2 + 24
    assert cost_of(replace(RICH, open=True, due=10), BOTH) == 7 + 3 + 1.5 * 2


def test_no_route_is_a_plan_only_if_every_customer_has_a_prize():
    problem = RoutingProblem(LINE, prize=[0, 1, 1, 1, 1])
    assert cost_of(problem, Plan(0)) == 4
    assert measures(problem, Plan(4))["routes"] == []
    for fields in ({"min_vehicles": 1}, {"serve": 4}, {"required": [1]}):
        with pytest.raises(InvalidPlan):
            cost_of(replace(problem, **fields), Plan(0))


@pytest.mark.parametrize(
    ("fields", "plan", "cause"),
    [
        ({}, replace(BOTH, vehicles=()), "name a vehicle"),
        ({}, replace(BOTH, vehicles=(0, 3)), "no vehicle 4"),
        ({}, replace(BOTH, vehicles=(0, 0)), "drives 2 routes"),
        ({}, Plan(0, ((2, 4),), vehicles=(0,)), "capacity of 5"),
        ({}, Plan(0, ((3,),), vehicles=(0,)), "node 3 has no prize"),
        ({}, Plan(0, ((2, 1),), vehicles=(0,)), "not a customer"),
        ({}, Plan(0, ((3, 2),), vehicles=(0,)), "reaches node 3 at 12"),
        ({"required": [4]}, Plan(0, ((2,),), vehicles=(0,)), "node 5 is required"),
        ({"serve": 2}, BOTH, "3 customers are served"),
        ({"due": 9.9}, BOTH, "ends its service at 10"),
        ({"max_length": 8.9}, BOTH, "route 1 takes 9,"),
        ({"windows": changed(WINDOWS, (0, 1), 12.9)}, BOTH, "back at 13"),
        ({"travel_time": changed(LINE, (4, 1), 3)}, BOTH, "route 2 takes 7,"),
        ({"travel_time": changed(LINE, (2, 3), INF)}, BOTH, "no road"),
    ],
)
def test_each_rule_is_checked(fields, plan, cause):
    with pytest.raises(InvalidPlan, match=cause):
        cost_of(replace(RICH, **fields), plan)


@pytest.mark.parametrize("small", [1, 0.1])
def test_huge_amounts_do_not_hide_small_ones(small):
    with pytest.raises(InvalidPlan, match="falls to"):
        cost_of(
            PickupProblem(LINE, [0, -small, 1e12, -1e12, small], start_load="fixed"),
            Plan(0, ((1, 2, 3, 4),)),
        )
    with pytest.raises(InvalidPlan, match="capacity"):
        cost_of(
            RoutingProblem(LINE, [0, 1e12, 1e12, small, 0], capacity=2e12), Plan(0, ((1, 2, 3, 4),))
        )


@pytest.mark.parametrize("name", ["lexi-classic", "nearest", "savings", "tabu"])
def test_every_feature_is_refused_by_name(name):
    refused = set()
    for problem in map(random_rich, range(20)):
        if problem.features:
            with pytest.raises(Unsupported, match=f"not take {', '.join(problem.features)}$"):
                find(name, problem)
        refused.update(problem.features)
    assert refused == set(COMMON_FEATURES)


def test_parameters_have_defaults_types_and_ranges():
    declared = {"moves": Parameter(5, "", 1), "share": Parameter(0.5, "", 0, 1)}
    assert chosen(declared, {"share": 1}) == {"moves": 5, "share": 1.0}
    for given in ({"moves": 0}, {"moves": 1.5}, {"moves": True}, {"share": math.nan}, {"move": 1}):
        with pytest.raises(InputError, match=next(iter(given))):
            chosen(declared, given)


def test_what_people_see():
    found = measures(RICH, BOTH)
    assert (found["vehicles"], found["start_times"]) == ([1, 3], [[3, 9], [2]])
    assert (found["collected"], measures(RICH, Plan(0, ((2, 3),)))["collected"]) == (24, 4)
    assert (found["longest_route"], found["utilisation"]) == (6, 11 / 14)
    assert describe(RICH) == (
        "3 customers, 1 to 3 vehicles, time windows, service times that differ, 2 prizes, "
        "2 depots, 2 vehicle types"
    )
    assert [limits(RICH)[key] for key in ("serve", "service_time", "depots")] == [None, None, 2]
    named = replace(RICH, about=About(clock=True, vehicle_names=("van", "truck")))
    routes, times = tabulate(named, Plan(0, ((2, 3),), vehicles=(0,)))
    assert routes.rows == [("1", "1 (van)", "1", "5", "6", "13", "3 4")]
    assert routes.remarks == ["skipped, for 20 in prizes: 5"]
    assert times.rows[2] == ("1", "00:09 to 00:09", "00:07", "00:09", "00:10", "4")
