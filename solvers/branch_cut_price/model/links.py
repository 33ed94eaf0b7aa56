"""The transshipment model. A variable says who serves a destination and whose goods it gets.

Variables are indexed by way, source and destination. Way 0 is direct, and way h + 1 is through hub
h. Each source then has a knapsack constraint over whole destinations, whose lifted cover cuts close
most of a flow model's gap. Demands and supplies are in whole numbers: see `Supplies`.
"""

import math

import numpy as np

from ...analysis.loads import Supplies
from ...plans.validity import is_valid
from ...problems import Plan, TransshipmentProblem
from .base import Model, in_units
from .rows import Expression, Row, total
from .specs import Kind, Spec

SMALLEST_SHARE = 1e-7  # a smaller share of a supply counts as zero, which only relaxes the LP
_ROUNDED_DOWN = 1 - 2.0**-48  # keeps the shares of a full source from summing to more than 1
_ASSIGNED, _SUPPLY = range(2)  # the BASE rows
_FIRST_SOURCES = 6  # the first LP has this many of each destination's cheapest sources


class Links(Model):
    def __init__(self, problem: TransshipmentProblem) -> None:
        self.problem, self.hubs = problem, np.array(problem.hubs, int)
        m, n, k = problem.sources, problem.n, len(self.hubs)
        self.demand, self.supply, self.relaxed = Supplies.of(problem)
        cost = np.concatenate(
            (problem.cost[None, :m], np.broadcast_to(problem.cost[m:, None], (k, m, n)))
        )
        carried = np.concatenate(([0], self.demand[self.hubs]))[:, None, None] + self.demand
        usable = np.isfinite(cost) & (carried <= self.supply[:, None])
        usable[1:] &= problem.max_relays > 0
        self.variable = np.arange(cost.size, dtype=np.int32).reshape(cost.shape)
        self.cost = in_units(cost, usable, problem.unit).ravel()
        self.usable = self.deciding = usable.ravel()
        self.upper = self.usable.astype(np.int8)
        self.ceiling = float(self.cost.reshape(-1, n).max(axis=0).sum())
        self.base = [(Kind.BASE, _ASSIGNED, destination) for destination in range(n)]
        self.base += [(Kind.BASE, _SUPPLY, source) for source in range(m)]
        super().__init__()

    def expression(self, spec: Spec) -> Expression:
        kind, row, destination = spec
        m = self.problem.sources
        if kind == Kind.ORIGIN:
            return total(self.variable[:, row, destination])
        return total(
            self.variable[0, row, destination : destination + 1]
            if row < m
            else self.variable[1 + row - m, :, destination]
        )

    def base_row(self, spec: Spec) -> Row:
        _, family, place = spec
        if family == _ASSIGNED:
            return total(self.variable[:, :, place]).between(1, 1)
        return self.supplied(place, self.shares(place)).between(upper=1)

    def supplied(self, source: int, weights: np.ndarray, ways: slice = slice(None)) -> Expression:
        """The weighted count of the destinations that get this source's goods."""
        held = np.flatnonzero(weights)
        variables = self.variable[ways, source, held]
        return Expression(variables.ravel(), weights[None, held].repeat(len(variables), 0).ravel())

    def shares(self, source: int) -> np.ndarray:
        """The demands as shares of a supply, rounded down. They keep the LP's numbers near 1."""
        room = self.supply[source]
        share = np.where(self.demand <= room, self.demand, 0.0) / (room or 1.0) * _ROUNDED_DOWN
        return np.where(share < SMALLEST_SHARE, 0.0, share)

    def first_variables(self, plan: Plan | None) -> np.ndarray:
        cost = np.where(self.usable, self.cost, np.inf).reshape(self.variable.shape)
        direct = np.argsort(cost[0], axis=0)[:_FIRST_SOURCES]
        return self.variable[0, direct, np.arange(self.problem.n)].ravel()

    def plan(self, flow: np.ndarray) -> Plan | None:
        m, n = self.problem.sources, self.problem.n
        ways, sources = np.divmod(flow.reshape(-1, n).argmax(axis=0), m)
        rows = np.where(ways > 0, m + ways - 1, sources)
        roots = rows
        for _ in self.hubs:
            roots = np.where(roots < m, roots, rows[self.hubs[np.maximum(roots - m, 0)]])
        if (roots >= m).any() or np.bincount(ways)[1:].max(initial=0) > self.problem.max_relays:
            return None
        if (np.bincount(roots, self.demand, m) > self.supply).any():
            return None
        cost = math.fsum(self.problem.cost[rows, np.arange(n)])
        plan = Plan(cost, assignment=tuple(rows.tolist()))
        valid = cost < math.inf and (not self.relaxed or is_valid(self.problem, plan))
        return plan if valid else None
