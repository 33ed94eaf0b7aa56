"""Markdown tables, in which whatever a user named stays plain text."""

import re
from collections.abc import Sequence

# An underscore inside a word marks nothing.
_MARKUP = re.compile(r"[\\`*\[\]<>|~$&]|(?<![^\W_])_|_(?![^\W_])")


def escaped(text: str) -> str:
    return _MARKUP.sub(r"\\\g<0>", text)


def line(cells: Sequence[str]) -> str:
    return f"| {' | '.join(cells)} |\n"


def rule(widths: Sequence[int], numeric: Sequence[bool]) -> str:
    """Return the line under the heading. It sets numbers to the right."""
    pairs = zip(widths, numeric, strict=True)
    return line(["-" * max(1, width - 1) + (":" if right else "-") for width, right in pairs])
