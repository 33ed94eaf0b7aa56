"""A node's formulation and LP as plain arrays, from which any worker can go on with it."""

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
        "spec_start": specs.start,
        "specs": specs.items,
        "column_start": start.columns.start,
        "columns": start.columns.items,
        "basic_columns": start.basis[0],
        "basic_rows": start.basis[1],
        "box": np.array([*start.box.centre, *start.box[1:]] if start.box else []),
        **{f".{key}": value for key, value in node.formulation.state().items()},
    }


def allowed_by(warm: WarmStart, variables: int) -> np.ndarray:
    return np.unpackbits(warm["allowed"], count=variables).view(np.bool_)


def formulation_state(warm: WarmStart) -> State:
    return {key[1:]: value for key, value in warm.items() if key[0] == "."}


def start_of(warm: WarmStart) -> Start:
    specs = list(map(tuple, Ragged(warm["spec_start"], warm["specs"]).lists()))
    columns = Ragged(warm["column_start"], warm["columns"])
    box = Box(warm["box"][:-3], *warm["box"][-3:].tolist()) if len(warm["box"]) else None
    basis = warm["basic_columns"], warm["basic_rows"]
    return Start(specs, columns, basis, box)
