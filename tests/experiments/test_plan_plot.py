from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure

import lexiroute
from lexiroute.experiments.plan_plot import draw_plan, layout, plot_plan
from lexiroute.solvers.core.errors import InputError
from lexiroute.solvers.problems import (
    About,
    PickupProblem,
    Plan,
    RoutingProblem,
    TransshipmentProblem,
    Vehicle,
)

POINTS = np.array([[0, 0], [3, 0], [3, 4], [-5, 0], [9, 9]], dtype=float)


def distances(points):
    return np.linalg.norm(points[:, None] - points, axis=2)


def texts(problem, plan, tmp_path):
    plot_plan(problem, plan, tmp_path / "plan.svg")
    return set(ElementTree.parse(tmp_path / "plan.svg").getroot().itertext())


@pytest.mark.parametrize(("is_open", "length"), [(False, 12), (True, 7)])
def test_routes_skips_and_names(tmp_path, is_open, length):
    names = ("$x_", "<script>", "$\\bad$", "配送", "_x")
    about = About("[red] $a$", labels=names, coordinates=POINTS)
    problem = RoutingProblem(distances(POINTS), [0, 1, 2, 4, 8], serve=3, open=is_open, about=about)
    found = texts(problem, Plan(22, ((1, 2), (3,))), tmp_path)
    assert {*names, "[red] $a$: cost 22", "skipped (1)", "depot"} <= found
    assert f"route 1: length {length}, load 3" in found


@pytest.mark.parametrize(
    ("start_load", "loads"), [("fixed", [1, 4, 2, 3, 0]), ("free", [2, 0, 3, 4, 1])]
)
def test_loads_along_a_tour(start_load, loads):
    problem = PickupProblem(distances(POINTS), [1, 3, -2, 1, -3], capacity=4, start_load=start_load)
    tour = (1, 2, 3, 4) if start_load == "fixed" else (2, 1, 3, 4)
    stairs = draw_plan(problem, Plan(1, (tour,))).axes[1].patches[0]
    assert stairs.get_data().values.tolist() == loads


def test_supply_trees_draw_on_the_root_source(tmp_path):
    problem = TransshipmentProblem(
        np.arange(16).reshape(4, 4), [50, 9], [1, 2, 4, 8], hubs=[2, 0], max_relays=2
    )
    found = texts(problem, Plan(27, assignment=(2, 3, 0, 1)), tmp_path)
    assert {"source 1 (7 of 50)", "source 2 (8 of 9)", "cost 13", "2 (2)"} <= found


@pytest.mark.parametrize("n", [2, 3, 40, 700])
def test_layout_recovers_planar_distances(n):
    matrix = distances(np.random.default_rng(n).uniform(0, 100, (n, 2)))
    assert np.allclose(distances(layout(matrix)), matrix, atol=1e-3)


@pytest.mark.parametrize(("suffix", "start"), [("PNG", b"\x89PNG"), ("pdf", b"%PDF")])
def test_formats_with_every_node_in_one_place(tmp_path, suffix, start):
    plot_plan(RoutingProblem(np.zeros((3, 3))), Plan(0, ((1, 2),)), tmp_path / f"a.{suffix}")
    assert (tmp_path / f"a.{suffix}").read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("name", "cause"), [("a.txt", "must end in"), ("/proc/a.svg", "cannot write")]
)
def test_bad_paths(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        plot_plan(RoutingProblem(np.ones((2, 2))), Plan(2, ((1,),)), tmp_path / name)


def test_the_names_of_close_stops_do_not_cover_each_other():
    points = np.array([[0, 0], [100, 100], [101, 100]], float)
    distance = distances(points)
    about = About(labels=("depot", "first stop", "second stop"), coordinates=points)
    figure = draw_plan(RoutingProblem(distance, about=about), Plan(0))
    figure.draw_without_rendering()
    _, first, second = (text.get_window_extent() for text in figure.axes[0].texts)
    assert not first.overlaps(second)


def test_depots_vehicles_and_skipped_prizes_without_a_map(tmp_path):
    distance = distances(POINTS)
    distance[:, 4] = distance[4] = distance[0, 2] = np.inf
    fleet = [Vehicle(1), Vehicle(1, depot=1)]
    problem = RoutingProblem(distance, depots=2, fleet=fleet, prize=[0, 0, 0, 5, 2.5])
    found = texts(problem, Plan(15.5, ((2,),), vehicles=(1,)), tmp_path)
    assert {"depots (2)", "route 1: vehicle 2, length 8"} <= found
    assert "skipped (2), sized by prize: 7.5 in all" in found
    assert np.isfinite(layout(problem.distance)).all()


@pytest.mark.parametrize("family", ["euclidean", "pickup", "transshipment"])
def test_plot_draws_on_the_callers_axes(family):
    problem = lexiroute.generate(
        family, 0, n=8, **{"sources": 2} if family == "transshipment" else {}
    )
    result, axes = lexiroute.solve(problem, workers=1), Figure().add_subplot()
    assert lexiroute.plot(problem, result.plan, ax=axes) is axes and axes.has_data()
    assert axes.get_title().endswith(f"cost {result.objective:g}")
    with pytest.raises(InputError, match="pass its `plan`"):
        lexiroute.plot(problem, result, axes)
