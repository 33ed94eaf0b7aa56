"""The sparse columns of a linear program, laid out for pricing.

A row has few distinct entries, which are mostly small whole numbers. So each pair of a row and an
entry is stored once, as a *term*, and a column is a list of terms. Pricing multiplies each term by
its row's price once, and then only adds.
"""

from typing import NamedTuple

import numpy as np

from ...core.compiled import helper, kernel, subroutine
from ..model.bits import signed, unsigned
from .simd import four_zeros, fused, read_four, write

VECTORS = 4  # A column is multiplied by this many vectors at once.
_GROUP = 4  # Each column is padded to a multiple of this length with term 0, whose entry is 0.
_SEARCHED = 12  # A new entry is compared with so many of its row's latest terms.


class Columns(NamedTuple):
    start: np.ndarray  # The terms of variable j lie from `start[j]` up to `start[j + 1]`.
    term: np.ndarray
    row: np.ndarray  # These two are indexed by term.
    entry: np.ndarray


def no_columns() -> Columns:
    return Columns(
        np.zeros(1, np.uint32), np.zeros(0, np.uint32), np.zeros(1, np.uint32), np.zeros(1)
    )


@helper
def add_column(columns: Columns, variable: int, times: float, to: np.ndarray) -> None:
    for term in columns.term[columns.start[variable] : columns.start[variable + 1]]:
        to[columns.row[term]] += times * columns.entry[term]


@helper
def length(columns: Columns, variable: int) -> int:
    return signed(columns.start[unsigned(variable + 1)]) - signed(columns.start[unsigned(variable)])


@subroutine
def price_terms(columns: Columns, vectors: np.ndarray, prices: np.ndarray) -> None:
    """Multiply each term by four vectors, which are indexed by row and then by vector."""
    for term in range(len(columns.row)):
        found = read_four(vectors, VECTORS * columns.row[term])
        write(prices, VECTORS * term, fused(columns.entry[term], found, four_zeros(prices)))


@helper
def price(columns: Columns, variable: int, prices: np.ndarray) -> np.ndarray:
    """Return the four products of a column, given those of the terms."""
    term, even, odd = columns.term, four_zeros(prices), four_zeros(prices)
    at, end = unsigned(columns.start[unsigned(variable)]), columns.start[unsigned(variable + 1)]
    while at < end:
        a, b = term[at], term[at + unsigned(1)]
        c, d = term[at + unsigned(2)], term[at + unsigned(3)]
        even = fused(
            1.0, fused(1.0, read_four(prices, VECTORS * a), read_four(prices, VECTORS * b)), even
        )
        odd = fused(
            1.0, fused(1.0, read_four(prices, VECTORS * c), read_four(prices, VECTORS * d)), odd
        )
        at += unsigned(_GROUP)
    return fused(1.0, even, odd)


@kernel
def changed_columns(old: Columns, sources: np.ndarray, rows: int, entries: np.ndarray) -> Columns:
    """Return the columns of a program that now has this many rows.

    `sources` gives the old number of each variable, or −1 for a new one. The `entries` are added
    in the last rows of the last variables.
    """
    first_row, first_variable = rows - len(entries), len(sources) - entries.shape[1]
    added = rows + 1
    for entry in entries.ravel():
        added += entry != 0
    start = np.empty(len(sources) + 1, np.uint32)
    term = np.empty(len(old.term) + added + _GROUP * len(sources), np.uint32)
    row, entry_of = np.empty(len(old.row) + added, np.uint32), np.empty(len(old.row) + added)
    # Each row's terms are chained from the latest back, and a chain ends with term 0.
    latest, earlier = np.zeros(rows, np.int64), np.empty(len(row), np.int64)
    new_row, new_term = np.zeros(len(old.start), np.int64), np.zeros(len(old.row), np.int64)
    for at in range(rows):
        new_row[sources[at]] = at + 1
    for source in sources:
        for at in range(old.start[source], old.start[source + 1] if source >= 0 else 0):
            new_term[old.term[at]] = 1
    row[0] = entry_of[0] = start[0] = new_term[0] = 0
    terms, size = 1, unsigned(0)
    for at in range(1, len(old.row)):
        kept = new_row[old.row[at]] * new_term[at]
        new_term[at] = terms if kept else 0
        if kept:
            row[terms], entry_of[terms], earlier[terms] = kept - 1, old.entry[at], latest[kept - 1]
            latest[kept - 1], terms = terms, terms + 1
    for variable, source in enumerate(sources):
        if source >= 0:
            for known in old.term[old.start[source] : old.start[source + 1]]:
                term[size] = renamed = new_term[known]
                size += unsigned(renamed != 0)
        is_new_slack = variable < rows and source < 0
        for at in range(1 if is_new_slack else len(entries) if variable >= first_variable else 0):
            entry = -1.0 if is_new_slack else entries[at, variable - first_variable]
            if entry:
                own = variable if is_new_slack else first_row + at
                found, searched = latest[own], 0
                while found and entry_of[found] != entry:
                    found, searched = earlier[found] * (searched < _SEARCHED), searched + 1
                if not found:
                    row[terms], entry_of[terms], earlier[terms] = own, entry, latest[own]
                    latest[own], found, terms = terms, terms, terms + 1
                term[size], size = found, size + unsigned(1)
        while size % unsigned(_GROUP):
            term[size], size = 0, size + unsigned(1)
        start[variable + 1] = size
    return Columns(start, term[:size], row[:terms], entry_of[:terms])
