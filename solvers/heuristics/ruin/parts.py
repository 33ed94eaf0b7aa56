"""What a cycle works on: some or all routes of a plan, and the customers that wait for a place.

The other routes stay as they are, and the kernels never see them.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...analysis.route_model import Route, RouteModel
from .packing import from_depots
from .state import CENTRES, State

_FEWEST_ROUTES, _FEWEST_STOPS = 5, 50  # of a part
_MOST_CENTRES = 150  # On long routes, steps ruin only around so many customers.
_MARGIN = 1.3  # A part has at least this many stops for each customer that it is built around.


class Split(NamedTuple):
    routes: list[Route]  # the part
    rest: list[Route]
    centres: np.ndarray  # the customers around which a step may ruin, by the problem's numbers


class Parts:
    def __init__(self, model: RouteModel, state: State) -> None:
        self._model, self._state, self._shift = model, state, model.problem.depots - 1
        self._customers = np.arange(model.problem.depots, model.problem.n)
        self._rules, self._most = np.array([state.rules])[0], state.kinds["most"].copy()
        self._prize, self._is_narrowed = state.places["prize"].copy(), True

    def whole(self, routes: list[Route]) -> Split:
        return Split(routes, [], self._customers)

    def around(self, customers: Sequence[int], routes: list[Route]) -> Split:
        """The routes that pass nearest these customers."""
        rows, wanted = np.add(customers, self._shift), int(_MARGIN * len(customers))
        apart = (self._state.out[rows] + self._state.into[rows]).min(axis=0)
        apart[rows] = -math.inf
        sizes = np.array([len(stops) for _, stops in routes], int)
        nearness = np.minimum.reduceat(apart[self._nodes(routes)], sizes.cumsum() - sizes)
        order = nearness.argsort(kind="stable")
        enough = int(sizes[order].cumsum().searchsorted(max(wanted, _FEWEST_STOPS))) + 1
        count, ordered = max(enough, _FEWEST_ROUTES), [routes[at] for at in order.tolist()]
        free = np.setdiff1d(self._customers, self._nodes(ordered[count:]), assume_unique=True)
        centres = free[apart[free].argsort(kind="stable")[: max(wanted, _MOST_CENTRES)]]
        return Split(ordered[:count], ordered[count:], centres)

    def confine_to(self, part: Split) -> None:
        """Leave the next cycle only the customers and the vehicles that the rest does not use."""
        was_narrowed, self._is_narrowed = self._is_narrowed, part.centres is not self._customers
        if not (was_narrowed or self._is_narrowed):
            return
        state, taken = self._state, self._nodes(part.rest)
        for name, used in (("routes", len(part.rest)), ("served", len(taken))):
            for limit in (f"fewest_{name}", f"most_{name}"):
                state.rules[limit] = max(self._rules[limit] - used, 0)
        kinds = np.array([kind for kind, _ in part.rest], int)
        state.kinds["most"] = self._most - np.bincount(kinds, minlength=len(self._most))
        state.places["prize"] = self._prize
        state.places["prize"][taken] = math.inf  # No trade brings in a required customer.
        state.lists[CENTRES, : len(part.centres)] = part.centres
        state.tally["centres"] = len(part.centres)

    def missing(self, routes: list[Route]) -> list[int]:
        """Whom to add to these routes: the required, and then those who seem to pay best."""
        model = self._model
        served = {stop for _, stops in routes for stop in stops}
        covered = set(served)
        for group in model.groups:  # one member waits for a group that is left out
            covered.update(group[served.isdisjoint(group) :])
        left = [customer for customer in range(1, model.nodes) if customer not in covered]
        if not self._state.rules["optional"]:
            return left
        loss = self._loss
        left.sort(key=loss.__getitem__)
        required = sum(loss[customer] == -math.inf for customer in left)
        wanted = model.nodes - 1 - model.skips[1] if routes else model.most_served
        return left[: max(required, wanted - len(served))]

    @cached_property
    def _loss(self) -> list[float]:
        """For each customer, the cost of driving out to it, less its prize."""
        shift = self._shift
        prize = self._prize[shift : shift + self._model.nodes]
        return (from_depots(self._state.out, self._state.kinds)[shift:] - prize).tolist()

    def _nodes(self, routes: list[Route]) -> np.ndarray:
        return np.array([stop for _, stops in routes for stop in stops], int) + self._shift
