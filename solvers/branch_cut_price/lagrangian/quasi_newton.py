"""Projected L-BFGS. Unlike SciPy's, it can pause after every evaluation."""

from collections import deque
from collections.abc import Generator

import numpy as np

from .smoothed_dual import Flows, SmoothedDual

_MEMORY = 12
_LEAST_CURVATURE = 1e-5
_SUFFICIENT = 1e-4  # A step must gain this share of what the gradient promises.
_FIRST_STEP, _LONGEST_STEP = 0.2, 3.0  # in any one coordinate

Pair = tuple[np.ndarray, np.ndarray, float]  # a step, the fall of the gradient, and their product


def maximise(
    dual: SmoothedDual, point: np.ndarray, evaluations: int, tolerance: float
) -> Generator[float, None, tuple[np.ndarray, Flows]]:
    """Yield the work of each evaluation. Stop early if no slope is steeper than `tolerance`."""
    value, gradient, flows = dual.evaluate(point)
    pairs, direction, length = deque[Pair](maxlen=_MEMORY), None, 1.0
    for _ in range(evaluations):
        yield dual.work
        if direction is None:
            free = np.where(gradient > 0, point < dual.upper, point > dual.lower)
            if np.abs(gradient * free).max() < tolerance:
                break
            direction = _direction(gradient * free, pairs) * free
            length = _LONGEST_STEP / max(_LONGEST_STEP, np.abs(direction).max())
        trial = np.clip(point + length * direction, dual.lower, dual.upper)
        reached, new_gradient, new_flows = dual.evaluate(trial)
        step, fall = trial - point, gradient - new_gradient
        if not reached > value + _SUFFICIENT * max(step @ gradient, 0):
            length *= 0.3
            continue
        fall *= step != 0
        # Where no route has any flow the function is linear. This keeps the model concave.
        fall += _LEAST_CURVATURE * step
        if (curvature := step @ fall) > 0:
            pairs.append((step, fall, curvature))
        point, value, gradient, flows, direction = trial, reached, new_gradient, new_flows, None
    return point, flows


def _direction(gradient: np.ndarray, pairs: deque[Pair]) -> np.ndarray:
    """The two-loop recursion."""
    if not pairs:
        return gradient * (_FIRST_STEP / max(_FIRST_STEP, np.abs(gradient).max()))
    direction, weights = gradient.copy(), []
    for step, fall, curvature in reversed(pairs):
        weights.append(step @ direction / curvature)
        direction -= weights[-1] * fall
    _, fall, curvature = pairs[-1]
    direction *= curvature / (fall @ fall)
    for (step, fall, curvature), weight in zip(pairs, reversed(weights), strict=True):
        direction += (weight - fall @ direction / curvature) * step
    return direction
