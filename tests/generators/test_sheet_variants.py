"""The columns of several loads, pickups, groups, shifts, end depots and the limits of a route."""

import math

import pytest

from lexiroute.solvers.core.errors import InputError

PLACES = ["name,x,y", "Depot,0,0", "Alder,3,4", "Birch,6,8", "Garage,0,5"]


def sheet(columns):
    return "".join(f"{a},{b}\n" for a, b in zip(PLACES, columns.split("|"), strict=True))


LOADS = sheet("Weight (kg),zip,Volume (m3)|0,1,0|850,2,1.5|1100,3,2|5,4,0.25")
TIMED = sheet("demand,due,service (min)|0,18:00,|2,9:00,5|3,,6|1,,")


def test_an_option_with_several_capacities_takes_the_amounts_in_order(read):
    problem = read(LOADS, "s.csv", capacity="2000,9")
    assert problem.demand.tolist() == [[0, 0], [850, 1.5], [1100, 2], [5, 0.25]]
    turned = read(LOADS, "s.csv", capacity=(9, 2000), column="demand=Volume,weight")
    assert turned.demand[1].tolist() == [1.5, 850]
    assert read(sheet("demand_1,demand_2|0,0|1,2|3,4|5,6"), "s.csv", capacity=(9, 9)).loads == 2


@pytest.mark.parametrize(
    ("fleet", "capacity", "demand"),
    [
        ("Capacity (kg),Capacity (m3)\n2000,9", (2000, 9), [1100, 2]),
        ("Max volume (l),Payload (t)\n9000,2", (9000, 2), [2000, 1.1]),
        ("volume capacity,weight capacity\n,2000\n9,9", (math.inf, 2000), [2, 1100]),
        ("Max pallets,Capacity kg,Capacity m3\n4,2000,9", (2000, 9), [1100, 2]),
    ],
)
def test_a_fleets_capacities_find_their_amounts(read, write, fleet, capacity, demand):
    problem = read(LOADS, "s.csv", fleet=write(fleet, "f.csv"))
    assert (problem.fleet[0].capacity, problem.demand[2].tolist()) == (capacity, demand)


def test_a_capacity_with_no_amounts_limits_nothing(read, write):
    fleet = write("Capacity (t),Capacity (m3)\n2,9", "f.csv")
    problem = read(sheet("Weight (kg)|0|1|2|3"), "s.csv", fleet=fleet)
    assert (problem.loads, problem.fleet[0].capacity) == (1, 2000)


def test_pickups_have_a_column_or_a_mark(read):
    problem = read(sheet("demand,Returns (kg)|0,|2,1|0,4|3,"), "s.csv")
    assert (problem.demand.tolist(), problem.pickup.tolist()) == ([0, 2, 0, 3], [0, 1, 4, 0])
    problem = read(
        sheet("demand,type|0,|2,delivery|4,pickup|3,delivery"), "s.csv", backhauls="last"
    )
    assert (problem.demand.tolist(), problem.pickup.tolist()) == ([0, 2, 0, 3], [0, 0, 4, 0])


def test_a_group_is_exclusive_only_if_that_is_said(read):
    assert not read(sheet("Group||a|b|a"), "s.csv").groups
    assert read(sheet("Group||a||A"), "s.csv", column="group=Group").groups == ((1, 3),)
    assert read(sheet("Exclusive group||7|7|"), "s.csv").groups == ((1, 2),)


@pytest.mark.parametrize(
    ("fleet", "expected"),
    [
        ("Shift start,Shift end\n7:30,3:00 PM", {"shift": (450, 900)}),
        ("Working hours\n0730-1500", {"shift": (450, 900)}),
        ("Available from (h)\n7.5", {"shift": (450, math.inf)}),
        ("Max hours,Range (km)\n8,200", {"max_duration": 480, "max_distance": 200}),
        ("Shift length\n7:30", {"max_duration": 450}),
        ("Max length\n300", {"max_length": 300}),
        ("count,Allowed stops\n1,Birch; alder", {"allowed": (1, 2)}),
    ],
)
def test_the_columns_of_a_vehicle(read, write, fleet, expected):
    (vehicle,) = read(TIMED, "s.csv", speed=30, fleet=write(fleet, "f.csv")).fleet
    assert {name: getattr(vehicle, name) for name in expected} == expected


def test_a_vehicle_may_end_at_another_depot(read, write):
    for fleet, ends in (("end depot\ngarage", (0, 1)), ("depot,end depot\nGarage,Depot", (1, 0))):
        problem = read(sheet("demand|0|1|2|0"), "s.csv", fleet=write(fleet, "f.csv"))
        assert (problem.fleet[0].depot, problem.fleet[0].end) == ends


def test_a_limit_is_a_max_length_where_that_says_the_same(read, write):
    plain = sheet("demand|0|1|2|3")
    for heading, options in (("max distance", {}), ("max duration", {"speed": 2})):
        fleet = write(f"{heading}\n50", "f.csv")
        assert read(plain, "s.csv", fleet=fleet, **options).fleet[0].max_length == 50
    assert read("Max distance: 50\n" + plain, "s.csv", speed=2).max_distance == 50
    problem = read("Max duration: 8 h\n" + TIMED, "s.csv", speed=30, max_distance="90km")
    assert (problem.max_duration, problem.max_distance) == (480, 90)
    problem = read(TIMED, "s.csv", speed=30, max_length="90km")
    assert (problem.max_length, problem.max_distance) == (math.inf, 90)


@pytest.mark.parametrize(
    ("stops", "fleet", "options", "complaint"),
    [
        (LOADS, None, {"capacity": "1,2,3"}, "3 capacities, but 2 columns.*--column demand="),
        (sheet("crates,cases|0,0|1,1|1,1|1,1"), "Max kg,Max m3\n1,2", {}, "not clear which column"),
        (TIMED, "Shift start,Shift end\n8,16", {"speed": 30}, "16 in the shift may not be"),
        (TIMED, "Shift\n2026-04-01 8:00-16:00", {"speed": 30}, "no date and no zone"),
        (sheet("due|99|9||"), "Shift\n8:00-16:00", {"speed": 30}, "the time windows are not"),
        (sheet("zip|1|2|3|4"), "Shift\n8:00-16:00", {}, "--speed"),
        (
            TIMED,
            "Allowed stops\nAlder Elm",
            {"speed": 30},
            "line 2: the allowed stop 'Elm' is none",
        ),
        (TIMED, "name,count,capacity\nvan,1,9\nAs of March", {"speed": 30}, "line 3: .*a remark"),
    ],
)
def test_what_is_in_doubt_is_refused(read, write, stops, fleet, options, complaint):
    with pytest.raises(InputError, match=complaint):
        read(stops, "s.csv", fleet=fleet and write(fleet, "f.csv"), **options)
