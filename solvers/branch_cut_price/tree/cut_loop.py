"""The cut loop: add violated cuts to a node's LP for as long as they raise its value."""

import math
from dataclasses import replace

import numpy as np

from ..cuts.no_good import no_good_cut
from ..formulations.routes import RouteFormulation
from ..formulations.variables import VariableFormulation
from ..model.base import Point
from ..model.specs import Kind
from ..model.tuning import Stall
from .node import Node
from .tailing_off import Rounds

_WIDE_ON_ARCS, _NARROW_ON_ARCS = Stall(12, 0.1), Stall(15, 0.03)  # These apply at a racing node.
_WIDE = 2.5  # A gap of more mean arc costs than this is too wide for many rounds on arcs.
_WIDEST_GAP = 0.05  # A gap counts as at most this share of the LP's value,
_WIDEST_ON_ROUTES = 1.0  # and for cuts on routes as at most this many mean arcs.


def add_robust_cuts(node: Node) -> bool:
    """Add a round of cuts on the original variables, unless such rounds have tailed off."""
    backoff = node.context.experience.cutting
    if _is_joint(node) and node.lp.integer_flow is None:
        return False
    stalled = _tail_off(node, node.cut_loop.robust, _robust_rule(node))
    if (stalled or (node.leader and not backoff.due())) and node.lp.integer_flow is None:
        return False
    on_arcs = isinstance(node.formulation, VariableFormulation)
    backoff.record(
        added := _separate(node, Point(node.lp.flow, node.master.specs, on_arcs=on_arcs))
    )
    return added


def _is_joint(node: Node) -> bool:
    """Once rounds on routes have begun, they bring the robust cuts along."""
    return isinstance(node.formulation, RouteFormulation) and bool(node.cut_loop.non_robust.values)


def _robust_rule(node: Node) -> Stall:
    tuning = node.tuning
    if node.racing:
        wide = node.room(1) > _WIDE * node.lp.mean_arc_cost
        return _WIDE_ON_ARCS if wide else _NARROW_ON_ARCS
    return tuning.block_cuts if node.leader else tuning.root_cuts


def add_non_robust_cuts(node: Node) -> bool:
    """Add a round of cuts on routes, and grow the ng-neighbourhoods. Both make pricing harder."""
    rule = node.tuning.block_route_cuts if node.leader else node.tuning.root_route_cuts
    # While workers have no block, branching costs less than it would on one.
    eagerness = 1 + math.log2(1 + node.context.effort.budget.idle_workers)
    if _tail_off(node, node.cut_loop.non_robust, replace(rule, share=eagerness * rule.share)):
        return False
    if (point := node.formulation.point(node.master, node.lp.solution)) is None:
        return False
    node.clean_up()
    node.lp.age_cuts(node.tuning.cut_age)
    added = _separate(node, point._replace(rows=node.master.specs))
    added |= _separate(node, Point(point.flow, node.master.specs))
    return node.formulation.grow_neighbourhoods(node.master, point) or added


def add_no_good_cut(node: Node, flow: np.ndarray) -> None:
    """Cut off an integer flow that breaks a limit, or that has been offered as a plan."""
    node.context.counts["no-good cuts"] += 1
    node.master.add_rows([no_good_cut(node.model, flow)])


def _separate(node: Node, point: Point) -> bool:
    present, over_routes = set(point.rows), point.routes is not None
    families = (one for one in node.model.families if one.over_routes == over_routes)
    found = dict.fromkeys(cut for family in families for cut in family.violated(point))
    if cuts := [cut for cut in found if cut not in present]:
        node.context.counts.update(f"{Kind(cut[0]).name} cuts" for cut in cuts)
        node.clean_up()
        node.master.add_rows(cuts)
    return bool(cuts)


def _tail_off(node: Node, rounds: Rounds, rule: Stall) -> bool:
    gap = node.room(1 if node.racing else _WIDEST_GAP)
    if rounds is node.cut_loop.non_robust and isinstance(node.formulation, RouteFormulation):
        gap = min(gap, _WIDEST_ON_ROUTES * node.lp.mean_arc_cost)
    return rounds.tail_off(node.lp.value, gap, rule, node.tuning.cut_rounds)
