"""Makes the changes of `docs/extend.md` in a copy of the source, and runs that page's commands."""

import re
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np

from lexiroute import generate, load_plan
from support.brute import brute_force
from support.processes import environment

ROOT = Path(__file__).resolve().parent.parent
SECTION = (ROOT / "docs/extend.md").read_text(encoding="utf-8").split("\n## A constraint")[1]


def block(language):
    return re.search(rf"(?ms)^```{language}\n(.*?)^```$", SECTION)[1]


def changed_copy(package):
    unwanted = shutil.ignore_patterns("__pycache__")
    shutil.copytree(ROOT / "api", package, ignore=unwanted)
    for folder in ("solvers", "generators", "experiments", "runner"):
        shutil.copytree(ROOT / folder, package / folder, ignore=unwanted)
    (package / re.search(r"<!-- file: (\S+)", SECTION)[1]).write_text(block("python"))
    for name, before, added in re.findall(r"--- (.*)\n (.*\n)\+(.*\n)", block("diff")):
        source = (package / name).read_text(encoding="utf-8")
        assert source.count(before) == 1, (name, before)
        (package / name).write_text(source.replace(before, before + added), encoding="utf-8")


def test_a_new_constraint_goes_from_its_file_to_a_proof(tmp_path):
    changed_copy(tmp_path / "source/lexiroute")
    done = subprocess.run(
        ["bash", "-e", "-c", block("sh")],
        cwd=tmp_path,
        env=environment(PYTHONPATH=tmp_path / "source"),
        capture_output=True,
        text=True,
        timeout=900,
    )
    said = done.stdout + done.stderr
    assert done.returncode == 0, said
    assert re.search(r"3(\.0)?\W+max stops\W+optimal", said), said
    assert "above the stop limit of 2" in said and "savings does not take max stops" in said
    # A limit on the stops is a capacity for demands of 1.
    plain = generate("euclidean", n=9)
    counted = replace(plain, demand=np.arange(9) > 0, capacity=3)
    assert load_plan(tmp_path / "plan.sol", plain).cost == brute_force(counted)
    assert brute_force(counted) > brute_force(replace(counted, capacity=4))
