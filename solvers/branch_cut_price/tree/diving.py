"""Looks for a plan: rounds up one thing after another, or down where that is impossible."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ..formulations.routes import RouteFormulation
from ..model.specs import Kind, Spec
from ..model.tolerances import WHOLE
from .branching_candidates import CandidateRules
from .column_generation import price
from .cut_loop import cut
from .node import Node

_STEPS_A_ROW = 3
_PAID = 0.3  # what the work of a dive counts for if it finds a better plan
_NEARLY, _AT_ONCE = 0.85, 4  # up to so many measures that are this near the next whole number


def dive_if_due(node: Node, rules: CandidateRules) -> Iterator[None]:
    """Dives may take a share of the work, and more while they find better plans."""
    context, tuning, before = node.context, node.tuning, node.cutoff
    experience, began = context.experience, context.effort.searched
    wide = node.room(1) > tuning.diving_gap * node.solution.value
    if wide and began >= tuning.dive_after and experience.diving <= tuning.diving_share * began:
        yield from _dive(node.twin(), rules)
        context.counts["dives that paid"] += (paid := node.cutoff < before)
        experience.beaten |= node.cutoff * (1 + tuning.first_band) < before
        experience.diving += (context.effort.searched - began) * (_PAID if paid else 1)


def _dive(node: Node, rules: CandidateRules) -> Iterator[None]:
    """`node` is a twin: its bound and its alphabet are spoilt."""
    node.context.counts["dives"] += 1
    master, latest, retreats = node.master, list[Spec](), node.tuning.retreats
    allowed = node.formulation.allowed
    for _ in range(_STEPS_A_ROW * len(node.model.base)):
        node.bound, node.scaled_for = -math.inf, node.cutoff
        yield from price(node, exact=False)
        if node.master is not master:
            return
        if node.closed or node.artificial or node.solution.value > node.cutoff:
            if not (latest and retreats) or latest[0][0] != Kind.AT_LEAST:
                return
            retreats, node.formulation.allowed = retreats - 1, allowed
            master.keep_rows(np.array([spec not in latest for spec in master.specs]))
            latest = [(Kind.AT_MOST, latest[0][1] - 1, *latest[0][2:])]
            master.add_rows(latest)
        elif node.word is None:
            node.tidy()
            allowed = node.formulation.allowed
            rounded = _whole_route(node) or _nearest(node, rules)
            if not (latest := [spec for spec in rounded if spec not in master.specs]):
                return
            master.add_rows(latest)
        elif not cut(node):
            return
        yield


def _nearest(node: Node, rules: CandidateRules) -> list[Spec]:
    """Decisions that raise what is nearest to a whole number."""
    values = next(filter(None, rules(node.flow, [])), [])
    values.sort(key=lambda pair: -pair[1] % 1)
    close = values[:1] + [pair for pair in values[1:_AT_ONCE] if pair[1] % 1 > _NEARLY]
    return [(Kind.AT_LEAST, math.ceil(value), *expression) for expression, value in close]


def _whole_route(node: Node) -> list[Spec]:
    """Decisions that take all of the heaviest route of several stops that is only partly taken.

    No further route may call at its stops: the prices of its arcs would attract thousands.
    """
    if not isinstance(formulation := node.formulation, RouteFormulation):
        return []
    graph, (routes, weights) = formulation.graph, formulation.in_use(node.master, node.solution)
    for at in np.argsort(-weights, kind="stable"):
        [stops] = formulation.stops(routes.take(np.array([at])))
        if weights[at] < 1 - WHOLE and len(set(stops)) == len(stops) > 2:
            free = np.ones(graph.nodes, np.bool_)
            free[stops[:-1]] = False
            formulation.allowed = formulation.allowed & np.tile(
                np.outer(free, free).ravel(), graph.types
            )
            return [(Kind.AT_LEAST, 1, *graph.link(*arc)) for arc in pairwise((0, *stops))]
    return []
