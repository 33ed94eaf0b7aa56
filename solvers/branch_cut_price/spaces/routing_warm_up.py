"""Calls every kernel that `lexi` can need for routing, in parts that can compile at once."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ...analysis.route_model import RouteModel
from ...core.parallel_compile import WarmUp, compile_together
from ...heuristics import ruin_recreate
from ...heuristics.ruin.steps import anneal
from ...problems import RoutingProblem
from ...protocol import Settings
from ..cuts.set_families import warm_up_separation
from ..lp.phases import optimise
from ..lp.row_matrix import RowMatrix
from ..model.routing import RoutingGraph
from ..model.rows import Row, SubsetRow
from ..model.sparse import ragged
from ..model.tuning import Tuning
from ..pricing.arc_fixing import fix_arcs
from ..pricing.enumeration import enumerate_routes
from ..pricing.labelling import extend_labels
from ..pricing.labels import Wanted
from ..pricing.ng_neighbourhoods import NgNeighbourhoods
from ..pricing.pricing_graph import ActiveArcs
from .routing import RoutingSpace

_SAMPLE = RoutingProblem(
    np.pad(np.arange(36.0).reshape(6, 6)[1:, 1:] ** 2 % 7, (1, 0), constant_values=20),
    np.array([0, 2, 2, 2, 2, 2]),
    capacity=5,
)
_FORCED = Tuning("routes", heuristic=False, cut_rounds=0, path_tries=1)


def warm_up_routing() -> None:
    parts: dict[WarmUp, Callable[..., Any]] = {
        warm_up_labelling: extend_labels,
        warm_up_lp: optimise,
        warm_up_heuristic: anneal,
        warm_up_separation: optimise,  # Its own kernels are many and small.
    }
    compile_together(parts)
    for warm_up in parts:
        warm_up()
    RoutingSpace.search_sample(_SAMPLE, _FORCED)
    RoutingSpace.search_sample(_SAMPLE, replace(_FORCED, paths=0, cut_rounds=2, cheap_pricing=0))


def warm_up_lp() -> None:
    RoutingSpace.search_sample(_SAMPLE, replace(_FORCED, columns="arcs"))
    # Only a large search keeps a cut that has no price.
    cut = Row(upper=1, subset_row=SubsetRow((1, 2, 3), (1, 1, 1), 2, None))
    RowMatrix(RoutingGraph(RouteModel(_SAMPLE)), [cut, cut]).prices(np.array([-1.0, 0.0]))


def warm_up_labelling() -> None:
    space = RoutingSpace(_SAMPLE, Settings())
    graph, (by_type, memory, *_) = space.model, space.pricers
    prices = RowMatrix(graph, [graph.row(graph.base[0])]).prices(np.zeros(1))
    usable = graph.usable.reshape(graph.variable.shape)[0]
    active = ActiveArcs(usable, np.zeros((0, 0, 0), np.float32), memory)
    labels = by_type[0].exact(prices, active, math.inf, Wanted()).labels
    enumerate_routes(labels, fix_arcs(labels, 99.0, math.inf), 99.0, 1000, math.inf)
    NgNeighbourhoods.nearest(_SAMPLE.distance, 1).allow(ragged([]))


def warm_up_heuristic() -> None:
    ruin_recreate.warm_up(_SAMPLE)
