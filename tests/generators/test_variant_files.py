"""The variants in TSPLIB layout and as options."""

import math
from dataclasses import replace

import pytest

from lexiroute.generators import load, save
from lexiroute.solvers.core.errors import InputError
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
    for seed in range(40):
        problem = random_variant(seed, [feature, *ADDERS])
        if seed % 2 and problem.fleet:  # such a fleet may be written with a row for each vehicle
            fleet = [replace(one, count=2, max_length=math.inf) for one in problem.fleet]
            problem = replace(problem, fleet=fleet, min_vehicles=0, max_vehicles=2 * len(fleet))
        if problem.max_length:
            save(problem, path)
            assert load(path).fingerprint == problem.fingerprint, path.read_text()
