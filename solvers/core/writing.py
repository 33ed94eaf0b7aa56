"""The one way in which lexiroute writes a file: whole, or not at all."""

import errno
import os
import shutil
import stat
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

DRAFT_SUFFIX = ".partial"  # a draft is hidden, and only a killed process leaves one behind
_MOST_LINKS = 40  # as many as Linux follows


def write_file(path: str | os.PathLike[str], content: bytes | str, *, sync: bool = True) -> None:
    """Replace a file by these bytes, or by this text in UTF-8. See `replacing`."""
    with replacing(path, sync=sync) as file:
        file.write(content.encode() if isinstance(content, str) else content)


@contextmanager
def replacing(path: str | os.PathLike[str], *, sync: bool = True) -> Iterator[IO[bytes]]:
    """Yield a binary file that takes the place of `path` if the block ends without an error.

    After an error or a kill, `path` is as it was. Missing folders are made, a symbolic link is
    followed, and an earlier file's permissions are kept. The block may close the file.
    A device, a pipe or an open descriptor such as /dev/stdout is written to directly.

    `sync=False` does not wait for the disk, and suits a file that need not survive a power cut.
    An `OSError` from the writing has `path` as its `filename`.
    """
    try:
        if is_stream(path):
            with _open_stream(Path(path)) as stream:
                yield stream
        else:
            with _drafting(Path(os.path.realpath(path)), sync) as draft:
                yield draft
    except OSError as error:
        if error.errno and (error.filename is None or str(error.filename).endswith(DRAFT_SUFFIX)):
            raise OSError(error.errno, error.strerror, os.fspath(path)) from None
        raise


def require_writable(path: str | os.PathLike[str]) -> None:
    """Raise the `OSError` that replacing `path` would meet now. Nothing is left behind."""
    if (descriptor := _descriptor(Path(path))) is not None:
        os.fstat(descriptor)
        return
    target = Path(os.path.realpath(path))
    with suppress(FileNotFoundError):
        if stat.S_ISDIR(mode := target.stat().st_mode):
            raise OSError(errno.EISDIR, "it is a folder")
        if not os.access(target, os.W_OK):
            raise OSError(errno.EACCES, os.strerror(errno.EACCES))
        if not (stat.S_ISREG(mode) and os.access(target.parent, os.W_OK)):
            return
    folder = next(parent for parent in target.parents if parent.exists())
    with tempfile.TemporaryFile(dir=folder, buffering=0) as probe:
        probe.write(b"\n")  # A full disk may still take an empty file.


def is_stream(path: str | os.PathLike[str]) -> bool:
    """Whether `path` is something to write into, and not a file that can be replaced."""
    path = Path(path)
    return _descriptor(path) is not None or (path.exists() and not path.is_file())


def _descriptor(path: Path) -> int | None:
    """Return the descriptor of this process that `path` names, as /dev/stdout names 1."""
    folder = os.path.realpath("/dev/fd")
    for _ in range(_MOST_LINKS):
        if path.name.isdecimal() and os.path.realpath(path.parent) == folder:
            return int(path.name)
        if not path.is_symlink():
            break
        path = path.parent / path.readlink()
    return None


def _open_stream(path: Path) -> IO[bytes]:
    descriptor = _descriptor(path)
    if descriptor is None:
        return path.open("wb")
    for printed in (sys.stdout, sys.stderr):  # What was printed earlier must come first.
        with suppress(AttributeError, ValueError):
            printed.flush()
    # Opening it again by name would empty a file that the shell has redirected it to.
    return os.fdopen(os.dup(descriptor), "wb")


@contextmanager
def _drafting(target: Path, sync: bool) -> Iterator[IO[bytes]]:
    try:
        earlier = target.stat()
    except FileNotFoundError:
        earlier = None
        target.parent.mkdir(parents=True, exist_ok=True)
    if earlier and not os.access(target, os.W_OK):
        raise OSError(errno.EACCES, os.strerror(errno.EACCES))
    elsewhere = earlier and not os.access(target.parent, os.W_OK)
    folder = Path(tempfile.gettempdir()) if elsewhere else target.parent
    draft = folder / f".{os.urandom(8).hex()}{DRAFT_SUFFIX}"
    descriptor = os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600 if earlier else 0o666)
    try:
        with os.fdopen(descriptor, "wb", closefd=False) as file:
            yield file
        if earlier:
            _copy_permissions(earlier, descriptor)
        if sync:  # Otherwise a power cut could leave the name without the content.
            os.fsync(descriptor)
        _put_in_place(draft, target)
    finally:
        with suppress(OSError):
            draft.unlink()
        os.close(descriptor)


def _copy_permissions(earlier: os.stat_result, descriptor: int) -> None:
    """Copy what this user and this file system allow of the group, the owner and the mode."""
    for owner, group in ((-1, earlier.st_gid), (earlier.st_uid, -1)):
        with suppress(OSError):
            os.fchown(descriptor, owner, group)
    with suppress(OSError):
        os.fchmod(descriptor, stat.S_IMODE(earlier.st_mode))


def _put_in_place(draft: Path, target: Path) -> None:
    try:
        draft.replace(target)
    except OSError as error:
        if error.errno not in (errno.EACCES, errno.EPERM, errno.EBUSY, errno.EXDEV):
            raise
        # The file may be written but not replaced: its folder is read-only, or it is mounted into
        # a container by itself. Space is reserved first, so that a full disk leaves it unharmed.
        with draft.open("rb") as source, target.open("r+b") as file:
            before, size = target.stat().st_size, draft.stat().st_size
            if size > before and hasattr(os, "posix_fallocate"):
                try:
                    os.posix_fallocate(file.fileno(), before, size - before)
                except OSError:
                    file.truncate(before)
                    raise
            shutil.copyfileobj(source, file)
            file.truncate()
