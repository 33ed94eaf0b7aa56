"""Warm starts in a checkpoint: they come back exactly as they were, or not at all."""

import math

import numpy as np
import pytest

from lexiroute import InputError, generate, solve
from lexiroute.runner.search import checkpoint, warm_starts
from lexiroute.runner.search.checkpoint import Checkpoint, State
from lexiroute.runner.tally import Tally
from lexiroute.solvers.branch_cut_price.model.tuning import Tuning
from lexiroute.solvers.branch_cut_price.spaces.routing import RoutingSpace
from lexiroute.solvers.core.writing import replacing
from lexiroute.solvers.protocol import Block, Budget, Settings
from support.toy import tour_problem


def cells(value, size=100):
    return {"cells": np.full(size, value, np.uint8)}


def saved(folder, *blocks, solver="lexi"):
    Checkpoint(folder, tour_problem(0), solver).save(State(list(blocks), Tally(), 0.0, 0.0))


def loaded(folder, solver="lexi"):
    """The first cell of each block's warm start."""
    blocks = Checkpoint(folder, tour_problem(0), solver).load().blocks
    return [block.warm_start and block.warm_start["cells"][0] for block in blocks]


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_arrays_of_every_shape_come_back_and_siblings_still_share():
    shared = {
        "flag": np.array(True),
        "table": np.arange(12, dtype=np.uint64).reshape(3, 4)[:, ::2],
        "none": np.zeros((0, 2)),
        "costs": np.array([0.1, math.inf]),
    }
    blocks = [Block(2, (), shared), Block(1, ()), Block(0, (), cells(7)), Block(3, (), shared)]
    back = warm_starts.unpack(warm_starts.pack(blocks))
    assert back.keys() == {0, 2, 3}
    assert back[0] is back[3]
    np.testing.assert_equal(back[2], cells(7))
    for key, array in shared.items():
        np.testing.assert_array_equal(back[0][key], array, strict=True)
        assert back[0][key].flags.writeable


def test_the_lowest_bounds_keep_theirs(tmp_path, monkeypatch):
    monkeypatch.setattr(warm_starts, "MOST_BYTES", 250)
    huge = Block(0, (), cells(9, size=251))
    saved(tmp_path, *(Block(bound, (), cells(bound)) for bound in (3, 1, 4, 2)), huge)
    assert loaded(tmp_path) == [None, 1, None, 2, None]


@pytest.mark.parametrize("damage", ["flip", "cut", "swap"])
def test_damaged_warm_starts_are_refused_and_deleting_them_is_the_way_out(tmp_path, damage):
    saved(tmp_path, Block(0, (), cells(1)))
    (path,) = tmp_path.glob("*.hints")
    data, others = path.read_bytes(), warm_starts.pack([Block(0, (), cells(2))])
    path.write_bytes({"flip": data[:-1] + b"\0", "cut": data[:-1], "swap": others}[damage])
    before = contents(tmp_path)
    with pytest.raises(InputError, match=f"is damaged: {path.name} .* delete it"):
        solve(tour_problem(0), checkpoint=tmp_path)
    assert contents(tmp_path) == before
    path.unlink()
    assert loaded(tmp_path) == [None]


def test_only_the_source_that_wrote_them_reads_them(tmp_path, monkeypatch, capsys):
    source = tmp_path / "solvers" / "branch_cut_price" / "spaces" / "base.py"
    source.parent.mkdir(parents=True)
    source.write_text("layout = 1")
    monkeypatch.setattr("lexiroute.solvers.__file__", str(tmp_path / "solvers" / "__init__.py"))
    monkeypatch.setattr(warm_starts, "source", warm_starts.source.__wrapped__)
    saved(tmp_path, Block(0, (), cells(1)))
    assert loaded(tmp_path) == [1]
    source.write_text("layout = 2")
    assert loaded(tmp_path) == [None]
    assert "another build" in capsys.readouterr().err
    saved(tmp_path, Block(0, (), cells(1)), solver="their.own:Space")
    assert loaded(tmp_path, "their.own:Space") == [None]


@pytest.mark.parametrize(("full_at", "left"), [(".hints", [None]), (".json", [1])])
def test_a_full_disk_leaves_blocks_and_warm_starts_that_belong_together(
    tmp_path, monkeypatch, full_at, left
):
    def write_half(path, data):
        with replacing(path) as file:
            file.write(data[:9] if path.suffix == full_at else data)
            if path.suffix == full_at:
                raise OSError(28, "No space left on device")

    saved(tmp_path, Block(0, (), cells(0)))
    saved(tmp_path, Block(0, (), cells(1)))
    before = contents(tmp_path)
    assert len(before) == 2
    monkeypatch.setattr(checkpoint, "write_file", write_half)
    if full_at == ".hints":
        saved(tmp_path, Block(0, (), cells(2)))
        assert list(contents(tmp_path)) == ["checkpoint.json"]
    else:
        with pytest.raises(OSError, match="No space"):
            saved(tmp_path, Block(0, (), cells(2)))
        assert contents(tmp_path) == before
    assert loaded(tmp_path) == left


def test_a_root_gets_further_from_piece_to_piece(tmp_path):
    """Each piece is one step of a new space, which has only the checkpoint to go on from."""
    problem = generate("euclidean", 1, n=40)
    saves, steps = Checkpoint(tmp_path, problem, "lexi"), Budget(0)
    steps.cancel()
    blocks, sizes = [RoutingSpace(problem, Settings()).root()], []
    for _ in range(3):
        blocks = (
            RoutingSpace(problem, Settings(), Tuning("arcs"))
            .search(blocks[0], math.inf, steps)
            .open
        )
        saves.save(State(blocks, Tally(), 0.0, 0.0))
        (root,) = blocks = saves.load().blocks
        sizes.append((len(root.warm_start["columns"]), len(root.warm_start["specs"])))
    assert len(set(sizes)) == 3  # each piece added columns or cuts
