"""Where a store's files lie. They never change: each is added whole, and may later be removed."""

import os
import re
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import IO, TypeVar

from ...solvers.core.errors import InputError
from ...solvers.core.writing import DRAFT_SUFFIX, replacing, require_writable

FOLDERS = ("runs", "references", "best_known")
COMPACTED = "-compacted.parquet"  # how the name of a file that `compact` wrote ends
_ABANDONED_AFTER = 3600  # seconds; a younger draft may be another sweep's

Files = dict[str, list[Path]]  # by folder, on this machine
Write = Callable[[IO[bytes]], object]
_Answer = TypeVar("_Answer")


class Location(ABC):
    """A store's place. `name` is what messages call it."""

    name: str

    @abstractmethod
    def exists(self) -> bool: ...

    @abstractmethod
    def prepare(self) -> None:
        """Make the store if it is new, and raise `InputError` unless it takes files."""

    @abstractmethod
    def add(self, folder: str, name: str, write: Write) -> None:
        """Add a file whole or not at all. Raises `OSError`."""

    @abstractmethod
    def remove(self, folder: str, names: Iterable[str]) -> None:
        """Remove these files, unless they are gone already."""

    @abstractmethod
    def _names(self, folder: str) -> Iterable[str]: ...

    @abstractmethod
    def _on_this_machine(self, names: dict[str, list[str]]) -> AbstractContextManager[Files]: ...

    def read(self, reader: Callable[[Files], _Answer]) -> _Answer:
        """Call `reader` with the store's files, and again if a compaction removes one meanwhile."""
        while True:
            names = self._listing()
            try:
                with self._on_this_machine(names) as files:
                    return reader(files)
            except Exception:
                now = self._listing()
                if all(set(names[folder]) <= set(now[folder]) for folder in FOLDERS):
                    raise

    def _listing(self) -> dict[str, list[str]]:
        try:
            return {folder: self._complete_names(folder) for folder in FOLDERS}
        except OSError as error:
            raise InputError(f"cannot read the store {self.name}: {cause_of(error)}") from None

    def _complete_names(self, folder: str) -> list[str]:
        """A listing that a compaction overtakes can miss both the old files and the new one.

        The next listing then shows a compacted file that this one lacks.
        """
        names, again = self._visible(folder), self._visible(folder)
        while any(name.endswith(COMPACTED) for name in again - names):
            names, again = again, self._visible(folder)
        return sorted(names)

    def _visible(self, folder: str) -> set[str]:
        """Hidden files are drafts, or a copying tool's, such as macOS's `._NAME`."""
        return {n for n in self._names(folder) if n.endswith(".parquet") and n[0] != "."}


class Folder(Location):
    def __init__(self, store: str | Path) -> None:
        self.name, self._path = str(store), Path(store).absolute()

    def exists(self) -> bool:
        return self._path.exists()

    def prepare(self) -> None:
        runs = self._path / "runs"
        try:
            runs.mkdir(parents=True, exist_ok=True)
            require_writable(runs / "*")
        except OSError as error:
            raise InputError(f"cannot write to the store {self.name}: {error.strerror}") from None
        for draft in self._path.glob(f"*/.*{DRAFT_SUFFIX}"):
            with suppress(OSError):
                age = time.time() - draft.stat().st_mtime
                if draft.parent.name in FOLDERS and age > _ABANDONED_AFTER:
                    draft.unlink()

    def add(self, folder: str, name: str, write: Write) -> None:
        with replacing(self._path / folder / name) as file:
            write(file)

    def remove(self, folder: str, names: Iterable[str]) -> None:
        descriptor = os.open(self._path / folder, os.O_RDONLY)
        with suppress(OSError):  # A power cut must not keep a removal and lose an earlier addition.
            os.fsync(descriptor)
        os.close(descriptor)
        for name in names:
            (self._path / folder / name).unlink(missing_ok=True)

    def _names(self, folder: str) -> list[str]:
        try:
            return os.listdir(self._path / folder)  # noqa: PTH208
        except FileNotFoundError:
            return []

    @contextmanager
    def _on_this_machine(self, names: dict[str, list[str]]) -> Iterator[Files]:
        yield {folder: [self._path / folder / name for name in names[folder]] for folder in names}


def locate(store: str | Path) -> Location:
    """Return the place that a user's `--store` names."""
    if not (isinstance(store, str) and (scheme := re.match(r"(\w+)://", store))):
        return Folder(store)
    if scheme[1].lower() != "s3":
        raise InputError(f"a store is a folder or s3://BUCKET/FOLDER, not {scheme[0]}…")
    from .bucket import Bucket

    return Bucket(store)


def cause_of(error: OSError) -> str:
    return " ".join(str(error.strerror or error).split())
