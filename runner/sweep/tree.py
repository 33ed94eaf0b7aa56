"""Measure the memory and CPU time of a process together with all that it has started.

Linux is read directly, since that is a hundred times cheaper. Elsewhere psutil answers.
"""

import sys
import time
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from ..processes.tree import descendants, read_proc

MB = 1e6
FIRST_PAUSE = 0.03  # seconds; a look would cost a shorter run a good part of its time
_SHORTEST_PAUSE = 0.01  # seconds between looks at a tree's memory
_LOOKING_SHARE = 0.02  # of a core, at most


def peak_mb(pid: int) -> float:
    """Return a process's peak memory or, where the system keeps no peak, its present memory."""
    if sys.platform == "linux":
        return peak_in(read_proc(f"{pid}/status"))
    return _total([pid], lambda process: process.memory_info().rss) / MB


def peak_in(status: bytes) -> float:
    """Return the peak in MB that Linux's status file of a process gives."""
    words = status.partition(b"VmHWM:")[2].split(maxsplit=1)
    return 1024 * int(words[0]) / MB if words else 0.0


def cpu_seconds(pids: Iterable[int]) -> float:
    """Return the CPU time of these processes and of the children that they have waited for."""
    return _total(pids, lambda process: sum(process.cpu_times()[:4]))


class Gauge:
    """Samples a tree's memory and keeps the peak. `root` is left out if it only waits."""

    def __init__(self, root: int, root_counts: bool, since: float) -> None:
        self.peak = 0.0
        self.due = since + FIRST_PAUSE
        self.seen: list[int] = []  # the descendants, at the last look
        self._root, self._first = root, [root] if root_counts else []

    def look(self) -> None:
        began, before = time.thread_time(), set(self.seen)
        self.seen = descendants(self._root)
        # A child that is just starting shows all of its parent's memory as its own.
        pids = self._first + [pid for pid in self.seen if pid in before]
        peaks = [peak_mb(pid) for pid in pids]
        self.peak = max([self.peak, *peaks])
        if len(pids) > 1 and sum(peaks) > self.peak:
            self.peak = max(self.peak, _together_mb(pids))
        pause = max(_SHORTEST_PAUSE, (time.thread_time() - began) / _LOOKING_SHARE)
        self.due = time.monotonic() + pause


def _together_mb(pids: Iterable[int]) -> float:
    """On Linux, a page that several processes share counts once."""
    if sys.platform != "linux":
        return sum(map(peak_mb, pids))
    shares = (read_proc(f"{pid}/smaps_rollup").partition(b"\nPss:")[2].split() for pid in pids)
    return 1024 * sum(int(words[0]) for words in shares if words) / MB


def _total(pids: Iterable[int], measure: Any) -> float:
    import psutil

    total = 0.0
    for pid in pids:
        with suppress(psutil.Error):
            total += measure(psutil.Process(pid))
    return total
