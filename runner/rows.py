"""A run as a row of the store. This is apart from `store`, which workers need not import."""

import json
import platform
import socket
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

from ..experiments.spec import Instance, Run, Setup
from ..experiments.spec.runs import is_own
from ..generators import FAMILIES
from ..generators.draws import drawn_choices
from ..generators.options import magnitude
from ..generators.text import plain_name, printable
from ..solvers.plans.summary import limits
from ..solvers.problems import Problem
from ..solvers.registry import is_exact
from .result import Result

Row = dict[str, Any]  # a column that is left out is null

# The settings that have a column, but that a problem does not tell.
SETTINGS: dict[str, type] = {
    **{name: one.type for family in FAMILIES.values() for name, one in family.parameters.items()},
    "speed": float,
    "require": str,
    "sheet": str,
    "depot": str,
}
FILES = ("matrix", "times", "fleet")  # those that name a file

_LIBRARIES = ("numpy", "numba", "highspy", "ray", "ortools", "pyvrp", "pyvroom")


def describe(instance: Instance, run: Run, problem: Problem | None) -> Row:
    """The columns that are known before a run starts. `problem` is None if it cannot be made."""
    row = run.way._asdict() | _settings(instance)
    setup: Setup = row.pop("setup")
    row |= {"run_id": f"{run.id:016x}", "experiment": run.experiment, "label": run.label}
    row |= {"generator": instance.generator, "seed": instance.seed, "solver_seed": run.solver_seed}
    drawn = instance.settings if is_own(instance.generator) else {}
    row["solver_version"], row["solver_parameters"] = setup.version, _json(setup.parameters)
    row["item"], row["recipe"] = instance.item, _recipe(instance)
    row["version_source"] = setup.version_source
    row["parameters"] = _json({**drawn, **setup.parameters})
    if problem is not None:
        row |= {"instance": problem.about.name, "n": problem.n, "kind": problem.kind}
        row |= {"fingerprint": problem.fingerprint, **limits(problem)}
    return row


def outcome(result: Result, setup: Setup) -> Row:
    """The columns that a solve gives."""
    row = result.as_dict()
    row["improvements"] = [tuple(step) for step in result.improvements]
    del row["solver"]  # the spec may have its own name for it
    proves = result.blocks is not None or is_exact(result.solver)
    # A heuristic is meant to use its time.
    row["timed_out"] = result.timed_out and (proves or result.plan is None)
    if setup.is_own and not proves:  # a claim is kept as it was made, however wrong
        row["lower_bound"] = result.improvements[-1].lower_bound if result.improvements else None
        row["gap"] = gap(result.objective, row["lower_bound"])
    return row


def gap(objective: float | None, lower_bound: float | None) -> float | None:
    if objective is None or lower_bound is None or lower_bound > objective:
        return None
    return (objective - lower_bound) / objective if objective else 0.0


def _settings(instance: Instance) -> Row:
    given = instance.settings
    if is_own(instance.generator):
        return {name: value for name, value in given.items() if _fits(value, SETTINGS.get(name))}
    known = FAMILIES[instance.generator].parameters if instance.generator else {}
    row = {name: one.default for name, one in known.items()}
    row |= {name: value for name, value in given.items() if name in SETTINGS}
    if "speed" in row:
        row["speed"] = magnitude(row["speed"])
    if instance.generator and any(one.choices for one in known.values()):
        chosen = drawn_choices(instance.generator, instance.seed or 0, **given)
        # Where a family has such choices, the capacity follows from the draws too.
        follows = "capacity" not in given
        row |= chosen | {"drawn": ", ".join([*chosen, *["capacity"] * follows]) or None}
    if instance.file is not None:
        files = {"file": instance.file} | {name: given[name] for name in FILES if name in given}
        row |= {name: printable(plain_name(path).stem) for name, path in files.items()}
    return row


def _recipe(instance: Instance) -> str:
    """Return, as JSON, what `export` needs to read or draw the instance again."""
    file = {"file": instance.file} if instance.file else {}
    return json.dumps({**file, "settings": instance.settings}, default=_whole_path)


def _whole_path(path: Path) -> str:
    return str(path.absolute())


def _fits(value: Any, kind: type | None) -> bool:
    if type(value) is int:
        return kind in (int, float) and abs(value) < 2**53
    return type(value) is kind and (kind is not str or value == printable(str(value)))


def _json(parameters: Mapping[str, Any]) -> str | None:
    if not parameters:
        return None
    text = json.dumps(parameters, sort_keys=True, ensure_ascii=False)
    return text.encode(errors="replace").decode()


@cache
def software() -> Row:
    found = [f"python {platform.python_version()}"]
    for name in _LIBRARIES:
        with suppress(PackageNotFoundError):
            found.append(f"{name} {version(name)}")
    return {"version": version("lexiroute"), "libraries": ", ".join(found)}


@cache
def machine() -> Row:
    cpu = None
    with suppress(OSError), Path("/proc/cpuinfo").open() as lines:
        cpu = next((line.partition(":")[2] for line in lines if "model name" in line), None)
    cpu = cpu or platform.processor() or platform.machine()
    return {"host": socket.gethostname(), "cpu": cpu.strip()}
