"""Step 2: add violated rows to a block's LP, for as long as they raise its value."""

import math

import numpy as np

from ..cuts.no_good import no_good_cut
from ..model.base import Point
from ..model.specs import Kind
from ..model.tuning import Stall
from .node import Node, Outlook

_SETBACK = 0.1  # of the gap: a fall that shows the earlier values to have been too high


def cut(node: Node) -> bool:
    """Add cuts over atoms while they help or, if other letters wait, while they help much."""
    tuning, cutting = node.tuning, node.context.experience.cutting
    if node.outlook and _needs_many_cuts(node):
        node.outlook, stalled = Outlook.CHANGE, True
    else:
        rule = tuning.block_cuts if node.leader else tuning.root_cuts
        rule = tuning.early_cuts if node.outlook == Outlook.CHANGE else rule
        stalled = _stalled(node, node.rounds[0], rule)
    if (stalled or (node.leader and not cutting.due())) and node.word is None:
        return False
    cutting.record(added := _add(node, Point(node.flow, node.master.specs)))
    return added


def _needs_many_cuts(node: Node) -> bool:
    binding = int(np.count_nonzero(node.solution.duals[len(node.formulation.base) :]))
    wide = node.room(1) > 2 * node.tuning.arcs_gap * node.mean_arc_cost
    return wide and binding > node.tuning.arc_cuts


def tighten(node: Node) -> bool:
    """The dearer ways to cut off the LP's solution, for when `cut` has none."""
    if (word := node.word) is not None:
        if cut(node):
            return True
        node.context.counts["no-good cuts"] += 1
        node.master.add_rows([no_good_cut(node.model, word)])
        return True
    rule = node.tuning.block_route_cuts if node.leader else node.tuning.root_route_cuts
    if _stalled(node, node.rounds[1], rule):
        return False
    if (point := node.formulation.point(node.master, node.solution)) is None:
        return False
    del node.rounds[0][:-1]
    node.tidy()
    return _add(
        node, point._replace(rows=node.master.specs)
    ) | node.formulation.grow_neighbourhoods(node.master, point)


def _add(node: Node, point: Point) -> bool:
    present, over_routes = set(point.rows), point.routes is not None
    families = (one for one in node.model.families if one.over_routes == over_routes)
    found = dict.fromkeys(cut for family in families for cut in family.violated(point))
    if cuts := [cut for cut in found if cut not in present]:
        node.context.counts.update(f"{Kind(cut[0]).name} cuts" for cut in cuts)
        node.tidy()
        node.master.add_rows(cuts)
    return bool(cuts)


def _stalled(node: Node, values: list[float], rule: Stall) -> bool:
    """Record the LP's value. An infinite one among them ends the rounds for good."""
    value = node.solution.value
    gap = node.room(1 if node.outlook == Outlook.CHANGE else node.tuning.widest_cut_gap)
    if values and value + _SETBACK * abs(gap) < values[-1] and math.inf not in values:
        values.clear()
    values.append(value)
    if len(values) > node.tuning.cut_rounds or math.inf in values:
        return True
    return len(values) > rule.rounds and value - max(values[: -rule.rounds]) <= rule.share * gap
