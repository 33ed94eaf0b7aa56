"""Finds an order of pickups and deliveries that fits a capacity, or proves that there is none.

Distances play no part, so equal amounts are alike, and the amounts that are left decide the load.
The search is depth first over what is left. It remembers dead ends, so it loses little by
starting again with other choices.
"""

import math
import random
from bisect import bisect_left, bisect_right, insort
from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate

from ..core.exactness import slack
from ..problems import PickupProblem
from ..protocol import Budget
from .loads import Amounts

_MOST_DEAD_ENDS = 2_000_000


class LoadOrder:
    """Orders the amounts from a given first load. Loads and capacities are in steps of `Amounts`.

    A tour with a free start load can be turned to begin where the vehicle is empty, so there the
    depot is one more stop, and the first load is zero.
    """

    def __init__(self, problem: PickupProblem, amounts: Amounts) -> None:
        amount, self._fixed = amounts.steps, problem.start_load == "fixed"
        # The largest amount is the hardest to place. A tour run backwards exchanges pickups and
        # deliveries, so that it can always be a pickup, which an empty vehicle takes at once.
        self._backwards = -min(amount) > max(amount)
        self._first = amount[0] if self._fixed and not self._backwards else 0
        self._nodes = defaultdict(list)
        for node in range(self._fixed, problem.n):
            self._nodes[-amount[node] if self._backwards else amount[node]].append(node)
        self._idle = self._nodes.pop(0, [])
        self._amounts = sorted(value for value, nodes in self._nodes.items() for _ in nodes)
        # What is left is named by one number, with a digit for the count of each amount.
        bases = [len(nodes) + 1 for nodes in self._nodes.values()]
        self._digit = dict(
            zip(self._nodes, accumulate(bases, int.__mul__, initial=1), strict=False)
        )
        self._needs: dict[int, float] = {}  # for a dead end, a capacity that any way on needs
        # The round-off that is forgiven at each end of the range is less than in `LoadRule`.
        self._slack = 0 if amounts.exact else amounts.within(slack(max(abs(problem.amount))) / 4)
        self._floor = min(0, self._first + sum(self._amounts)) - self._slack
        self._random = random.Random(0)
        self.steps = 0

    def search(self, capacity: int, steps: int, budget: Budget) -> tuple[list[int] | None, float]:
        """A tour that fits and its highest load, or else None and a lower bound on that load.

        The bound is above `capacity` if no tour fits, and zero if `steps` were too few to tell.
        """
        left, capacity = self._amounts.copy(), capacity + self._slack
        if self._first > capacity:
            return None, self._first
        taken: list[int] = []
        state, loads, needs = 0, [self._first], [math.inf]
        moves = [self._moves(left, self._first, capacity)]
        last_step = self.steps + steps
        while left:
            self.steps += 1
            if self.steps > last_step or budget.spent:
                return None, 0
            amount = next(moves[-1], None)
            if amount is None:
                # A way on either enters a dead end or starts with a pickup that is too large.
                load, need = loads.pop(), needs.pop()
                too_large = bisect_right(left, capacity - load)
                need = min([need, *(load + value for value in left[too_large : too_large + 1])])
                if not taken:
                    return None, max(need, capacity + 1)
                if len(self._needs) < _MOST_DEAD_ENDS:
                    self._needs[state] = need
                moves.pop()
                needs[-1] = min(needs[-1], need)
                state -= self._digit[taken[-1]]
                insort(left, taken.pop())
            elif (need := self._needs.get(state + self._digit[amount], 0.0)) > capacity:
                needs[-1] = min(needs[-1], need)
            else:
                del left[bisect_left(left, amount)]
                state += self._digit[amount]
                taken.append(amount)
                loads.append(loads[-1] + amount)
                needs.append(math.inf)
                moves.append(self._moves(left, loads[-1], capacity))
        return self._tour(taken), max(loads)

    def _moves(self, left: list[int], load: int, capacity: int) -> Iterator[int]:
        """The amounts that fit: first one on the way to the largest left, then by falling size.

        `left` is the same whenever this is resumed.
        """
        low, high = self._floor - load, capacity - load
        largest = max(left[0], left[-1], key=abs)
        promising = largest if low <= largest <= high else None
        if promising is None:
            promising = self._approach(left, largest, low, high)
        if promising is not None:
            yield promising
        fitting = set(left[bisect_left(left, low) : bisect_right(left, high)]) - {promising}
        yield from sorted(fitting, key=lambda value: -abs(value) * self._random.uniform(0.7, 1))

    def _approach(self, left: list[int], goal: int, low: int, high: int) -> int | None:
        """The first of one or two amounts after which `goal` fits, preferring large ones."""
        fitting = left[bisect_left(left, low) : bisect_right(left, high)]
        low, high = max(low, low - goal), min(high, high - goal)
        if direct := left[bisect_left(left, low) : bisect_right(left, high)]:
            return (
                max(direct, key=abs) if self._random.random() < 0.8 else self._random.choice(direct)
            )
        self._random.shuffle(fitting)
        for first in fitting:
            seconds = bisect_right(left, high - first) - bisect_left(left, low - first)
            if seconds > (low <= 2 * first <= high):
                return first
        return None

    def _tour(self, taken: list[int]) -> list[int]:
        """The customers in visiting order."""
        nodes = {value: iter(nodes) for value, nodes in self._nodes.items()}
        order = [*self._idle, *(next(nodes[value]) for value in taken)]
        if self._backwards:
            order.reverse()
        if self._fixed:
            return order
        depot = order.index(0)
        return order[depot + 1 :] + order[:depot]
