"""What all resources share: how a route uses one, and the preconditions of every search."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from weakref import WeakValueDictionary

import numpy as np

from ..core.grid import MOST_STEPS, Grid
from .arcs import Arcs

_CHECKED = WeakValueDictionary[int, np.ndarray]()  # the matrices that vehicle types share


@dataclass(frozen=True, eq=False)
class Resource:
    """On the arc from i to j, an amount q becomes  max(earliest[j], q + node[i] + arc(i, j)).

    That may not pass `latest[j]`. A route starts with `earliest[0]`, and ends within `latest[0]`.
    Node 0 is the depot.

    The searches rely on these preconditions, which are checked when a resource is made.

    - No use and no earliest amount is negative. Amounts then never fall along a route, so a path
      that has used less dominates, and labels can be extended in the order of their amounts.
    - Every number is whole, so that sums are exact in any order and in either direction.
    - Every finite number is within the grid, but for a use that is just beyond all limits.
    - The depot itself uses nothing.
    """

    node: np.ndarray
    arc: Arcs | None  # None if no arc uses any
    earliest: np.ndarray
    latest: np.ndarray
    grid: Grid
    relaxed: bool  # rounding may let a route pass that the plan checker refuses

    def __post_init__(self) -> None:
        size = len(self.node)
        sizes = {len(self.earliest), len(self.latest), self.arc.nodes if self.arc else size}
        _require(sizes == {size}, "have a number for each node")
        _require(self.node[0] == 0, "use nothing at the depot")
        _require(self.arc is None or self.arc[4:6] == (1, 0), "have no rate and no fixed use")
        for values in (self.node, self.earliest):
            _require_uses(values)
            _require(values.max() < math.inf, "have finite uses at its nodes")
        if self.arc and _CHECKED.get(id(self.arc.matrix)) is None:
            _require_uses(self.arc.matrix)
            _CHECKED[id(self.arc.matrix)] = self.arc.matrix
        _require_whole(self.latest)

    @property
    def uses(self) -> np.ndarray:
        """What each arc takes, the use of its tail included, by tail and then head."""
        size = len(self.node)
        return self.node[:, None] + (self.arc.dense() if self.arc else np.zeros((size, size)))

    @property
    def is_plain(self) -> bool:
        """Whether all that it limits is the sum over a route, whatever the order of the stops."""
        latest = self.latest
        return not self.earliest.any() and bool((latest >= latest[0] - self.node).all())

    @property
    def binds(self) -> bool:
        """Whether it has any limit."""
        return bool(self.latest.min() < math.inf)

    def allows(self, stops: Sequence[int]) -> bool:
        amount = self.earliest[0]
        for tail, head in pairwise((0, *stops, 0)):
            amount += self.node[tail] + (self.arc.at(tail, head) if self.arc else 0.0)
            if (amount := max(amount, self.earliest[head])) > self.latest[head]:
                return False
        return True


def most_terms(least_uses: np.ndarray, limits: np.ndarray | float) -> np.ndarray:
    """The most of these uses that fit within each limit."""
    return np.searchsorted(np.sort(least_uses).cumsum(), limits, side="right")


def _require_uses(values: np.ndarray) -> None:
    _require(values.min() >= 0, "not have a negative use or earliest amount")
    _require_whole(values)


def _require_whole(values: np.ndarray) -> None:
    for row in np.atleast_2d(values) if values.size > 1 << 16 else [values]:
        _require(np.array_equal(np.floor(row), row), "hold whole numbers: see `Grid`")
        _require(row.max(where=row < math.inf, initial=0) <= MOST_STEPS + 1, "lie within its grid")


def _require(holds: bool, precondition: str) -> None:
    if not holds:
        raise ValueError(f"a resource must {precondition}")
