"""The distance paper's search: a word is a path through the customers and copies of the depot.

With m vehicles, nodes n to n + m − 2 are the copies. Each node has its own alphabet: the other
nodes, sorted by distance from it and then by number. The pickup paper's branch and bound is the
same search with one vehicle and a load to keep in range.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..analysis.loads import LoadRule, allows
from ..analysis.plain_limits import PlainLimits
from ..core.compiled import kernel
from ..plans.building import from_arcs
from ..problems import PickupProblem, Plan, RoutingProblem
from ..protocol import Settings
from .space import ClassicSpace
from .walk import ACCEPTED, DEAR, INFEASIBLE, Walk, walker

LOAD, LOW, HIGH = range(3)  # the columns of `Table.loads`


class Table(NamedTuple):
    target: np.ndarray  # for each node and letter, the node that it leads to
    cost: np.ndarray  # and how far that is
    nodes: int  # without the copies
    duration: np.ndarray  # by node and letter, the steps of time to the end of the service there
    max_length: float
    rule: LoadRule
    visited: np.ndarray  # the depot itself stays unvisited, as the path's last stop
    path: np.ndarray
    time: np.ndarray  # by length of leader, the time of its last route
    loads: np.ndarray  # by length of leader, its load and the load's extremes


def _onward(table: Table, walk: Walk, depth: int, letter: int) -> float:
    return walk.value[depth] + table.cost[table.path[depth], letter]


def _place(table: Table, walk: Walk, depth: int, letter: int, cutoff: float) -> int:
    here, nodes = table.path[depth], table.nodes
    stop, last = table.target[here, letter], depth + 1 == len(walk.word)
    # Copies are alike, so they are taken in order.
    if table.visited[stop] or (stop == 0) != last or (stop > nodes and not table.visited[stop - 1]):
        return INFEASIBLE
    customer = 0 < stop < nodes
    if not customer and not 0 < here < nodes:
        return INFEASIBLE
    cost, loads = table.cost[here, letter], table.loads
    time = table.time[depth] + table.duration[here, letter]
    load = loads[depth, LOAD] + (table.rule.amount[stop] if customer else 0)
    low, high = min(loads[depth, LOW], load), max(loads[depth, HIGH], load)
    if time > table.max_length or not allows(table.rule, low, high):
        return INFEASIBLE
    bound = walk.value[depth + 1] = walk.value[depth] + cost
    if not last:
        table.visited[stop] = True
        for node in range(1, len(table.visited)):
            if node == stop or not table.visited[node]:
                nearest = 0
                while table.visited[table.target[node, nearest]]:
                    nearest += 1
                bound += table.cost[node, nearest]
    walk.bound[depth + 1] = bound
    if bound > cutoff:
        table.visited[stop] = False
        return DEAR
    table.path[depth + 1] = stop
    table.time[depth + 1] = time if customer else 0.0
    loads[depth + 1, LOAD], loads[depth + 1, LOW], loads[depth + 1, HIGH] = load, low, high
    return ACCEPTED


def _lift(table: Table, walk: Walk, depth: int, letter: int) -> None:
    table.visited[table.path[depth + 1]] = False


_walk = walker(_onward, _place, _lift, ascending=False)


@kernel
def _advance(table: Table, walk: Walk, steps: int, cutoff: float) -> tuple:
    return _walk(table, walk, steps, cutoff)


class PathSpace(ClassicSpace):
    """A leader's bound adds, for each node still to be left, its cheapest arc to a free node."""

    problem: RoutingProblem | PickupProblem
    advance = staticmethod(_advance)
    onward = staticmethod(_onward)

    def __init__(self, problem: RoutingProblem | PickupProblem, settings: Settings) -> None:
        self.problem = problem
        self._vehicles = problem.min_vehicles if isinstance(problem, RoutingProblem) else 1

    @cached_property
    def _alphabet(self) -> tuple[np.ndarray, np.ndarray]:
        n = self.problem.n
        original = np.r_[np.arange(n), np.zeros(min(self._vehicles, n) - 1, np.int64)]
        distance = self.problem.distance[np.ix_(original, original)]
        # Arcs between depots are never accepted: they come last, at the row's highest cost.
        barred = np.where(original[:, None] == original, np.inf, distance)
        np.fill_diagonal(barred, np.nan)
        target = np.argsort(barred, axis=1, kind="stable")[:, :-1]
        cost = np.maximum.accumulate(np.take_along_axis(distance, target, axis=1), axis=1)
        return np.ascontiguousarray(target, np.uint32), np.ascontiguousarray(cost)

    @cached_property
    def _limits(self) -> tuple[np.ndarray, float, LoadRule]:
        """The fields of `Table` from `duration` to `rule`."""
        problem, (target, cost) = self.problem, self._alphabet
        if isinstance(problem, PickupProblem):
            return cost, math.inf, LoadRule.of(problem)
        no_loads = LoadRule(np.zeros(problem.n, np.int64), 0, 0, False)
        if problem.max_length == math.inf:
            return cost, math.inf, no_loads
        limits, nodes = PlainLimits.of(problem), np.arange(len(target))[:, None]
        tail, head = nodes * (nodes < problem.n), target * (target < problem.n)
        return limits.travel[tail, head] + limits.service[head], limits.max_length, no_loads

    def start(self) -> tuple[Table, Walk]:
        problem, (target, cost), (duration, longest, rule) = (
            self.problem,
            self._alphabet,
            self._limits,
        )
        places, first = len(target), rule.amount[0]
        time, loads = np.zeros(places + 1), np.zeros((places + 1, 3), np.int64)
        loads[0] = first, min(first, 0), max(first, 0)
        visited, path = np.zeros(places, np.bool_), np.zeros(places + 1, np.uint32)
        table = Table(target, cost, problem.n, duration, longest, rule, visited, path, time, loads)
        letters = places - 1 if self._vehicles < problem.n else 0
        return table, Walk.start(np.full(places, letters))

    def spell(self, word: Sequence[int]) -> list[tuple[int, int]]:
        path = [0]
        for letter in word:
            path.append(int(self._alphabet[0][path[-1], letter]))
        return list(pairwise(node if node < self.problem.n else 0 for node in path))

    def plan(self, word: Sequence[int]) -> Plan:
        return from_arcs(self.problem, *zip(*self.spell(word), strict=True))
