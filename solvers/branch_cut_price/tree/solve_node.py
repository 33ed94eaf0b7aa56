"""The work on one block: price it, cut it, narrow its alphabet, and spell it out or split it."""

import math
from collections.abc import Callable, Generator

from ..formulations.base import Formulation
from .branching import Part, StrongBranching, branch_on_cost, ready_to_branch
from .column_generation import look_further, price
from .cut_loop import cut, tighten
from .diving import dive_if_due
from .node import Node

Steps = Generator[None, None, list[Part]]


def solve_node(
    node: Node, branching: StrongBranching, stronger: Callable[[Node], Formulation | None]
) -> Steps:
    """Gives the two parts of the block, or none. Yields wherever it can pause."""
    while True:
        yield from price(node, exact=False)
        if (yield from cut_early(node)):
            continue
        yield from price(node, exact=True)
        if node.closed:
            return []
        narrowed = fix_by_reduced_cost(node)
        if lexi_search(node, narrowed):
            return []
        yield
        if other := narrowed if narrowed is not node.formulation else stronger(node):
            node.change_formulation(other)
        elif not tighten(node) and (parts := (yield from split(node, branching))):
            return parts


def cut_early(node: Node) -> Generator[None, None, bool]:
    """Cut before pricing is exact, which is dear, unless that would let the alphabet narrow.

    An alphabet that is short already may be spelled in less time than a round of cuts takes.
    """
    if node.closed or node.solution.value > node.cutoff:
        return False
    gap = node.gap and node.gap._replace(cutoff=node.cutoff)
    if gap and node.formulation.is_short(gap) and node.formulation.lexi_search(gap):
        node.bound = math.inf
        return False
    node.formulation.suggest(node.master, node.solution)
    if cut(node):
        return True
    if node.gap or node.formulation.would_fix(node.cutoff - node.solution.value):
        return False
    yield from look_further(node)
    return not node.closed and node.solution.value <= node.cutoff and tighten(node)


def fix_by_reduced_cost(node: Node) -> Formulation:
    assert node.gap is not None
    gap = node.gap._replace(cutoff=node.cutoff)
    node.gap = gap._replace(evidence=None)  # labels take much memory
    return node.formulation.fix_by_reduced_cost(gap)


def lexi_search(node: Node, formulation: Formulation) -> bool:
    assert node.gap is not None
    return formulation.lexi_search(node.gap) or node.closed


def split(node: Node, branching: StrongBranching) -> Steps:
    """Nothing, if the block needs another round first."""
    if not (yield from ready_to_branch(node)):
        return []
    yield from dive_if_due(node, branching.rules)
    return [] if node.closed else branch_on_cost(node) or branching.split(node)
