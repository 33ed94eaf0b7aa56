"""Cuts on how often a set of customers is entered:  entries + Σ weight × skip ≥ need.

The spec is CAPACITY, the size of the set, its customers, and those whose skips are counted.

- With one counted, the need is 1: a served customer is reached from the depot.
- With several, it is the mixed-integer rounding of  capacity × entries ≥ Σ demand × (1 − skip)
  over them. The usual capacity cut is wrong once customers can be skipped.
- With none, it is what the set needs even if every skip is spent on its heaviest. On a pickup tour
  demands are signed, and each visit moves at most the capacity in or out.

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
    listed = np.array(spec[2:], np.int32)
    customers, counted = listed[: spec[1]], listed[spec[1] :]
    if len(counted) == 1:
        return CapacityCut(customers, counted, _ONE, 1)
    if not len(counted):
        sure = max(len(customers) - graph.skips[1], 0)
        need, _ = _vehicles(sorted(graph.demand[customers].tolist())[:sure], graph.capacity)
        return CapacityCut(customers, counted, _ONE[:0], max(need, sure > 0))
    demand = graph.demand[counted]
    need, rest = _vehicles(demand.tolist(), graph.capacity)
    return CapacityCut(
        customers, counted, np.maximum(np.minimum(demand, rest) / rest, _LEAST_WEIGHT), need
    )


def _vehicles(demands: list[float], capacity: float) -> tuple[int, float]:
    """The vehicles that these demands need, and the load of the last if the others are full."""
    if capacity == math.inf:
        return 0, 1.0
    load, room = abs(math.fsum(demands)), capacity
    if load >= 2**52:  # the sum or the quotient may have been rounded
        load, room = abs(sum(map(Fraction, demands))), Fraction(capacity)  # type: ignore[assignment]
    need = math.ceil(load / room)
    return need, float(load - (need - 1) * room)


class CapacityCuts(CutFamily):
    kinds = (Kind.CAPACITY,)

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
        return self._on_everyone(flow) + (self._found(flow, False) or self._found(flow, True))

    def _on_everyone(self, flow: np.ndarray) -> list[Spec]:
        """Sets grow along the flow, so they miss that far-apart groups share the skips."""
        graph = self._graph
        everyone: Spec = (Kind.CAPACITY, graph.nodes - 1, *range(1, graph.nodes))
        routes = (flow[0].sum() + flow[:, 0].sum()) / 2
        short = graph.skips[1] and routes < capacity_cut(graph, everyone).need - VIOLATION
        return [everyone] if short else []

    def _found(self, flow: np.ndarray, thorough: bool) -> list[Spec]:
        graph, n = self._graph, self._graph.nodes
        found, work = short_sets(flow, graph.demand, graph.capacity, graph.skips[1], thorough)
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
            cuts.append((Kind.CAPACITY, len(customers), *customers, *counted))
        return cuts
