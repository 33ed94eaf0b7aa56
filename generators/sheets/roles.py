"""Which column of a sheet of stops plays which role, by its heading and by what it holds."""

import re

from ..hints import Hints
from ..text import words
from ..units import quantity
from .cells import is_blank, yes_or_no
from .columns import Column, Role, Roles
from .headings import WHOLE_HEADINGS, has, kinds, squeezed
from .numerals import is_number
from .windows import find_windows

_LASTING = "TIME|DURATION|TIME_UNIT"
# `words.toml` has the whole headings of these roles. The patterns here are for longer ones.
STOP_COLUMNS = (
    Role("name"),
    Role("id"),
    Role("x", measures=("length",)),
    Role("y", measures=("length",)),
    Role("latitude"),
    Role("longitude"),
    Role("demand", measures=("load",)),
    Role("pickup", measures=("load",), field="pickup"),
    Role("group"),
    Role("depot"),
    Role("type"),
    Role("window"),
    Role("window_start"),
    Role("window_end"),
    Role("required"),
    Role(
        "service_time",
        f"SERVICE, SERVICE {_LASTING} CALL? ESTIMATE?, CALL DURATION|TIME_UNIT TIME? ESTIMATE?, "
        "stop|site|visit|drop|call|halt|stopp|door|dock|parada|arret TIME CALL? ESTIMATE?",
        ("time",),
        "service",
    ),
    Role(
        "prize",
        "PRIZE MONEY_UNIT? CALL? if|when|visited|served|skipped|skipping|skip? "
        "value|amount|expected?",
        ("money",),
        "prize",
    ),
)
PAIRS = (("x", "y"), ("longitude", "latitude"))
AXES = [role for pair in PAIRS for role in pair]
_RANKS = {word: rank for rank, word in enumerate(WHOLE_HEADINGS)}
_UNIT = re.compile(r"(?<=.)(kgs?|km|m|m3|deg|degrees|min|minutes|units|pcs|litres|liters)$")
# These headings hold text as often as what their role needs.
_IF_NUMBERS = kinds("delivery deliveries load units service duration profit reward prize")


def _whole(cell: str) -> str | None:
    word = squeezed(cell)
    return next((w for w in (word, _UNIT.sub("", word)) if w in WHOLE_HEADINGS), None)


def roles_named(cells: list[str], hints: Hints) -> set[str]:
    """The roles that a row's cells would have as headings."""
    named = set()
    loose = {role: f"AXIS_{role.upper()}" for role in AXES} | {
        "name": "ID PLACE",
        "demand": "AMOUNT",
    }
    for cell in cells[:500]:
        if role := hints.role_of(cell) or WHOLE_HEADINGS.get(_whole(cell) or ""):
            named.add(role)
        elif len(said := words(cell)) < 5 and not any(map(str.isdigit, said)):
            fitting = [role for role, kind in loose.items() if kinds(kind).intersection(said)]
            named.update(role for role in fitting[:1] if len(said) in (2, 3) or role in AXES)
    return named


def header_score(cells: list[str], hints: Hints) -> int:
    """Whole headings count most, and a row with numbers is more likely a stop or a remark."""
    if not (named := roles_named(cells, hints)):
        return 0
    whole = {WHOLE_HEADINGS[word] for cell in cells[:500] if (word := _whole(cell))}
    return 2 * len(named) + len(whole) + 3 * (not any(map(is_number, cells[:500])))


def find_roles(columns: list[Column], hints: Hints, has_matrix: bool, has_loads: bool) -> Roles:
    """The roles that `--column` or a whole heading gives, and the coordinates.

    With `has_loads`, there are several capacities, and the demands are left to `amounts`.
    """
    table = [role for role in STOP_COLUMNS if not (has_loads and role.name == "demand")]
    roles = Roles.given(columns, table, hints)
    placed = {role for pair in PAIRS if roles.found.keys() & pair for role in pair}
    asking: dict[str, list[Column]] = {}
    for column in roles.spare:
        if (word := _whole(column.heading)) and _suits(column, word):
            asking.setdefault(WHOLE_HEADINGS[word], []).append(column)
    _find_keys(roles, sorted(asking.pop("name", []), key=lambda c: _RANKS[_whole(c.heading) or ""]))
    asking["demand"] = [] if has_loads else asking.get("demand", [])
    for role, rivals in asking.items():
        if role in AXES and placed and role not in placed:
            roles.idle += rivals
        else:
            roles.choose(role, rivals[:1] if role == "type" else rivals)
    for pair in reversed(PAIRS):
        longer = {
            role: [c for c in roles.spare if c.has(f"AXIS_{role.upper()}") and c.is_numeric]
            for role in pair
        }
        if all(longer[role] or role in roles.found for role in pair):
            if has_matrix or any(roles.found.keys() >= set(known) for known in PAIRS):
                roles.idle += longer[pair[0]] + longer[pair[1]]
            else:
                for role in pair:
                    roles.choose(role, longer[role])
        else:  # half a pair is something else, as LAT is for the latest time
            roles.spare += [roles.found.pop(role) for role in pair if role in roles.found]
    roles.spare.sort(key=columns.index)
    return roles


def _suits(column: Column, word: str) -> bool:
    if WHOLE_HEADINGS[word] == "required":
        return column.mostly(lambda cell: yes_or_no(cell) is not None)
    return word not in _IF_NUMBERS or column.mostly(
        lambda cell: cell.lstrip("+-−$€£.")[:1].isdigit() or quantity(cell, "time", "money")
    )


def _find_keys(roles: Roles, named: list[Column]) -> None:
    def names_stops(column: Column) -> bool:
        if not (said := words(column.heading)):  # an index, as pandas and R write it, or `#`
            return not any(map(is_blank, column.cells))
        if said[-1] in kinds("PLACE") and column.is_numeric:  # as in `Minutes per stop`
            return not has(column.heading, f"{_LASTING.replace('|', ' ')} SERVICE MONEY DISTANCE")
        return said[-1] in kinds("ID PLACE") or bool({"id", "unnamed", "name"} & set(said))

    loose = [column for column in roles.spare if column not in named and names_stops(column)]
    roles.keys = [roles.found[role] for role in ("name", "id") if role in roles.found]
    roles.keys += named + sorted(loose, key=lambda column: column.is_numeric)
    for first in roles.spare[: not roles.keys]:
        if len(set(first.filled)) == len(first.cells) and all(c[0].isalpha() for c in first.cells):
            roles.keys = [first]
    if roles.keys:
        roles.assign("name", roles.keys[0])


def find_longer_headings(roles: Roles, is_timed: bool, has_service: bool) -> bool:
    """Give the remaining roles, and return whether any limit or window makes times matter."""
    asking = {role.name: [c for c in roles.spare if c.suits(role)] for role in STOP_COLUMNS}
    services = asking.pop("service_time")
    is_timed |= find_windows(roles, [column for column in roles.spare if column not in services])
    if is_timed and not has_service:
        roles.choose("service_time", services)
    else:
        for column in services:
            column.require_clear_colons(is_timed=False)
        roles.idle += services
    for role, rivals in asking.items():
        roles.choose(role, rivals)
    return is_timed
