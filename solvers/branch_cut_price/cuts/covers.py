"""Lifted cover cuts. A cover is a set of destinations whose demand exceeds a source's supply.

A minimal cover's inequality is lifted to all destinations as by Letchford and Souli. A cut's
spec is COVER, the source and the cover. Demands and supplies are whole numbers, so sums are exact.
"""

import numpy as np

from ...core.compiled import helper, kernel
from ..model.base import CutFamily, Point
from ..model.links import Links
from ..model.rows import Row, added, total
from ..model.specs import Kind, Spec

_DOUBTFUL = 6  # a cover may leave out up to two of this many smallest shares of a source
_SOME, _VIOLATION = 1e-6, 1e-3  # a share below the first counts as zero


class Covers(CutFamily):
    kinds = (Kind.COVER,)

    def __init__(self, links: Links) -> None:
        self._links = links

    def row(self, spec: Spec) -> Row:
        links, (_, source, *cover) = self._links, spec
        weights = lifted(links.demand, links.supply[source], cover)
        return links.supplied(source, weights).between(upper=len(cover) - 1)

    def violated(self, point: Point) -> list[Spec]:
        demand, supply = self._links.demand, self._links.supply
        origin = point.flow.reshape(self._links.variable.shape).sum(axis=0)
        return [
            (Kind.COVER, source, *cover)
            for source in np.flatnonzero((origin > _SOME) @ demand > supply).tolist()
            for cover in violated(demand, supply[source], origin[source], _VIOLATION)
        ]


class HubCovers(CutFamily):
    """Covers of what a source has left for a hub to pass on, if the hub gets its goods at all.

    A spec is HUB_COVER, the hub, the source and the cover.
    """

    kinds = (Kind.HUB_COVER,)

    def __init__(self, links: Links) -> None:
        self._links, self._left = links, links.supply - links.demand[links.hubs, None]

    def row(self, spec: Spec) -> Row:
        links, (_, hub, source, *cover) = self._links, spec
        weights = lifted(links.demand, self._left[hub, source], cover)
        rooted = total(links.variable[:, source, links.hubs[hub]], 1 - len(cover))
        passed_on = links.supplied(source, weights, slice(1 + hub, 2 + hub))
        return added(passed_on, rooted).between(upper=0)

    def violated(self, point: Point) -> list[Spec]:
        links, flow = self._links, point.flow.reshape(self._links.variable.shape)
        rooted = flow[:, :, links.hubs].sum(axis=0).T
        cuts: list[Spec] = []
        for hub, source in np.argwhere((rooted > _VIOLATION) & (rooted < 1 - _SOME)).tolist():
            share, left = flow[1 + hub, source] / rooted[hub, source], self._left[hub, source]
            if (share > _SOME) @ links.demand > left:
                covers = violated(links.demand, left, share, _VIOLATION / rooted[hub, source])
                cuts += [(Kind.HUB_COVER, hub, source, *cover) for cover in covers]
        return cuts


def lifted(demand: np.ndarray, supply: float, cover: list[int]) -> np.ndarray:
    """The lifted coefficients. Over any set that fits the supply they sum to under `len(cover)`."""
    weights = np.empty(len(demand))
    by_demand = np.array(sorted(cover, key=demand.__getitem__), np.int64)
    _lift(demand, supply, by_demand, len(cover), weights)
    return weights


def violated(demand: np.ndarray, supply: float, share: np.ndarray, by: float) -> list[list[int]]:
    """Up to two covers whose lifted cuts these shares of the destinations violate most."""
    held = np.flatnonzero((share > _SOME) & (demand > 0))
    held = held[np.argsort(-share[held], kind="stable")]
    sizes, tries = demand[held], (_DOUBTFUL + 1) ** 2
    covers, excess = np.zeros((tries, len(held)), np.bool_), np.zeros(tries)
    _search(sizes, supply, share[held], np.argsort(sizes, kind="stable"), covers, excess)
    found = {covers[at].tobytes(): at for at in np.flatnonzero(excess > by).tolist()}
    best = sorted(found.values(), key=excess.__getitem__)[-2:]
    return [sorted(held[covers[at]].tolist()) for at in best]


@kernel
def _lift(
    demand: np.ndarray, supply: float, cover: np.ndarray, size: int, weights: np.ndarray
) -> None:
    """Write the lifted coefficients of `cover[:size]`, which is in order of rising demand."""
    # With its `cut` largest demands cut down to one level, the cover just fills the supply.
    # That level is `whole + rest / cut`.
    room, cut = supply, size
    while cut > 1 and demand[cover[size - cut]] * cut < room:
        room, cut = room - demand[cover[size - cut]], cut - 1
    whole, rest = divmod(int(room), cut)
    for destination in range(len(demand)):
        weights[destination] = 0
    step = 0.0  # the sum of the `count` largest demands after the cut, rounded down
    for count in range(1, size):
        step += demand[cover[size - count]]
        if count <= cut:
            step = count * whole + count * rest // cut
        for destination in range(len(demand)):
            weights[destination] += step < demand[destination]
    for at in range(size):
        if demand[cover[at]] <= whole:
            weights[cover[at]] = 1


@helper
def _fill(demand: np.ndarray, room: float, one: int, other: int, chosen: np.ndarray) -> bool:
    """Choose a minimal cover greedily, without `one` and `other`. False if there is none."""
    load = 0.0
    for at in range(len(demand)):
        if at != one and at != other and load <= room:
            chosen[at] = True
            load += demand[at]
    for at in range(len(demand) - 1, -1, -1):
        if chosen[at] and load - demand[at] > room:
            chosen[at] = False
            load -= demand[at]
    return load > room


@kernel
def _search(
    demand: np.ndarray,
    supply: float,
    share: np.ndarray,
    by_demand: np.ndarray,
    covers: np.ndarray,
    excess: np.ndarray,
) -> None:
    """Write a cover and its violation for each try. Destinations are by falling share."""
    n, attempt = len(demand), -1
    cover, weights = np.empty(n, np.int64), np.empty(n)
    for one in range(max(n - _DOUBTFUL, 0), n + 1):
        for other in range(min(one + 1, n), n + 1):  # n stands for none
            attempt, size = attempt + 1, 0
            if _fill(demand, supply, one, other, covers[attempt]):
                for at in by_demand:
                    if covers[attempt, at]:
                        cover[size], size = at, size + 1
            if size > 1:
                _lift(demand, supply, cover, size, weights)
                excess[attempt] = 1 - size
                for at in range(n):
                    excess[attempt] += weights[at] * share[at]
