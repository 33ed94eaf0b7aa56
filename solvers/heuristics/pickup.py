"""Five heuristics for pickup and delivery. The paper only names them; these designs are ours.

Each starts from a tour that fits and changes it only into another that does. A changed order is
mended by taking, at each step, the first stop in that order whose amount fits.
"""

from collections.abc import Callable

import numpy as np

from ..analysis.load_order import LoadOrder
from ..analysis.loads import Amounts, LoadRule, allows
from ..core.compiled import kernel
from ..core.declarations import Parameter, Parameters, chosen, takes
from ..core.exactness import TOLERANCE
from ..plans.building import from_routes
from ..problems import PickupProblem, Plan
from ..protocol import Answer, Budget, Method, Settings

PARAMETERS = {  # of the three random searches
    "patience": Parameter(20, "tries without a gain before it stops, for each node", 1),
    "most_tries": Parameter(400, "tries in all, for each node", 1),
}
_STARTS = 200  # searches for a first tour


class _Tour:
    """The current tour, from the depot and back, and the count of orders tried."""

    def __init__(
        self, problem: PickupProblem, stops: list[int], options: dict[str, int], budget: Budget
    ) -> None:
        self.problem, self.budget = problem, budget
        self.tries, self._rule, self._options = 0, LoadRule.of(problem), options
        self.take(np.array([0, *stops, 0]))

    @property
    def plan(self) -> Plan:
        return from_routes(self.problem, [self.stops[1:-1]])

    def take(self, stops: np.ndarray) -> None:
        self.stops, self.found_after = stops, self.budget.elapsed

    def mend(self, stops: np.ndarray) -> bool:
        self.tries += 1
        return _mend(stops, self._rule)

    def descend(self, change: Callable[[np.ndarray], object]) -> None:
        """Apply `change` to the customers of copies of the tour, and keep each shorter one."""
        self.budget.report(plan=self.plan)
        distance, last_gain = self.problem.distance, 0
        best = distance[self.stops[:-1], self.stops[1:]].sum()
        patience, most = (self._options[key] * self.problem.n for key in ("patience", "most_tries"))
        while self.tries < min(last_gain + patience, most) and not self.budget.spent:
            stops = self.stops.copy()
            change(stops[1:-1])
            if self.mend(stops):
                length = distance[stops[:-1], stops[1:]].sum()
                if length < best * (1 - TOLERANCE):
                    best, last_gain = length, self.tries
                    self.take(stops)
                    self.budget.report(plan=self.plan)

    def build(self, rank: Callable[[int], np.ndarray]) -> None:
        """From each stop go to the node of lowest `rank(stop)` after which the rest still mends."""
        for place in range(1, self.problem.n - 1):
            rest = self.stops[place:-1]
            for index in np.lexsort((rest, rank(self.stops[place - 1])[rest])):
                if self.budget.spent:
                    return
                stops = self.stops.copy()
                stops[place : place + index + 1] = np.roll(rest[: index + 1], 1)
                if self.mend(stops) and stops[place] == rest[index]:
                    self.take(stops)
                    break


_Improve = Callable[[_Tour, np.random.Generator], None]


def _heuristic(parameters: Parameters) -> Callable[[_Improve], Method]:
    def method(improve: _Improve) -> Method:
        @takes(parameters=parameters)
        def solve(problem: PickupProblem, settings: Settings, budget: Budget) -> Answer:
            options = chosen(parameters, settings.parameters)
            if (stops := _first_tour(problem, budget)) is None:
                note = "it found no order of the stops that fits the capacity"
                return Answer(iterations=0, note=note)
            tour = _Tour(problem, stops, options, budget)
            improve(tour, np.random.default_rng(settings.seed))
            return Answer(tour.plan, iterations=tour.tries, found_after=tour.found_after)

        return solve

    return method


def _first_tour(problem: PickupProblem, budget: Budget) -> list[int] | None:
    rule = LoadRule.of(problem)
    order = LoadOrder(problem, Amounts.of(problem, problem.room))
    for _ in range(_STARTS):
        stops, load = order.search(rule.capacity + rule.floor, 10 * problem.n, budget)
        if stops is not None or load or budget.spent:
            break
    return stops if stops is not None and rule.fits(stops) else None


@_heuristic(PARAMETERS)
def random_search(tour: _Tour, rng: np.random.Generator) -> None:
    tour.descend(rng.shuffle)


@_heuristic(PARAMETERS)
def exchange(tour: _Tour, rng: np.random.Generator) -> None:
    def swap_two(stops: np.ndarray) -> None:
        a, b = rng.integers(len(stops), size=2)
        stops[a], stops[b] = stops[b], stops[a]

    tour.descend(swap_two)


@_heuristic(PARAMETERS)
def reverse(tour: _Tour, rng: np.random.Generator) -> None:
    def reverse_a_stretch(stops: np.ndarray) -> None:
        a, b = sorted(rng.integers(len(stops), size=2))
        stops[a : b + 1] = stops[a : b + 1][::-1]

    tour.descend(reverse_a_stretch)


@_heuristic({})
def greedy(tour: _Tour, rng: np.random.Generator) -> None:
    tour.build(lambda stop: tour.problem.distance[stop])


@_heuristic({})
def spanning_tree(tour: _Tour, rng: np.random.Generator) -> None:
    rank = _preorder(tour.problem.distance)
    tour.build(lambda stop: rank)


def warm_up(problem: PickupProblem) -> None:
    _mend(np.zeros(2, np.int64), LoadRule(np.zeros(1, np.int64), 0, 0, False))


def _preorder(distance: np.ndarray) -> np.ndarray:
    """Each node's place in a depth-first walk of the tree that Prim's rule grows from the depot."""
    n = len(distance)
    children: list[list[int]] = [[] for _ in range(n)]
    parent, reach, outside = np.zeros(n, int), distance[0].copy(), np.arange(n) > 0
    for _ in range(n - 1):
        node = int(np.where(outside, reach, np.inf).argmin())
        children[parent[node]].append(node)
        outside[node] = False
        closer = distance[node] < reach
        parent[closer], reach[closer] = node, distance[node, closer]
    rank, stack = np.zeros(n), [0]
    for place in range(n):
        node = stack.pop()
        rank[node] = place
        stack += reversed(children[node])
    return rank


@kernel
def _mend(stops: np.ndarray, rule: LoadRule) -> bool:
    """Bring forward the first stop that fits wherever the next does not; False at a dead end."""
    amount, load = rule.amount, rule.amount[0]
    low, high = min(load, 0), max(load, 0)
    for place in range(1, len(stops) - 1):
        index = place
        while True:
            after = load + amount[stops[index]]
            if allows(rule, min(low, after), max(high, after)):
                break
            index += 1
            if index == len(stops) - 1:
                return False
        for later in range(index, place, -1):
            stops[later], stops[later - 1] = stops[later - 1], stops[later]
        load, low, high = after, min(low, after), max(high, after)
    return True
