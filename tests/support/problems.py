"""Seeded small problems, rich in ties, zeros, asymmetry and impossible limits."""

import math
from dataclasses import replace

import numpy as np

from lexiroute.solvers.problems import PickupProblem, RoutingProblem, TransshipmentProblem, Vehicle


def random_distances(rng, n, symmetric=None):
    style = rng.integers(5)
    if style < 2:
        points = rng.uniform(0, 50, (n, 2))
        matrix = np.linalg.norm(points[:, None] - points, axis=2)
        return matrix if style else np.rint(matrix)
    matrix = rng.integers(0, (4, 30, 100)[style - 2], (n, n)) / rng.choice([1, 1, 1, 10])
    if symmetric or (symmetric is None and rng.random() < 0.5):
        matrix = np.triu(matrix) + np.triu(matrix, 1).T
    return matrix


def random_routing(seed, sizes=(2, 9), symmetric=None, **fixed):
    """Each limit is drawn by itself, so every combination comes up. `fixed` overrides fields."""
    rng = np.random.default_rng(seed)
    n = int(rng.integers(sizes[0], sizes[1] + 1))
    distance = random_distances(rng, n, symmetric)
    demand = np.r_[0, rng.integers(rng.integers(2), 10, n - 1)] / rng.choice([1, 1, 1, 10])
    serve = int(rng.integers(n // 2, n)) if rng.random() < 0.6 else n - 1
    fewest = int(rng.integers(1, max(2, min(5, serve // 2 + 2))))
    fleet = [(fewest, fewest), (fewest, fewest), (fewest, fewest + 2), (1, None)][rng.integers(4)]
    stops = serve / max(fewest, rng.integers(1, 4))
    service = float(rng.choice([0, 0, 1, 5]))
    route_time = (stops + 1) * (distance.mean() * 0.6 + service)

    def sometimes(chance, typical, decimals=0):
        drawn = round(float(typical * rng.uniform(0.8, 1.6)), decimals)
        return drawn if rng.random() < chance else math.inf

    fields = {
        "capacity": sometimes(0.7, stops * demand[1:].mean(), 0 if demand.max() >= 1 else 1),
        "max_length": sometimes(0.35, route_time),
        "due": sometimes(0.3, route_time * 0.8),
        "service_time": service,
        "open": rng.random() < 0.2,
        "serve": serve,
        "min_vehicles": fleet[0],
        "max_vehicles": fleet[1],
    }
    return RoutingProblem(distance, demand, **(fields | fixed))


def random_pickup(seed, sizes=(2, 8), **fixed):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(sizes[0], sizes[1] + 1))
    amount = np.full(n, 99)
    while abs(amount[0]) > 9:
        amount = rng.integers(-9, 10, n)
        amount[0] -= amount.sum()
    start_load = fixed.pop("start_load", str(rng.choice(["fixed", "free"])))
    if start_load == "fixed" and amount[0] < 0:
        amount = -amount
    scale = rng.choice([1, 1, 1, 10])
    capacity = max(0, np.abs(amount).max() + rng.integers(-1, 6)) / scale
    fields = {"capacity": float(capacity), "start_load": start_load}
    return PickupProblem(random_distances(rng, n), amount / scale, **(fields | fixed))


def random_transshipment(seed, sizes=(1, 6)):
    rng = np.random.default_rng(seed)
    n, sources = int(rng.integers(sizes[0], sizes[1] + 1)), int(rng.integers(1, 4))
    hubs = rng.permutation(n)[: rng.integers(0, min(n, 3) + 1)].tolist()
    cost = rng.integers(0, rng.choice([4, 40]), (sources + len(hubs), n)).astype(float)
    cost[sources:] //= rng.choice([1, 4])
    if rng.random() < 0.2:
        cost += rng.random(cost.shape)
    cost[rng.random(cost.shape) < 0.1] = math.inf
    demand = rng.integers(0, 10, n)
    supply = np.ceil(rng.dirichlet(np.full(sources, 3)) * demand.sum() * rng.uniform(0.95, 1.6))
    return TransshipmentProblem(cost, supply, demand, hubs=hubs, max_relays=int(rng.integers(4)))


def random_rich(seed, sizes=(3, 8), features=None, **fixed):
    """A problem with some of `features` (default: any common one), beside the plain limits.

    Windows and limits are drawn around a hidden plan, so that they bind and are often met exactly.
    """
    rng = np.random.default_rng([seed, 1])

    def has(feature, chance):
        return rng.random() < chance and (features is None or feature in features)

    n = int(rng.integers(sizes[0], sizes[1] + 1))
    typed = has("vehicle types", 0.5)
    depots = (
        int(rng.integers(2, min(4, n))) if typed and n > 2 and has("several depots", 0.5) else 1
    )
    is_customer = np.arange(n) >= depots
    customers = np.flatnonzero(is_customer)
    distance = time = random_distances(rng, n)
    fields = {"depots": depots, "open": rng.random() < 0.2}
    if has("travel times", 0.35):
        time = fields["travel_time"] = random_distances(rng, n)
    demand = rng.integers(0, 10, n) * is_customer / rng.choice([1, 1, 1, 10])
    service = float(rng.choice([0, 0, 1, 5])) * is_customer
    if has("service times that differ", 0.4):
        service = rng.integers(0, 9, n) * is_customer / rng.choice([1, 1, 10])

    hidden = np.array_split(rng.permutation(customers), rng.integers(1, min(3, len(customers)) + 1))
    homes, start, lengths = rng.integers(depots, size=len(hidden)), np.zeros(n), []
    start[:depots] = rng.choice([0, 0, 7], depots)
    pause = has("time windows", 0.55) * max(1, round(time.mean()))
    start *= pause > 0
    back = start.copy()
    for home, route in zip(homes, hidden, strict=True):
        for tail, head in zip([home, *route], route, strict=False):
            wait = rng.choice([0, 0, pause])
            start[head] = start[tail] + service[tail] + time[tail, head] + wait
        last = route[-1]
        back[home] = max(back[home], start[last] + service[last] + time[last, home])
        lengths.append(time[[home, *route], [*route, home]].sum() + service[route].sum())
    if pause:
        early, late = rng.choice([0, 0, 1, 2, 4, math.inf], (2, n)) * pause
        opens = np.where(is_customer, np.maximum(0, start - early), start)
        fields["windows"] = np.c_[opens, np.where(is_customer, start, back) + late]

    def sometimes(chance, needed):
        return needed * rng.choice([0.7, 1, 1, 1, 1.5]) if rng.random() < chance else math.inf

    heaviest = max(demand[route].sum() for route in hidden)
    fields |= {
        "capacity": sometimes(0.2 if typed else 0.6, heaviest),
        "max_length": sometimes(0.3, max(lengths)),
        "due": sometimes(0.25, (start + service).max()),
        "service_time": service,
    }
    if typed:
        fields["fleet"] = [
            Vehicle(
                count=[1, 1, 1, 2, None, None, 0][rng.integers(7)],
                depot=homes[kind] if kind < len(homes) else rng.integers(depots),
                capacity=sometimes(0.7, heaviest),
                fixed_cost=rng.choice([0, 0, 3, 20, 7.5]),
                unit_cost=rng.choice([1, 1, 1, 2, 1.1, 0.5, 0]),
                max_length=sometimes(0.25, max(lengths)),
            )
            for kind in range(rng.integers(1, 5))
        ]
    if rng.random() < 0.35:
        fields["serve"] = rng.integers(max(1, len(customers) // 2), len(customers) + 1)
    if has("prizes", 0.45):
        drawn = rng.integers(1, 3 + 2 * distance.mean(), n) / rng.choice([1, 1, 1, 4])
        fields["prize"] = drawn * is_customer * (rng.random(n) < rng.choice([0.5, 0.8, 1]))
    if has("required stops", 0.4):
        fields["required"] = rng.choice(customers, rng.integers(1, 3))
    if has("missing roads", 0.35):
        distance = np.where(rng.random((n, n)) < rng.choice([0.1, 0.3]), math.inf, distance)
        if "prize" in fields and rng.random() < 0.5:
            distance[:, fields["prize"].argmax()] = math.inf
    m = len(hidden)
    fewest, most = [(m, m), (0, m), (1, m + 1), (0, None), (0, None)][rng.integers(5)]
    fields |= {"min_vehicles": fewest, "max_vehicles": most}
    return RoutingProblem(distance, demand, **(fields | fixed))


def extreme_costs(rng, shape):
    """Costs on which round-off, a tolerance or a scale can lose the optimum."""
    small = rng.integers(0, 10_000, shape) / rng.choice([1, 10, 100])
    style = rng.integers(7)
    if style == 0:  # mixed magnitudes
        return rng.integers(1, 100, shape) * 10.0 ** rng.choice([0, 0, 3, 6, 10], shape)
    if style == 1:  # a big M for no road, and a node that only such arcs enter
        big = rng.random(shape) < 0.3
        big[:, rng.integers(shape[1])] = True
        return np.where(big, rng.choice([1e7, 1e9, 1e12]), small)
    if style == 2:  # a large offset
        return np.round(rng.choice([1e6, 1e10, 9e11]) + small % 50, 2)
    if style == 3:  # near ties, a unit apart
        return (10 ** rng.integers(5, 10) + rng.integers(0, 3, shape)) / rng.choice([1, 10_000])
    if style == 4:  # near ties on no grid
        return math.pi * (1 + rng.random(shape) * rng.choice([1e-4, 1e-7]))
    return (1 + small) * (rng.choice([1e-310, 1e-312]) if style == 5 else 1e-12)


def random_extreme(seed, kind="routing", sizes=(3, 7)):
    """Extreme costs, and often huge amounts beside small ones. Compare with `same_cost`."""
    rng = np.random.default_rng([seed, 2])
    huge = rng.choice([0, 0, 1e6, 1e9, 1e12])

    def near(amounts):
        """A limit that some of the amounts just meet, or just miss."""
        return max(0.0, amounts[rng.random(len(amounts)) < 0.6].sum() + rng.integers(-1, 2))

    def weights(n):
        small = rng.integers(0, 4, n)
        return np.where(rng.random(n) < 0.5, huge - small, small)

    if kind == "transshipment":
        problem = random_transshipment(seed, (sizes[0], sizes[1] - 1))
        cost = np.where(np.isinf(problem.cost), math.inf, extreme_costs(rng, problem.cost.shape))
        if not huge:
            return replace(problem, cost=cost)
        demand = np.minimum(weights(problem.n), 2e11)
        supply = [min(near(demand), 1e12) for _ in problem.supply]
        return replace(problem, cost=cost, demand=demand, supply=supply)

    problem = (random_pickup if kind == "pickup" else random_routing)(seed, sizes)
    n, distance = problem.n, extreme_costs(rng, problem.distance.shape)
    if rng.random() < 0.4:
        distance = np.triu(distance) + np.triu(distance, 1).T
    if kind == "pickup":
        if not huge:
            return replace(problem, distance=distance)
        half = weights(n // 2)
        amount = rng.permutation(np.r_[half, -half, np.zeros(n % 2)])
        amount *= -1 if amount[0] < 0 else 1
        capacity = math.inf if rng.random() < 0.3 else max(half.max(), near(half))
        return replace(problem, distance=distance, amount=amount, capacity=capacity)
    fields = {"distance": distance, "max_length": math.inf, "due": math.inf, "service_time": 0}
    if distance.max() >= 1e3 and rng.random() < 0.3:
        route = rng.permutation(np.arange(1, n))[: rng.integers(n // 2, n)]
        fields["max_length"] = math.fsum(distance[[0, *route], [*route, 0]])
    if huge:
        demand = np.r_[0, weights(n - 1)]
        fields |= {"demand": demand, "capacity": max(demand.max(), near(demand))}
    return replace(problem, **fields)
