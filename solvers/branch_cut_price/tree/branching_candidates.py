"""Branching candidates: expressions that are integral on every plan, but not on the LP's flow.

A rule gives the candidates of one family with their values, the most promising first. A flow for
which no rule of its problem has a candidate must be integral.
"""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from ..cuts.support import Support, support_of
from ..model.graph import Graph
from ..model.links import Links
from ..model.specs import Kind, Spec
from ..model.tolerances import WHOLE
from .clusters import clusters

Candidates = list[tuple[Spec, float]]
CandidateRules = Callable[[np.ndarray], Iterator[Candidates]]  # the rules are given the flow

_FAMILY = 60  # the most candidates of one rule
_SAVINGS = 0.7  # the weight of the two trips to the depot in the saving of a pair
_HUB = 4  # a hub's link matters this many times as much as its demand says


def _ranked(values: np.ndarray, weights: np.ndarray | float) -> list[int]:
    """Return the indices of the fractional values, by weighted distance from an integer."""
    distance = np.abs(values - np.rint(values))
    fractional = np.flatnonzero(distance > WHOLE)
    order = np.argsort(-(distance * weights)[fractional], kind="stable")
    return list(fractional[order[:_FAMILY]].tolist())


class GraphCandidates:
    def __init__(self, graph: Graph) -> None:
        self._graph = graph

    def __call__(self, typed: np.ndarray) -> Iterator[Candidates]:
        graph, flow = self._graph, self._graph.of_any_type(typed)
        support = support_of(flow)
        edges = self._links(Kind.EDGE, *support) if graph.reversible else []
        yield edges or ([] if graph.symmetric else self._arcs(flow))
        if graph.skips[1]:
            skipped, weights = flow.diagonal(), graph.apart[0] + 1
            yield [((Kind.ARC, k, k), float(skipped[k])) for k in _ranked(skipped, weights)]
        if graph.types > 1:
            yield from self._types(typed.reshape(graph.variable.shape))
        yield from (_sets(support, member) for member in self._clusters)
        yield _sets(support, clusters(-(flow + flow.T), by_total=True))  # the flow binds these

    @cached_property
    def _clusters(self) -> list[np.ndarray]:
        """Customers that are close together, and those that save most by sharing a route."""
        apart = self._graph.apart
        return [clusters(apart), clusters(apart - _SAVINGS * (apart[0] + apart[0, :, None]))]

    def _arcs(self, flow: np.ndarray) -> Candidates:
        tails, heads = np.nonzero(flow - np.diag(flow.diagonal()))
        return self._links(Kind.ARC, tails, heads, flow[tails, heads])

    def _links(
        self, kind: Kind, tails: np.ndarray, heads: np.ndarray, values: np.ndarray
    ) -> Candidates:
        length = self._graph.apart[tails, heads]
        order = _ranked(values, 1 + length / (length.sum() or 1.0) * len(length))
        return [((kind, int(tails[k]), int(heads[k])), float(values[k])) for k in order]

    def _types(self, flow: np.ndarray) -> Iterator[Candidates]:
        """Branch on the number of routes of a type, and on whether a type serves a customer."""
        coming = flow.sum(axis=1) - flow.diagonal(axis1=1, axis2=2)
        yield [((Kind.TYPE, k, 0), float(coming[k, 0])) for k in _ranked(coming[:, 0], 1.0)]
        served, n = coming[:, 1:].ravel(), self._graph.nodes - 1
        yield [((Kind.TYPE, k // n, 1 + k % n), float(served[k])) for k in _ranked(served, 1.0)]


def _sets(support: Support, member: np.ndarray) -> Candidates:
    crossing = member.take(support.tails, axis=1) != member.take(support.heads, axis=1)
    entries = np.einsum("se,e->s", crossing, support.values) / 2
    order = _ranked(entries, np.sqrt(member.sum(axis=1)) / (1 + entries))
    return [((Kind.ENTRIES, *member[k].nonzero()[0].tolist()), float(entries[k])) for k in order]


def link_candidates(links: Links, flow: np.ndarray) -> Iterator[Candidates]:
    flow, n = flow.reshape(links.variable.shape), links.problem.n
    weight = links.demand + (links.demand.mean() or 1.0)
    weight[links.hubs] *= _HUB
    linked = np.concatenate((flow[0], flow[1:].sum(axis=1)))
    for kind, table in ((Kind.ORIGIN, flow.sum(axis=0)), (Kind.LINK, linked)):
        order = _ranked(table.ravel(), np.tile(weight, len(table)))
        yield [((kind, *divmod(at, n)), float(table.flat[at])) for at in order]
