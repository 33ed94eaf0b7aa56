"""Annealing of a transshipment's assignment. It gives `lexi` its first plan.

A move gives a destination another supplier, and may pass on one that this supplier served.
Overdrawn sources are allowed at a price that adapts.
"""

import math
from typing import NamedTuple

import numpy as np

from ..analysis.loads import Supplies
from ..core.compiled import helper, kernel
from ..plans.validity import is_valid
from ..problems import Plan, TransshipmentProblem
from .annealing import Annealer, below, uniform

_CHOICES = 12  # the cheapest suppliers of a destination, which most moves draw from
_STEP_WORK = 2e-6


class _Forest(NamedTuple):
    cost: np.ndarray  # a missing link costs more than any plan
    near: np.ndarray
    hub: np.ndarray  # for each row, its destination, or −1 for a source
    most_relays: int
    row: np.ndarray  # that serves each destination
    carried: np.ndarray  # the demand of each destination and of all that it serves
    spare: np.ndarray  # of each source
    relays: np.ndarray  # of each row
    price: np.ndarray
    stream: np.ndarray


class SupplySearch(Annealer):
    hot, cold = 1.5, 0.05

    def __init__(self, problem: TransshipmentProblem, seed: int) -> None:
        super().__init__(40 * problem.n, 2000 * problem.n, _STEP_WORK, seed)
        self.problem, self._supplies = problem, Supplies.of(problem)
        linked = np.isfinite(problem.cost)
        self._missing = 2 * float(problem.cost[linked].max(initial=0)) * problem.n + 1
        self._cost = np.where(linked, problem.cost, self._missing)
        self._near = np.argsort(self._cost.T, axis=1, kind="stable")[:, :_CHOICES].copy()
        self._hub = np.array([-1] * problem.sources + list(problem.hubs))
        self._price = np.array([1 / (float(self._supplies.demand.mean()) or 1.0)])
        self._row = self._cost[: problem.sources].argmin(axis=0)

    def _forest(self, row: np.ndarray) -> _Forest:
        problem, hub, demand = self.problem, self._hub.tolist(), self._supplies.demand
        carried, spare = demand.copy(), self._supplies.supply.copy()
        for supplier, amount in zip(row.tolist(), demand.tolist(), strict=True):
            while hub[supplier] >= 0:
                carried[hub[supplier]] += amount
                supplier = row[hub[supplier]]
            spare[supplier] -= amount
        relays = np.bincount(row, minlength=len(hub))
        fixed = self._cost, self._near, self._hub, problem.max_relays
        return _Forest(*fixed, row, carried, spare, relays, self._price, self.stream)

    def _steps(self, count: int, temperature: float) -> Plan | None:
        record = self._row.copy()
        best = self.best.cost * (1 - 1e-12) if self.best else self._missing
        if not _anneal(self._forest(self._row), record, count, temperature, best):
            return None
        cost = math.fsum(self._cost[record, np.arange(len(record))])
        plan = Plan(cost, assignment=tuple(record.tolist()))
        if cost >= best or self._forest(record).spare.min() < 0:
            return None
        return plan if not self._supplies.relaxed or is_valid(self.problem, plan) else None

    def _restart(self, plan: Plan) -> None:
        self._row = np.array(plan.assignment)


@helper
def _draw(forest: _Forest, supplier: int, amount: float) -> float:
    """Draw an amount through a supplier. Gives the rise in what its source is overdrawn by."""
    while forest.hub[supplier] >= 0:
        forest.carried[forest.hub[supplier]] += amount
        supplier = forest.row[forest.hub[supplier]]
    before = min(forest.spare[supplier], 0.0)
    forest.spare[supplier] -= amount
    return before - min(forest.spare[supplier], 0.0)


@helper
def _reassign(forest: _Forest, destination: int, supplier: int) -> float:
    """Gives the rise in what is overdrawn. Makes no move that would close a circle."""
    above = supplier
    while forest.hub[above] >= 0:
        if forest.hub[above] == destination:
            return 0.0
        above = forest.row[forest.hub[above]]
    old, amount = forest.row[destination], forest.carried[destination]
    forest.row[destination] = supplier
    forest.relays[old] -= 1
    forest.relays[supplier] += 1
    return _draw(forest, old, -amount) + _draw(forest, supplier, amount)


@helper
def _busy(forest: _Forest, supplier: int) -> bool:
    return forest.hub[supplier] >= 0 and forest.relays[supplier] > forest.most_relays


@helper
def _choice(forest: _Forest, destination: int) -> int:
    if uniform(forest.stream) < 0.05:
        return below(forest.stream, len(forest.hub))
    return forest.near[destination, int(uniform(forest.stream) ** 2 * forest.near.shape[1])]


@kernel
def _anneal(forest: _Forest, record: np.ndarray, steps: int, heat: float, best: float) -> bool:
    """A step is 20 tries. True if `record` now holds an assignment cheaper than `best`."""
    n, row, improved = len(record), forest.row, False
    cost = overdrawn = 0.0
    for destination in range(n):
        cost += forest.cost[row[destination], destination]
    for spare in forest.spare:
        overdrawn -= min(spare, 0.0)
    for attempt in range(20 * steps):
        if overdrawn <= 0 and cost < best:
            improved, best = True, cost * (1 - 1e-12)
            for destination in range(n):
                record[destination] = row[destination]
        if attempt % 100 == 0:
            factor = 0.98 if overdrawn <= 0 else 1.02
            forest.price[0] = min(max(forest.price[0] * factor, 1e-24), 1e12)
        one, other = below(forest.stream, n), below(forest.stream, n)
        first, supplier = row[one], _choice(forest, one)
        if uniform(forest.stream) < 0.7:
            for _ in range(n if forest.relays[supplier] else 0):
                other = other if row[other] == supplier else (other + 1) % n
        second, excess = row[other], _reassign(forest, one, supplier)
        change = forest.cost[row[one], one] - forest.cost[first, one]
        if second == supplier and other != one:
            passed = first if uniform(forest.stream) < 0.2 else _choice(forest, other)
            excess += _reassign(forest, other, passed)
            change += forest.cost[row[other], other] - forest.cost[second, other]
        allowed = -heat * cost / n * math.log(1 - uniform(forest.stream))
        valid = not (_busy(forest, row[one]) or _busy(forest, row[other]))
        if valid and change + forest.price[0] * excess <= allowed:
            cost, overdrawn = cost + change, overdrawn + excess
        else:
            _reassign(forest, other, second)
            _reassign(forest, one, first)
    return improved
