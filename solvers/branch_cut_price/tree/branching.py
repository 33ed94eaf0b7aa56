"""Step 5: split a block in two. Every word gives a measure a whole value, so lies on one side."""

import math
from collections.abc import Generator
from functools import partial
from itertools import chain, islice, zip_longest

import numpy as np

from ...core import thread_pool
from ..lp.interface import LpFailure
from ..model.effort import Activity
from ..model.specs import Kind, Leader, Spec, costing_at_most, extended
from .branching_candidates import CandidateRules
from .column_generation import price
from .node import Node

Part = tuple[float, Leader]  # with its bound

_LEAST_GAIN, _MOST_GAIN = 1e-3, 1.2  # of the gap: what a side's rise counts as, at the ends
_WIDEST = 0.1  # of the LP's value: the most that counts as a gap here
_RANKING, _A_NODE = 3e-4, 1.5e-5  # work to find the measures


def sides(expression: Spec, value: float) -> tuple[Spec, Spec]:
    floor = math.floor(value)
    return (Kind.AT_MOST, floor, *expression), (Kind.AT_LEAST, floor + 1, *expression)


def ready_to_branch(node: Node) -> Generator[None, None, bool]:
    """Solve the LP again, small and unstabilised. False if that leaves nothing to branch on."""
    node.tidy(thoroughly=True)
    node.open_box()
    yield from node.solve()
    return node.word is None and not node.artificial


class StrongBranching:
    """Strong branching: probes likely measures with a few simplex steps, and then tries the best
    with quick pricing. It remembers how each did, so that later blocks try the good ones again."""

    def __init__(self, rules: CandidateRules) -> None:
        self.rules = rules
        self._scores: dict[Spec, float] = {}

    def split(self, node: Node) -> list[Part]:
        """The two parts, the cheaper first."""
        node.context.effort.spend(Activity.BRANCHING, _RANKING + _A_NODE * node.model.nodes)
        families = self.rules(node.flow, node.master.specs)
        values = dict(pair for pair in chain(*zip_longest(*families)) if pair)
        if not values:
            raise LpFailure("a flow that is not whole has no measure to branched on")
        gains = self._probed(node, {one: values[one] for one in self._likely(node, list(values))})
        ranking = sorted(gains, key=lambda one: -math.prod(gains[one]))
        if node.formulation.generated and len(best := ranking[: node.tuning.trials]) > 1:
            trials = [
                partial(_tried, node, side) for one in best for side in sides(one, values[one])
            ]
            rises = [_gain(node, value) for value in thread_pool.share(trials)]
            gains = dict(zip(best, zip(rises[::2], rises[1::2], strict=True), strict=True))
        expression = max(gains, key=lambda one: math.prod(gains[one]))
        node.context.counts[f"branched on {Kind(expression[0]).name}"] += 1
        parts = [
            (node.bound, extended(node.leader, side))
            for side in sides(expression, values[expression])
        ]
        return parts[::-1] if gains[expression][1] < gains[expression][0] else parts

    def _likely(self, node: Node, measures: list[Spec]) -> list[Spec]:
        most, scores = node.tuning.candidates, self._scores
        proven = sorted((one for one in measures if one in scores), key=lambda one: -scores[one])
        untried = [one for one in measures if one not in scores]
        return list(dict.fromkeys(proven[: most // 2] + untried + proven))[:most]

    def _probed(self, node: Node, values: dict[Spec, float]) -> dict[Spec, tuple[float, ...]]:
        """What either side of each measure gains. It stops at one that closes both."""
        master, gains = node.master, dict[Spec, tuple[float, ...]]()
        if len(values) == 1:
            return dict.fromkeys(values, (1.0, 1.0))
        first_row, sums = len(master.specs), list(map(node.model.expression, values))
        master.add_rows(list(values), [one.between() for one in sums])
        for row, (expression, one) in enumerate(zip(values, sums, strict=True), first_row):
            floor, steps = math.floor(values[expression]) - one.constant, node.tuning.probe_steps
            ranges = (-math.inf, floor), (floor + 1, math.inf)
            probes = thread_pool.share(
                [partial(master.probe, row, *ends, steps) for ends in ranges]
            )
            gains[expression] = tuple(_gain(node, value) for value in probes)
            self._scores[expression] = math.prod(gains[expression])
            if min(gains[expression]) > 1 and not node.formulation.generated:
                break
        master.keep_rows(np.arange(len(master.specs)) < first_row)
        return gains


def _gain(node: Node, value: float) -> float:
    """The rise to this value, as a share of the gap."""
    width = abs(node.room(_WIDEST)) or 1.0
    return min(max((value - node.solution.value) / width, _LEAST_GAIN), _MOST_GAIN)


def _tried(node: Node, decision: Spec) -> float:
    """About the LP's value after a decision and a few rounds of quick pricing."""
    twin = node.twin()
    twin.master.add_rows([decision])
    for _ in islice(price(twin, exact=False), node.tuning.trial_rounds):
        pass
    return twin.solution.value


def is_doubtful(node: Node) -> bool:
    """Whether this is the whole problem, and its best plan so far is far above its bound."""
    tuning, beaten = node.tuning, node.context.experience.beaten
    gap = 2 * tuning.narrow_band if beaten else tuning.doubtful_gap
    return not node.leader and node.cutoff > (1 + gap) * node.solution.value


def branch_on_cost(node: Node) -> list[Part]:
    """With no good plan in sight, search the cheapest words first, in ever wider bands.

    A band's narrow gap shortens its alphabet. The rest keeps this leader, with a bound that
    closes it as soon as the band yields a plan.
    """
    value, tuning, best = node.solution.value, node.tuning, node.context.best
    first = tuning.narrow_band if node.context.experience.beaten else tuning.first_band
    width = max(first * value, tuning.band_growth * (node.bound - value), best.unit)
    limit = math.floor(value + width) + 0.5 if best.unit else value + width
    begun = not node.leader and node.bound > (1 + first / 2) * value
    if not (begun or is_doubtful(node)) or node.cutoff < limit + width / 2 or limit <= node.bound:
        return []
    node.context.counts["branched on COST"] += 1
    band = extended(node.leader, costing_at_most(limit / best.scale))
    return [(node.bound, band), (limit, node.leader)]
