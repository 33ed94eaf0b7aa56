"""FILO2. It takes a number of iterations and no time limit, and writes its plan as it ends.

Under a time limit it is called several times, all on the clock. Each call measures its speed for
a longer one, and the last call takes most of the time that is left.
"""

import math
import re

from ....experiments.spec.commands import spelled
from ....experiments.spec.runs import latest_end
from ....solvers.core.errors import Unsupported
from ....solvers.peers.whole_numbers import whole_loads
from ..command import CommandFailed, Execution, Transcript
from .base import Program, Task
from .cvrplib import NO_PLAN, checked_plan, points_of, routing_problem, write_instance

_LARGEST = 1e7  # of a distance or a demand; it holds them in 32 bits
_MOST_ITERATIONS = 2**31 - 1
_GROWTH = 12  # A call has at most about this many times the iterations of the one before.
_MARGIN = 0.9  # the share of the time that is left which a call is meant to take
_FIRST = 50  # iterations of the first call that measures their speed
# Its iterations get dearer as it goes on, at first by much. After a call with fewer than so many,
# the time of a longer one is taken to grow with this power of the iterations.
_POWERS = ((1000, 1.5), (10_000, 1.2), (math.inf, 1.05))
# A line of its progress begins with a percentage, the iterations so far and the best cost.
_PROGRESS = re.compile(r"^ *[\d.]+ +(\d+) +(\d+) ", re.MULTILINE)


class Filo2(Program):
    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self._problem = problem = routing_problem(task)
        if problem.customers < 3:
            raise Unsupported("filo2 does not take fewer than three customers")
        self._points = points_of(task, problem, _LARGEST)
        demand, capacity = whole_loads(problem, _LARGEST / 100)
        self._fits = demand.max() <= capacity
        header = {"TYPE": "CVRP", "DIMENSION": problem.n, "EDGE_WEIGHT_TYPE": "EUC_2D"}
        sections = {"NODE_COORD_SECTION": self._points.coordinates, "DEMAND_SECTION": demand}
        write_instance(task.folder / "instance.vrp", header | {"CAPACITY": capacity}, sections)
        self._setup_seconds = 0.0  # that a call takes before its first iteration

    def solve(self, execution: Execution) -> str | None:
        if not self._fits:
            return "a demand is above the capacity, so it was not started"
        given = self.task.run.way.setup.parameters.get("coreopt_iterations")
        if given is not None or math.isinf(self.task.time_limit):
            self._call(execution, given)
            return None if self.task.held.best else NO_PLAN
        longest = self._fill_the_time(execution)
        if not self.task.held.best:
            return NO_PLAN
        return f"it takes no time limit; the longest call that fitted had {longest:,} iterations"

    def _fill_the_time(self, execution: Execution) -> int:
        """Return the iterations of the longest call that ended."""
        if (seconds := self._call(execution, 1)) is None:
            return 0
        self._setup_seconds, done, iterations, is_probe = seconds, 1, _FIRST, True
        while self._room(execution) > 0 and (
            seconds := self._call(execution, iterations, is_probe)
        ):
            done = iterations
            # Noise in the setup time must not make the iterations look free.
            spent = max(seconds - self._setup_seconds * (not is_probe), seconds / 4)
            power = next(power for most, power in _POWERS if done < most)
            times = (max(self._room(execution), 0) / spent) ** (1 / power)
            if (fitting := min(int(done * times), _MOST_ITERATIONS)) <= done:
                break
            calls_left = math.ceil(math.log(fitting / done, _GROWTH))
            iterations = max(int(fitting / _GROWTH ** (calls_left - 1)), min(2 * done, fitting))
            is_probe = calls_left > 1 and spent * iterations / done < 10 * self._setup_seconds
        return done

    def _room(self, execution: Execution) -> float:
        """Return the seconds that the iterations of one more call may take."""
        return _MARGIN * (self.task.time_limit - execution.seconds) - self._setup_seconds

    def _call(
        self, execution: Execution, iterations: int | None, is_probe: bool = False
    ) -> float | None:
        """Return the seconds that a call took, or None if it was stopped for being late.

        A probe only measures the speed, so it skips the first phase, which minimises the routes.
        """
        task, held, began = self.task, self.task.held, execution.seconds
        options = {**task.run.way.setup.parameters, "seed": task.run.solver_seed, "outpath": "./"}
        options |= {} if iterations is None else {"coreopt_iterations": iterations}
        options |= {"routemin_iterations": 0} if is_probe else {}
        words = [task.command.files[0], "instance.vrp"]
        for key, value in options.items():
            words += [f"--{key.replace('_', '-')}", spelled(value)]
        path = task.folder / f"instance.vrp_seed-{task.run.solver_seed}.vrp.sol"
        path.unlink(missing_ok=True)
        latest = latest_end(task.time_limit) - 0.1  # Any solver may end a little after its limit.
        if not execution.run(words, transcript := Transcript(), lambda now: now > latest):
            return None
        if not path.exists():
            raise CommandFailed(f"filo2 wrote no plan: {transcript.text.strip()[-200:]}")
        plan, ended = checked_plan(path, self._problem), execution.seconds
        # Its output is buffered and has no times, so its iterations are taken to be equally long.
        progress = [(int(done), int(cost)) for done, cost in _PROGRESS.findall(transcript.text)]
        start, total = min(began + self._setup_seconds, ended), iterations or math.inf
        trace = [
            (start + (ended - start) * done / total, cost / self._points.scale)
            for done, cost in progress
            if iterations
        ]
        held.hear_with_trace(trace, ended, plan)
        return ended - began
