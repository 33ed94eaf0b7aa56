"""The one place where files become text, and text becomes files."""

import codecs
import gzip
import io
import os
import re
import unicodedata
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from ..solvers.core import writing
from ..solvers.core.errors import InputError
from .limits import MAX_SMALL_BYTES

FilePath = str | os.PathLike[str]

_HEAD, _CHUNK = 1 << 16, 1 << 22
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # begins like UTF-16's mark, so it comes first
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CONTAINERS = {
    b"PK\x03\x04": "a zip archive or a workbook; unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "an old or a locked Excel workbook; save it as plain .xlsx or CSV",
    b"%PDF": "a PDF, not a text file",
}


class Text(NamedTuple):
    content: str  # every line ends in \n
    guessed: bool  # the bytes were not Unicode, and were taken for Windows-1252


class FileError(InputError):
    """An input error whose message already names its file."""


def is_path(source: object) -> bool:
    """Where a sheet is read, a data frame may stand in place of its path."""
    return isinstance(source, str | os.PathLike)


@contextmanager
def naming(path: FilePath) -> Iterator[None]:
    """Turn what goes wrong with a file into one line that begins with its name."""
    name = printable(str(path)) if is_path(path) else "the table"
    try:
        yield
    except FileError:
        raise
    except InputError as error:
        raise FileError(f"{name}: {error}") from None
    except OSError as error:
        cause = "no such file" if isinstance(error, FileNotFoundError) else error.strerror
        raise FileError(f"{name}: {str(cause or error).lower()}") from None
    except MemoryError:
        raise FileError(f"{name}: too large for the memory that is free") from None


def at_line(line: int, complaint: object) -> InputError:
    return InputError(f"line {line}: {complaint}")


@contextmanager
def on_line(line: int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise at_line(line, error) from None


def printable(text: str) -> str:
    """Text on one line, without the control characters that a terminal would obey."""
    line = re.sub(r"[\s\x00-\x1f\x7f-\x9f\ud800-\udfff]+", " ", text).strip()
    return unicodedata.normalize("NFC", line)


def fold(text: str) -> str:
    """Text as it is compared: case, spacing and the way accents are encoded do not count."""
    if text.isascii() and text.isalnum():  # the quick way, for most cells
        return text.lower()
    return printable(unicodedata.normalize("NFKC", text)).casefold()


def words(text: str) -> list[str]:
    """Split text into words without accents: `readyTime (min)` is ready, time and min."""
    spaced = fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:200]))
    bare = (c for c in unicodedata.normalize("NFKD", spaced) if not unicodedata.combining(c))
    return re.findall(r"(?:m|ft)3(?!\d)|[^\W\d_]+|\d+|[$€£¥₹]", "".join(bare))


def plain_name(path: FilePath) -> Path:
    """The file's name without a closing `.gz`."""
    return Path(re.sub(r"(?i)(?<=.)\.gz$", "", Path(path).name) if is_path(path) else "table")


def read_text(path: FilePath) -> str:
    """A small file's text, whatever its encoding, line ends and compression."""
    with naming(path):
        return decode(read_bytes(path, MAX_SMALL_BYTES)).content


def read_bytes(path: FilePath, limit: int, vet: Callable[[bytes], None] | None = None) -> bytes:
    """The file's bytes, unpacked if it is gzip. `vet` sees the first few before all are read."""
    with Path(path).open("rb") as file:
        stream = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
        try:
            head = stream.read(_HEAD)
            if vet:
                vet(head)
            if not Path(path).is_file():  # a pipe can be read only once, and its size is unknown
                data = head + stream.read(MAX_SMALL_BYTES)
                _require_within(len(data), MAX_SMALL_BYTES)
                return data
            size = Path(path).stat().st_size
            _require_within(size, limit)
            if isinstance(stream, gzip.GzipFile):
                size = _unpacked_size(path, stream, limit)
            stream.seek(0)
            return stream.read(size)
        except (gzip.BadGzipFile, EOFError, zlib.error):
            raise InputError("the gzip file is damaged or cut short") from None


def _unpacked_size(path: FilePath, stream: gzip.GzipFile, limit: int) -> int:
    """Counted without keeping anything, because the size in the last four bytes can lie."""
    with Path(path).open("rb") as file:
        end = file.seek(-4, os.SEEK_END)
        stated = int.from_bytes(file.read(), "little")
    if stated <= 1032 * end:  # deflate's best ratio; more than that is damage, which shows below
        _require_within(stated, limit)
    while stream.read(_CHUNK):
        _require_within(stream.tell(), limit)
    return stream.tell()


def _require_within(size: int, limit: int) -> None:
    if size > limit:
        raise InputError(f"the file is too large; the limit is {limit // 10**6} MB unpacked")


def decode(data: bytes, encoding: str | None = None) -> Text:
    """Decode by the byte-order mark, else as Unicode, else by `encoding` or as Windows-1252."""
    for magic, what in _CONTAINERS.items():
        if data.startswith(magic):
            raise InputError(f"this is {what}")
    marked, guessed = _marked_encoding(data), False
    try:
        text = data.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        if marked:
            raise InputError(f"byte {error.start} is not valid {marked.upper()}") from None
        guessed = encoding is None
        text = _western(data) if encoding is None else _declared(data, encoding)
    text = text.lstrip("\ufeff").rstrip("\x1a\0")  # DOS ends a file with Ctrl-Z
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise at_line(line, "a zero byte: this is not a text file")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if not text or text.isspace():
        raise InputError("the file is empty")
    return Text(text, guessed)


def code_page_note(text: str) -> str:
    """Where names matter, say that the code page is a guess; refuse one that is plainly wrong."""
    advice = "save it as UTF-8, or name its code page, as in --encoding cp1251"
    # Western words have an accent here and there; other scripts come out as nothing else.
    if found := re.search(r"[^\x00-\x7f\xa0]{3}|[\u0300-\u1fff\u2200-\U0010ffff]", text):
        line = text.count("\n", 0, found.start()) + 1
        raise at_line(line, f"the file is neither Unicode nor Western European; {advice}")
    return f"The file is not Unicode and was read as Windows-1252. If names look wrong, {advice}."


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark: digits, spaces and line ends have a zero in every other byte.
    even, odd = data[0:4096:2].count(0), data[1:4096:2].count(0)
    if max(even, odd) > min(len(data), 4096) / 8 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _western(data: bytes) -> str:
    """Only the bytes that are not UTF-8, since two editors may have had a hand in one file."""
    table = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
    return data.decode("utf-8", "surrogateescape").translate(table)


def _declared(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}; try cp1250, cp1251 or cp932") from None
    except UnicodeError:
        raise InputError(f"the file is not in the encoding {encoding}") from None


def write_text(path: FilePath, pieces: Iterable[str], encoding: str = "utf-8") -> None:
    """Write a file whole or not at all, packed if its name ends in `.gz`."""
    with naming(path), writing.replacing(path) as file:
        packed = str(path).lower().endswith(".gz")
        stream = gzip.GzipFile("", "wb", fileobj=file) if packed else file
        with io.TextIOWrapper(stream, encoding, newline="") as text:
            text.writelines(pieces)


def spell(number: float) -> str:
    """The shortest text that reads back as the same number."""
    return repr(float(number)).removesuffix(".0")
