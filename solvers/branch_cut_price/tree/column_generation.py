"""Step 1: add letters to a block's LP, and raise its bound once pricing is exact."""

import math
from collections.abc import Iterator

import numpy as np

from ..formulations.base import Gap
from ..model.specs import Kind
from ..pricing.pricer import Overflow
from .node import Node
from .stabilisation import Box


def price(node: Node, exact: bool) -> Iterator[None]:
    """Add letters until none improves the LP much; if `exact`, until that is certain.

    An exact call follows a quick one, and goes on from its solution.
    """
    if node.closed or (exact and node.gap):
        return
    if not exact and node.cutoff * node.tuning.rescale < node.scaled_for:
        node.begin(node.formulation, node.start())
    _prepare_box(node, exact)
    node.gap, certain, solved = None, exact, exact
    while not node.closed:
        if not solved:
            yield from node.solve()
        try:
            changed, gap = _round(node, certain or _bound_is_due(node), settling=exact)
        except Overflow:
            if not node.context.effort.budget.cancelled:
                _relieve(node)
            changed, gap = True, None
        certain = solved = not changed and gap is None and (exact or node.artificial)
        if not changed and gap and node.artificial and not node.closed:
            node.master.raise_artificial_cost()
        elif not (changed or certain):
            node.gap = gap
            if (word := node.word) is not None:
                node.context.best.offer(node.model.plan(word))
            return
        yield


def look_further(node: Node) -> Iterator[None]:
    """One exact pricing, for routes that quick pricing misses, and to learn how hard it is."""
    try:
        _round(node, True, settling=False)
    except Overflow:
        if not node.context.effort.budget.cancelled:
            _relieve(node)
    yield
    yield from price(node, exact=False)


def _bound_is_due(node: Node) -> bool:
    """A search that is stopped long before its pricing converges should have a bound too."""
    searched = node.context.effort.searched
    due = searched - node.bounded_at > max(node.tuning.between_bounds, searched / 8)
    return due and not node.leader and node.bound > -math.inf


def _prepare_box(node: Node, settling: bool) -> None:
    box, tuning = node.box, node.tuning
    if box is None or node.opened or box.value <= 0:
        return
    mean_arc_cost = box.value / node.model.nodes
    if settling:
        width, slack_limit = (
            tuning.settling_width * mean_arc_cost,
            min(box.slack_limit, tuning.settling_slack_limit),
        )
        node.hold(Box(node.solution.duals, width, slack_limit, box.value))
    else:
        least, most = (mean_arc_cost * one for one in tuning.box_widths)
        node.hold(
            box._replace(width=min(max(box.width / 2, least), most), slack_limit=tuning.slack_limit)
        )


def _round(node: Node, exact: bool, settling: bool) -> tuple[bool, Gap | None]:
    """Price once. Gives whether the LP has changed, and the gap if pricing was exact."""
    master, solution, box, gap = node.master, node.solution, node.box, None
    prices = master.prices(solution.duals)
    priced = node.formulation.price(prices, master.tolerance, exact)
    # About the bound at these duals, if a word has as many routes as the LP.
    reached = best = prices.constant + priced.least * _routes(node)
    if priced.lagrangian_term is not None:
        best = prices.constant + priced.lagrangian_term
        gap = Gap(master.specs, prices, priced.evidence, best, math.inf)
        node.bound, node.bounded_at = max(node.bound, best), node.context.effort.searched
    elif box and not settling:
        best = max(reached, box.value)
    # What more letters, and what softer walls, might add to the bound.
    unpriced = max(solution.value - best, 0)
    held_back = node.tuning.off_price * node.mean_arc_cost * solution.slack if node.loose else 0.0
    done = node.closed or (gap is None and reached > node.cutoff)
    done = done or _near_enough(node, unpriced + held_back, gap is not None)
    if not done:
        node.thin_columns(node.tuning.crowded)
    added = not done and bool(master.add_columns(priced.columns))
    # Each such round eases the box, so that in the end no wall is leant on.
    stuck = not (done or added or node.artificial) and node.loose
    if box and settling:
        node.hold(box.settling(solution, stuck or held_back > unpriced))
    elif box and not node.artificial:
        node.hold(
            box.climbing(solution, reached, node.tuning.widest_box * node.mean_arc_cost, stuck)
        )
    return added or stuck, gap


def _routes(node: Node) -> float:
    """About how many a word has."""
    return float(node.solution.weights[1:] @ (node.master.columns.lengths > 1))


def _near_enough(node: Node, doubt: float, exact: bool) -> bool:
    """Whether the bound could rise only a little."""
    share = node.tuning.converged if exact else node.tuning.quickly_converged
    near = doubt < share * node.room(node.tuning.widest_gap)
    return near and not node.artificial and node.word is None


def _relieve(node: Node) -> None:
    """Pricing was too hard: take back what made it so or, if there is nothing, use arcs."""
    specs = node.master.specs
    rounded = [row for row, spec in enumerate(specs) if spec[0] == Kind.SUBSET_ROW]
    if node.formulation.reset_neighbourhoods() or rounded:
        node.context.counts["cuts taken back"] += 1
        node.master.keep_rows(~np.isin(np.arange(len(specs)), rounded[len(rounded) // 2 :]))
        node.rounds[1].append(math.inf)
    else:
        node.context.counts["fell back to arcs"] += 1
        node.context.experience.overflowed = True
        node.change_formulation(node.formulation.fallback())
