"""Find and end a process together with all that it has started.

A process can leave its session, clear its environment and lose its parent. So on Linux each tree
carries a mark that every descendant inherits: a random value of the limit on file locks, which the
kernel keeps but has not enforced since version 2.4. Elsewhere only sessions and parents are known.

A watchdog runs this file as a script, so it imports nothing else of lexiroute.
"""

import os
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Collection, Iterable
from contextlib import suppress
from pathlib import Path

_LISTS_CHILDREN = Path(f"/proc/self/task/{os.getpid()}/children").exists()
_RLIMIT_LOCKS = 10
_WATCHDOG = "lexiroute-watchdog"  # Every watchdog has this word among its arguments.
_WATCHDOG_PATIENCE = 5.0  # seconds
# The input closes without a line if the owner dies. The wait is in a subshell, because a Ray
# worker kills its own children as it exits.
_WATCH = """trap '' INT TERM HUP; (read line || exec "$@"); :"""


class Guard:
    """Owns the trees under some processes, and perhaps a folder.

    If this process dies before it has called `end`, a watchdog process does the same work.
    """

    def __init__(self, roots: Collection[int], folder: str = "") -> None:
        self._roots, self._folder, self._mark = roots, folder, _put_mark(roots)
        script = [sys.executable, "-P", __file__, _WATCHDOG, folder, self._mark, *roots]
        self._watchdog = subprocess.Popen(
            ["/bin/sh", "-c", _WATCH, "sh", *map(str, script)],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )

    def end(self, strays: Iterable[int] = ()) -> None:
        """Kill the trees and delete the folder. `strays` are further processes of the trees."""
        if self._watchdog.stdin and not self._watchdog.stdin.closed:
            _clear_up(self._roots, self._mark, self._folder, strays)
            self._watchdog.communicate(b"\n")


def descendants(pid: int) -> list[int]:
    if not _LISTS_CHILDREN:  # Reading Linux's lists is a hundred times cheaper than psutil.
        import psutil

        with suppress(psutil.Error):
            return [child.pid for child in psutil.Process(pid).children(recursive=True)]
        return []
    found = [pid]
    for parent in found:
        with suppress(OSError):
            for thread in os.listdir(f"/proc/{parent}/task"):  # noqa: PTH208
                found += map(int, read_proc(f"{parent}/task/{thread}/children").split())
    return found[1:]


def kill_trees(roots: Iterable[int]) -> None:
    """Kill these processes and their descendants."""
    _clear_up((), 0, "", roots)


def read_proc(name: str) -> bytes:
    """Return the content of a file under /proc, or nothing if its process has ended."""
    try:
        with open(f"/proc/{name}", "rb", buffering=0) as file:  # noqa: PTH123
            return file.read()
    except OSError:
        return b""


def _clear_up(roots: Collection[int], mark: int, folder: str, strays: Iterable[int] = ()) -> None:
    """Kill every process of the trees, but wait for their watchdogs, which have more to clear."""
    stopped, watchdogs = set[int](), set[int]()
    found = {*strays, *(() if mark else roots)}
    while True:
        found.update(pid for pid in (_all_pids() if roots else ()) if _belongs(pid, roots, mark))
        found.update(each for pid in stopped for each in descendants(pid))
        if not (new := found - stopped - watchdogs):
            break
        watchdogs.update(filter(_is_watchdog, new))
        # A stopped process cannot start another one, or leave an orphan, while we look.
        _send(new - watchdogs, signal.SIGSTOP)
        stopped |= new - watchdogs
    _send(stopped, signal.SIGKILL)
    deadline = time.monotonic() + _WATCHDOG_PATIENCE
    while any(map(_is_watchdog, watchdogs)) and time.monotonic() < deadline:
        time.sleep(0.005)
    if folder:
        shutil.rmtree(folder, ignore_errors=True)


def _put_mark(pids: Iterable[int]) -> int:
    """Give these processes a new mark and return it, or 0 where that cannot be done."""
    if sys.platform != "linux":
        return 0
    import resource

    mark = 1 << 30 | int.from_bytes(os.urandom(8)) % (sys.maxsize // 2)
    try:
        for pid in pids:
            with suppress(ProcessLookupError):
                resource.prlimit(pid, _RLIMIT_LOCKS, (mark, resource.RLIM_INFINITY))
    except (OSError, ValueError):
        return 0
    return mark


def _belongs(pid: int, sessions: Collection[int], mark: int) -> bool:
    import resource

    with suppress(OSError):
        if os.getsid(pid) in sessions:
            return True
        return bool(mark) and resource.prlimit(pid, _RLIMIT_LOCKS)[0] == mark
    return False


def _is_watchdog(pid: int) -> bool:
    if sys.platform == "linux":
        return _WATCHDOG.encode() in read_proc(f"{pid}/cmdline").split(b"\0")
    import psutil

    with suppress(psutil.Error):
        return _WATCHDOG in psutil.Process(pid).cmdline()
    return False


def _all_pids() -> Iterable[int]:
    if sys.platform == "linux":
        return map(int, filter(str.isdecimal, os.listdir("/proc")))  # noqa: PTH208
    import psutil

    return psutil.pids()


def _send(pids: Iterable[int], number: int) -> None:
    for pid in pids:
        with suppress(ProcessLookupError, PermissionError):
            os.kill(pid, number)


if __name__ == "__main__":
    _clear_up([*map(int, sys.argv[4:])], int(sys.argv[3]), sys.argv[2])
