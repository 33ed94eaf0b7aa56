"""How long a thread's tasks last, and how many blocks they hold.

Everything is measured in effort, so for a space that counts its work no clock has a say.
"""

from .messages import Report

SHORTEST, HURRIED, IMPROVING, LONGEST = 0.02, 0.05, 0.3, 0.5  # efforts of a task
_ROUND_TRIPS_PER_TASK = 50  # A task should last this many times as long as its messages take.
_TASKS_SO_FAR = 3  # Each worker could have done about this many tasks of the present length.
_MOST_BLOCKS = 256


class Pace:
    def __init__(self) -> None:
        self._searched, self._mean_block_effort = 0.0, LONGEST

    def effort(self, threads: int, starved: bool) -> float:
        """Keep tasks short at first and while workers lack blocks, as a task's end frees blocks.

        At the end all wait for the last task, so it must be a small part of the time so far.
        """
        affordable = self._searched / (2 + _TASKS_SO_FAR * (threads - 1))
        return min(HURRIED if starved else LONGEST, max(SHORTEST, affordable))

    def most_blocks(self, round_trip: float, fair_share: int) -> int:
        wanted = int(_ROUND_TRIPS_PER_TASK * round_trip / self._mean_block_effort)
        return max(1, min(wanted, fair_share, _MOST_BLOCKS))

    def learn(self, report: Report) -> None:
        self._searched += report.effort
        each = max(report.effort / report.blocks, 1e-6)
        self._mean_block_effort += (each - self._mean_block_effort) / 8
