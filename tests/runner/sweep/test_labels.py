"""Data sets in a sweep, their labels, and plans that were made elsewhere."""

import numpy as np
import pyarrow.parquet as pq
import pytest

import lexiroute
from lexiroute import InputError, export, sweep
from lexiroute.experiments.spec import load_spec
from lexiroute.runner.cli import run as command
from lexiroute.runner.store import append
from lexiroute.runner.sweep.messages import Context
from lexiroute.runner.sweep.solving import Solving
from support.sweeping import ask


@pytest.fixture
def arrays(tmp_path, monkeypatch):
    """Five instances of six customers in rl4co's layout, as `test.npz` in the working folder."""
    monkeypatch.chdir(tmp_path)
    draw = np.random.default_rng(0)
    given = {"depot": draw.random((5, 2)), "locs": draw.random((5, 6, 2))}
    given |= {"demand": draw.integers(1, 10, (5, 6)), "capacity": np.full(5, 15)}
    given = {key: values.astype(np.float32) for key, values in given.items()}
    np.savez("test.npz", **given)
    return given


def solved_here(store, name, **table):
    worker = Solving(Context("test", "", ()), lambda message: None)
    runs = load_spec({"name": name, "instances": [table]}).runs()
    append(store, [worker.finish(*each).row for each in runs])


def test_labels_go_out_and_a_models_plans_come_back(arrays, store):
    table = {"files": "test.npz", "items": [4, 1, 2]}
    assert sweep({"name": "exact", "instances": [table]}, store, workers=1).done == 3
    assert ask("SELECT instances FROM seed_statistics", store) == [(3,)]
    assert command(["export", "--out", "labels.npz", "--store", str(store)]) == 0
    labels = np.load("labels.npz")
    assert labels["item"].tolist() == [1, 2, 4] and labels["proved"].all()
    assert all(np.array_equal(labels[key], arrays[key][[1, 2, 4]]) for key in arrays)
    for row, actions in enumerate(labels["actions"]):
        path = np.vstack([labels["depot"][row], labels["locs"][row]])[[0, *actions, 0]]
        length = np.linalg.norm(np.diff(path, axis=0), axis=1).sum()
        assert length == pytest.approx(labels["cost"][row]) == labels["lower_bound"][row]
        assert lexiroute.check(lexiroute.load("labels.npz", item=row), plan_of(actions))

    alone = np.tile([0, 1, 0, 2, 0, 3, 0, 4, 0, 5, 0, 6, 0, 0], (5, 1))
    alone[2, 1] = 2
    np.savez("by-item.npz", actions=alone)
    np.savez("in-order.npz", actions=labels["actions"])
    solvers = {name: {"plans": f"{name}.npz"} for name in ("labels", "by-item", "in-order")}
    tally = sweep({"name": "learned", "solver": solvers, "instances": [table]}, store, workers=1)
    assert (tally.done, tally.failed) == (8, 1)
    query = "SELECT solver, max(gap_to_best) > 1e-9, max(error), list(item) FILTER (error > '')"
    assert ask(
        f"{query} FROM scored_runs WHERE experiment = 'learned' GROUP BY 1 ORDER BY 1", store
    ) == [
        ("by-item", True, "InvalidPlan: node 3 is visited 2 times", [2]),
        ("in-order", False, None, None),
        ("labels", False, None, None),
    ]
    with pytest.raises(InputError, match="the store has exact, learned"):
        export("labels.npz", store)


def plan_of(actions):
    routes = (text.split() for text in f" {' '.join(map(str, actions))} ".split(" 0"))
    return lexiroute.Plan(np.nan, tuple(tuple(map(int, route)) for route in routes if route))


def test_drawn_instances_are_drawn_again_and_sizes_may_differ_in_parquet(arrays, store):
    solved_here(store, "two", generator="euclidean", n=[6, 5], seeds=[3, 1], capacity=40)
    assert export("labels.parquet", store) == 4
    rows = pq.read_table("labels.parquet").to_pylist()
    assert [(len(row["locs"]), row["seed"]) for row in rows] == [(4, 1), (4, 3), (5, 1), (5, 3)]
    problem = lexiroute.generate("euclidean", 3, n=6, capacity=40)
    assert lexiroute.check(problem, plan_of(rows[3]["actions"])) == rows[3]["cost"]
    with pytest.raises(InputError, match="one size"):
        export("labels.npz", store)


def test_time_windows_are_exported_as_they_are_read(arrays, store):
    solved_here(store, "timed", generator="time-windows", n=7, seeds=2, distance="exact")
    export("labels.npz", store)
    for item, cost in enumerate(np.load("labels.npz")["cost"]):
        again = lexiroute.solve(lexiroute.load("labels.npz", item=item), workers=1)
        assert again.objective == pytest.approx(cost)


def test_a_file_that_moved_is_found_and_one_that_changed_is_refused(arrays, store, tmp_path):
    solved_here(store, "set", files="test.npz", items=2, solvers="savings")
    (tmp_path / "data").mkdir()
    moved = (tmp_path / "test.npz").rename(tmp_path / "data" / "test.npz")
    assert export("labels.npz", store) == 2 and np.isnan(np.load("labels.npz")["lower_bound"]).all()
    np.savez(moved, **arrays | {"capacity": arrays["capacity"] + 1})
    with pytest.raises(InputError, match="no longer the problem"):
        export("labels.npz", store)


def test_mistakes_are_named(arrays, examples):
    assert load_spec({"instances": [{"files": "test.npz"}]}).size == 5
    for spec, cause in (
        ({"instances": [{"files": "test.npz", "items": 6}]}, "has 5 items, and so no item 5"),
        ({"instances": [{"files": str(examples / "lpg.vrp"), "items": 1}]}, "none of these"),
        ({"solver": {"m": {"plans": "test.npz"}}, "instances": [{"files": "test.npz"}]}, "actions"),
    ):
        with pytest.raises(InputError, match=cause):
            sweep(spec, dry_run=True)
