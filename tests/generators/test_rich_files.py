"""Windows, prizes, depots and fleets in the text layouts, and the plans that go with them."""

import csv
import json
import math

import numpy as np
import pytest

from lexiroute.generators import generate, load, load_plan, save, save_plan
from lexiroute.solvers.core.errors import InputError, InvalidPlan
from lexiroute.solvers.plans.checker import check
from lexiroute.solvers.problems import Plan, Vehicle
from support.layouts import CORDEAU, PYVRP, SOLOMON
from support.problems import random_rich


@pytest.mark.parametrize(
    "text",
    [
        SOLOMON,
        SOLOMON.lower().replace("  ", "\t").replace("\n", "\r\n"),
        SOLOMON.replace("NUMBER     CAPACITY\n  2   ", "NUMBER: 2\nCAPACITY:"),
        SOLOMON.replace("NO.", "").replace("READY TIME", "READY_TIME") + "999 0 0 0 0 0 0",
    ],
)
def test_solomons_layout(read, text):
    problem = read(text, "T3.txt")
    assert (problem.about.ids, problem.capacity, problem.max_vehicles) == ((0, 1, 2), 20, 2)
    assert (problem.min_vehicles, problem.distance[1].tolist()) == (1, [1.4, 0, 2.2])
    assert (problem.windows[1].tolist(), problem.service_time.tolist()) == ([12, 30], [0, 9, 4])
    assert read(text, "T3.txt", distance="exact").distance[0, 1] == math.sqrt(2)


def test_cordeaus_layout(read):
    problem = read(CORDEAU, "p0")
    assert (problem.about.ids, problem.depots, problem.capacity) == ((3, 4, 1, 2), 2, 20)
    assert (problem.fleet, problem.max_length) == ((Vehicle(2, 0), Vehicle(2, 1)), math.inf)
    assert (problem.distance[0, 2], problem.service_time.tolist()) == (math.sqrt(2), [0, 0, 5, 4])
    unlike = read(CORDEAU.replace("0 20", "60 30", 1), "p0")
    assert [(v.capacity, v.max_length) for v in unlike.fleet] == [(30, 60), (20, math.inf)]


def test_only_neighbouring_vehicles_become_one_type(read):
    problem = read(PYVRP)
    assert problem.fleet == (Vehicle(2, 0, 5), Vehicle(1, 1, 4, 7), Vehicle(1, 0, 5))
    assert (problem.about.ids, problem.prize.tolist()) == ((2, 3, 1, 4), [0, 0, 0, 9])
    assert problem.windows.tolist() == [[0, 100], [5, 100], [20, 30], [0, math.inf]]


def test_options_override_the_files_vehicles(read, write):
    wider = read(PYVRP, capacity=9)
    assert (wider.capacity, {vehicle.capacity for vehicle in wider.fleet}) == (9, {math.inf})
    assert read(PYVRP, fleet=write("depot,capacity\n3,8", "f.csv")).fleet == (Vehicle(None, 1, 8),)
    times = write("4,3,2,1\n0,1,2,3\n4,0,5,6\n7,8,0,9\n1,2,3,0", "times.csv")
    assert read(PYVRP, times=times).travel_time[0].tolist() == [0, 8, 9, 7]


def with_line(line):
    return PYVRP.replace("VEHICLES :", f"{line}\nVEHICLES :")


def test_a_limit_on_distance_or_duration_is_taken_where_it_is_our_length(read):
    assert read(with_line("VEHICLES_MAX_DISTANCE : 40")).fleet[0].max_length == 40
    untimed = read(with_line("VEHICLES_MAX_DURATION : 40"), ignore="time window")
    assert (untimed.fleet[0].max_length, untimed.windows) == (40, None)


def test_elsewhere_it_is_a_limit_of_its_own(read, write):
    both = with_line("VEHICLES_MAX_DURATION : 40\nVEHICLES_MAX_DISTANCE : 30")

    def limits(text, **options):
        vehicle = read(text, **options).fleet[0]
        return vehicle.max_length, vehicle.max_duration, vehicle.max_distance

    assert limits(both) == (30, 40, math.inf)
    times = write("4,3,2,1\n0,1,2,3\n4,0,5,6\n7,8,0,9\n1,2,3,0", "times.csv")
    for options in ({"service_time": 1}, {"speed": 2}, {"times": times}):
        assert limits(both, **options) == (math.inf, 40, 30)
    assert limits(both, max_duration=50, max_distance=60) == (math.inf,) * 3
    # Release 0.2 read the first of these, and no file with a shift.
    assert limits(both, max_length=70) == (math.inf,) * 3
    assert limits(f"VEHICLES_SHIFT : 0 90\n{both}", max_length=70)[1] == 40


