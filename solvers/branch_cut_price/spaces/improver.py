"""When the heuristic runs: beside the search, and on a worker that has no block."""

import math
from weakref import WeakKeyDictionary

from ...core import thread_pool
from ...heuristics.annealing import SLICE, Heuristic
from ...problems import Plan, Problem
from ...protocol import Budget
from ..model.context import Context, LatestLeads
from ..model.effort import Activity

# The heuristic has stalled once its work is this many times what it was at its last improvement.
_PERSISTENCE = 4.0
_FIRST_TURN = 0.1  # the most work for the first plan's cycle
_LONGEST_ADVANCE = 1.0  # The search cannot pause during this much work.
_LINGERING = 0.004  # seconds that a thread waits for the next job, once it has had one

# What threads with a block leave for those without.
_passed_on = WeakKeyDictionary[Problem, LatestLeads]()


class Improver:
    def __init__(self, problem: Problem, heuristic: Heuristic | None, context: Context) -> None:
        self._problem, self._heuristic, self._context = problem, heuristic, context

    def keep_up(self) -> None:
        """Give the heuristic its share, which is larger while it still finds better plans."""
        heuristic, tuning, effort = self._heuristic, self._context.tuning, self._context.effort
        if heuristic is None:
            return
        if not heuristic.iterations:
            self.take_turn(_FIRST_TURN, cycles=1)
        searched = effort.searched
        due = tuning.heuristic_share * min(searched, 2 * math.sqrt(searched))
        hopeful = min(tuning.improving_share * searched, _PERSISTENCE * heuristic.improved_at)
        owed = max(due, hopeful) - heuristic.worked
        if thread_pool.threads() > 1:  # A spare thread runs the heuristic.
            _passed_on[self._problem] = self._context.best.leads
        elif owed > SLICE and not effort.budget.idle_workers:  # Else another machine runs it.
            self.take_turn(min(owed, tuning.patience))

    def advance(self, work: float) -> None:
        """Bring the heuristic's work up to this much now. It counts against its later share."""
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

    def spare_time(self, best: Plan | None, budget: Budget) -> Plan | None:
        """Do the jobs of this process's other threads, and between them look for a better plan.

        Only a search on several workers gets here, so the clock may stand for the jobs' work.
        """
        heuristic, to_beat, patience = self._heuristic, best.cost if best else math.inf, 0.0
        if heuristic:
            heuristic.offer(best)
            heuristic.leads = _passed_on.get(self._problem, self._context.best.leads)()
        with thread_pool.available():
            while not budget.spent:
                began = budget.elapsed
                if thread_pool.do_job(patience if heuristic else _LINGERING) or not heuristic:
                    budget.spend(budget.elapsed - began)
                    patience = _LINGERING
                    continue
                heuristic.run(turn := Budget(work=0))
                budget.spend(turn.worked)
                if heuristic.best and heuristic.best.cost < to_beat:
                    return heuristic.best
                patience = 0.0
        return None
