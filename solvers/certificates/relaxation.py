"""The priced search's LP, held to the rows and routes that the verifier can derive."""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from ..branch_cut_price.cuts.capacity import CapacityCuts
from ..branch_cut_price.cuts.subset_row import SubsetRowCuts
from ..branch_cut_price.formulations.base import Gap
from ..branch_cut_price.formulations.generated import GeneratedRoutes
from ..branch_cut_price.model.base import Point
from ..branch_cut_price.model.context import Context
from ..branch_cut_price.model.graph import Graph
from ..branch_cut_price.model.routing import RoutingGraph
from ..branch_cut_price.model.rows import Expression, Row
from ..branch_cut_price.model.specs import Kind, Leader, Spec, decisions
from ..branch_cut_price.model.tuning import Tuning
from ..branch_cut_price.spaces.routing import RoutingSpace
from ..branch_cut_price.tree.branching import ready_to_branch
from ..branch_cut_price.tree.column_generation import price
from ..branch_cut_price.tree.cut_loop import cut, tighten
from ..branch_cut_price.tree.node import Node, Outlook, Start
from ..problems import RoutingProblem
from ..protocol import Settings
from . import verifier

Name = list[Any]  # of a row or a measure, as a certificate spells it

# The verifier labels in plain Python, so routes remember little, and cuts stop early.
TUNING = Tuning(
    neighbours=4,
    easy_pricing=0.002,
    cuts_a_round=4,
    cuts_a_node=0.1,
    searches_a_node=0,
    converged=0.03,
    counts_heavy_routes=False,  # a step's bound counts every vehicle alike
)
_MEASURES = {Kind.ARC: "arc", Kind.EDGE: "edge"}


class Stuck(Exception):
    """The LP cannot go on with the steps that a certificate has."""


def candidate_name(spec: Spec) -> Name:
    if spec[0] == Kind.ENTRIES:
        return ["entries", list(spec[1:])]
    return [_MEASURES[Kind(spec[0])], *spec[1:]]


def _capacity_cut_name(spec: Spec) -> Name:
    inside, counted = list(spec[2 : 2 + spec[1]]), list(spec[2 + spec[1] :])
    if len(counted) == 1:
        return ["reach", inside, counted[0]]
    return ["load", inside, counted] if counted else ["lightest", inside]


def _expression(terms: verifier.Terms, nodes: int, constant: float, divisor: int = 1) -> Expression:
    variables = [
        np.add.outer(np.multiply(tails, nodes), heads).ravel() for tails, heads, _ in terms
    ]
    weights = np.repeat([weight / divisor for *_, weight in terms], list(map(len, variables)))
    return Expression(np.concatenate(variables).astype(np.int32), weights, constant)


class _Graph(RoutingGraph):
    stated: verifier.Problem

    def entries(self, customers: np.ndarray) -> Expression:
        terms, constant = verifier.measure(self.stated, ["entries", customers.tolist()])
        return _expression(terms, self.nodes, constant)


class _CapacityCuts(CapacityCuts):
    """Each is the verifier's row, divided by its weight on the entries."""

    def __init__(self, graph: _Graph, context: Context) -> None:
        super().__init__(graph, context)
        self._stated = graph.stated

    def row(self, spec: Spec) -> Row:
        stated = verifier.row(self._stated, _capacity_cut_name(spec))
        divisor, (inside, *skips) = -stated.terms[0][2], stated.terms
        terms = [inside, *(skip for skip in skips if self._stated.skips[1])]
        assert stated.lower is not None
        return _expression(terms, self._stated.n, 0, divisor).between(stated.lower / divisor)


class _OddCuts(SubsetRowCuts):
    def violated(self, point: Point) -> list[Spec]:
        return [spec for spec in super().violated(point) if self.name(spec)]

    def name(self, spec: Spec) -> Name:
        subset_row = self.row(spec).subset_row
        assert subset_row is not None
        if subset_row.denominator != 2 or subset_row.nodes is None:
            return []
        edges = [list(divmod(edge, self._nodes)) for edge in subset_row.edges]
        return ["odd", list(subset_row.members), [[*subset_row.members, *subset_row.nodes], *edges]]


