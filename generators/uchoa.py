"""The family of the X and XML100 sets (Uchoa and others 2017, Queiroga and others 2022).

Each part has a stream of its own, so that changing one choice leaves the other parts as they were.
The order of the draws is part of the format: never change it.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from .stream import Stream

GRID = 1000
_HALVING_DISTANCE = 40  # a centre's weight halves over this distance
_LN_2 = 0.6931471805599453
_BATCH = 2048  # candidate points that are drawn at once; the result does not depend on it


class Drawn(NamedTuple):
    points: np.ndarray  # the depot comes first
    demand: np.ndarray
    capacity: int


def draw(
    name: str, n: int, depot_position: str, customer_positions: str, demands: str, route_size: str
) -> Drawn:
    """Draw `n` nodes from the streams whose names begin with `name`."""
    depot = {
        "random": tuple(Stream.named(f"{name} depot").integers(0, GRID, 2).tolist()),
        "central": (GRID / 2, GRID / 2),
        "corner": (0.0, 0.0),
    }[depot_position]
    points = _points(name, n, depot, customer_positions)
    least, _, most = route_size.partition("-")
    share = Fraction(Stream.named(f"{name} route size").fractions(1).item())
    stops = Fraction(least) + share * (Fraction(most or least) - Fraction(least))
    demand = _demands(Stream.named(f"{name} demands"), points[1:], demands, stops)
    if demands == "unit":
        capacity = math.floor(stops)
    else:
        capacity = max(math.ceil(stops * int(demand.sum()) / (n - 1)), int(demand.max()))
    return Drawn(points, np.concatenate([[0], demand]), capacity)


def _points(name: str, n: int, depot: tuple[float, ...], positions: str) -> np.ndarray:
    """The depot, the uniform customers, the centres of the clusters, and the clustered ones."""
    points = {depot: None}  # a set that keeps its order

    def fill(part: str, size: int, chance: Callable[[np.ndarray], np.ndarray] | None) -> None:
        places, lots = Stream.named(f"{name} {part}"), Stream.named(f"{name} {part} lots")
        while len(points) < size:
            candidates = places.integers(0, GRID, _BATCH, 2)
            if chance:
                candidates = candidates[lots.fractions(_BATCH) < chance(candidates)]
            for point in candidates:
                points[tuple(point.tolist())] = None
                if len(points) == size:
                    break

    unclustered = 1 + {"random": n - 1, "mixed": (n - 1) // 2, "clustered": 0}[positions]
    fill("uniform", unclustered, None)
    clusters = int(Stream.named(f"{name} clusters").integers(2, 6, 1).item())
    fill("centres", min(n, unclustered + clusters), None)
    if len(points) < n:
        centres = np.array(list(points)[unclustered:])
        heaviest = _weights(centres, centres).max()
        fill("clustered", n, lambda candidates: _weights(candidates, centres) / heaviest)
    return np.array(list(points))


def _weights(points: np.ndarray, centres: np.ndarray) -> np.ndarray:
    weights = np.zeros(len(points))
    for centre in centres:
        distance = np.sqrt(np.square(points - centre).sum(axis=1))
        weights += power_of_half(distance / _HALVING_DISTANCE)
    return weights


def power_of_half(exponents: np.ndarray) -> np.ndarray:
    """Compute 2^-x by Taylor's series, because `exp2` rounds differently on different machines."""
    whole = np.floor(exponents)
    rest, series = (whole - exponents) * _LN_2, np.ones(len(exponents))
    for term in range(16, 0, -1):
        series = 1 + series * rest / term
    return np.ldexp(series, -whole.astype(np.int32))


def _demands(stream: Stream, customers: np.ndarray, kind: str, stops: Fraction) -> np.ndarray:
    count = len(customers)
    if kind == "unit":
        return np.ones(count)
    if kind == "quadrant":
        east, north = (customers >= GRID / 2).T
        return stream.integers(1, 50, count) + 50 * (east == north)
    if kind == "few-large":
        demand, large = stream.integers(1, 10, count), stream.integers(50, 100, count)
        chosen = np.argsort(stream.bits(count), kind="stable")[: 3 * count // (2 * stops)]
        demand[chosen] = large[chosen]
        return demand
    least, most = map(int, kind.split("-"))
    return stream.integers(least, most, count)
