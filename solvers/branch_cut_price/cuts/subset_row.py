"""Subset-row and other rank-1 cuts with limited memory (Jepsen and others; Pecin and others).

Each customer is on at most one route, whoever is skipped and whatever the type. So weigh a few
customers' rows by shares, add them, and round every entry and the right side down. A route that
forgets its remainder on an arc outside the cut's memory only gets a lower entry. A group is on
one route too, so it counts as one member, which its first customer names.

A cut's spec is SUBSET_ROW, its pattern, the members, the number of nodes that it remembers (−1 for
everything), those nodes, and then the edges that it remembers.
"""

from collections.abc import Sequence

import numpy as np

from ...core.compiled import helper, kernel
from ..model.base import CutFamily, Point
from ..model.context import Context
from ..model.effort import Activity
from ..model.graph import first_of_groups
from ..model.rows import Memory, Row, SubsetRow
from ..model.sparse import Ragged
from ..model.specs import Kind, Spec
from ..model.tolerances import WHOLE
from .subset_row_separation import PATTERNS, Support, promising_sets, support_of

_MOST_GAPS = 8  # between a route's visits to members, among which the memory is chosen
_A_CUT, _A_CELL = 5e-5, 5e-10  # work to find a cut's memory: in all, and for each pair of nodes


def _parts(spec: Spec) -> tuple[Spec, Spec | None, Spec]:
    """Returns the cut's customers, and the nodes and the edges of its memory."""
    end = 2 + len(PATTERNS[spec[1]][1])
    if spec[end] < 0:
        return spec[2:end], None, ()
    return spec[2:end], spec[end + 1 : end + 1 + spec[end]], spec[end + 1 + spec[end] :]


def _name(spec: Spec) -> Spec:
    return spec[: 2 + len(PATTERNS[spec[1]][1])]


def remembering_all(spec: Spec) -> Spec:
    return (*_name(spec), -1) if spec[0] == Kind.SUBSET_ROW else spec


class SubsetRowCuts(CutFamily):
    kinds = (Kind.SUBSET_ROW,)
    over_routes = True

    def __init__(self, nodes: int, context: Context, groups: Sequence[Sequence[int]] = ()) -> None:
        self._nodes, self._context = nodes, context
        self._first, self._groups = first_of_groups(nodes, groups), {one[0]: one for one in groups}

    def _with_groups(self, members: Spec, shares: Sequence[int]) -> tuple[Spec, Spec]:
        """The members with the rest of their groups, and the share of each."""
        pairs = zip(members, shares, strict=True)
        every = [(stop, share) for one, share in pairs for stop in self._groups.get(one, (one,))]
        return tuple(stop for stop, _ in every), tuple(share for _, share in every)

    def row(self, spec: Spec) -> Row:
        (denominator, shares), (members, nodes, edges) = PATTERNS[spec[1]], _parts(spec)
        subset_row = SubsetRow(*self._with_groups(members, shares), denominator, nodes, edges)
        return Row(upper=sum(shares) // denominator, subset_row=subset_row)

    def violated(self, point: Point) -> list[Spec]:
        assert point.routes is not None
        partial = np.flatnonzero(point.weights < 1 - WHOLE)
        routes, weights = point.routes.take(partial), point.weights[partial]
        support = by_group = support_of(routes, weights, self._nodes)
        if self._groups:
            firsts = self._first.astype(routes.items.dtype)[routes.items % self._nodes]
            by_group = support_of(Ragged(routes.start, firsts), weights, self._nodes)
        sets, work = promising_sets(by_group, self._context.tuning)
        names: list[Spec] = [(Kind.SUBSET_ROW, *one) for one in sets]
        work += len(names) * (_A_CUT + _A_CELL * self._nodes**2)
        self._context.effort.spend(Activity.CUTS, work)
        if point.memory is Memory.ALL:
            return [(*name, -1) for name in names]
        known = {_name(row): row for row in point.rows if row[0] == Kind.SUBSET_ROW}
        return [self._limited(known.get(name, (*name, 0)), support, point.memory) for name in names]

    def _limited(self, spec: Spec, support: Support, kind: Memory) -> Spec:
        """The cut with just enough more memory that no route in use forgets what matters."""
        n, (denominator, pattern) = self._nodes, PATTERNS[spec[1]]
        members, nodes, edges = _parts(spec)
        members, shares = self._with_groups(members, pattern)
        share, clique, linked = (
            np.zeros(n, np.int64),
            np.zeros(n, np.bool_),
            np.zeros(n * n, np.bool_),
        )
        share[list(members)] = shares
        clique[[*members, *(nodes or ())]] = linked[list(edges)] = True
        _remember(support.stops, share, denominator, kind is Memory.NODES, clique, linked)
        others = np.flatnonzero(clique & (share == 0)).tolist()
        return (*_name(spec), len(others), *others, *np.flatnonzero(linked).tolist())


@kernel
def _remember(
    routes: Ragged,
    share: np.ndarray,
    denominator: int,
    by_nodes: bool,
    clique: np.ndarray,
    linked: np.ndarray,
) -> None:
    """For each route, add the stretches between members that keep its entry and add the least."""
    visits, novelty = np.empty(_MOST_GAPS + 1, np.int64), np.empty(_MOST_GAPS, np.int64)
    shares, stops = np.empty(_MOST_GAPS + 1, np.int64), routes.items
    for route in range(len(routes.start) - 1):
        count = 0
        for at in range(routes.start[route], routes.start[route + 1]):
            if share[stops[at]] and count < len(visits):
                visits[count], shares[count], count = at, share[stops[at]], count + 1
        every = (1 << max(count - 1, 0)) - 1
        wanted, best, least = _entry(shares[:count], every, denominator), 0, len(stops)
        for gap in range(count - 1 if wanted else 0):
            novelty[gap] = _link(stops[visits[gap] : visits[gap + 1] + 1], clique, linked, False)
        for chosen in range(every + 1 if wanted else 0):
            added = 0
            for gap in range(count - 1):
                added += novelty[gap] * (chosen >> gap & 1)
            if added < least and _entry(shares[:count], chosen, denominator) == wanted:
                best, least = chosen, added
        for gap in range(count - 1):
            stretch = stops[visits[gap] : visits[gap + 1] + 1 if best >> gap & 1 else visits[gap]]
            for stop in stretch[: len(stretch) * by_nodes]:
                clique[stop] = True
            _link(stretch, clique, linked, True)


@helper
def _entry(shares: np.ndarray, remembered: int, denominator: int) -> int:
    """Of a route that visits members with these shares, and remembers the flagged gaps."""
    entry = left = 0
    for at in range(len(shares)):
        left += shares[at]
        entry, left = entry + left // denominator, left % denominator * (remembered >> at & 1)
    return entry


@helper
def _link(stretch: np.ndarray, clique: np.ndarray, linked: np.ndarray, adding: bool) -> int:
    """Count, and perhaps add, the edges of a stretch that are not yet remembered."""
    count = 0
    for at in range(len(stretch) - 1):
        low, high = min(stretch[at], stretch[at + 1]), max(stretch[at], stretch[at + 1])
        if not (linked[low * len(clique) + high] or (clique[low] and clique[high])):
            linked[low * len(clique) + high] = adding
            count += 1
    return count
