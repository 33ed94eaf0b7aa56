import math
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from lexiroute.generators import FAMILIES, generate
from lexiroute.generators.stream import Stream
from lexiroute.solvers.core.errors import InputError
from support.brute import brute_force

# Published results rest on these. If one changes, the change is the fault.
PINNED = [
    ("random-matrix", {}, "43a10528c67e2558"),
    ("euclidean", {}, "9dcd589d78de2542"),
    ("uchoa", {}, "acb0e6be69031ea6"),
    ("uchoa", {"customer_positions": "clustered", "demands": "few-large"}, "c1624afeca194757"),
    ("unit-square", {}, "903d8e1dae744c44"),
    ("unit-square", {"n": 12}, "abffda4ff0a794ac"),
    ("due-date", {}, "fd22231565496cba"),
    ("pickup", {}, "169ac1a451895727"),
    ("transshipment", {}, "67194113ce753152"),
    ("time-windows", {}, "0c980ae92c689ec3"),
    ("prizes", {}, "01f605eeadcb414e"),
    ("depots", {}, "01cd72a25154453d"),
    ("mixed-fleet", {}, "89d87621efcfb5b0"),
    ("several-loads", {}, "67c3d62a6b8dd70a"),
    ("backhauls", {}, "970938fa83c4e7f8"),
    ("shifts", {}, "3cffb8f1feb5187d"),
    ("allowed-stops", {}, "20900505cf048eb6"),
    ("groups", {}, "7c93da32617032d2"),
    ("orienteering", {}, "d62d85aa2ae8ad66"),
    ("random-matrix", {"n": 12, "asymmetric": True}, "2f8b070df5e2872c"),
    ("euclidean", {"n": 12, "asymmetric": True}, "6a86cff5e16726d1"),
    ("pickup", {"n": 12, "asymmetric": True}, "c81e88b6197bf320"),
]


@pytest.mark.parametrize(("family", "settings", "fingerprint"), PINNED)
def test_a_seed_always_gives_the_same_instance(family, settings, fingerprint):
    assert generate(family, 7, **settings).fingerprint.startswith(fingerprint)
    assert not generate(family, 8, **settings).fingerprint.startswith(fingerprint)


def test_every_family_is_pinned():
    assert {family for family, _, _ in PINNED} == set(FAMILIES)


def test_the_stream_is_splitmix64():
    stream = Stream(1234567)
    assert [*stream.bits(2).tolist(), *stream.bits(1).tolist()] == [
        6457827717110365317,
        3203168211198807973,
        9817491932198370423,
    ]


def test_random_matrix_is_uniform_with_unit_demands():
    problem = generate("random-matrix", 0, n=100, max_cost=5, n0=80, vehicles=12, capacity=7)
    values, counts = np.unique(problem.distance[np.triu_indices(100, 1)], return_counts=True)
    assert values.tolist() == [1, 2, 3, 4, 5]
    assert counts == pytest.approx(990, rel=0.15)
    assert problem.demand.tolist() == [0] + [1] * 99
    assert (problem.serve, problem.min_vehicles, problem.max_vehicles) == (79, 12, 12)


@pytest.mark.parametrize("family", ["random-matrix", "euclidean", "pickup"])
@pytest.mark.parametrize("asymmetric", [False, True])
def test_the_asymmetric_switch(family, asymmetric):
    distance = generate(family, asymmetric=asymmetric).distance
    assert np.array_equal(distance, distance.T) != asymmetric


def test_options_change_the_limits_and_not_the_draws():
    plain, limited = generate("euclidean", 1), generate("euclidean", 1, serve=9, distance="exact")
    assert np.array_equal(plain.distance, np.floor(limited.distance + 0.5))
    assert np.array_equal(plain.demand, limited.demand)


def test_due_date_is_the_papers_grid():
    problem = generate("due-date", 0, n=200, due=80)
    points = problem.about.coordinates
    assert (points[0].tolist(), points.min(), points.max()) == ([25, 25], 0, 50)
    assert set(problem.demand[1:]) == {2, 3, 4, 5, 6, 7}
    assert (problem.capacity, problem.due, problem.unit) == (27, 80, 0)


@pytest.mark.parametrize("seed", range(25))
def test_pickup_capacity_is_a_multiple_of_the_smallest(seed):
    tight = generate("pickup", seed, n=6)
    assert (tight.start_load, tight.amount.sum()) == ("fixed", 0)
    assert np.abs(tight.amount).max() <= 10
    assert brute_force(tight) < math.inf == brute_force(replace(tight, capacity=tight.capacity - 1))
    loose = generate("pickup", seed, n=6, capacity_factor=2.3)
    assert loose.capacity == tight.capacity * 23 // 10
    assert np.array_equal(loose.amount, tight.amount)


@pytest.mark.parametrize("multiple", [1, 1.1, 2])
def test_transshipment_supply_is_a_multiple_of_demand(multiple):
    problem = generate("transshipment", 0, n=30, sources=8, hubs=5, supply_multiple=multiple)
    assert (problem.cost.shape, len(problem.hubs)) == ((13, 30), 5)
    assert 0 <= problem.supply.sum() - multiple * problem.demand.sum() < 8


@pytest.mark.parametrize(
    ("family", "settings", "complaint"),
    [
        ("random-matrx", {}, "did you mean 'random-matrix'"),
        ("random-matrix", {"maxcost": 5}, "did you mean 'max_cost'"),
        ("random-matrix", {"n": 1}, "n must be at least 2"),
        ("random-matrix", {"n": 10**6}, "the limit is 6,000"),
        ("random-matrix", {"seed": -1}, "seed must be at least 0"),
        ("pickup", {"capacity": 9, "capacity_factor": 2}, "not both"),
        ("pickup", {"serve": 3}, "--serve does not apply"),
        ("transshipment", {"n": 2}, "only 2 destinations"),
        ("transshipment", {"supply_multiple": 1e300}, "the limit is"),
        ("transshipment", {"vehicles": 2}, "--vehicles does not apply"),
    ],
)
def test_bad_parameters_are_named(family, settings, complaint):
    with pytest.raises(InputError, match=complaint):
        generate(family, **settings)


def test_options_and_families_need_no_numpy():
    code = "import sys, lexiroute.generators; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize(
    ("family", "settings", "feature"),
    [
        ("several-loads", {"loads": 3}, "several loads"),
        ("backhauls", {"simultaneous": True, "pickup_percent": 100}, "pickups"),
        ("backhauls", {"backhauls": "last", "pickup_percent": 60}, "backhauls"),
        ("shifts", {}, "shifts"),
        ("allowed-stops", {"allowed_percent": 0}, "allowed stops"),
        ("groups", {}, "groups"),
        ("orienteering", {}, "end depots"),
    ],
)
def test_each_variant_has_a_family_whose_instances_have_plans(family, settings, feature):
    for problem in (generate(family, seed, n=7, **settings) for seed in range(3)):
        assert feature in problem.features and brute_force(problem) < math.inf
