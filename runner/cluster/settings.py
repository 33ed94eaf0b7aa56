"""Settings that Ray and its processes get, and ways to undo them."""

import logging
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

QUIET = {"logging_level": logging.ERROR, "log_to_driver": False}


@contextmanager
def signals_left_alone() -> Iterator[None]:
    """Ray's crash handler would take SIGTERM first and abort, and reset it when Ray is left."""
    from ray._private import ray_constants

    with attribute(ray_constants, "RAY_DISABLE_FAILURE_SIGNAL_HANDLER", True):
        yield


@contextmanager
def no_upload_under_uv() -> Iterator[None]:
    """Under `uv run`, Ray would send the working folder to each worker and install it there.

    A caller who has set Ray's variable gets what it asks for.
    """
    from ray._private import ray_constants

    name = "RAY_ENABLE_UV_RUN_RUNTIME_ENV"
    with attribute(ray_constants, name, name in os.environ and getattr(ray_constants, name)):
        yield


@contextmanager
def attribute(owner: object, name: str, value: object) -> Iterator[None]:
    before = getattr(owner, name)
    setattr(owner, name, value)
    try:
        yield
    finally:
        setattr(owner, name, before)


@contextmanager
def environment(settings: Mapping[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in settings}
    os.environ.update(settings)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value
