"""A block in hand as plain arrays, from which any worker can go on with it."""

import numpy as np

from ..formulations.base import State
from ..model.sparse import Ragged, ragged
from .node import Node, Start
from .stabilisation import Box

WarmStart = dict[str, np.ndarray]


def warm_start_of(node: Node) -> WarmStart:
    start = node.start()
    specs = ragged(start.specs)
    assert start.basis is not None
    return {
        "allowed": np.packbits(node.formulation.allowed),
        "outlook": np.array(int(node.outlook)),
        "spec_start": specs.start,
        "specs": specs.items,
        "letter_start": start.columns.start,
        "columns": start.columns.items,
        "basic_letters": start.basis[0],
        "basic_rows": start.basis[1],
        "box": np.array([*start.box.centre, *start.box[1:]] if start.box else []),
        **{f".{key}": value for key, value in node.formulation.state().items()},
    }


def allowed_by(hint: WarmStart, variables: int) -> np.ndarray:
    return np.unpackbits(hint["allowed"], count=variables).view(np.bool_)


def formulation_state(hint: WarmStart) -> State:
    return {key[1:]: value for key, value in hint.items() if key[0] == "."}


def start_of(hint: WarmStart) -> Start:
    specs = list(map(tuple, Ragged(hint["spec_start"], hint["specs"]).lists()))
    columns = Ragged(hint["letter_start"], hint["columns"])
    box = Box(hint["box"][:-3], *hint["box"][-3:].tolist()) if len(hint["box"]) else None
    return Start(specs, columns, (hint["basic_letters"], hint["basic_rows"]), box)
