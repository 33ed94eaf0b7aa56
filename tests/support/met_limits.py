"""Problems whose limits a drawn plan meets exactly, or misses by one step, with an exact judge.

Every number is drawn as a fraction, and the problem gets the nearest double. The judge adds up the
fractions, so it shares no arithmetic with the solvers or with the plan checker.
"""

import math
import random
from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import accumulate, combinations, pairwise, permutations, product
from typing import NamedTuple

import numpy as np

from lexiroute.solvers.problems import (
    PickupProblem,
    Plan,
    Problem,
    RoutingProblem,
    TransshipmentProblem,
    Vehicle,
)

ROUND_OFF = Fraction(
    1, 10**12
)  # the share of a limit that may be forgiven where doubles are rounded


class Case(NamedTuple):
    problem: Problem
    drawn: Plan  # in a long case, no other plan is as cheap
    cost: Callable[[Plan, bool], Fraction | float]  # infinite if it breaks a limit; see `within`
    plans: Callable[[], Iterator[Plan]]

    def optimum(self, lenient):
        return min(self.cost(plan, lenient) for plan in self.plans())


class Numbers(random.Random):
    """Multiples of one step, of a few magnitudes between 10⁻³ and 10¹²."""

    def __init__(self, seed):
        super().__init__(seed)
        self.step = Fraction(1, self.choice([1, 10, 1000, 1000, 7, 3000]))
        self.sizes = [Fraction(10) ** self.choice([-3, -1, 0, 3, 6, 9, 11, 12]) for _ in range(3)]
        self.short = self.random() < 0.4  # some limits are one step less than the plan needs

    def number(self, largest=10**12):
        steps = max(int(min(self.choice(self.sizes), largest) / self.step), 3)
        return self.choice([steps, self.randint(0, steps), self.randint(1, steps)]) * self.step

    def limit(self, used):
        return max(used - self.step * (self.short and self.random() < 0.6), 0)

    def within(self, value, limit, lenient, size=None):
        """Decimals are held exactly, up to 2⁵⁰ steps. A lenient judge forgives the round-off of
        other numbers, as a share of `size`."""
        if value <= limit:
            return True
        size = limit if size is None else size
        rounded = 1000 % self.step.denominator or size > 2**50 * self.step
        return bool(lenient and rounded) and value <= limit + size * ROUND_OFF


def floats(values):
    return np.array(values, object).astype(float)


def _distances(rng, n, routes, long):
    """The drawn plan's arcs are the cheapest, so that its limits decide the optimum."""
    others = 9 * n if long else 3
    cost = [[rng.randint(others, 3 * others) * (a != b) for b in range(n)] for a in range(n)]
    for tail, head in (arc for stops in routes for arc in pairwise((0, *stops, 0))):
        cost[tail][head] = rng.randint(1, 3)
    if not long and rng.random() < 0.5:
        cost = [[min(cost[a][b], cost[b][a]) for b in range(n)] for a in range(n)]
    return cost


