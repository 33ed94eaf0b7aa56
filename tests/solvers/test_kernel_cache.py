"""The cache of compiled kernels, and the count of cores."""

import errno
import importlib
import sys
from pathlib import Path

import pytest

from lexiroute.solvers.core import compiled, kernel_folders, machine

SOURCE = """
from lexiroute.solvers.core.compiled import kernel
from .constants import STEP

@kernel
def after(x):
    return x + STEP
"""


@pytest.fixture
def fresh(tmp_path, monkeypatch):
    """Imports a module of one kernel as a new process would, and gives that kernel."""
    package = tmp_path / "sample"
    (package / "constants").mkdir(parents=True)
    (package / "kernels.py").write_text(SOURCE)
    (package / "constants" / "__init__.py").write_text("STEP = 1")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("LEXIROUTE_CACHE", str(tmp_path / "cache"))

    def forget():
        for name in [name for name in sys.modules if name.partition(".")[0] == "sample"]:
            del sys.modules[name]
        compiled.folders.cache_clear()

    yield lambda: forget() or importlib.import_module("sample.kernels").after
    forget()


def loads(kernel, given=1, expected=2):
    assert kernel(given) == expected
    return not kernel.stats.cache_misses


def files(tmp_path):
    return [path for path in (tmp_path / "cache").rglob("*") if path.is_file()]


@pytest.mark.parametrize(
    "damage", [lambda _: b"", lambda data: data[:-9], lambda data: data.replace(b"ELF", b"ELK")]
)
def test_a_damaged_file_is_compiled_again_and_mended(fresh, tmp_path, damage):
    assert [loads(fresh()), loads(fresh())] == [False, True]
    (path,) = files(tmp_path)
    path.write_bytes(damage(path.read_bytes()))
    assert [loads(fresh()), loads(fresh())] == [False, True]


def test_a_file_of_another_signature_is_not_taken(fresh, tmp_path):
    loads(fresh()), loads(fresh(), 0.5, 1.5)
    one, other = files(tmp_path)
    one.write_bytes(other.read_bytes())
    assert {loads(fresh()), loads(fresh(), 0.5, 1.5)} == {False, True}


def test_a_full_disk_costs_only_the_compile(fresh, tmp_path, monkeypatch):
    def full(*paths):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "replace", full)
    assert [loads(fresh()), loads(fresh())] == [False, False]
    assert not files(tmp_path)


def test_another_cpu_or_an_imported_constant_compiles_again(fresh, tmp_path, monkeypatch):
    loads(fresh())
    (tmp_path / "sample" / "constants" / "__init__.py").write_text("STEP = 2")
    assert not loads(fresh(), expected=3)
    codegen = kernel_folders.cpu_target.target_context.codegen()
    monkeypatch.setattr(codegen, "magic_tuple", lambda: ("another", "kind", "of CPU"))
    assert not loads(fresh(), expected=3)
    assert len(files(tmp_path)) == 3


@pytest.mark.parametrize("change", ["none", "CPU", "numba", "damage", "no cache"])
def test_a_wheels_kernels_are_loaded_only_where_they_fit(fresh, tmp_path, monkeypatch, change):
    triple, _, features = kernel_folders._target()
    more = f"{kernel_folders.GENERIC_FEATURES},{features}"
    monkeypatch.setattr(kernel_folders, "_target", lambda: (triple, "a newer CPU", more))
    monkeypatch.setattr(kernel_folders, "SHIPPED", tmp_path / "wheel")
    loads(fresh())
    own, shipped = compiled.folders()
    shipped.parent.mkdir()
    (path,) = own.rename(shipped).iterdir()
    if change == "CPU":
        older = more.replace("+avx2", "-avx2")
        monkeypatch.setattr(kernel_folders, "_target", lambda: (triple, "an older CPU", older))
    elif change == "numba":
        monkeypatch.setattr(kernel_folders.numba, "__version__", "99.0")
    elif change == "damage":
        path.write_bytes(path.read_bytes()[:-9])
    elif change == "no cache":
        monkeypatch.setenv("LEXIROUTE_CACHE", str(path / "under a file"))
    assert loads(fresh()) == (change in ("none", "no cache"))
    assert list(shipped.iterdir()) == [path]


NESTED = """
from typing import NamedTuple
import numpy as np
from lexiroute.solvers.core.compiled import helper, kernel
from . import constants

TABLE = np.array([0, 0])

class Pair(NamedTuple):
    first: int
    second: int

@helper
def inner(pair, more=0):
    "A docstring."
    return pair.first + TABLE[1] + more + constants.STEP

@kernel
def outer(pair):
    return inner(pair)  # A comment.

def after(x):
    found = outer(Pair(x, 7))
    after.stats = outer.stats
    return found
"""


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("A docstring.", "Another.", 2),
        ("# A comment.", "\n\nUNUSED = 1", 2),
        ("pair.first +", "2 * pair.first +", 3),
        ("[0, 0]", "[0, 2]", 4),
        ("more=0", "more=3", 5),
        ("first: int\n    second: int", "second: int\n    first: int", 8),
        ("STEP = 1", "STEP = 5", 6),
    ],
)
def test_just_the_changes_that_matter_compile_again(fresh, tmp_path, old, new, expected):
    (tmp_path / "sample" / "kernels.py").write_text(NESTED)
    assert not loads(fresh())
    for path in (tmp_path / "sample").rglob("*.py"):
        path.write_text(path.read_text().replace(old, new))
    assert loads(fresh(), expected=expected) == (expected == 2)


@pytest.mark.parametrize(
    ("ours", "limits", "cores"),
    [
        ("0::/", {"cpu.max": "200000 100000"}, 2),
        ("0::/", {"cpu.max": "max 100000"}, 8),
        ("0::/", {"cpu.max": "50000 100000"}, 1),
        ("0::/", {"cpu.max": "9900000 100000"}, 8),
        ("0::/pod/app", {"pod/cpu.max": "350000 100000", "pod/app/cpu.max": "max 100000"}, 3),
        ("2:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 8),
        ("2:cpu:/docker/x", {"cpu/cpu.cfs_quota_us": "400", "cpu/cpu.cfs_period_us": "100"}, 4),
        (
            "2:cpu,cpuacct:/job",
            {"cpu,cpuacct/job/cpu.cfs_quota_us": "5", "cpu,cpuacct/job/cpu.cfs_period_us": "1"},
            5,
        ),
        (None, {}, 8),
    ],
)
def test_every_core_means_those_of_the_quota(tmp_path, monkeypatch, ours, limits, cores):
    for name, text in (limits | ({"ours": ours} if ours else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(machine, "_GROUPS", tmp_path)
    monkeypatch.setattr(machine, "_OUR_GROUPS", tmp_path / "ours")
    monkeypatch.delattr("os.sched_getaffinity", raising=False)  # as on macOS
    monkeypatch.setattr("os.cpu_count", lambda: 8)
    assert machine.cores() == cores
