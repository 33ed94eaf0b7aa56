"""The columns of a run. Later releases may add columns; they rename, retype and drop none."""

import pyarrow as pa

from ...solvers import variants
from ..rows import FILES, SETTINGS

FORMAT_VERSION = 1  # rises only with a change that would make an older release misread a store

_TEXT, _WHOLE, _NUMBER, _SWITCH = pa.string(), pa.int64(), pa.float64(), pa.bool_()
_TYPES = {str: _TEXT, int: _WHOLE, float: _NUMBER, bool: _SWITCH}
_BY_KIND = {variants.Kind.COUNT: _WHOLE, variants.Kind.SWITCH: _SWITCH, variants.Kind.CHOICE: _TEXT}
_STEP = pa.struct(dict.fromkeys(("seconds", "objective", "lower_bound"), _NUMBER))

_RUN = {
    "run_id": _TEXT,
    "experiment": _TEXT,
    "label": _TEXT,
    "instance": _TEXT,
    "n": _WHOLE,
    "solver": _TEXT,
    "seed": _WHOLE,
    "solver_seed": _WHOLE,
    "time_limit": _NUMBER,
    "time_per_customer": _NUMBER,
    "clock": _TEXT,
    "time_scale": _NUMBER,
    "work_limit": _NUMBER,
    "memory_limit": _NUMBER,
    "workers": _WHOLE,
    "parameters": _TEXT,
    "solver_parameters": _TEXT,
    "solver_version": _TEXT,
    "version_source": _TEXT,
    "drawn": _TEXT,
    "item": _WHOLE,
    "recipe": _TEXT,
}
_RESULT = {
    "status": _TEXT,
    "objective": _NUMBER,
    "lower_bound": _NUMBER,
    "gap": _NUMBER,
    "seconds": _NUMBER,
    "cpu_seconds": _NUMBER,
    "wall_seconds": _NUMBER,
    "seconds_to_best": _NUMBER,
    "routes": pa.list_(pa.list_(_WHOLE)),
    "assignment": pa.list_(_WHOLE),
    "vehicles": pa.list_(_WHOLE),
    "start_times": pa.list_(pa.list_(_NUMBER)),
    "longest_route": _NUMBER,
    "length_to_last": _NUMBER,
    "utilisation": _NUMBER,
    "collected": _NUMBER,
    "words": _WHOLE,
    "blocks": _WHOLE,
    "iterations": _WHOLE,
    "work": _NUMBER,
    "timed_out": _SWITCH,
    "note": _TEXT,
    "error": _TEXT,
    "memory_mb": _NUMBER,
    "improvements": pa.list_(_STEP),
    "log": _TEXT,
}
_PROBLEM = {
    "kind": _TEXT,
    "fingerprint": _TEXT,
    "file": _TEXT,
    "generator": _TEXT,
    "min_vehicles": _WHOLE,
    "max_vehicles": _WHOLE,
    **{one.name: _BY_KIND.get(one.kind, _NUMBER) for one in variants.settings()},
    "capacities": _TEXT,  # of several loads, as in 10,25
    "n0": _WHOLE,
    "distance": _TEXT,
    "start_load": _TEXT,
    "features": _TEXT,
    "depots": _WHOLE,
    "vehicle_types": _WHOLE,
    "reference": _NUMBER,
}
_SETTINGS = {name: _TYPES[kind] for name, kind in SETTINGS.items()} | dict.fromkeys(FILES, _TEXT)
_PROVENANCE = {
    "format_version": _WHOLE,
    "version": _TEXT,
    "libraries": _TEXT,
    "host": _TEXT,
    "cpu": _TEXT,
    "finished_at": pa.timestamp("us"),  # UTC by the writer's clock, which orders a run's rows
}

SCHEMA = pa.schema(_RUN | _RESULT | _PROBLEM | _SETTINGS | _PROVENANCE)
REFERENCES = pa.schema({"fingerprint": _TEXT, "reference": _NUMBER})
BEST_KNOWN = pa.schema(
    {"experiment": _TEXT, "fingerprint": _TEXT, "cost": _NUMBER, "stated_at": pa.timestamp("us")}
)
