"""What every problem type shares."""

import hashlib
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import Field, dataclass, field, fields
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from ..core.errors import InputError
from ..core.exactness import cost_unit


@dataclass(frozen=True)
class Plan:
    """A solution and its cost.

    `routes` lists each vehicle's stops by their index in the problem, without its depot.
    Where vehicles differ, `vehicles` gives each route's, by its place in the fleet from 0.
    `assignment` gives, for each transshipment destination, the 0-based row that serves it.
    """

    cost: float
    routes: tuple[tuple[int, ...], ...] = ()
    assignment: tuple[int, ...] = ()
    vehicles: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        """Lists, numpy arrays and tensors become tuples of plain numbers."""
        try:
            values = {
                "cost": math.nan if self.cost is None else float(self.cost),
                "routes": tuple(map(_indices, self.routes)),
                "assignment": _indices(self.assignment),
                "vehicles": _indices(self.vehicles),
            }
        except (TypeError, ValueError):
            raise InputError(
                "a Plan needs a number for its cost, a list of indices for each route, "
                "and a list of indices for its assignment or its vehicles"
            ) from None
        for name, value in values.items():
            object.__setattr__(self, name, value)


def _indices(values: Any) -> tuple[Any, ...]:
    """A value that is no whole number stays as it is, for the plan checker to name."""
    if values is None:
        return ()
    plain = values.tolist() if hasattr(values, "tolist") else values
    return tuple(one if type(one) is int else _index(one) for one in plain)


def _index(value: Any) -> Any:
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, list | tuple):
        raise TypeError
    return int(value) if isinstance(value, float) and value.is_integer() else value


def require_plan(plan: object) -> None:
    if not isinstance(plan, Plan):
        advice = "pass its `plan`" if hasattr(plan, "plan") else "see `Plan` and `load_plan`"
        raise InputError(f"a Plan is needed, not a {type(plan).__name__}: {advice}")


@dataclass(frozen=True, eq=False)
class About:
    """What people need to recognise a problem and its nodes. No solver reads it."""

    name: str = "instance"
    ids: tuple[int, ...] | None = None  # each node's id in its file; default 1, 2, …
    labels: tuple[str, ...] | None = None  # each node's name
    coordinates: np.ndarray | None = None  # x and y of each node
    geographic: bool = False  # x and y are longitude and latitude
    distance_rule: str | None = None  # as the `distance` option spells it
    notes: tuple[str, ...] = ()  # the choices that reading made, and why
    clock: bool = False  # times are minutes after midnight, and are shown as 08:30
    vehicle_names: tuple[str, ...] | None = None  # of each type in the fleet

    def __post_init__(self) -> None:
        """Lists, arrays and the columns of a data frame become what the fields' types say."""
        if self.coordinates is not None:
            object.__setattr__(self, "coordinates", as_floats("coordinates", self.coordinates))
        for name in ("ids", "labels", "notes", "vehicle_names"):
            if hasattr(values := getattr(self, name), "tolist"):
                values = values.tolist()
            if isinstance(values, list | range):
                object.__setattr__(self, name, tuple(values))

    def id_of(self, node: int) -> int:
        return int(self.ids[node] if self.ids else node + 1)


@dataclass(frozen=True, eq=False)
class Problem(ABC):
    """An immutable problem, checked when it is made."""

    kind: ClassVar[str]
    about: About = field(default=About(), kw_only=True)

    @property
    @abstractmethod
    def n(self) -> int:
        """Nodes, the depot included; for transshipment, destinations."""

    @property
    @abstractmethod
    def costs(self) -> np.ndarray:
        """What each arc or link adds to the objective."""

    @cached_property
    def features(self) -> tuple[str, ...]:
        """What this problem uses that not every solver of its type honours."""
        return ()

    @cached_property
    def unit(self) -> float:
        """The step between the costs of any two plans, or 0 if there is none."""
        return cost_unit(self.costs)

    @cached_property
    def fingerprint(self) -> str:
        """A hash of all that decides the answer. Stores and checkpoints keep it."""
        digest = hashlib.sha256(self.kind.encode())
        for name, value in self._deciding():
            if isinstance(value, np.ndarray):
                digest.update(f"{name}{value.shape}".encode())
                digest.update(value.astype("<f8", copy=False).data)
            else:
                digest.update(f"{name}={value!r};".encode())
        return digest.hexdigest()

    def _deciding(self) -> Iterator[tuple[str, Any]]:
        """A field that a later release added counts only where it is used, so old hashes hold."""
        for entry in fields(self):
            if entry.name != "about" and not is_unused(self, entry):
                yield entry.name, getattr(self, entry.name)

    def _set(self, **values: Any) -> None:
        for name, value in values.items():
            object.__setattr__(self, name, value)


ADDED = {"added": True}  # marks a field that the first release did not have
LARGEST_NUMBER = 1e12  # sums of thousands of these stay whole in a double


def is_unused(owner: object, entry: Field[Any]) -> bool:
    """Whether this is a field that a later release added, and it has its default."""
    value, default = getattr(owner, entry.name), entry.default
    return "added" in entry.metadata and type(value) is type(default) and value == default


def numbers(name: str, values: Any, shape: tuple[int, ...], signed: bool = False) -> np.ndarray:
    """A private float copy of `values`, which must be finite and of this shape."""
    array = as_floats(name, values)
    if array.shape != shape:
        raise InputError(f"{name} has shape {array.shape}, not {shape}")
    require_ordinary(name, array, signed)
    return array


def as_floats(name: str, values: Any) -> np.ndarray:
    try:
        array = np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be numbers, in rows of equal length") from None
    array += 0.0  # −0.0 would change the fingerprint
    return array


def require_ordinary(name: str, array: np.ndarray, signed: bool = False) -> None:
    low, high = array.min(initial=0), array.max(initial=0)
    if not (math.isfinite(low) and math.isfinite(high)):
        raise InputError(f"{name} holds a value that is not finite")
    if low < 0 and not signed:
        raise InputError(f"{name} holds a negative value, {low:g}")
    if max(high, -low) > LARGEST_NUMBER:
        raise InputError(f"{name} holds {max(high, -low):g}; the limit is {LARGEST_NUMBER:g}")


def distance_matrix(values: Any, name: str = "distance", gaps: bool = False) -> np.ndarray:
    """A private square matrix with a zero diagonal. With `gaps` it may hold infinity."""
    matrix = as_floats(name, values)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"{name} must be a square matrix, not of shape {matrix.shape}")
    if len(matrix) < 2:
        raise InputError("a problem needs a depot and at least one customer")
    np.fill_diagonal(matrix, 0)
    has_gaps = gaps and matrix.max() == math.inf
    require_ordinary(name, matrix[matrix != math.inf] if has_gaps else matrix)
    return matrix


def limit(name: str, value: Any) -> float:
    """A number that is not negative; infinity means no limit."""
    if isinstance(value, bool) or not isinstance(value, int | float | np.number):
        raise InputError(f"{name} must be a number, not {value!r}")
    if not value >= 0:
        raise InputError(f"{name} must be zero or more, not {value:g}")
    return float(value) + 0.0


def count(name: str, value: Any, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer):
        raise InputError(f"{name} must be a whole number, not {value!r}")
    if value < least:
        raise InputError(f"{name} must be at least {least}, not {value}")
    return int(value)
