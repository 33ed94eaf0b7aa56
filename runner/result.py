"""What a solve returns."""

import html
from dataclasses import dataclass, field, fields
from typing import Any, Literal, NamedTuple

from ..solvers.problems import Plan

Status = Literal["optimal", "feasible", "infeasible", "unknown"]


def relative_gap(cost: float, lower_bound: float) -> float:
    return (cost - lower_bound) / cost if cost else 0.0


class Improvement(NamedTuple):
    """The best plan's cost and the best bound, at a moment when one of them got better."""

    seconds: float
    objective: float | None
    lower_bound: float | None


@dataclass(frozen=True, kw_only=True)
class Result:
    """The best plan that a solve found, what it proved, and what that took.

    `routes` holds the file's node ids and `assignment` counts from 1, as people read them.
    `plan` holds the same as indices into the problem, for `check` and `save`.
    """

    status: Status
    objective: float | None
    lower_bound: float | None
    gap: float | None
    routes: list[list[int]] | None = None
    assignment: list[int] | None = None
    seconds: float
    cpu_seconds: float
    seconds_to_best: float | None
    longest_route: float | None = None
    length_to_last: float | None = None
    capacity: float | None = None
    utilisation: float | None = None
    instance: str
    n: int
    solver: str
    workers: int
    words: int | None
    blocks: int | None
    iterations: int | None
    note: str | None  # one line for the user, such as why there is no plan
    work: float | None = None
    vehicles: list[int] | None = None
    start_times: list[list[float]] | None = None
    collected: float | None = None  # the prizes of the customers that are visited
    timed_out: bool = False  # the time limit or the work limit ended it
    improvements: tuple[Improvement, ...] = field(default=(), repr=False)
    plan: Plan | None = field(repr=False)

    def as_dict(self) -> dict[str, Any]:
        """Return the keys of `solve --json`, which are all but `plan` and `improvements`."""
        return {key: getattr(self, key) for key in _KEYS}

    def _repr_html_(self) -> str:
        """Return the short table that a notebook shows."""
        facts = {
            "status": self.status,
            "objective": self.objective,
            "lower bound": self.lower_bound,
            "gap": self.gap and f"{self.gap:.3%}",
            "routes": None if self.routes is None else len(self.routes),
            "time": f"{self.seconds:.2f} s with {self.solver}",
            "note": self.note,
        }
        rows = ""
        for name, fact in facts.items():
            if fact is not None:
                text = f"{fact:.10g}" if isinstance(fact, float) else str(fact)
                rows += f"<tr><th>{name}</th><td>{html.escape(text)}</td></tr>"
        return f"<table><caption>{html.escape(self.instance)}</caption>{rows}</table>"


_KEYS = [entry.name for entry in fields(Result) if entry.repr]


class Interrupted(KeyboardInterrupt):
    """Ctrl-C or SIGTERM ended a solve. `result` holds what it had by then."""

    def __init__(self, result: Result, signal: int) -> None:
        super().__init__(result, signal)
        self.result, self.signal = result, signal

    def __str__(self) -> str:
        return f"the solve was interrupted with status {self.result.status}"


class SolveFailed(RuntimeError):
    """A solve could not go on. `result` holds what it had by then."""

    def __init__(self, message: str, result: Result) -> None:
        super().__init__(message, result)
        self.result = result

    def __str__(self) -> str:
        return str(self.args[0])
