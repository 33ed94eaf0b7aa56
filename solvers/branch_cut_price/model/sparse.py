"""Ragged lists, as flat arrays."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np


class Ragged(NamedTuple):
    """List k is `items[start[k]:start[k + 1]]`."""

    start: np.ndarray
    items: np.ndarray

    @property
    def size(self) -> int:
        return len(self.start) - 1

    @property
    def lengths(self) -> np.ndarray:
        return self.start[1:] - self.start[:-1]

    def owners(self) -> np.ndarray:
        """Return the index of the list that each item is in."""
        return np.arange(self.size).repeat(self.lengths)

    def lists(self) -> list[list[int]]:
        items, start = self.items.tolist(), self.start.tolist()
        return [items[start[k] : start[k + 1]] for k in range(self.size)]

    def take(self, chosen: np.ndarray) -> "Ragged":
        """Return the lists with these indices."""
        first = self.start.take(chosen)
        start = starts(lengths := self.start[1:].take(chosen) - first)
        shift = (first - start[:-1]).repeat(lengths)
        return Ragged(start, self.items.take(shift + np.arange(len(shift), dtype=shift.dtype)))

    def pieces(self, size: int) -> Iterator["Ragged"]:
        for first in range(0, self.size, size):
            start = self.start[first : first + size + 1]
            yield Ragged(start - start[0], self.items[start[0] : start[-1]])

    def joined(self, other: "Ragged") -> "Ragged":
        start = np.concatenate((self.start[:-1], other.start + self.start[-1]))
        return Ragged(start, np.concatenate((self.items, other.items)))

    def sums(self, values: np.ndarray) -> np.ndarray:
        """Sum the values that each list indexes. No list may be empty."""
        return np.add.reduceat(values[self.items], self.start[:-1]) if self.size else values[:0]

    def within(self, allowed: np.ndarray) -> np.ndarray:
        """Flag the lists that index only true values. No list may be empty."""
        if not self.size:
            return allowed[:0]
        return np.logical_and.reduceat(allowed[self.items], self.start[:-1])


def starts(lengths: Sequence[int] | np.ndarray) -> np.ndarray:
    start = np.zeros(len(lengths) + 1, np.int32)
    start[1:] = lengths
    return np.add.accumulate(start, out=start)


def ragged(lists: Iterable[Sequence[int]]) -> Ragged:
    lists = list(lists)
    return Ragged(starts([len(one) for one in lists]), np.fromiter(chain(*lists), np.int32))


def singles(items: np.ndarray) -> Ragged:
    return Ragged(np.arange(len(items) + 1, dtype=np.int32), items.astype(np.int32))
