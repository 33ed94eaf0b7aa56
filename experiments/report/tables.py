"""A table as HTML, CSV, LaTeX or Markdown. In each, whatever a user named stays plain text."""

import html
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal
from itertools import compress, groupby
from typing import Any, NamedTuple

from .. import latex, markdown
from ..latex import Text
from ..spreadsheet import csv_line

MOST_DECIMALS = 4
MOST_HTML_ROWS = 200
_GROUPS_ON_SCREEN, _GROUPS_ON_PAPER = 4, 3  # of columns, side by side
_LONGEST_LINE = 44  # letters in a cell; a longer one is prose, and wraps

Row = tuple[Any, ...]


class Means(Row):
    """A row that sums up those above it."""


class Marked(NamedTuple):
    """A value that is shown in bold, or with a mark such as * after it."""

    value: Any
    bold: bool = False
    mark: str = ""


@dataclass(frozen=True)
class Table:
    name: str  # of its exported files
    title: str
    note: str
    columns: list[str]
    rows: list[Row]
    groups: Sequence[str] = ()  # for each column, the heading that it stands under, or ""
    decimals: Sequence[int] = ()  # to show in each column; default: as many as its numbers have
    legend: Sequence[str] = ()  # short lines that stay with the table wherever it is printed
    unprinted: int = 0  # how many of the last columns only a CSV has, as it shows no marks

    def as_csv(self) -> str:
        rows = ([_value(cell) for cell in row] for row in self.rows)
        return "".join(map(csv_line, [self._heading(), *rows]))

    def as_html(self) -> str:
        rows = [r for at, r in enumerate(self.rows) if at < MOST_HTML_ROWS or isinstance(r, Means)]
        notes = [html.escape(" ".join(self.legend))] if self.legend else []
        if rest := len(self.rows) - len(rows):
            notes.append(f"{rest:,} more rows: <code>--export</code> has all.")
        panels = replace(self, rows=rows)._panels(_GROUPS_ON_SCREEN)
        return "".join([*map(Table._html, panels), *(f'<p class="note">{n}</p>' for n in notes)])

    def as_latex(self) -> str:
        """Return a `tabular` for the booktabs package."""
        [whole] = self._panels(len(self.columns))
        return "".join(f"{line}\n" for line in latex.tabular(*whole._for_latex(), narrow=True))

    def as_long_latex(self) -> str:
        """Return a `longtable` for each few groups, so that any size of table fits on pages."""
        panels = self._panels(_GROUPS_ON_PAPER)
        tables = (latex.longtable(self.title, *panel._for_latex()) for panel in panels)
        return "".join(f"{line}\n" for table in tables for line in table)

    def as_markdown(self) -> str:
        [whole] = self._panels(len(self.columns))

        def cell(text: Text) -> str:
            plain = markdown.escaped(text.plain)
            return (f"**{plain}**" if text.bold else plain) + markdown.escaped(text.mark)

        lines = [markdown.line([markdown.escaped(_text(name, 0)) for name in whole._heading()])]
        lines += [markdown.rule([3] * len(whole.columns), whole._numeric())]
        lines += [markdown.line([*map(cell, row)]) for row in whole._texts()]
        if note := " ".join([self.note, *self.legend]).strip():
            lines.append(f"\n{markdown.escaped(note)}\n")
        return "".join(lines)

    def _panels(self, most_groups: int) -> Iterator["Table"]:
        """Yield the printed columns in parts, each with a few of the groups and all the others."""
        groups = self.groups or [""] * len(self.columns)
        names = list(dict.fromkeys(filter(None, groups)))
        count = max(1, math.ceil(len(names) / most_groups))
        for part in range(count):
            shown = {"", *names[part * len(names) // count : (part + 1) * len(names) // count]}
            kept = [group in shown for group in groups[: len(groups) - self.unprinted]]
            yield replace(
                self,
                columns=[*compress(self.columns, kept)],
                rows=[type(row)(compress(row, kept)) for row in self.rows],
                groups=[*compress(self.groups, kept)],
                decimals=[*compress(self.decimals, kept)],
                unprinted=0,
            )

    def _heading(self) -> list[str]:
        groups = self.groups or [""] * len(self.columns)
        return [" ".join(filter(None, pair)) for pair in zip(groups, self.columns, strict=True)]

    def _for_latex(self) -> tuple[Any, Any, Any, Any, Any]:
        pairs = zip(self.rows, self._texts(), strict=True)
        blocks = groupby(pairs, lambda pair: isinstance(pair[0], Means))
        rows = [[texts for _, texts in block] for _, block in blocks]
        return self.columns, rows, self._numeric(), self.groups, self.legend

    def _html(self) -> str:
        shown = self._texts()
        longest = [max(len(text.plain) for text in cells) for cells in zip(*shown, strict=True)]
        classes = [
            ' class="number"' if numeric else ' class="prose"' * (letters > _LONGEST_LINE)
            for numeric, letters in zip(self._numeric(), longest, strict=True)
        ]

        def cell(text: Text) -> str:
            plain, mark = html.escape(text.plain), text.mark and f"<sup>{text.mark}</sup>"
            return f"<b>{plain}</b>{mark}" if text.bold else plain + mark

        def line(tag: str, cells: Sequence[Text], means: bool = False) -> str:
            pairs = zip(classes, map(cell, cells), strict=True)
            start = '<tr class="means">' if means else "<tr>"
            return f"{start}{''.join(f'<{tag}{kind}>{text}</{tag}>' for kind, text in pairs)}</tr>"

        pairs = zip(shown, self.rows, strict=True)
        body = "\n".join(line("td", cells, isinstance(row, Means)) for cells, row in pairs)
        return (
            f'<div class="scroll" tabindex="0"><table><thead>{self._spanning()}'
            f"{line('th', [*map(Text, self.columns)])}</thead>\n<tbody>{body}</tbody></table></div>"
        )

    def _spanning(self) -> str:
        cells = "".join(
            f'<th colspan="{len(list(columns))}">{html.escape(name)}</th>'
            for name, columns in groupby(self.groups)
        )
        return cells and f'<tr class="groups">{cells}</tr>'

    def _numeric(self) -> list[bool]:
        places = range(len(self.columns))
        return [any(_is_number(_value(row[at])) for row in self.rows) for at in places]

    def _texts(self) -> list[list[Text]]:
        """Return the cells as text. A mean has a point even under whole numbers."""
        columns = zip(*self.rows, strict=True)
        decimals = self.decimals or [max(map(_decimals, cells)) for cells in columns]

        def text(cell: Any, places: int, row: Row) -> Text:
            value, bold, mark = cell if isinstance(cell, Marked) else Marked(cell)
            is_mean = isinstance(row, Means) and isinstance(value, float)
            return Text(_text(value, max(places, is_mean)), bold, mark)

        return [[text(*pair, row) for pair in zip(row, decimals, strict=True)] for row in self.rows]


def _value(cell: Any) -> Any:
    return cell.value if isinstance(cell, Marked) else cell


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float | Decimal) and not isinstance(value, bool)


def _decimals(value: Any) -> int:
    if not _is_number(value):
        return 0
    return len(f"{value:.{MOST_DECIMALS}f}".partition(".")[2].rstrip("0"))


def _text(value: Any, decimals: int) -> str:
    if value is None:
        return "–"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if _is_number(value):
        hidden = 0 < abs(value) < 10**-MOST_DECIMALS
        return f"{value:.1e}" if hidden else f"{value:z.{decimals:d}f}"
    if isinstance(value, datetime):
        return f"{value:%Y-%m-%d %H:%M}"
    return "".join(letter if letter.isprintable() else " " for letter in str(value))
