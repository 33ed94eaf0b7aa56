import math
from collections import Counter

import numpy as np
import pytest

from lexiroute.generators import FAMILIES, drawn_choices, generate, load, uchoa
from lexiroute.solvers.core.errors import InputError

CHOICES = {name: p.choices for name, p in FAMILIES["uchoa"].parameters.items() if p.choices}


def test_the_series_is_as_good_as_the_maths_library():
    exponents = np.linspace(0, 36, 5000)
    assert uchoa.power_of_half(exponents) == pytest.approx(2**-exponents, rel=1e-14)


def test_the_drawn_choices_give_the_same_problem_and_all_occur():
    for seed in range(10):
        same = generate("uchoa", seed, n=30, **drawn_choices("uchoa", seed, n=30))
        assert same.fingerprint == generate("uchoa", seed, n=30).fingerprint
    drawn = [drawn_choices("uchoa", seed) for seed in range(700)]
    for name, choices in CHOICES.items():
        counts = Counter(one[name] for one in drawn)
        assert [counts[c] for c in choices] == pytest.approx(
            [700 / len(choices)] * len(choices), 0.3
        )
    assert "demands" not in drawn_choices("uchoa", 0, demands="unit")
    assert drawn_choices("euclidean") == {}


def test_one_choice_leaves_the_rest_alone():
    a, b = (generate("uchoa", 1, demands=kind) for kind in ("1-10", "quadrant"))
    assert np.array_equal(a.distance, b.distance)


@pytest.mark.parametrize("positions", CHOICES["customer_positions"])
@pytest.mark.parametrize("n", [2, 3, 8, 5001])
def test_points_are_distinct_and_on_the_grid(positions, n):
    points = uchoa.draw("any", n, "corner", positions, "few-large", "3-5").points
    assert len(np.unique(points, axis=0)) == len(points) == n
    assert points[0].tolist() == [0, 0]
    assert np.array_equal(points, np.clip(points.round(), 0, 1000))


def test_the_size_of_a_batch_does_not_change_the_instance(monkeypatch):
    before = generate("uchoa", 2, customer_positions="mixed").fingerprint
    monkeypatch.setattr(uchoa, "_BATCH", 77)
    assert generate("uchoa", 2, customer_positions="mixed").fingerprint == before


def test_the_capacity_follows_the_route_size():
    problem = generate("uchoa", demands="1-100", route_size=7.5)
    assert problem.capacity == math.ceil(7.5 * problem.demand.sum() / 100)
    assert problem.max_vehicles is None
    assert generate("uchoa", demands="unit", route_size="7.9").capacity == 7
    tight = generate("uchoa", demands="1-100", route_size=1)
    assert tight.capacity == tight.demand.max()
    assert np.sum(generate("uchoa", demands="few-large", route_size=10).demand >= 50) == 15


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({"demands": "unti"}, "'unit'"),
        ({"route_size": 0.5}, "from 1"),
        ({"route_size": "4-9"}, "3-5"),
    ],
)
def test_a_bad_choice_is_named(settings, complaint):
    with pytest.raises(InputError, match=complaint):
        generate("uchoa", **settings)


def statistics(points, demand, capacity):
    customers, demand = points[1:], demand[1:]
    apart = np.hypot(*(customers[:, None] - customers).T) + np.diag([np.inf] * len(customers))
    same_side = (customers[:, 0] >= 500) == (customers[:, 1] >= 500)
    return [
        np.median(apart.min(axis=0)),
        np.mean(apart < 100),
        np.hypot(*(points[0] - 500)),
        demand.mean(),
        demand.std(),
        demand[same_side].sum() / demand.sum() - same_side.mean(),
        capacity / demand.mean(),
    ]


def test_the_xml100_files_could_have_been_drawn_here(data):
    """A file's name gives its choices, and its statistics are scored against draws with those."""
    scores = []
    for file in sorted((data / "cvrplib" / "XML").glob("*.vrp")):
        digits = file.stem.split("_")[1]
        chosen = [choices[int(d) - 1] for d, choices in zip(digits, CHOICES.values(), strict=True)]
        problem = load(file)
        if chosen[2] == "few-large":
            stops = problem.capacity / problem.demand[1:].mean()
            assert np.sum(problem.demand >= 50) == pytest.approx(150 / stops, abs=2)
        theirs = statistics(problem.about.coordinates, problem.demand, problem.capacity)
        ours = np.array([statistics(*uchoa.draw(f"{digits} {k}", 101, *chosen)) for k in range(30)])
        scores.append((theirs - ours.mean(axis=0)) / (ours.std(axis=0) + 1e-9))
    assert len(scores) > 30
    assert np.abs(scores).max() < 5
    assert np.abs(np.mean(scores, axis=0)).max() < 0.5  # three standard errors
