"""The column of amounts where its heading is not a usual one, and pickups among deliveries."""

import re
from difflib import get_close_matches

from ..hints import to_choose, to_ignore
from ..options import quote
from ..text import at_line, words
from .cells import is_blank, key, yes_or_no
from .columns import Column, Roles
from .headings import kinds, squeezed, terms
from .numerals import rough

_NAMELESS = re.compile(r"(col|column|field|var|v|x|c|f|unnamed|spalte|data)?\d*|[a-ce-pr-z]")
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


def _looks_like_loads(column: Column) -> bool:
    """Nothing for one stop, the depot; a heading that says something; and no mere count of rows."""
    counts = set(map(key, column.cells)) == set(map(str, range(len(column.cells))))
    empty = sum(is_blank(cell) or rough(cell) == 0 for cell in column.cells)
    return empty == 1 and not counts and not _NAMELESS.fullmatch(squeezed(column.heading))


def refuse_columns(roles: Roles) -> None:
    """A misspelt demand, and pickups in a column of their own. Pickups alone are a demand."""
    amounts = likely(roles)
    delivers = "demand" in roles.found or not all(map(_collects, _candidates(roles)))
    for column in roles.spare:
        skip, chosen = to_ignore(column.heading), to_choose("demand", column.heading)
        marks = column.is_yes_or_no and len(set(map(yes_or_no, column.cells[1:]))) > 1
        loads = column.is_numeric and any(map(rough, column.filled))
        if _collects(column) and (marks or (loads and delivers)):
            raise column.fault(
                f"pickups beside deliveries (backhauls) are not supported; {skip} leaves them "
                f"out, and {chosen} plans them alone"
            )
        misspelt = get_close_matches(squeezed(column.heading), ["demand", "quantity"], cutoff=0.7)
        if misspelt and "demand" not in roles.found and column not in amounts:
            fault = f"unknown column {quote(column.heading)}; did you mean 'demand'?"
            raise at_line(column.line, f"{fault} Give {chosen} or {skip}")


def _collects(column: Column) -> bool:
    """`Pickup qty` holds pickups. `Pickup point` and `Return rate` do not."""
    counted = is_amount(column) or any(word[-1] == "s" for word in terms(column.heading))
    counted &= column.has("PICKUP") and not column.has("TAG PLACE NO_AMOUNT")
    return counted or column.fits("PICKUP up|to|has?")


def refuse_marked_pickups(roles: Roles, customers: list[int]) -> None:
    """Rows marked as pickups among others that are not."""
    for column in [*filter(None, [roles.found.get("type")]), *roles.spare]:
        rows = {column.cells[at]: at for at in reversed(customers)}
        if len(rows) > 50:  # names or notes
            continue
        said, marks = {cell: set(words(cell)) for cell in rows}, set(map(squeezed, rows))
        delivers = any(said[cell] & kinds("DELIVERY") for cell in rows)
        typed = column is roles.found.get("type") or column.has("type")
        pickups = [
            at
            for cell, at in rows.items()
            if (mark := squeezed(cell)) in kinds("PICKUP")
            or (marks == {mark, _OPPOSITES.get(mark)} and (typed or "c" not in marks))
            or (
                (typed or delivers)
                and said[cell] & kinds("PICKUP")
                and not said[cell] & kinds("TAG PLACE")
            )
        ]
        if pickups and (len(pickups) < len(rows) or delivers):
            raise at_line(
                column.lines[min(pickups)],
                f"column {quote(column.heading)} marks a pickup among deliveries, and backhauls "
                f"are not supported; {to_ignore(column.heading)} makes every stop a delivery",
            )
