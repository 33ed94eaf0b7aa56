"""Checks a lexiroute certificate, by itself and in whole numbers:  python verifier.py CERTIFICATE

A certificate holds a routing problem, a claim that no plan costs less than some bound, and a tree
of steps. A *rival* is a plan that does cost less. A split divides a branch's rivals in two. A step
with duals shows that its branch has no rival, or that no rival there uses certain arcs.

Node 0 is the depot. The arc from a customer to itself stands for skipping that customer.
"""

import json
import sys
from bisect import bisect_right, insort
from collections.abc import Callable, Sequence
from functools import lru_cache
from heapq import heappop, heappush
from itertools import pairwise, product
from operator import le
from pathlib import Path
from reprlib import repr as shown
from typing import Any, NamedTuple

FORMAT, VERSION = "lexiroute-certificate", 1
MOST_BYTES, MOST_NODES, LARGEST = 32_000_000, 1000, 10**40
MOST_SPLITS, MOST_ROWS, MOST_LABELS = 500, 10_000, 1_000_000  # above a step, and in one
PROBLEM = "decimals cost time demand service skip windows capacity max_length due open serve fleet"

Arcs = set[tuple[int, int]]
Matrix = list[list[int]]
Terms = list[tuple[Sequence[int], Sequence[int], int]]  # tails, heads, the weight of those arcs
Table = list[tuple[list[int], list[int]]]  # by node: rising amounts, and the least cost up to each
Tick = Callable[[], object]  # is called for each step and label, and may end the check by raising


class Rejected(ValueError):
    """A certificate that does not prove its claim."""


class Unreadable(Rejected):
    """A file that is no certificate of this version."""


def need(holds: object, complaint: str) -> None:
    if not holds:
        raise Rejected(complaint)


def whole(value: Any, what: str, least: int = 0, most: int = LARGEST) -> int:
    if type(value) is not int or not least <= value <= most:
        raise Rejected(f"{what} cannot be {shown(value)}")
    return value


def optional(value: Any, what: str, default: Any = None) -> Any:
    return default if value is None else whole(value, what)


def listed(value: Any, what: str, length: int | None = None) -> list[Any]:
    need(type(value) is list and length in (None, len(value)), f"{what} has the wrong shape")
    return value


def fields(value: Any, what: str, names: str) -> list[Any]:
    need(type(value) is dict and set(value) == set(names.split()), f"{what} must hold: {names}")
    return [value[name] for name in names.split()]


def transposed(matrix: Matrix) -> Matrix:
    return [list(column) for column in zip(*matrix, strict=True)]


def dearest(matrix: Matrix, arcs: Arcs) -> list[int]:
    """For each node, the largest entry of an arc that leaves it."""
    nodes = range(len(matrix))
    return [max((matrix[i][j] for j in nodes if (i, j) in arcs), default=0) for i in nodes]


class Resource(NamedTuple):
    """A route starts with `earliest[0]`. On the arc from i to j its amount q becomes
    max(earliest[j], q + use[i][j]), which may not pass `latest[j]`. No use is negative."""

    use: Matrix
    earliest: list[int]
    latest: list[int]

    def turned(self) -> "Resource":
        """For routes read backward. An amount is then minus the most that the rest allows."""
        earliest, latest = [-q for q in self.latest], [-q for q in self.earliest]
        return Resource(transposed(self.use), earliest, latest)

    def raised(self, arcs: Arcs) -> "Resource":
        """With the least amount that any way to each customer leaves, by Dijkstra's method."""
        use, earliest, latest = self
        least, waiting = [earliest[0]] + [max(latest) + 1] * (len(use) - 1), set(range(len(use)))
        while waiting:
            waiting.remove(i := min(waiting, key=least.__getitem__))
            for j in (j for j in waiting if j and (i, j) in arcs):
                least[j] = min(least[j], max(earliest[j], least[i] + use[i][j]))
        return Resource(use, least, latest)

    def tightened(self, arcs: Arcs) -> "Resource":
        """Narrower windows that each route over these arcs keeps, as it leaves no node twice."""
        most = max(self.earliest) + sum(dearest(self.use, {(i, j) for i, j in arcs if i != j}))
        ahead = self._replace(latest=[min(q, most) for q in self.latest]).raised(arcs)
        return ahead.turned().raised({(j, i) for i, j in arcs}).turned()


