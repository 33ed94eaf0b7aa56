"""A user's own generator, named as `package.module:function`. It returns a problem."""

import copy
from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any

from ...generators.options import OPTIONS, fleet_range, parse_options
from ...solvers import custom
from ...solvers.core.errors import InputError
from ...solvers.problems import About, Problem
from .commands import spelled


def keywords(name: str) -> custom.Keywords:
    try:
        found = custom.keywords(custom.imported(name, "generator"))
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        raise InputError(f"the generator {name} must take keywords only: {error}") from None
    if not found.takes("seed"):
        raise InputError(f"the generator {name} must take a parameter named seed")
    return found


def generate(name: str, seed: int, settings: Mapping[str, Any]) -> Problem:
    """The problem options that the function does not take are applied to what it returns."""
    takes = keywords(name).takes
    options = {key: value for key, value in settings.items() if key in OPTIONS and not takes(key)}
    own = {key: value for key, value in settings.items() if key not in options}
    try:
        problem = custom.imported(name, "generator")(seed=seed, **copy.deepcopy(own))
    except (Exception, SystemExit) as error:
        cause = f"{type(error).__name__}: {error}"
        raise InputError(f"the generator {name} failed for seed {seed}: {cause}") from error
    if not isinstance(problem, Problem):
        raise InputError(f"the generator {name} must return a problem, not {problem!r:.60}")
    words = (f"{key}{spelled(value)}" for key, value in own.items())
    called = "-".join([name.partition(":")[2], *words, f"seed{seed}"])
    return with_options(problem, options, called, f"what {name} returns; let it take that")


def with_options(
    problem: Problem, options: Mapping[str, Any], called: str, source: str = "a given problem"
) -> Problem:
    """Apply problem options to a problem that is already made, and name it if it has no name."""
    changes = _fields_for(parse_options(dict(options)), problem, source)
    if problem.about.name == About().name:
        changes["about"] = replace(problem.about, name=called)
    return replace(problem, **changes) if changes else problem


def _fields_for(options: dict[str, Any], problem: Problem, source: str) -> dict[str, Any]:
    has = {field.name for field in fields(problem)} - {"distance"}  # a matrix, and not its rule
    changes: dict[str, Any] = {}
    for option, value in options.items():
        change = {"serve": value - 1} if option == "n0" else {option: value}
        if option == "vehicles":
            change = dict(zip(("min_vehicles", "max_vehicles"), fleet_range(value), strict=True))
        if not has.issuperset(change):
            raise InputError(f"{option} cannot be set on {source}")
        changes |= change
    return changes
