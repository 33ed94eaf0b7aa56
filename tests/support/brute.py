"""Optima by enumeration. Each returns infinity where there is no plan."""

import math
import operator
from functools import cache
from itertools import pairwise, permutations, product

import numpy as np

from lexiroute.solvers.core.errors import InvalidPlan
from lexiroute.solvers.plans.checker import cost_of
from lexiroute.solvers.problems import Plan, Vehicle

ROUND_OFF = 1e-9  # the round-off that a limit forgives


def brute_force(problem):
    if problem.kind == "routing":
        return _routing(problem)
    costs = problem.costs.tolist()
    if problem.kind == "pickup":
        tours = permutations(range(1, problem.n))
        plans = [(math.fsum(costs[a][b] for a, b in pairwise((0, *t, 0))), (t,), ()) for t in tours]
    else:
        links = [[row for row, c in enumerate(column) if c < math.inf] for column in problem.cost.T]
        plans = [
            (math.fsum(costs[r][j] for j, r in enumerate(rows)), (), rows)
            for rows in product(*links)
        ]
    cheapest_first = (_cost(problem, Plan(*plan)) for plan in sorted(plans))
    return next((cost for cost in cheapest_first if cost < math.inf), math.inf)


def _cost(problem, plan):
    try:
        return cost_of(problem, plan)
    except InvalidPlan:
        return math.inf


def same_cost(problem, cost, optimum):
    """Equal to the unit, or to the promised share where no unit tells plans apart."""
    if math.isinf(cost) or math.isinf(optimum):
        return cost == optimum
    if optimum < 2**50 * problem.unit:
        return abs(cost - optimum) < problem.unit / 2
    return math.isclose(cost, optimum, rel_tol=2e-9)


def _exact(values):
    """Whole numbers that add without round-off, as nested lists, and what they were scaled by."""
    array = np.asarray(values, float)
    finite = array[np.isfinite(array)].tolist()
    for scale in (1, 10, 100, 1000, 10_000):
        if all(round(x * scale) / scale == x for x in finite):
            whole = np.vectorize(lambda x: round(x * scale) if x < math.inf else x, [object])  # noqa: B023
            return whole(array).tolist(), scale
    return array.tolist(), 1


def _past(limit):
    return limit + max(ROUND_OFF, limit * 2e-15)


