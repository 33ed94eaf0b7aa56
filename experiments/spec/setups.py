"""The solvers of a spec: by name, or as its `[solver.NAME]` tables set them up."""

import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from ...generators.text import naming, printable
from ...solvers import registry
from ...solvers.core.errors import InputError, unknown
from ...solvers.core.live_functions import REGISTERED
from . import values
from .adapters import ADAPTERS
from .commands import Command, spelled
from .objects import code_version
from .values import Table
from .versions import digest, file_digest, forget_if_edited, function_version, sources

STATED, OF_ITS_CODE = "stated in the spec", "a hash of its code and the values that it uses"
_MOST_COMBINATIONS = 100_000  # of one solver's parameters


class Setup(NamedTuple):
    """A function or a command, with one value for each of its parameters."""

    function: str | None  # a built-in's name, or `package.module:function`
    command: Command | None = None
    parameters: Mapping[str, Any] = {}
    version: str | None = None  # None for a built-in under its own name
    version_source: str | None = None  # of a user's solver: STATED, or which files were hashed
    plans: Path | None = None  # a file of plans that were made elsewhere

    @property
    def clock(self) -> str | None:
        """The clock that it must be timed by, if it cannot keep a limit by the other."""
        adapter = self.command and self.command.adapter
        return ADAPTERS[adapter].clock if adapter else None

    @property
    def is_own(self) -> bool:
        """Whether it is a user's code."""
        return self.function not in registry.SOLVERS

    def check(self) -> None:
        """Raise `InputError` if the solver is not there, or does not take these parameters."""
        if self.function in registry.SOLVERS:
            registry.require_installed(self.function)
            registry.check_parameters(self.function, self.parameters)
        elif self.function:
            from ...solvers import custom

            custom.check_parameters(self.function, self.parameters)


class Solvers:
    """A table is read when its solver is first used, so another's program need not be there."""

    def __init__(self, tables: Any, beside: Path) -> None:
        if not isinstance(tables, Mapping) or not all(
            isinstance(table, Mapping) for table in tables.values()
        ):
            raise InputError("solver must be tables, each headed [solver.NAME]; see also solvers")
        self._tables = {values.text("a solver's name")(name): tables[name] for name in tables}
        self._beside = beside
        self._read: dict[str, list[Setup]] = {}

    @property
    def default(self) -> list[str]:
        return list(self._tables) or ["lexi"]

    def setups(self, name: str) -> list[Setup]:
        if name not in self._read:
            known = [*registry.SOLVERS, *ADAPTERS, *self._tables]
            if name not in known and ":" not in name:
                raise unknown("solver", name, known)
            try:
                self._read[name] = self._setups(name, self._tables.get(name, {}))
            except InputError as error:
                raise InputError(f"[solver.{name}]: {error}") from None
        return self._read[name]

    def _setups(self, name: str, table: Table) -> list[Setup]:
        if "command" in table and "function" in table:
            raise InputError("give a function or a command, not both")
        given = {key: table[key] for key in table if key not in ("function", "command")}
        stated = given.pop("solver_version", None) if _states_version(name, table) else None
        if "command" in table:
            first = _of_command(Command.read(table["command"], given, self._beside))
        elif "plans" in table and "function" not in table and ":" not in name:
            first = _of_plans(self._beside / values.text("plans")(given.pop("plans")), given)
        elif (adapter := values.text("function")(table.get("function", name))) in ADAPTERS:
            program = values.text("program")(given.pop("program", ADAPTERS[adapter].program))
            ADAPTERS[adapter].require_parameters(given)
            first = _of_command(Command.of_adapter(adapter, program, self._beside))
        else:
            first = _function(name, table)
        if stated is not None:
            number = isinstance(stated, int | float) and not isinstance(stated, bool)
            version = values.text("solver_version")(spelled(stated) if number else stated)
            first = first._replace(version=version, version_source=STATED)
        axes = {key: values.own_axis(given, key) for key in given}
        if math.prod(map(len, axes.values())) > _MOST_COMBINATIONS:
            raise InputError(f"its parameters have over {_MOST_COMBINATIONS:,} combinations")
        return [first._replace(parameters=chosen) for chosen in values.combinations(axes)]


def _states_version(name: str, table: Table) -> bool:
    """Earlier releases had no such key, so it stays a parameter of a solver that names it."""
    if "solver_version" not in table:
        return False
    if "command" in table:
        return "{solver_version}" not in str(table["command"])
    if ":" not in (function := str(table.get("function", name))):
        return True
    from ...solvers import custom

    forget_if_edited(function)
    return not custom.names_parameter(function, "solver_version")


def _of_command(command: Command) -> Setup:
    return Setup(None, command, {}, command.version(), _hash_of(command.hashed_files()))


def _of_plans(path: Path, others: Table) -> Setup:
    for key in others:
        raise InputError(f"{key} does nothing: plans that were made elsewhere have no parameters")
    with naming(path):
        return Setup(None, None, {}, digest([file_digest(path)]), _hash_of([path]), path)


def _hash_of(files: Iterable[Path]) -> str | None:
    names = ", ".join(dict.fromkeys(printable(file.name) for file in files))
    return f"a hash of {names}" if names else None


def _function(name: str, table: Table) -> Setup:
    function = values.text("function")(table.get("function", name))
    if function in registry.SOLVERS:
        return Setup(function, version=None if function == name else function)
    if function in REGISTERED:
        version = code_version(REGISTERED[function])
        return Setup(function, version=version, version_source=OF_ITS_CODE)
    if ":" in function:
        forget_if_edited(function)
        hashed = _hash_of(sources([function.partition(":")[0]]).values())
        return Setup(function, version=function_version(function), version_source=hashed)
    if "function" not in table:
        raise InputError("give a function or a command")
    lack = unknown("solver", function, registry.SOLVERS)
    raise InputError(f"{lack} (your own is package.module:function)")
