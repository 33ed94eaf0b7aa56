import math

import numpy as np
import pytest

from lexiroute.solvers.branch_cut_price.lp import simplex
from lexiroute.solvers.branch_cut_price.lp.highs import HighsLp
from lexiroute.solvers.branch_cut_price.lp.simplex import Simplex


@pytest.mark.parametrize("sifted", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_our_simplex_method_agrees_with_highs_through_every_change(seed, sifted, monkeypatch):
    if sifted:
        monkeypatch.setattr(simplex, "_SIFTED_FROM", 0)
        monkeypatch.setattr(simplex, "_SIFTED", 0.2)
    rng, programs = np.random.default_rng(seed), [Simplex(1e-9), HighsLp()]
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
        (ours, _), (theirs, _) = change("solve")
        assert ours.value == pytest.approx(theirs.value, abs=1e-6)
    # As a split does: new rows are probed with no solve in between.
    change("add_rows", np.array([-math.inf]), np.array([math.inf]), entries(1, columns))
    (ours, _), (theirs, _) = change("probe", rows, 2, math.inf, 1000)
    assert ours == pytest.approx(theirs, abs=1e-2)
