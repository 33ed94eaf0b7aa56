"""A checkpoint's warm starts as bytes: a line of JSON for the layout, then the arrays.

What a warm start means is private to the solvers' source, and may change with any line of it. So
it is read only by the source that wrote it, and this layout is no part of the checkpoint's format.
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
MOST_BYTES, _MOST_STARTS = 64 << 20, 5_000
LARGEST_FILE = MOST_BYTES + (16 << 20)  # bytes, with the layout

Arrays = dict[str, np.ndarray]


@cache
def source() -> str:
    """Return a hash of all the code that makes, keeps and reads warm starts."""
    digest = hashlib.sha256()
    for path in (*sorted(Path(solvers.__file__).parent.rglob("*.py")), Path(__file__)):
        digest.update(path.read_bytes())
    return digest.hexdigest()


def pack(blocks: Sequence[Block]) -> bytes | None:
    """Pack as many as fit, lowest bound first. One that several blocks share is stored once."""
    holders: dict[int, list[int]] = {}
    for at in sorted(range(len(blocks)), key=lambda at: blocks[at].bound):
        if isinstance(blocks[at].warm_start, dict):
            holders.setdefault(id(blocks[at].warm_start), []).append(at)
    layout, data, room = [], list[bytes](), MOST_BYTES
    for places in list(holders.values())[:_MOST_STARTS]:
        arrays: Arrays = blocks[places[0]].warm_start
        if (size := sum(array.nbytes for array in arrays.values())) <= room:
            room -= size
            layout.append((places, [(key, a.dtype.str, a.shape) for key, a in arrays.items()]))
            data += (array.tobytes() for array in arrays.values())
    return b"".join([json.dumps(layout).encode(), b"\n", *data]) if layout else None


def unpack(data: bytes) -> dict[int, Arrays]:
    """Return the warm starts by the place of their block."""
    at, found = data.index(b"\n") + 1, dict[int, Arrays]()
    for places, layout in json.loads(data[:at]):
        arrays = {}
        for key, dtype, shape in layout:
            if not isinstance(dtype, str) or not all(type(n) is int and n >= 0 for n in shape):
                raise ValueError("an array has no valid type or shape")
            # A copy can be written to. Numba would compile again for an array that cannot.
            arrays[key] = np.frombuffer(data, dtype, math.prod(shape), at).reshape(shape).copy()
            at += arrays[key].nbytes
        found |= dict.fromkeys(places, arrays)
    if at != len(data):
        raise ValueError("the arrays do not match their layout")
    return found
