"""The pickup paper's three models, as it gives them, plus a variable for a free start load."""

import math

import numpy as np

from ..core.declarations import takes
from ..plans.building import from_arcs, from_routes
from ..problems import PickupProblem
from ..protocol import Answer, Budget, Settings
from .arcs import TourModel
from .highs import PARAMETERS, Milp, flow_unit
from .pickup import Loads
from .proof import prove, require_small


@takes(parameters=PARAMETERS)
def solve_quadratic(problem: PickupProblem, settings: Settings, budget: Budget) -> Answer:
    """A permutation matrix of places and nodes, with a cost that is quadratic in it.

    HiGHS takes no integer quadratic models. So each product of two neighbouring places has a
    variable of its own, which is at least the sum of its factors less one.
    """
    n = problem.n
    place, tail, head = _steps(problem)
    model = Milp(problem, settings, problem.distance[tail, head])
    product, row, index = model.choices, np.arange(len(place)), np.arange(n)
    at = model.columns((n, n), integer=True)
    model.rows(n, 1, 1, (index[:, None], at, 1))
    model.rows(n, 1, 1, (index, at, 1))
    model.rows(1, 1, 1, (0, at[0, 0], 1))
    factors = np.array([at[place, tail], at[(place + 1) % n, head]])
    model.rows(len(row), -1, math.inf, (row, product, 1), (row, factors, -1))
    model.rows(1, n, n, (0, product, 1))  # so that no product of zero cost is 1 without cause
    _limit_load(model, problem, index[:, None], at, index)
    return prove(problem, model, lambda x: from_routes(problem, [head[x][:-1]]), budget)


@takes(parameters=PARAMETERS)
def solve_order(problem: PickupProblem, settings: Settings, budget: Budget) -> Answer:
    """Arcs, each customer's place in the visiting order, and whether it is reached by each step."""
    require_small(2 * problem.n**2, problem)
    m = problem.n - 1
    tail, head = np.nonzero(~np.eye(problem.n, dtype=bool))
    model = TourModel(problem, settings, tail, head)
    order = model.columns(m, lower=1, upper=m, integer=True)
    inner = np.flatnonzero(tail * head)
    row = np.arange(len(inner))
    earlier, later = (row, order[tail[inner] - 1], 1), (row, order[head[inner] - 1], -1)
    model.rows(len(row), -math.inf, m - 1, earlier, later, (row, model.choices[inner], m))
    reached = model.columns((m, m), integer=True)  # by step, then customer
    cell, step = np.arange(m * m).reshape(m, m), np.arange(m).repeat(m) + 1
    model.rows(m * m, step + 1, math.inf, (cell, reached, 2 * m), (cell, order, 1))
    model.rows(1, m * (m + 1) / 2, m * (m + 1) / 2, (0, reached, 1))
    amount, room, start = _loads(model, problem)
    index = np.arange(m + 1)
    loads = (index[1:, None], reached, amount[1:]), (index, start, 1)
    model.rows(m + 1, -amount[0], room - amount[0], *loads)
    return model.solve(budget)


@takes(parameters=PARAMETERS)
def solve_steps(problem: PickupProblem, settings: Settings, budget: Budget) -> Answer:
    """A variable for each arc at each step."""
    n = problem.n
    step, tail, head = _steps(problem)
    model = Milp(problem, settings, problem.distance[tail, head])
    x = model.choices
    for index in (head, tail, step):
        model.rows(n, 1, 1, (index, x, 1))
    model.rows(n * (n - 1), 0, 0, (step * n + head, x, 1), ((step - 1) * n + tail, x, -1))
    _limit_load(model, problem, step, x, tail)
    return prove(problem, model, lambda x: from_arcs(problem, tail[x], head[x]), budget)


def _steps(problem: PickupProblem) -> tuple[np.ndarray, ...]:
    """The step, tail and head of each arc at each step, by step. Only the ends touch the depot."""
    n = problem.n
    require_small(4 * n**3, problem)  # each variable stands in many rows
    step, tail, head = np.ogrid[:n, :n, :n]
    return np.nonzero(
        (tail != head) & ((tail == 0) == (step == 0)) & ((head == 0) == (step == n - 1))
    )


def _loads(model: Milp, problem: PickupProblem) -> tuple[np.ndarray, float, np.ndarray]:
    """The amounts, the capacity, and a variable for the load before the depot's amount is added."""
    amount, room, start = Loads.of(problem)
    unit = flow_unit(room)
    lower, upper = (0, room) if start is None else (start, start)
    return amount / unit, room / unit, model.columns(1, lower / unit, upper / unit)


def _limit_load(
    model: Milp, problem: PickupProblem, step: np.ndarray, column: np.ndarray, node: np.ndarray
) -> None:
    """Keep the load in range, given the node that each variable visits at its step."""
    amount, room, start = _loads(model, problem)
    load, index = model.columns(problem.n, upper=room), np.arange(problem.n)
    change = (index, load, 1), (index, np.r_[start, load[:-1]], -1)
    model.rows(problem.n, 0, 0, *change, (step, column, -amount[node]))
