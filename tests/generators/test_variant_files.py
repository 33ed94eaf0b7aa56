"""The variants in TSPLIB layout and as options."""

import math
from dataclasses import replace

import pytest

from lexiroute.generators import load, save
from lexiroute.solvers.core.errors import InputError
from lexiroute.solvers.problems import Vehicle
from support.variants import ADDERS, random_variant

TWO_LOADS = """DIMENSION : 3
CAPACITY : 10 25
EDGE_WEIGHT_TYPE : EUC_2D
NODE_COORD_SECTION
1 0 0
2 3 4
3 6 8
DEMAND_SECTION
1 0 0
2 4 20
3 5 6
"""


def test_several_loads(read):
    problem = read(TWO_LOADS)
    assert (problem.capacity, problem.demand.tolist()) == ((10, 25), [[0, 0], [4, 20], [5, 6]])
    for capacity in ("7,inf", (7, math.inf), " 7, inf"):
        assert read(TWO_LOADS, capacity=capacity).capacity == (7, math.inf)
    fleet = read(TWO_LOADS + "CAPACITY_SECTION\n1 4 20\n2 5 6").fleet
    assert [vehicle.capacity for vehicle in fleet] == [(4, 20), (5, 6)]


FAULTS = {
    "capacity has 1 number, but the demands have 2": TWO_LOADS.replace("10 25", "10"),
    "line 2: '10,25' is no number": TWO_LOADS.replace("10 25", "10,25"),
    "line 11: .*needs an id and 2 numbers": TWO_LOADS.replace("5 6", "5"),
    "line 11: one of several demands is negative": TWO_LOADS.replace("5 6", "5 -6"),
    "line 9: the depot, node 1, has a demand of 2": TWO_LOADS.replace("1 0 0\n2 4", "1 0 2\n2 4"),
    "line 9: .*too many loads": TWO_LOADS.replace("1 0 0\n2 4", f"1{' 0' * 101}\n2 4"),
    "needs a VEHICLE_TYPE_SECTION": TWO_LOADS + "VEHICLE_TYPE_CAPACITY_SECTION\n1 4 20",
}


@pytest.mark.parametrize("complaint", FAULTS)
def test_a_fault_is_named(read, complaint):
    with pytest.raises(InputError, match=complaint):
        read(FAULTS[complaint])


@pytest.mark.parametrize("feature", ADDERS)
def test_saving_keeps_every_field(tmp_path, feature):
    path = tmp_path / "a.vrp"
    for seed in range(14):
        problem = random_variant(seed, [feature, *ADDERS])
        if seed % 2 and problem.fleet:  # such a fleet may be written with a row for each vehicle
            fleet = [replace(one, count=2, max_length=math.inf) for one in problem.fleet]
            problem = replace(problem, fleet=fleet, min_vehicles=0, max_vehicles=2 * len(fleet))
        if problem.max_length:
            save(problem, path)
            assert load(path).fingerprint == problem.fingerprint, path.read_text()


HEAD = "DIMENSION : 3\nCAPACITY : 9\nEDGE_WEIGHT_TYPE : EUC_2D\n"
PLACES = "NODE_COORD_SECTION\n1 0 0\n2 3 4\n3 6 8\n"
AMOUNTS = "DEMAND_SECTION\n1 0\n2 4\n3 5\n"
DELIVERIES, PICKUPS = AMOUNTS.replace("3 5", "3 0"), "BACKHAUL_SECTION\n1 0\n2 0\n3 5\n"
BOTH = "PICKUP_AND_DELIVERY_SECTION\n1 0 0 10000000 0 0 0\n2 0 0 10000000 0 0 4\n3 0 0 1e7 0 5 0\n"


@pytest.mark.parametrize(
    ("text", "backhauls"),
    [
        (PLACES + DELIVERIES + PICKUPS, "mixed"),
        (PLACES + DELIVERIES.replace("DEMAND", "LINEHAUL") + PICKUPS + "-1", "mixed"),
        ("TYPE : VRPB\n" + PLACES + AMOUNTS + "BACKHAUL_SECTION\n3 -1", "classic"),
        ("TYPE : VRPBTW\n" + PLACES + AMOUNTS + "BACKHAUL_SECTION\n3\n-1", "last"),
        ("TYPE : VRPB\nBACKHAULS : last\n" + PLACES + DELIVERIES + PICKUPS, "last"),
        ("TYPE : VRPMPD\n" + PLACES + BOTH, "mixed"),
        ("NODE_COORD_SECTION\n1 -1 0 0\n2 0 3 4\n3 1 6 8\n" + AMOUNTS, "classic"),
    ],
)
def test_each_spelling_of_pickups(read, text, backhauls):
    problem = read(HEAD + text)
    assert (problem.demand.tolist(), problem.pickup.tolist()) == ([0, 4, 0], [0, 0, 5])
    assert (problem.backhauls, problem.windows, problem.distance[0, 2]) == (backhauls, None, 10)
    assert read(HEAD + text, backhauls="last").backhauls == "last"


def test_lkhs_rows_may_have_windows_and_service(read):
    problem = read(HEAD + PLACES + BOTH.replace("2 0 0 10000000 0", "2 0 7 20 3"))
    assert (problem.windows[1].tolist(), problem.service_time.tolist()) == ([7, 20], [0, 3, 0])
    same_for_all = BOTH.replace("10000000 0", "10000000 3").replace("1e7 0", "1e7 3")
    assert read(HEAD + PLACES + same_for_all).service_time == 3


