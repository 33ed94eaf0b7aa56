"""Rows laid out for kernels, which give their entries for columns and the reduced costs of duals.

Every bound is worked out here from duals alone. For any duals y of the right signs, a plan costs at
least  y·b + Σ (reduced cost of each of its columns),  however inexact the LP was.
"""

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from ...core.compiled import helper, kernel
from ..model.base import Model
from ..model.bits import ONE, lowest_bit, signed, unsigned
from ..model.rows import Loads, Row
from ..model.sparse import Ragged, starts
from ..model.tolerances import ROUND_OFF, UNDERFLOW
from .subset_row_states import GUARD, SubsetRowStates, carries, pair_of, states_of, visit

_NONE = np.zeros(0)


class Prices(NamedTuple):
    constant: float  # y·b, less a margin for round-off
    duals: np.ndarray
    variable: np.ndarray  # the reduced cost of each variable
    states: SubsetRowStates
    penalty: np.ndarray  # for each unit of a route's entry in a subset-row cut
    loads: Loads | None = None
    by_load: np.ndarray = _NONE  # the penalty of a route with each load that has one

    def of(self, columns: Ragged) -> np.ndarray:
        """Return the columns' reduced costs."""
        result = np.empty(columns.size)
        _column_costs(*columns, self.variable, self.states, self.penalty, result)
        if self.loads and len(self.by_load):
            result += np.append(self.by_load, 0.0).take(self.loads.of(columns), mode="clip")
        return result


@cache
def _no_states(nodes: int) -> SubsetRowStates:
    return states_of([], nodes)


class RowMatrix:
    def __init__(self, model: Model, rows: Sequence[Row]) -> None:
        self._cost, self._loads, nodes = model.cost, model.loads, model.nodes
        variables, weights, lower, upper, subset_rows, by_load = zip(*rows, strict=True)
        self.lower, self.upper = np.array(lower, float), np.array(upper, float)
        self._terms = (
            starts(list(map(len, variables))),
            np.concatenate(variables),
            np.concatenate(weights),
        )
        self.size = len(self._terms[1]) + len(self._cost)  # numbers that a use passes over
        rank_one = [at for at, subset_row in enumerate(subset_rows) if subset_row]
        self._subset_rows, self._packed = np.array(rank_one, np.int64), _no_states(nodes)
        if rank_one:
            self._packed = states_of([subset_rows[at] for at in rank_one], nodes)
        self._loaded = [at for at, entries in enumerate(by_load) if entries is not None]
        self._by_load = np.array([by_load[at] for at in self._loaded])

    def entries(self, columns: Ragged) -> np.ndarray:
        """Return the dense entries, by row and then column."""
        result = np.zeros((len(self.lower), columns.size))
        latest = np.zeros(len(self._cost), np.int32)
        earlier = np.empty((len(columns.items) + 1, 2), np.int32)
        _entries(*columns, *self._terms, latest, earlier, result)
        if len(self._subset_rows):
            _subset_row_entries(*columns, self._packed, self._subset_rows, result)
        if self._loads and self._loaded:
            result[self._loaded] = self._by_load[:, self._loads.of(columns)]
        return result

    def prices(self, duals: np.ndarray) -> Prices:
        duals, reduced = duals.copy(), self._cost.copy()
        constant, size = _reduce(*self._terms, self.lower, self.upper, duals, reduced)
        constant -= ROUND_OFF * size + UNDERFLOW * bool(size)
        packed, penalty = self._packed, -duals[self._subset_rows]
        if not penalty.any():
            packed = _no_states(len(packed.shares))
        elif not penalty.all():  # a state without a penalty would only hinder dominance
            packed = packed._replace(shares=packed.shares.copy())
            _drop_unpriced(packed, penalty)
        if not self._loaded:
            return Prices(constant, duals, reduced, packed, penalty)
        by_load = -duals[self._loaded] @ self._by_load
        by_load = by_load[: np.count_nonzero(by_load)]
        return Prices(constant, duals, reduced, packed, penalty, self._loads, by_load)


