"""Other spellings of pickups, which become a table of demands and a table of pickups."""

from itertools import islice

from ..limits import MAX_NODES
from ..options import to_float
from ..text import at_line
from .rows import Row, Table, listed_ids, read_table
from .syntax import Document, Section, first_word

_NO_WINDOW = [0, 10_000_000]  # LKH's files have this for every node where there are no windows


def lists_backhauls(section: Section, n: int) -> bool:
    """LKH's BACKHAUL_SECTION lists ids and ends with −1. PyVRP's has a row for each node."""
    rows = [words for _, words in islice(section.rows(MAX_NODES + 1), MAX_NODES + 2)]
    is_table = len(rows) == n + 1 and rows[-1] == ["-1"] and min(map(len, rows[:-1])) > 1
    return bool(rows) and to_float(rows[-1][-1]) == -1 and not is_table


def listed_backhauls(section: Section, tables: dict[str, Table]) -> dict[str, Table]:
    """The demands of the listed nodes are pickups."""
    if "DEMAND_SECTION" not in tables:
        raise at_line(section.line, "a list of backhauls needs a DEMAND_SECTION")
    backhauls: set[int] = set()
    for line, words in section.rows(MAX_NODES + 1):
        backhauls.update(listed_ids(words, line))
        for node in backhauls - tables["DEMAND_SECTION"].keys():
            raise at_line(line, f"node {node} of BACKHAUL_SECTION is not in DEMAND_SECTION")
    return _split(tables["DEMAND_SECTION"], backhauls)


def has_kinds(section: Section) -> bool:
    """Queiroga and others put a kind before each pair of coordinates, and −1 for the depot."""
    words = next(section.rows(), (0, []))[1]
    return len(words) == 4 and to_float(words[1]) == -1


def by_kind(places: Table, tables: dict[str, Table]) -> dict[str, Table]:
    """A node of kind 0 has a delivery, and one of kind 1 a pickup."""
    for (kind, *_), line in list(places.values())[1:]:
        if kind not in (0, 1) or "DEMAND_SECTION" not in tables:
            raise at_line(line, "a kind before x and y is 0 or 1, and needs a DEMAND_SECTION")
    backhauls = {node for node, row in places.items() if row.values[0] == 1}
    points = {node: Row(values[1:], line) for node, (values, line) in places.items()}
    return {"NODE_COORD_SECTION": points} | _split(tables["DEMAND_SECTION"], backhauls)


def simultaneous(document: Document, n: int) -> dict[str, Table]:
    """LKH's row of an id, an unused number, a window, a service time, a pickup and a delivery."""
    section = document.sections["PICKUP_AND_DELIVERY_SECTION"]
    table = read_table(section, n, 6)
    kind = first_word(document.entries.get("TYPE", ("", 0))[0])
    if not kind.startswith(("VRPSPD", "VRPMPD")) and _is_paired(table):
        raise at_line(section.line, "paired pickups and deliveries are not supported")
    columns = {"DEMAND_SECTION": slice(5, 6), "BACKHAUL_SECTION": slice(4, 5)}
    if any(row.values[1:3] != _NO_WINDOW for row in table.values()):
        columns["TIME_WINDOW_SECTION"] = slice(1, 3)
    if any(row.values[3] for row in table.values()):
        columns["SERVICE_TIME_SECTION"] = slice(3, 4)
    for name in columns.keys() & document.sections.keys():
        raise at_line(section.line, f"{section.name} gives what {name} gives too")
    return {
        name: {node: Row(values[at], line) for node, (values, line) in table.items()}
        for name, at in columns.items()
    }


def _is_paired(table: Table) -> bool:
    """Paired requests have signed demands, and name each other in the last two columns."""
    partners = {node: row.values[4] + row.values[5] for node, row in table.items()}
    partners = {node: partner for node, partner in partners.items() if partner}
    mutual = all(partners.get(int(other)) == node != other for node, other in partners.items())
    return any(row.values[0] < 0 for row in table.values()) or (bool(partners) and mutual)


def _split(amounts: Table, backhauls: set[int]) -> dict[str, Table]:
    def kept(collects: bool) -> Table:
        return {
            node: row if (node in backhauls) == collects else Row([0.0] * len(row.values), row.line)
            for node, row in amounts.items()
        }

    return {"DEMAND_SECTION": kept(False), "BACKHAUL_SECTION": kept(True)}
