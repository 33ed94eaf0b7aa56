"""The columns of amounts: demands under unusual headings, several loads, and pickups."""

import re
from difflib import get_close_matches

from ..hints import Hints, to_choose, to_ignore
from ..options import quote
from ..text import at_line, words
from .cells import is_blank, key, yes_or_no
from .columns import Column, Roles
from .headings import kinds, squeezed, terms
from .numerals import rough

_NAMELESS = re.compile(r"(col|column|field|var|v|x|c|f|unnamed|spalte|data)?\d*|[a-ce-pr-z]")
_ORDER = "name them in the order of the capacities, as in --column demand=Weight,Volume"
# Marks that mean a pickup only beside their opposite.
_OPPOSITES = {
    **{"p": "d", "pu": "do", "c": "d", "b": "l", "in": "out"},
    **{"load": "unload", "loading": "unloading", "supply": "demand"},
}


def is_amount(column: Column) -> bool:
    return bool(column.has("AMOUNT") or column.unit("load"))


def likely(roles: Roles) -> list[Column]:
    """Spare columns whose heading names an amount, or else counts things, as `Kegs` does."""
    numeric = _candidates(roles)
    tests = (
        lambda column: column.has("demand demands"),
        is_amount,
        lambda column: any(re.fullmatch(r"[a-z]{2,}[^siu]s", w) for w in words(column.heading)),
    )
    return next(filter(None, (list(filter(test, numeric)) for test in tests)), [])


def _candidates(roles: Roles) -> list[Column]:
    return [
        column
        for column in roles.spare
        if column.is_numeric
        and column not in roles.keys + roles.idle
        and not column.has("NO_AMOUNT" if column.has("demand") else "NO_AMOUNT RATE")
        and (column.has("demand") or not column.unit("time", "money"))
    ]


def require_demand(roles: Roles, line: int) -> None:
    """A capacity is set, so some column must give the amounts."""
    numeric = _candidates(roles)
    only = numeric if len(numeric) == 1 and _looks_like_loads(numeric[0]) else []
    roles.choose("demand", likely(roles) or only)
    if "demand" not in roles.found:
        raise at_line(
            line,
            "a capacity needs a column named demand or quantity; name another as in "
            + to_choose("demand", next((c.heading for c in numeric if c.heading), "Crates")),
        )


def _load_of(column: Column) -> set[str]:
    """What tells one load from another: the base of its unit, and words such as `volume` or 2."""
    unit = column.unit("load")
    said = {word for word in terms(column.heading) if word.isdigit() or word in kinds("AMOUNT")}
    said -= kinds("demand demands quantity qty load amount delivery LOAD_UNIT")
    said |= {base for base, of in (("kg", "WEIGHT"), ("l", "VOLUME")) if column.has(of)}
    return said | ({unit.base} if unit else set())


def are_different_loads(capacities: list[Column]) -> bool:
    loads = list(map(_load_of, capacities))
    return all(loads) and sum(map(len, loads)) == len(set().union(*loads))


def several_demands(roles: Roles, hints: Hints, count: int, line: int) -> list[Column]:
    """The amounts for this many capacities, in the order of `--column demand=A,B` or the sheet."""
    named = hints.places("demand", [column.heading for column in roles.spare])
    found = [roles.spare[at] for at in named] or list(filter(is_amount, _candidates(roles)))
    found = [column for column in found if named or not _collects(column)]
    if len(found) != count:
        raise at_line(
            line, f"there are {count} capacities, but {len(found)} columns of amounts; {_ORDER}"
        )
    return found