@kernel
def _reduce(
    start: np.ndarray,
    variables: np.ndarray,
    weights: np.ndarray,
    lower: np.ndarray,
    upper: np.ndarray,
    duals: np.ndarray,
    reduced: np.ndarray,
) -> tuple[float, float]:
    """Zero the duals of the wrong sign, take the rest off `reduced`, and give y·b and |y|·|b|."""
    constant = size = 0.0
    for row in range(len(duals)):
        side = lower[row] if duals[row] > 0 else upper[row]
        if duals[row] == 0 or not math.isfinite(side * duals[row]):
            duals[row] = 0.0
            continue
        constant += duals[row] * side
        size += abs(duals[row]) * (abs(side) + 1)
        for entry in range(unsigned(start[row]), unsigned(start[row + 1])):
            reduced[np.uint32(variables[entry])] -= duals[row] * weights[entry]
    return constant, size


@kernel
def _drop_unpriced(packed: SubsetRowStates, penalty: np.ndarray) -> None:
    for node in range(len(packed.shares)):
        for word in range(packed.shares.shape[1]):
            guards, below = packed.masks[GUARD, word], unsigned(0)
            while guards:
                guard = lowest_bit(guards)
                up_to = (ONE << unsigned(guard)) - ONE
                if not penalty[packed.owner[node, 64 * word + guard]]:
                    packed.shares[node, word] &= below | ~up_to
                guards, below = guards & guards - ONE, up_to


@kernel
def _entries(
    first: np.ndarray,
    items: np.ndarray,
    start: np.ndarray,
    variables: np.ndarray,
    weights: np.ndarray,
    latest: np.ndarray,
    earlier: np.ndarray,
    result: np.ndarray,
) -> None:
    """`latest` and `earlier` chain the uses of each variable, numbered from 1."""
    for column in range(len(first) - 1):
        for at in range(first[column], first[column + 1]):
            earlier[at + 1, 0], earlier[at + 1, 1] = latest[items[at]], column
            latest[items[at]] = at + 1
    for row in range(len(result)):
        for entry in range(unsigned(start[row]), unsigned(start[row + 1])):
            use = np.uint32(latest[np.uint32(variables[entry])])
            while use:
                result[row, np.uint32(earlier[use, 1])] += weights[entry]
                use = np.uint32(earlier[use, 0])


@helper
def _head(packed: SubsetRowStates, variable: int) -> int:
    return signed(np.uint32(variable) % np.uint32(len(packed.shares)))


@kernel
def _subset_row_entries(
    first: np.ndarray,
    items: np.ndarray,
    packed: SubsetRowStates,
    rows: np.ndarray,
    result: np.ndarray,
) -> None:
    for column in range(len(first) - 1):
        for word in range(packed.shares.shape[1]):
            left, tail = unsigned(0), 0
            for at in range(first[column], first[column + 1]):
                head = _head(packed, items[at])
                left &= packed.memory[pair_of(packed, tail, head), word]
                left, tail = left + packed.shares[head, word], head
                guards = carries(packed, word, left)
                while guards:
                    guard = 64 * word + lowest_bit(guards)
                    result[rows[packed.owner[head, guard]], column] += 1
                    left, guards = left - packed.whole[guard], guards & guards - ONE


@kernel
def _column_costs(
    first: np.ndarray,
    items: np.ndarray,
    reduced: np.ndarray,
    packed: SubsetRowStates,
    penalty: np.ndarray,
    result: np.ndarray,
) -> None:
    words = packed.shares.shape[1]
    left = np.zeros(words, np.uint64)
    for column in range(len(result)):
        cost, tail = 0.0, 0
        for at in range(unsigned(first[column]), unsigned(first[column + 1])):
            cost += reduced[np.uint32(items[at])]
            head = _head(packed, items[at]) if words else 0
            pair = pair_of(packed, tail, head)
            for word in range(words):
                before = left[word] if tail else unsigned(0)
                left[word], price = visit(packed, before, pair, head, word, penalty)
                cost += price
            tail = head
        result[column] = cost
