"""What the resources that depend on the order of the stops are given.

A *place* is the gap after a stop. It has the number of that customer or, after a route's first
depot, a number above all nodes. Each such resource keeps summaries of the segments of the route
before and after each place, so that a change is judged in constant time by joining two of them.
"""

from typing import Any, NamedTuple

import numpy as np

NOBODY = 0  # stands for no customer, since node 0 is always a depot


def record(**fields: type) -> np.dtype:
    return np.dtype(list(fields.items()), align=True)


class Stops(NamedTuple):
    """A route to summarise. Its numbers are unsigned, so that no index is checked for its sign."""

    kind: Any  # the vehicle type
    nodes: np.ndarray  # the first depot, the customers and the last depot
    size: int  # the number of customers
    first_place: Any


class Join(NamedTuple):
    """A route of the segment before one place, one customer or NOBODY, and the segment after a
    place."""

    kind: Any
    before: Any  # the first place
    tail: Any  # the node at which its segment ends
    middle: Any
    head: Any  # the node at which the other segment starts
    after: Any  # the second place
