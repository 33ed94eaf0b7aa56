"""When plans are sought: beside the search, and on a worker that has no block."""

import math
from collections.abc import Callable, Iterator

from ...core import thread_pool
from ...heuristics.annealing import SLICE, Heuristic
from ...problems import Plan
from ...protocol import Budget, Hints
from ..model.context import Context, ListRequest
from ..model.effort import Activity

# The heuristic has stalled once its work is this many times what it was at its last improvement.
_PERSISTENCE = 4.0
_FIRST_TURN = 0.1  # the most work for the first plan's cycle
_LONGEST_ADVANCE = 1.0  # The search cannot pause during this much work.
_LISTS = 0.7  # An idle worker gives short lists at most this many times the work of the heuristic.
_LINGERING = 0.0005  # seconds that a thread waits for the next job, once it has had one


class Improver:
    def __init__(
        self,
        heuristic: Heuristic | None,
        context: Context,
        search_list: Callable[[ListRequest], Iterator[None]],
    ) -> None:
        self._heuristic, self._context, self._search_list = heuristic, context, search_list
        self._request: ListRequest | None = None  # the latest that another worker has made
        self._list_search: Iterator[None] | None = None  # the one that is under way
        self._on_lists = 0.0  # the work of all such searches
        self._searched = self._while_distant = 0.0  # the search's work: all, and far from a proof
        self._done_by_others = 0.0  # the part of the heuristic's share that idle workers have done

    def keep_up(self, proof_is_distant: bool = False) -> None:
        """Give the heuristic its share, which is larger while it still finds better plans, and
        for the work during which no proof was near."""
        heuristic, tuning, effort = self._heuristic, self._context.tuning, self._context.effort
        if heuristic is None:
            return
        if not heuristic.iterations:
            self.take_turn(_FIRST_TURN, cycles=1)
        searched = effort.searched
        self._while_distant += proof_is_distant * (searched - self._searched)
        self._searched = searched
        due = tuning.heuristic_share * min(searched, 2 * math.sqrt(searched))
        hopeful = min(tuning.improving_share * searched, _PERSISTENCE * heuristic.improved_at)
        owed = max(due, hopeful) + tuning.distant_share * self._while_distant
        owed -= heuristic.worked + self._done_by_others
        if effort.budget.idle_workers:  # They run the heuristic.
            self._done_by_others += max(owed, 0.0)
        elif owed > SLICE:
            self.take_turn(min(owed, tuning.patience))

    def advance(self, work: float) -> None:
        """Bring the heuristic's work up to this much now. It counts against its later share."""
        if self._context.effort.budget.idle_workers:  # They have been running it all the while.
            return
        if self._heuristic and work - self._heuristic.worked > SLICE:
            self.take_turn(min(work - self._heuristic.worked, _LONGEST_ADVANCE))

    def take_turn(self, work: float, cycles: float = math.inf) -> None:
        if heuristic := self._heuristic:
            turn = Budget(work=work)
            turn.news = self._context.effort.news
            heuristic.offer(self._context.best.known)
            heuristic.leads = self._context.best.leads()
            heuristic.run(turn, cycles)
            self._context.best.offer(heuristic.best)
            self._context.effort.spend(Activity.HEURISTIC, turn.worked)

    def give_hints(self) -> Hints:
        """The routes of the latest LP, and any new request to search a short list."""
        best = self._context.best
        hints, best.list_request = {"leads": best.leads(), "list": best.list_request}, None
        return {name: hint for name, hint in hints.items() if hint}

    def take_hints(self, hints: Hints) -> None:
        if "leads" in hints:
            self._context.best.leads = hints["leads"].copy
        self._request = hints.get("list", self._request)

    def spare_time(self, best: Plan | None, budget: Budget) -> Plan | None:
        """Do the jobs of this process's other threads, and between them look for a better plan.

        Only a search on several workers gets here, so the clock may stand for the jobs' work.
        """
        heuristic, incumbent, patience = self._heuristic, self._context.best, 0.0
        self._context.effort.budget = budget
        incumbent.begin(best.cost if best else math.inf)
        incumbent.offer(best)
        if heuristic:
            heuristic.offer(best)
            heuristic.leads = incumbent.leads()
        with thread_pool.available():
            while not (budget.spent or incumbent.found):
                began = budget.elapsed
                if thread_pool.do_job(patience if heuristic else _LINGERING) or not heuristic:
                    budget.spend(budget.elapsed - began)
                    patience = _LINGERING
                    continue
                if self._on_lists > _LISTS * heuristic.worked or not self._step_of_list_search():
                    heuristic.run(turn := Budget(work=0))
                    self._context.effort.spend(Activity.HEURISTIC, turn.worked)
                    incumbent.offer(heuristic.best)
                patience = 0.0
        return incumbent.found

    def _step_of_list_search(self) -> bool:
        """Go on with the search of a short list, or begin one that is asked for, if any."""
        if self._list_search is None:
            if self._request is None:
                return False
            self._list_search, self._request = self._search_list(self._request), None
        began = self._context.effort.searched
        try:
            next(self._list_search)
        except StopIteration:
            self._list_search = None
        self._on_lists += self._context.effort.searched - began
        return True
