"""Records the calls that a real search makes on its linear programs, and replays them."""

import time
from collections import Counter
from contextlib import ExitStack
from itertools import count
from typing import NamedTuple
from unittest.mock import patch

import numpy as np

from lexiroute.solvers.branch_cut_price.lp.box_step import BoxStepLp
from lexiroute.solvers.branch_cut_price.lp.highs import HighsLp
from lexiroute.solvers.branch_cut_price.lp.simplex import Simplex
from lexiroute.solvers.branch_cut_price.model.tuning import Tuning
from lexiroute.solvers.protocol import Budget, Settings
from lexiroute.solvers.registry import find

METHODS = "__init__ add_columns add_rows keep limit set_costs start_from move solve probe copy"


class Call(NamedTuple):
    program: int  # Programs are numbered in the order in which they were made.
    method: str
    arguments: tuple


class Sparse(NamedTuple):
    """A matrix without its zeros, which keeps a recording small."""

    shape: tuple
    index: np.ndarray
    entry: np.ndarray


def _stored(argument):
    if not isinstance(argument, np.ndarray):
        return argument
    if argument.ndim == 1:
        return argument.copy()
    index = np.flatnonzero(argument).astype(np.int32)
    return Sparse(argument.shape, index, argument.ravel()[index])


def _restored(argument):
    if not isinstance(argument, Sparse):
        return argument
    matrix = np.zeros(argument.shape)
    matrix.ravel()[argument.index] = argument.entry
    return matrix


def record(problem, work, tuning=None):
    """Search a problem with `lexi` for this much work, and return the calls on its programs."""
    calls, numbers = [], count()

    def recorded(method, function):
        def call(lp, *arguments):
            result = function(lp, *arguments)
            if method == "__init__":
                lp.number = next(numbers)
            if method == "copy":
                result.number = next(numbers)
                arguments = (result.number,)
            if method != "solve" or result[0] is not None:
                calls.append(Call(lp.number, method, tuple(map(_stored, arguments))))
            return result

        return call

    space = find("lexi", problem)(problem, Settings(), tuning or Tuning())
    with ExitStack() as patches:
        for method in METHODS.split():
            wrapped = recorded(method, getattr(Simplex, method))
            patches.enter_context(patch.object(Simplex, method, wrapped))
        blocks, best = [space.root()], np.inf
        while blocks and (left := work - sum(space.context.effort.on)) > 0:
            blocks.sort(key=lambda block: -block.bound)
            outcome = space.search(blocks.pop(), best, Budget(work=left))
            blocks += outcome.open
            best = min(best, outcome.plan.cost if outcome.plan else best)
    return calls


class Replay:
    """Makes recorded calls on programs of one kind, and counts their CPU seconds and their work."""

    def __init__(self, make=Simplex):
        self._make, self.programs = make, {}
        self.calls, self.seconds, self.work = Counter(), Counter(), Counter()

    def __call__(self, call):
        """Make one call. Return the solution of a solve, or the value of a probe."""
        number, method, arguments = call.program, call.method, map(_restored, call.arguments)
        arguments, result, lp = tuple(arguments), None, self.programs.get(number)
        started = time.process_time()
        if method == "__init__":
            self.programs[number] = self._make(*arguments)
        elif method == "copy":
            self.programs[arguments[0]] = lp.copy()
        elif method == "solve":
            while result is None:
                result, work = lp.solve()
                self.work[method] += work
        elif method == "probe":
            result, work = lp.probe(*arguments)
            self.work[method] += work
        else:
            getattr(lp, method)(*arguments)
        self.seconds[method] += time.process_time() - started
        self.calls[method] += 1
        return result

    def run(self, calls):
        """Make all the calls, and forget each program after its last one."""
        last = {call.program: at for at, call in enumerate(calls)}
        for at, call in enumerate(calls):
            yield call, self(call)
            if last[call.program] == at:
                del self.programs[call.program]


def solved_by_both(calls, every=1):
    """Yield our solution and HiGHS's for every so many solves. HiGHS makes no copies."""
    highs, solves = Replay(lambda tolerance: BoxStepLp(HighsLp())), count()
    for call, ours in Replay().run(calls):
        if call.method in ("probe", "copy"):
            continue
        if call.method != "__init__" and call.program not in highs.programs:
            continue
        if call.method != "solve":
            highs(call)
        elif next(solves) % every == 0:
            yield ours, highs(call)
