"""From a route model to the kernels' arrays, and plans to and from them."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from ...analysis.route_model import Route, RouteModel, VehicleType
from ...resources import Clock, Load
from .state import KIND, NODE, RECORD, ROUTE, RULES, TALLY, State

_NEIGHBOURS = 100  # of each customer, among whom a step ruins
_SAMPLE = 30  # rows of a matrix, from which its usual entry is judged
_TINY = 1e-30  # quantities all below this are scaled up, so that their prices stay finite
_LEAST_LOAD = 0.02  # of a usual demand: what any overload counts as more
_LEAST_TIME = 0.005  # likewise, of a usual travel time
_MOST_LINKS = 0.8  # of the steps
_ROWS = 256  # of a matrix, that are copied at once


def pack(model: RouteModel, stream: np.ndarray) -> tuple[State, int]:
    """The state with no plan yet, and the power of two by which its costs are scaled."""
    n, types = model.nodes, model.types
    rules, tally = np.zeros(1, RULES)[0], np.zeros(1, TALLY)[0]
    nodes = np.zeros(n + len(types) + model.fleet[1], NODE)
    cost, nodes["prize"][:n], exponent = _costs(model, rules)
    kinds, routes = np.zeros(len(types), KIND), np.zeros(len(nodes) - n, ROUTE)
    kinds["most"], routes["kind"][: len(types)] = [one.most for one in types], range(len(types))
    nodes["demand"][:n] = _loads(model, kinds, rules)
    time, window = _times(model, kinds, rules)
    rules["optional"] = model.skips[1] > 0
    rules["fewest_routes"], rules["most_routes"] = model.fleet
    rules["fewest_served"], rules["most_served"] = n - 1 - model.skips[1], model.most_served
    tally["leg"] = rules["usual_cost"]
    nodes["slot"][n:] = range(len(routes))
    flipped = cost.transpose(0, 2, 1)
    into = cost if (cost == flipped).all() else _frozen(flipped)
    apart = cost[0]
    if model.problem.windows is not None:
        apart = apart + rules["usual_time_price"] * _mismatch(time[0], window[0])
    neighbours = nearest(apart, _NEIGHBOURS)
    rules["links"] = min(_scatter(cost[0], neighbours, rules), 1.0) ** 2 * _MOST_LINKS
    ranks, lists = (
        _ranks(model, nodes["demand"][:n], cost, window),
        np.zeros((RECORD + 1, len(nodes) + 1), np.int32),
    )
    fixed = cost, into, time, window, neighbours, ranks, rules, kinds
    return State(*fixed, nodes, routes, routes.copy(), tally, lists, stream), exponent


def _frozen(array: np.ndarray) -> np.ndarray:
    """Numba would compile again for a matrix that may be written, or is laid out another way."""
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view


def _stacked(matrices: Sequence[np.ndarray]) -> np.ndarray:
    return matrices[0][None] if len(matrices) == 1 else np.stack(matrices)


def _exponent(largest: float) -> int:
    return -math.frexp(largest)[1] if largest < _TINY else 0


def _usual(matrix: np.ndarray, beyond: float, missing: float) -> float:
    """By how much a middling entry passes `beyond`, of those that do."""
    sample = matrix[:: len(matrix) // _SAMPLE + 1]
    entries = np.sort(sample[(sample > beyond) & (sample < missing)])
    return max(float(entries[len(entries) // 2]) - beyond, _TINY) if len(entries) else 1.0


def _costs(model: RouteModel, rules: np.void) -> tuple[np.ndarray, np.ndarray, int]:
    cost, prize = _stacked([one.cost.dense() for one in model.types]), model.skip_cost
    dearest, prizes = float(cost.max()), float(prize[prize < math.inf].sum())
    if gaps := dearest == math.inf:
        dearest = float(cost.max(where=cost < math.inf, initial=0))
    if exponent := _exponent(dearest + prizes):
        cost, prize = np.ldexp(cost, exponent), np.ldexp(prize, exponent)
        dearest, prizes = math.ldexp(dearest, exponent), math.ldexp(prizes, exponent)
    no_road = 4 * (2 * model.nodes * dearest + prizes) or 1.0
    if gaps:
        cost = np.minimum(cost, no_road)
    # The entries off the diagonal, without a copy. Those of the depot may be free.
    between = cost[0].ravel()[1:].reshape(model.nodes - 1, -1)[:, :-1]
    cheapest = float(between.min())
    rules["prizes"], rules["no_road"], rules["cheapest_leg"] = prizes, no_road, cheapest
    rules["usual_cost"] = _usual(cost[0], cheapest, no_road)
    return _frozen(cost), prize, exponent


def _loads(model: RouteModel, kinds: np.ndarray, rules: np.void) -> np.ndarray:
    loads = [one for kind in model.types for one in kind.resources if isinstance(one, Load)]
    demand = loads[0].demand if loads else np.zeros(model.nodes)
    kinds["capacity"] = [one.capacity for one in loads] or math.inf
    mean = float(demand.mean()) or 1.0
    rules["usual_load_price"] = rules["usual_cost"] / mean
    rules["least_overload"] = _LEAST_LOAD * mean
    return demand


def _times(model: RouteModel, kinds: np.ndarray, rules: np.void) -> tuple[np.ndarray, np.ndarray]:
    """A type's clock and length take the same on each arc, so they share a matrix."""
    types, window = model.types, np.zeros((len(model.types), model.nodes, 2))
    clocks = [[one for one in kind.resources if isinstance(one, Clock)] for kind in types]
    if not clocks[0]:
        return _frozen(window), window
    time = _stacked([_time_of(kind, own[0]) for kind, own in zip(types, clocks, strict=True)])
    for kind, (clock, *_) in enumerate(clocks):
        window[kind, :, 0], window[kind, :, 1] = clock.earliest, clock.latest
    longest = np.array([own[1].latest[0] if own[1:] else math.inf for own in clocks])
    rules["timed"], kinds["longest"] = True, longest
    usual = _usual(time[0], 0, math.inf)
    rules["usual_time_price"] = rules["usual_cost"] / usual
    rules["least_overtime"] = _LEAST_TIME * usual
    return _frozen(time), window


