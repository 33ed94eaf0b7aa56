"""Split a TSPLIB file into header entries and sections, each of which knows its line."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from difflib import get_close_matches
from itertools import islice
from typing import NamedTuple

import numpy as np

from ...solvers import variants
from ...solvers.core.errors import InputError
from ...solvers.variants import Kind
from ..hints import Hints, to_ignore
from ..limits import require_size
from ..options import quote, to_float, whole
from ..text import at_line, on_line

# The option that each keyword sets.
SETTINGS = {one.keyword: one.name for one in variants.settings() if one.keyword}
SETTINGS["START_LOAD"] = "start_load"
# What each vehicle has, by PyVRP's keyword: a section with a row for each, or one value for all.
VEHICLE_KEYS = {one.keyword: one for one in variants.vehicle_fields() if one.keyword}
# The columns of our VEHICLE_TYPE_SECTION, and our sections for what those cannot hold.
TYPE_COLUMNS = ("count", "depot", "capacity", "fixed_cost", "unit_cost", "max_length")
TYPE_KEYS = {
    f"VEHICLE_TYPE_{one.name.upper()}_SECTION": one
    for one in variants.vehicle_fields()
    if one.name not in TYPE_COLUMNS or one.kind is Kind.LOAD_LIMIT
}
_KEYS = (
    *("NAME", "TYPE", "DIMENSION", "VEHICLES", "MIN_VEHICLES", "DEPOTS", "NUM_DEPOTS", *SETTINGS),
    *("EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT", "SCALE", "DEMAND_DIMENSION"),
    *("NODE_COORD_SECTION", "EDGE_WEIGHT_SECTION", "DISPLAY_DATA_SECTION"),
    *("SERVICE_TIME_SECTION", "DEPOT_SECTION", "TRAVEL_TIME_SECTION"),
    "PICKUP_AND_DELIVERY_SECTION",
    *(f"{one.keyword}_SECTION" for one in variants.node_fields()),
    *("VEHICLE_TYPE_SECTION", *TYPE_KEYS, *VEHICLE_KEYS),
    *(f"{key}_SECTION" for key in VEHICLE_KEYS),
)
_OTHER_NAMES = {"LINEHAUL_SECTION": "DEMAND_SECTION"}
_REMARKS = (
    *("COMMENT", "AUTHOR", "SOURCE", "BEST_KNOWN", "OPTIMUM", "OPTIMAL_VALUE"),
    *("DISPLAY_DATA_TYPE", "NODE_COORD_TYPE"),
)
# Other problems, by what their keywords and TYPE hold.
_UNSUPPORTED = {
    r"RELEASE_TIME": "release times",
    r"RELOAD|MTVRP": "several trips by one vehicle",
    r"FIXED_EDGE": "fixed edges",
    r"COMMODIT|M1?.PDTSP": "several commodities that move between stops",
    r"^PDTSP|^PDP|^DARP": "paired pickups and deliveries",
    r"EDGE_DATA|^HCP": "lists of edges",
    r"^SOP$|PRECEDENCE": "precedences",
    r"GTSP|SET_SECTION": "groups of nodes in this layout",
    r"^TOUR": "tours in place of instances",
}
_NOT_NUMBERS = re.compile(r"\n[^\S\n]*+(?![-+.\d\n]|(?:inf|infinity|nan)\b)([^\n]+)", re.IGNORECASE)
_KEYWORD = re.compile(r"([A-Za-z]\w*)\s*[:=]?(.*)")
_SPACED_KEYWORD = re.compile(r"([A-Za-z][A-Za-z_ -]{0,40}?)(?<! )\s*+(?:[:=]|$)(.*)")
_TYPE_LINE = re.compile(r"(?im)^[ \t]*TYPE[ \t]*:[ \t]*(\S{1,30})")
_LINE = re.compile(r"\S[^\n]*")
_SPACE = re.compile(r"\s")
_EXPECTED = (
    "An instance is in TSPLIB's, Solomon's or Cordeau's layout, a sheet of stops, "
    "or transshipment in JSON"
)
_CHUNK = 1 << 20
_MOST_KEYWORD_LINES = 50_000


class Entry(NamedTuple):
    value: str
    line: int


@dataclass
class Section:
    """Stretches of the file's text, which is never copied whole: a matrix can be large."""

    name: str
    line: int
    text: str
    spans: list[tuple[int, int, int]] = field(default_factory=list)  # start, end, first line

    def _chunks(self) -> Iterator[tuple[str, int]]:
        for start, end, line in self.spans:
            while start < end:
                gap = _SPACE.search(self.text, min(start + _CHUNK, end), end)
                chunk = self.text[start : gap.start() if gap else end]
                yield chunk, line
                start, line = start + len(chunk), line + chunk.count("\n")

    def rows(self, most: int = 20) -> Iterator[tuple[int, list[str]]]:
        """Each line that is not blank: its number, its first `most` words, and then the rest."""
        for start, end, line in self.spans:
            for row in _LINE.finditer(self.text, start, end):
                line += self.text.count("\n", start, row.start())
                start = row.start()
                if words := row[0].partition("#")[0].split(maxsplit=most):
                    yield line, words

    def count(self) -> int:
        """How many numbers it holds, found without keeping any."""
        if self.spans[-1][1] - self.spans[0][0] < _CHUNK:  # small enough to name a bad word first
            return sum(len(_floats(chunk, line)) for chunk, line in self._chunks())
        return sum(_count_words(chunk) for chunk, _ in self._chunks())

    def numbers(self, count: int) -> np.ndarray:
        """All `count` of its numbers, wherever the lines break."""
        values, filled = np.empty(count), 0
        for chunk, line in self._chunks():
            parsed = _floats(chunk, line)
            values[filled : filled + len(parsed)] = parsed
            filled += len(parsed)
        return values

    def line_of(self, index: int) -> int:
        """The line of the number at this index."""
        for chunk, line in self._chunks():
            count = _count_words(chunk)
            if index < count:
                return _line_of_word(chunk, line, index)
            index -= count
        return self.line


