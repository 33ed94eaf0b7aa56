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
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from typing import Any

from ..processes.child import ONE_THREAD
from ..processes.tree import Guard
from .settings import QUIET, attribute, environment

# Ray makes its workers nicer by 15, so any other busy process would take nearly all their time.
_OUR_PRIORITY = {"RAY_worker_niceness": "0"}
_LONGEST_TEMP = 20  # Ray's sockets lie about 80 characters deeper, and their paths must fit in 107
# Ray would map a third of the memory into each process. What does not fit goes to the disk.
_STORE_BYTES = 128 << 20
# With less address space than this, Ray aborts the process that starts it, and raises nothing.
_LEAST_ADDRESS_SPACE = 4 << 30
_MOST_STARTS = 3
_guards: list[Guard] = []  # There is one for each process that Ray has started, with the folder.


@contextmanager
def embedded(workers: int) -> Iterator[None]:
    """Ray gives its agents a fixed time to start, which a busy machine can miss, so try again."""
    with ExitStack() as running:
        for attempt in range(1, _MOST_STARTS + 1):
            try:
                running.enter_context(_started(workers))
                break
            except Exception as error:
                if attempt == _MOST_STARTS or "timed out" not in str(error).lower():
                    raise
        yield


@contextmanager
def _started(workers: int) -> Iterator[None]:
    import ray

    _require_address_space()
    short = len(tempfile.gettempdir()) <= _LONGEST_TEMP
    folder = tempfile.mkdtemp(prefix="lexi-", dir=None if short else "/tmp")
    try:
        with _isolation():
            try:
                with environment(ONE_THREAD | _OUR_PRIORITY), _guarding_each_process(folder):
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
                yield
            finally:
                _stop()
    finally:
        shutil.rmtree(folder, ignore_errors=True)


@atexit.register
def end_processes() -> None:
    """Kill the cluster's processes. At the exit this ends one that was still starting."""
    with suppress(IndexError):
        while True:
            _guards.pop().end()


def _guarding_each_process(folder: str) -> AbstractContextManager[None]:
    """After `kill -9` of this process, Ray's agents would stay a minute, and its folder always."""
    from ray._private import services

    def start_guarded(*arguments: Any, **options: Any) -> Any:
        started = start(*arguments, **options)
        _guards.append(Guard([started.process.pid], folder))
        return started

    start = services.start_ray_process
    return attribute(services, "start_ray_process", start_guarded)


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


def _stop() -> None:
    """Ray gives each process a second to end, and leaves some. They hold nothing that we need."""
    import ray

    leaving = threading.Thread(target=ray.shutdown, daemon=True)
    leaving.start()
    # This process must have let go first: Ray ends a driver whose node has died.
    while leaving.is_alive() and hasattr(ray._private.worker.global_worker, "core_worker"):
        leaving.join(0.005)
    end_processes()
    leaving.join()
