"""Checks each field of a routing problem or a vehicle by its kind, and gives its normal form.

A field that says nothing becomes its default, so that it does not change a fingerprint.
"""

import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from ..core.errors import InputError, unknown
from ..variants import Field, Kind
from .base import as_floats, count, limit, numbers, require_ordinary


def of_vehicle(field: Field, vehicle: Any) -> Any:
    if (value := getattr(vehicle, field.name)) is getattr(type(vehicle), field.name):
        return value  # the default
    return _SIMPLE[field.kind](f"a vehicle's {field.words}", value)


def of_problem(field: Field, problem: Any) -> Any:
    """The problem's roads and depots have been checked already."""
    value = getattr(problem, field.name)
    if field.kind is Kind.CHOICE:
        if not isinstance(value, str) or value not in field.choices:
            raise unknown(field.words, str(value), field.choices)
        return str(value)
    if field.kind in _BY_NODE:
        return _BY_NODE[field.kind](field.words, value, problem)
    return _SIMPLE[field.kind](field.words, value)


def each(name: str, values: Any) -> tuple[Any, ...]:
    if values is not None and not isinstance(values, Iterable):
        raise InputError(f"{name} must be a list, not {values!r:.60}")
    return () if values is None else tuple(values)


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _load_limit(name: str, value: Any) -> float | tuple[float, ...]:
    if not _is_list(value) or not len(value):
        return limit(name, value)
    limits = tuple(limit(name, one) for one in value)
    return limits if len(limits) > 1 and min(limits) < math.inf else limits[0]


def _cost(name: str, value: Any) -> float:
    require_ordinary(name, np.array(cost := limit(name, value)))
    return cost


def _span(name: str, value: Any) -> tuple[float, float] | None:
    if not _is_list(value) or len(value) != 2:
        raise InputError(f"{name} must be a start and an end, not {value!r:.60}")
    start, end = _cost(name, value[0]), limit(name, value[1])
    if end < start:
        raise InputError(f"{name} ends at {end:.10g}, before it starts at {start:.10g}")
    return (start, end) if start or end < math.inf else None


def _indices(name: str, values: Any) -> tuple[int, ...]:
    return tuple(sorted({count(f"{name} stop", stop, 0) for stop in each(name, values)}))


def _of_customers(name: str, values: Any, problem: Any, *columns: int) -> np.ndarray:
    array = numbers(name, values, (problem.n, *columns))
    if at_depot := array[: problem.depots].max():
        raise InputError(f"{'a' if problem.depots > 1 else 'the'} depot has a {name}, {at_depot:g}")
    return array


def _amounts(name: str, values: Any, problem: Any) -> np.ndarray | None:
    array = None if values is None else _of_customers(name, values, problem)
    return array if array is not None and array.any() else None


def _loads(name: str, values: Any, problem: Any) -> np.ndarray | None:
    if values is None:
        return None
    array = as_floats(name, values)
    if array.ndim == 2 and array.shape[1] > 1:
        return _of_customers(name, array, problem, array.shape[1])
    return _of_customers(name, array[:, 0] if array.shape == (problem.n, 1) else array, problem)


def _service(name: str, time: Any, problem: Any) -> Any:
    """Equal times become one number."""
    if isinstance(time, list | tuple | np.ndarray):
        time = _of_customers(name, time, problem)
        return time if np.ptp(time[problem.depots :]) else float(time[-1])
    if math.isinf(time := limit(name, time)):
        raise InputError(f"{name} must be finite")
    return time


def _windows(name: str, values: Any, problem: Any) -> np.ndarray | None:
    if values is None:
        return None
    windows = as_floats(name, values)
    if windows.shape != (problem.n, 2):
        raise InputError(f"{name} has shape {windows.shape}, not {(problem.n, 2)}")
    opens, closes = windows.T
    require_ordinary(name, np.append(opens, closes[closes != math.inf]))
    for node in np.flatnonzero(closes < opens).tolist():
        raise InputError(
            f"the window of node {problem.about.id_of(node)} closes at {closes[node]:.10g}, "
            f"before it opens at {opens[node]:.10g}"
        )
    return windows if opens.any() or closes.min() < math.inf else None


def _stops(name: str, values: Any, problem: Any) -> tuple[int, ...]:
    stops = _indices(name, values)
    for stop in set(stops).difference(range(problem.depots, problem.n)):
        raise InputError(f"{name} stop index {stop} is not a customer")
    return stops


def _groups(name: str, values: Any, problem: Any) -> tuple[tuple[int, ...], ...]:
    groups = [_stops("a group's", each("a group", one), problem) for one in each(name, values)]
    if not all(groups):
        raise InputError("a group has no stop")
    return tuple(sorted(groups))


_SIMPLE: dict[Kind, Callable[[str, Any], Any]] = {
    Kind.LIMIT: limit,
    Kind.LOAD_LIMIT: _load_limit,
    Kind.DEADLINE: limit,
    Kind.COST: _cost,
    Kind.COUNT: lambda name, value: None if value is None else count(name, value, 1),
    Kind.SWITCH: lambda _, value: bool(value),
    Kind.SPAN: _span,
    Kind.STOPS: _indices,
    Kind.DEPOT: lambda name, value: count(name, value, 0),
}
_BY_NODE: dict[Kind, Callable[[str, Any, Any], Any]] = {
    Kind.SERVICE: _service,
    Kind.STOPS: _stops,
    Kind.GROUPS: _groups,
    Kind.AMOUNTS: _amounts,
    Kind.LOADS: _loads,
    Kind.WINDOWS: _windows,
}
