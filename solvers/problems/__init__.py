"""The three problem types, and the plan that answers any of them."""

from .base import About, Plan, Problem
from .pickup import PickupProblem
from .routing import COMMON_FEATURES, RoutingProblem, Vehicle
from .transshipment import TransshipmentProblem

__all__ = [
    "COMMON_FEATURES",
    "About",
    "PickupProblem",
    "Plan",
    "Problem",
    "RoutingProblem",
    "TransshipmentProblem",
    "Vehicle",
]
