import math

import numpy as np

from lexiroute.runner.search import backlog
from lexiroute.runner.search.backlog import Backlog
from lexiroute.solvers.protocol import Block


def drained(blocks):
    return blocks.take(len(blocks))


def test_lowest_bound_first_then_newest_and_none_above_the_cutoff():
    blocks = Backlog()
    blocks.add(Block(bound, (at,)) for at, bound in enumerate([5, 3, 9, 3, math.inf, 7]))
    blocks.prune(7)
    blocks.add([Block(8, (9,))])
    assert [block.leader[0] for block in drained(blocks)] == [3, 1, 0, 5]


def test_warm_starts_of_high_bounds_go_first_and_a_shared_one_counts_once(monkeypatch):
    monkeypatch.setattr(backlog, "MOST_WARM_START_BYTES", 45_000)
    blocks, shared = Backlog(), np.zeros(1000)
    blocks.add(Block(0, (at,), shared) for at in range(50))
    assert all(block.warm_start is shared for block in drained(blocks))
    blocks.add(Block(bound, (), np.zeros(1000)) for bound in (4, 1, 6, 3, 5, 2))
    kept = [(block.bound, block.warm_start is not None) for block in drained(blocks)]
    assert kept == [(1, True), (2, True), (3, True), (4, True), (5, False), (6, False)]
