"""Cuts on what a hub can pass on of a source's goods, given how much of them it gets itself.

- ROOTED: it passes no more to any one destination than it gets.
- RELAYS: it passes them to no more destinations than the relay limit.
- RELAYED: it passes on no more than the source has left after the hub's own demand.
- CIRCLE: goods reach any set of hubs from outside that set.
"""

import numpy as np

from ..model.base import CutFamily, Point
from ..model.links import SMALLEST_SHARE, Links
from ..model.rows import Expression, Row, added, total
from ..model.specs import Kind, Spec

_SOME, _VIOLATION = 1e-6, 1e-3  # a flow below the first is none


class HubCuts(CutFamily):
    kinds = (Kind.ROOTED, Kind.RELAYS, Kind.RELAYED, Kind.CIRCLE)

    def __init__(self, links: Links) -> None:
        self._links, self._most_relays = links, min(links.problem.max_relays, links.problem.n)

    def row(self, spec: Spec) -> Row:
        links, variable, (kind, hub, source, *rest) = self._links, self._links.variable, spec

        def rooted(weight: float) -> Expression:
            return total(variable[:, source, links.hubs[hub]], weight)

        if kind == Kind.ROOTED:
            return added(total(variable[1 + hub, source, rest]), rooted(-1)).between(upper=0)
        if kind == Kind.RELAYS:
            return added(total(variable[1 + hub, source]), rooted(-self._most_relays)).between(
                upper=0
            )
        if kind == Kind.RELAYED:
            share = links.shares(source)
            spare = rooted(min(share[links.hubs[hub]] - 1, -SMALLEST_SHARE))
            passed_on = links.supplied(source, share, slice(1 + hub, 2 + hub))
            return added(passed_on, spare).between(upper=0)
        inside = [hub, *rest]
        ways = np.setdiff1d(np.arange(len(variable)), np.add(inside, 1))
        entering = total(variable[ways[:, None], source, links.hubs[inside]])
        return added(entering, rooted(-1)).between(lower=0)

    def violated(self, point: Point) -> list[Spec]:
        links, hubs = self._links, self._links.hubs
        flow = point.flow.reshape(links.variable.shape)
        rooted, relayed = flow[:, :, hubs].sum(axis=0).T, flow[1:]
        hub, source = np.nonzero(relayed.sum(axis=2) > _VIOLATION)
        gets, passed_on, supply = rooted[hub, source], relayed[hub, source], links.supply[source]
        spare = (supply - links.demand[hubs[hub]]) * gets
        broken = {
            Kind.ROOTED: passed_on > gets[:, None] + _VIOLATION,
            Kind.RELAYS: passed_on.sum(axis=1) > self._most_relays * gets + _VIOLATION,
            Kind.RELAYED: passed_on @ links.demand > spare + _VIOLATION * supply,
        }
        pairs = list(zip(hub.tolist(), source.tolist(), strict=True))
        cuts: list[Spec] = [
            (kind, *pairs[pair], *destination)
            for kind, flags in broken.items()
            for pair, *destination in np.argwhere(flags).tolist()
        ]
        for one in sorted(set(source[passed_on[:, hubs].sum(axis=1) > _VIOLATION].tolist())):
            cuts += _circles(one, relayed[:, one, hubs], rooted[:, one])
        return cuts


def _circles(source: int, between: np.ndarray, rooted: np.ndarray) -> list[Spec]:
    """Grow a set from each hub, by adding the hubs that feed it, the strongest first."""
    cuts: list[Spec] = []
    feeds, gets = between.T.tolist(), rooted.tolist()
    hubs = [hub for hub, amount in enumerate(gets) if amount > _VIOLATION]
    for hub in hubs:
        inside, feeding = [hub], {other: feeds[hub][other] for other in hubs if other != hub}
        entering = gets[hub] - feeds[hub][hub]
        while entering >= gets[hub] - _VIOLATION and max(feeding.values(), default=0) > _SOME:
            new = max(feeding, key=feeding.__getitem__)
            inside.append(new)
            entering += gets[new] - feeding.pop(new) - sum(feeds[new][one] for one in inside)
            feeding = {other: part + feeds[new][other] for other, part in feeding.items()}
        if entering < gets[hub] - _VIOLATION:
            cuts.append((Kind.CIRCLE, hub, source, *sorted(inside[1:])))
    return cuts
