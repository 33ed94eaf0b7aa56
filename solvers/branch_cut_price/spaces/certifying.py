"""The search behind a certificate, held to the rows and routes that the verifier can derive.

It runs the usual main loop. In place of arc fixing and enumeration, it hands exactly priced duals
to an observer, which has the verifier check them and says which arcs are left.
"""

import math
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from ...problems import RoutingProblem
from ...protocol import Settings
from ..cuts.capacity import CapacityCuts
from ..cuts.subset_row import SubsetRowCuts
from ..formulations.base import Formulation, State
from ..formulations.generated import GeneratedRoutes
from ..lp.interface import LpFailure
from ..model.base import Point
from ..model.context import Context
from ..model.graph import Graph
from ..model.routing import RoutingGraph
from ..model.rows import Expression, Row
from ..model.specs import Kind, Leader, Spec, decisions
from ..model.tuning import Stall, Tuning
from ..tree.column_generation import generate_columns
from ..tree.cut_loop import add_robust_cuts
from ..tree.node import Node, Start
from ..tree.node_solver import NodeSolver, Step, Steps
from .routing import RoutingSpace

Name = list[Any]  # of a row or a branching candidate, as a certificate writes it
Terms = Sequence[tuple[Any, Any, int]]  # Each has tails, heads and a weight.
Arcs = Iterable[tuple[int, int]]

# The verifier labels in plain Python, so routes remember little, and cuts stop while pricing is
# still easy. Until then the root goes on cutting, since each branch costs the verifier a labelling.
TUNING = Tuning(
    arcs_gap=1.5,
    arc_blocks=300,
    neighbours=4,
    easy_pricing=0.008,
    root_route_cuts=Stall(4, 0.02),
    cuts_a_round=4,
    cuts_a_node=0.1,
    searches_a_node=0,
    list_search_after=math.inf,
    converged=0.03,
    quickly_converged=0.05,
    counts_heavy_routes=False,  # a step's bound counts every vehicle alike
)
_CANDIDATES = {Kind.ARC: "arc", Kind.EDGE: "edge"}


class Stuck(Exception):
    """The search cannot go on with the steps that a certificate has."""


class Stated(NamedTuple):
    """The verifier's own reading of the problem, so that the LP has exactly its rows."""

    expression: Callable[[Name], tuple[Terms, int]]  # with a constant
    row: Callable[[Name], Any]  # with `terms` and `lower`
    ceiling: int  # No plan costs more.


class Duals(NamedTuple):
    """The result of exact pricing at a node."""

    rows: list[tuple[float, Name]]
    neighbours: list[list[int]] | None  # the ng-neighbourhoods; None in the arc formulation
    bound: float


class Observer(Protocol):
    def wants(self, gap: float, branching: bool) -> bool:
        """Whether to hear of duals that leave this gap, before more cuts or before branching."""

    def hear(self, duals: Duals, cutoff: float) -> Arcs | None:
        """Returns the arcs that are left, or None if the node is closed."""


class Subproblem(NamedTuple):
    """A node that is yet to be solved."""

    leader: Leader = ()
    start: tuple[State, Start] | None = None  # from its parent's LP
    estimate: float = 0.0  # its parent's LP value


class Branching(NamedTuple):
    candidate: Name
    floor: int
    children: list[Subproblem]  # The first has at most `floor`, and the second more.


def _candidate_name(spec: Spec) -> Name:
    if spec[0] == Kind.ENTRIES:
        return ["entries", list(spec[1:])]
    return [_CANDIDATES[Kind(spec[0])], *spec[1:]]


def _capacity_cut_name(spec: Spec) -> Name:
    inside, counted = list(spec[2 : 2 + spec[1]]), list(spec[2 + spec[1] :])
    if len(counted) == 1:
        return ["reach", inside, counted[0]]
    return ["load", inside, counted] if counted else ["lightest", inside]


