"""Where instances come from: files, random families and downloads.

What needs numpy is imported on first use, so that `--help` stays quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .families import FAMILIES
from .options import OPTIONS, READING

if TYPE_CHECKING:
    from .data_sets import data_set_size
    from .download import data_folder
    from .draws import drawn_choices, generate
    from .files import load, save
    from .plans import load_plan, save_plan

__all__ = [
    "FAMILIES",
    "OPTIONS",
    "READING",
    "data_folder",
    "data_set_size",
    "drawn_choices",
    "generate",
    "load",
    "load_plan",
    "save",
    "save_plan",
]

_HOMES = {
    "data_folder": "download",
    "data_set_size": "data_sets",
    "drawn_choices": "draws",
    "generate": "draws",
    "load": "files",
    "save": "files",
    "load_plan": "plans",
    "save_plan": "plans",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)
