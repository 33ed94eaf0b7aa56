"""Lifted covers, against every set of destinations that a source can serve."""

from itertools import product

import numpy as np
import pytest

from lexiroute.solvers.branch_cut_price.cuts import covers

SETS = np.array(list(product((0.0, 1.0), repeat=9)))


@pytest.mark.parametrize("scale", [1, 7, 10**12])
@pytest.mark.parametrize("largest", [4, 30])
def test_a_cover_cuts_off_the_shares_and_no_set_that_fits(scale, largest):
    rng, cuts, lifted_outside = np.random.default_rng(largest), 0, 0
    for _ in range(150):
        demand = rng.integers(0, largest + 1, 9) * float(scale) + rng.integers(0, min(scale, 3), 9)
        supply = demand[rng.random(9) < 0.5].sum()  # some set fills it exactly
        share = np.where(demand <= supply, np.minimum(rng.uniform(0, 1.6, 9), 1), 0)
        for cover in covers.violated(demand, supply, share, 1e-3):
            weights = covers.lifted(demand, supply, cover)
            assert (SETS[SETS @ demand <= supply] @ weights).max() <= len(cover) - 1
            assert weights @ share > len(cover) - 1
            cuts += 1
            lifted_outside += np.delete(weights, cover).any()
    assert cuts > 50 and lifted_outside > 10
