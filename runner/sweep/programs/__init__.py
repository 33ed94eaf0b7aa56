"""Solvers that are programs: what each is given, how it is called, and how it answers."""

from .base import Program, Task
from .filo2 import Filo2
from .hgs import Hgs
from .lkh import Lkh
from .own import OwnProgram

__all__ = ["PROGRAMS", "Program", "Task"]

# By the name of the adapter. A user's command has none.
PROGRAMS: dict[str | None, type[Program]] = {
    None: OwnProgram,
    "hgs": Hgs,
    "filo2": Filo2,
    "lkh": Lkh,
}