def _expression(terms: Terms, nodes: int, constant: float, divisor: int = 1) -> Expression:
    variables = [
        np.add.outer(np.multiply(tails, nodes), heads).ravel() for tails, heads, _ in terms
    ]
    weights = np.repeat([weight / divisor for *_, weight in terms], list(map(len, variables)))
    return Expression(np.concatenate(variables).astype(np.int32), weights, constant)


class _Graph(RoutingGraph):
    stated: Stated

    def entries(self, customers: np.ndarray) -> Expression:
        terms, constant = self.stated.expression(["entries", customers.tolist()])
        return _expression(terms, self.nodes, constant)


class _CapacityCuts(CapacityCuts):
    """Each is the verifier's row, divided by its weight on the entries."""

    def __init__(self, graph: _Graph, context: Context) -> None:
        super().__init__(graph, context)
        self._stated = graph.stated

    def row(self, spec: Spec) -> Row:
        graph, stated = self._graph, self._stated.row(_capacity_cut_name(spec))
        divisor, (inside, *skips) = -stated.terms[0][2], stated.terms
        terms = [inside, *(skip for skip in skips if graph.skips[1])]
        return _expression(terms, graph.nodes, 0, divisor).between(stated.lower / divisor)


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


class CertifyingSearch(RoutingSpace):
    def __init__(self, problem: RoutingProblem, stated: Stated) -> None:
        super().__init__(problem, Settings(), TUNING)
        self._stated = stated

    def solve(
        self, subproblem: Subproblem, arcs: Arcs, observer: Observer
    ) -> Generator[None, None, Branching | None]:
        """Solve one node on these arcs. It yields wherever it can pause, and may raise `Stuck`."""
        allowed = self._allowed(arcs)
        if subproblem.start:
            formulation, start = (
                self._formulation(allowed, subproblem.start[0]),
                subproblem.start[1],
            )
        else:
            # Arcs give a first step quickly, so that even a short limit leaves a bound.
            formulation = self._formulation(allowed, {})
            start = Start([], formulation.first_columns())
        racing = not (subproblem.leader or self._starts_on_routes()) and self._has_rival(
            formulation
        )
        node = Node(-math.inf, subproblem.leader, formulation, start, racing)
        self.context.experience.blocks += 1
        self._observed.observer = observer
        try:
            children = yield from self._observed.solve(node)
        except LpFailure as error:
            raise Stuck(str(error)) from None
        if not children:
            return None
        leaders = sorted((one.leader for one in children), key=lambda one: decisions(one)[-1])
        _, floor, *candidate = decisions(leaders[0])[-1]
        warm = node.formulation.state(), node.start()
        below = [Subproblem(leader, warm, node.lp.value) for leader in leaders]
        return Branching(_candidate_name(tuple(candidate)), floor, below)

    @cached_property
    def counted(self) -> list[int]:
        """The customers whose visits labelling counts, as nothing else ends their cycles."""
        return self.pricers.by_type[0].resources.counted

    def _stronger(self, node: Node) -> Formulation | None:
        on_arcs = not isinstance(node.formulation, GeneratedRoutes)
        if on_arcs and not (node.leader or node.racing) and self._starts_on_routes():
            return GeneratedRoutes(self.pricers, node.formulation.allowed)
        return super()._stronger(node)

    def _build_model(self) -> RoutingGraph:
        graph = _Graph(self._route_model)
        graph.stated, graph.ceiling = self._stated, self._stated.ceiling + 0.5
        graph.families += [_CapacityCuts(graph, self.context), self._odd_cuts]
        return graph

    @cached_property
    def _odd_cuts(self) -> _OddCuts:
        return _OddCuts(self.problem.n, self.context)

    @cached_property
    def _observed(self) -> "_ObservedSolver":
        return _ObservedSolver(self)

    def _allowed(self, arcs: Arcs) -> np.ndarray:
        graph = self.model
        allowed = np.zeros_like(graph.usable)
        allowed[graph.alike(np.array([i * graph.nodes + j for i, j in arcs], int))] = True
        return allowed & graph.usable

    def _named_duals(self, node: Node) -> Iterator[tuple[float, Name]]:
        """The duals of the verifier's rows."""
        assert node.gap is not None
        taken = decisions(node.leader)
        for spec, dual in zip(node.gap.specs, node.gap.prices.duals.tolist(), strict=True):
            if not dual:
                continue
            if spec[0] == Kind.BASE:
                names = _base_names(self.model, spec[1])
                yield from ((dual / len(names), name) for name in names)
            elif spec[0] == Kind.CAPACITY:
                name = _capacity_cut_name(spec)
                yield dual / -self._stated.row(name).terms[0][2], name
            elif spec in taken:
                yield dual, ["split", taken.index(spec)]
            else:
                yield dual, self._odd_cuts.name(spec)

    def _neighbours(self, node: Node) -> list[list[int]] | None:
        """What routes remember at each customer, the nearest first."""
        if not isinstance(node.formulation, GeneratedRoutes):
            return None
        table, apart = node.formulation.neighbourhoods.table.tolist(), self.model.apart.tolist()
        return [
            sorted(set(near) - {0, i}, key=apart[i].__getitem__) for i, near in enumerate(table)
        ]


