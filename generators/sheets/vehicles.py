"""What a sheet of vehicles says, and how it becomes a network's fleet."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import groupby
from typing import Any

from ...solvers import variants
from ...solvers.core.errors import InputError
from ...solvers.problems import Vehicle
from ..network import Network
from ..options import quote
from ..text import FilePath, at_line, naming, printable
from ..units import Unit, convert, quantity
from .columns import Column
from .remarks import as_max_length
from .roads import Keys


@dataclass
class Fleet:
    path: FilePath
    size: int  # rows
    columns: dict[str, Column]  # by role
    # By field of `Vehicle`. A value of None leaves the default.
    values: dict[str, list[Any]] = field(default_factory=dict)
    units: dict[str, Unit | None] = field(default_factory=dict)
    # The values and the unit of each capacity, where there are several.
    loads: dict[Column, tuple[list[Any], Unit | None]] = field(default_factory=dict)
    has_clock: bool = False  # the shifts are clock times
    notes: list[str] = field(default_factory=list)

    def limits(self) -> dict[str, Any]:
        """The least value of each field that some row sets."""
        given = {name: [v for v in of if v is not None] for name, of in self.values.items()}
        return {name: min(values) for name, values in given.items() if values}

    def use_loads(self, columns: list[Column]) -> None:
        """Keep the capacities that the stops have amounts for, in the order of those."""
        rows = zip(*(self.loads[column][0] for column in columns), strict=True)
        rooms = [tuple(math.inf if room is None else room for room in row) for row in rows]
        self.values["capacity"] = rooms if len(columns) > 1 else self.loads[columns[0]][0]
        self.units["capacity"] = None if len(columns) > 1 else self.loads[columns[0]][1]
        for column in (column for column in self.loads if column not in columns):
            self.notes.append(f"No column of the stops goes with {quote(column.heading)}.")
        self.loads = {}

    def rows_named(self, role: str, keys: Keys) -> list[list[int]]:
        """For each vehicle, the stops that its cell names. Only `allowed` lists several."""
        column, row_of = self.columns.get(role), cache(keys.row_of)
        rows = []
        for cell, line in zip(column.cells, column.lines, strict=True) if column else ():
            names = [cell] if cell or role == "home" else []
            if role == "allowed" and cell and row_of(cell) is None:
                names = re.split(r"\s*[,;|]\s*" if re.search("[,;|]", cell) else r"\s+", cell)
            for name in (name for name in names if not name or row_of(name) is None):
                what = "allowed stop" if role == "allowed" else "depot"
                advice = "; give it a row there, or place it with --depot" * (role == "home")
                with naming(self.path):
                    raise at_line(line, f"the {what} {quote(name)} is none of the stops{advice}")
            rows.append([row_of(name) or 0 for name in names])
        return rows

    def add_to(self, network: Network, keys: Keys, options: dict[str, Any]) -> None:
        """Replace the file's vehicles. A limit that the sheet leaves open is still the file's."""
        if self.loads:  # a file that is no sheet has its loads in an order, with no headings
            self.use_loads(list(self.loads))
        values, units = self.values | self._places(keys, network.depots), dict(self.units)
        if name := as_max_length(values, network, options, network.times is not None):
            values["max_length"], units["max_length"] = values.pop(name), units.pop(name)
        network.units |= {f"fleet.{name}": unit for name, unit in units.items()}
        if column := self.columns.get("unit_cost"):
            network.units["currency"] = column.unit("money")
        if self.has_clock and not network.clock:
            if network.windows is not None:
                raise InputError("the shifts are clock times, but the time windows are not")
            network.clock, network.units["windows"] = True, units["shift"]
        self._keep_limits(values, network)
        fields = ({k: of[at] for k, of in values.items()} for at in range(self.size))
        types = [Vehicle(**{k: v for k, v in one.items() if v is not None}) for one in fields]
        if not (count := sum(math.inf if one.count is None else one.count for one in types)):
            raise InputError("--fleet has no vehicle: every count is 0")
        network.settings["vehicles"] = f"0-{count}" if count < 10**9 else "any"
        network.fleet_reason = "--fleet says so"
        # Single vehicles that are equal and neighbours become one type, which is quicker to solve.
        are_single = "count" in values and "count" not in self.columns
        same: Callable[[int], Any] = types.__getitem__ if are_single else int
        runs = [list(run) for _, run in groupby(range(self.size), same)]
        network.fleet = tuple(
            replace(types[run[0]], count=len(run)) if are_single else types[run[0]] for run in runs
        )
        named = self.columns.get("vehicle") or self.columns.get("name")
        spans = ([named.cells[at] for at in (run[0], run[-1])] for run in runs if named)
        names = tuple(printable(" to ".join(dict.fromkeys(span))) for span in spans)
        network.about = replace(network.about, vehicle_names=names or None)
        network.note(*self.notes)

    def _places(self, keys: Keys, depots: tuple[int, ...]) -> dict[str, list[Any]]:
        """The fields that name nodes."""
        homes, ends, allowed = (self.rows_named(r, keys) for r in ("home", "end_depot", "allowed"))
        for (row,) in filter(None, homes + ends):
            if row not in depots:
                raise InputError(f"--fleet has vehicles at {quote(keys.labels[row])}, no depot")
        starts = [row for row in depots if [row] not in ends] or list(depots)
        if not homes and len(starts) > 1:
            raise InputError("with several depots, --fleet needs a column named depot")
        places: dict[str, list[Any]] = {"depot": [row for (row,) in homes] or starts * self.size}
        if ends:
            pairs = zip(places["depot"], ends, strict=True)
            places["end_depot"] = [end[0] if end and end != [home] else None for home, end in pairs]
        return places | ({"allowed": [stops or None for stops in allowed]} if allowed else {})

    def _keep_limits(self, values: dict[str, list[Any]], network: Network) -> None:
        """No limit of the file's own vehicles is dropped in silence."""
        for one in variants.vehicle_fields():
            default, usual = getattr(Vehicle, one.name), network.settings.get(one.name)
            if one.name not in values:
                is_limit = one.kind is not variants.Kind.COST
                if is_limit and any(getattr(own, one.name) != default for own in network.fleet):
                    fault = "--fleet replaces the file's vehicles"
                    raise InputError(f"{fault}, so it needs a column {one.words!r}")
            elif usual is not None:
                key = f"fleet.{one.name}"
                stated = quantity(usual, *one.measures) if isinstance(usual, str) else None
                unit = network.units.get("demand") if one.name == "capacity" else None
                usual, unit = (float(stated.number), stated.unit) if stated else (usual, unit)
                if None in values[one.name] and isinstance(usual, float):
                    network.units[key] = network.units.get(key) or unit
                    usual = convert(usual, unit, network.units[key])
                values[one.name] = [usual if v is None else v for v in values[one.name]]
                del network.settings[one.name]
