"""`lexiroute check`."""

import math
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..terminal import plain, say
from .problem_options import problem_options

if TYPE_CHECKING:
    from ...solvers.problems import Problem


@click.command(short_help="Check a plan against its problem, and work out its cost.")
@click.argument("file")
@click.argument("plan")
@problem_options
def check(file: str, plan: str, **options: Any) -> int:
    """Check that PLAN keeps every rule of the problem in FILE, and costs what it states.

    PLAN is a .sol, .tour, .json or .csv file. Give the options that the plan was made with.
    The exit code is 1 if the plan is rejected.

    \b
    Example:
      lexiroute solve examples/lpg.vrp --n0 17 --out plan.sol
      lexiroute check examples/lpg.vrp plan.sol --n0 17
    """
    from ...generators import load
    from ...generators.plans import states_cost
    from ...solvers.core.errors import InvalidPlan
    from ...solvers.plans.summary import figure

    problem = load(file, **options)
    factor = None
    try:
        stated, cost = _costs(problem, plan)
        if not states_cost(stated, cost):
            factor = _factor(stated, cost)
            raise InvalidPlan(f"the plan states a cost of {stated:.10g} but costs {cost:.10g}")
    except InvalidPlan as error:
        advice = factor
        if not factor or "about" in factor:
            advice = _other_rule(problem, file, plan, options) or factor
        click.echo(plain(f"invalid: {error}" + f"; {advice}" * bool(advice)))
        for note in problem.about.notes:
            say(note)
        return 1
    click.echo(f"valid: the plan costs {figure(cost)}")
    return 0


def _costs(problem: "Problem", plan: str) -> tuple[float, float]:
    """The cost that the plan states, or NaN, and its true cost."""
    from ...generators.plans import load_plan
    from ...solvers.analysis.smallest_capacity import settle
    from ...solvers.plans.checker import cost_of
    from ...solvers.protocol import Budget

    given = load_plan(plan, problem)
    return given.cost, cost_of(settle(problem, Budget()) or problem, given)


def _factor(stated: float, cost: float) -> str | None:
    """Say so if the stated cost is the true one on another scale, as some programs write it."""
    from ...generators.plans import states_cost

    for factor in (10, 100, 1000, 10_000):
        # Such programs round each distance on their scale, so the sum may be a little off.
        for ratio, said in (
            (factor, "stated cost is {} times the true"),
            (1 / factor, "true cost is {} times the stated"),
        ):
            if math.isclose(stated, cost * ratio, rel_tol=5e-3):
                about = "" if states_cost(stated, cost * ratio) else "about "
                return f"the {said.format(f'{about}{factor}')} one, so the two differ in scale"
    return None


def _other_rule(problem: "Problem", file: str, plan: str, options: dict[str, Any]) -> str | None:
    """Name another way to measure distances, under which the plan costs what it states."""
    from ...generators import load
    from ...generators.plans import states_cost
    from ...solvers.core.errors import InputError, InvalidPlan

    again = Path(file).is_file() and Path(plan).is_file()  # a pipe can be read only once
    if options["distance"] or not again or problem.about.coordinates is None:
        return None
    scaled = []
    for rule in ("exact", "round", "dimacs"):
        with suppress(InputError, InvalidPlan):
            stated, cost = _costs(load(file, **options | {"distance": rule}), plan)
            if not math.isnan(stated) and states_cost(stated, cost):
                return f"it is valid with --distance {rule}"
            if factor := _factor(stated, cost):
                scaled.append(f"with --distance {rule}, {factor}")
    return min(scaled, key=lambda advice: "about" in advice, default=None)
