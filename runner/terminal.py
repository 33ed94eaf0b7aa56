"""Text for a terminal, in which names that users chose stay plain text."""

import re
import sys
from contextlib import suppress

from ..solvers.core.errors import InputError

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def plain(text: object) -> str:
    """Return the text as one line, with each control character spelled out."""
    return _CONTROL.sub(lambda found: ascii(found[0])[1:-1], str(text))


def require_posix() -> None:
    if sys.platform == "win32":
        raise InputError(
            "on Windows, lexiroute solves only in WSL: run `wsl --install`, and install it there"
        )


def say(note: object) -> None:
    """Print a line on standard error. A log that is full or closed must not end a long run."""
    with suppress(OSError):
        print(plain(note), file=sys.stderr, flush=True)