def _time_of(kind: VehicleType, clock: Clock) -> np.ndarray:
    """A missing road takes no time, since its cost rules it out."""
    time = clock.uses
    time[kind.cost.dense() == math.inf] = time[0, 0] = 0
    return time


def _mismatch(time: np.ndarray, window: np.ndarray) -> np.ndarray:
    """The least waiting or lateness if two nodes are served in a row, in the better order."""
    opens, closes = window.T
    gap = np.maximum(opens - time - closes[:, None], opens[:, None] + time - closes)
    return np.minimum(gap, gap.T).clip(min=0)


def _scatter(cost: np.ndarray, neighbours: np.ndarray, rules: np.void) -> float:
    """How far apart a customer's two nearest are, in usual costs: little on a map, and about 1 in
    a random matrix."""
    if neighbours.shape[1] < 3:
        return 0.0
    apart = np.sort(cost[neighbours[1:, 1], neighbours[1:, 2]])
    return float(apart[len(apart) // 2] - rules["cheapest_leg"]) / float(rules["usual_cost"])


def _ranks(
    model: RouteModel, demand: np.ndarray, cost: np.ndarray, window: np.ndarray
) -> np.ndarray:
    """Heaviest, farthest or nearest first; or by the windows. A repeated row is drawn more."""
    heavy, near = -demand, cost[:, 0].min(axis=0)
    if model.problem.windows is None:
        return np.array([heavy, heavy, heavy, heavy, -near, -near, near])
    opens, closes = window[0].T
    return np.array([heavy, -near, -near, near, closes - opens, closes - opens, opens, -closes])


def nearest(distance: np.ndarray, count: int) -> np.ndarray:
    """The customers nearest each node, there and back. A customer's list starts with itself."""
    n = len(distance)
    count = min(count, n - 1)
    lists = np.empty((n, count), np.uint32)
    for first in range(0, n, _ROWS):
        apart = distance[first : first + _ROWS] + distance[:, first : first + _ROWS].T
        apart.flat[first :: n + 1] = -1
        apart[:, 0] = np.inf
        if count == n - 1:
            lists[first : first + _ROWS] = apart.argsort(axis=1, kind="stable")[:, :count]
            continue
        near = np.argpartition(apart, count - 1, axis=1)[:, :count]
        order = np.argsort(np.take_along_axis(apart, near, axis=1), axis=1, kind="stable")
        lists[first : first + _ROWS] = np.take_along_axis(near, order, axis=1)
    return lists


def encode(state: State, routes: Iterable[Route], waiting: Iterable[int]) -> None:
    """Write the waiting customers; then for each route −1 − its type, and its stops; then 0."""
    entries = list(waiting)
    for kind, stops in routes:
        entries += (-1 - kind, *stops)
    state.lists[RECORD, : len(entries) + 1] = [*entries, 0]


def decode(state: State) -> list[Route]:
    entries = state.lists[RECORD].tolist()
    del entries[entries.index(0) :]
    starts = [at for at, entry in enumerate(entries) if entry < 0]
    ends = [*starts[1:], len(entries)][: len(starts)]
    return [(-1 - entries[a], tuple(entries[a + 1 : b])) for a, b in zip(starts, ends, strict=True)]
