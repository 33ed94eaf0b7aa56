"""Data sets of many instances, the family that they are drawn from, and data frames."""

import datetime
import math
import pickle

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from lexiroute.generators import data_set_size, data_sets, generate, load
from lexiroute.solvers.core.errors import InputError

RANDOM = np.random.RandomState(1234)
DEPOTS, POINTS = RANDOM.uniform(size=(10_000, 2))[:4], RANDOM.uniform(size=(10_000, 20, 2))[:4]
DEMANDS = RANDOM.randint(1, 10, (10_000, 20))[:4]
NODES = np.concatenate([DEPOTS[:, None], POINTS], axis=1)


@pytest.fixture
def npz(tmp_path):
    def save(**arrays):
        np.savez(tmp_path / "set.npz", **{k: np.asarray(a, np.float32) for k, a in arrays.items()})
        return tmp_path / "set.npz"

    return save


def routefinder(**more):
    ones = np.ones((4, 1))
    return {"locs": NODES, "demand_linehaul": DEMANDS / 30, "vehicle_capacity": ones} | more


def test_unit_square_is_the_usual_test_set():
    problem = generate("unit-square", 0, n=21)
    expected = [0.19151945, 0.62210877, 0.55426939, 0.18097824]
    assert problem.about.coordinates[:2].ravel() == pytest.approx(expected, abs=1e-8)
    assert (problem.demand[:6].tolist(), problem.max_vehicles) == ([0, 5, 3, 5, 8, 5], None)
    sizes = [(21, 10_000), (51, 9999), (101, 0), (33, 0)]
    assert [generate("unit-square", seed, n=n).capacity for n, seed in sizes] == [30, 40, 50, 33]


def test_kools_pickle_holds_the_familys_instances(write):
    items = list(zip(DEPOTS.tolist(), POINTS.tolist(), DEMANDS.tolist(), [30.0] * 4, strict=True))
    path = write(pickle.dumps(items), "vrp20.pkl")
    assert (data_set_size(path), data_set_size(write("x", "a.vrp"))) == (4, None)
    assert load(path, item=3).fingerprint == generate("unit-square", 3).fingerprint
    assert load(path, item="3").about.name == "vrp20-3"
    assert load(write(pickle.dumps(POINTS.tolist()), "tsp.pkl"), item=0).max_vehicles == 1


def test_no_code_is_run_from_a_pickle(write, tmp_path):
    class Touch:
        def __reduce__(self):
            return open, (str(tmp_path / "touched"), "w")

    with pytest.raises(InputError, match="no code is run"):
        load(write(pickle.dumps([Touch()]), "a.pkl"), item=0)
    np.savez(tmp_path / "a.npz", locs=np.array([Touch()]))
    with pytest.raises(InputError, match="no data set"):
        load(tmp_path / "a.npz", item=0)
    assert not (tmp_path / "touched").exists()


def test_rl4co_and_routefinder_give_the_same_problem(npz):
    theirs = load(npz(depot=DEPOTS, locs=POINTS, demand=DEMANDS, capacity=[30] * 4), item=2)
    assert (theirs.demand[1:].tolist(), theirs.capacity) == (DEMANDS[2].tolist(), 30)
    assert theirs.distance == pytest.approx(generate("unit-square", 2).distance, abs=1e-6)
    assert load(npz(**routefinder(cost=[1] * 4)), item=2).fingerprint == theirs.fingerprint


def test_routefinders_variants(npz):
    ones, windows = np.ones((4, 1)), np.tile([0, 4.5], (4, 21, 1))
    more = {"open_route": ones, "time_windows": windows, "distance_limit": 3 * ones}
    problem = load(npz(**routefinder(**more)), item=0)
    assert (problem.open, problem.windows[5, 1], problem.max_length) == (True, 4.5, 3)
    problem = load(
        npz(**routefinder(speed=2 * ones, service_time=ones * ([0] + [0.25] * 20))), item=0
    )
    assert (problem.service_time, problem.times[0, 1]) == (0.25, problem.distance[0, 1] / 2)