def _line_of_word(chunk: str, line: int, index: int) -> int:
    word = next(islice(re.finditer(r"\S+", chunk), index, None))
    return line + chunk.count("\n", 0, word.start())


def _count_words(chunk: str) -> int:
    if not chunk.isascii():
        return len(chunk.split())
    ink = np.frombuffer(f" {chunk}".encode(), np.uint8) > ord(" ")
    return int(np.count_nonzero(ink[1:] > ink[:-1]))


def _floats(chunk: str, line: int) -> np.ndarray:
    words = chunk.split()
    with suppress(ValueError):
        if "_" not in chunk:  # Python would read 1_0 as ten
            return np.fromiter(map(float, words), np.float64, len(words))
    bad = next(i for i, w in enumerate(words) if math.isnan(to_float(w)) and w.lower() != "nan")
    raise not_a_number(words[bad], _line_of_word(chunk, line, bad))


def not_a_number(word: str, line: int) -> InputError:
    advice = "; write decimals with a point, and separate values with spaces" * ("," in word)
    return at_line(line, f"{quote(word)} is not a finite number{advice}")


def other_problem(word: str) -> str | None:
    """What a keyword or TYPE asks for that no problem type here has."""
    return next((what for key, what in _UNSUPPORTED.items() if re.search(key, word)), None)


