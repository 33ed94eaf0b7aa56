"""Progress on standard error: one live line on a terminal, and a line now and then in a log."""

import sys
import time
from collections.abc import Callable
from datetime import timedelta
from typing import TYPE_CHECKING, NamedTuple

from ..solvers.plans.summary import figure
from .result import relative_gap
from .terminal import say

if TYPE_CHECKING:
    from rich.live import Live

_LIVE_AFTER, _LIVE_EVERY, _LOG_AFTER, _LOG_EVERY = 0.5, 0.25, 3.0, 10.0  # seconds


class Progress(NamedTuple):
    seconds: float
    best: float | None = None
    bound: float | None = None
    open_blocks: int = 0
    busy: int = 0
    workers: int | None = None  # None for a solver that cannot be split
    ready: bool = True
    doing: str = "solving"

    def __str__(self) -> str:
        parts = [str(timedelta(seconds=int(self.seconds)))]
        if self.workers is None and self.best is None and self.bound is None:
            return f"{parts[0]}  {self.doing if self.ready else 'getting the solver ready'}"
        parts.append(f"best {figure(self.best)}")
        if self.workers is not None or self.bound is not None:
            parts.append(f"bound {figure(self.bound)}")
        if self.best and self.bound is not None:
            parts.append(f"gap {relative_gap(self.best, self.bound):.2%}")
        if self.workers is not None:
            parts.append(f"open blocks {self.open_blocks:,}")
            parts.append(f"busy workers {self.busy}/{self.workers}")
        return "  ".join(parts)


class Display:
    def __init__(self, look: Callable[[], Progress], searched: Callable[[], float]) -> None:
        """`searched` gives the seconds that this call has spent on the problem."""
        self._look, self._searched, self._terminal = look, searched, sys.stderr.isatty()
        self._due = time.monotonic() + (_LIVE_AFTER if self._terminal else _LOG_EVERY)
        self._first_log_line_is_due = not self._terminal
        self._live: Live | None = None

    def update(self) -> None:
        """A log gets an early first line, but not for time that was spent on compiling."""
        early = self._first_log_line_is_due and self._searched() >= _LOG_AFTER
        if early or time.monotonic() >= self._due:
            self._first_log_line_is_due &= not early
            self._due = time.monotonic() + (_LIVE_EVERY if self._terminal else _LOG_EVERY)
            (self._draw if self._terminal else say)(str(self._look()))

    def close(self) -> None:
        if self._live:
            self._live.stop()

    def _draw(self, line: str) -> None:
        from rich.console import Console
        from rich.live import Live
        from rich.text import Text

        if self._live is None:
            console = Console(stderr=True, markup=False, highlight=False, emoji=False)
            self._live = Live(console=console, auto_refresh=False, transient=True)
            self._live.start()
        self._live.update(Text(line, no_wrap=True, overflow="ellipsis"), refresh=True)
