"""A file of sheets: text, or an .xlsx workbook.

A workbook's XML is streamed here, because openpyxl builds a whole row, style table or string
table before its size can be checked, and shows neither merged cells nor placeholders as it streams.
"""

import datetime
import io
import posixpath
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, cached_property, partial
from xml.parsers import expat

from ...solvers.core.errors import InputError
from ..limits import MAX_BYTES, MAX_CELLS, MAX_WORKBOOK_BYTES
from ..options import quote
from ..text import FilePath, decode, fold, is_path, read_bytes
from ..units import is_unit
from .cells import UNSAVED, Merged, Page, Row, spell_cell
from .frames import page_of
from .headings import has

# Built-in formats of dates and times. Those from 27 on, but for 45 to 47, are East Asian and Thai.
_DATE_FORMATS = {*range(14, 23), *range(27, 37), *range(45, 48), *range(50, 59), *range(71, 82)}
_ROWS, _COLUMNS, _LONGEST_TEXT = 1_048_576, 16_384, 32_767  # Excel's own limits
_MOST_WORKSHEETS, _DEEPEST = 1000, 100
_TOO_MANY = f"has too many cells; the limit is {MAX_CELLS:,}"

Attributes = dict[str, str]


def open_pages(path: FilePath, encoding: str | None, limit: int = MAX_BYTES) -> list[Page]:
    if not is_path(path):
        return [page_of(path)]
    data = read_bytes(path, limit)
    return worksheets(data) if is_workbook(data) else [Page.of_text(decode(data, encoding).content)]


