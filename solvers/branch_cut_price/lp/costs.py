"""Each variable's cost as a convex piecewise-linear function of its value.

A column has one segment, between its bounds. Under box-step stabilisation a row may be violated at
a price, which gives its slack two more for each box. Each takes the place of a column.

A variable's row of the table holds its slopes and breakpoints in turn:

    −∞, breakpoint, slope, breakpoint, …, slope, breakpoint, ∞

The variable's *piece* is an index into that row. A basic variable is on a segment, so its piece is
even and points at its slope. A nonbasic one is at a breakpoint, so its piece is odd and points at
its value. In both cases the two neighbouring entries bound the other quantity.
"""

import math

import numpy as np

from ...core.compiled import helper, subroutine
from .interface import BOXES, LIMIT, WIDTH
from .program import CENTRE, COST, DUAL, LOWER, UPPER, VALUE

ENTRIES = 4 * BOXES + 5  # The length of a row of the table.


@subroutine
def fill_table(table: np.ndarray, v: np.ndarray, rows: int, boxes: np.ndarray) -> None:
    """Write the costs of all variables, for these boxes round the duals' centre."""
    for variable in range(len(table)):
        own, lower, upper = table[variable], v[LOWER, variable], v[UPPER, variable]
        own[0], own[1], own[2], own[3] = -math.inf, lower, v[COST, variable], upper
        own[4] = own[5] = own[6] = math.inf
        if variable < rows and boxes[LIMIT, -1] and (lower > -math.inf or upper < math.inf):
            _fill_stabilised(own, lower, upper, v[CENTRE, variable], boxes)


@helper
def _fill_stabilised(
    own: np.ndarray, lower: float, upper: float, centre: float, boxes: np.ndarray
) -> None:
    """Write a segment for each edge of each box, and a flat one for the row's range.

    A row with one bound has its slopes cut off at zero. So it keeps its breakpoints when the centre
    moves, and so do the values.
    """
    at, bound = 1, lower
    own[at] = lower - boxes[LIMIT, -1]
    for edge in range(2 * BOXES):
        above = edge >= BOXES
        box = edge - BOXES if above else BOXES - 1 - edge
        slope = (boxes[WIDTH, box] if above else -boxes[WIDTH, box]) - centre
        inner = boxes[LIMIT, box - 1] if box else 0.0
        start, end = (inner, boxes[LIMIT, box]) if above else (-boxes[LIMIT, box], -inner)
        if upper == math.inf:
            slope = min(slope, 0.0)
        elif bound < upper and (slope > 0 or lower == -math.inf):
            own[at + 1], own[at + 2], at, bound = 0.0, upper + start, at + 2, upper
        own[at + 1] = max(slope, 0.0) if lower == -math.inf else slope
        own[at + 2], at = bound + end, at + 2
    if bound < upper:
        own[at + 1], own[at + 2], at = 0.0, upper + boxes[LIMIT, -1], at + 2
    for rest in range(at + 1, ENTRIES):
        own[rest] = math.inf


@subroutine
def find_pieces(table: np.ndarray, v: np.ndarray, basic: np.ndarray, piece: np.ndarray) -> None:
    """Put each variable on the piece that suits its last value and dual, as costs may have changed.

    A nonbasic variable takes the nearest breakpoint. A basic one takes a segment with its old
    slope if there is one, which keeps the duals, and the nearest segment otherwise.
    """
    for variable in range(len(table)):
        own, value = table[variable], v[VALUE, variable]
        at = 1 if own[1] > -math.inf else 3
        while at < ENTRIES - 2 and abs(own[at + 2] - value) < abs(own[at] - value):
            at += 2
        piece[variable] = at
    for variable in basic:
        own, value, piece[variable] = table[variable], v[VALUE, variable], 2
        nearest = math.inf
        for at in range(2, ENTRIES - 1 if own[4] < math.inf else 0, 2):
            distance = max(own[at - 1] - value, value - own[at + 1], 0.0)
            distance = distance if own[at] != -v[DUAL, variable] else -1 / (1 + distance)
            if distance < nearest and own[at] < math.inf:
                piece[variable], nearest = at, distance


@helper
def is_fixed(table: np.ndarray, variable: int) -> bool:
    return table[variable, 1] == table[variable, 3] and table[variable, 4] == math.inf


@helper
def room(table: np.ndarray, piece: np.ndarray, prices: np.ndarray, variable: int) -> float:
    """Return the lower of a nonbasic variable's reduced costs, for moving up and moving down."""
    at, price = piece[variable], prices[variable]
    return min(table[variable, at + 1] - price, price - table[variable, at - 1])


@subroutine
def count_improving(
    table: np.ndarray, piece: np.ndarray, prices: np.ndarray, tolerance: float
) -> int:
    """Return the number of nonbasic variables that could enter the basis."""
    count = 0
    for variable in range(len(piece)):
        if piece[variable] & 1 and room(table, piece, prices, variable) < -tolerance:
            count += not is_fixed(table, variable)
    return count


@subroutine
def move_to_cheapest(
    table: np.ndarray, piece: np.ndarray, prices: np.ndarray, tolerance: float
) -> None:
    """Move each nonbasic variable to the finite breakpoint that its reduced costs favour."""
    for variable in range(len(piece)):
        own, at, price = table[variable], piece[variable], prices[variable]
        if at & 1:
            while own[at + 1] < price - tolerance and own[at + 2] < math.inf:
                at += 2
            while own[at - 1] > price + tolerance and own[at - 2] > -math.inf:
                at -= 2
            piece[variable] = at


@subroutine
def objective(v: np.ndarray, rows: int, boxes: np.ndarray) -> tuple[float, float]:
    """Return the cost of the present values, and the sum of the stabilisation's slacks."""
    cost = slack = 0.0
    for variable in range(rows, v.shape[1]):
        cost += v[COST, variable] * v[VALUE, variable]
    for row in range(rows if boxes[LIMIT, -1] else 0):
        centre, value, added, inner = v[CENTRE, row], v[VALUE, row], 0.0, 0.0
        for box in range(BOXES):
            if boxes[WIDTH, box] < abs(centre):
                added = -math.copysign(boxes[LIMIT, box], centre)
        if v[DUAL, row]:  # Otherwise the row does not bind, or it is about to be probed.
            added = min(max(added, v[LOWER, row] - value), v[UPPER, row] - value)
        cost, slack = cost + centre * added, slack + abs(added)
        for box in range(BOXES):
            cost += boxes[WIDTH, box] * max(min(abs(added), boxes[LIMIT, box]) - inner, 0.0)
            inner = boxes[LIMIT, box]
    return cost, slack
