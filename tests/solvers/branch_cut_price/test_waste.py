"""Cuts on unused capacity hold for every plan."""

from collections import Counter
from itertools import combinations_with_replacement
from types import SimpleNamespace

import numpy as np
import pytest

from lexiroute.solvers.branch_cut_price.cuts.unused_capacity import UnusedCapacityCuts
from lexiroute.solvers.branch_cut_price.model.rows import Loads
from lexiroute.solvers.branch_cut_price.model.specs import Kind
from lexiroute.solvers.branch_cut_price.model.tuning import Tuning
from lexiroute.solvers.branch_cut_price.spaces.routing import RoutingSpace
from lexiroute.solvers.protocol import Settings
from support.brute import brute_force
from support.driver import exhaust
from support.tangles import tight_routing


@pytest.mark.parametrize("spare", range(16))
def test_no_loads_that_fit_break_a_cut(spare):
    graph = SimpleNamespace(nodes=2, skips=(0, 0), fleet=(5, 5))
    waste = UnusedCapacityCuts(graph, Loads(1.0, 7, np.array([0, 35 - spare])))
    fleets = np.array(list(combinations_with_replacement(range(8), 5)))
    fleets = fleets[(7 - fleets).sum(axis=1) <= spare]
    for divisor in range(2, 8):
        row = waste.row((Kind.UNUSED_CAPACITY, divisor))
        assert row.by_load[fleets].sum(axis=1).max() <= row.upper
        assert (np.diff(row.by_load) <= 0).all() and row.by_load[-1] == 0


@pytest.mark.parametrize("tuning", [{"paths": 0}, {"lexi_tries": 0}], ids=str)
def test_the_cuts_fire_and_keep_the_optimum(tuning):
    fired, tuning = Counter(), Tuning("routes", heuristic=False, path_tries=0, **tuning)
    for seed in range(40):
        problem = tight_routing(seed)
        space, optimum = RoutingSpace(problem, Settings(), tuning), brute_force(problem)
        assert exhaust(space, problem, 0, seed, optimum) == pytest.approx(optimum, rel=1e-9), seed
        if space.context.counts["UNUSED_CAPACITY cuts"]:
            graph = space.model
            fired.update(
                skips=graph.skips[1] > 0,
                timed=len(graph.reaches[0]) > 1,
                directed=not graph.symmetric,
            )
    assert len(fired) == 3 and min(fired.values()) >= 2, fired
