"""Running the installed command, and waiting for what other processes do."""

import json
import os
import subprocess
import sys
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path

TESTS = Path(__file__).resolve().parent.parent
COMMAND = [sys.executable, "-P", "-m", "lexiroute"]

# A test that needs something to happen within a time limit tries these, until the machine manages.
LONGER_AND_LONGER = (0.3, 1, 3, 10, 30, 100)


def environment(**more):
    """Ours, in which `support` can be imported and `lexiroute` is a command."""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    added = {"PYTHONPATH": TESTS, "PATH": path, **more}
    return os.environ | {name: str(value) for name, value in added.items()}


def lexiroute(*arguments, cwd=None, **more):
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(
        command, cwd=cwd, env=environment(**more), capture_output=True, text=True, timeout=300
    )


@contextmanager
def started(*arguments, **more):
    """The command, running. It is killed in the end, so no read of its output waits for ever."""
    command, pipe = [*COMMAND, *map(str, arguments)], subprocess.PIPE
    with subprocess.Popen(
        command, env=environment(**more), stdout=pipe, stderr=pipe, text=True
    ) as process:
        watchdog = threading.Timer(600, process.kill)
        watchdog.start()
        try:
            yield process
        finally:
            watchdog.cancel()
            process.kill()


def eventually(holds, seconds=180):
    deadline = time.monotonic() + seconds
    while not (value := holds()):
        assert time.monotonic() < deadline, f"still false after {seconds} s"
        time.sleep(0.05)
    return value


def alive(pid):
    with suppress(OSError):
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    return False


def descendants(pid):
    children = []
    with suppress(OSError):
        for thread in Path(f"/proc/{pid}/task").iterdir():
            with suppress(OSError):
                children += map(int, (thread / "children").read_text().split())
    return [each for child in children for each in (child, *descendants(child))]


def spec_with_a_daemon(folder):
    """Write a spec whose program waits, after starting a helper that is as hard to find as can be:
    it has a session of its own, no environment and no parent."""
    script = (
        "helper=$(env -i setsid sleep 600 > /dev/null 2>&1 & echo $!); "
        f'echo $PPID $$ $helper "$PWD" > {folder}/pids; exec sleep 600'
    )
    words, path = json.dumps(["sh", "-c", script]), Path(folder, "spec.toml")
    path.write_text(f'[solver.s]\ncommand = {words}\n[[instances]]\ngenerator = "euclidean"\n')
    return path


def daemon_in(folder):
    """Once that program runs, return its solving process, it and its helper, and its folder."""
    with suppress(FileNotFoundError, ValueError):
        solving, program, helper, scratch = Path(folder, "pids").read_text().split()
        if os.getsid(int(helper)) == int(helper):
            return int(solving), [int(program), int(helper)], Path(scratch)
    return None


def signed_in(folder):
    """The node and the process of each file that `toy.Gated` has left."""
    names = (path.name.split("-") for path in Path(folder).glob("*-[0-9]*"))
    return {int(pid): node for node, pid in names}