class _ObservedSolver(NodeSolver):
    """Only the latest duals may close a node, because only they are shown to the observer."""

    observer: Observer

    def __init__(self, search: CertifyingSearch) -> None:
        super().__init__(search._candidate_rules(), search._stronger)
        self._search = search

    def _cut_before_exact_pricing(self, node: Node) -> Step:
        yield
        if node.closed or node.lp.value > node.cutoff or not add_robust_cuts(node):
            return False
        node.forget_bound()
        return True

    def _prune(self, node: Node) -> Step:
        while node.gap is None or (node.closed and node.gap.bound <= node.cutoff):
            node.forget_bound()
            yield from generate_columns(node, exact=False)
            yield from generate_columns(node, exact=True)
        return self._report(node, branching=False)

    def _report(self, node: Node, branching: bool) -> bool:
        """Show the duals to the observer if it wants them. Returns whether they close the node."""
        search, gap = self._search, node.gap
        assert gap is not None
        if gap.bound > node.cutoff or self.observer.wants(node.cutoff - gap.bound, branching):
            duals = Duals(list(search._named_duals(node)), search._neighbours(node), gap.bound)
            if (arcs := self.observer.hear(duals, node.cutoff)) is None:
                node.close()
                return True
            node.restrict(search._formulation(search._allowed(arcs), node.formulation.state()))
            node.forget_bound()
        return False

    def _strengthen(self, node: Node) -> bool:
        strengthened = super()._strengthen(node) or add_robust_cuts(node)
        node.forget_bound()
        return strengthened

    def _cut_off_integer_flow(self, node: Node) -> None:
        """A certificate has no no-good cuts, so pricing must rule out a flow that is no plan."""
        formulation = node.formulation
        if isinstance(formulation, GeneratedRoutes):
            point = Point(node.lp.flow, [], *formulation.in_use(node.master, node.lp.solution))
            if formulation.grow_neighbourhoods(node.master, point):
                return
        elif not node.context.experience.overflowed:
            node.change_formulation(GeneratedRoutes(self._search.pricers, formulation.allowed))
            return
        raise Stuck("its routes are too long to price")

    def _branch(self, node: Node) -> Steps:
        self._report(node, branching=True)
        if node.gap is None or node.closed or not (yield from self._is_fractional(node)):
            return []
        return self._branching.branch(node)


def _base_names(graph: Graph, node: int) -> list[Name]:
    """The rows of which this row of the LP is the mean."""
    if node == graph.nodes:
        return [["skips"]]
    if graph.reversible:
        return [["enter", node], ["leave", node]]
    return [["enter", node] if node > 0 else ["leave", -node]]
