"""A hash of all that goes into a kernel's machine code.

That is its bytecode, and every function, constant and class of tuple that it names, directly or
through another function. A change elsewhere, or in a comment, leaves the hash as it is.
"""

import hashlib
from collections.abc import Callable, Iterator
from functools import cache
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_LIBRARIES = {"builtins", "llvmlite", "math", "numba", "numpy", "typing"}  # Versions cover these.


@cache
def digest(function: Callable[..., Any]) -> str:
    """A function that calls itself cannot be a kernel here."""
    code = function.__code__
    names = sorted(set(_names(code)))
    cells = [cell.cell_contents for cell in function.__closure__ or ()]
    named = [function.__globals__[name] for name in names if name in function.__globals__]
    values = [*named, *cells, *(function.__defaults__ or ())]
    parts = [*_instructions(code, function.__doc__), *(_described(one, names) for one in values)]
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _instructions(code: CodeType, docstring: str | None) -> Iterator[Any]:
    yield code.co_code, code.co_names, code.co_varnames[: code.co_argcount]
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant, None)
        else:
            yield None if constant is docstring else repr(constant)


def _described(value: Any, names: list[str]) -> Any:
    """`names` are those that the function uses, which may be attributes of a module."""
    if isinstance(value, ModuleType):
        ours = value.__name__.partition(".")[0] not in _LIBRARIES
        used = (getattr(value, name) for name in names if ours and hasattr(value, name))
        return value.__name__, [_described(one, []) for one in used]
    if hasattr(value, "py_func"):  # It is another kernel or a helper.
        return digest(value.py_func), sorted(map(_option, value.targetoptions.items()))
    if hasattr(value, "_defn"):  # It is an intrinsic.
        return digest(value._defn)
    if isinstance(value, FunctionType) and value.__module__.partition(".")[0] not in _LIBRARIES:
        return digest(value)
    if isinstance(value, type) or callable(value):
        fields = getattr(value, "_fields", None), getattr(value, "_field_defaults", None)
        return getattr(value, "__module__", None), getattr(value, "__name__", repr(value)), fields
    if isinstance(value, np.ndarray):
        return str(value.dtype), value.shape, value.tobytes()
    if isinstance(value, tuple):
        return [_described(one, []) for one in (type(value), *value)]
    return repr(value)


def _option(item: tuple[str, Any]) -> str:
    name, value = item
    return repr((name, sorted(value) if isinstance(value, set) else value))


def layout(kind: Any) -> Any:
    """A numba type with the names of its fields, which its own text leaves out."""
    members = [layout(one) for one in getattr(kind, "types", ())]
    return repr(kind), getattr(kind, "fields", None) if members else None, members