class Document:
    """A file's entries and sections, by their keywords in capitals."""

    def __init__(self, text: str, hints: Hints) -> None:
        self.entries: dict[str, Entry] = {}
        self.sections: dict[str, Section] = {}
        # A file may ask for several things that we lack. All are named, before any other fault.
        self._lacking: dict[str, str] = {}
        self._refused: list[str] = []
        self._hints = hints
        self.ignored: set[str] = set()
        try:
            self._split(f"\n{text}\nEOF")  # so every line follows a line end, and EOF is met
        except InputError as error:
            # Another problem's own keywords may come before the TYPE that names it.
            if not self._lacking and (found := _TYPE_LINE.search(text[:_CHUNK])):
                self._refuse("TYPE", found[1].upper(), text.count("\n", 0, found.start()) + 1)
            if not self._lacking:
                if re.search(r"(?i)dimension|_section", text):
                    raise
                raise InputError(f"{error}. {_EXPECTED}") from None
        if self._lacking:
            advice = f"{to_ignore(*self._refused)} reads the rest"
            raise InputError("; ".join([*self._lacking.values(), advice]))

    def _split(self, text: str) -> None:
        section, start, line = None, 0, 0
        for count, found in enumerate(_NOT_NUMBERS.finditer(text)):
            stretch = section or Section("", line, text)
            stretch.spans.append((start, found.start(), line))
            if not section and (stray := next(stretch.rows(), None)):
                raise at_line(stray[0], "numbers outside any section")
            line += text.count("\n", start, found.start()) + 1
            start, content = found.end(), found[1].rstrip()
            if count > _MOST_KEYWORD_LINES:
                raise at_line(line, "too many lines of text for a TSPLIB file")
            if content.startswith(("#", "//", "%")):
                continue
            if section and section.name in self.ignored and not _begins_entry(content):
                continue
            key, value = _keyword(content, line, section)
            if key in ("EOF", "END"):
                return _require_end(text, start, line)
            if key in _OTHER_NAMES and not self._hints.ignores(key, key.removesuffix("_SECTION")):
                key = _OTHER_NAMES[key]
            wanted = self._wants(key, value, line)
            section = Section(key, line, text) if key.endswith("_SECTION") else None
            if section:
                start = found.start(1) + len(content) - len(value)  # numbers may follow at once
                self.sections |= {key: section} if wanted else {}
            elif wanted:
                self.entries[key] = Entry(value, line)
        return None

    def _refuse(self, key: str, word: str, line: int) -> bool:
        """Note a keyword or a TYPE that asks for another problem, if this is one."""
        if (what := other_problem(word)) and key not in self.ignored:
            self._lacking.setdefault(what, f"line {line}: {what} are not supported ({word})")
            self._refused.append(key)
        return bool(what)

    def _wants(self, key: str, value: str, line: int) -> bool:
        """Whether to keep a keyword. One that cannot be honoured is refused."""
        word = first_word(value) if key == "TYPE" else key
        bare = key.removesuffix("_SECTION")
        alike = bare not in _KEYS or bare.startswith("VEHICLES_")
        if self._hints.ignores(key, word, *[bare] * alike):
            self.ignored.add(key)
            return False
        if key in _REMARKS:
            return False
        if word not in _KEYS and self._refuse(key, word, line):
            return key in _KEYS
        if key not in _KEYS:
            kind = "section" if key.endswith("_SECTION") else "keyword"
            near = get_close_matches(key, _KEYS, n=1, cutoff=0.75)
            advice = f"did you mean {near[0]}?" if near else "it may change the problem."
            raise at_line(
                line, f"unknown {kind} {quote(key)}; {advice} {to_ignore(key)} passes over it"
            )
        if key in self.sections or self.entries.get(key, (value,))[0] != value:
            earlier = self.sections.get(key) or self.entries[key]
            raise at_line(line, f"{key} is given twice, first on line {earlier.line}")
        if key == "DIMENSION":
            _require_dimension(value, line)
        return key in _KEYS


def _begins_entry(content: str) -> bool:
    """Whether a line ends a section that is passed over, and so may hold words."""
    word = re.split(r"[\s:=]", content.upper(), maxsplit=1)[0]
    return word in (*_KEYS, "EOF") or "SECTION" in content.upper() or ":" in content


def refuse_by_head(head: bytes) -> None:
    """Refuse too many nodes from the start of a large file, so that the rest need not be read."""
    text = head.replace(b"\0", b"").decode("latin-1")  # good enough for ASCII in any encoding
    if found := re.search(r"(?im)^[ \t]*DIMENSION[ \t:=]+(\d+)\s", text):
        _require_dimension(found[1], text.count("\n", 0, found.start()) + 1)


def _require_dimension(value: str, line: int) -> None:
    with on_line(line):
        require_size(whole("DIMENSION", 2, 10**30)(value))


def first_word(value: str) -> str:
    return "".join(value.upper().split()[:1])


def _keyword(content: str, line: int, inside: Section | None) -> tuple[str, str]:
    """A line's keyword and value. `Edge weight type: …` is EDGE_WEIGHT_TYPE."""
    spaced, plain = _SPACED_KEYWORD.fullmatch(content), _KEYWORD.fullmatch(content)
    if plain and plain[1].upper() in (*_KEYS, *_REMARKS) and not _is_spaced_key(spaced):
        return plain[1].upper(), plain[2].strip()
    if found := spaced or plain:
        return _canonical(found[1]), found[2].strip()
    if inside:
        raise not_a_number(content.split()[0], line)
    raise at_line(line, f"{quote(content)} is no TSPLIB keyword")


def _canonical(words: str) -> str:
    return re.sub(r"[ -]+", "_", words.strip().upper())


def _is_spaced_key(found: re.Match[str] | None) -> bool:
    return bool(found and " " in found[1].strip() and _canonical(found[1]) in _KEYS)


def _require_end(text: str, start: int, line: int) -> None:
    """Remarks may follow EOF, but nothing that would have changed the problem."""
    keys = "|".join(_KEYS)
    later = re.compile(rf"\n[^\S\n]*+(\w+_SECTION|(?:{keys})(?=[^\S\n]*:))", re.IGNORECASE)
    if found := later.search(text, start):
        where = line + text.count("\n", start, found.end())
        raise at_line(where, f"{found[1]} comes after the EOF on line {line}")
