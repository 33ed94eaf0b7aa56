"""The truncated-routing paper's search: a word is an ascending sequence of edges.

The alphabet is sorted by distance, then row, then column. A symmetric matrix gives its upper
triangle, with each depot edge twice in a row, for the route that serves one customer. Any other
matrix gives every arc.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..analysis.plain_limits import PlainLimits
from ..core.compiled import kernel
from ..plans.building import from_arcs, from_edges
from ..problems import Plan, RoutingProblem
from .space import ClassicSpace
from .walk import ACCEPTED, INFEASIBLE, Walk, ascending_walk, cheapest_letters, walker


class Table(NamedTuple):
    """The alphabet, and the chains of customers that a leader's edges make."""

    cumulative: np.ndarray
    tail: np.ndarray
    head: np.ndarray
    cost: np.ndarray
    second: np.ndarray  # the letter is the second copy of a depot edge
    capacity: float
    served: int
    entry: int  # a head takes its slot from `free[entry + head]`; 0 if edges have no direction
    free: np.ndarray  # how many more edges may end in each slot
    degree: np.ndarray
    far_end: np.ndarray  # at the end of a chain, its other end
    load: np.ndarray  # at the end of a chain, its demand
    touched: np.ndarray  # by length of leader, the customers on its edges
    joined: np.ndarray  # for each place, the far ends of the two chains that it joined
    joined_load: np.ndarray  # and their loads


def _place(table: Table, walk: Walk, depth: int, letter: int, cutoff: float) -> int:
    index = np.uint64(letter)  # an unsigned index needs no test for wrapping around
    a, b = table.tail[index], table.head[index]
    slot = np.uint64(table.entry + b)
    if table.free[a] * table.free[slot] == 0:  # most letters fail here, on a single branch
        return INFEASIBLE
    load = table.load[a] + table.load[b]
    touched = table.touched[np.uint64(depth)] + (table.degree[a] == 0) + (table.degree[b] == 0)
    if (touched > table.served) | (load > table.capacity) | (table.far_end[a] == b):
        return INFEASIBLE
    if a and b:
        end_a, end_b = table.far_end[a], table.far_end[b]
        table.joined[depth, 0], table.joined[depth, 1] = end_a, end_b
        table.joined_load[depth, 0], table.joined_load[depth, 1] = table.load[a], table.load[b]
        table.far_end[end_a], table.far_end[end_b] = end_b, end_a
        table.load[end_a] = table.load[end_b] = load
    elif table.second[index] and (depth == 0 or walk.word[depth - 1] != letter - 1):
        return INFEASIBLE  # alone, it would repeat the words of the first copy
    table.free[a] -= 1
    table.free[slot] -= 1
    table.degree[a] += 1
    table.degree[b] += 1
    table.touched[depth + 1] = touched
    walk.value[depth + 1] = walk.value[depth] + table.cost[index]
    return ACCEPTED


def _lift(table: Table, walk: Walk, depth: int, letter: int) -> None:
    a, b = table.tail[np.uint64(letter)], table.head[np.uint64(letter)]
    table.free[a] += 1
    table.free[np.uint64(table.entry + b)] += 1
    table.degree[a] -= 1
    table.degree[b] -= 1
    if a and b:
        end_a, end_b = table.joined[depth, 0], table.joined[depth, 1]
        table.far_end[end_a], table.far_end[end_b] = a, b
        table.load[end_a] = table.joined_load[depth, 0]
        table.load[end_b] = table.joined_load[depth, 1]


_walk = walker(cheapest_letters, _place, _lift, ascending=True)


@kernel
def _advance(table: Table, walk: Walk, steps: int, cutoff: float) -> tuple:
    return _walk(table, walk, steps, cutoff)


class EdgeSpace(ClassicSpace):
    """A word has a letter for each customer served and each vehicle.

    That many edges fill every slot of the depot and of the customers touched, and customers form
    no circle, so a complete word is a plan.
    """

    problem: RoutingProblem
    advance = staticmethod(_advance)
    onward = staticmethod(cheapest_letters)

    def __init__(self, problem: RoutingProblem) -> None:
        self.problem = problem

    @cached_property
    def _limits(self) -> PlainLimits:
        return PlainLimits.of(self.problem)

    @cached_property
    def _symmetric(self) -> bool:
        return np.array_equal(self.problem.distance, self.problem.distance.T)

    @cached_property
    def _alphabet(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        n = self.problem.n
        listed = ~np.tri(n, dtype=bool) if self._symmetric else ~np.eye(n, dtype=bool)
        tail, head = (nodes.astype(np.uint32) for nodes in np.nonzero(listed))
        if self._symmetric:
            tail, head = np.r_[tail[: n - 1], tail], np.r_[head[: n - 1].repeat(2), head[n - 1 :]]
        cost = self.problem.distance[tail, head]
        order = np.argsort(cost, kind="stable")
        tail, head, cost = tail[order], head[order], cost[order]
        second = np.r_[False, (tail[1:] == tail[:-1]) & (head[1:] == head[:-1])]
        return np.r_[0.0, cost.cumsum()], tail, head, cost, second

    def start(self) -> tuple[Table, Walk]:
        problem, n = self.problem, self.problem.n
        vehicles = min(problem.min_vehicles, problem.served)
        places = problem.served + vehicles
        slots = np.r_[vehicles, np.ones(n - 1, np.int64)]
        table = Table(
            *self._alphabet,
            capacity=self._limits.capacity,
            served=problem.served,
            entry=0 if self._symmetric else n,
            free=2 * slots if self._symmetric else np.r_[slots, slots],
            degree=np.r_[1, np.zeros(n - 1, np.int64)],  # the depot never counts as touched
            far_end=np.arange(n, dtype=np.uint32),
            load=self._limits.demand.copy(),
            touched=np.zeros(places + 1, np.int64),
            joined=np.zeros((places, 2), np.uint32),
            joined_load=np.zeros((places, 2)),
        )
        letters = len(table.cost) if vehicles == problem.min_vehicles else 0
        return table, ascending_walk(letters, places)

    def spell(self, word: Sequence[int]) -> list[tuple[int, int]]:
        tail, head = self._alphabet[1:3]
        return [(int(tail[letter]), int(head[letter])) for letter in word]

    def plan(self, word: Sequence[int]) -> Plan:
        join = from_edges if self._symmetric else from_arcs
        return join(self.problem, *zip(*self.spell(word), strict=True))