FAULTS = {
    "line 11: .*closes before it opens": SOLOMON.replace("12    30", "32    30"),
    "line 12: a node needs": SOLOMON.removesuffix("4\n"),
    "line 12: duplicate id": SOLOMON.replace("    2      0", "    1      0"),
    "line 10: a service time at a depot": SOLOMON.replace("100    0", "100    5"),
    "no CAPACITY": SOLOMON[SOLOMON.index("CUSTOMER") :],
    "too many nodes": SOLOMON + "3 0 0 0 0 9 0\n" * 6000,
    "line 4: a node of type 6 ends with a window": "6" + CORDEAU[1:],
    "line 1: periodic visits": "1" + CORDEAU[1:],
    "line 1: .*but 3 follow": CORDEAU.removesuffix("4 9 9 0 0 0 0\n"),
    "line 4: .*only some depots": CORDEAU.replace("1 2 1 2", "1 1 2", 1),
    "line 1: 1,000,000,002 nodes are too many": CORDEAU.replace("2 2 2 2", "2 2 1000000000 2"),
    "paired pickups": "25 200 1\n0 4 5 0 0 99 0 0 0\n1 4 6 1 0 99 0 0 2\n",
    "release times .*--ignore RELEASE_TIME_SECTION": with_line("RELEASE_TIME_SECTION\n1 0"),
    "line 29: a vehicle starts at node 1, which is no depot": PYVRP.replace("3 3\n4 2", "3 1\n4 2"),
    "has 4 rows, but VEHICLES is 5": PYVRP.replace("VEHICLES : 4", "VEHICLES : 5"),
    "the limit is 10,000": PYVRP.replace("VEHICLES : 4", "VEHICLES : 999999999"),
    "several depots need": PYVRP.replace("VEHICLES_DEPOT", "VEHICLES_UNIT_DISTANCE_COST"),
    "line 23: a prize at a depot": PYVRP.replace("2 0\n3 0\n4 9", "2 1\n3 0\n4 9"),
}


@pytest.mark.parametrize("complaint", FAULTS)
def test_a_fault_is_named(read, complaint):
    with pytest.raises(InputError, match=complaint):
        read(FAULTS[complaint], "instance")


def test_what_would_be_refused_can_be_passed_over(read):
    text = with_line("TOLL : 4\nNAMES_SECTION\nOak\n2 Elm\nBACKHAUL_SECTION\n4\n-1")
    problem = read(text, ignore=["toll", "NAMES_SECTION", "backhaul"])
    assert problem.fingerprint == read(PYVRP).fingerprint


def test_a_matrix_may_come_with_coordinates_in_three_dimensions(read):
    problem = read(
        "DIMENSION: 2\nEDGE_WEIGHT_TYPE: EXPLICIT\nNODE_COORD_TYPE: THREED_COORDS\n"
        "NODE_COORD_SECTION\n1 0 1 2\n2 3 4 5\nEDGE_WEIGHT_SECTION\n0 7\ninf 0"
    )
    assert problem.distance.tolist() == [[0, 7], [math.inf, 0]]
    assert problem.about.coordinates.tolist() == [[0, 1], [3, 4]]


def test_saving_keeps_every_field(tmp_path, read):
    path = tmp_path / "A-n9-k3.vrp"
    for problem in [*map(read, (SOLOMON, CORDEAU, PYVRP)), *map(random_rich, range(200))]:
        if problem.max_length:
            save(problem, path)
            assert load(path).fingerprint == problem.fingerprint, path.read_text()


def test_pyvrp_reads_the_fleet_that_we_save(tmp_path, read):
    pyvrp = pytest.importorskip("pyvrp")
    save(generate("mixed-fleet", n=5, vehicle_types=2, max_demand=10), tmp_path / "a.vrp")
    theirs = pyvrp.read(tmp_path / "a.vrp", "round")
    assert [kind.capacity for kind in theirs.vehicle_types()] == [[20], [40]]


@pytest.mark.parametrize("asymmetric", [False, True])
def test_each_drawn_window_can_be_met_by_a_vehicle_of_its_own(asymmetric):
    for seed, horizon in enumerate([1, 150, 1000] * 3):
        problem = generate(
            "time-windows", seed, horizon=horizon, asymmetric=asymmetric, window_width=seed
        )
        assert check(problem, Plan(math.nan, tuple((stop,) for stop in range(1, 30)))) > 0
        assert np.ptp(problem.windows[1:], axis=1).max() <= seed


PLAN = Plan(7 + 14 + 20, ((2,), (3,)), vehicles=(2, 3))


@pytest.mark.parametrize("name", ["plan.sol", "plan.json", "plan.csv"])
def test_a_plan_keeps_its_vehicles(tmp_path, read, name):
    save_plan(problem := read(PYVRP), PLAN, tmp_path / name)
    again = load_plan(tmp_path / name, problem)
    assert (again.routes, again.vehicles, check(problem, again)) == (PLAN.routes, (2, 3), 41)


def test_how_a_plan_shows_vehicles_and_times(tmp_path, read):
    def saved(name):
        save_plan(read(PYVRP), PLAN, tmp_path / name)
        return (tmp_path / name).read_text()

    assert saved("p.sol") == "Route #1:\nRoute #2:\nRoute #3: 2\nRoute #4: 3\nCost 41\n"
    told = json.loads(saved("p.json"))
    assert (told["vehicles"], told["start_times"]) == ([3, 4], [[20], [10]])
    rows = list(csv.DictReader(saved("p.csv").splitlines()))[:3]
    assert [[row[k] for k in ("id", "vehicle", "arrives", "starts", "leaves")] for row in rows] == [
        ["3", "3", "", "", "5"],
        ["1", "3", "12", "20", "20"],
        ["3", "3", "27", "", ""],
    ]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("Route #5: 2 3", "no vehicle 5"),
        ("Route #1: 1 2 3 1", "not a customer"),
        ("Route #1: 2\nRoute #1: 3", "vehicle"),
        ('{"routes": [[1, 4]]}', "vehicle"),
    ],
)
def test_a_plan_with_the_wrong_vehicles_is_invalid(read, write, text, complaint):
    with pytest.raises(InvalidPlan, match=complaint):
        check(problem := read(PYVRP), load_plan(write(text, "plan.sol"), problem))


@pytest.mark.parametrize("name", ["plan.sol", "plan.json", "plan.csv"])
def test_a_plan_may_skip_every_prize(tmp_path, name):
    problem = generate("prizes", n=4)
    save_plan(problem, Plan(problem.prize.sum()), tmp_path / name)
    assert check(problem, load_plan(tmp_path / name, problem)) == problem.prize.sum()
