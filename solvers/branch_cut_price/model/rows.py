"""The forms that a row can take.

A word is a vector of whole numbers over *atoms*: arcs, skips or links. A *letter* is a list of
atoms: a single one, or a route. Most rows are written over atoms, so they hold for any alphabet.
"""

import math
from collections.abc import Sequence
from enum import Enum
from typing import NamedTuple

import numpy as np

from .sparse import Ragged

_NO_VARIABLES, _NO_WEIGHTS = np.zeros(0, np.int32), np.zeros(0)


class Memory(Enum):
    """What a rounding row remembers. Less makes labelling cheaper, and takes more rounds."""

    ALL, NODES, EDGES = range(3)


class SubsetRow(NamedTuple):
    """A route's entry is the sum of its stops' shares over the denominator, rounded down.

    It forgets its remainder on an arc that is not in the memory, which can only lower the entry.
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
    added: np.ndarray  # by each atom

    def of(self, columns: Ragged) -> np.ndarray:
        """A letter that is no route counts as full."""
        loads = np.minimum(columns.sums(self.added), self.capacity)
        return np.where(columns.lengths > 1, loads, self.capacity)


class Row(NamedTuple):
    """lower ≤ Σ weights × atoms ≤ upper. An atom may repeat. A row over routes has no atoms."""

    variables: np.ndarray = _NO_VARIABLES
    weights: np.ndarray = _NO_WEIGHTS
    lower: float = -math.inf
    upper: float = math.inf
    subset_row: SubsetRow | None = None
    by_load: np.ndarray | None = None  # a route's entry, which never rises with its load


class Expression(NamedTuple):
    variables: np.ndarray
    weights: np.ndarray
    constant: float = 0.0

    def between(self, lower: float = -math.inf, upper: float = math.inf) -> Row:
        return Row(self.variables, self.weights, lower - self.constant, upper - self.constant)


def total(variables: np.ndarray | list[int], weight: float = 1.0) -> Expression:
    """The measure that gives each of these atoms the same weight."""
    variables = np.asarray(variables, np.int32).ravel()
    weights = np.empty(len(variables))
    weights.fill(weight)
    return Expression(variables, weights)


def added(*measures: Expression) -> Expression:
    variables, weights, constants = zip(*measures, strict=True)
    return Expression(np.concatenate(variables), np.concatenate(weights), sum(constants))
