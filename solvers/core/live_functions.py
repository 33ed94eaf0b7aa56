"""Functions that are given as objects, such as a notebook's. Each gets a name like a module's."""

import re
import sys
from collections.abc import Callable
from itertools import count
from typing import Any

Function = Callable[..., Any]

# Those that no other process could import, by the names that they were given here.
REGISTERED: dict[str, Function] = {}


def short_name(function: Function) -> str:
    inner = getattr(function, "func", function)  # of a partial
    name = getattr(inner, "__name__", type(inner).__name__)
    return re.sub(r"\W", "", name) or "function"


def name_of(function: Function, taken: Callable[[str], bool] = lambda name: False) -> str:
    """Return `module:function`, and register the function unless that name imports it.

    A name is used again for a later function, as when a notebook's cell is edited, unless
    `taken` says that it is still needed.
    """
    if importable := importable_name(function):
        return importable
    first = f"__main__:{short_name(function)}"
    names = (first + f"_{number}" * (number > 1) for number in count(1))
    name = next(name for name in names if not taken(name) or REGISTERED.get(name) is function)
    REGISTERED[name] = function
    return name


def importable_name(function: object) -> str | None:
    module, path = getattr(function, "__module__", None), getattr(function, "__qualname__", "")
    if module in (None, "__main__") or not getattr(sys.modules.get(str(module)), "__spec__", None):
        return None
    found: object = sys.modules[str(module)]
    for name in path.split("."):
        found = getattr(found, name, None)
    return f"{module}:{path}" if found is function else None
