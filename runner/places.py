"""Finding out before long work, and not after it, that its results have nowhere to go."""

import os
from collections.abc import Iterable

from ..solvers.core.errors import InputError
from ..solvers.core.writing import is_stream, require_writable


def require_place(name: str | os.PathLike[str], inputs: Iterable[str | None] = ()) -> None:
    """Refuse an output that cannot be written, or that would replace one of the inputs."""
    try:
        require_writable(name)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot write {name}: {getattr(error, 'strerror', error)}") from None
    if not is_stream(name) and os.path.realpath(name) in map(
        os.path.realpath, filter(None, inputs)
    ):
        raise InputError(f"cannot write {name}: it is the input")


def require_places(outputs: Iterable[str | None], inputs: Iterable[str | None] = ()) -> None:
    """Refuse what `require_place` refuses, and two outputs that would replace each other."""
    inputs, taken = list(inputs), set()
    for name in filter(None, outputs):
        require_place(name, inputs)
        if (path := os.path.realpath(name)) in taken and not is_stream(name):
            raise InputError(f"cannot write {name}: two outputs have that name")
        taken.add(path)
