import random
from contextlib import suppress

import numpy as np
import pandas as pd
import pytest
import vrplib

from lexiroute.generators import FAMILIES, generate, load, load_plan, save, save_plan
from lexiroute.generators.text import write_text
from lexiroute.solvers.core.errors import InputError, InvalidPlan
from lexiroute.solvers.problems import About, Plan, RoutingProblem
from support.layouts import CORDEAU, PYVRP, SOLOMON
from support.problems import random_pickup, random_routing, random_transshipment


@pytest.mark.parametrize("draw", [random_routing, random_pickup, random_transshipment])
def test_writing_then_reading_gives_the_same_problem(tmp_path, draw):
    for seed in range(150):
        path = tmp_path / ("A-n9-k3.txt" + ".gz" * (seed % 5 == 0))  # the name must set no fleet
        save(problem := draw(seed), path)
        assert load(path).fingerprint == problem.fingerprint, seed


@pytest.mark.parametrize(
    ("family", "settings"),
    [
        *((family, {}) for family in FAMILIES),
        ("random-matrix", {"asymmetric": True, "vehicles": "2-any", "n0": 9, "capacity": 4}),
        ("euclidean", {"distance": "4dp", "open": True, "max_length": 99.5, "service_time": 2}),
        ("euclidean", {"asymmetric": True, "capacity": "inf", "vehicles": 3}),
        ("pickup", {"capacity": "min", "start_load": "free"}),
    ],
)
def test_a_generated_file_is_the_same_problem_here_and_in_vrplib(tmp_path, family, settings):
    problem, path = generate(family, 3, **settings), tmp_path / "saved"
    save(problem, path)
    again = load(path)
    assert (again.fingerprint, again.about.name) == (problem.fingerprint, problem.about.name)
    assert np.array_equal(again.about.coordinates, problem.about.coordinates)
    if family != "transshipment":
        theirs = vrplib.read_instance(path)
        weights = theirs["edge_weight"]
        rounded = theirs["edge_weight_type"] == "EUC_2D"  # vrplib leaves rounding to its caller
        assert np.array_equal(np.rint(weights) if rounded else weights, problem.distance)
        demand = problem.amount if family == "pickup" else problem.demand
        assert np.array_equal(theirs["demand"], demand)


@pytest.mark.parametrize("kind", [list, pd.DataFrame, lambda rows: np.array(rows, dtype=object)])
def test_coordinates_are_saved_whatever_holds_them(tmp_path, kind):
    points = [[0, 0], [3, 4], [6, 8.5]]
    about = About(coordinates=kind(points))
    save(RoutingProblem(np.ones((3, 3)), [0, 1, 1], about=about), tmp_path / "a.vrp")
    assert load(tmp_path / "a.vrp").about.coordinates.tolist() == points


def test_a_name_that_promises_another_format_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"saved as \.vrp"):
        save(generate("euclidean"), tmp_path / "points.json")


def test_a_failed_write_leaves_the_old_file(write, tmp_path):
    def pieces():
        yield "new"
        raise OSError(28, "No space left on device")

    path = write("old")
    with pytest.raises(InputError, match="no space left"):
        write_text(path, pieces())
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


JUNK = [
    *b'nan inf -inf -1 0 1e400 1e11 99999999999999999999 \xff \0 " , ; : # _ [ ] { } null'.split(),
    *(b"\n", b"\r", b" ", b"\t", b"EOF\n", b"DEPOT_SECTION\n", b"1,200", b"\xc2\xb2", b"\x0c"),
    *(b"\xd9\xa3", b"\xc4\xb1nf", b"\\ud800", b"\x1c", b"true", b"-", b"."),
]

ROUNDS = 100
SAMPLES = {
    "solomon": SOLOMON,
    "cordeau": CORDEAU,
    "rich.vrp": PYVRP,
    "rich.csv": "Capacity,9\nname,x,y,Kegs,from,to,service,prize,required\n,m,m,,,,min\n"
    "A,0,0,0,8:00,18:00,0,0,no\nB,3,4,1,9:00,10:00,5,7,yes\nC,6,8,2,,,5,,\n",
    "list.csv": "from,to,km\nA,B,1\nA,C,2.5\nB,C,inf\nB,A,3\nC,A,4\nC,B,5\n",
    "bare.csv": "0,1,2\n3,0,4\n5,6,0\n",
    "fleet.csv": "name,count,depot,capacity,unit cost\nvan,2,A,5,1.5\nbike,,A,2,\n",
    "plan.tour": "COMMENT : Length = 20\nDIMENSION : 3\nTOUR_SECTION\n1\n2\n3\n-1\nEOF\n",
}


def damage(rng, data):
    for _ in range(rng.randint(1, 3)):
        pieces = rng.choice([data.splitlines(True), data.split(b" "), data.split(b",")]) or [b""]
        at, cut = rng.randrange(len(data) + 1), rng.choice([0, 0, 1, 2, 8, 10**6])
        if rng.random() < 0.7:
            data = data[:at] + rng.choice([*JUNK, b"", rng.randbytes(1)]) + data[at + cut :]
        else:
            data = data.replace(rng.choice(pieces), rng.choice([*pieces, *JUNK]), 1)
    return data


def survives(write, original, name, reader, rounds=200):
    rng, refusals = random.Random(name), 0
    for _ in range(rounds):
        path = write(damage(rng, original), name)
        try:
            with suppress(InvalidPlan):
                reader(path)
        except InputError as error:
            refusals += 1
            assert len(str(error).splitlines()) == 1, path.read_bytes()
    return 0 < refusals < rounds


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "name", ["lpg.vrp", "six-cities.vrp", "pickup.tsp", "stops.csv", "transshipment.json"]
)
def test_a_damaged_instance_loads_or_gets_one_clear_line(write, examples, name):
    assert survives(write, (examples / name).read_bytes(), name, load)


@pytest.mark.filterwarnings("error")
def test_a_damaged_matrix_loads_or_gets_one_clear_line(write):
    stops, roads = write("name\nA\nB\nC", "s.csv"), b",A,B,C\nA,0,1.5,2\nB,3,0,4\nC,5,6,0\n"
    assert survives(write, roads, "roads.csv", lambda path: load(stops, matrix=path))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", SAMPLES)
def test_a_damaged_file_of_any_other_layout_loads_or_gets_one_clear_line(write, name):
    stops = write("name,x,y,demand\nA,0,0,0\nB,3,4,1\nC,6,8,2", "s.csv")

    def reader(path):
        if name == "fleet.csv":
            return load(stops, fleet=path)
        return load_plan(path, load(stops)) if name == "plan.tour" else load(path, speed=9)

    assert survives(write, SAMPLES[name].encode(), name, reader, ROUNDS)


@pytest.mark.parametrize("name", ["plan.sol", "plan.json", "plan.csv"])
def test_a_damaged_plan_loads_or_gets_one_clear_line(write, tmp_path, examples, name):
    problem = load(examples / "six-cities.vrp")
    save_plan(problem, Plan(29, ((1, 2), (5, 3, 4))), tmp_path / name)
    original = (tmp_path / name).read_bytes()
    assert survives(write, original, name, lambda path: load_plan(path, problem))
