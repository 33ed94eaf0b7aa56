"""The variants of vehicle routing. Each is one file, and all other code goes through their list.

No module here imports numpy, because `--help` and sweep specs read the list too.
"""

from .allowed_stops import AllowedStops
from .base import Feature, Field, Kind, Part, Variant
from .basics import Basics
from .capacity import Capacity
from .due import Due
from .end_depots import EndDepots
from .groups import Groups
from .max_distance import MaxDistance
from .max_duration import MaxDuration
from .max_length import MaxLength
from .optional_stops import OptionalStops
from .pickups import Pickups
from .shifts import Shifts
from .windows import Windows

__all__ = [
    "VARIANTS",
    "Feature",
    "Field",
    "Kind",
    "Part",
    "Variant",
    "features",
    "features_within",
    "node_fields",
    "settings",
    "vehicle_fields",
]

# Fields are checked, rules are tested and resources are added in this order.
VARIANTS: list[Variant] = [
    Capacity(),
    Pickups(),
    Windows(),
    MaxLength(),
    Due(),
    MaxDuration(),
    MaxDistance(),
    Shifts(),
    EndDepots(),
    AllowedStops(),
    Groups(),
    OptionalStops(),
    Basics(),
]


def settings() -> list[Field]:
    """The fields of a problem that hold one value. Each is an option and a column of the store."""
    return [field for variant in VARIANTS for field in variant.settings]


def node_fields() -> list[Field]:
    """The fields of a problem that say something of each node."""
    return [field for variant in VARIANTS for field in variant.node_fields]


def vehicle_fields() -> list[Field]:
    return [field for variant in VARIANTS for field in variant.vehicle_fields]


def features() -> list[Feature]:
    return [feature for variant in VARIANTS for feature in variant.features]


def features_within(*parts: Part) -> list[str]:
    """The features that a solver honours if it works from the route model and has these parts."""
    return [feature.name for feature in features() if set(feature.needs) <= set(parts)]
