"""HGS-CVRP. It stops on CPU time, and writes its best plan and its trace as it ends."""

import math

from ....experiments.spec.commands import spelled
from ....solvers.core.errors import Unsupported
from ....solvers.peers.whole_numbers import whole_loads
from ..command import CommandFailed, Execution, Transcript
from .base import Program, Task
from .cvrplib import NO_PLAN, checked_plan, points_of, routing_problem, write_instance

_LARGEST = 1e5  # It refuses a longer distance or a greater demand.
_TOLERANCE = 1e-5  # It takes a route for valid that passes a limit by less than this.
_SEEDS = 2**31 - 2  # Its generator takes 0 for 1, and each seed modulo this plus one.


class Hgs(Program):
    def __init__(self, task: Task) -> None:
        super().__init__(task)
        self._problem = problem = routing_problem(task, "a length limit", "a limit on the fleet")
        if problem.customers < 2:
            raise Unsupported("hgs does not take a single customer")
        self._points = points = points_of(task, problem, _LARGEST)
        demand, capacity = whole_loads(problem, _LARGEST)
        header = {"TYPE": "CVRP", "DIMENSION": problem.n, "EDGE_WEIGHT_TYPE": "EUC_2D"}
        header["CAPACITY"] = capacity
        if problem.max_length < math.inf:
            length = (problem.max_length - points.error * problem.n) * points.scale
            header["DISTANCE"] = length - _TOLERANCE * (not points.rounded)
            header["SERVICE_TIME"] = problem.service_time * points.scale
        sections = {"NODE_COORD_SECTION": points.coordinates, "DEMAND_SECTION": demand}
        write_instance(task.folder / "instance.vrp", header, sections)
        self._fits = demand.max() <= capacity and demand.sum() <= capacity * problem.most_routes
        options = {"seed": task.run.solver_seed % _SEEDS + 1, "round": int(points.rounded)}
        if problem.most_routes < problem.customers or problem.max_length < math.inf:
            options["veh"] = problem.most_routes  # Its own estimate looks only at the loads.
        limit = {"t": task.time_limit} if task.time_limit < math.inf else {}
        self._words = [task.command.files[0], "instance.vrp", "plan.sol"]
        for key, value in {**options, **limit, **task.run.way.setup.parameters}.items():
            self._words += [f"-{key}", spelled(value)]

    def solve(self, execution: Execution) -> str | None:
        if not self._fits:
            return "the demands do not fit the fleet, so it was not started"
        execution.run(self._words, transcript := Transcript())
        if "EXCEPTION | " in transcript.text:  # Its exit code is 0 even then.
            cause = transcript.text.partition("EXCEPTION | ")[2].strip()
            raise CommandFailed(f"hgs failed: {cause}")
        if not (path := self.task.folder / "plan.sol").exists():
            return NO_PLAN
        plan = checked_plan(path, self._problem)
        *earlier, (found_after, _) = self._trace() or [(execution.seconds, plan.cost)]
        self.task.held.hear_with_trace(earlier, min(found_after, execution.seconds), plan)
        return None

    def _trace(self) -> list[tuple[float, float]]:
        """Each line holds the instance, the seed, a cost and the CPU time."""
        path = self.task.folder / "plan.sol.PG.csv"
        lines = path.read_text(encoding="latin-1").splitlines() if path.exists() else []
        steps = (line.split(";")[-2:] for line in lines)
        return [(float(seconds), float(cost) / self._points.scale) for cost, seconds in steps]
