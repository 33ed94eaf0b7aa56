"""`--set KEY=VALUE`: changes to a spec's tables before they are read."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

from ...solvers.core.errors import InputError, unknown
from ...solvers.registry import SOLVERS
from .adapters import ADAPTERS

Overrides = Mapping[str, Any] | Iterable[str]

_TEXT_KEYS = ("name", "description", "label", "solver_version")
_RIVALS = {
    "serve": "n0",
    "files": "generator",
    "function": "command",
    "time_limit": "time_per_customer",
}
_RIVALS |= {second: first for first, second in _RIVALS.items()}


def with_value(table: Mapping[str, Any], key: str, value: Any) -> dict[str, Any]:
    """`table` with this value, in place of any other way to say the same thing."""
    return _without(table, key) | {key: value}


def apply(
    top: dict[str, Any], tables: list[dict[str, Any]], overrides: Overrides
) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """`KEY` takes the place of that key everywhere; `instances.2.KEY`, in the second table.

    `solver.NAME.KEY` sets a key of that solver's table.
    """
    pairs = overrides.items() if isinstance(overrides, Mapping) else map(_pair, overrides)
    tables = list(tables)
    for key, value in sorted(pairs, key=lambda pair: "." in pair[0]):
        if found := re.fullmatch(r"instances\.(\d{1,9})\.(.+)", key):
            index = int(found[1]) - 1
            if not 0 <= index < len(tables):
                raise InputError(f"cannot set {key}: the tables are numbered 1 to {len(tables)}")
            tables[index] = with_value(tables[index], found[2], value)
        elif found := re.fullmatch(r"solver\.(.+)\.([^.]+)", key):
            solvers = _with_solver_key(top.get("solver", {}), found[1], found[2], value)
            top = top | {"solver": solvers}
        elif key.startswith("instances"):
            raise InputError(f"cannot set {key}: write KEY, or instances.1.KEY for one table")
        else:
            top = with_value(top, key, value)
            tables = [_without(table, key) for table in tables]
    return top, tables


def _with_solver_key(solvers: Any, name: str, key: str, value: Any) -> Any:
    if not isinstance(solvers, Mapping) or not isinstance(table := solvers.get(name, {}), Mapping):
        return solvers  # for the reader to refuse
    if name not in (known := [*SOLVERS, *ADAPTERS, *solvers]) and ":" not in name:
        raise unknown("solver", name, known)
    return {**solvers, name: with_value(table, key, value)}


def _without(table: Mapping[str, Any], key: str) -> dict[str, Any]:
    return {name: value for name, value in table.items() if name not in (key, _RIVALS.get(key))}


def _pair(text: str) -> tuple[str, Any]:
    """A value is TOML, but words need no quotes and lists no brackets."""
    key, equals, value = (part.strip() for part in text.partition("="))
    if not (key and equals):
        raise InputError(f"--set takes KEY=VALUE, not {text!r}")
    is_text = key.rpartition(".")[2] in _TEXT_KEYS
    key = key if key.startswith("solver.") else key.replace("-", "_")
    try:
        parsed = tomllib.loads(f"value = {value}")["value"]
    except (ValueError, RecursionError):
        listed = value.startswith("[") and value.endswith("]")
        items = [item.strip() for item in (value[1:-1] if listed else value).split(",")]
        parsed = items if listed or len(items) > 1 else value
        parsed = [*map(_typed, parsed)] if isinstance(parsed, list) else parsed
    return key, value if is_text and not isinstance(parsed, str) else parsed


def _typed(item: str) -> Any:
    """A number or a switch as such, since a user's function parses no text."""
    with suppress(ValueError, RecursionError):
        if isinstance(value := tomllib.loads(f"value = {item}")["value"], int | float | str):
            return value
    return item
