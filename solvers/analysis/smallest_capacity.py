"""`--capacity min`: the smallest capacity that allows a pickup and delivery tour."""

from dataclasses import replace

from ..core.exactness import TOLERANCE
from ..problems import PickupProblem, Problem
from ..protocol import Budget
from .load_order import LoadOrder
from .loads import Amounts


def settle(problem: Problem, budget: Budget) -> Problem | None:
    """`problem` with a capacity of "min" replaced by its proved value; None if time ran out.

    A tour gives an upper bound, and a search that finds none gives a lower one. Searches aim in
    turn at the lower bound and just under the upper, until the two meet.
    """
    if not isinstance(problem, PickupProblem) or problem.capacity != "min":
        return problem
    amounts = Amounts.of(problem)
    order, steps = LoadOrder(problem, amounts), 4 * problem.n
    # At twice the largest amount something always fits, so the first search cannot fail.
    lower, under = _counting_bound(amounts.steps), 2 * max(map(abs, amounts.steps))
    best: list[int] = []
    while lower <= under:
        if budget.spent:
            return None
        for capacity in (lower, (lower + under) // 2, under):
            tour, load = order.search(capacity, steps, budget)
            if tour is not None:
                best, under = tour, int(load) - (1 if amounts.exact else int(load * TOLERANCE))
                break
            if load:
                lower = max(lower, int(min(load, under + 1)))
                break
        else:
            steps += steps // 8
    low, high = amounts.extremes(best)
    needed = high if problem.start_load == "fixed" else high - low
    return replace(problem, capacity=float(needed / amounts.scale))


def _counting_bound(amount: list[int]) -> int:
    """Around a tour, k deliveries cut the pickups into at most k runs, and each run must fit.

    So of the largest r·k + 1 pickups, some r + 1 share a run. The same holds for deliveries.
    """
    bound = 0
    for signed in (amount, [-one for one in amount]):
        sizes = sorted((one for one in signed if one > 0), reverse=True)
        runs = max(1, sum(one < 0 for one in signed))
        lasts = enumerate(range(0, len(sizes), runs))
        shared = (sum(sizes[last - r : last + 1]) for r, last in lasts)
        bound = max(bound, -(-sum(sizes) // runs), *shared)
    return bound
