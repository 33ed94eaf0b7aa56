"""Download the public instances, from pinned commits and against SHA-256 sums."""

import csv
import hashlib
import http.client
import io
import tarfile
import urllib.error
import urllib.request
import zlib
from collections.abc import Iterable, Iterator
from functools import lru_cache
from importlib.resources import files
from pathlib import Path, PurePosixPath
from typing import NamedTuple
from urllib.parse import quote, urlsplit

from ..solvers.core.cache import cache_root
from ..solvers.core.errors import InputError, unknown
from ..solvers.core.writing import write_file
from .text import naming

GITHUB = "https://raw.githubusercontent.com"
_MOST_BYTES = 50_000_000  # far above any file in the manifest
_PATIENCE = 20  # seconds without a byte


class DownloadError(Exception):
    """A file could not be had, or was not the one that the manifest pins."""


class Source(NamedTuple):
    file: str  # under the data folder
    repository: str
    commit: str
    path: str  # `archive!member` for a file inside a tar archive
    sha256: str

    def matches(self, content: bytes) -> bool:
        return hashlib.sha256(content).hexdigest() == self.sha256


def data_folder() -> Path:
    """Where `fetch` puts the public instances unless it is told another folder."""
    return cache_root() / "data"


def manifest() -> list[Source]:
    lines = files(__package__).joinpath("manifest.tsv").read_text("utf-8").splitlines()
    return [Source(**row) for row in csv.DictReader(lines, delimiter="\t")]


def select(name: str) -> list[Source]:
    """The files of a set, which is `all` or a folder such as `A`, `cvrplib/A` or `cvrplib`."""
    sets: dict[str, list[Source]] = {}
    for source in manifest():
        folder = PurePosixPath(source.file).parent
        for key in {"all", str(folder), *folder.parts}:
            sets.setdefault(key, []).append(source)
    for key, sources in sets.items():
        if key.lower() == name.lower().rstrip("/"):
            return sources
    raise unknown("set", name, (key for key in sets if "/" not in key))


def fetch(sources: Iterable[Source], folder: Path, mirror: str) -> Iterator[bool]:
    """Bring each file into `folder`, and yield whether it had to be downloaded."""
    if urlsplit(mirror).scheme not in ("http", "https"):
        raise InputError(f"the mirror must be an http or https address, not {mirror!r}")
    get = lru_cache(maxsize=1)(_get)  # the members of one archive follow each other
    for source in sources:
        target = folder / source.file
        with naming(target):
            target.parent.mkdir(parents=True, exist_ok=True)
            present = target.is_file() and source.matches(target.read_bytes())
        if not present:
            path, _, member = source.path.partition("!")
            address = f"{mirror.rstrip('/')}/{source.repository}/{source.commit}/{quote(path)}"
            content = _unpack(get(address), member, address) if member else get(address)
            if not source.matches(content):
                raise DownloadError(f"{address} fails its SHA-256 check, so it was not saved")
            with naming(target):
                write_file(target, content)
        yield not present


def write_best_known(sources: Iterable[Source], folder: Path) -> None:
    """Beside the folder of each set that comes with no plans, list its best known costs."""
    lines = files(__package__).joinpath("best_known.csv").read_text("utf-8").splitlines()
    wanted = {source.file for source in sources}
    tables: dict[Path, list[str]] = {}
    for line in lines[1:]:
        file, _, rest = line.partition(",")
        if file in wanted:
            path = folder / file
            tables.setdefault(path.parent.with_suffix(".csv"), []).append(f"{path.stem},{rest}\n")
    heading = lines[0].replace("file", "instance", 1)
    for target, rows in tables.items():
        with naming(target):
            write_file(target, f"{heading}\n{''.join(rows)}".encode())


def _get(address: str) -> bytes:
    try:
        with urllib.request.urlopen(address, timeout=_PATIENCE) as response:
            return response.read(_MOST_BYTES)
    except urllib.error.HTTPError as error:
        error.close()
        raise DownloadError(f"{address} answers {error.code} {error.reason}") from None
    except (OSError, ValueError, http.client.HTTPException) as error:
        cause = getattr(error, "reason", error)
        raise DownloadError(f"cannot reach {urlsplit(address).netloc} ({cause})") from None


def _unpack(archive: bytes, member: str, address: str) -> bytes:
    """One member, read in memory: no name in an archive is trusted with the disk."""
    try:
        with tarfile.open(fileobj=io.BytesIO(archive)) as tar:
            for entry in tar:
                if PurePosixPath(entry.name) == PurePosixPath(member) and entry.isfile():
                    return (tar.extractfile(entry) or io.BytesIO()).read(_MOST_BYTES)
    except (tarfile.TarError, EOFError, OSError, zlib.error):
        pass
    raise DownloadError(f"{address} is not an archive that holds {member}")