FLEET = f"""DIMENSION : 5
VEHICLES : 2
EDGE_WEIGHT_TYPE : EUC_2D
{PLACES}4 1 1
5 2 2
DEPOT_SECTION
3 5 -1
MUTUALLY_EXCLUSIVE_GROUP_SECTION
1 4 1
VEHICLES_DEPOT_SECTION
1 3
2 5
VEHICLES_END_DEPOT : 5
VEHICLES_SHIFT_SECTION
1 0 inf
2 8 17
VEHICLES_ALLOWED_CLIENTS_SECTION
1 2 4
2 1 2 4
"""


def test_what_names_nodes_follows_them_when_the_depots_move_to_the_front(read):
    problem = read(FLEET)
    assert (problem.about.ids, problem.groups) == ((3, 5, 1, 2, 4), ((2, 4),))
    first, second = Vehicle(1, 0, end_depot=1, allowed=[3, 4]), Vehicle(1, 1, shift=(8, 17))
    assert problem.fleet == (first, second)


TAILLARD = " 2\n 0 0 0 0\n 1 1 1 7\n 2 4 5 8\n2\n10 20 1.0 0 2\n30 50 1.5 0 1\n"
CHAO = "2\n3\n25.0\n0 0 0\n1 1 7\n4 5 8\n9 9 0\n"
TYPE_6 = "6 1 1 2\n500 9\n500 9\n1 1 1 2 3 1 2 1 2 40 60\n2 0 0 0 0 0 0 0 99\n3 5 5 0 0 0 0 0 98\n"


def test_golden_and_taillards_layout(read):
    problem = read(TAILLARD, "c2.txt")
    assert (problem.about.ids, problem.distance[0, 1]) == ((0, 1, 2), math.sqrt(2))
    assert problem.fleet == (Vehicle(2, 0, 10, 20, 1), Vehicle(1, 0, 30, 50, 1.5))


@pytest.mark.parametrize("text", [CHAO, CHAO.replace("2\n3\n25", "n 4\nm 3\ntmax 25")])
def test_chaos_layout(read, text):
    problem = read(text, "p1.txt")
    assert (problem.about.ids, problem.prize.tolist()) == ((1, 4, 2, 3), [0, 0, 7, 8])
    assert (problem.min_vehicles, problem.max_vehicles, problem.max_distance) == (0, 3, 25)
    assert problem.fleet == (Vehicle(unit_cost=0, end_depot=1),)


def test_cordeaus_type_6(read):
    problem = read(TYPE_6, "pr")
    assert (problem.max_duration, problem.max_length) == (500, math.inf)
    assert problem.windows.tolist() == [[0, 99], [0, 98], [40, 60]]


MORE_FAULTS = {
    "node 2 has both": f"TYPE : VRPB\n{HEAD}{PLACES}{AMOUNTS}{PICKUPS.replace('2 0', '2 1')}",
    "line 13: node 7 of BACKHAUL": HEAD + PLACES + AMOUNTS + "BACKHAUL_SECTION\n7 -1",
    "line 13: a pickup at a depot": HEAD + PLACES + AMOUNTS + PICKUPS.replace("1 0", "1 2"),
    "TYPE is VRPB, but there is no BACKHAUL": f"TYPE : VRPB\n{HEAD}{PLACES}{AMOUNTS}",
    "split deliveries": f"TYPE : SDVRP\n{HEAD}{PLACES}{AMOUNTS}",
    "what DEMAND_SECTION gives too": HEAD + PLACES + AMOUNTS + BOTH,
    "line 8: paired": HEAD + PLACES + BOTH.replace("0 0 4", "0 0 3").replace("5 0", "2 0"),
    "line 1: paired": f"TYPE : PDPTW\n{HEAD}{PLACES}{BOTH}",
    "line 2: paired": "LOCATION: Bern\nTYPE: PDPTW\nSIZE: 3\nNODES\n0 1 2 0 0 9 0 0 0\n",
    "paired .*Ropke": "1 1 99 5 99\n0 2 2 0 0 0 99\n1 3 3 0 1 0 99\n2 4 4 0 -1 0 99\n",
    "line 14: node 4 is in two groups": FLEET.replace("1 4 1\n", "1 4 1\n2 2 4\n"),
    "line 13: node 3 of a group is no customer": FLEET.replace("1 4 1\n", "1 4 3\n"),
    "line 17: a vehicle ends at node 4": FLEET.replace(": 5\nVEHICLES_S", ": 4\nVEHICLES_S"),
    "line 20: .*ends at 7, before it starts": FLEET.replace("8 17", "8 7"),
    "line 22: node 9 is allowed, but is no customer": FLEET.replace("1 2 4\n2", "1 9\n2"),
    "has 1 rows, but VEHICLES is 2": FLEET.removesuffix("2 1 2 4\n"),
    "line 6: a least count": TAILLARD.replace("1.0 0", "1.0 1"),
    "line 5: 2 vehicle types need a line each": TAILLARD + "9 9 9 0 9",
    "line 1: it counts 3 nodes, but 4 rows": "3" + CHAO[1:],
    "line 5: .*all others have one": CHAO.replace("1 7", "1 0"),
}


@pytest.mark.parametrize("complaint", MORE_FAULTS)
def test_a_fault_of_a_variant_or_a_layout_is_named(read, complaint):
    with pytest.raises(InputError, match=complaint):
        read(MORE_FAULTS[complaint], "instance")
