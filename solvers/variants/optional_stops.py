"""Customers that a plan may skip.

Exactly `serve` customers are visited. Without `serve`, those with a `prize` may be skipped, at
the cost of that prize. The `required` are visited in either case.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ..core.errors import InputError
from .base import Feature, Field, Kind, Variant
from .checking import require

if TYPE_CHECKING:
    from ..problems import RoutingProblem


class OptionalStops(Variant):
    settings = (
        Field(
            "serve", Kind.COUNT, "SERVE", "N", "Visit exactly N customers, whichever cost least."
        ),
    )
    node_fields = (
        Field("prize", Kind.AMOUNTS, "PRIZE", measures=("money",)),
        Field("required", Kind.STOPS, "REQUIRED"),
    )
    features = (
        Feature("prizes", lambda problem: problem.prize is not None),
        Feature("required stops", lambda problem: problem.required),
    )

    def settle(self, problem: RoutingProblem) -> dict[str, Any]:
        serve, prize, customers = problem.serve, problem.prize, problem.customers
        if serve is not None and serve > customers:
            raise InputError(f"cannot serve {serve} customers: there are only {customers}")
        # Beside prizes or groups, serving all says that none may be skipped.
        if serve is not None and (serve < customers or prize is not None or problem.groups):
            return {}
        required = (stop for stop in problem.required if prize is not None and prize[stop])
        return {"serve": None, "required": tuple(required)}

    def check_visits(self, problem: RoutingProblem, visited: set[int]) -> None:
        customers, prize = range(problem.depots, problem.n), problem.prize
        grouped = {stop for group in problem.groups for stop in group}
        if problem.serve is not None or prize is None:
            wanted = problem.serve or len(customers) - len(grouped) + len(problem.groups)
            require(len(visited) == wanted, f"{len(visited)} customers are served, not {wanted}")
        for stop in set(customers) - visited - grouped:
            node = f"node {problem.about.id_of(stop)}"
            require(stop not in problem.required, f"{node} is required, but is not visited")
            skippable = problem.serve is not None or (prize is not None and prize[stop] > 0)
            require(skippable, f"{node} has no prize, but is not visited")
