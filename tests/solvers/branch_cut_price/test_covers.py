"""Lifted covers, against every set of destinations that a source can serve."""

import math
from itertools import product

import numpy as np
import pytest

from lexiroute.solvers.branch_cut_price.cuts import covers
from lexiroute.solvers.core.exactness import allowance

SETS = np.array(list(product((0.0, 1.0), repeat=9)))


@pytest.mark.parametrize("scale", [1, 0.1, 1 / 3, 1e-9, 1e9])
@pytest.mark.parametrize("largest", [4, 30])
def test_a_cover_cuts_off_the_shares_and_no_set_that_fits(scale, largest):
    rng, cuts, lifted_outside = np.random.default_rng(largest), 0, 0
    for _ in range(150):
        demand = rng.integers(0, largest + 1, 9) * float(scale)
        supply = allowance(math.fsum(demand[rng.random(9) < 0.5]))  # some set fills it exactly
        share = np.where(demand <= supply, np.minimum(rng.uniform(0, 1.6, 9), 1), 0)
        for cover in covers.violated(demand, supply, share, 1e-3):
            weights = covers.lifted(demand, supply, cover)
            assert (SETS[SETS @ demand <= supply] @ weights).max() <= len(cover) - 1
            assert weights @ share > len(cover) - 1
            cuts += 1
            lifted_outside += np.delete(weights, cover).any()
    assert cuts > 50 and lifted_outside > 10
