"""Rounded capacity and connectivity cuts:  entries(S) + Σ weight × skip ≥ need.

A spec is CAPACITY, the size of the set S, its customers, and those whose skips are counted. That
is a cut on the tightest load. For another load it begins with OTHER_CAPACITY and the load's index.

- With one customer counted, the need is 1, because a served customer is reached from the depot.
- With several, the cut is the mixed-integer rounding of  capacity × entries ≥ Σ demand × (1 − skip)
  over them. The usual capacity cut is wrong once customers can be skipped.
- With none, the need is that of the set after every skip is spent on its heaviest customers. On a
  pickup tour demands are signed, and each visit moves at most the capacity in or out.

The capacity is that of the largest vehicle.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..model.base import CutFamily, Point
from ..model.context import Context
from ..model.effort import Activity
from ..model.graph import Graph
from ..model.rows import Expression, Row, added
from ..model.specs import Kind, Spec
from .capacity_separation import ANY_ONE, SURE, VIOLATION, absent_from, short_sets

_ONE = np.ones(1)
_LEAST_WEIGHT = 1e-6  # of a skip; a larger weight only weakens the cut
_MOST_ENTRIES = 2_000_000  # in one round of cuts
_A_ROUND, _NODES_A_CUT = 6, 3  # a round has this many cuts, and one more for so many nodes


class CapacityCut(NamedTuple):
    customers: np.ndarray
    counted: np.ndarray
    weights: np.ndarray
    need: int


def capacity_cut(graph: Graph, spec: Spec) -> CapacityCut:
    load, size, *listed = spec[1:] if spec[0] == Kind.OTHER_CAPACITY else (0, *spec[1:])
    demand, capacity = graph.every_load[load]
    customers, counted = np.array(listed[:size], np.int32), np.array(listed[size:], np.int32)
    if len(counted) == 1:
        return CapacityCut(customers, counted, _ONE, 1)
    if not len(counted):
        sure = max(len(customers) - graph.skips[1], 0)
        need, _ = _vehicles(sorted(demand[customers].tolist())[:sure], capacity)
        return CapacityCut(customers, counted, _ONE[:0], max(need, sure > 0))
    need, rest = _vehicles(demand[counted].tolist(), capacity)
    weights = np.maximum(np.minimum(demand[counted], rest) / rest, _LEAST_WEIGHT)
    return CapacityCut(customers, counted, weights, need)


def customers_of(spec: Spec) -> Spec:
    first = 3 if spec[0] == Kind.OTHER_CAPACITY else 2
    return spec[first : first + spec[first - 1]]


def _prefix(load: int) -> Spec:
    """Return how the spec of a cut on this load begins."""
    return (Kind.OTHER_CAPACITY, load) if load else (Kind.CAPACITY,)


def _vehicles(demands: list[float], capacity: float) -> tuple[int, float]:
    """Return the vehicles that these demands need, and the last one's load if the rest are full."""
    if capacity == math.inf:
        return 0, 1.0
    load, room = abs(math.fsum(demands)), capacity
    if load >= 2**52:  # the sum or the quotient may have been rounded
        load, room = abs(sum(map(Fraction, demands))), Fraction(capacity)  # type: ignore[assignment]
    need = math.ceil(load / room)
    return need, float(load - (need - 1) * room)


class CapacityCuts(CutFamily):
    kinds = (Kind.CAPACITY, Kind.OTHER_CAPACITY)

    def __init__(self, graph: Graph, context: Context) -> None:
        self._graph, self._effort = graph, context.effort

    def row(self, spec: Spec) -> Row:
        customers, counted, weights, need = capacity_cut(self._graph, spec)
        entries = self._graph.entries(customers)
        if len(counted):
            entries = added(entries, Expression(self._graph.skip_variables[counted - 1], weights))
        return entries.between(lower=need)

    def violated(self, point: Point) -> list[Spec]:
        flow = self._graph.of_any_type(point.flow)
        loads = range(len(self._graph.every_load))
        cuts = [cut for load in loads for cut in self._on_everyone(flow, load)]
        for thorough in (False, True):
            if found := [cut for load in loads for cut in self._found(flow, load, thorough)]:
                break
        return cuts + found

    def _on_everyone(self, flow: np.ndarray, load: int) -> list[Spec]:
        """Try the set of all customers. Separation follows the flow, so it misses that set."""
        graph = self._graph
        everyone: Spec = (*_prefix(load), graph.nodes - 1, *range(1, graph.nodes))
        routes = (flow[0].sum() + flow[:, 0].sum()) / 2
        short = graph.skips[1] and routes < capacity_cut(graph, everyone).need - VIOLATION
        return [everyone] if short else []

    def _found(self, flow: np.ndarray, load: int, thorough: bool) -> list[Spec]:
        graph, n = self._graph, self._graph.nodes
        found, work = short_sets(flow, *graph.every_load[load], graph.skips[1], thorough)
        self._effort.spend(Activity.CUTS, work)
        skipped, room, most = flow.diagonal().tolist(), _MOST_ENTRIES, _A_ROUND + n // _NODES_A_CUT
        cuts: list[Spec] = []
        for member, witness in zip(found.member[:most], found.witness.tolist(), strict=False):
            if witness == SURE and graph.skips[1]:
                member[absent_from(flow)] = True
            customers = member.nonzero()[0].tolist()
            room -= graph.types * min(len(customers), n - len(customers)) ** 2
            if room < 0 and cuts:
                break
            counted = []
            if witness == ANY_ONE:
                counted = [min(customers, key=skipped.__getitem__)]
            elif witness != SURE:
                counted = [customer for customer in customers if skipped[customer] <= witness]
            prefix = _prefix(0 if len(counted) == 1 else load)  # that form needs no load
            cuts.append((*prefix, len(customers), *customers, *counted))
        return cuts