class Relaxation(RoutingSpace):
    def __init__(
        self, problem: RoutingProblem, stated: verifier.Problem, settings: Settings
    ) -> None:
        super().__init__(problem, settings, TUNING)
        self.stated = stated

    def _build_model(self) -> RoutingGraph:
        graph = _Graph(self._route_model)
        graph.stated, graph.ceiling = self.stated, self.stated.ceiling + 0.5
        graph.families += [_CapacityCuts(graph, self.context), self._odd_cuts]
        return graph

    @cached_property
    def _odd_cuts(self) -> _OddCuts:
        return _OddCuts(self.stated.n, self.context)

    @cached_property
    def counted(self) -> list[int]:
        """The customers whose visits the labeller counts, as nothing else ends their cycles."""
        uses = self._pricers.by_type[0].resources.uses
        if len(uses) == len(self.model.reaches[0]):
            return []
        return list(np.flatnonzero(uses[-1].diagonal()).tolist())

    def open(self, leader: Leader, arcs: verifier.Arcs, parent: tuple[Any, Start] | None) -> Node:
        formulation = self._formulation(self._allowed(arcs), parent[0] if parent else {})
        start = parent[1] if parent else Start([], formulation.first_columns())
        node = Node(-math.inf, leader, formulation, start)
        node.outlook = Outlook.KEEP if parent else self._outlook()
        self.context.experience.blocks += 1
        return node

    def _allowed(self, arcs: verifier.Arcs) -> np.ndarray:
        graph = self.model
        allowed = np.zeros_like(graph.usable)
        allowed[graph.alike(np.array([i * graph.nodes + j for i, j in arcs], int))] = True
        return allowed & graph.usable

    def keep(self, node: Node, arcs: verifier.Arcs) -> None:
        node.formulation = self._formulation(self._allowed(arcs), node.formulation.state())
        node.master.keep_columns(node.master.columns.within(node.formulation.allowed))

    def solve(self, node: Node) -> Iterator[None]:
        """Price and cut, until `node.gap` holds duals that are priced exactly."""
        while True:
            node.bound = -math.inf  # so that only the latest duals can close it
            yield from price(node, exact=False)
            if not node.closed and node.solution.value <= node.cutoff and cut(node):
                continue
            yield from price(node, exact=True)
            if node.gap and (node.gap.bound > node.cutoff or not node.closed):
                return

    def strengthen(self, node: Node) -> bool:
        """Change to routes, or add cuts or neighbours. False if the node should be split."""
        if other := self._stronger(node):
            node.change_formulation(other)
            return True
        if cut(node):
            return True
        if node.word is None:
            return tighten(node)
        # The flow is whole, but is no plan. A certificate cannot exclude it, so routes must.
        columns = node.formulation
        if isinstance(columns, GeneratedRoutes):
            point = Point(node.flow, [], *columns.in_use(node.master, node.solution))
            if columns.grow_neighbourhoods(node.master, point):
                return True
        elif not self.context.experience.overflowed:
            node.change_formulation(GeneratedRoutes(self._pricers, columns.allowed))
            return True
        raise Stuck("its routes are too long to price")

    def sides(self, node: Node) -> Any:
        """The leaders of the node's two parts, the lower first. None, if it needs more work."""
        if not (yield from ready_to_branch(node)):
            return []
        leaders = [leader for _, leader in self._branching.split(node)]
        return sorted(leaders, key=lambda leader: decisions(leader)[-1])

    def duals(self, node: Node, gap: Gap) -> Iterator[tuple[float, Name]]:
        """Of the verifier's rows."""
        graph, splits = self.model, decisions(node.leader)
        for spec, dual in zip(gap.specs, gap.prices.duals.tolist(), strict=True):
            if not dual:
                continue
            if spec[0] == Kind.BASE:
                names = _base_names(graph, spec[1])
                yield from ((dual / len(names), name) for name in names)
            elif spec[0] == Kind.CAPACITY:
                name = _capacity_cut_name(spec)
                yield dual / -verifier.row(self.stated, name).terms[0][2], name
            else:
                yield (
                    dual,
                    ["split", splits.index(spec)] if spec in splits else self._odd_cuts.name(spec),
                )

    def neighbours(self, node: Node) -> list[list[int]] | None:
        """What routes remember at each node, the nearest first. None if the letters are arcs."""
        if not isinstance(node.formulation, GeneratedRoutes):
            return None
        table, apart = node.formulation.neighbourhoods.table.tolist(), self.model.apart.tolist()
        return [
            sorted(set(near) - {0, i}, key=apart[i].__getitem__) for i, near in enumerate(table)
        ]


def _base_names(graph: Graph, node: int) -> list[Name]:
    """The rows of which this row of the LP is the mean."""
    if node == graph.nodes:
        return [["skips"]]
    if graph.reversible:
        return [["enter", node], ["leave", node]]
    return [["enter", node] if node > 0 else ["leave", -node]]
