"""Tables for LaTeX's booktabs package, in which whatever a user named stays plain text."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

_SPECIAL = str.maketrans(
    {letter: f"\\{letter}" for letter in "&%$#_{}"}
    # At the start of a row, these would be read as arguments of the line break before it.
    | {letter: f"{{{letter}}}" for letter in "[]*"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "`": r"\textasciigrave{}",
        '"': r"\texttt{\char34}",
        "×": r"$\times$",
        "−": "$-$",
        "†": r"$\dagger$",
    }
)
# Beside ASCII, pdfLaTeX's default fonts have these, and Latin letters with these accents.
_LETTERS = "ßæÆøØœŒłŁı–—°±·…“”‘’§£€µ"
_ACCENTS = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327"


class Text(NamedTuple):
    plain: str
    bold: bool = False
    mark: str = ""  # such as *, raised after it


Blocks = Iterable[Iterable[Sequence[Text]]]  # rows, with a rule before each block of them


def tabular(
    heading: Sequence[str],
    blocks: Blocks,
    numeric: Sequence[bool],
    groups: Sequence[str] = (),
    legend: Sequence[str] = (),
    narrow: bool = False,
) -> Iterator[str]:
    """Yield its lines. `groups` names, for each column, what it stands under.

    If `narrow`, a long heading over numbers takes two lines.
    """
    yield rf"\begin{{tabular}}{{{_alignment(numeric)}}}"
    yield from _head(heading, groups, [narrow and right for right in numeric])
    yield from _body(blocks)
    yield from _foot(legend, len(heading))
    yield r"\end{tabular}"


def longtable(
    caption: str,
    heading: Sequence[str],
    blocks: Blocks,
    numeric: Sequence[bool],
    groups: Sequence[str],
    legend: Sequence[str],
) -> Iterator[str]:
    """Yield the lines of a table in small type that goes on over pages, with its heading."""
    yield r"{\scriptsize\setlength{\tabcolsep}{2.5pt}"
    yield rf"\begin{{longtable}}{{{_alignment(numeric)}}}"
    yield rf"\caption{{{_escaped(caption)}}} \\"
    head = [*_head(heading, groups, numeric)]
    yield from (*head, r"\endfirsthead", *head, r"\endhead")
    yield from (*_foot(legend, len(heading)), r"\endfoot")
    yield from _body(blocks)
    yield r"\end{longtable}}"


def _alignment(numeric: Sequence[bool]) -> str:
    return "".join("r" if right else "l" for right in numeric)


def _head(heading: Sequence[str], groups: Sequence[str], narrow: Sequence[bool]) -> Iterator[str]:
    yield r"\toprule"
    if groups:
        yield from _spanning(groups)
    upper, lower = zip(*map(_in_two_lines, heading, narrow), strict=True)
    yield from (_line([*map(Text, line)]) for line in (upper, lower) if any(line))
    yield r"\midrule"


def _in_two_lines(name: str, narrow: bool) -> tuple[str, str]:
    """Break a heading at the space that leaves it narrowest."""
    splits = [(name[:at], name[at + 1 :]) for at, letter in enumerate(name) if letter == " "]
    return min(splits, key=lambda two: max(map(len, two))) if narrow and splits else ("", name)


def _body(blocks: Blocks) -> Iterator[str]:
    for number, rows in enumerate(blocks):
        yield from [r"\midrule"] * bool(number)
        yield from map(_line, rows)


def _foot(legend: Sequence[str], width: int) -> Iterator[str]:
    yield r"\bottomrule"
    yield from (rf"\multicolumn{{{width}}}{{l}}{{{_escaped(line)}}} \\" for line in legend)


def _spanning(groups: Sequence[str]) -> Iterator[str]:
    cells, rules, first = [], [], 1
    for name, columns in groupby(groups):
        width = len(list(columns))
        cells.append(rf"\multicolumn{{{width}}}{{c}}{{{_escaped(name)}}}")
        rules += [rf"\cmidrule(lr){{{first}-{first + width - 1}}}"] * bool(name)
        first += width
    yield from (" & ".join(cells) + r" \\", " ".join(rules))


def _cell(text: Text) -> str:
    plain = rf"\textbf{{{_escaped(text.plain)}}}" if text.bold else _escaped(text.plain)
    # The mark takes no width, so that the digits of a column stay in line.
    return plain + rf"\rlap{{\textsuperscript{{{_escaped(text.mark)}}}}}" * bool(text.mark)


def _line(cells: Sequence[Text]) -> str:
    line = " & ".join(map(_cell, cells)) + r" \\"
    return "{}" * line.startswith("(") + line  # or a rule before it might take it for an option


def _escaped(cell: str) -> str:
    words = "".join(letter if letter.isprintable() else " " for letter in cell).split()
    text = re.sub("-(?=-)", "-{}", " ".join(words).translate(_SPECIAL))
    return re.sub(r"[^\x00-\x7f]+", _foreign, text)


def _foreign(found: re.Match[str]) -> str:
    """XeLaTeX and LuaLaTeX get any letter. pdfLaTeX, which would stop, gets a question mark."""
    if all(map(_is_in_every_font, found[0])):
        return found[0]
    return rf"\ifdefined\Umathchar {found[0]}\else{{?}}\fi{{}}"


def _is_in_every_font(letter: str) -> bool:
    accents = unicodedata.normalize("NFD", letter)[1:]
    return letter in _LETTERS or (letter < "ſ" and len(accents) == 1 and accents in _ACCENTS)