def best_routes(problem, vehicle=None):
    """The cost of this type's best route through each set of customers that has one, by bit mask.

    For each set and last stop, it keeps the paths unbeaten in distance, clock and length, and,
    where they matter, in how late they can leave and in the peak of each load.
    """
    vehicle, n = vehicle or Vehicle(), problem.n
    home = vehicle.depot
    goal = home if vehicle.end_depot is None else vehicle.end_depot
    customers = range(problem.depots, n) if vehicle.allowed is None else vehicle.allowed
    distance, scale = _exact(problem.distance)
    time = (problem.distance if problem.travel_time is None else problem.travel_time).tolist()
    service = np.broadcast_to(problem.service_time, n).tolist()
    demands = problem.demand.reshape(n, -1).T.tolist()
    pickups = [] if problem.pickup is None else problem.pickup.reshape(n, -1).T.tolist()
    collects = [any(pickup[node] for pickup in pickups) for node in range(n)]
    windows = [(0, math.inf)] * n if problem.windows is None else problem.windows.tolist()
    opens, closes = [w[0] for w in windows], [_past(w[1]) for w in windows]
    rooms = np.minimum(problem.capacity, vehicle.capacity) + np.zeros(len(demands))
    rooms, due = list(map(_past, rooms)), _past(problem.due)
    longest, farthest, duration = (
        _past(min(getattr(problem, name), getattr(vehicle, name)))
        for name in ("max_length", "max_distance", "max_duration")
    )
    starts, ends = vehicle.shift or (0, math.inf)
    ends = min(_past(ends), math.inf if problem.open else closes[goal])
    if starts > windows[home][1]:
        return {}
    # If so, the shortest path is the best in every way.
    in_step = problem.windows is None and problem.travel_time is None and not pickups

    def follows(last, stop):
        if last == home:
            return problem.backhauls != "classic" or not collects[stop]
        return problem.backhauls == "mixed" or collects[stop] or not collects[last]

    def beats(one, other):
        return all(map(operator.le, one, other))

    # A label is a distance, a clock, a length, the latest departure negated, and the peaks.
    haste = -closes[home] if duration < math.inf else -math.inf
    paths = {0: {home: [(0, max(opens[home], starts), 0.0, haste, *[0.0] * len(pickups))]}}
    routes = {}
    for _ in range(problem.serve or len(customers)):
        sets = {v | 1 << stop for v in paths for stop in customers if not v >> stop & 1}
        shorter, paths = paths, {}
        for visited in sets:
            stops = [stop for stop in customers if visited >> stop & 1]
            if not beats((math.fsum(demand[s] for s in stops) for demand in demands), rooms):
                continue
            picked = [math.fsum(pickup[stop] for stop in stops) for pickup in pickups]
            for stop in stops:
                reached = sorted(
                    (driven + distance[last][stop], clock + leg, length + leg, rest)
                    for last, front in shorter.get(visited ^ 1 << stop, {}).items()
                    if not pickups or follows(last, stop)
                    for leg in [time[last][stop]]
                    for driven, clock, length, *rest in front
                )
                front = []
                for driven, clock, length, (haste, *peaks) in reached[: 1 if in_step else None]:
                    if duration < math.inf:
                        haste = max(haste, length - closes[stop])
                    end, length = max(clock, opens[stop]) + service[stop], length + service[stop]
                    if driven == math.inf or clock > closes[stop] or end > due or length > longest:
                        continue
                    peaks = [max(p + demands[k][stop], picked[k]) for k, p in enumerate(peaks)]
                    label = (driven, end, length, haste, *peaks)
                    if beats(peaks, rooms) and not any(beats(other, label) for other in front):
                        front.append(label)
                if front:
                    paths.setdefault(visited, {})[stop] = front
                for driven, clock, length, haste, *_ in front:
                    if not problem.open:
                        driven, back = driven + distance[stop][goal], time[stop][goal]
                        clock, length = clock + back, length + back
                    if clock > ends or length > longest or max(length, clock + haste) > duration:
                        continue
                    if driven < routes.get(visited, math.inf) and driven / scale <= farthest:
                        routes[visited] = driven
    return {v: vehicle.fixed_cost + vehicle.unit_cost * (d / scale) for v, d in routes.items()}


def _routing(problem):
    fleet, customers = problem.fleet or (Vehicle(),), range(problem.depots, problem.n)
    by_lowest = {}
    for kind, vehicle in enumerate(fleet):
        for visited, cost in best_routes(problem, vehicle).items():
            by_lowest.setdefault((visited & -visited, kind), []).append((visited, cost))
    prize = [0.0] * problem.n if problem.prize is None else problem.prize.tolist()
    grouped = [stop for group in problem.groups for stop in group]
    may_skip = {
        1 << stop: prize[stop]
        for stop in customers
        if (problem.serve or prize[stop]) and stop not in (*problem.required, *grouped)
    }
    counted = problem.serve is not None

    @cache
    def best(left, skips, used, spare):
        """The cost, and its terms. `spare` counts the vehicles left of each type."""
        if not left:
            return 0.0 if not skips and used >= problem.min_vehicles else math.inf, ()
        lowest, options = left & -left, [(math.inf, ())]

        def option(cost, rest):
            terms = (cost, *rest[1])
            return math.fsum(terms) if rest[0] < math.inf else math.inf, terms

        if lowest in may_skip and (skips or not counted):
            options += [option(may_skip[lowest], best(left ^ lowest, skips - counted, used, spare))]
        # Without a most, routes beyond the fewest need not be counted.
        more = used + (problem.max_vehicles is not None or used < problem.min_vehicles)
        for kind, count in enumerate(spare):
            if count and used < (problem.max_vehicles or math.inf):
                fewer = (*spare[:kind], count - 1, *spare[kind + 1 :])
                options += [
                    option(cost, best(left ^ visited, skips, more, fewer))
                    for visited, cost in by_lowest.get((lowest, kind), ())
                    if visited & left == visited
                ]
        return min(options)

    spare = tuple(math.inf if vehicle.count is None else vehicle.count for vehicle in fleet)
    costs = [math.inf]
    for chosen in product(*problem.groups):
        left = [stop for stop in customers if stop in chosen or stop not in grouped]
        if (skips := len(left) - problem.serve if counted else 0) >= 0:
            costs.append(best(sum(1 << stop for stop in left), skips, 0, spare)[0])
    return min(costs)
