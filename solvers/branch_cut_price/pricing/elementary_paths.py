"""In enumeration, a label also holds its set of customers and its place in `Order`.

The customers of a group count as one, since a plan may visit any of them but only one.
"""

from typing import NamedTuple

import numpy as np

from ...core.compiled import helper
from ..model.bits import bit, mixed, signed, unsigned
from ..model.order import Order
from .dominance import uses_no_more
from .label_store import AMOUNT, NODE, LabelStore
from .pricing_graph import PricingGraph

RANK, TIE, VISITED = range(3)  # the words after the cut states


class Paths(NamedTuple):
    order: Order  # in the direction of the labels
    table: np.ndarray  # a hash table of the labels by their node and customers; empty in pricing


def extra_words(nodes: int) -> int:
    return VISITED + (nodes + 63) // 64


@helper
def path_at(graph: PricingGraph) -> int:
    """Where in a label these words begin."""
    return AMOUNT + len(graph.limit) + graph.states.shares.shape[1]


@helper
def has_visited(graph: PricingGraph, label: np.ndarray, node: int) -> bool:
    group = graph.group[node]
    return label[path_at(graph) + VISITED + (group >> 6)] & bit(group) != 0


@helper
def prolong(graph: PricingGraph, order: Order, old: np.ndarray, new: np.ndarray) -> None:
    before, after, tail, head = old[path_at(graph) :], new[path_at(graph) :], old[NODE], new[NODE]
    for word in range(VISITED, len(after)):
        after[word] = before[word]
    after[VISITED + (graph.group[head] >> 6)] |= bit(graph.group[head])
    after[RANK] = before[RANK] + unsigned(order.cost[tail, head])
    after[TIE] = before[TIE] + unsigned(order.weight[tail, head])


@helper
def first_slot(path: np.ndarray, salt: np.uint64, table: np.ndarray) -> np.uint64:
    for word in range(VISITED, len(path)):
        salt = mixed(salt ^ path[word])
    return salt >> unsigned(32) & unsigned(len(table) - 1)


@helper
def next_slot(slot: np.uint64, table: np.ndarray) -> np.uint64:
    return slot + unsigned(1) & unsigned(len(table) - 1)


@helper
def same_customers(one: np.ndarray, other: np.ndarray) -> bool:
    same = True
    for word in range(VISITED, len(one)):
        same &= one[word] == other[word]
    return same


@helper
def comes_first(one: np.ndarray, other: np.ndarray) -> bool:
    return one[RANK] < other[RANK] or (one[RANK] == other[RANK] and one[TIE] < other[TIE])


@helper
def free_slot(graph: PricingGraph, store: LabelStore, paths: Paths, new: np.ndarray) -> int:
    """Where the table should hold a path, or −1 if another replaces it. See `order`."""
    path = new[path_at(graph) :]
    slot = first_slot(path, mixed(new[NODE]), paths.table)
    while paths.table[slot]:
        old = store.rows[unsigned(paths.table[slot])]
        alike = old[NODE] == new[NODE] and same_customers(old[path_at(graph) :], path)
        if alike and comes_first(old[path_at(graph) :], path) and uses_no_more(graph, old, new):
            return -1
        slot = next_slot(slot, paths.table)
    return signed(slot)
