"""The real clock of a solve: its working time, its time limit and the signals that end it."""

import math
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from typing import Any

from ..solvers.protocol import Budget, now

TICK = 0.05  # seconds between looks at the clock
_USUAL_HANDLERS = {signal.SIGINT: signal.default_int_handler, signal.SIGTERM: signal.SIG_DFL}


class Stopwatch:
    """It is made stopped. One thread at a time sets it, and any may read it."""

    def __init__(self, time_limit: float, patience: float = 1.0, clock: str = "wall") -> None:
        self._clock = clock
        self.patience = patience  # seconds that cancelled work has to return before it is left
        self.signal: int | None = None
        self.watchers: list[Callable[[], None]] = []
        self._held: tuple[float, float] | None = 0.0, 0.0  # the readings, unless it is running
        self._zero = self._cpu_zero = 0.0
        self._deadline = math.inf
        self._left: float | None = time_limit  # while it is stopped

    @property
    def seconds(self) -> float:
        held = self._held
        return held[0] if held else now(self._clock) - self._zero

    @property
    def cpu_seconds(self) -> float:
        held = self._held
        return held[1] if held else now("cpu") - self._cpu_zero

    @property
    def remaining(self) -> float:
        return 0.0 if self.signal else max(0.0, self._deadline - now(self._clock))

    def start(self, earlier: tuple[float, float] = (0.0, 0.0)) -> None:
        """Count again, and add the seconds and CPU seconds of `earlier` work."""
        self._zero = now(self._clock) - self.seconds - earlier[0]
        self._cpu_zero = now("cpu") - self.cpu_seconds - earlier[1]
        self._held = None
        if self._left is not None:
            self._deadline, self._left = now(self._clock) + self._left, None

    def stop(self) -> None:
        """Hold the readings and the time that is left, until the next start."""
        self._held = self.seconds, self.cpu_seconds
        if self._left is None:
            self._left, self._deadline = self.remaining, math.inf

    def extend(self, seconds: float) -> None:
        """Count again if it is stopped, with this much more time."""
        self.stop()
        self._left = (self._left or 0.0) + seconds
        self.start()

    @contextmanager
    def stopped(self) -> Iterator[None]:
        self.stop()
        yield
        self.start()

    def tick(self) -> None:
        for watcher in self.watchers:
            watcher()

    def attend(self, call: Future[Any], budget: Budget) -> bool:
        """Wait for a call, and cancel it when time is up. Tell whether it has ended."""
        while self.remaining > 0:
            if call.done() or wait([call], min(TICK, self.remaining)).done:
                return True
            self.tick()
        budget.cancel()
        return bool(wait([call], self.patience).done)

    @contextmanager
    def hearing_signals(self) -> Iterator[None]:
        """Ctrl-C and SIGTERM run the clock out, unless the program handles them in its own way."""

        def hear(number: int, frame: object) -> None:
            self.signal = number

        main = threading.current_thread() is threading.main_thread()
        ours = [n for n, usual in _USUAL_HANDLERS.items() if main and _is_usual(n, usual)]
        before = {number: signal.signal(number, hear) for number in ours}
        try:
            yield
        finally:
            for number, handler in before.items():
                signal.signal(number, handler)


def _is_usual(number: int, usual: object) -> bool:
    handler = signal.getsignal(number)
    # `ray.init` installs one that exits, which would lose the work since the last checkpoint.
    return handler == usual or getattr(handler, "__module__", "").startswith("ray.")
