"""Rows laid out for kernels, which give their entries for columns and the reduced costs of duals.

Every bound is worked out here from duals alone. For any duals y of the right signs, a plan costs at
least  y·b + Σ (reduced cost of each of its columns),  however inexact the LP was.
"""

import math
from collections.abc import Sequence
from copy import copy
from functools import cache
from typing import NamedTuple, Self

import numpy as np

from ...core.compiled import helper, kernel
from ..model.base import Model
from ..model.bits import ONE, lowest_bit, signed, unsigned
from ..model.rows import Loads, Row
from ..model.sparse import Ragged, starts
from ..model.tolerances import ROUND_OFF, UNDERFLOW
from .subset_row_states import GUARD, SubsetRowStates, carries, pair_of, states_of, visit

_NONE = np.zeros(0)
_AN_ARC, _A_WORD = 2.5e-9, 3.5e-9  # the work of pricing an arc, and each word of its cut states
_GROWTH = 1.6  # when the terms are moved, the new buffers have this many times their size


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

    def work_of(self, columns: Ragged) -> float:
        """Return the work of finding the columns' reduced costs."""
        return (_AN_ARC + _A_WORD * self.states.shares.shape[1]) * len(columns.items)


@cache
def _no_states(nodes: int) -> SubsetRowStates:
    return states_of([], nodes)


class _Terms(NamedTuple):
    """The terms of row k lie at `begin[k]:end[k]`. The buffers may have gaps and spare room."""

    begin: np.ndarray
    end: np.ndarray
    variables: np.ndarray
    weights: np.ndarray


class RowMatrix:
    """Adding or dropping rows takes time for those rows alone, apart from an occasional move."""

    def __init__(self, model: Model, rows: Sequence[Row]) -> None:
        self._cost, self._loads, self._nodes = model.cost, model.loads, model.nodes
        variables, weights, lower, upper, subset_rows, by_load = zip(*rows, strict=True)
        self.lower, self.upper = np.array(lower, float), np.array(upper, float)
        start = starts(list(map(len, variables)))
        self._terms = _Terms(
            start[:-1], start[1:], np.concatenate(variables), np.concatenate(weights)
        )
        self._used = self.terms = int(start[-1])  # of the buffers, with and without the gaps
        # The rows over routes, by their index.
        self._subset_rows = {at: one for at, one in enumerate(subset_rows) if one}
        self._by_load = {at: one for at, one in enumerate(by_load) if one is not None}
        self._states: SubsetRowStates | None = None

    @property
    def size(self) -> int:
        """How many numbers a use of the matrix passes over."""
        return self.terms + len(self._cost)

    def copy(self) -> Self:
        """The copy shares the terms but not the spare room, so each can grow by itself."""
        twin, (begin, end, variables, weights) = copy(self), self._terms
        twin._terms = _Terms(begin, end, variables[: self._used], weights[: self._used])
        return twin

    def extend(self, new: "RowMatrix") -> None:
        rows, (begin, end, variables, weights) = len(self.lower), self._terms
        if self._used + new.terms > len(variables):
            room = int(_GROWTH * (self.terms + new.terms))
            variables, weights, self._used = np.empty(room, np.int32), np.empty(room), 0
            begin, end = self._placed(self._terms, variables, weights)
        new_begin, new_end = self._placed(new._terms, variables, weights)
        self._terms = _Terms(
            np.concatenate((begin, new_begin)), np.concatenate((end, new_end)), variables, weights
        )
        self.terms += new.terms
        self.lower = np.concatenate((self.lower, new.lower))
        self.upper = np.concatenate((self.upper, new.upper))
        self._by_load = self._by_load | {rows + at: one for at, one in new._by_load.items()}
        if more := {rows + at: one for at, one in new._subset_rows.items()}:
            self._subset_rows, self._states = self._subset_rows | more, None

    def _placed(
        self, terms: _Terms, variables: np.ndarray, weights: np.ndarray
    ) -> list[np.ndarray]:
        """Append the terms to the buffers, and return where each row begins and ends there."""
        start = np.empty(len(terms.begin) + 1, np.int32)
        self._used = _copy_terms(*terms, self._used, start, variables, weights)
        return [start[:-1], start[1:]]

    def keep(self, flags: np.ndarray) -> None:
        begin, end, variables, weights = self._terms
        self._terms = _Terms(begin := begin[flags], end := end[flags], variables, weights)
        self.terms = int((end - begin).sum())
        self.lower, self.upper = self.lower[flags], self.upper[flags]
        if self._subset_rows or self._by_load:
            place = {old: new for new, old in enumerate(flags.nonzero()[0].tolist())}
            kept = {place[at]: one for at, one in self._subset_rows.items() if at in place}
            self._states = self._states if len(kept) == len(self._subset_rows) else None
            self._subset_rows = kept
            self._by_load = {place[at]: one for at, one in self._by_load.items() if at in place}

    @property
    def _packed(self) -> SubsetRowStates:
        if not self._subset_rows:
            return _no_states(self._nodes)
        if self._states is None:
            self._states = states_of(list(self._subset_rows.values()), self._nodes)
        return self._states

    def entries(self, columns: Ragged) -> np.ndarray:
        """Return the dense entries, by row and then column."""
        result = np.zeros((len(self.lower), columns.size))
        latest = np.zeros(len(self._cost), np.int32)
        earlier = np.empty((len(columns.items) + 1, 2), np.int32)
        _entries(*columns, *self._terms, latest, earlier, result)
        if self._subset_rows:
            _subset_row_entries(*columns, self._packed, np.array(list(self._subset_rows)), result)
        if self._loads and self._by_load:
            by_load = np.array(list(self._by_load.values()))
            result[list(self._by_load)] = by_load[:, self._loads.of(columns)]
        return result

    def prices(self, duals: np.ndarray) -> Prices:
        duals, reduced = duals.copy(), self._cost.copy()
        constant, size = _reduce(*self._terms, self.lower, self.upper, duals, reduced)
        constant -= ROUND_OFF * size + UNDERFLOW * bool(size)
        packed, penalty = _no_states(self._nodes), _NONE
        if self._subset_rows and (penalty := -duals[list(self._subset_rows)]).any():
            packed = self._packed
            if not penalty.all():  # a state without a penalty would only hinder dominance
                packed = packed._replace(shares=packed.shares.copy())
                _drop_unpriced(packed, penalty)
        if not self._by_load:
            return Prices(constant, duals, reduced, packed, penalty)
        by_load = -duals[list(self._by_load)] @ np.array(list(self._by_load.values()))
        by_load = by_load[: np.count_nonzero(by_load)]
        return Prices(constant, duals, reduced, packed, penalty, self._loads, by_load)


@kernel
def _copy_terms(
    begin: np.ndarray,
    end: np.ndarray,
    variables: np.ndarray,
    weights: np.ndarray,
    used: int,
    new_start: np.ndarray,
    new_variables: np.ndarray,
    new_weights: np.ndarray,
) -> int:
    for row in range(len(begin)):
        new_start[row], source, target = used, unsigned(begin[row]), unsigned(used)
        for at in range(unsigned(end[row] - begin[row])):
            new_variables[target + at] = variables[source + at]
            new_weights[target + at] = weights[source + at]
        used += end[row] - begin[row]
    new_start[len(begin)] = used
    return used


@kernel
def _reduce(
    begin: np.ndarray,
    end: np.ndarray,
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
        for entry in range(unsigned(begin[row]), unsigned(end[row])):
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
    begin: np.ndarray,
    end: np.ndarray,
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
        for entry in range(unsigned(begin[row]), unsigned(end[row])):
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
