"""The forward-backward algorithm over all q-routes of a sparse graph that have no 2-cycle.

A route weighs exp(−reduced cost / temperature). The forward pass sums the weights of the walks
that reach each arc with each load, and the backward pass turns the sums into flows. The sums span
far more than the range of a double, so each pair of a load and a customer has its own exponent.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.compiled import kernel

_NOTHING = -(1 << 29)  # the exponent of an empty sum
_HALVINGS = np.r_[0.5 ** np.arange(400), 0.0]
_NEGLIGIBLE = 1e-150  # Smaller shares are dropped, because subnormal numbers are slow.
_NO_FLOW = 1e-12
_LOG_2 = math.log(2)


class SparseGraph(NamedTuple):
    """Arcs in the order of their heads. With each arc the graph has its reverse."""

    first: np.ndarray  # by head, and one more
    tail: np.ndarray
    head: np.ndarray
    reverse: np.ndarray

    @classmethod
    def of(cls, tails: np.ndarray, heads: np.ndarray, nodes: int) -> "SparseGraph":
        keys = np.unique(np.r_[heads * nodes + tails, tails * nodes + heads])
        head, tail = np.divmod(keys[keys % (nodes + 1) != 0], nodes)
        first, reverse = np.searchsorted(head, np.arange(nodes + 1)), np.lexsort((head, tail))
        return cls(*(one.astype(np.uint32) for one in (first, tail, head, reverse)))


class WalkSums:
    """Holds the tables of the two passes, which are by load and then by arc or customer."""

    def __init__(self, graph: SparseGraph, demand: np.ndarray, capacity: int) -> None:
        self._graph, self._demand = graph, demand
        self._on_arcs = np.zeros((capacity + 1, len(graph.tail)))
        self._total = np.zeros((capacity + 1, len(demand)))
        self._exponent = np.full(self._total.shape, _NOTHING, np.int32)
        self._ending = np.zeros(len(demand))
        self._scratch = np.zeros((3, len(demand)))
        self.size = self._on_arcs.size + 4 * self._total.size

    def forward(self, on_arcs: np.ndarray, on_starts: np.ndarray) -> np.ndarray:
        """Given the logarithms of the weights, return those of the sums at each customer."""
        graph, top = self._graph, np.empty(len(self._demand), np.int32)
        arcs, starts = _split(on_arcs), _split(on_starts)
        tables = self._on_arcs, self._total, self._exponent
        _forward(graph, self._demand, *arcs, *starts, *tables, _HALVINGS, self._scratch)
        _shares_by_load(self._total, self._exponent, _HALVINGS, top, self._ending)
        reached = self._ending > 0
        logarithm = np.log(self._ending, out=np.full(len(top), -math.inf), where=reached)
        return logarithm + top * _LOG_2

    def backward(self, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Given how many routes end at each customer, return the flows of arcs and of starts."""
        flow, starts = np.zeros(len(self._graph.tail)), np.zeros(len(ends))
        ends = np.divide(ends, self._ending, out=np.zeros(len(ends)), where=self._ending > 0)
        tables = self._on_arcs, self._total
        _backward(self._graph, self._demand, ends, *tables, flow, starts, self._scratch)
        return flow, starts


