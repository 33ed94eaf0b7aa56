"""A search is sound only on resources that meet the preconditions, so each is refused by name."""

import math
from dataclasses import replace

import numpy as np
import pytest

from lexiroute.solvers.core.grid import Grid
from lexiroute.solvers.resources import Arcs, Clock, Load

WHOLE = Grid.of(0, 100)
TRAVEL = 2 - 2 * np.eye(3)
CLOCK = Clock.of(Arcs(TRAVEL), np.array([0.0, 1, 1]), WHOLE, closes=np.array([8.0, 2, 5]))


def travel_with(entry):
    return Arcs(np.where([[0, 1, 0], [0, 0, 0], [0, 0, 0]], entry, TRAVEL))


@pytest.mark.parametrize(
    ("fields", "precondition"),
    [
        ({"node": np.array([0.0, -1, 1])}, "negative use"),
        ({"arc": travel_with(-1)}, "negative use"),
        ({"arc": travel_with(math.nan)}, "negative use"),
        ({"earliest": np.array([0.0, -1, 0])}, "negative use or earliest"),
        ({"node": np.array([0.0, 0.5, 1])}, "whole numbers"),
        ({"arc": travel_with(0.5)}, "whole numbers"),
        ({"earliest": np.array([0.0, 0.5, 0])}, "whole numbers"),
        ({"latest": np.array([8.5, 2, 5])}, "whole numbers"),
        ({"latest": np.array([math.nan, 2, 5])}, "whole numbers"),
        ({"latest": np.array([2.0**51, 2, 5])}, "within its grid"),
        ({"arc": travel_with(2.0**51)}, "within its grid"),
        ({"node": np.array([0.0, math.inf, 1])}, "finite uses"),
        ({"node": np.array([1.0, 1, 1])}, "nothing at the depot"),
        ({"latest": np.zeros(2)}, "a number for each node"),
        ({"arc": Arcs(np.zeros((4, 4)))}, "a number for each node"),
        ({"arc": Arcs(TRAVEL, rate=2.0)}, "no rate"),
        ({"arc": Arcs(TRAVEL, fixed=1.0)}, "no fixed use"),
    ],
)
def test_each_precondition_is_refused(fields, precondition):
    with pytest.raises(ValueError, match=precondition):
        replace(CLOCK, **fields)


def test_a_load_refuses_a_negative_demand():
    with pytest.raises(ValueError, match="negative use"):
        Load.of(np.array([0.0, 3, -2]), 2, WHOLE)


def test_a_limit_that_is_met_exactly_is_kept():
    assert CLOCK.allows([1, 2]) and not CLOCK.allows([2, 1])
    load = Load.of(np.array([0, 0.1, 0.2, 0.1]), 0.3, Grid.of(1, 0.3))
    assert load.allows([1, 2]) and not load.allows([1, 2, 3])
