"""A file is replaced whole or left as it was, and a stream is written into."""

import ast
import errno
import io
import os
import re
import resource
import stat
from contextlib import contextmanager
from pathlib import Path

import pytest

from lexiroute.solvers.core.writing import replacing, write_file


@pytest.fixture
def earlier(tmp_path):
    path = tmp_path / "plan.sol"
    path.write_text("earlier")
    return path


@contextmanager
def files_limited_to(size):
    """Writing beyond this size fails, as it does on a full disk."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.parametrize("size", [200, 100_000])  # The smaller fails only when it is flushed.
def test_a_full_disk_leaves_the_earlier_file_and_no_draft(earlier, size):
    with pytest.raises(OSError, match="too large") as caught, files_limited_to(100):
        write_file(earlier, bytes(size))
    assert caught.value.filename == str(earlier)
    assert earlier.read_text() == "earlier" and list(earlier.parent.iterdir()) == [earlier]


def test_an_interrupted_block_leaves_the_earlier_file(earlier):
    with pytest.raises(KeyboardInterrupt), replacing(earlier) as file:
        file.write(b"half")
        file.flush()
        assert earlier.read_text() == "earlier"
        raise KeyboardInterrupt
    assert earlier.read_text() == "earlier" and list(earlier.parent.iterdir()) == [earlier]


def test_a_link_is_followed_and_permissions_are_kept(earlier):
    link = earlier.with_name("link")
    link.symlink_to(earlier.name)
    earlier.chmod(0o640)
    with replacing(link) as file, io.TextIOWrapper(file, "utf-8") as text:
        text.write("später")
    assert link.is_symlink() and earlier.read_text("utf-8") == "später"
    assert stat.S_IMODE(earlier.stat().st_mode) == 0o640


def test_a_new_file_gets_its_folders_and_the_usual_permissions(earlier):
    path = earlier.parent / "a" / "b" / ("x" * 250)
    write_file(path, "new")
    assert path.read_text() == "new" and path.stat().st_mode == earlier.stat().st_mode


def test_a_read_only_file_is_refused(earlier, monkeypatch):
    monkeypatch.setattr(os, "access", lambda path, mode: Path(path) != earlier)  # Even for root.
    with pytest.raises(PermissionError, match=r"plan\.sol"):
        write_file(earlier, "later")
    assert earlier.read_text() == "earlier"


@pytest.mark.parametrize("content", ["new", "a longer content"])
def test_a_file_that_cannot_be_renamed_over_is_overwritten(earlier, monkeypatch, content):
    def busy(*paths):
        raise OSError(errno.EBUSY, "Device or resource busy")

    monkeypatch.setattr(Path, "replace", busy)
    write_file(earlier, content)
    assert earlier.read_text() == content and list(earlier.parent.iterdir()) == [earlier]


def test_standard_output_is_added_to_even_when_it_is_a_file(capfd):
    print("before")
    write_file("/dev/stdout", "plan\n")
    print("after")
    assert capfd.readouterr().out == "before\nplan\nafter\n"


def test_a_named_pipe_stays_a_pipe(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    with os.fdopen(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        write_file(pipe, b"plan")
        assert reader.read() == b"plan" and pipe.is_fifo()


ROOT = Path(__file__).parents[2]
WRITERS = {"write_text", "write_bytes", "touch", "copyfile", "copy2", "copytree", "tofile"}
GIVEN_A_PLACE = {"savefig", "save", "savez", "savez_compressed", "savetxt", "write_table", "to_csv"}
NO_CONTENT = (".lock", "/proc/", "devnull")  # A lock, a switch of the kernel's, and nowhere.


def direct_writes(source):
    """Yield each call that makes a file by its name, and not through `replacing`."""
    for call in (node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Call)):
        text, name = ast.unparse(call), getattr(call.func, "attr", getattr(call.func, "id", ""))
        words = [ast.unparse(argument) for argument in (*call.args, *call.keywords)]
        writes = any(
            re.fullmatch(r"(mode=)?'[rwaxbt+]*[wax+][bt+]*'|.*O_(WR|CR).*", w) for w in words
        )
        is_method = isinstance(call.func, ast.Attribute)
        if (
            (is_method and name in WRITERS)
            or (is_method and name in GIVEN_A_PLACE and any("path" in word for word in words))
            or (name == "open" and writes and words[0] != "file")
        ) and not any(word in text for word in NO_CONTENT):
            yield text


def test_no_other_code_writes_a_file_directly():
    folders = ("api", "solvers", "generators", "experiments", "runner")
    paths = {path for folder in folders for path in (ROOT / folder).rglob("*.py")}
    paths.remove(ROOT / "solvers" / "core" / "writing.py")
    found = {str(path): [*direct_writes(path.read_text(encoding="utf-8"))] for path in paths}
    assert not {path: calls for path, calls in found.items() if calls}


@pytest.mark.parametrize(
    "line",
    [
        "p.write_text('')",
        "open(p, 'a')",
        "p.open(mode='wb')",
        "os.open(p, os.O_WRONLY)",
        "f.savefig(path)",
    ],
)
def test_a_direct_write_is_noticed(line):
    assert [*direct_writes(line)]
