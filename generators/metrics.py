"""Distances from coordinates: TSPLIB's functions, and ours."""

from typing import NamedTuple

import numpy as np

from ..solvers.problems.coordinates import (
    ROUNDINGS,
    Measure,
    Rounding,
    all_distances,
    half_up,
    straight_line,
)

EARTH_RADIUS = 6371.0088  # km, the IUGG mean


class Metric(NamedTuple):
    measure: Measure
    rounding: Rounding
    description: str
    axes: int = 2

    def matrix(self, points: np.ndarray) -> np.ndarray:
        return all_distances(points, self.measure, self.rounding)

    def scaled(self, scale: int) -> "Metric":
        """Round to multiples of 1 / `scale` in place of whole numbers, as LKH's SCALE asks."""

        def rounding(values: np.ndarray) -> np.ndarray:
            # Nine decimals keep a distance such as 0.3, which a double holds as a little less.
            return self.rounding(np.round(scale * values, 9)) / scale

        if scale == 1 or self.rounding is ROUNDINGS["exact"][0]:
            return self
        return self._replace(rounding=rounding, description=f"{self.description} to 1/{scale}")


def _pseudo_euclidean(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.sqrt(np.square(a - b).sum(axis=0) / 10)


def _manhattan(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.abs(a - b).sum(axis=0)


def _maximum(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    return np.abs(a - b).max(axis=0)


def _motors(*speeds: float) -> Measure:
    """The time that a diffractometer's slowest motor needs; the first turns a full circle."""

    def measure(a: np.ndarray, b: np.ndarray) -> np.ndarray:
        turn = np.abs(a - b)
        turn[0] = np.minimum(turn[0], np.abs(turn[0] - 360))
        return 100 * (turn / np.reshape(speeds, (3, 1, 1))).max(axis=0)

    return measure


def geo_degrees(points: np.ndarray) -> np.ndarray:
    """TSPLIB's degrees.minutes as decimal degrees."""
    degrees = np.trunc(points)
    return degrees + 5 * (points - degrees) / 3


def _geo(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    a, b = (3.141592 * geo_degrees(point) / 180 for point in (a, b))  # TSPLIB's own π
    q1, q2, q3 = np.cos(a[1] - b[1]), np.cos(a[0] - b[0]), np.cos(a[0] + b[0])
    return 6378.388 * np.arccos(np.clip(((1 + q1) * q2 - (1 - q1) * q3) / 2, -1, 1)) + 1


def _great_circle(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    a, b = np.radians(a), np.radians(b)  # longitude, latitude
    east, north = np.square(np.sin(np.abs(a - b) / 2))
    haversine = north + np.cos(a[1]) * np.cos(b[1]) * east
    return 2 * EARTH_RADIUS * np.arcsin(np.sqrt(np.clip(haversine, 0, 1)))


def euclidean(rule: str, axes: int = 2) -> Metric:
    rounding, words = ROUNDINGS[rule]
    return Metric(straight_line, rounding, f"Euclidean, {words}", axes)


def great_circle(rule: str) -> Metric:
    rounding, words = ROUNDINGS[rule]
    return Metric(_great_circle, rounding, f"great circles in kilometres, {words}")


# The values of EDGE_WEIGHT_TYPE.
TSPLIB_METRICS = {
    "EUC_2D": euclidean("round"),
    "EUC_3D": euclidean("round", 3),
    "EXACT_2D": euclidean("exact"),
    "EXACT_3D": euclidean("exact", 3),
    "CEIL_2D": Metric(straight_line, np.ceil, "Euclidean, rounded up"),
    "CEIL_3D": Metric(straight_line, np.ceil, "Euclidean, rounded up", 3),
    "FLOOR_2D": Metric(straight_line, np.floor, "Euclidean, rounded down"),
    "FLOOR_3D": Metric(straight_line, np.floor, "Euclidean, rounded down", 3),
    "MAN_2D": Metric(_manhattan, half_up, "Manhattan, rounded half up"),
    "MAN_3D": Metric(_manhattan, half_up, "Manhattan, rounded half up", 3),
    "MAX_2D": Metric(_maximum, half_up, "the largest axis step, rounded half up"),
    "MAX_3D": Metric(_maximum, half_up, "the largest axis step, rounded half up", 3),
    "ATT": Metric(_pseudo_euclidean, np.ceil, "pseudo-Euclidean, rounded up"),
    "GEO": Metric(_geo, np.floor, "whole kilometres on TSPLIB's globe"),
    "XRAY1": Metric(_motors(1, 1, 1), half_up, "diffractometer times", 3),
    "XRAY2": Metric(_motors(1.25, 1.5, 1.15), half_up, "diffractometer times", 3),
}
