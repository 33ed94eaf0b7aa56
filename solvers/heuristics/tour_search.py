"""Annealing of a pickup tour by 3-opt moves. It gives `lexi` its first plan."""

import math
from typing import NamedTuple

import numpy as np

from ..analysis.loads import LoadRule
from ..core.compiled import helper, kernel
from ..plans.building import costed
from ..problems import PickupProblem, Plan
from .annealing import Annealer, below, uniform
from .neighbours import nearest

_TRY_WORK, _STOP_WORK = 8e-8, 7.5e-9  # of trying a move, and more for each stop of the tour


class _Tour(NamedTuple):
    cost: np.ndarray
    rule: LoadRule
    step: float  # of the rule, in units of load
    near: np.ndarray
    stops: np.ndarray  # the depot is first and last
    place: np.ndarray  # of each node in `stops`
    forward: np.ndarray  # the cost up to each place
    backward: np.ndarray  # and of the same stretch in reverse
    price: np.ndarray  # of a unit that does not fit
    stream: np.ndarray


class TourSearch(Annealer):
    hot, cold = 0.4, 0.03

    def __init__(self, problem: PickupProblem, seed: int) -> None:
        n, cost = problem.n, problem.distance
        super().__init__(10 * n, 2000 * n, n * (_TRY_WORK + _STOP_WORK * n), seed)
        price = np.array([(cost.mean() or 1.0) / (np.abs(problem.amount).mean() or 1.0)])
        rule, near = LoadRule.of(problem), nearest(cost, 13)
        step = float(np.abs(problem.amount).max() / max(np.abs(rule.amount).max(), 1))
        stops = np.zeros(n + 1, np.int64)
        left = np.arange(1, n)
        for place in range(1, n):
            stops[place] = left[cost[stops[place - 1], left].argmin()]
            left = left[left != stops[place]]
        sums = np.zeros(n, np.int64), np.zeros(n + 1), np.zeros(n + 1)
        self.tour = _Tour(cost, rule, step, near, stops, *sums, price, self.stream)

    def _steps(self, count: int, temperature: float) -> Plan | None:
        record = self.tour.stops.copy()
        best = self.best.cost * (1 - 1e-12) if self.best else math.inf
        if not _anneal(self.tour, record.copy(), record, count, temperature, best):
            return None
        return costed(self.tour.cost, [tuple(record[1:-1].tolist())])

    def _restart(self, plan: Plan) -> None:
        self.tour.stops[1:-1] = plan.routes[0]


@helper
def _spill(tour: _Tour, stops: np.ndarray, enough: float) -> float:
    """The amount that does not fit or is lacking, from the best start; counted up to `enough`."""
    amount, floor, capacity = tour.rule.amount, tour.rule.floor, tour.rule.capacity
    floor = floor if tour.rule.fixed else 0
    low, high, spill = 0, 0 if tour.rule.fixed else capacity, 0.0
    for place in range(len(stops) - 1):
        low, high = low + amount[stops[place]], high + amount[stops[place]]
        spill += (max(low - capacity, 0) + max(floor - high, 0)) * tour.step
        low, high = min(max(low, floor), capacity), min(max(high, floor), capacity)
        if spill > enough:
            break
    return spill


@helper
def _adopt(tour: _Tour, stops: np.ndarray) -> None:
    for place in range(1, len(stops)):
        tail, head = stops[place - 1], stops[place]
        tour.stops[place], tour.place[tail] = head, place - 1
        tour.forward[place] = tour.forward[place - 1] + tour.cost[tail, head]
        tour.backward[place] = tour.backward[place - 1] + tour.cost[head, tail]


@helper
def _append(tour: _Tour, trial: np.ndarray, at: int, first: int, last: int) -> int:
    """Copy a stretch of the tour, which runs backward if `last` comes first."""
    for offset in range(abs(last - first) + 1):
        trial[at + offset] = tour.stops[first + offset if first <= last else first - offset]
    return at + abs(last - first) + 1


@helper
def _stretch(tour: _Tour, first: int, last: int) -> float:
    if first <= last:
        return tour.forward[last] - tour.forward[first]
    return tour.backward[first] - tour.backward[last]


@kernel
def _anneal(
    tour: _Tour, trial: np.ndarray, record: np.ndarray, steps: int, temperature: float, best: float
) -> bool:
    """A step is n tries. True if `record` now holds a tour cheaper than `best`."""
    n, stops, stream, improved = len(tour.cost), tour.stops, tour.stream, False
    _adopt(tour, trial)
    spill = _spill(tour, stops, math.inf)
    for attempt in range(steps * n):
        if not spill and tour.forward[n] < best:
            improved, best = True, tour.forward[n] * (1 - 1e-12)
            _append(tour, record, 0, 0, n)
        if attempt % n == 0:
            tour.price[0] = min(max(tour.price[0] * (1.02 if spill else 0.98), 1e-9), 1e12)
        # Cut after three places: two at neighbouring nodes, and one near either.
        a = below(stream, n)
        b = tour.place[tour.near[stops[a], below(stream, tour.near.shape[1])]] - below(stream, 2)
        c = b + below(stream, 7) - 3
        if uniform(stream) < 0.5:
            c = tour.place[tour.near[stops[a + 1], below(stream, tour.near.shape[1])]] - below(
                stream, 2
            )
        b, c = (b + n) % n, (c + 3 * n) % n
        a, b, c = min(a, b, c), a + b + c - min(a, b, c) - max(a, b, c), max(a, b, c)
        if a == b or b == c:
            continue
        allowed = tour.price[0] * spill - temperature * tour.forward[n] / n * math.log(
            1 - uniform(stream)
        )
        for way in range(1, 8):
            p, q = (b, a + 1) if way & 1 else (a + 1, b)
            r, s = (c, b + 1) if way & 2 else (b + 1, c)
            p, q, r, s = (r, s, p, q) if way & 4 else (p, q, r, s)
            change = (
                tour.cost[stops[a], stops[p]]
                + tour.cost[stops[q], stops[r]]
                + tour.cost[stops[s], stops[c + 1]]
            )
            change += _stretch(tour, p, q) + _stretch(tour, r, s) - _stretch(tour, a, c + 1)
            if change > allowed or (
                way < 4 and (p == q or not way & 1) and (r == s or not way & 2)
            ):
                continue
            at = _append(tour, trial, _append(tour, trial, 0, 0, a), p, q)
            _append(tour, trial, _append(tour, trial, at, r, s), c + 1, n)
            new_spill = _spill(tour, trial, (allowed - change) / tour.price[0])
            if change + tour.price[0] * new_spill <= allowed:
                _adopt(tour, trial)
                spill = _spill(tour, stops, math.inf)
                break
    return improved
