"""A user's command, which reads a CVRPLIB file, and writes or prints plans in the `.sol` layout."""

from ....generators.files import save_plain
from ....solvers.core.errors import InvalidPlan, Unsupported
from ....solvers.core.writing import write_file
from ..command import Execution
from ..printed import Plans
from .base import Program, Task


class OwnProgram(Program):
    def __init__(self, task: Task) -> None:
        super().__init__(task)
        instance, way = task.instance, task.run.way
        if way.work_limit and not task.command.uses("work_limit"):
            raise Unsupported(f"{way.solver} takes no work limit: it has no {{work_limit}}")
        if instance.file is not None and instance.original is not None:
            file = task.folder / instance.file.name
            write_file(file, instance.original, sync=False)
        else:
            save_plain(task.problem, file := task.folder / "instance.vrp")
        self._plan = task.folder / ("plan.sol" if file.name != "plan.sol" else "found.sol")
        values = {"instance": str(file), "plan": str(self._plan), "seed": task.run.solver_seed}
        limits = {key: getattr(way, key) for key in ("workers", "work_limit", "memory_limit")}
        self._words = task.command.filled(
            {**values, **limits, "time_limit": way.local_limit, **way.setup.parameters}
        )

    def solve(self, execution: Execution) -> str | None:
        held = self.task.held
        plans = Plans(self.task.problem, self._plan, held)
        # A late program that has no plan yet is left for the supervisor to stop.
        ended = execution.run(self._words, plans, lambda now: held.is_late(now) and bool(held.best))
        if ended and plans.file_fault:
            raise InvalidPlan(f"in the file that it wrote: {plans.file_fault}")
        if held.best is None and plans.faults:
            raise InvalidPlan(plans.note)
        return plans.note if held.best else "it neither wrote a plan nor printed one"
