"""A Ray cluster of our own, on this machine.

Ray's defaults reach beyond the machine. This cluster listens on loopback only and contacts
nothing else; `_isolation` holds the settings that see to it.
"""

import atexit
import os
import secrets
import shutil
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

from ..processes.child import ONE_THREAD
from ..processes.tree import Guard, kill_trees
from .settings import QUIET, attribute, environment

# Ray makes its workers nicer by 15, so any other busy process would take nearly all their time.
_OUR_PRIORITY = {"RAY_worker_niceness": "0"}
_LONGEST_TEMP = 20  # Ray's sockets lie about 80 characters deeper, and their paths must fit in 107
# Ray would map a third of the memory into each process. What does not fit goes to the disk.
_STORE_BYTES = 128 << 20
# With less address space than this, Ray aborts the process that starts it, and raises nothing.
_LEAST_ADDRESS_SPACE = 4 << 30
_folders: set[str] = set()  # of clusters that may have processes


@contextmanager
def embedded(workers: int) -> Iterator[None]:
    import ray

    _require_address_space()
    short = len(tempfile.gettempdir()) <= _LONGEST_TEMP
    folder = tempfile.mkdtemp(prefix="lexi-", dir=None if short else "/tmp")
    _folders.add(folder)
    try:
        with _isolation(), ExitStack() as guarded:
            try:
                with environment(ONE_THREAD | _OUR_PRIORITY):
                    ray.init(
                        "local",
                        num_cpus=workers,
                        num_gpus=0,
                        object_store_memory=_STORE_BYTES,
                        resources={"TPU": 0},  # finding one would ask a metadata address
                        include_dashboard=False,
                        _temp_dir=folder,
                        **QUIET,
                    )
                # After `kill -9` of this process, Ray's agents would otherwise stay for a minute.
                guarded.callback(Guard(_processes(folder), folder).end)
                yield
            finally:
                _stop(folder)
    finally:
        shutil.rmtree(folder, ignore_errors=True)
        _folders.discard(folder)


@atexit.register
def end_processes() -> None:
    """End any cluster that was given up on while it started. Call this just before the exit."""
    for folder in list(_folders):
        kill_trees(_processes(folder))
        shutil.rmtree(folder, ignore_errors=True)


def _require_address_space() -> None:
    import resource

    import psutil

    most = resource.getrlimit(resource.RLIMIT_AS)[0]
    if most != resource.RLIM_INFINITY:
        left = most - psutil.Process().memory_info().vms
        if left < _LEAST_ADDRESS_SPACE:
            raise MemoryError(f"`ulimit -v` leaves it only {left >> 20} MB")


@contextmanager
def _isolation() -> Iterator[None]:
    """Keep Ray on loopback, with no usage report, no token file and no upload under `uv run`."""
    from ray._private import ray_constants
    from ray._private.node import Node
    from ray._raylet import AuthenticationTokenLoader, Config

    def read_token_again() -> None:
        Config.initialize("")
        AuthenticationTokenLoader.instance().reset_cache()

    settings = {
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
        "RAY_USAGE_STATS_ENABLED": "0",
        "RAY_AUTH_MODE": "token",
        "RAY_AUTH_TOKEN": secrets.token_hex(32),
        "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
        "PYTHONBREAKPOINT": os.environ.get("PYTHONBREAKPOINT", ""),  # Ray overwrites it
    }
    with ExitStack() as undo:
        undo.callback(read_token_again)
        undo.enter_context(environment(settings))
        # This process read two of them when it imported Ray, which the caller may have done.
        for name in ("ENABLE_RAY_CLUSTER", "RAY_ENABLE_UV_RUN_RUNTIME_ENV"):
            undo.enter_context(attribute(ray_constants, name, False))
        # Even with no dashboard, that process would ask cloud metadata addresses where it runs.
        undo.enter_context(attribute(Node, "start_api_server", lambda *_, **__: None))
        read_token_again()
        yield


def _stop(folder: str) -> None:
    """Ray gives each process a second to end, and leaves some. They hold nothing that we need."""
    import ray

    processes = _processes(folder)
    leaving = threading.Thread(target=ray.shutdown, daemon=True)
    leaving.start()
    # This process must have let go first: Ray ends a driver whose node has died.
    while leaving.is_alive() and hasattr(ray._private.worker.global_worker, "core_worker"):
        leaving.join(0.005)
    kill_trees(processes + _processes(folder))
    leaving.join()


def _processes(folder: str) -> list[int]:
    """Find our children that run the cluster in `folder`, and all their descendants."""
    import psutil

    found = []
    for child in psutil.Process().children():
        with suppress(psutil.Error):
            if any(f"{folder}/" in word for word in child.cmdline()):
                found += [child, *child.children(recursive=True)]
    return [process.pid for process in found]
