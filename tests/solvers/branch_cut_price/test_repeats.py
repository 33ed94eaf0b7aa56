"""On one worker a run repeats, whatever the clock does."""

import random
import time
from itertools import accumulate, count

import pytest

import lexiroute

CASES = [
    ("lexi", "euclidean", {"n": 45, "capacity": 90}, None),
    ("lexi", "euclidean", {"n": 70, "serve": 55}, 0.4),
    ("lexi", "pickup", {"n": 25}, None),
    ("lexi", "transshipment", {"n": 40, "sources": 9, "hubs": 5, "supply_multiple": 1.1}, 0.3),
    ("ruin-recreate", "euclidean", {"n": 40}, 0.1),
]
SAME = ("status", "objective", "lower_bound", "routes", "assignment", "words", "iterations", "work")


@pytest.mark.parametrize(("solver", "family", "settings", "work_limit"), CASES)
def test_clocks_that_jump_differently_change_nothing(
    solver, family, settings, work_limit, monkeypatch
):
    problem, outcomes = lexiroute.generate(family, 1, **settings), []
    for jump in (1e-9, 0.01, 5.0):
        rng = random.Random(jump)
        readings = list(accumulate(rng.expovariate(1 / jump) for _ in range(1000)))
        ticks = count()

        def clock(readings=readings, ticks=ticks):
            laps, at = divmod(next(ticks), len(readings))
            return laps * readings[-1] + readings[at]

        monkeypatch.setattr(time, "perf_counter", clock)
        result = lexiroute.solve(problem, solver, seed=3, workers=1, work_limit=work_limit)
        outcomes.append([getattr(result, key) for key in SAME])
    assert outcomes[0] == outcomes[1] == outcomes[2]
    assert result.work > 0 and result.iterations > 10
    assert result.status == "optimal" or result.work >= work_limit
