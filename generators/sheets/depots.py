"""Which rows of a sheet of stops are depots, and why."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...solvers.core.errors import InputError
from ..hints import to_ignore
from ..options import quote
from ..text import at_line, words
from .cells import is_blank, key, yes_or_no
from .columns import Column, Roles
from .headings import kinds, squeezed
from .numerals import rough
from .roles import AXES

_DEPOTS, _BASES = kinds("DEPOT"), kinds("BASE")
_ADVICE = "mark the depot with yes in a column named depot"
FIRST_ROW = "it is the first row"


class Depots(NamedTuple):
    rows: list[int]
    why: str
    repeats: Sequence[int] = ()  # rows that list a depot again, as the end of the route
    is_guess: bool = False  # nothing calls it a depot


def find(roles: Roles, lines: list[int], amounts: Column | None, named: dict[int, str]) -> Depots:
    """`named` has the rows that something outside the table calls depots, and what does."""
    idle = []  # for each row, whether it has no demand; empty if the sheet cannot tell
    # In pickup and delivery, where amounts are signed, the depot has one too.
    if amounts and not any(rough(cell) < 0 for cell in amounts.filled):
        idle = [is_blank(cell) or rough(cell) == 0 for cell in amounts.cells]
    marked = sorted({*_marked(roles), *(_typed(roles, idle) or _coded(roles, idle))})
    if marked or named:
        why = "its row is marked so" if marked else next(iter(named.values()))
        return _once(roles, sorted({*marked, *named}), why)
    if called := _called(roles, idle, lines):
        return _once(roles, called, "of its name")
    is_base = bool(_words(roles, 0) & _BASES)
    if idle and not idle[0] and idle.count(True) == 1 and not is_base:
        return Depots([idle.index(True)], "it is the only stop with no demand", is_guess=True)
    if odd := None if idle else _odd_one(roles):
        return Depots([odd], "it alone is no customer", is_guess=True)
    return Depots([0], FIRST_ROW, is_guess=not is_base)


def _marked(roles: Roles) -> Iterator[int]:
    flags = (column for column in roles.spare if column.fits("DEPOT flag?") and column.is_yes_or_no)
    if column := roles.found.get("depot") or next(flags, None):
        for at, cell in enumerate(column.cells):
            if (mark := squeezed(cell) == "depot" or yes_or_no(cell)) is None:
                raise at_line(
                    column.lines[at],
                    f"the depot column must say yes or no, not {quote(cell)}; stops cannot be tied "
                    f"to a depot, and {to_ignore(column.heading)} passes over the column",
                )
            yield from [at] * mark


def _types(roles: Roles) -> list[Column]:
    more = (c for c in roles.spare if c.has("type kind role category class function art typ tipo"))
    return [*filter(None, [roles.found.get("type")]), *more]


def _typed(roles: Roles, idle: list[bool]) -> list[int]:
    """Rows whose type is a depot's. If any says `depot`, a `factory` is a customer."""
    for column in _types(roles):
        said = [set(words(cell)) for cell in column.cells]
        sure = [at for at, cell in enumerate(column.cells) if squeezed(cell) in _DEPOTS]
        likely = [at for at, kind in enumerate(said) if kind & _BASES and (not idle or idle[at])]
        if column is not roles.found.get("type"):
            sure = [at for at in sure if at in likely]
        if not idle:  # then only being rare tells a base from a kind of customer
            certain = [at for at in likely if said[at] & kinds("DEPOT dc distribution")]
            likely = certain or (likely if len(likely) == 1 else [])
        if sure or likely:
            return sorted({*sure, *(at for at in likely if not sure or idle or said[at] & _DEPOTS)})
    return []


