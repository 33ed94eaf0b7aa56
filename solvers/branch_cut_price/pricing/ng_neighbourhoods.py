"""The ng-route relaxation (Baldacci, Mingozzi and Roberti).

A path remembers a visited customer for as long as it stays among nodes that have that customer as
a neighbour, and may not return to one that it remembers. Every true route is an ng-route, so the
cheapest ng-route bounds them all.
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ...core.compiled import kernel
from ..model.bits import ONE
from ..model.graph import first_of_groups
from ..model.sparse import Ragged

_BITS = 64
_MOST_NEIGHBOURS = 24


class NgNeighbourhoods:
    """`table[i, b]` is the customer that node i may remember in bit b, or 0. `keep` has, for each
    arc, the bits that are remembered along it: both its ends hold the same customer in those.

    Each customer always has the same bit, its colour, which it shares only with customers far away.
    `group` gives each node the first customer of its group, which stands for all, or itself.
    """

    def __init__(
        self, colour: np.ndarray, table: np.ndarray, keep: np.ndarray, group: np.ndarray
    ) -> None:
        self.colour, self.table, self.keep, self.group = colour, table, keep, group
        self.bit = ONE << colour.astype(np.uint64)
        self.bit[0] = 0

    @classmethod
    def nearest(
        cls, apart: np.ndarray, size: int, groups: Sequence[Sequence[int]] = ()
    ) -> "NgNeighbourhoods":
        n, apart = len(apart), apart.copy()
        group = first_of_groups(n, groups)
        for members in map(list, groups):
            apart[:, members[0]] = apart[:, members].min(axis=1)
        firsts = np.unique(group)[1:]
        colour = np.full(n, _BITS - 1)
        colour[firsts[:_BITS]] = np.arange(len(firsts[:_BITS]))
        closest = apart[firsts[:_BITS]]  # for each bit, the distance to its nearest holder
        for customer in firsts[_BITS:]:
            colour[customer] = chosen = closest[:, customer].argmax()
            closest[chosen] = np.minimum(closest[chosen], apart[customer])
        colour, apart[np.arange(n), group] = colour[group], -1
        near = firsts[np.argsort(apart[1:, firsts], axis=1, kind="stable")[:, : max(size, 1)]]
        table = np.zeros((n, _BITS), np.int16)
        for rank in reversed(range(near.shape[1])):
            table[np.arange(1, n), colour[near[:, rank]]] = near[:, rank]
        return cls(colour, table, _shared(table), group)

    def against(self, routes: list[list[int]], by_nodes: bool) -> "NgNeighbourhoods | None":
        """Larger neighbourhoods that forbid these routes' cycles, or None if none can be.

        Remembering only along a cycle's own edges keeps labelling cheap, but takes more rounds.
        """
        table, keep, group = self.table.copy(), self.keep.copy(), self.group.tolist()
        room = _MOST_NEIGHBOURS - np.count_nonzero(table, axis=1)
        for cycle in (cycle for stops in routes for cycle in _cycles(stops, group)):
            stop, colour = group[cycle[0]], self.colour[cycle[0]]
            lacking = [node for node in cycle if table[node, colour] != stop]
            if all(room[node] > 0 and not table[node, colour] for node in lacking):
                table[lacking, colour] = stop
                room[lacking] -= 1
                keep[cycle[:-1], cycle[1:]] |= self.bit[stop]
                keep[cycle[1:], cycle[:-1]] |= self.bit[stop]
        if np.array_equal(keep, self.keep):
            return None
        return NgNeighbourhoods(
            self.colour, table, _shared(table) if by_nodes else keep, self.group
        )

    def beyond(self, first: "NgNeighbourhoods") -> dict[str, np.ndarray]:
        """What `restored` needs to make these again from the first ones."""
        arcs = np.flatnonzero(self.keep != first.keep)
        return {"neighbours": self.table, "kept_on": arcs, "kept": self.keep.ravel()[arcs]}

    def restored(self, state: Mapping[str, np.ndarray]) -> "NgNeighbourhoods":
        if not len(state.get("kept", ())):
            return self
        keep = self.keep.copy()
        keep.ravel()[state["kept_on"]] = state["kept"]
        return NgNeighbourhoods(self.colour, state["neighbours"], keep, self.group)

    def allow(self, routes: Ragged) -> np.ndarray:
        """Which routes never return to a customer that they remember."""
        allowed = np.ones(routes.size, np.bool_)
        _forbid(*routes, self.keep, self.bit, allowed)
        return allowed


def _cycles(stops: list[int], group: list[int]) -> Iterator[list[int]]:
    latest: dict[int, int] = {}
    for position, stop in enumerate(map(group.__getitem__, stops)):
        if stop in latest:
            yield stops[latest[stop] : position + 1]
        latest[stop] = position


def _shared(table: np.ndarray) -> np.ndarray:
    """For each arc, all the bits that its ends have in common."""
    _compare(table, keep := np.zeros((len(table), len(table)), np.uint64))
    return keep


@kernel
def _compare(table: np.ndarray, keep: np.ndarray) -> None:
    for tail in range(len(table)):
        for colour in range(_BITS):
            for head in range(len(table) if table[tail, colour] else 0):
                if table[head, colour] == table[tail, colour]:
                    keep[tail, head] |= ONE << np.uint64(colour)


@kernel
def _forbid(
    first: np.ndarray, variables: np.ndarray, keep: np.ndarray, bit: np.ndarray, allowed: np.ndarray
) -> None:
    for route in range(len(allowed)):
        memory, tail = np.uint64(0), 0
        for at in range(first[route], first[route + 1]):
            head = variables[at] % len(bit)
            memory &= keep[tail, head]
            allowed[route] &= not memory & bit[head]
            memory, tail = memory | bit[head], head
