"""Lists of each node's nearest customers."""

from collections.abc import Callable

import numpy as np

_ROWS = 256  # of a matrix, that are copied at once


def nearest(
    distance: np.ndarray,
    count: int,
    depots: int = 1,
    surcharge: Callable[[slice], np.ndarray] | None = None,
) -> np.ndarray:
    """The customers nearest each node, there and back. A customer's list starts with itself.

    `surcharge` gives what to add to some rows of those distances.
    """
    n = len(distance)
    count = min(count, n - depots)
    lists = np.empty((n, count), np.uint32)
    for first in range(0, n, _ROWS):
        rows = slice(first, first + _ROWS)
        apart = distance[rows] + distance[:, rows].T
        if surcharge:
            apart += surcharge(rows)
        apart.flat[first :: n + 1] = -1
        apart[:, :depots] = np.inf
        if count == n - depots:
            lists[rows] = apart.argsort(axis=1, kind="stable")[:, :count]
            continue
        near = np.argpartition(apart, count - 1, axis=1)[:, :count]
        order = np.argsort(np.take_along_axis(apart, near, axis=1), axis=1, kind="stable")
        lists[rows] = np.take_along_axis(near, order, axis=1)
    return lists
