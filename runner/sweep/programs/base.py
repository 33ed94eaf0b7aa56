"""What all programs have in common."""

import math
from abc import ABC, abstractmethod
from pathlib import Path
from typing import NamedTuple

from ....experiments.spec import Instance, Run
from ....experiments.spec.commands import Command
from ....solvers.problems import Problem
from ...rows import Row
from ..command import Execution
from ..scoring import Holding


class Task(NamedTuple):
    command: Command
    instance: Instance
    problem: Problem
    run: Run
    folder: Path  # scratch, and removed after the run
    held: Holding  # hears of each checked plan

    @property
    def time_limit(self) -> float:
        return self.run.way.local_limit or math.inf


class Program(ABC):
    """One run. The constructor writes the input, off the clock, or raises `Unsupported`."""

    def __init__(self, task: Task) -> None:
        self.task = task

    @abstractmethod
    def solve(self, execution: Execution) -> str | None:
        """Call the program, give its plans to `task.held`, and return a note for the user."""

    def outcome(self, execution: Execution) -> Row:
        note, held = self.solve(execution), self.task.held
        used_up = execution.seconds >= self.task.time_limit
        row = execution.spent | held.outcome(self.task.problem)
        return row | {"note": note, "timed_out": used_up and not held.best}
