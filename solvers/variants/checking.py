"""What the variants' plain checks work with. It is plain Python, and no solver uses it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING

from ..core.errors import InvalidPlan

if TYPE_CHECKING:
    from ..problems import RoutingProblem, Vehicle


def require(holds: bool, complaint: str) -> None:
    if not holds:
        raise InvalidPlan(complaint)


def slack(size: float) -> float:
    """A little more than the solvers allow themselves for round-off in a sum of this size."""
    return min(9e-13 * size, max(4e-5, 7e-15 * size))


def fits(value: float, limit: float, places: int | None) -> bool:
    """A sum of decimals is compared in whole steps of the last place, if doubles hold those."""
    if places is None or max(value, limit) * 10.0**places > 2.0**50:
        return value <= limit + slack(limit)
    scale = 10.0**places
    return round(value * scale) <= limit * scale + min(slack(limit) * scale, 0.5)


def within(value: float, limit: float, places: int | None, what: str, limit_name: str) -> None:
    if not fits(value, limit, places):
        raise InvalidPlan(f"{what} {value:.15g}, above the {limit_name} of {limit:.15g}")


class Route:
    """One route of a plan, driven as early as it can be."""

    def __init__(
        self, problem: RoutingProblem, vehicle: Vehicle, stops: Sequence[int], name: str = "a route"
    ) -> None:
        self._problem, self.vehicle, self.stops, self.name = problem, vehicle, stops, name
        self.path = [vehicle.depot, *stops, *([] if problem.open else [vehicle.end])]
        self.legs = list(pairwise(self.path))
        self.lengths: list[float] = [problem.distance.item(leg) for leg in self.legs]
        times = problem.travel_time
        self.driving = self.lengths if times is None else [times.item(leg) for leg in self.legs]
        self.serving: list[float] = [problem.services.item(stop) for stop in stops]
        self.leaves = max(self.opens(vehicle.depot), vehicle.shift[0] if vehicle.shift else 0.0)

    def opens(self, node: int) -> float:
        return 0.0 if self._problem.windows is None else self._problem.windows.item(node, 0)

    def closes(self, node: int) -> float:
        return math.inf if self._problem.windows is None else self._problem.windows.item(node, 1)

    def node(self, index: int) -> str:
        return f"node {self._problem.about.id_of(index)}"

    def within(
        self, value: float, limit: float, places: int | None, verb: str, limit_name: str
    ) -> None:
        """Raise `InvalidPlan` unless the value fits. `places` are the decimals of its terms."""
        within(value, limit, places, f"{self.name} {verb}", limit_name)

    @property
    def arrivals(self) -> list[float]:
        """When the vehicle reaches each stop. Only a problem with windows has them."""
        return self._schedule[0]

    @property
    def service_ends(self) -> float:
        """When the last service is over."""
        return math.fsum(self._schedule[1])

    @property
    def ends(self) -> float:
        """When the vehicle reaches its last depot or, on an open route, ends its last service."""
        return math.fsum(self._schedule[1] + self.driving[len(self.stops) :])

    @cached_property
    def _schedule(self) -> tuple[list[float], list[float]]:
        """The arrivals, and the terms since the last wait, which are summed without round-off."""
        arrivals, terms = [], [self.leaves]
        for stop, drive, service in zip(self.stops, self.driving, self.serving, strict=False):
            terms.append(drive)
            if self._problem.windows is not None:
                arrivals.append(math.fsum(terms))
                if arrivals[-1] < self.opens(stop):
                    terms = [self.opens(stop)]
            terms.append(service)
        return arrivals, terms