def is_workbook(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04") and b"xl/workbook.xml" in data


def worksheets(data: bytes) -> list[Page]:
    """The worksheets, hidden ones last. Each is read when it is first looked at."""
    with _reading():
        book = _Book(data)
    rows = cache(book.rows)

    def page(title: str, part: str) -> Page:
        return Page(lambda separator, strict: iter(rows(part)), "\t", title)

    return [page(title, part) for _, title, part in sorted(book.sheets, key=lambda one: one[0])]


def titled(pages: list[Page], title: str) -> Page:
    for page in pages:
        if fold(page.title or "") == fold(title):
            return page
    raise InputError(f"there is no worksheet {quote(title)}; the workbook has {titles(pages)}")


def titles(pages: list[Page]) -> str:
    return ", ".join(quote(page.title) for page in pages[:20])


def only(pages: list[Page], called: str, what: str) -> Page | None:
    """Of worksheets that could all hold `what`, the one whose title has such a word."""
    named = [page for page in pages if has(page.title or "", called)] or pages
    if len(named) > 1:
        raise InputError(
            f"the worksheets {titles(named)} could each hold the {what}; name only one {what!r}"
        )
    return named[0] if named else None


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # zipfile, zlib and the XML parser each have their own
        raise InputError(f"the workbook is damaged: {quote(str(error))}") from None


def _require(within: bool, what: str) -> None:
    if not within:
        raise InputError(f"the workbook {what}. Save the sheet as CSV")


class _Book:
    def __init__(self, data: bytes) -> None:
        self._archive = zipfile.ZipFile(io.BytesIO(data))
        size = sum(part.file_size for part in self._archive.infolist())
        limit = f"the limit is {MAX_WORKBOOK_BYTES // 10**6} MB unpacked"
        _require(size <= MAX_WORKBOOK_BYTES, f"is too large; {limit}")
        self._room = 4 * MAX_CELLS  # for the XML elements and the cells of all worksheets
        links = {one["Id"]: one for one in self._list("_rels/workbook.xml.rels")["Relationship"]}
        self._parts = {posixpath.basename(one["Type"]): one["Target"] for one in links.values()}
        book = self._list("workbook.xml")
        self._in_1904 = any(one.get("date1904") in ("1", "true") for one in book["workbookPr"])
        self._stale = any(one.get("fullCalcOnLoad") in ("1", "true") for one in book["calcPr"])
        _require(len(book["sheet"]) <= _MOST_WORKSHEETS, "has too many worksheets")
        self.sheets = [
            (one.get("state", "visible") != "visible", one["name"], link["Target"])
            for one in book["sheet"]
            for link in (links[value] for name, value in one.items() if name.endswith(":id"))
            if link["Type"].endswith("worksheet")
        ]

    def _spend(self, count: int) -> None:
        self._room -= count
        _require(self._room >= 0, _TOO_MANY)

    def _parse(
        self, part: str, most: int, end: Callable[[list[str], Attributes, str], None]
    ) -> None:
        """Call `end` after each element, with the tags that lead to it, its attributes and text."""
        name = part[1:] if part.startswith("/") else posixpath.normpath(f"xl/{part}")
        with self._archive.open(name) as file:  # `read` unpacks no more than it is asked for
            xml = file.read(self._archive.getinfo(name).file_size)
        count = xml.count(b"<") - xml.count(b"</")
        _require(
            count <= most, f"has too many cells, styles or strings; the limit is {MAX_CELLS:,}"
        )
        _require(not re.search(b"<[^<]{1000000}", xml), "has a cell that is too long")
        self._spend(count + len(xml) // 20)
        tags: list[str] = []
        attributes: list[Attributes] = []
        text: list[str] = []

        def opened(tag: str, given: Attributes) -> None:
            tags.append(tag.rpartition(":")[2])
            attributes.append(given)
            text.clear()
            if len(tags) > _DEEPEST:
                raise ValueError("its XML is nested too deeply")

        def closed(_: str) -> None:
            end(tags, attributes.pop(), "".join(text))
            tags.pop()
            text.clear()

        parser = expat.ParserCreate()
        parser.buffer_text, parser.CharacterDataHandler = True, text.append
        parser.StartElementHandler, parser.EndElementHandler = opened, closed
        parser.StartDoctypeDeclHandler = lambda *_: _require(False, "defines XML entities")
        parser.Parse(xml, True)

    def _list(self, part: str | None) -> dict[str, list[Attributes]]:
        """The attributes of those elements of a small part that matter here, by tag."""
        tags = ("Relationship", "workbookPr", "calcPr", "sheet", "numFmt", "xf")
        found: dict[str, list[Attributes]] = {tag: [] for tag in tags}

        def end(path: list[str], given: Attributes, _: str) -> None:
            if path[-1] in found and path[1:2] not in (["cellStyleXfs"], ["dxfs"]):
                found[path[-1]].append(given)

        if part:
            self._parse(part, 1_000_000, end)
        return found

    @cached_property
    def _strings(self) -> list[str]:
        strings: list[str] = []
        runs: list[str] = []

        def end(path: list[str], _: Attributes, text: str) -> None:
            if path[-1] == "t" and "rPh" not in path:  # which holds the pronunciation
                runs.append(text)
            elif path[-1] == "si":
                strings.append("".join(runs).replace("x005F_", "").strip())
                runs.clear()

        if "sharedStrings" in self._parts:
            self._parse(self._parts["sharedStrings"], MAX_CELLS, end)
        return strings

    @cached_property
    def _formats(self) -> list[Callable[[str], str]]:
        """For each style, how to spell a number with the time or the unit that its format shows."""
        from openpyxl.styles.numbers import is_date_format

        styles = self._list(self._parts.get("styles"))
        codes = {int(one["numFmtId"]): one["formatCode"][:255] for one in styles["numFmt"]}

        @cache
        def speller(number: int) -> Callable[[str], str]:
            code = codes.get(number, "").partition(";")[0]
            if is_date_format(code) if code else number in _DATE_FORMATS:
                return partial(self._spell_time, number != 22 and not re.search("[hH]", code))
            shown = "".join(map("".join, re.findall(r'"(.*?)"|\\(.)|\[\$([^]-]*)|([$€£¥])', code)))
            if re.fullmatch("0?0:?00", re.sub(r'["\\]', "", code)) and (shown or len(code) == 4):
                return lambda value: shown.join(re.findall("..?", value.zfill(4)))
            unit = f" {shown.strip()}" * is_unit(shown)
            return lambda value: _spell_number(value) + unit

        return [speller(int(style.get("numFmtId", 0))) for style in styles["xf"]] or [_spell_number]

    def _spell_time(self, shows_date_alone: bool, value: str) -> str:
        """A time of 24:00 or later is stored as a date in the first year of the calendar."""
        if not 0 <= float(value) < 2_900_000:
            return "#VALUE!"
        span = datetime.timedelta(milliseconds=round(float(value) * 86_400_000))
        if span.days < 366:
            return spell_cell(span)
        when = datetime.datetime(*(1904, 1, 1) if self._in_1904 else (1899, 12, 30)) + span
        return spell_cell(when.date() if shows_date_alone and not span.seconds else when)

    def rows(self, part: str) -> list[Row]:
        with _reading():
            grid = _Grid(self._strings, self._formats, self._spend)
            self._parse(part, 5 * MAX_CELLS // 2, grid.end)
            return grid.finish(self._stale, "calcChain" in self._parts)


def _spell_number(value: str) -> str:
    return value if value.isdecimal() else spell_cell(float(value))


class _Grid:
    """The cells of one worksheet, which arrive one XML element at a time."""

    def __init__(
        self, strings: list[str], formats: list[Callable[[str], str]], spend: Callable[[int], None]
    ) -> None:
        from openpyxl.utils.cell import column_index_from_string, get_column_letter

        self._index, self._letters = column_index_from_string, get_column_letter
        self._strings, self._formats, self._spend = strings, formats, spend
        self._rows: dict[int, list[str]] = {}
        self._row: list[str] = []
        self._value: list[str] = []
        self._line = self._count = self._others = 0
        self._is_formula = False
        self._results: dict[int, list[tuple[list[str], str | None]]] = {}  # of formulas, by column
        self._merges: list[str] = []

    def end(self, path: list[str], given: Attributes, text: str) -> None:
        tag = path[-1]
        if tag == "v" or (tag == "t" and "rPh" not in path):
            self._value.append(text)
            _require(len(self._value) <= _LONGEST_TEXT, "has a cell that is too long")
        elif tag == "c":
            self._add_cell(given, "".join(self._value))
            self._value, self._is_formula = [], False
        elif tag == "f":
            self._is_formula = True
        elif len(path) <= 3:  # outside the cells
            self._others += 1
            _require(self._others <= _ROWS + 100_000, f"has too many rows; the limit is {_ROWS:,}")
            self._add_other(tag, given)

    def _add_other(self, tag: str, given: Attributes) -> None:
        if tag == "row":
            self._line = int(float(given.get("r", self._line + 1)))
            self._charge(len(self._row) + 1)
            self._rows |= {self._line: self._row} if self._row else {}
            self._row = []
        elif tag == "mergeCell":
            self._merges.append(given["ref"])

    def _charge(self, cells: int) -> None:
        self._count += cells
        _require(self._count <= MAX_CELLS, _TOO_MANY)
        self._spend(cells)

    def _add_cell(self, given: Attributes, value: str) -> None:
        row, kind, letters = self._row, given.get("t", "n"), given.get("r", "").rstrip("0123456789")
        at = self._index(letters) - 1 if letters else len(row)
        _require(at < _COLUMNS, f"has too many cells in a row; the limit is {_COLUMNS:,}")
        if not value or kind not in ("n", "s", "b"):
            text = value.strip()
        elif kind == "n":
            style = int(given.get("s") or 0)
            text = self._formats[style if style < len(self._formats) else 0](value)
        else:
            text = self._strings[int(value)] if kind == "s" else str(value != "0")
        if len(text) > 100:
            _require(len(text) <= _LONGEST_TEXT, "has a cell that is too long")
            self._spend(len(text) // 10)
        row += [""] * (at + 1 - len(row))
        row[at] = text
        if self._is_formula:
            self._spend(2)
            self._results.setdefault(at, []).append((row, value if value or kind != "n" else None))

    def finish(self, is_stale: bool, was_calculated: bool) -> list[Row]:
        """A program that cannot calculate saves no result, or 0 for every formula."""
        saved = [value for column in self._results.values() for _, value in column]
        is_stale |= not was_calculated and len(saved) > 1 and set(saved) == {"0"}
        lines = {id(row): line for line, row in self._rows.items()}
        for at, column in self._results.items():
            placeholders = is_stale and {value for _, value in column} <= {"0", "", None}
            for row, value in column:
                if placeholders or value is None:
                    row[at] = f"{UNSAVED} in {self._letters(at + 1)}{lines[id(row)]}"
        for row in self._rows.values():
            while row and not row[-1]:
                row.pop()
        rows = {line: row for line, row in sorted(self._rows.items()) if row}
        self._fill_merged(rows)
        return [Row(line, row) for line, row in rows.items()]

    def _fill_merged(self, rows: dict[int, list[str]]) -> None:
        """Rows with nothing of their own stay empty, and a title is not repeated."""
        from openpyxl.utils.cell import range_boundaries

        last = max(rows, default=0)
        for left, top, right, bottom in map(range_boundaries, self._merges):
            if value := Row(top, rows.get(top, [])).cell(left - 1):
                self._charge(max(min(bottom, last) - top, 0) + len(rows[top]))
                right = left if sum(map(bool, rows[top])) == 1 else right
                for line in filter(rows.__contains__, range(top, min(bottom, last) + 1)):
                    self._charge(right)
                    rows[line] += [""] * (right - len(rows[line]))
                    rows[line][left - 1 : right] = [value, *[Merged(value)] * (right - left)]