class Problem:
    def __init__(self, data: Any) -> None:
        fields(data, "the problem", PROBLEM)
        self.decimals = [
            whole(d, "decimals", 0, 8) for d in listed(data["decimals"], "decimals", 3)
        ]
        self.n = n = whole(len(listed(data["cost"], "cost")), "the number of nodes", 2, MOST_NODES)
        need(type(data["open"]) is bool, "open must be true or false")
        cost = self._matrix(data, "cost")
        self.demand = [whole(d, "a demand") for d in listed(data["demand"], "demand", n)]
        for i, prize in enumerate(listed(data["skip"], "skip", n)):
            cost[i][i] = optional(prize, "the cost of a skip")
        need(cost[0][0] is None and not self.demand[0], "the depot is no customer")
        self.roads = {(i, j) for i in range(n) for j in range(n) if cost[i][j] is not None}
        self.cost = [[entry or 0 for entry in line] for line in cost]
        self.skips = 0, sum(prize is not None for prize in data["skip"])  # the fewest and the most
        if data["serve"] is not None:
            self.skips = (n - 1 - whole(data["serve"], "serve", 1, n - 1),) * 2
        served, (fewest, most) = n - 1 - self.skips[0], listed(data["fleet"], "fleet", 2)
        self.fleet = whole(fewest, "a fleet"), min(optional(most, "a fleet", served), served)
        self.longest = max(served - max(fewest, 1) + 1, 1)  # in stops, since no route is empty
        self.capacity = optional(data["capacity"], "capacity", sum(self.demand))
        self.limits = self._times(data)
        if sum(sorted(self.demand)[-self.longest :]) > self.capacity:
            use, room = [[d] * n for d in self.demand], [self.capacity - d for d in self.demand]
            self.limits.insert(0 if data["windows"] is None else 1, Resource(use, [0] * n, room))
        self.arcs, self.resources = self.roads if fewest <= self.fleet[1] else set(), self.limits
        for _ in range(2):
            self.resources = [resource.tightened(self.arcs) for resource in self.resources]
            for use, low, high in self.resources:
                fits = {(i, j) for i, j in self.arcs if max(low[j], low[i] + use[i][j]) <= high[j]}
                self.arcs = {(i, j) for i, j in self.arcs if i == j or (i, j) in fits}
        leaving = dearest(self.cost, self.arcs)
        self.ceiling = self.fleet[1] * leaving[0] + sum(leaving[1:])  # no plan costs more

    def _matrix(self, data: Any, name: str) -> list[list[Any]]:
        lines = [listed(line, name, self.n) for line in listed(data[name], name, self.n)]
        lines = [[optional(entry, f"a {name}") for entry in line] for line in lines]
        return [[0, *line[1:]] for line in lines] if data["open"] else lines

    def _times(self, data: Any) -> list[Resource]:
        """The clock and the length, where they are limited, as each service starts."""
        n, never = self.n, LARGEST**2
        time = self._matrix(data, "cost" if data["time"] is None else "time")
        need(all(time[i][j] is not None for i, j in self.roads if i != j), "a road has no time")
        service = [whole(s, "a service time") for s in listed(data["service"], "service", n)]
        need(not service[0], "the depot is no customer")
        use = [[s + (t or 0) for t in line] for s, line in zip(service, time, strict=True)]
        length = [optional(data["max_length"], "max_length", never) - s for s in service]
        due = [never] + [optional(data["due"], "due", never) - s for s in service[1:]]
        if data["windows"] is None:
            limited = data["max_length"] is not None or data["due"] is not None
            return [Resource(use, [0] * n, list(map(min, length, due)))] if limited else []
        windows = [listed(pair, "a window", 2) for pair in listed(data["windows"], "windows", n)]
        closes = [min(optional(windows[i][1], "a window's end", never), due[i]) for i in range(n)]
        closes[0] = never if data["open"] else closes[0]
        clock = Resource(use, [whole(pair[0], "a window's start") for pair in windows], closes)
        return [clock] if data["max_length"] is None else [clock, Resource(use, [0] * n, length)]

    def node(self, value: Any) -> list[int]:
        return [whole(value, "a node", 0, self.n - 1)]

    def customers(self, value: Any) -> list[int]:
        stops = [whole(i, "a customer", 1, self.n - 1) for i in listed(value, "a set of customers")]
        need(len(set(stops)) == len(stops), "a customer is listed twice")
        return stops

    def cost_of(self, plan: Any) -> int:
        routes = [self.customers(route) for route in listed(plan, "the plan")]
        served = self.customers([stop for route in routes for stop in route])
        skipped = [(i, i) for i in range(1, self.n) if i not in served]
        need(all(routes), "the plan has an empty route")
        need(self.fleet[0] <= len(routes) <= self.fleet[1], "the plan does not fit the fleet")
        need(self.skips[0] <= len(skipped) <= self.skips[1], "the plan serves too few or too many")
        arcs = [arc for route in routes for arc in pairwise([0, *route, 0])]
        need(self.roads.issuperset(arcs + skipped), "the plan has a road or a skip that is barred")
        for (use, earliest, latest), route in product(self.limits, routes):
            amount = earliest[0]
            for i, j in pairwise([0, *route, 0]):
                amount = max(earliest[j], amount + use[i][j])
                need(amount <= latest[j], f"the plan breaks a limit at node {j}")
        return sum(self.cost[i][j] for i, j in arcs + skipped)

    def count(self, customers: Any) -> None:
        """Add a resource for a route's stops among these. Then every cycle must use some."""
        stops, n = self.customers(customers), self.n
        if stops or not self.resources:
            use, most = [[int(i in stops)] * n for i in range(n)], min(len(stops), self.longest)
            self.resources.append(Resource(use, [0] * n, [most] * n))
        for i, j in ((i, j) for i, j in self.arcs if i and j and i != j):
            need(any(one.use[i][j] for one in self.resources), "a cycle may use no resource")