def _split(logarithms: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the mantissas and the binary exponents of the numbers with these logarithms."""
    binary = logarithms / _LOG_2
    exponent = np.floor(np.clip(binary, -(1 << 20), 1 << 16))
    mantissa = np.exp2(np.minimum(binary - exponent, 1))
    return mantissa, np.where(mantissa > 0, exponent, _NOTHING).astype(np.int32)


@kernel
def _forward(
    graph: SparseGraph,
    demand: np.ndarray,
    arc_mantissa: np.ndarray,
    arc_exponent: np.ndarray,
    start_mantissa: np.ndarray,
    start_exponent: np.ndarray,
    on_arcs: np.ndarray,
    total: np.ndarray,
    exponent: np.ndarray,
    halvings: np.ndarray,
    scratch: np.ndarray,
) -> None:
    """The load that indexes a table includes the customer's demand, or that of the arc's tail.

    An arc first holds the share of its tail's sum that did not come from its head. Once the head
    has been visited, it holds its own part of the head's sum.
    """
    first, tail, reverse, before = graph.first, graph.tail, graph.reverse, scratch[0]
    capacity, last = len(total) - 1, len(halvings) - 1
    for load in range(capacity):
        arriving, scales = on_arcs[load], exponent[load]
        for node in range(len(demand)):
            after, low, high = load + demand[node], first[node], first[node + 1]
            if after > capacity:
                continue
            leaving, top, weight = on_arcs[after], _NOTHING, 0.0
            if load == 0:
                total[after, node] = start_mantissa[node]
                exponent[after, node] = start_exponent[node]
                for arc in range(low, high):
                    leaving[reverse[arc]] = start_mantissa[node]
                continue
            for arc in range(low, high):
                top = max(top, scales[tail[arc]] + arc_exponent[arc])
            for arc in range(low, high):
                below = np.uint64(min(top - scales[tail[arc]] - arc_exponent[arc], last))
                part = arriving[arc] * arc_mantissa[arc] * halvings[below]
                arriving[arc], before[np.uint64(arc - low)] = part, weight
                weight += part
            if weight < _NEGLIGIBLE or top < _NOTHING // 2:
                total[after, node], exponent[after, node] = 0.0, _NOTHING
                for arc in range(low, high):
                    leaving[reverse[arc]] = 0.0
                continue
            mantissa, shift = math.frexp(weight)
            total[after, node], exponent[after, node] = mantissa, top + shift
            # Sums from both sides leave one arc out. A subtraction would lose every digit.
            scale, behind = mantissa / weight, 0.0
            for place in range(np.int64(high) - np.int64(low) - 1, -1, -1):
                back = np.uint64(low + place)
                share = (before[np.uint64(place)] + behind) * scale
                leaving[reverse[back]] = share if share > _NEGLIGIBLE else 0.0
                behind += arriving[back]


@kernel
def _shares_by_load(
    total: np.ndarray, exponent: np.ndarray, halvings: np.ndarray, top: np.ndarray, sums: np.ndarray
) -> None:
    """Bring all the totals of each customer to one exponent, `top`, and add them up."""
    for node in range(len(top)):
        top[node], sums[node] = _NOTHING, 0.0
    for load in range(len(total)):
        for node in range(len(top)):
            top[node] = max(top[node], exponent[load, node])
    for load in range(len(total)):
        for node in range(len(top)):
            total[load, node] *= halvings[min(top[node] - exponent[load, node], len(halvings) - 1)]
            sums[node] += total[load, node]


@kernel
def _backward(
    graph: SparseGraph,
    demand: np.ndarray,
    ends: np.ndarray,
    on_arcs: np.ndarray,
    total: np.ndarray,
    flow: np.ndarray,
    starts: np.ndarray,
    scratch: np.ndarray,
) -> None:
    """Replace each part in `on_arcs` by a flow.

    What leaves a customer is shared among the arcs that enter it, but for the reverse arc, in
    proportion to their parts.
    """
    first, reverse, capacity = graph.first, graph.reverse, len(total) - 1
    before, rate, later = scratch[0], scratch[1], scratch[2]
    for load in range(capacity, -1, -1):
        arriving = on_arcs[load]
        for node in range(len(demand)):
            after, low, high = load + demand[node], first[node], first[node + 1]
            through = ending = 0.0
            leaving = on_arcs[min(after, capacity)]
            if after <= capacity:
                through = ending = ends[node] * total[after, node]
                for arc in range(low, high):
                    through += leaving[reverse[arc]]
            if load == 0:
                starts[node] = through
                continue
            if through < _NO_FLOW:
                for arc in range(low, high):
                    arriving[arc] = 0.0
                continue
            weight = behind = rates = 0.0
            for arc in range(low, high):
                before[np.uint64(arc - low)] = weight
                weight += arriving[arc]
            for place in range(np.int64(high) - np.int64(low) - 1, -1, -1):
                back, at = np.uint64(low + place), np.uint64(place)
                rate[at] = leaving[reverse[back]] / max(before[at] + behind, 1e-305)
                later[at] = rates
                rates += rate[at]
                behind += arriving[back]
            rates = ending / weight
            for arc in range(low, high):
                at = np.uint64(arc - low)
                arriving[arc] *= rates + later[at]
                flow[arc] += arriving[arc]
                rates += rate[at]
