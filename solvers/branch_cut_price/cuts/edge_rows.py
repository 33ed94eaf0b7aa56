"""Turns a coefficient for each edge into a row that has few terms."""

import numpy as np

from ...core.compiled import helper, kernel
from ..model.graph import Graph
from ..model.rows import Row

MOST_NODES = 400  # in a larger graph such rows take too long to write


def edge_row(graph: Graph, coefficient: np.ndarray, upper: float) -> Row:
    """Return  Σ coefficient × edge ≤ upper,  less the degree equations that cancel most terms.

    The matrix is symmetric and integral, and is overwritten. No customer may have a skip.
    """
    room = graph.types * coefficient.size
    variables, weights = np.empty(room, np.int32), np.empty(room)
    terms, taken = _sparse_terms(coefficient, graph.usable, variables, weights)
    return Row(variables[:terms].copy(), weights[:terms].copy(), upper=upper - taken)


@kernel
def _sparse_terms(
    coefficient: np.ndarray, usable: np.ndarray, variables: np.ndarray, weights: np.ndarray
) -> tuple[int, float]:
    """Return the number of terms, and what the degree equations have taken off the right side."""
    n, terms = len(coefficient), 0
    multiple = np.zeros(n)  # of each customer's equation, whose right side is 2
    for node in range(1, n):
        weights[node] = _commonest(coefficient[node], multiple, node)
    common = _commonest(weights[:n], multiple, 0)
    for node in range(1, n):
        multiple[node] = common / 2
    taken = 0.0
    for node in range(1, n):
        multiple[node] = _commonest(coefficient[node], multiple, node) if n > 2 else 0.0
        taken += 2 * multiple[node]
    for first in range(0, len(usable), n * n):
        for tail in range(n):
            for head in range(n):
                variable = first + tail * n + head
                weight = coefficient[tail, head] - multiple[tail] - multiple[head]
                variables[terms], weights[terms] = variable, weight
                terms += (weight != 0) & usable[variable]
    return terms, taken


@helper
def _commonest(values: np.ndarray, less: np.ndarray, node: int) -> float:
    """Return the majority, if there is one, of `values − less` over the other customers."""
    leading, lead = 0.0, 0
    for other in range(1, len(values)):
        if other != node:
            leading = leading if lead else values[other] - less[other]
            lead += 1 if values[other] - less[other] == leading else -1
    return leading