def _coded(roles: Roles, idle: list[bool]) -> list[int]:
    """Rows that share a code which no stop with a demand has: a type D, or the ids W1 and W2."""
    others = [column for column in roles.spare if len(set(column.cells)) == 2]
    others = [column for column in others if not column.is_yes_or_no]
    for column in dict.fromkeys([*_types(roles), *roles.keys, *others]):
        is_type = column in _types(roles)
        others_form = r"(d|w|h|s|dp|wh|dep)[-_ ]?\d+" if column in roles.keys else "([a-z])"
        form = r"(\w{1,2})" if is_type else others_form
        codes = [found and found[1] for found in (re.fullmatch(form, key(c)) for c in column.cells)]
        for code in dict.fromkeys(filter(None, codes)):
            rows = [at for at, own in enumerate(codes) if own == code]
            if idle and not all(idle):  # customers with no order may share a code too
                fits = all(idle[at] for at in rows) and (0 in rows or not idle[0] or code in "dw")
            else:
                fits = code in "dw" and {key(cell)[:1] for cell in column.cells} == {code, "c"}
            if fits and len(rows) < len(codes) and (len(rows) > 1 or code == "d"):
                return rows
    return []


def _words(roles: Roles, at: int) -> set[str]:
    columns = [c for c in roles.keys if c is roles.found.get("name") or not c.has("address")]
    return {word for column in columns[:3] for word in words(column.cells[at])}


def _called(roles: Roles, idle: list[bool], lines: list[int]) -> list[int]:
    """Rows with a depot's name. `Home Depot`, and a warehouse that orders goods, are customers."""
    names = roles.found["name"].cells if "name" in roles.found else []
    said = [_words(roles, at) for at in range(len(names))]
    exact = [at for at, name in enumerate(names) if squeezed(name) == "depot"]
    rests = (set(words(name)) - kinds("BASE_QUALIFIER") for name in names)
    bare = [at for at, rest in enumerate(rests) if rest and rest <= kinds("BASE_ALONE")]
    others = [bool(name & kinds("NO_DEPOT")) for name in said]
    if names and not idle:
        found = [at for at, name in enumerate(said) if "depot" in name and not others[at]]
        found = sorted({*exact, *(found if 2 * len(found) <= len(names) else ())})
        return found or ([] if said[0] & kinds("BASE home office") else bare)
    likely = (at for at, name in enumerate(said) if name & _BASES and idle[at])
    found = sorted({*exact, *(at for at in likely if at == 0 or not others[at])})
    if found and idle[0] and 0 not in found and found[0] not in bare:
        raise at_line(
            lines[found[0]],
            f"{quote(names[found[0]])} and the first row, {quote(names[0])}, have no demand, and "
            f"either may be a depot; {_ADVICE}",
        )
    return found


def _odd_one(roles: Roles) -> int | None:
    """With no demands to go by: one row whose type is unlike that of all the others."""
    column = roles.found.get("type")
    counts = Counter(map(key, column.cells)).most_common() if column else []
    if column is None or len(counts) != 2 or counts[1][1] != 1 or counts[0][1] < 3:
        return None
    (usual, _), (odd, _) = counts
    at = list(map(key, column.cells)).index(odd)
    if at == 0 or kinds("PREMISES").intersection(words(odd)) or _words(roles, 0) & _BASES:
        return None
    if squeezed(usual) in kinds("CUSTOMER") and odd:
        return at
    raise at_line(
        column.lines[at],
        f"only this stop has the type {quote(column.cells[at])}, so it may be the depot; "
        f"{_ADVICE}, or give {to_ignore(column.heading)} to start from the first row",
    )


def _once(roles: Roles, rows: list[int], why: str) -> Depots:
    telling = [roles.found[role] for role in AXES if role in roles.found] or roles.keys[:1]
    first: dict[object, int] = {}
    for at in rows:
        first.setdefault(tuple(key(column.cells[at]) for column in telling) or at, at)
    return Depots(list(first.values()), why, sorted(set(rows).difference(first.values())))


def has_a_customers_window(windows: np.ndarray) -> bool:
    """Whether the first row's window is stated, and does not enclose the others."""
    (opens, closes), others = windows[0], windows[1:]
    earlier = ((others[:, 0] > 0) & (others[:, 0] < opens)).any()
    later = ((others[:, 1] < np.inf) & (others[:, 1] > closes)).any()
    return bool(earlier or later or (opens and (others == windows[0]).all()))


def is_an_order(name: str, why: str, sign: str, line: int) -> InputError:
    return at_line(
        line,
        f"the depot is {quote(name)}, because {why}, but it has {sign}; {_ADVICE}, or give "
        "--depot with its name, or with its coordinates if the sheet lacks it",
    )
