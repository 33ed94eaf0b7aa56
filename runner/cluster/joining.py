"""Joining a cluster that someone else has started."""

import json
import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager

from ...solvers.core.errors import InputError
from ..processes.child import ONE_THREAD
from .nodes import require_fit_nodes
from .settings import QUIET, no_upload_under_uv

PATIENCE = 10.0  # seconds for the head to answer
# A head speaks HTTP/2, and answers this greeting with a frame of the type SETTINGS.
_GREETING, _SETTINGS = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n", b"\x04"


@contextmanager
def joined(address: str) -> Iterator[None]:
    import ray

    try:
        try:
            address = _last_started() if address == "auto" else address
            _require_head(address)
            with no_upload_under_uv():
                ray.init(address, runtime_env={"env_vars": _thread_limits()}, **QUIET)
        except Exception as error:
            cause = " ".join(str(error).split()) or type(error).__name__
            raise InputError(f"cannot join the Ray cluster at {address}: {cause}") from error
        require_fit_nodes()
        yield
    finally:
        ray.shutdown()


def _thread_limits() -> dict[str, str]:
    """Leave out the variables that an enclosing Ray job sets, as Ray refuses a second value."""
    job = json.loads(os.environ.get("RAY_JOB_CONFIG_JSON_ENV_VAR", "{}"))
    taken = (job.get("runtime_env") or {}).get("env_vars") or {}
    return {name: value for name, value in ONE_THREAD.items() if name not in taken}


def _last_started() -> str:
    """Return the address that `auto` means. Ray keeps it in a file that outlives the head."""
    from ray._private.services import get_ray_address_from_environment

    return str(get_ray_address_from_environment("auto", None))


def _require_head(address: str) -> None:
    """Check that a live head listens at the address, as Ray itself would retry for minutes."""
    scheme, _, place = address.rpartition("://")
    host, _, port = place.rpartition(":")
    if scheme and not (scheme == "ray" and port.isdecimal()):
        return
    if not (host and port.isdecimal()):
        raise ValueError("give the head's address as HOST:PORT, or auto")
    with socket.create_connection((host.strip("[]"), int(port)), PATIENCE) as head:
        if not scheme and os.environ.get("RAY_USE_TLS", "0").lower() not in ("1", "true"):
            head.sendall(_GREETING)
            with head.makefile("rb") as answer:
                if answer.read(4)[3:] != _SETTINGS:
                    raise ValueError("what listens there is not Ray's head")
