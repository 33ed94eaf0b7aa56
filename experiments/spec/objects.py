"""Functions and problems that stand in a dict spec as objects, and not by name."""

import hashlib
import io
import pickle
from collections.abc import Mapping
from types import CodeType, FunctionType, ModuleType
from typing import Any

from ...solvers.core.errors import InputError
from ...solvers.core.live_functions import (
    REGISTERED,
    Function,
    importable_name,
    name_of,
    short_name,
)
from .values import Table


class Objects:
    """Replaces a spec's functions by names. `functions` has those that workers must be sent."""

    def __init__(self) -> None:
        self.functions: dict[str, Function] = {}
        self._solvers: dict[str, Any] = {}  # the tables of those that are listed under `solvers`

    def replaced(self, top: Table, tables: list[dict[str, Any]]) -> tuple[dict, list[dict]]:
        own = top.get("solver", {})
        if isinstance(own, Mapping):
            self._solvers = {name: self._solver_table(table) for name, table in own.items()}
        named, default = len(self._solvers), [*self._solvers] or ["lexi"]
        first, *rest = (self._table(table) for table in (top, *tables))
        if isinstance(own, Mapping) and self._solvers:
            first["solver"] = self._solvers
        if len(self._solvers) > named:
            first.setdefault("solvers", default)
        return first, rest

    def _table(self, table: Table) -> dict[str, Any]:
        changed = dict(table)
        for key, name in (("generator", self._name), ("solvers", self._solver_name)):
            given = table.get(key)
            listed = given if isinstance(given, list | tuple) else [given]
            if any(map(callable, listed)):
                changed[key] = [name(each) if callable(each) else each for each in listed]
        return changed

    def _solver_table(self, table: Any) -> Any:
        table = {"function": table} if callable(table) else table
        if isinstance(table, Mapping) and callable(table.get("function")):
            return {**table, "function": self._name(table["function"])}
        return table

    def _solver_name(self, function: Function) -> str:
        """A function under `solvers` is called by its own name, as if it had a table."""
        table, name = {"function": self._name(function)}, short_name(function)
        if self._solvers.setdefault(name, table) != table:
            raise InputError(
                f'two solvers are called {name}; name them, as in "solver": {{"first": …}}'
            )
        return name

    def _name(self, function: Function) -> str:
        name = name_of(function, self.functions.__contains__)
        if REGISTERED.get(name) is function:
            self.functions[name] = function
        return name


def packed(functions: Mapping[str, Function]) -> bytes:
    """Return the functions with their code and all that they refer to, for another process."""
    if not functions:
        return b""
    from numba import cloudpickle

    try:
        return bytes(cloudpickle.dumps(dict(functions)))
    except Exception as error:
        raise InputError(f"cannot send {', '.join(functions)} to a worker: {error}") from None


def code_version(function: Function) -> str:
    """Return a hash of a function's code, and of the functions and values that it refers to."""
    try:
        _ByContent(text := io.BytesIO()).dump(function)
    except Exception as error:
        raise InputError(f"cannot send {short_name(function)} to a worker: {error}") from None
    return hashlib.sha256(text.getvalue()).hexdigest()[:16]


class _ByContent(pickle.Pickler):
    """Leaves out file names and line numbers, which differ each time that a notebook is run."""

    def reducer_override(self, given: Any) -> Any:
        if isinstance(given, ModuleType):
            return str, (given.__name__,)
        if isinstance(given, CodeType):
            return tuple, ([given.co_code, given.co_consts, given.co_names, given.co_varnames],)
        if isinstance(given, property | staticmethod | classmethod):
            return tuple, ([getattr(given, "fget", None) or given.__func__],)  # type: ignore[union-attr]
        if hasattr(given, "py_func") and not isinstance(given, type):  # compiled by numba
            return tuple, ([given.py_func],)
        is_own = getattr(given, "__module__", None) == "__main__" or "<" in getattr(
            given, "__qualname__", ""
        )
        if not (isinstance(given, FunctionType | type) and is_own) or importable_name(given):
            return NotImplemented
        # As state, so that a function which refers to itself is not followed for ever.
        return dict, (), {"content": _content(given)}


def _content(given: FunctionType | type) -> Any:
    if isinstance(given, type):
        own = {k: v for k, v in vars(given).items() if k[0] != "_" or isinstance(v, FunctionType)}
        return given.__bases__, {k: v for k, v in own.items() if _is_plain(v)}
    used = {
        name: given.__globals__[name]
        for name in sorted(_names(given.__code__) & given.__globals__.keys())
    }
    cells = [cell.cell_contents for cell in given.__closure__ or ()]
    return given.__code__, given.__defaults__, given.__kwdefaults__, cells, used


def _is_plain(value: Any) -> bool:
    """Whether it is no descriptor that Python made for a field."""
    return isinstance(value, FunctionType | property | staticmethod | classmethod) or not hasattr(
        type(value), "__get__"
    )


def _names(code: CodeType) -> set[str]:
    inner = (_names(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return set(code.co_names).union(*inner)
