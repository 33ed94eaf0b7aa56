"""The kinds of resource that a route uses up. A constraint on routes is an instance of one."""

from .arcs import Arcs
from .base import Resource
from .clock import Clock
from .duration import Duration
from .load import Load
from .peak_load import PeakLoad

__all__ = ["Arcs", "Clock", "Duration", "Load", "PeakLoad", "Resource"]
