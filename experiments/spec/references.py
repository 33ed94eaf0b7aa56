"""Reference plans: the `.sol` files that come with public instances. No solver sees them."""

import math
import os
from collections.abc import Callable, Container
from contextlib import suppress
from pathlib import Path

from ...generators import OPTIONS, READING, load, load_plan
from ...generators.plans import states_cost
from ...generators.text import plain_name
from ...solvers.core.errors import InputError, InvalidPlan
from ...solvers.plans.checker import cost_of
from ...solvers.problems import Problem
from .runs import Entry, Instance

_FOLDERS = (".", "Solutions", "solutions", "../Solutions", "../solutions")


def is_as_filed(instance: Instance, apart_from: Container[str] = ()) -> bool:
    """Whether it is from a file, and the options left the problem as that file alone has it."""
    kept = {key: value for key, value in instance.settings.items() if key in apart_from}
    if instance.file is None or len(kept) == len(instance.settings):
        return instance.file is not None
    try:
        kept |= {} if instance.item is None else {"item": instance.item}
        return load(instance.file, **kept).fingerprint == instance.problem().fingerprint
    except InputError:
        return False


def reference(instance: Instance, refused: Callable[[str], None]) -> float | None:
    """Return the least cost of the plans beside it that pass the check. `refused` hears of others.

    A file may declare another rule for distances than its plan was costed by, as CMT's do. So under
    the option `distance`, a plan counts if the cost that it states shows that rule to be its own.
    """
    paths = _plans_beside(instance.file) if instance.file and instance.item is None else []
    if not (paths and is_as_filed(instance, ["distance"])):
        return None
    costs, as_filed = [], is_as_filed(instance)
    for path in paths:
        try:
            costs.append(_checked_cost(instance.problem(), path, must_state=not as_filed))
        except (InputError, InvalidPlan) as error:
            if as_filed:
                cause = str(error).removeprefix(f"{path}: ")
                refused(f"{path}: {cause}{_advice(instance, path)}")
    return min(costs, default=None)


def stated_cost(entry: Entry, instance: Instance, problem: Problem) -> float | None:
    """Return the cost that the entry's `best_known` states for this instance, if it is about it.

    A name does not say under which options a cost holds. So none counts where they are an axis, and
    only `distance` and `vehicles` may change a file's problem, unless one table states them all.
    """
    stated, options = entry.best_known, [key for key in entry.axes if key in OPTIONS]
    if stated is None or any(len(entry.axes[key]) > 1 for key in options):
        return None
    kept = {"distance", "vehicles", *READING}
    if instance.file and not (stated.in_own_table or is_as_filed(instance, kept)):
        return None
    file = [plain_name(instance.file).stem, instance.file.name] if instance.file else []
    file *= instance.item is None
    return stated.cost_of(problem.about.name, *file)


def _checked_cost(problem: Problem, path: Path, must_state: bool) -> float:
    plan = load_plan(path, problem)
    cost = cost_of(problem, plan)
    if not states_cost(plan.cost, cost) or (must_state and math.isnan(plan.cost)):
        raise InvalidPlan(f"it states a cost of {plan.cost:.10g} but costs {cost:.10g}")
    return cost


def _advice(instance: Instance, path: Path) -> str:
    assert instance.file is not None
    for rule in ("exact", "dimacs", "round"):
        with suppress(InputError, InvalidPlan):
            _checked_cost(load(instance.file, distance=rule), path, must_state=True)
            return f'; it holds under distance = "{rule}"'
    return ""


def _plans_beside(file: Path) -> list[Path]:
    name = plain_name(file)
    stem = name.stem if name.suffix[1:].isalpha() else name.name
    folders = [*_FOLDERS, f"../../Solutions/{file.absolute().parent.name}"]
    paths = (file.parent / folder / f"{stem}.sol" for folder in folders)
    return [path for path in paths if os.path.isfile(path)]  # noqa: PTH113
