"""Whatever a checkpoint's files hold, the solve resumes or refuses them in one line."""

import hashlib
import json
import math
import os
import random
import resource
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from lexiroute import InputError, save, solve
from lexiroute.runner.cli import run
from lexiroute.runner.search import checkpoint, warm_starts
from lexiroute.runner.search.checkpoint import Checkpoint, State
from lexiroute.runner.tally import Tally
from lexiroute.solvers.protocol import Block
from support.processes import COMMAND, environment
from support.toy import tour_problem

PROBLEM = tour_problem(0, n=6)
ODD = [None, True, -1, 0, 2.5, 2**70, 10**400, math.nan, math.inf, "", "a\nb", "x" * 10_000]
ODD += [[], [[]], [None], [0] * 1000, {}, {"a": 1}, "DEEP"]


def changed(value, rng):
    """Change the type, the size or the nesting of one part of a JSON value."""
    if isinstance(value, dict | list) and value and rng.random() < 0.85:
        value = value.copy()
        key = rng.choice(list(value) if isinstance(value, dict) else range(len(value)))
        if rng.random() < 0.1:
            del value[key]
        else:
            value[key] = changed(value[key], rng)
        return value
    return rng.choice([*ODD, [value], {"a": value}, [value] * 3])


def text_of(value):
    text = json.dumps(value, sort_keys=True, separators=(",", ":"))
    return text.replace('"DEEP"', "[" * 5000 + "]" * 5000)


def write_with_its_sum(folder, state):
    text = text_of(state)
    total = hashlib.sha256(text.encode()).hexdigest()
    (folder / "checkpoint.json").write_text(f'{{"format":1,"sha256":"{total}","state":{text}}}\n')


def state_in(folder):
    return json.loads((folder / "checkpoint.json").read_text())["state"]


def test_seeded_changes_of_a_checkpoint_end_with_a_documented_exit_code(tmp_path, capfd):
    save(PROBLEM, tmp_path / "tour.vrp")
    command = ["solve", str(tmp_path / "tour.vrp"), "--solver", "support.toy:Counted", "--json"]
    command += ["--workers", "1", "--checkpoint", str(tmp_path), "--work-limit"]
    assert run([*command, "0.03"]) == 0
    document, codes = json.loads((tmp_path / "checkpoint.json").read_text()), []
    assert document["state"]["blocks"] and document["state"]["tally"]["best"]
    for seed in range(400):
        capfd.readouterr()
        if seed % 8:
            write_with_its_sum(tmp_path, changed(document["state"], random.Random(seed)))
        else:
            (tmp_path / "checkpoint.json").write_text(
                text_of(changed(document, random.Random(seed)))
            )
        codes.append(run([*command, "0"]))
        notes = capfd.readouterr().err
        assert (codes[-1], notes.count("\n")) in ((0, 0), (2, 1)), (seed, notes)
        assert len(notes) < 500
    assert codes.count(2) > 250 and codes.count(0) > 10


def test_seeded_changes_of_the_warm_starts_are_read_or_refused(tmp_path):
    arrays = {"flag": np.array(True), "table": np.ones((3, 4)), "none": np.zeros(0, int)}
    saved = Checkpoint(tmp_path, PROBLEM, "lexi")
    saved.save(State([Block(0, (), arrays), Block(1, (), dict(arrays))], Tally(), 0.0, 0.0))
    state, (path,), refused = state_in(tmp_path), tmp_path.glob("*.hints"), 0
    layout, _, data = path.read_bytes().partition(b"\n")
    for seed in range(400):
        path.write_bytes(
            text_of(changed(json.loads(layout), random.Random(seed))).encode() + b"\n" + data
        )
        state["hints"]["sha256"] = hashlib.sha256(path.read_bytes()).hexdigest()
        write_with_its_sum(tmp_path, state)
        try:
            assert len(saved.load().blocks) == 2
        except InputError as error:
            assert "delete it" in str(error), seed
            refused += 1
    assert refused > 250


@pytest.mark.parametrize("bound", [math.nan, math.inf, "7", None])
def test_a_block_with_no_valid_bound_is_not_taken_for_closed(tmp_path, bound):
    solve(PROBLEM, "support.toy:Counted", work_limit=0, checkpoint=tmp_path)
    write_with_its_sum(tmp_path, state_in(tmp_path) | {"blocks": [[bound, [0]]]})
    with pytest.raises(InputError, match="is damaged"):
        solve(PROBLEM, "support.toy:Counted", checkpoint=tmp_path)


@pytest.mark.parametrize(
    ("name", "size"), [("*.json", 3 << 30), ("*.json", 900 << 20), ("*.hints", 3 << 30)]
)
def test_a_huge_file_is_refused_in_one_line_under_a_memory_cap(tmp_path, name, size):
    def cap():
        resource.setrlimit(resource.RLIMIT_DATA, (1 << 30, 1 << 30))

    save(PROBLEM, tmp_path / "tour.vrp")
    block = Block(0, (), {"cells": np.zeros(3)})
    Checkpoint(tmp_path, PROBLEM, "lexi").save(State([block], Tally(), 0.0, 0.0))
    os.truncate(*tmp_path.glob(name), size)  # The file is sparse, and takes no room.
    command = [*COMMAND, "solve", tmp_path / "tour.vrp", "--checkpoint", tmp_path]
    done = subprocess.run(
        command, env=environment(), capture_output=True, text=True, preexec_fn=cap
    )
    assert (done.returncode, done.stderr.count("\n")) == (2, 1), done.stderr
    assert "is damaged" in done.stderr


def test_a_pipe_in_place_of_a_checkpoint_is_refused(tmp_path):
    os.mkfifo(tmp_path / "checkpoint.json")
    with pytest.raises(InputError, match="not a regular file"):
        Checkpoint(tmp_path, PROBLEM, "lexi").load()


def test_the_files_of_every_release_pass_the_check_that_large_ones_get(tmp_path):
    paths = sorted(Path(__file__).parent.parent.glob("**/checkpoint.json"))
    assert len(paths) > 10
    for path in paths:
        checkpoint._require_checksum(path)
    copy = shutil.copy(paths[0], tmp_path / "copy")
    copy.write_bytes(copy.read_bytes().replace(b'"blocks":[[', b'"blocks":[[1'))
    with pytest.raises(ValueError, match="checksum"):
        checkpoint._require_checksum(copy)


def test_the_largest_file_of_warm_starts_that_can_be_written_can_be_read():
    arrays = [{f"name_of_array_{at}": np.zeros((0, 9)) for at in range(30)} for _ in range(5001)]
    layout = warm_starts.pack([Block(0, (), each) for each in arrays])
    assert len(layout) + warm_starts.MOST_BYTES < warm_starts.LARGEST_FILE
