"""What the adapters share: refusing a problem, and writing and reading CVRPLIB's layouts."""

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ....experiments.spec.commands import spelled
from ....generators.plans import load_plan
from ....solvers.core.errors import Unsupported
from ....solvers.core.writing import write_file
from ....solvers.peers.whole_numbers import require_free_minimum
from ....solvers.plans.checker import cost_of
from ....solvers.problems import Plan, RoutingProblem
from .base import Task

NO_PLAN = "it found no plan within the limits"
_FOUR_DECIMALS = 5.0001e-5  # the most by which a distance rounded to four decimals is off


class Points(NamedTuple):
    """Coordinates from which a program can work out the problem's distances."""

    coordinates: np.ndarray
    rounded: bool  # If so, the distances are these points' own, rounded to whole numbers.
    scale: float = 1.0  # Otherwise they are multiplied by this,
    error: float = 0.0  # and each is right to within this, before it is multiplied.


def routing_problem(task: Task, *taken: str) -> RoutingProblem:
    """Return the problem, or refuse by name each thing that it has beyond those `taken`."""
    problem, name = task.problem, task.command.adapter
    if not isinstance(problem, RoutingProblem):
        raise Unsupported(f"{name} is not set up for {problem.kind} problems")
    asked = {
        "a work limit": task.run.way.work_limit is not None,
        "serving only some customers": problem.served < problem.customers,
        "a due time": problem.due < math.inf,
        "a length limit": problem.max_length < math.inf,
        "open routes": problem.open,
        "a limit on the fleet": problem.most_routes < problem.customers,
        **dict.fromkeys(problem.features, True),
    }
    if refused := [what for what, wanted in asked.items() if wanted and what not in taken]:
        advice = '; try vehicles = "any"' * (refused == ["a limit on the fleet"])
        raise Unsupported(f"{name} does not take {', or '.join(refused)}{advice}")
    if "a least fleet" not in taken:
        require_free_minimum(str(name), problem)
    return problem


def points_of(task: Task, problem: RoutingProblem, longest: float) -> Points:
    """Return points whose distances are at most `longest`. Refuses distances that have none."""
    points = problem.about.coordinates
    if points is not None and np.shape(points) == (problem.n, 2):
        x, y = np.asarray(points, float).T
        straight = np.sqrt(np.square(x[:, None] - x) + np.square(y[:, None] - y))
        largest = straight.max()
        if 1 <= largest <= longest and np.array_equal(np.floor(straight + 0.5), problem.distance):
            return Points(np.column_stack([x, y]), rounded=True)
        error = float(np.abs(straight - problem.distance).max())
        if largest and error <= max(_FOUR_DECIMALS, 1e-5 * largest):
            scale = 10.0 ** math.floor(math.log10(longest / largest))
            return Points(np.column_stack([x, y]) * scale, False, scale, error)
    raise Unsupported(
        f"{task.command.adapter} takes no matrix of distances, but only points in the plane with "
        "Euclidean distances that are exact or rounded to the nearest"
    )


def write_instance(path: Path, header: Mapping[str, Any], sections: Mapping[str, Any]) -> None:
    """Write keywords in this order, with the spacing that the strictest readers need."""
    lines = ["NAME : instance", "COMMENT : written by lexiroute"]
    lines += [f"{key} : {spelled(value)}" for key, value in header.items()]
    for name, values in sections.items():
        rows = np.reshape(values, (len(values), -1))
        numbered = name != "EDGE_WEIGHT_SECTION"
        lines.append(name)
        for node, row in enumerate(rows.tolist(), 1):
            lines.append(" ".join(map(spelled if numbered else str, [node] * numbered + row)))
    write_file(path, "\n".join([*lines, "DEPOT_SECTION", "1", "-1", "EOF", ""]), sync=False)


def checked_plan(path: Path, problem: RoutingProblem) -> Plan:
    """Return the plan in a `.sol` file with its true cost. The stated one may be scaled."""
    plan = load_plan(path, problem)
    return replace(plan, cost=cost_of(problem, plan))
