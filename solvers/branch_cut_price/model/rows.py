"""The forms that a row can take.

A plan is an integer vector over the *original variables*: arcs, skips or links. A *column* of the
master LP is a list of those: a single one, or a route. Most rows are written over the original
variables, so they hold in every formulation.
"""

import math
from collections.abc import Sequence
from enum import Enum
from typing import NamedTuple

import numpy as np

from .sparse import Ragged

_NO_VARIABLES, _NO_WEIGHTS = np.zeros(0, np.int32), np.zeros(0)


class Memory(Enum):
    """The memory of a subset-row cut. Less makes labelling cheaper, but takes more rounds."""

    ALL, NODES, EDGES = range(3)


class SubsetRow(NamedTuple):
    """A route's entry is the sum of its stops' shares over the denominator, rounded down.

    The state is reset on an arc that is not in the memory, which can only lower the entry.
    """

    members: Sequence[int]
    shares: Sequence[int]  # each below the denominator
    denominator: int
    nodes: Sequence[int] | None  # every arc among them and the members is remembered; None for all
    edges: Sequence[int] = ()  # and these, as lower node × nodes + higher node


class Loads(NamedTuple):
    """A route's load, as a whole number of steps."""

    step: float
    capacity: int
    added: np.ndarray  # by each original variable

    def of(self, columns: Ragged) -> np.ndarray:
        """Return each column's load. A column that is no route counts as full."""
        loads = np.minimum(columns.sums(self.added), self.capacity)
        return np.where(columns.lengths > 1, loads, self.capacity)


class Row(NamedTuple):
    """lower ≤ Σ weights × variables ≤ upper. A variable may repeat. A row over routes has none."""

    variables: np.ndarray = _NO_VARIABLES
    weights: np.ndarray = _NO_WEIGHTS
    lower: float = -math.inf
    upper: float = math.inf
    subset_row: SubsetRow | None = None
    by_load: np.ndarray | None = None  # a route's entry, which never rises with its load


class Expression(NamedTuple):
    """A linear expression in the original variables."""

    variables: np.ndarray
    weights: np.ndarray
    constant: float = 0.0

    def between(self, lower: float = -math.inf, upper: float = math.inf) -> Row:
        return Row(self.variables, self.weights, lower - self.constant, upper - self.constant)


def total(variables: np.ndarray | list[int], weight: float = 1.0) -> Expression:
    """Return the expression that gives each of these variables the same weight."""
    variables = np.asarray(variables, np.int32).ravel()
    weights = np.empty(len(variables))
    weights.fill(weight)
    return Expression(variables, weights)


def added(*expressions: Expression) -> Expression:
    variables, weights, constants = zip(*expressions, strict=True)
    return Expression(np.concatenate(variables), np.concatenate(weights), sum(constants))
