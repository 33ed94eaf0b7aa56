"""What a step does to the basic and the nonbasic variables. It is the same in both methods.

Every variable has a *room* in each direction. For a basic variable that is how far its value can
move within its segment. For a nonbasic one it is the reduced cost of moving that way. The solution
is optimal when no room is negative.

The primal method picks a nonbasic variable with a negative room, and runs the ratio test on the
basic ones. The dual method does the reverse. The ratio test passes breakpoints for as long as that
pays, which in the dual method is known as bound flipping, and breaks near ties as Harris does.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.compiled import helper, subroutine
from ..model.bits import bits, signed, unsigned
from .costs import is_fixed

# The fields of a member of a side. WEIGHT is its steepest-edge weight, and RATE its entry in the
# pivot row or column. PRODUCT updates its weight. SHIFT is the effect of the breakpoints passed.
UP, DOWN, WEIGHT, RATE, PRODUCT, SHIFT = range(FIELDS := 6)
_SMALLEST_PIVOT = 1e-7
_INDEX_BITS = 2**28 - 1
_FAR = 1e200  # No step is this long, and no room unless it is infinite.


class Side(NamedTuple):
    """The basic variables by position, or the nonbasic ones that are being priced.

    The last index of both arrays is spare. During a step it holds the picked variable.
    """

    variable: np.ndarray
    fields: np.ndarray


class Pieces(NamedTuple):
    table: np.ndarray  # The module `costs` explains these two.
    piece: np.ndarray
    candidates: np.ndarray  # This is scratch space for the ratio test.
    passed: np.ndarray  # These are the members whose breakpoints the last ratio test passed,
    change: np.ndarray  # and the change of the slope or the value of each.


@subroutine
def steepest(fields: np.ndarray, size: int, tolerance: float, guess: float) -> int:
    """Return the member with the most negative room for its weight, or −1 if there is none.

    An unknown weight counts as `guess`.
    """
    up, down, weight, best = fields[UP], fields[DOWN], fields[WEIGHT], -1
    for at in range(size):
        room = min(up[at], down[at])
        score = room * room / (weight[at] if weight[at] else guess)
        # The index replaces the score's last bits, so that one vectorised maximum finds both.
        best = max(best, signed(bits(score)) & ~_INDEX_BITS | at if room < -tolerance else -1)
    return best & _INDEX_BITS if best >= 0 else -1


@subroutine
def perturb(side: Side, size: int, amount: float) -> None:
    """Make all rooms positive and distinct, so that no step is degenerate."""
    for at in range(size):
        more = amount * (1 + (side.variable[at] * 40503 & 1023) / 1024)
        side.fields[UP, at] = abs(side.fields[UP, at]) + more
        side.fields[DOWN, at] = abs(side.fields[DOWN, at]) + more


@helper
def _gap(pieces: Pieces, variable: int, offset: int, way: int) -> float:
    """Return the distance to the next piece of the same kind, from `offset` pieces ahead."""
    at = pieces.piece[variable] + offset * way
    return abs(pieces.table[variable, at + 2 * way] - pieces.table[variable, at])


@helper
def _set_rooms(fields: np.ndarray, at: int, way: int, ahead: float, behind: float) -> None:
    fields[UP, at], fields[DOWN, at] = (ahead, behind) if way > 0 else (behind, ahead)


@helper
def _ahead(fields: np.ndarray, at: int, sign: int) -> tuple[int, float, float]:
    """Return the direction in which a member moves, its rate, and its room in that direction."""
    rate = sign * fields[RATE, unsigned(at)]
    up, down = fields[UP, unsigned(at)], fields[DOWN, unsigned(at)]
    return 1 if rate > 0 else -1, abs(rate), up if rate > 0 else down


@subroutine
def ratio_test(
    side: Side,
    size: int,
    pieces: Pieces,
    picked: int,
    way: int,
    sign: int,
    slope: float,
    limits: tuple[float, float, float],
) -> tuple[int, int, float, float]:
    """Move the `picked` variable in direction `way`, while the objective improves at some `slope`.

    The members move at `sign` times their RATE. The `limits` are the slope at which the step ends,
    how negative a room may become, and the least room that the blocking member is taken to have.

    Return the member that blocks, the number of breakpoints passed, the slope left, and the
    improvement. The member is −1 for none, and the spare index for the picked variable itself.
    """
    flat, tolerance, least_room = limits
    f, spare, candidates = side.fields, len(side.variable) - 1, pieces.candidates
    _set_rooms(f, spare, way, _gap(pieces, picked, 0, way), 0.0)
    side.variable[spare], f[RATE, spare] = picked, way * sign
    pieces.piece[picked] += way
    candidates[0], count, limit = spare, 1, _FAR
    for at in range(size):
        towards, rate, room = _ahead(f, at, sign)
        if (room <= limit * rate) & (rate > _SMALLEST_PIVOT):
            candidates[count], count = at, count + 1
            if rate * _gap(pieces, side.variable[at], 0, towards) >= slope:
                limit = min(limit, (max(room, 0.0) + tolerance) / rate)
    passed, improvement = 0, 0.0
    while True:
        bound, kept = _FAR, 0
        for at in candidates[:count]:
            _, rate, room = _ahead(f, at, sign)
            bound = min(bound, (max(room, 0.0) + tolerance) / rate)
            candidates[kept] = at
            kept += room / rate <= limit
        count, blocking, largest, length, fall = kept, -1, 0.0, 0.0, 0.0
        for at in candidates[:count]:
            towards, rate, room = _ahead(f, at, sign)
            if room / rate <= bound:
                fall += rate * _gap(pieces, side.variable[at], 0, towards)
                if rate > largest:
                    blocking, largest, length = at, rate, max(room, least_room) / rate
        if blocking < 0 or not slope - fall > flat:
            break
        slope, improvement = slope - fall, improvement + fall * length
        for at in candidates[:count]:
            towards, rate, room = _ahead(f, at, sign)
            if room / rate <= bound:
                variable = side.variable[at]
                _set_rooms(f, at, towards, room + _gap(pieces, variable, 1, towards), -room)
                pieces.passed[passed] = at
                pieces.change[passed] = towards * _gap(pieces, variable, 0, towards)
                pieces.piece[variable] += 2 * towards
                passed += at != spare
    up, down, rates, step = f[UP], f[DOWN], f[RATE], sign * length
    for at in range(size):
        up[at], down[at] = up[at] - step * rates[at], down[at] + step * rates[at]
    up[spare], down[spare] = up[spare] - way * length, down[spare] + way * length
    return blocking, passed, slope, improvement + slope * length


@subroutine
def shift(fields: np.ndarray, size: int, field: int, times: float) -> None:
    """Move the members down by a multiple of a field."""
    up, down, change = fields[UP], fields[DOWN], fields[field]
    for at in range(size):
        up[at], down[at] = up[at] + times * change[at], down[at] - times * change[at]


@subroutine
def reweigh(fields: np.ndarray, size: int, picked: int, norm: float, least: float) -> None:
    """Update the steepest-edge weights as Forrest and Goldfarb do. Unknown ones stay zero."""
    weight, rate, product = fields[WEIGHT], fields[RATE], fields[PRODUCT]
    scale = 1 / rate[picked]
    for at in range(size):
        ratio = rate[at] * scale
        new = max(
            weight[at] + ratio * (ratio * norm - 2 * product[at]), least * (1 + ratio * ratio)
        )
        weight[at] = new if weight[at] else 0.0
    weight[picked] = norm * scale * scale


@helper
def swap(
    own: Side,
    size: int,
    picked: int,
    other: Side,
    blocking: int,
    pieces: Pieces,
    moving: int,
    sign: int,
    slope: float,
) -> None:
    """Swap the picked and the blocking variable, and move the latter until no slope is left.

    `moving` is the sign that the ratio test was given. `sign` is −1 in the primal method and 1 in
    the dual one. The first `size` members of the picked variable's side follow the move.
    """
    spare, variable = len(other.variable) - 1, other.variable[blocking]
    towards, rate, _ = _ahead(other.fields, blocking, moving)
    moved = slope / rate
    shift(own.fields, size, RATE, sign * towards * moved)
    _set_rooms(own.fields, picked, towards, _gap(pieces, variable, 0, towards) - moved, moved)
    pieces.piece[variable] += towards
    own.variable[picked], other.variable[blocking] = variable, other.variable[spare]
    _set_rooms(other.fields, blocking, 1, other.fields[UP, spare], other.fields[DOWN, spare])


@helper
def set_rooms(side: Side, at: int, pieces: Pieces, quantity: float) -> None:
    """Set a member's rooms from its value if it is basic, and from its price if it is not."""
    own, piece = pieces.table[side.variable[at]], pieces.piece[side.variable[at]]
    _set_rooms(side.fields, at, 1, own[piece + 1] - quantity, quantity - own[piece - 1])


@helper
def hold_if_fixed(nonbasic: Side, at: int, pieces: Pieces) -> None:
    """Keep a nonbasic variable from entering if its bounds are equal."""
    if is_fixed(pieces.table, nonbasic.variable[at]):
        _set_rooms(nonbasic.fields, at, 1, math.inf, math.inf)
