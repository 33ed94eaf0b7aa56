"""The kinds of resource that a route uses up. A constraint on routes is an instance of one."""

from .arcs import Arcs
from .base import Resource
from .clock import Clock
from .load import Load

__all__ = ["Arcs", "Clock", "Load", "Resource"]
