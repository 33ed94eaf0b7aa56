"""Files of many instances, as neural solvers use: rl4co's and RouteFinder's .npz, Kool's .pkl."""

import io
import pickle
import zipfile
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..solvers.core.errors import InputError
from ..solvers.problems import About
from .hints import Hints, to_ignore
from .limits import MAX_BYTES, require_size
from .metrics import euclidean
from .network import Network
from .options import OPTIONS, quote
from .text import FilePath, naming, plain_name, printable, read_bytes

Item = dict[str, np.ndarray]  # an instance's arrays, by their keys in an .npz

_KEYS = (
    *("locs", "depot", "demand", "capacity"),
    *("demand_linehaul", "demand_backhaul", "vehicle_capacity", "backhaul_class", "num_depots"),
    *("speed", "open_route", "time_windows", "service_time", "distance_limit"),
)
# What `export` and other programs save beside the instances. No solver may see it.
_LABELS = (
    *("cost", "costs", "lower_bound", "proved", "actions", "capacity_original"),
    *("solver", "instance", "item", "seed", "fingerprint"),
)
_LARGEST_CAPACITY = 10_000  # that divided demands are tried with


class DataSet(NamedTuple):
    size: int
    item: Callable[[int], Item]
    unknown: tuple[str, ...] = ()  # keys that may change the problem


def is_data_set(path: FilePath) -> bool:
    return plain_name(path).suffix.lower() in (".npz", ".pkl", ".pickle")


def data_set_size(path: FilePath) -> int | None:
    """The number of instances in a data set, or None for any other file."""
    with naming(path):
        return _opened(path).size if is_data_set(path) else None


def _opened(path: FilePath) -> DataSet:
    state = Path(path).stat()
    return _open(Path(path).absolute(), state.st_mtime_ns, state.st_size)


@lru_cache(2)  # a sweep asks for one item after another
def _open(path: Path, changed: int, size: int) -> DataSet:
    data = read_bytes(path, MAX_BYTES)
    try:
        return _npz(data) if plain_name(path).suffix.lower() == ".npz" else _pickled(data)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # zipfile, numpy and pickle each have many of their own
        raise InputError(f"this is no data set, or is damaged: {quote(str(error))}") from None


def _npz(data: bytes) -> DataSet:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MAX_BYTES:
            raise InputError(
                f"the file is too large; the limit is {MAX_BYTES // 10**6} MB unpacked"
            )
    with np.load(io.BytesIO(data), allow_pickle=False) as file:
        arrays = {key: file[key] for key in file.files if key in _KEYS}
        unknown = tuple(key for key in file.files if key not in (*_KEYS, *_LABELS))
    if "locs" not in arrays or arrays["locs"].ndim != 3:
        raise InputError("a data set needs the key locs, of the shape (instances, nodes, 2)")
    size = len(arrays["locs"])
    for key, array in arrays.items():
        if array.dtype.kind not in "biuf" or (array.ndim and len(array) != size):
            raise InputError(f"{key} must hold numbers for each of the {size} instances")
    return DataSet(size, lambda at: {k: a[at] if a.ndim else a for k, a in arrays.items()}, unknown)


class _PlainUnpickler(pickle.Unpickler):
    """A pickle can run code only through a name that it looks up, and this looks up none."""

    def find_class(self, module: str, name: str) -> Any:
        raise InputError(
            f"the pickle asks for {quote(f'{module}.{name}')}, and no code is run from a file; "
            "save plain lists and numbers, or an .npz"
        )


def _pickled(data: bytes) -> DataSet:
    def pairs(points: Any) -> np.ndarray:
        require_size(len(points))
        return np.array([(float(x), float(y)) for x, y in points])

    def arrays(item: Any) -> Item:
        if isinstance(item[-1], list | tuple):  # a tour has points alone
            return {"locs": pairs(item)}
        if len(item) != 4:
            raise InputError("an instance must be (depot, points, demands, capacity)")
        depot, points, demands, capacity = item
        return {
            "depot": pairs([depot])[0],
            "locs": pairs(points),
            "demand": np.fromiter(map(float, demands), float),
            "capacity": np.array(float(capacity)),
        }

    items, size = [], 0
    for item in _PlainUnpickler(io.BytesIO(data)).load():
        items.append(arrays(item))
        size += 200 + sum(array.nbytes for array in items[-1].values())
        if size > MAX_BYTES:  # a pickle can repeat a long list at no cost to its own size
            raise InputError(
                f"the file is too large; the limit is {MAX_BYTES // 10**6} MB unpacked"
            )
    return DataSet(len(items), items.__getitem__)


