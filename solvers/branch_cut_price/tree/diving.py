"""A diving heuristic: it rounds up one candidate after another, or down where that fails."""

import math
from collections.abc import Iterator

import numpy as np

from ..formulations.routes import RouteFormulation
from ..model.specs import Kind, Spec
from ..model.tolerances import WHOLE
from .branching_candidates import CandidateRules
from .column_generation import generate_columns
from .cost_bands import FIRST_BAND
from .cut_loop import add_robust_cuts
from .node import Node

_STEPS_A_ROW = 3  # A dive takes at most this many steps for each base row.
_BACKTRACKS = 10  # It takes back at most this many.
_LEAST_GAP = 0.002  # There is no dive if the best plan is within this share of the LP's value.
_FAR = 0.03  # With a smaller gap, a search of a short list does better than a dive with pricing.
_DISCOUNT = 0.3  # The work of a dive that finds a better plan counts at this share.
_NEARLY, _AT_ONCE = 0.85, 4  # Up to this many candidates with this fraction are rounded together.


def dive_if_due(node: Node, rules: CandidateRules) -> Iterator[None]:
    """Dives may take a share of the work, and more while they find better plans."""
    context, tuning, before = node.context, node.tuning, node.cutoff
    experience, began = context.experience, context.effort.searched
    wide = node.room(1) > _LEAST_GAP * node.lp.value
    if node.formulation.generated and node.room(1) < _FAR * node.lp.value:
        return
    due = began >= tuning.dive_after and experience.diving <= tuning.diving_share * began
    if wide and (due or node.only_for_plans):
        yield from _dive(node.trial_copy(), rules)
        context.counts["dives that paid"] += (paid := node.cutoff < before)
        experience.beaten |= node.cutoff * (1 + FIRST_BAND) < before
        experience.diving += (context.effort.searched - began) * (_DISCOUNT if paid else 1)


def _dive(node: Node, rules: CandidateRules) -> Iterator[None]:
    """`node` is a trial copy, because this spoils its bound and its formulation."""
    node.context.counts["dives"] += 1
    master, lp, latest, backtracks = node.master, node.lp, list[Spec](), _BACKTRACKS
    formulation = node.formulation  # This is the one before the latest step.
    for _ in range(_STEPS_A_ROW * len(node.model.base)):
        node.forget_bound()
        node.scaled_for = node.cutoff
        yield from generate_columns(node, exact=False)
        if node.master is not master:
            return
        if node.closed or lp.uses_artificial or lp.value > node.cutoff:
            if not (latest and backtracks) or latest[0][0] != Kind.AT_LEAST:
                return
            backtracks -= 1
            master.keep_rows(np.array([spec not in latest for spec in master.specs]))
            latest = [(Kind.AT_MOST, latest[0][1] - 1, *latest[0][2:])]
            master.add_rows(latest)
            if formulation is not node.formulation:  # The columns that it fixed are to return.
                node.build_lp(formulation, node.start())
                master, lp = node.master, node.lp
        elif lp.integer_flow is None:
            node.formulation.suggest(master, lp.solution)
            node.clean_up()
            formulation = node.formulation
            rounded = _round_up_route(node) or _round_up_candidates(node, rules)
            if not (latest := [spec for spec in rounded if spec not in master.specs]):
                return
            master.add_rows(latest)
        elif not add_robust_cuts(node):
            return
        yield


def _round_up_candidates(node: Node, rules: CandidateRules) -> list[Spec]:
    """The decisions that round up the candidates with the largest fractions."""
    values = next(filter(None, rules(node.lp.flow)), [])
    values.sort(key=lambda pair: -pair[1] % 1)
    close = values[:1] + [pair for pair in values[1:_AT_ONCE] if pair[1] % 1 > _NEARLY]
    return [(Kind.AT_LEAST, math.ceil(value), *candidate) for candidate, value in close]


def _round_up_route(node: Node) -> list[Spec]:
    """The decisions that take all of the fractional route of largest weight.

    No other route may then visit its stops, so a row on one of its arcs is enough.
    """
    if not isinstance(formulation := node.formulation, RouteFormulation):
        return []
    graph, (routes, weights) = formulation.graph, formulation.in_use(node.master, node.lp.solution)
    for at in np.argsort(-weights, kind="stable"):
        [stops] = formulation.stops(route := routes.take(np.array([at])))
        if weights[at] < 1 - WHOLE and len(set(stops)) == len(stops) > 2:
            free = np.ones(graph.nodes, np.bool_)
            free[stops[:-1]] = False
            arcs = np.tile(np.outer(free, free).ravel(), graph.types)
            arcs[graph.alike(route.items)] = True
            node.restrict(formulation.restricted(formulation.allowed & arcs))
            return [(Kind.AT_LEAST, 1, *graph.link(*stops[:2]))]
    return []
