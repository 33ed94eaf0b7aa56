"""Each variable's cost as a convex piecewise-linear function of its value.

A column has one segment, between its bounds. Under box-step stabilisation a row may be violated at
a price, which gives its slack up to three. That takes the place of two more columns for each row.

A variable's row of the table holds its slopes and breakpoints in turn:

    −∞, breakpoint, slope, breakpoint, …, slope, breakpoint, ∞

The variable's *piece* is an index into that row. A basic variable is on a segment, so its piece is
even and points at its slope. A nonbasic one is at a breakpoint, so its piece is odd and points at
its value. In both cases the two neighbouring entries bound the other quantity.
"""

import math

import numpy as np

from ...core.compiled import helper, subroutine
from .program import CENTRE, COST, DUAL, LOWER, UPPER, VALUE

ENTRIES = 9  # The length of a row of the table.


@subroutine
def fill_table(
    table: np.ndarray, v: np.ndarray, rows: int, width: float, slack_limit: float
) -> None:
    """Write the costs of all variables, for a box of this width and slack limit."""
    for variable in range(len(table)):
        own, lower, upper = table[variable], v[LOWER, variable], v[UPPER, variable]
        own[0], own[1], own[2], own[3] = -math.inf, lower, v[COST, variable], upper
        own[4] = own[5] = own[6] = own[7] = own[8] = math.inf
        if variable >= rows or not slack_limit or (lower == -math.inf and upper == math.inf):
            continue
        below, above = -v[CENTRE, variable] - width, -v[CENTRE, variable] + width
        own[1], own[7] = lower - slack_limit, upper + slack_limit
        # A row with one bound keeps its breakpoints when the centre moves, and so do the values.
        if lower == upper:
            own[2], own[3], own[4], own[5], own[7] = below, lower, above, own[7], math.inf
        elif upper == math.inf or (above < 0 and lower > -math.inf):
            own[2], own[3], own[4] = min(below, 0.0), lower, min(above, 0.0)
            own[5], own[6] = lower + slack_limit, 0.0
        elif lower == -math.inf or below > 0:
            own[2], own[3], own[4] = 0.0, upper - slack_limit, max(below, 0.0)
            own[5], own[6] = upper, max(above, 0.0)
        else:
            own[2], own[3], own[4], own[5], own[6] = below, lower, 0.0, upper, above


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
def objective(v: np.ndarray, rows: int, width: float, slack_limit: float) -> tuple[float, float]:
    """Return the cost of the present values, and the sum of the stabilisation's slacks."""
    cost = slack = 0.0
    for variable in range(rows, v.shape[1]):
        cost += v[COST, variable] * v[VALUE, variable]
    for row in range(rows if slack_limit else 0):
        centre, value = v[CENTRE, row], v[VALUE, row]
        added = -slack_limit if centre > width else slack_limit if centre < -width else 0.0
        if v[DUAL, row]:  # Otherwise the row does not bind, or it is about to be probed.
            added = min(max(added, v[LOWER, row] - value), v[UPPER, row] - value)
        cost, slack = cost + centre * added + width * abs(added), slack + abs(added)
    return cost, slack
