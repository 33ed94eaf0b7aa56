"""Groups of customers, of which exactly one is visited. The others cost nothing.

Groups do not overlap. Under `serve`, the stop that is visited counts as one served.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..core.errors import InputError, InvalidPlan
from .base import Feature, Field, Kind, Part, Variant

if TYPE_CHECKING:
    from ..problems import RoutingProblem


class Groups(Variant):
    node_fields = (Field("groups", Kind.GROUPS, "MUTUALLY_EXCLUSIVE_GROUP"),)
    features = (Feature("groups", lambda problem: problem.groups, (Part.GROUPS,)),)

    def settle(self, problem: RoutingProblem) -> dict[str, Any]:
        """A group of one stop only says that it is required."""
        seen: set[int] = set()
        for stop in (stop for group in problem.groups for stop in group):
            node = f"node {problem.about.id_of(stop)}"
            if stop in seen:
                raise InputError(f"{node} is in two groups")
            if stop in problem.required:
                raise InputError(f"{node} is in a group, so it cannot be required")
            if problem.prize is not None and problem.prize[stop]:
                raise InputError(f"{node} is in a group, so it cannot have a prize")
            seen.add(stop)
        alone = (group[0] for group in problem.groups if len(group) == 1)
        return {
            "groups": tuple(group for group in problem.groups if len(group) > 1),
            "required": tuple(sorted((*problem.required, *alone))),
        }

    def check_visits(self, problem: RoutingProblem, visited: set[int]) -> None:
        for group in problem.groups:
            if (count := len(visited.intersection(group))) != 1:
                nodes = ", ".join(str(problem.about.id_of(stop)) for stop in group[:9])
                more = ", …" * (len(group) > 9)
                raise InvalidPlan(f"{count} of the group {nodes}{more} are visited, not exactly 1")
