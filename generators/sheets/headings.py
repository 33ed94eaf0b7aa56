"""Match a heading by the kinds of its words, which `words.toml` lists."""

import re
import tomllib
from functools import cache, lru_cache
from importlib.resources import files

from ..text import words
from ..units import SPELLINGS

_FILE = tomllib.loads(files(__package__).joinpath("words.toml").read_text("utf-8"))
_KINDS = _FILE["words"] | {f"{name.upper()}_UNIT": " ".join(of) for name, of in SPELLINGS.items()}


def squeezed(text: str) -> str:
    """Text without its unit, spaces, accents and punctuation: `Menge (kg)` is `menge`."""
    return "".join(filter(str.isalnum, words(_outside_brackets(text))))


def _outside_brackets(text: str) -> str:
    return re.sub(r"[(\[].*", "", text[:200])


@cache
def kinds(names: str) -> frozenset[str]:
    """The words of these kinds. A name that is not in capitals stands for itself."""
    each = (kinds(_KINDS[n]) if n.isupper() else {"".join(words(n))} for n in names.split())
    return frozenset().union(*each)


WHOLE_HEADINGS = {
    squeezed(word): role for role, text in _FILE["headings"].items() for word in text.split()
}
_KNOWN = kinds(" ".join(_KINDS) + " date fixed fix variable var unit home daily up")
_SHORT = kinds("t x y tw is no id by to at up of km kg lb ub")  # parts that may be this short


def _split(word: str) -> tuple[str, ...] | None:
    """The known words that `twstart` or `Lieferzeitfenster` consists of, the longest first."""
    for size in range(len(word), 0, -1):
        part, rest = word[:size], word[size:]
        if part in _KNOWN and (size > 2 or part in _SHORT or not part.isascii()):
            if parts := _split(rest) if rest else ():
                return (part, *parts)
            if not rest:
                return (part,)
    return None


@lru_cache(4096)
def terms(text: str) -> tuple[str, ...]:
    """A heading's words, with those that are run together taken apart."""
    return tuple(
        part for word in words(text) for part in (len(word) < 30 and _split(word)) or [word]
    )


def has(text: str, names: str) -> bool:
    """Whether the heading has a word of any of these kinds."""
    return not kinds(names).isdisjoint(terms(text))


def head_is(text: str, names: str) -> bool:
    """Whether the heading's last word is of these kinds: `Profit centre` is a centre."""
    said = [word for word in terms(_outside_brackets(text)) if not word.isdigit()]
    return bool(said) and said[-1] in kinds(names)


def fits(text: str, patterns: str) -> bool:
    """Whether the heading fits one of these patterns, which commas separate.

    A heading fits `MAX load|weight VEHICLE?` if it has a word for each part that has no question
    mark, in any order, and no other words outside brackets but for fillers such as `of`.
    """
    said = set(terms(_outside_brackets(text)))
    for pattern in filter(None, patterns.split(",")):
        parts = pattern.split()
        if said <= kinds(re.sub("[|?]", " ", f"FILLER {pattern}")) and all(
            has(text, part.replace("|", " ")) for part in parts if not part.endswith("?")
        ):
            return bool(said)
    return False
