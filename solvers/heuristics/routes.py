"""What the due-date paper's heuristics share: what they refuse, and how they answer."""

from collections.abc import Sequence

from ..core.errors import Unsupported
from ..plans.building import from_routes
from ..plans.validity import is_valid
from ..problems import RoutingProblem
from ..protocol import Answer

OUT_OF_TIME = Answer(note="the time ran out before there was a plan")


def require_all_served(problem: RoutingProblem, name: str) -> None:
    if problem.serve is not None:
        raise Unsupported(f"{name} cannot choose whom to serve (--serve); try ruin-recreate")


def answer(
    problem: RoutingProblem,
    routes: Sequence[Sequence[int]] | None,
    iterations: int,
    found_after: float | None = None,
) -> Answer:
    """These heuristics choose their own number of routes, which may miss the fleet size."""
    if routes is None:
        return Answer(iterations=iterations, note="some customer fitted none of the routes built")
    if not problem.min_vehicles <= len(routes) <= problem.most_routes:
        note = f"it built {len(routes)} routes, which misses the fleet size; try --vehicles any"
        return Answer(iterations=iterations, note=note)
    if not is_valid(problem, plan := from_routes(problem, routes)):
        return Answer(iterations=iterations, note="a route that it built is just beyond a limit")
    return Answer(plan, iterations=iterations, found_after=found_after)