def match_loads(roles: Roles, capacities: list[Column], line: int) -> dict[Column, Column]:
    """The amounts for each of a fleet's capacities. One that has none limits nothing."""
    free = [c for c in _candidates(roles) if is_amount(c) and not _collects(c)] or likely(roles)
    matched = {}
    for capacity in capacities:
        if len(fitting := [c for c in free if _load_of(c) & _load_of(capacity)]) == 1:
            matched[capacity] = free.pop(free.index(fitting[0]))
    rest = [capacity for capacity in capacities if capacity not in matched]
    if len(rest) == len(free) == 1:
        matched[rest.pop()] = free.pop()
    if not matched or (rest and free):
        fault = f"it is not clear which column goes with {quote(rest[0].heading)} of --fleet"
        raise at_line(line, f"{fault}; {_ORDER}, or choose one capacity with --column capacity")
    return {capacity: matched[capacity] for capacity in capacities if capacity in matched}


def _looks_like_loads(column: Column) -> bool:
    """Nothing for one stop, the depot; a heading that says something; and no mere count of rows."""
    counts = set(map(key, column.cells)) == set(map(str, range(len(column.cells))))
    empty = sum(is_blank(cell) or rough(cell) == 0 for cell in column.cells)
    return empty == 1 and not counts and not _NAMELESS.fullmatch(squeezed(column.heading))


def find_pickups(roles: Roles) -> None:
    """Give pickups their role, and refuse a misspelt demand. Pickups alone are a demand."""
    amounts = likely(roles)
    if "demand" in roles.found or not all(map(_collects, _candidates(roles))):
        loads = (c for c in roles.spare if _collects(c) and c.is_numeric and not c.is_yes_or_no)
        roles.choose("pickup", list(loads))
    for column in roles.spare:
        skip, chosen = to_ignore(column.heading), to_choose("demand", column.heading)
        misspelt = get_close_matches(squeezed(column.heading), ["demand", "quantity"], cutoff=0.7)
        if misspelt and "demand" not in roles.found and column not in amounts:
            fault = f"unknown column {quote(column.heading)}; did you mean 'demand'?"
            raise at_line(column.line, f"{fault} Give {chosen} or {skip}")


def _collects(column: Column) -> bool:
    """`Pickup qty` holds pickups. `Pickup point` and `Return rate` do not."""
    counted = is_amount(column) or any(word[-1] == "s" for word in terms(column.heading))
    counted &= column.has("PICKUP") and not column.has("TAG PLACE NO_AMOUNT")
    return counted or column.fits("PICKUP up|to|has?")


def marked_pickups(roles: Roles, customers: list[int], go_to_depot: bool) -> list[int]:
    """The rows that are marked as pickups among others that are not.

    Such a sheet may as well pair each pickup with a delivery, so `--backhauls` must confirm it.
    """
    for column in [*filter(None, [roles.found.get("type")]), *roles.spare]:
        rows = {column.cells[at]: at for at in reversed(customers)}
        if len(rows) > 50:  # names or notes
            continue
        said, marks = {cell: set(words(cell)) for cell in rows}, set(map(squeezed, rows))
        delivers = any(said[cell] & kinds("DELIVERY") for cell in rows)
        typed = column is roles.found.get("type") or column.has("type")
        flags = column.is_yes_or_no and _collects(column)
        pickups = [
            cell
            for cell in rows
            if (mark := squeezed(cell)) in kinds("PICKUP")
            or (flags and yes_or_no(cell))
            or (marks == {mark, _OPPOSITES.get(mark)} and (typed or "c" not in marks))
            or (
                (typed or delivers)
                and said[cell] & kinds("PICKUP")
                and not said[cell] & kinds("TAG PLACE")
            )
        ]
        if pickups and (len(pickups) < len(rows) or delivers):
            marked = [at for at in customers if column.cells[at] in pickups]
            if go_to_depot and "pickup" not in roles.found:
                roles.idle.append(column)
                return marked
            raise at_line(
                column.lines[marked[0]],
                f"column {quote(column.heading)} marks a pickup among deliveries. Paired pickups "
                "and deliveries are not supported; give --backhauls if they go to the depot, "
                f"or {to_ignore(column.heading)} to make every stop a delivery",
            )
    return []