def read(path: FilePath, item: int | None, hints: Hints) -> Network:
    """One instance, with unrounded distances and a free fleet."""
    opened = _opened(path)
    at = 0 if item is None and opened.size == 1 else item
    if at is None or at >= opened.size:
        raise InputError(f"the file holds {opened.size:,} instances; give --item, counted from 0")
    for key in (key for key in opened.unknown if not hints.ignores(key)):
        fault = f"unknown key {quote(key)}; it may change the problem"
        raise InputError(f"{fault}. {to_ignore(key)} passes over it")
    arrays = {key: array for key, array in opened.item(at).items() if not hints.ignores(key)}
    return _network(f"{printable(plain_name(path).stem)}-{at}", arrays)


def _network(name: str, arrays: Item) -> Network:
    def number(key: str, default: float) -> float:
        if key in arrays and arrays[key].size != 1:
            raise InputError(f"{key} must be one number for each instance")
        return float(arrays[key].item()) if key in arrays else default

    def by_node(key: str) -> np.ndarray:
        """Some files leave out the depot's entry."""
        values = np.asarray(arrays.get(key, np.zeros(n)), float)
        if values.shape not in ((n,), (n - 1,)) or not (values >= 0).all():
            raise InputError(f"{key} must have a number from 0 up for each of {n - 1} customers")
        return np.concatenate([np.zeros(n - len(values)), values])

    parts = [arrays[key].astype(float) for key in ("depot", "locs") if key in arrays]
    if any(part.shape[-1:] != (2,) or not np.isfinite(part).all() for part in parts):
        raise InputError("depot and locs must hold a finite x and y for each node")
    several = number("num_depots", 1) != 1 or arrays.get("depot", np.zeros(2)).size != 2
    if "locs" not in arrays or several:
        raise InputError("an instance needs locs, and one depot")
    points = np.vstack(parts)
    require_size(n := len(points))
    delivered = "demand_linehaul" if "demand_linehaul" in arrays else "demand"
    loads = np.array([by_node(delivered), by_node("demand_backhaul")])
    capacity = number("vehicle_capacity", number("capacity", np.inf))
    if "vehicle_capacity" in arrays and delivered in arrays:
        loads, capacity = _made_whole(loads, capacity, arrays[delivered].dtype)
    about = About(name, coordinates=points, distance_rule="exact")
    network = Network(about, loads[0], "the data set's costs are measured so", None, points)
    network.metric, network.fleet_reason = euclidean("exact"), "a data set has a free fleet"
    network.settings = {"capacity": capacity, "open": bool(number("open_route", 0))}
    if delivered not in arrays:
        network.settings["vehicles"], network.fleet_reason = "1", "there are no demands"
    if (speed := number("speed", 1)) != 1:
        network.settings["speed"] = OPTIONS["speed"].parse(speed)
    if "time_windows" in arrays:
        network.windows = arrays["time_windows"].astype(float)
    if (service := by_node("service_time")).any():
        network.service = service
    if (limit := number("distance_limit", np.inf)) < np.inf:
        timed = speed != 1 or service.any()  # otherwise the two limits are the same
        network.settings["max_distance" if timed else "max_length"] = limit
    if loads[1].any():
        if (order := {1: "last", 2: "mixed"}.get(int(number("backhaul_class", 1)))) is None:
            raise InputError("backhaul_class must be 1 or 2")
        network.give("pickup", loads[1])
        network.settings["backhauls"] = order
    return network


def _made_whole(loads: np.ndarray, capacity: float, kind: np.dtype) -> tuple[np.ndarray, float]:
    """Undo a division by the capacity, whose round-off would make a full vehicle overloaded."""
    if not (loads % 1).any() or not 0 < capacity < np.inf:
        return loads, capacity
    shares, error = (
        np.unique(loads) / capacity,
        2 * np.finfo(kind if kind.kind == "f" else float).eps,
    )
    for start in range(1, _LARGEST_CAPACITY, 100):
        tried = np.arange(start, start + 100)
        amounts = np.outer(tried, shares)
        for whole in tried[(abs(amounts - np.rint(amounts)) <= error * amounts).all(axis=1)]:
            return np.rint(loads / capacity * whole), float(whole)
    return loads, capacity
