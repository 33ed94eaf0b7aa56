"""Distances between points, and the rules by which they are rounded."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..core.errors import InputError, unknown
from .base import as_floats, require_ordinary

# Points lie along the first axis (x, y, …), and broadcast along the others.
Measure = Callable[[np.ndarray, np.ndarray], np.ndarray]
Rounding = Callable[[np.ndarray], np.ndarray]


def half_up(values: np.ndarray) -> np.ndarray:
    return np.floor(values + 0.5)


# The values of the `distance` option.
ROUNDINGS: dict[str, tuple[Rounding, str]] = {
    "round": (half_up, "rounded half up"),
    "4dp": (lambda values: np.rint(values * 1e4) / 1e4, "to four decimals"),
    "exact": (lambda values: values, "not rounded"),
    # The 1e-9 keeps a distance such as 0.3, which a double holds as a little less.
    "dimacs": (lambda values: np.floor(10 * values + 1e-9) / 10, "cut down to one decimal"),
}


def straight_line(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """A square root is correctly rounded on every machine, which `hypot` is not."""
    return np.sqrt(np.square(a - b).sum(axis=0))


def all_distances(points: np.ndarray, measure: Measure, rounding: Rounding) -> np.ndarray:
    """They are found a band of rows at a time, so that little else is held."""
    n, axes = len(points), np.ascontiguousarray(points.T)
    matrix, band = np.empty((n, n)), max(1, 32_768 // n)
    for top in range(0, n, band):
        rows = axes[:, top : top + band, None]
        matrix[top : top + band] = rounding(measure(rows, axes[:, None, :]))
    return matrix


def plane_distances(points: Any, rule: str) -> np.ndarray:
    """The Euclidean distances of a caller's points, which are checked here."""
    if not isinstance(rule, str) or rule not in ROUNDINGS:
        raise unknown("distance rule", str(rule)[:40], ROUNDINGS)
    array = as_floats("points", points)
    if array.ndim != 2 or array.shape[1] != 2 or not len(array):
        raise InputError(f"points must have an x and a y for each node, not shape {array.shape}")
    require_ordinary("points", array, signed=True)
    return all_distances(array, straight_line, ROUNDINGS[rule][0])