def test_routefinders_backhauls_and_limit_on_distance(npz):
    ones, collects = np.ones((4, 1)), np.arange(20) < 5
    loads = {
        "demand_linehaul": DEMANDS / 30 * ~collects,
        "demand_backhaul": DEMANDS / 30 * collects,
    }
    more = {"backhaul_class": ones, "distance_limit": 3 * ones, "speed": 2 * ones}
    problem = load(npz(**routefinder(**loads, **more)), item=0)
    assert (problem.pickup[:7].tolist(), problem.demand[:6].any()) == ([0, 5, 3, 5, 8, 5, 0], False)
    assert (problem.backhauls, problem.max_distance, problem.capacity) == ("last", 3, 30)


def test_a_file_is_opened_once_until_it_changes(npz):
    path, before = npz(**routefinder()), data_sets._open.cache_info().misses
    assert len({load(path, item=item).fingerprint for item in range(4)}) == 4
    assert data_sets._open.cache_info().misses == before + 1
    assert data_set_size(npz(locs=NODES[:2])) == 2


@pytest.mark.parametrize(
    ("more", "item", "complaint"),
    [
        ({}, None, "holds 4 instances; give --item"),
        ({}, 4, "holds 4 instances"),
        ({"prize": DEMANDS}, 0, "unknown key 'prize'.*--ignore prize"),
        ({"speed": [1, 1]}, 0, "speed must hold numbers for each of the 4"),
        ({"demand_linehaul": DEMANDS[:, :5]}, 0, "each of 20 customers"),
        ({"num_depots": [3] * 4}, 0, "one depot"),
        ({"locs": NODES * math.nan}, 0, "finite x and y"),
    ],
)
def test_a_fault_in_a_data_set_is_named(npz, more, item, complaint):
    with pytest.raises(InputError, match=complaint):
        load(npz(**routefinder(**more)), item=item)


STOPS = {
    "name": ["Depot", "Alder", "Birch"],
    "x": [0, 3.125, 6],
    "y": [0, 4, 8],
    "demand": [None, 1.2, 950],
    "due": [None, datetime.datetime(2026, 4, 1, 9), datetime.datetime(2026, 4, 1, 10, 30)],
    "service": [None, datetime.timedelta(seconds=90), datetime.timedelta(minutes=5)],
}
CSV = "name,x,y,demand,due,service\nDepot,0,0,0\nAlder,3.125,4,1.2,9:00,1.5\nBirch,6,8,950,10:30,5"


@pytest.mark.parametrize(
    "kind",
    [
        pd.DataFrame,
        pa.table,
        lambda columns: pd.DataFrame(columns).set_index("name"),
        lambda columns: pd.DataFrame(columns, index=[7, 3, 5]).convert_dtypes(),
    ],
)
def test_a_data_frame_is_read_as_its_csv(read, kind):
    problem = load(kind(STOPS), speed=30)
    assert problem.fingerprint == read(CSV, "s.csv", speed=30).fingerprint
    assert problem.about.labels == ("Depot", "Alder", "Birch")


def test_every_sheet_may_be_a_data_frame():
    roads, names = np.array([[0, 1, 2], [3, 0, math.inf], [5, 6, 0]]), STOPS["name"]
    stops, fleet = pd.DataFrame({"name": names, "qty": [0, 1, 1]}), pa.table({"capacity": [4]})
    for matrix in (roads, pd.DataFrame(roads), pd.DataFrame(roads, names, names).iloc[::-1]):
        problem = load(stops, matrix=matrix, fleet=fleet)
        assert (problem.distance.tolist(), problem.fleet[0].capacity) == (roads.tolist(), 4)
    with pytest.raises(InputError, match="the table: line 3: x is missing"):
        load(pd.DataFrame({"x": [0, None], "y": [0, 1]}))
    with pytest.raises(InputError, match="is needed, not a list"):
        load([1, 2])
