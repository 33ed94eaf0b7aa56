"""The transshipment paper's search: a word is an ascending sequence of links.

The alphabet is the links that exist, sorted by cost, then row, then column.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..analysis.loads import Supplies
from ..core.compiled import kernel
from ..plans.building import from_links
from ..problems import Plan, TransshipmentProblem
from ..protocol import Settings
from .space import ClassicSpace
from .walk import ACCEPTED, INFEASIBLE, Walk, ascending_walk, cheapest_letters, walker


class Table(NamedTuple):
    """The alphabet, and the trees that a leader's links make. Sources follow the destinations."""

    cumulative: np.ndarray
    row: np.ndarray
    destination: np.ndarray
    cost: np.ndarray
    node: np.ndarray  # of each row
    limit: np.ndarray  # the demand that each node can bear at the top of a tree
    relays: np.ndarray  # how many more destinations each row may serve
    supplier: np.ndarray  # of each node; −1 at the top of a tree
    borne: np.ndarray  # at the top of a tree, its demand
    top: np.ndarray  # for each place, the top of the tree that it added to
    borne_before: np.ndarray  # and what that bore


def _place(table: Table, walk: Walk, depth: int, letter: int, cutoff: float) -> int:
    row, destination = table.row[letter], table.destination[letter]
    if table.supplier[destination] >= 0 or table.relays[row] == 0:
        return INFEASIBLE
    top = table.node[row]
    while table.supplier[top] >= 0:
        top = table.supplier[top]
    borne = table.borne[top] + table.borne[destination]
    if top == destination or borne > table.limit[top]:
        return INFEASIBLE
    table.top[depth], table.borne_before[depth] = top, table.borne[top]
    table.borne[top], table.supplier[destination] = borne, table.node[row]
    table.relays[row] -= 1
    walk.value[depth + 1] = walk.value[depth] + table.cost[letter]
    return ACCEPTED


def _lift(table: Table, walk: Walk, depth: int, letter: int) -> None:
    table.borne[table.top[depth]] = table.borne_before[depth]
    table.supplier[table.destination[letter]] = -1
    table.relays[table.row[letter]] += 1


_walk = walker(cheapest_letters, _place, _lift, ascending=True)


@kernel
def _advance(table: Table, walk: Walk, steps: int, cutoff: float) -> tuple:
    return _walk(table, walk, steps, cutoff)


class LinkSpace(ClassicSpace):
    """A word has a letter for each destination. It has no circle, so a source tops each tree."""

    problem: TransshipmentProblem
    advance = staticmethod(_advance)
    onward = staticmethod(cheapest_letters)

    def __init__(self, problem: TransshipmentProblem, settings: Settings) -> None:
        self.problem, self._supplies = problem, Supplies.of(problem)

    @cached_property
    def _alphabet(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        row, destination = np.nonzero(np.isfinite(self.problem.cost))
        cost = self.problem.cost[row, destination]
        order = np.argsort(cost, kind="stable")
        return np.r_[0.0, cost[order].cumsum()], row[order], destination[order], cost[order]

    def start(self) -> tuple[Table, Walk]:
        problem, n, sources = self.problem, self.problem.n, self.problem.sources
        table = Table(
            *self._alphabet,
            node=np.array([*range(n, n + sources), *problem.hubs]),
            limit=np.r_[np.full(n, np.inf), self._supplies.supply],
            relays=np.array([n] * sources + [min(problem.max_relays, n)] * len(problem.hubs)),
            supplier=np.full(n + sources, -1),
            borne=np.r_[self._supplies.demand, np.zeros(sources)],
            top=np.zeros(n, np.int64),
            borne_before=np.zeros(n),
        )
        return table, ascending_walk(len(table.cost), n)

    def spell(self, word: Sequence[int]) -> list[tuple[int, int]]:
        _, row, destination, _ = self._alphabet
        return [(int(row[letter]), int(destination[letter])) for letter in word]

    def plan(self, word: Sequence[int]) -> Plan:
        return from_links(self.problem, *zip(*self.spell(word), strict=True))
