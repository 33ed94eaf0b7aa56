import math

import numpy as np
import pytest

import lexiroute
from lexiroute.solvers.branch_cut_price.lp import simplex
from lexiroute.solvers.branch_cut_price.lp.box_step import BoxStepLp
from lexiroute.solvers.branch_cut_price.lp.highs import HighsLp
from lexiroute.solvers.branch_cut_price.lp.simplex import Simplex
from lexiroute.solvers.branch_cut_price.model.tuning import Tuning
from support.lp_calls import record, solved_by_both


@pytest.mark.parametrize(("sifted", "stabilised"), [(False, False), (True, False), (True, True)])
@pytest.mark.parametrize("seed", range(12))
def test_our_simplex_method_agrees_with_highs_through_every_change(
    seed, sifted, stabilised, monkeypatch
):
    if sifted:
        monkeypatch.setattr(simplex, "_SIFTED_FROM", 0)
    rng, programs = np.random.default_rng(seed), [Simplex(1e-9), BoxStepLp(HighsLp())]
    rows, columns = 8, 1

    def change(name, *arguments):
        return [getattr(program, name)(*arguments) for program in programs]

    def entries(height, width):
        return (rng.random((height, width)) < 0.3) * 1.0

    change("add_rows", np.ones(rows), np.ones(rows), np.zeros((rows, 0)))
    change("add_columns", np.array([500.0]), np.array([math.inf]), np.ones((rows, 1)))
    for step in range(24):
        if step % 4 == 0:
            upper = rng.choice([0.5, 1, math.inf], 15)
            change("add_columns", rng.integers(0, 20, 15) * 1.0, upper, entries(rows, 15))
            columns += 15
        elif step % 4 == 1:
            sides = np.array([1, -math.inf, 1]), np.array([math.inf, 1, 2])
            change("add_rows", *sides, np.c_[np.ones(3), entries(3, columns - 1)])
            rows += 3
        elif step % 4 == 2:
            kept = (
                np.r_[True, rng.random(columns - 1) < 0.8],
                np.r_[True, rng.random(rows - 1) < 0.9],
            )
            change("keep", *kept)
            columns, rows = (int(flags.sum()) for flags in kept)
        else:
            change("limit", np.array([rng.integers(1, columns)]), 0.0)
            change("set_costs", np.array([0]), np.array([500.0 + step]))
            change("start_from", rng.random(columns) < 0.3, rng.random(rows) < 0.5)
        if stabilised and rng.random() < 0.7:
            box = rng.normal(0, 5, rows), rng.choice([0.1, 3]), rng.choice([0, 0.01, 0.5])
            change("move", *box)
        (ours, _), (theirs, _) = change("solve")
        if stabilised:
            assert ours.slack == pytest.approx(theirs.slack, abs=1e-6)
        assert ours.value == pytest.approx(theirs.value, abs=1e-6)
    # As branching does: new rows are probed with no solve in between.
    change("add_rows", np.array([-math.inf]), np.array([math.inf]), entries(1, columns))
    (ours, _), (theirs, _) = change("probe", rows, 2, math.inf, 1000)
    assert ours == pytest.approx(theirs, abs=1e-2)


@pytest.mark.parametrize(
    ("family", "settings", "columns", "work", "every", "least_rows"),
    [
        ("uchoa", {"n": 51}, "routes", 0.3, 3, 50),
        ("uchoa", {"n": 61}, "arcs", 0.3, 1, 80),
        ("uchoa", {"n": 1011}, "arcs", 0.6, 1, 1001),
        ("time-windows", {"n": 50}, "routes", 0.1, 2, 50),
        ("pickup", {"n": 40, "capacity": 10}, None, 0.2, 1, 50),
        ("transshipment", {"n": 60}, None, 0.1, 1, 100),
    ],
)
def test_our_simplex_method_agrees_with_highs_on_the_programs_of_a_search(
    family, settings, columns, work, every, least_rows
):
    problem = lexiroute.generate(family, 6, **settings)
    calls = record(problem, work, Tuning(columns=columns, heuristic=problem.n < 1000))
    solutions = list(solved_by_both(calls, every))
    for ours, theirs in solutions:
        assert ours.value == pytest.approx(theirs.value, rel=1e-8)
    assert max(len(ours.duals) for ours, _ in solutions) >= least_rows
    # A vertex is degenerate if more rows have a dual than there are columns in use.
    excess = [np.count_nonzero(one.duals) - np.count_nonzero(one.weights) for one, _ in solutions]
    assert max(excess) > 0 or least_rows > 1000