class Row(NamedTuple):
    """Every plan of the branch has  lower ≤ its terms ≤ upper.  None is no limit.

    An odd cut has no terms. Each route counts half its stops among the members, rounded down. As
    no customer is served twice, those sum to at most half the members, rounded down. Forgetting an
    odd stop, on any arc that lies within no set of the memory, only lowers a route's count.
    """

    terms: Terms
    lower: int | None
    upper: int | None
    members: Sequence[int] = ()
    memory: Sequence[Sequence[int]] = ()


def measure(problem: Problem, name: Any) -> tuple[Terms, int]:
    """Terms and a constant whose sum is whole for every plan."""
    match name:
        case ["arc" | "edge" as kind, tail, head]:
            i, j = problem.node(tail), problem.node(head)
            return [(i, j, 1)] if kind == "arc" else [(i, j, 1), (j, i, 1)], 0
        case ["entries", given]:  # a customer is entered from outside, from inside, or is skipped
            inside = problem.customers(given)
            return [(inside, inside, -1)], len(inside)
    raise Rejected(f"there is no measure {shown(name)}")


def row(problem: Problem, name: Any, splits: Sequence[Row] = ()) -> Row:
    nodes, demand, capacity = range(problem.n), problem.demand, max(problem.capacity, 1)
    match name:
        case ["enter", node]:
            return Row([(nodes, problem.node(node), 1)], *((1, 1) if node else problem.fleet))
        case ["leave", node]:
            return Row([(problem.node(node), nodes, 1)], *((1, 1) if node else problem.fleet))
        case ["skips"]:
            return Row([([i], [i], 1) for i in nodes], *problem.skips)
        case ["split", depth]:
            return splits[whole(depth, "the depth of a split", 0, len(splits) - 1)]
        case ["reach", given, stop]:  # the set is entered, unless this customer of it is skipped
            inside, counted = problem.customers(given), problem.customers([stop])
            need(stop in inside, "a cut counts a customer outside its set")
            return Row([(inside, inside, -1), (counted, counted, 1)], 1 - len(inside), None)
        case ["lightest", given]:  # the entries that it needs even if its heaviest are skipped
            inside = problem.customers(given)
            sure = sorted(demand[i] for i in inside)[: max(len(inside) - problem.skips[1], 0)]
            entries = max(-(-sum(sure) // capacity), 1) if sure else 0
            return Row([(inside, inside, -1)], entries - len(inside), None)
        case ["load", given, chosen]:
            # The mixed-integer rounding of  capacity × entries + Σ demand × skip ≥ Σ demand.
            inside, counted = problem.customers(given), problem.customers(chosen)
            need(set(counted) <= set(inside), "a cut counts a customer outside its set")
            entries = -(-(load := sum(demand[i] for i in counted)) // capacity)
            rest = load - (entries - 1) * capacity
            parts = [(i, *divmod(demand[i], capacity)) for i in counted]
            skips: Terms = [([i], [i], rest * loads + min(left, rest)) for i, loads, left in parts]
            return Row([(inside, inside, -rest), *skips], rest * (entries - len(inside)), None)
        case ["odd", given, sets]:
            members, memory = problem.customers(given), listed(sets, "a memory")
            return Row([], None, len(members) // 2, members, list(map(problem.customers, memory)))
    raise Rejected(f"there is no row {shown(name)}")


class Branch(NamedTuple):
    arcs: Arcs  # the only ones that its rivals use
    splits: tuple[Row, ...] = ()

    def parts(self, problem: Problem, name: Any, floor: Any) -> list["Branch"]:
        need(len(self.splits) < MOST_SPLITS, "the splits go too deep")
        terms, constant = measure(problem, name)
        most = whole(floor, "the floor of a split", -LARGEST) - constant
        unused = {(i[0], j[0]) for i, j, weight in terms if weight > 0 and most == 0}
        low = Branch(self.arcs - unused, (*self.splits, Row(terms, None, most)))
        return [low, Branch(self.arcs, (*self.splits, Row(terms, most + 1, None)))]


class Graph(NamedTuple):
    arcs: Arcs
    price: Matrix
    resources: list[Resource]
    neighbours: list[int]  # by node, as bits
    cuts: list[tuple[int, Row]]  # the odd cuts, each after its penalty

    def ways_out(self, ends: Table) -> list[list[tuple[Any, ...]]]:
        """For each node, what a sweep needs to know of its arcs, the most hopeful first."""
        (main, *others), member, kept = self.resources, [0] * len(ends), dict.fromkeys(self.arcs, 0)
        for bit, (_, cut) in enumerate(self.cuts):
            for i in cut.members:
                member[i] |= 1 << bit
            for arc in (arc for stops in cut.memory for arc in product(stops, stops)):
                kept[arc] = kept.get(arc, 0) | 1 << bit
        ways: list[list[tuple[Any, ...]]] = [[] for _ in ends]
        for i, j in ((i, j) for i, j in self.arcs if i != j and ends[j][0]):
            price, more = self.price[i][j], [(use[i][j], lo[j], hi[j]) for use, lo, hi in others]
            way = j, price, main.use[i][j], main.earliest[j], *ends[j], more, kept[i, j], member[j]
            ways[i].append((price + ends[j][1][-1], *way))
        return [sorted(out) for out in ways]


class Front:
    """The labels at one node. They come in the order of their first resource."""

    def __init__(self, toll: Callable[[int], int]) -> None:
        self.toll = toll
        self.labels: list[tuple[Any, ...]] = []  # the cheapest first
        self.matched: dict[Any, int] = {}  # for a state, a cost from which it is no better than one

    def admits(self, cost: int, state: tuple[int, int, tuple[int, ...]]) -> bool:
        """Add the label, unless an earlier one does at least as well on any way to the depot."""
        if (old := self.matched.get(state, cost + 1)) <= cost:
            return False
        free, even, rest = ~state[0], ~state[1], state[2]
        for other, barred, odd, used in self.labels:
            if other > cost:
                break
            if barred & free or (worst := other + self.toll(odd & even)) > cost:
                continue
            if all(map(le, used, rest)):
                self.matched[state] = worst
                return False
        if (at := bisect_right(self.labels, (old, *state))) and self.labels[at - 1][1:] == state:
            del self.labels[at - 1]  # it is dearer, and otherwise the same
        insort(self.labels, (cost, *state))
        self.matched[state] = cost
        return True


def sweep(graph: Graph, ends: Table, bar: int, tick: Tick) -> tuple[Table, Arcs, int]:
    """Label the paths from the depot, given bounds on the cost of ending a route from each node.

    Gives such bounds for a sweep the other way, the arcs that it used, and the least price of a
    route. All three hold for every true route that is priced at `bar` or less: each start of it is
    matched by a label that is no worse, and so is not pruned. A label's state is the customers
    that it may not visit next, the cuts in which it has an odd stop, and the other resources.
    """

    @lru_cache(MOST_LABELS)
    def toll(cuts: int) -> int:
        return sum(penalty for bit, (penalty, _) in enumerate(graph.cuts) if cuts >> bit & 1)

    ways, starts = graph.ways_out(ends), [resource.earliest[0] for resource in graph.resources]
    fronts, used, least, labels = [Front(toll) for _ in ends], set(), bar + 1, 0
    queue, table = [(starts[0], 0, 0, (0, 0, tuple(starts[1:])))], Table(([], []) for _ in ends)
    while queue:
        amount, cost, i, state = heappop(queue)
        if not fronts[i].admits(cost, state):
            continue
        tick()
        need((labels := labels + 1) + len(queue) <= MOST_LABELS, "it needs too many labels")
        if not table[i][1] or cost < table[i][1][-1]:
            table[i][0].append(amount)
            table[i][1].append(cost)
        barred, odd, rest = state
        for hope, j, price, use, earliest, amounts, costs, more, kept, member in ways[i]:
            if cost + hope > bar:
                break
            at = bisect_right(amounts, -(reached := max(amount + use, earliest)))
            if not at or (total := cost + price) + costs[at - 1] > bar or barred >> j & 1:
                continue
            after = rest and tuple(max(q + u[0], u[1]) for q, u in zip(rest, more, strict=True))
            if after and any(q > u[2] for q, u in zip(after, more, strict=True)):
                continue
            used.add((i, j))
            total += toll(odd & kept & member)
            state = barred & graph.neighbours[j] | 1 << j, odd & kept ^ member, after
            if j == 0:
                least = min(least, total)
            elif total < fronts[j].matched.get(state, total + 1):
                heappush(queue, (reached, total, j, state))
    return table, used, least


class Step:
    """With duals of the right signs, a plan of the branch costs at least  the constant + the
    prices of its arcs + the penalties of its routes.  All are in units of 1 / scale."""

    def __init__(self, problem: Problem, branch: Branch, step: Any) -> None:
        scale, bound, rows, near = fields(step, "a step", "scale bound rows neighbours")
        self.scale, self.bound = whole(scale, "a scale", 1), whole(bound, "a bound", -LARGEST)
        self.problem, self.arcs, self.constant, self.rows = problem, branch.arcs, 0, []
        need(len(listed(rows, "rows")) <= MOST_ROWS, "it has too many rows")
        for entry in rows:
            one = row(problem, listed(entry, "a row")[1:], branch.splits)
            side = one.lower if whole(entry[0], "a dual", -LARGEST) > 0 else one.upper
            need(side is not None, f"the dual of {shown(entry[1:])} has the wrong sign")
            self.constant += entry[0] * side
            self.rows.append((entry[0], one))
        near = [] if near is None else listed(near, "neighbours", problem.n)
        self.near = [problem.customers(stops) for stops in near]

    def narrowed(self, claim: int, tick: Tick) -> Arcs:
        """Check the step's bound, and give the arcs that a rival can still use."""
        tick()
        price = [[cost * self.scale for cost in line] for line in self.problem.cost]
        for dual, (tails, heads, weight) in ((y, term) for y, r in self.rows for term in r.terms):
            for i, j in product(tails, heads):
                price[i][j] -= dual * weight
        gains: dict[tuple[int, int], int] = {}
        for i, j in ((i, j) for i, j in self.arcs if i == j or not self.near):
            pair = (j, i) if i > j > 0 else (i, j)  # no plan goes both ways between two customers
            gains[pair] = min(gains.get(pair, 0), price[i][j])
        floor, rival = self.constant + sum(gains.values()), (claim - 1) * self.scale
        need(floor >= self.bound, "the duals do not reach the bound")
        if not self.near:
            return {(i, j) for i, j in self.arcs if floor + price[i][j] <= rival}
        routes = max(self.problem.fleet[1], 1)
        least = -((floor - self.bound) // routes)  # the bound holds if no route is priced lower
        room = rival - (floor + routes * least)
        driven = self._driven(price, least, least + max(room, -1), tick)
        return driven | {(i, j) for i, j in self.arcs if i == j and price[i][i] <= room}

    def _driven(self, price: Matrix, least: int, bar: int, tick: Tick) -> Arcs:
        """Check that no route is priced below `least`, and give the arcs of those up to `bar`.
        A sweep backward, with half the neighbours and no odd cuts, prunes the one forward."""
        arcs, resources = self.arcs, self.problem.resources
        lowest = sum(min(0, *line) for line in price)  # no part of a route costs less
        ends = [([q], [lowest if i else 0]) for i, q in enumerate(resources[0].earliest)]
        for part, cuts in ((2, []), (1, [(-y, one) for y, one in self.rows if one.members])):
            arcs, price = {(j, i) for i, j in arcs}, transposed(price)
            resources = [resource.turned() for resource in resources]
            bits = [sum(1 << i for i in near[: len(near) // part]) for near in self.near]
            ends, arcs, found = sweep(Graph(arcs, price, resources, bits, cuts), ends, bar, tick)
        need(found >= least, "a route is priced too low for the bound")
        return arcs


def walk(problem: Problem, claim: int, steps: Any, tick: Tick | None) -> None:
    """Check that the steps close every branch. Without a `tick`, take their bounds on trust."""
    waiting = [Branch(problem.arcs if tick else set())]
    for number, given in enumerate(listed(steps, "steps"), 1):
        try:
            need(waiting, "every branch is closed already")
            branch = waiting.pop()
            if type(given) is dict and "split" in given:
                waiting += branch.parts(problem, *fields(given, "a split", "split floor"))[::-1]
                continue
            step = Step(problem, branch, given)
            arcs = step.narrowed(claim, tick) if tick else set()
            if step.bound <= (claim - 1) * step.scale:
                waiting.append(Branch(arcs, branch.splits))
        except Rejected as error:
            raise Rejected(f"step {number}: {error}") from None
    need(not waiting, "the steps end before every branch is closed")


def verify(certificate: Any, tick: Tick = lambda: None) -> tuple[int | None, int | None]:
    """The proved lower bound, or None if there is no plan; and the cost of its plan, if any."""
    names = "format version problem bound plan counted steps"
    _, _, data, bound, plan, counted, steps = fields(certificate, "a certificate", names)
    problem = Problem(data)
    problem.count(counted)
    claim = optional(bound, "the bound", problem.ceiling + 1)
    cost = None if plan is None else problem.cost_of(plan)
    need(cost is None or claim <= cost, "its own plan costs less than it claims")
    walk(problem, claim, steps, None)  # so that damage is found at once
    walk(problem, claim, steps, tick)
    return bound, cost


def read(path: Any) -> Any:
    def number(text: str) -> int:
        need(text.lstrip("-").isdigit() and len(text) < 50, f"it holds {text:.50}")
        return int(text)

    def record(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        need(len(dict(pairs)) == len(pairs), "it repeats a key")
        return dict(pairs)

    hooks: Any = dict.fromkeys(("parse_int", "parse_float", "parse_constant"), number)
    try:
        with Path(path).open("rb") as file:
            text = file.read(MOST_BYTES + 1)
        need(len(text) <= MOST_BYTES, f"it has more than {MOST_BYTES:,} bytes")
        found = json.loads(text, object_pairs_hook=record, **hooks)
        need(type(found) is dict and found.get("format") == FORMAT, "it is no certificate")
        whole(found.get("version"), "its version", VERSION, VERSION)
    except (OSError, ValueError, RecursionError, MemoryError) as error:
        raise Unreadable(f"cannot read {path}: {str(error) or 'out of memory'}") from None
    return found


def in_words(bound: int | None, cost: int | None, decimals: int) -> str:
    def figure(units: int) -> str:
        return f"{units // 10**decimals}.{units % 10**decimals:0{decimals}}".removesuffix(".0")

    if bound is None:
        return "infeasible: there is no plan"
    if bound == cost:
        return f"optimal: the plan costs {figure(bound)}, and none costs less"
    plan = "" if cost is None else f"; the plan costs {figure(cost)}"
    return f"lower bound: no plan costs less than {figure(bound)}{plan}"


if __name__ == "__main__":
    try:
        if len(sys.argv) != 2:
            raise Unreadable("usage: python verifier.py CERTIFICATE")
        bound, cost = verify(certificate := read(sys.argv[1]))
    except (Rejected, MemoryError) as error:
        print(f"rejected: {str(error) or 'out of memory'}")
        sys.exit(2 if isinstance(error, Unreadable) else 1)
    print("verified", in_words(bound, cost, certificate["problem"]["decimals"][0]))
