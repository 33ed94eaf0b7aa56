"""What `--column`, `--ignore`, `--sheet` and `--depot` tell the readers of one problem's files."""

import re
import shlex
import unicodedata
from collections.abc import Iterable

from ..solvers.core.errors import InputError
from .options import quote
from .text import printable


class Hints:
    """It remembers which hints were taken, because one that fits nothing is a slip."""

    def __init__(
        self,
        column: Iterable[str] = (),
        ignore: Iterable[str] = (),
        sheet: str | None = None,
        depot: str | None = None,
    ) -> None:
        self.columns = dict(pair.split("=", 1) for pair in column)  # headings, by role
        self.sheet, self.depot = sheet, depot
        self._ignore = dict.fromkeys(ignore, False)
        self._placed: set[str] = set()

    def ignores(self, *spellings: str) -> bool:
        """Whether to pass over the thing that goes by any of these names."""
        taken = [name for name in self._ignore if any(_means(name, one) for one in spellings)]
        self._ignore |= dict.fromkeys(taken, True)
        return bool(taken)

    def role_of(self, heading: str) -> str | None:
        return next((role for role, name in self.columns.items() if _means(name, heading)), None)

    def place(self, role: str, headings: list[str]) -> int | None:
        """Which of these headings `--column` gives this role, if any."""
        name = self.columns.get(role, "")
        fits = [at for at, heading in enumerate(headings) if _means(name, heading)]
        fits = [at for at in fits if headings[at] == name] or fits
        if len(fits) > 1:
            raise InputError(f"--column {role}: {len(fits)} columns are headed {quote(name)}")
        if fits:
            self._placed.add(role)
        return fits[0] if fits else None

    def places(self, role: str, headings: list[str]) -> list[int]:
        """The same for a role that several columns share, as in `demand=Weight,Volume`."""
        names = self.columns[role].split(",") if role in self.columns else []
        found = [Hints([f"{role}={name}"]).place(role, headings) for name in names]
        if names and None not in found:
            self._placed.add(role)
        return [at for at in found if at is not None]

    def notes(self) -> list[str]:
        """What was passed over. Raises `InputError` for a hint that no reader took."""
        for role in self.columns.keys() - self._placed:
            raise InputError(f"--column {role}: there is no column {quote(self.columns[role])}")
        for name in (name for name, taken in self._ignore.items() if not taken):
            raise InputError(f"--ignore: there is no column, keyword or section {quote(name)}")
        return [f"Ignored: {printable(', '.join(self._ignore))}."] if self._ignore else []


def to_ignore(*names: str) -> str:
    """The flags that pass over these things, ready to paste."""
    return " ".join(f"--ignore {_typed(name)}" for name in dict.fromkeys(names))


def to_choose(role: str, heading: str) -> str:
    return f"--column {role}={_typed(heading)}"


def _typed(name: str) -> str:
    return shlex.quote(printable(name)[:200])


def _means(given: str, name: str) -> bool:
    """Case and punctuation do not count, and a unit in brackets may be left out."""
    wanted = _letters(given)
    if not wanted:
        return bool(given) and given == name
    return wanted in (_letters(name), _letters(re.sub(r"[(\[].*", "", name[:200])))


def _letters(text: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text[:200]).casefold()))
