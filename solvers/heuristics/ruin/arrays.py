"""Small jobs on arrays that packing a route model needs."""

import numpy as np

from ...analysis.route_model import RouteModel

_SAMPLE = 30  # rows of a matrix, from which its usual entry is judged
TINY = 1e-30  # quantities all below this are scaled up, so that their prices stay finite


def frozen(array: np.ndarray) -> np.ndarray:
    """Numba would compile again for a matrix that may be written, or is laid out another way."""
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view


def by_node(model: RouteModel, values: np.ndarray) -> np.ndarray:
    """Numbers for a vehicle type's graph, with that of its one depot repeated for each depot."""
    return np.concatenate((values[:1].repeat(model.problem.depots - 1), values))


def usual(matrix: np.ndarray, beyond: float, missing: float) -> float:
    """By how much a middling entry passes `beyond`, of those that do."""
    sample = matrix[:: len(matrix) // _SAMPLE + 1]
    entries = np.sort(sample[(sample > beyond) & (sample < missing)])
    return max(float(entries[len(entries) // 2]) - beyond, TINY) if len(entries) else 1.0
