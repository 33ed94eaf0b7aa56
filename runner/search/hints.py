"""The hints of a checkpoint's blocks as bytes: a line of JSON for the layout, then the arrays.

What a hint means is private to the solvers' source, and may change with any line of it. So a hint
is read only by the source that wrote it, and this layout is no part of the checkpoint's format.
"""

import hashlib
import json
import math
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np

from ... import solvers
from ...solvers.protocol import Block

# The last save must fit in the moment between Ctrl-C and the exit.
MOST_BYTES, _MOST_HINTS = 64 << 20, 5_000

Hint = dict[str, np.ndarray]


@cache
def source() -> str:
    """A hash of all the code that makes, keeps and reads hints."""
    digest = hashlib.sha256()
    for path in (*sorted(Path(solvers.__file__).parent.rglob("*.py")), Path(__file__)):
        digest.update(path.read_bytes())
    return digest.hexdigest()


def pack(blocks: Sequence[Block]) -> bytes | None:
    """As many hints as fit, those of the lowest bounds first. One that blocks share counts once."""
    holders: dict[int, list[int]] = {}
    for _, at in sorted((b.bound, at) for at, b in enumerate(blocks) if b.warm_start is not None):
        holders.setdefault(id(blocks[at].warm_start), []).append(at)
    layout, arrays, room = [], list[bytes](), MOST_BYTES
    for places in list(holders.values())[:_MOST_HINTS]:
        hint: Hint = blocks[places[0]].warm_start
        if (size := sum(array.nbytes for array in hint.values())) <= room:
            room -= size
            layout.append((places, [(key, a.dtype.str, a.shape) for key, a in hint.items()]))
            arrays += (array.tobytes() for array in hint.values())
    return b"".join([json.dumps(layout).encode(), b"\n", *arrays]) if layout else None


def unpack(data: bytes) -> dict[int, Hint]:
    """The hints, by the place of their block."""
    at, hints = data.index(b"\n") + 1, dict[int, Hint]()
    for places, layout in json.loads(data[:at]):
        hint = {}
        for key, dtype, shape in layout:
            # A copy can be written to. Numba would compile again for an array that cannot.
            hint[key] = np.frombuffer(data, dtype, math.prod(shape), at).reshape(shape).copy()
            at += hint[key].nbytes
        hints |= dict.fromkeys(places, hint)
    return hints
