"""Uniform points in the unit square with demands from 1 to 9, as neural solvers are tested on."""

from functools import lru_cache

import numpy as np

from .stream import Stream

_TEST_SET_SIZE, _TEST_SET_SEED = 10_000, 1234
_TEST_SETS = (21, 51, 101)  # nodes
# By the number of customers, as in rl4co.
_CAPACITIES = {
    **{10: 20, 15: 25, 20: 30, 30: 33, 40: 37, 50: 40, 60: 43},
    **{75: 45, 100: 50, 125: 55, 150: 60, 200: 70, 500: 100, 1000: 150},
}


def draw(stream: Stream, n: int, seed: int) -> tuple[np.ndarray, np.ndarray, int]:
    """The points and the demands, both with the depot's first, and the capacity."""
    if n in _TEST_SETS and seed < _TEST_SET_SIZE:
        depot, customers, demand = (part[seed] for part in _test_set(n))
        points = np.vstack([depot, customers])
    else:
        points, demand = stream.fractions(2 * n).reshape(n, 2), stream.integers(1, 9, n - 1)
    nearest = min(_CAPACITIES, key=lambda customers: abs(customers - (n - 1)))
    return points, np.concatenate([[0.0], demand]), _CAPACITIES[nearest]


@lru_cache(len(_TEST_SETS))
def _test_set(n: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The set of Kool, van Hoof and Welling (2019). NumPy's legacy generator never changes."""
    random = np.random.RandomState(_TEST_SET_SEED)
    depots = random.uniform(size=(_TEST_SET_SIZE, 2))
    customers = random.uniform(size=(_TEST_SET_SIZE, n - 1, 2))
    return depots, customers, random.randint(1, 10, (_TEST_SET_SIZE, n - 1)).astype(np.int8)
