"""A store in an S3 bucket. DuckDB reads a temporary copy, so that it needs no extension."""

import os
import secrets
import shutil
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from mmap import ACCESS_READ, mmap
from pathlib import Path
from urllib.parse import parse_qsl, unquote, urlsplit

from pyarrow import fs

from ...solvers.core.errors import InputError, unknown
from ...solvers.core.writing import DRAFT_SUFFIX, replacing
from ..terminal import say
from .location import Files, Location, Write, cause_of

PATIENCE = 60.0  # seconds for which a failed upload is tried again
_LONGEST_PAUSE = 5.0  # seconds between two tries
_TIMEOUTS = {"connect_timeout": 5.0, "request_timeout": 15.0}  # seconds without an answer
_AT_ONCE = 16  # requests
_OPTIONS = ("endpoint_override", "region", "scheme")  # as in pyarrow's own addresses
_FORM = "a store in S3 is named as s3://BUCKET/FOLDER; AWS_ENDPOINT_URL names its server"


class Bucket(Location):
    def __init__(self, address: str) -> None:
        try:
            parts = urlsplit(address)
        except ValueError:
            raise InputError(_FORM) from None
        if not parts.hostname or ":" in parts.netloc.rpartition("@")[2]:
            raise InputError(_FORM)
        self._root = f"{parts.hostname}{unquote(parts.path)}".rstrip("/")
        self.name = f"s3://{self._root}"  # without any password
        options: dict[str, str] = dict(parse_qsl(parts.query))
        for key in options.keys() - _OPTIONS:
            raise unknown("option of an S3 store", key, _OPTIONS)
        if parts.username and parts.password:
            options |= {
                "access_key": unquote(parts.username),
                "secret_key": unquote(parts.password),
            }
        try:
            self._files = _connect(str(parts.hostname), options)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot reach the store {self.name}: {error}") from None

    def exists(self) -> bool:
        return any(self._listing().values())

    def prepare(self) -> None:
        probe = f".{secrets.token_hex(8)}{DRAFT_SUFFIX}"
        try:
            self._upload(f"runs/{probe}", b"\n")
        except OSError as error:
            raise InputError(f"cannot write to the store {self.name}: {cause_of(error)}") from None
        with suppress(OSError):  # A sweep needs no right to remove files.
            self.remove("runs", [probe])

    def add(self, folder: str, name: str, write: Write) -> None:
        """Every try has the same name, so one that was only thought to fail doubles no row."""
        with tempfile.TemporaryFile() as draft:
            write(draft)
            draft.flush()
            content = mmap(draft.fileno(), 0, access=ACCESS_READ)
        began, pause = time.monotonic(), 0.0
        while True:
            try:
                return self._upload(f"{folder}/{name}", content)
            except OSError as error:
                if (waited := time.monotonic() - began) > PATIENCE:
                    raise OSError(f"gave up after {waited:.0f} s: {cause_of(error)}") from None
                if not pause:
                    say(f"cannot write to {self.name}; trying again for {PATIENCE:.0f} s")
                time.sleep(pause := min(2 * pause + 0.25, _LONGEST_PAUSE))

    def remove(self, folder: str, names: Iterable[str]) -> None:
        def remove_one(name: str) -> None:
            with suppress(FileNotFoundError):
                self._files.delete_file(f"{self._root}/{folder}/{name}")

        _for_each(remove_one, names)

    def _upload(self, path: str, content: bytes | mmap) -> None:
        # In one call, because a stream that Ctrl-C closed halfway would publish half a file.
        with self._files.open_output_stream(f"{self._root}/{path}", compression=None) as stream:
            stream.write(content)

    def _names(self, folder: str) -> list[str]:
        found = fs.FileSelector(f"{self._root}/{folder}", allow_not_found=True)
        return [each.base_name for each in self._files.get_file_info(found) if each.is_file]

    @contextmanager
    def _on_this_machine(self, names: dict[str, list[str]]) -> Iterator[Files]:
        def download(path: str) -> None:
            with (
                self._files.open_input_stream(f"{self._root}/{path}", compression=None) as stream,
                replacing(Path(copy, path), sync=False) as file,
            ):
                shutil.copyfileobj(stream, file, 1 << 24)

        with tempfile.TemporaryDirectory(prefix="lexiroute-store-") as copy:
            try:
                _for_each(download, (f"{f}/{name}" for f in names for name in names[f]))
            except OSError as error:
                raise InputError(f"cannot read the store {self.name}: {cause_of(error)}") from None
            yield {folder: [Path(copy, folder, name) for name in names[folder]] for folder in names}


def _connect(bucket: str, options: dict[str, str]) -> fs.FileSystem:
    """The address's options come first, and then the variables that AWS's own tools read."""
    variables = {
        "endpoint_override": ("AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL"),
        "region": ("AWS_REGION", "AWS_DEFAULT_REGION"),
    }
    for key, names in variables.items():
        if value := next(filter(None, map(os.environ.get, names)), None):
            options.setdefault(key, value)
    if "region" not in options:
        own_server = "endpoint_override" in options
        options["region"] = "us-east-1" if own_server else fs.resolve_s3_region(bucket)
    return fs.S3FileSystem(
        **options,
        **_TIMEOUTS,
        retry_strategy=fs.AwsStandardS3RetryStrategy(max_attempts=3),
        allow_delayed_open=True,  # A small file then takes one request.
    )


def _for_each(request: Callable[[str], None], names: Iterable[str]) -> None:
    with ThreadPoolExecutor(_AT_ONCE) as pool:
        list(pool.map(request, names))
