"""The support graph of a flow, and its shrinking."""

from typing import NamedTuple

import numpy as np

from ...core.compiled import kernel

SOME = 1e-6  # a flow below this is none


class Support(NamedTuple):
    """The edges that carry flow, in either direction. The tail is the lower node."""

    tails: np.ndarray
    heads: np.ndarray
    values: np.ndarray


class Shrunk(NamedTuple):
    """A graph whose nodes are groups of customers. Group 0 is the depot."""

    group: np.ndarray  # of each original node
    between: np.ndarray  # the flow between two groups, in both directions together
    entries: np.ndarray  # of each group: its size, less the flow within it
    demand: np.ndarray


def support_of(flow: np.ndarray) -> Support:
    """`flow` is by tail and then head."""
    room = np.count_nonzero(flow)
    support = Support(np.empty(room, np.int64), np.empty(room, np.int64), np.empty(room))
    edges = _list_edges(flow, support)
    return Support(support.tails[:edges], support.heads[:edges], support.values[:edges])


def shrunk(support: Support, demand: np.ndarray, merging: bool) -> Shrunk:
    """If `merging`, groups with a flow of 1 or more between them become one.

    A set that holds one of the two is entered no more often once it holds both. So unless demands
    are signed or customers can be skipped, merging hides no most violated capacity cut.
    """
    n = len(demand)
    group = np.arange(n)
    size = _merge(support, group, np.zeros((n, n))) if merging else n
    graph = Shrunk(group, np.zeros((size, size)), np.zeros(size), np.zeros(size))
    _contract(support, demand, graph)
    return graph


@kernel
def _list_edges(flow: np.ndarray, support: Support) -> int:
    edges = 0
    for tail in range(len(flow)):
        for head in range(tail + 1, len(flow)):
            value = flow[tail, head] + flow[head, tail]
            if value > SOME:
                support.tails[edges], support.heads[edges] = tail, head
                support.values[edges] = value
                edges += 1
    return edges


@kernel
def _merge(support: Support, group: np.ndarray, between: np.ndarray) -> int:
    """Write each node's group, and return the number of groups."""
    n, merged = len(group), True
    for edge in range(len(support.values)):
        tail, head = support.tails[edge], support.heads[edge]
        between[tail, head] = between[head, tail] = support.values[edge]
    while merged:
        merged = False
        for edge in range(len(support.values)):
            one, other = group[support.tails[edge]], group[support.heads[edge]]
            if one and one != other and between[one, other] > 1 - SOME:
                kept, absorbed, merged = min(one, other), max(one, other), True
                for node in range(n):
                    group[node] = kept if group[node] == absorbed else group[node]
                    between[kept, node] += between[absorbed, node]
                    between[node, kept] = between[kept, node]
    size = 0
    for node in range(n):
        is_first = group[node] == node
        group[node] = size if is_first else group[group[node]]
        size += is_first
    return size


@kernel
def _contract(support: Support, demand: np.ndarray, graph: Shrunk) -> None:
    for node in range(len(demand)):
        graph.entries[graph.group[node]] += 1
        graph.demand[graph.group[node]] += demand[node]
    for edge in range(len(support.values)):
        one, other = graph.group[support.tails[edge]], graph.group[support.heads[edge]]
        if one == other:
            graph.entries[one] -= support.values[edge]
        else:
            graph.between[one, other] += support.values[edge]
            graph.between[other, one] += support.values[edge]
