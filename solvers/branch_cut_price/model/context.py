"""What all the nodes on one worker share."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from ...analysis.route_model import Route
from ...core.exactness import TOLERANCE, cutoff
from ...problems import Plan
from ...protocol import Block
from .effort import Backoff, Effort, EnumerationWork, WidestGap
from .tuning import Tuning

LatestLeads = Callable[[], list[tuple[Route, float]]]  # the routes of an LP, with their weights


class ListRequest(NamedTuple):
    """It asks an idle worker to search a block's short list of routes, for so much work."""

    block: Block
    work: float


class Incumbent:
    """The best plan, and the cost to beat. It translates between true costs and whole units."""

    def __init__(self, unit: float, effort: Effort) -> None:
        self._effort = effort
        self.unit = 1.0 if unit else 0.0
        self.scale = round(1 / unit) if unit else 1  # units in one of cost
        self.known: Plan | None = None  # the best that this worker has seen
        self.leads: LatestLeads = list
        self.list_request: ListRequest | None = None
        self.begin(math.inf)

    def begin(self, upper_bound: float) -> None:
        self.upper_bound = upper_bound
        self.found: Plan | None = None  # in this call
        self.found_after = 0.0

    def offer(self, plan: Plan | None) -> None:
        if plan is not None and (self.known is None or plan.cost < self.known.cost):
            self.known = plan
        if plan is not None and plan.cost < self.upper_bound:
            self.found, self.upper_bound = plan, plan.cost
            self.found_after = self._effort.budget.elapsed

    @property
    def cutoff(self) -> float:
        """Plans that cost more than this many units are of no interest."""
        best = min(self.upper_bound, self._effort.budget.upper_bound) * self.scale
        return cutoff(round(best) if self.unit and best < math.inf else best, self.unit)

    def resolution(self, cost: float) -> float:
        """The least difference that matters between costs of this size, in units."""
        return self.unit or TOLERANCE * cost


@dataclass
class Experience:
    """What has paid so far. It steers the effort, and never a result."""

    paths: WidestGap = field(default_factory=WidestGap)
    words: WidestGap = field(default_factory=WidestGap)
    cutting: Backoff = field(default_factory=Backoff)
    beams: defaultdict[int, Backoff] = field(default_factory=lambda: defaultdict(Backoff))
    enumeration: EnumerationWork = field(default_factory=EnumerationWork)
    pricings_to_fixing: float = 0.0  # Arcs are not fixed again before so many exact pricings.
    list_search_at: float = 0.0  # A short list is not searched again before this much work.
    beaten: bool = False  # a dive has found a much better plan than the best before it
    diving: float = 0.0  # the work that counts against the share of dives
    overflowed: bool = False  # labelling has, with no cut to blame
    blocks: int = 0


@dataclass(frozen=True)
class Context:
    tuning: Tuning
    effort: Effort
    best: Incumbent
    experience: Experience = field(default_factory=Experience)
    counts: Counter[str] = field(default_factory=Counter)  # statistics: the search never reads them