def routing(seed, long=False):
    rng = Numbers(seed)
    n, count = (rng.randint(30, 60), rng.randint(1, 2)) if long else (rng.randint(4, 6), 0)
    order, count = rng.sample(range(1, n), n - 1), count or rng.randint(1, 3)
    cuts = [0, *sorted(rng.sample(range(1, n - 1), count - 1)), n - 1]
    routes = tuple(tuple(order[a:b]) for a, b in pairwise(cuts))
    plain = rng.random() < 0.4  # the papers' own methods take it
    has = {name: rng.random() < 0.5 for name in ("capacity", "max_length")}
    has |= {name: rng.random() < 0.2 for name in ("due", "open")}
    has |= {name: not plain and rng.random() < 0.5 for name in ("windows", "times", "fleet")}
    largest = 10**12 // (4 * n) if has["windows"] else 10**12

    distance = time = _distances(rng, n, routes, long)
    if has["times"]:
        time = [[rng.number(largest) * (a != b) for b in range(n)] for a in range(n)]
    else:
        unit = max(rng.number(largest // (27 * n)), rng.step)
        distance = time = [[entry * unit for entry in row] for row in distance]
    demand, same = [0, *(rng.number() for _ in order)], rng.number(largest)
    service = [0, *(same if plain else rng.number(largest) for _ in order)]
    start = rng.choice([0, 10**3, 10**9, 5 * 10**11]) * has["windows"]
    opens, closes = [start] * n, [math.inf] * n

    def legs(stops):
        return list(pairwise((0, *stops, 0)))[: len(stops) + (not has["open"])]

    def timetable(stops):
        """The arrival at the head of each leg, and the end of the last service."""
        clock, arrivals = opens[0], []
        for tail, head in legs(stops):
            arrivals.append((head, clock + time[tail][head]))
            clock = max(arrivals[-1][1], opens[head]) + service[head] if head else clock
        return arrivals, clock

    def uses(stops):
        length = sum(time[tail][head] + service[head] for tail, head in legs(stops))
        load = sum(demand[stop] for stop in stops)
        return {"capacity": load, "max_length": length, "due": timetable(stops)[1]}

    if has["windows"]:
        for stops in routes:
            for place in rng.sample(range(len(stops)), min(len(stops), 2)):
                opens[stops[place]] = timetable(stops)[0][place][1] + rng.number(largest // 4)
        arrivals = [arrival for stops in routes for arrival in timetable(stops)[0]]
        for node in rng.sample(range(n), 3):
            latest = max((at for head, at in arrivals if head == node), default=start)
            closes[node] = max(rng.limit(latest), opens[node])
    limits = {
        name: rng.limit(max(uses(stops)[name] for stops in routes))
        for name in ("capacity", "max_length", "due")
        if has[name]
    }
    own = [
        {name: rng.limit(uses(stops)[name]) for name in ("capacity", "max_length")}
        for stops in routes * has["fleet"]
    ]

    def cost(plan, lenient):
        for stops, vehicle in zip(plan.routes, plan.vehicles or [0] * count, strict=True):
            used = uses(stops)
            bounds = [*limits.items(), *(own[vehicle].items() if own else ())]
            pairs = [(used[name], limit) for name, limit in bounds]
            pairs += [(arrival, closes[head]) for head, arrival in timetable(stops)[0]]
            if not all(rng.within(*pair, lenient) for pair in pairs):
                return math.inf
        return sum(distance[a][b] for stops in plan.routes for a, b in legs(stops))

    vehicles = tuple(range(len(own)))

    def plans():
        for stops, inner in product(permutations(order), combinations(range(1, n - 1), count - 1)):
            parts = tuple(stops[a:b] for a, b in pairwise((0, *inner, n - 1)))
            if own or list(parts) == sorted(parts):
                yield Plan(math.nan, parts, vehicles=vehicles)

    problem = RoutingProblem(
        floats(distance),
        floats(demand),
        min_vehicles=count,
        max_vehicles=count,
        service_time=floats(service),
        open=has["open"],
        windows=floats([opens, closes]).T if has["windows"] else None,
        travel_time=floats(time) if has["times"] else None,
        fleet=tuple(Vehicle(1, **{key: float(v) for key, v in one.items()}) for one in own),
        **{name: float(limit) for name, limit in limits.items()},
    )
    return Case(problem, Plan(math.nan, routes, vehicles=vehicles), cost, plans)


def pickup(seed, long=False):
    rng = Numbers(seed)
    n, fixed = rng.randint(30, 60) if long else rng.randint(4, 6), rng.random() < 0.6
    stops = tuple(rng.sample(range(1, n), n - 1))
    distance = _distances(rng, n, [stops], long)
    # The load after each stop. Where it is one step below zero, a fixed start needs another tour.
    loads = [rng.choice([0, rng.number(10**12 - 1), rng.number(10**12 - 1)]) for _ in stops]
    if rng.short and rng.random() < 0.5:
        loads[rng.randrange(1, n - 1)] = -rng.step
    amount = [0] * n
    for node, (before, after) in zip((0, *stops), pairwise([0, *loads, 0]), strict=True):
        amount[node] = after - before
    needed = max(0, *loads) - min(0, *loads)
    capacity = rng.limit(needed) if rng.random() < 0.7 else math.inf
    size = min(capacity, sum(one for one in amount if one > 0))

    def cost(plan, lenient):
        tour = (0, *plan.routes[0])
        sums = list(accumulate((amount[node] for node in tour), initial=0))
        lowest = 0 if fixed else min(sums)
        lenient &= bool(1000 % rng.step.denominator)  # no load of decimals is too large to hold
        fits = rng.within(max(sums) - lowest, capacity, lenient, size)
        if not (fits and rng.within(lowest, min(sums), lenient, size)):
            return math.inf
        return sum(distance[a][b] for a, b in pairwise((*tour, 0)))

    problem = PickupProblem(
        floats(distance),
        floats(amount),
        capacity=float(capacity),
        start_load="fixed" if fixed else "free",
    )

    def plans():
        return (Plan(math.nan, (tour,)) for tour in permutations(stops))

    return Case(problem, Plan(math.nan, (stops,)), cost, plans)


def transshipment(seed, long=False):
    rng = Numbers(seed)
    n, sources = rng.randint(60, 150) if long else rng.randint(3, 5), rng.randint(2, 3)
    hubs = rng.sample(range(n), rng.randint(0, 4 - sources))
    rows = tuple(rng.randrange(sources + (j not in hubs) * len(hubs)) for j in range(n))
    demand = [rng.number(10**12 // n) for _ in rows]
    price = [[rng.randint(4, 12) for _ in rows] for _ in range(sources + len(hubs))]
    for destination, row in enumerate(rows):
        price[row][destination] = rng.randint(1, 3)

    def drawn(assignment):
        """What each source gives, or None if hubs supply each other in a circle."""
        given = [0] * sources
        for row, amount in zip(assignment, demand, strict=True):
            for _ in hubs:
                row = row if row < sources else assignment[hubs[row - sources]]
            if row >= sources:
                return None
            given[row] += amount
        return given

    supply = [rng.limit(given) for given in drawn(rows)]
    if rng.random() < 0.5:
        supply[0] = sum(demand)

    def cost(plan, lenient):
        given = drawn(plan.assignment)
        if given is None or not all(map(rng.within, given, supply, [lenient] * sources)):
            return math.inf
        return sum(price[row][destination] for destination, row in enumerate(plan.assignment))

    def plans():
        return (Plan(math.nan, assignment=one) for one in product(range(len(price)), repeat=n))

    problem = TransshipmentProblem(
        floats(price), floats(supply), floats(demand), hubs=hubs, max_relays=n
    )
    return Case(problem, Plan(math.nan, assignment=rows), cost, plans)
