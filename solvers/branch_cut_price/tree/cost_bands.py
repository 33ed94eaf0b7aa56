"""Branching on cost: when no good plan is known, the cheapest plans are searched first."""

import math

from ..model.specs import costing_at_most, extended
from .branching import Child
from .node import Node

# The first band has this width, as a share of the bound.
FIRST_BAND = 0.01
_NARROW_BAND = 0.003  # It has this width once a dive has shown the heuristic to be far off.
_GROWTH = 1.5  # Each later band is this many times as wide as all the earlier ones together.


def branch_on_cost(node: Node) -> list[Child]:
    """Split off a band of costs if the best plan is probably far from optimal.

    A band has a narrow gap, so most variables can be fixed in it. The rest keeps the node's leader,
    with a bound that closes it as soon as the band yields a plan.
    """
    value, best, beaten = node.lp.value, node.context.best, node.context.experience.beaten
    first = _NARROW_BAND if beaten else FIRST_BAND
    width = max(first * value, _GROWTH * (node.bound - value), best.unit)
    limit = math.floor(value + width) + 0.5 if best.unit else value + width
    begun = node.bound > (1 + first / 2) * value
    doubtful = node.cutoff > (1 + (2 * first if beaten else node.tuning.doubtful_gap)) * value
    if node.leader or not (begun or doubtful):
        return []
    if node.cutoff < limit + width / 2 or limit <= node.bound:
        return []
    node.context.counts["branched on COST"] += 1
    band = extended(node.leader, costing_at_most(limit / best.scale))
    return [Child(node.bound, band), Child(limit, node.leader)]
