"""From TOML to a checked spec. Only a user's generator needs numpy: a mistake is named at once."""

import math
import os
import re
import tomllib
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import filterfalse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ... import generators
from ...generators import FAMILIES, OPTIONS, READING
from ...generators.options import amount, quote, whole
from ...generators.text import FilePath, naming, plain_name, read_text
from ...solvers.core.errors import InputError, unknown
from .best_known import BestKnown, read_costs
from .objects import Objects
from .overrides import Overrides, apply, with_value
from .places import Places
from .runs import Entry, Spec, is_own
from .setups import Solvers
from .values import MAX_RUNS, Table, axis, limits, own_axis, seeds, text
from .versions import forget_if_edited, search_beside

if TYPE_CHECKING:
    from ...solvers.custom import Keywords

_STUDIES = Path(__file__).parent.parent / "studies"
_SPEC_KEYS = ("name", "description", "instances", "solver")
_LIMITS = ("time_limit", "work_limit", "memory_limit")
_RUN_KEYS = ("label", "solvers", "solver_seeds", "workers", *_LIMITS)
# Earlier releases left these names to users' generators, so one that takes such a key keeps it.
_PROTOCOL_KEYS = ("time_per_customer", "clock", "time_scale", "best_known")
_DRAWING_KEYS = ("generator", "seeds", *_RUN_KEYS)


def studies() -> dict[str, str]:
    """Each built-in study's name and description."""
    paths = sorted(_STUDIES.glob("*.toml"))
    return {path.stem: tomllib.loads(read_text(path))["description"] for path in paths}


def load_spec(
    source: FilePath | Table, overrides: Overrides = (), data: FilePath | None = None
) -> Spec:
    """Read a TOML file, a built-in study, or a dict with the same keys."""
    if data is not None and not Path(data).is_dir():
        raise InputError(f"--data {data} is not a folder")
    folder = None if data is None else Path(data)
    if isinstance(source, Mapping):
        return _spec(source, overrides, Places(Path(), folder), "sweep")
    path = _locate(source)
    with naming(source):
        document = _toml(read_text(path))
        return _spec(document, overrides, Places(path.parent, folder), plain_name(path).stem)


def _toml(content: str) -> Table:
    try:
        return tomllib.loads(content)
    except (ValueError, RecursionError) as error:
        place, hint = re.search(r"at line (\d+), column (\d+)", str(error)), ""
        if place:  # pasted text brings spaces and quotes that look right and are not
            letter = content.split("\n")[int(place[1]) - 1][int(place[2]) - 1 :][:1]
            if not letter.isascii():
                hint = f": there is a {unicodedata.name(letter, ascii(letter)).lower()}"
        raise InputError(f"not valid TOML: {error}{hint}") from None


def _locate(source: FilePath) -> Path:
    name, path = os.fspath(source), Path(source)
    if not re.fullmatch(r"[\w-]+", name) or path.is_file():
        return path
    known = [study.stem for study in _STUDIES.glob("*.toml")]
    if name not in known:
        raise unknown("study or spec file", name, known)
    return _STUDIES / f"{name}.toml"


def _spec(document: Table, overrides: Overrides, places: Places, default_name: str) -> Spec:
    top = dict(document)
    tables = top.pop("instances", [])
    tables = [tables] if isinstance(tables, Mapping) or _is_problem(tables) else tables
    if isinstance(tables, list | tuple) and (problems := [*filter(_is_problem, tables)]):
        tables = [{"problems": problems}, *filterfalse(_is_problem, tables)]
    if not isinstance(tables, list | tuple) or not all(isinstance(t, Mapping) for t in tables):
        raise InputError("instances must be tables, each headed [[instances]]")
    top, tables = apply(top, [dict(table) for table in tables], overrides)
    top, tables = (objects := Objects()).replaced(top, tables)
    name = text("name")(top.pop("name", default_name))
    description = top.pop("description", None)
    if any(map(_names_code, [top, *tables])):
        search_beside(places.beside)
    solvers = Solvers(top.pop("solver", {}), places.beside)
    entries = _Reader(top, places, solvers).entries(tables)
    spec = Spec(name, description and text("description")(description), entries, objects.functions)
    if spec.size > MAX_RUNS:
        raise InputError(f"{spec.size:,} runs are too many; the limit is {MAX_RUNS:,} a sweep")
    return spec


def _is_problem(value: Any) -> bool:
    """This does not import the problems' classes, which need numpy."""
    return hasattr(value, "fingerprint") and hasattr(value, "about")


def _names_code(table: Table) -> bool:
    return "solver" in table or any(":" in str(table.get(key)) for key in ("solvers", "generator"))


class _Reader:
    def __init__(self, top: Table, places: Places, solvers: Solvers) -> None:
        self._top, self._places, self._solvers = top, places, solvers
        self._keywords, self._costs = cache(_keywords), cache(read_costs)

    def entries(self, tables: list[dict[str, Any]]) -> list[Entry]:
        anywhere = self._anywhere([self._top, *tables])
        for key in self._top.keys() - anywhere:
            raise unknown("key", str(key), [*anywhere, *_SPEC_KEYS])
        if not tables:
            raise InputError("there is no [[instances]] table")
        entries: list[Entry] = []
        for number, table in enumerate(tables, 1):
            place = f"[[instances]] {number}"
            try:
                entries += self._entries(table, place)
            except InputError as error:
                raise InputError(f"{place}: {error}" if len(tables) > 1 else str(error)) from None
        used = {key for entry in entries for key in self._keys(entry.generator, self._top)}
        for key in self._top.keys() - used:
            raise InputError(f"{key} applies to none of the instances")
        return entries

    def _anywhere(self, tables: list[Table]) -> set[str]:
        """The keys of files, of every family, and of the user's generators in these tables."""
        named = (axis(t, "generator", str) for t in tables if t.get("generator"))
        sources = [None, *FAMILIES, *(name for names in named for name in names if ":" in name)]
        return {key for source in sources for key in self._keys(source, self._top)}

    def _keys(self, generator: str | None, table: Table) -> list[str]:
        """What a table of this generator's instances, or of files, may hold."""
        if generator is None:
            reading = [key for key in READING if key != "item"]
            return ["files", "items", "problems", *reading, *_RUN_KEYS, *_PROTOCOL_KEYS, *OPTIONS]
        if not is_own(generator):
            return [*_DRAWING_KEYS, *_PROTOCOL_KEYS, *FAMILIES[generator].parameters, *OPTIONS]
        named, _, any_other = self._keywords(generator)
        others = [key for key in table if any_other and key not in ("files", *_SPEC_KEYS)]
        keys = *_DRAWING_KEYS, *_PROTOCOL_KEYS, *named, *others, *OPTIONS
        return [key for key in keys if key != "seed"]

    def _entries(self, own: Table, place: str) -> Iterator[Entry]:
        """One entry for the table's files, or one for each of its generators."""
        if "files" in own and "generator" in own:
            raise InputError("give files or a generator, not both")
        table = dict(self._top)
        for key, value in own.items():
            table = with_value(table, key, value)
        if any({"serve", "n0"} <= given.keys() for given in (self._top, own)):
            raise InputError("give serve or n0, not both: n0 is serve plus the depot")
        if any({"time_limit", "time_per_customer"} <= given.keys() for given in (self._top, own)):
            raise InputError("give time_limit or time_per_customer, not both")
        has_problems = "problems" in own and "generator" not in own  # It may be a generator's key.
        if has_problems:
            if "files" in own:
                raise InputError("give files or problems, not both")
            table = {k: v for k, v in table.items() if k not in ("files", "generator", *READING)}
        elif "files" not in table and "generator" not in table:
            anywhere = self._anywhere([])
            for key in own.keys() - anywhere:
                raise unknown("key", str(key), anywhere)
            raise InputError("give files or a generator")
        for generator in (
            [None] if has_problems or "files" in table else axis(table, "generator", _generator)
        ):
            valid = self._keys(generator, table)
            for key in own:
                if key in _SPEC_KEYS:
                    advice = ", as [solver.NAME]; see also solvers" * (key == "solver")
                    raise InputError(f"{key} belongs above the first [[instances]]{advice}")
                if key == "seeds" and generator is None:
                    raise InputError("files have no seeds; solver_seeds repeats their runs")
                if key not in valid:
                    raise unknown("key", str(key), valid)
            given = {key: value for key, value in table.items() if key in valid}
            protocol = {key: given.pop(key) for key in self._protocol_keys(generator, given, own)}
            entry = self._entry(given, generator, place)
            entry = self._with_protocol(entry, protocol, "best_known" in own)
            _require_fit(entry)
            yield entry

    def _entry(self, table: Table, generator: str | None, place: str) -> Entry:
        names = axis(table, "solvers", text("each of solvers"), self._solvers.default)
        files = self._files(table, "files") if generator is None and "files" in table else ()
        return Entry(
            place=place,
            label=text("label")(table["label"]) if "label" in table else None,
            generator=generator,
            axes=self._axes(table, generator),
            seeds=seeds(table, "seeds"),
            solvers={name: self._solvers.setups(name) for name in names},
            solver_seeds=seeds(table, "solver_seeds"),
            time_limits=limits(table, "time_limit"),
            work_limits=limits(table, "work_limit"),
            memory_limits=limits(table, "memory_limit"),
            workers=axis(table, "workers", whole("workers", 1), 1),
            files=files,
            items=_items(table, files),
            problems=() if generator or files else _problems(table),
        )

    def _protocol_keys(self, generator: str | None, table: Table, own: Table) -> list[str]:
        keys = [key for key in _PROTOCOL_KEYS if key in table]
        if not is_own(generator):
            return keys
        named, _, any_other = self._keywords(str(generator))
        return [key for key in keys if key not in named and not (any_other and key in own)]

    def _with_protocol(self, entry: Entry, table: Table, own_best_known: bool) -> Entry:
        clock, scale = table.get("clock", "wall"), table.get("time_scale", 1)
        if clock not in ("wall", "cpu"):
            raise InputError(f'clock must be "wall" or "cpu", not {quote(clock)}')
        if isinstance(scale, list | tuple) or not 0 < amount("time_scale")(scale) < math.inf:
            raise InputError(f"time_scale must be one number above zero, not {quote(scale)}")
        best_known = None
        if "best_known" in table:
            file, *others = self._files(table, "best_known")
            if others:
                raise InputError("best_known must name one file")
            best_known = BestKnown(file, self._costs(file), own_best_known)
        return replace(
            entry,
            times_per_customer=limits(table, "time_per_customer"),
            clock=clock,
            time_scale=amount("time_scale")(scale),
            best_known=best_known,
        )

    def _axes(self, table: Table, generator: str | None) -> dict[str, list[Any]]:
        sources = ("files",) if generator else ("files", "items", "problems")
        keys = [key for key in table if key not in (*sources, *_DRAWING_KEYS)]
        if is_own(generator):
            return {key: own_axis(table, key) for key in keys}
        known = OPTIONS | (FAMILIES[generator].parameters if generator else READING)
        axes: dict[str, list[Any]] = {}
        for key in keys:
            if getattr(known[key], "is_file", False):
                axes[key] = self._files(table, key)
            elif getattr(known[key], "repeats", False):
                axes[key] = [known[key].parse(table[key])]
            else:
                axes[key] = axis(table, key, known[key].parse)
        return axes

    def _files(self, table: Table, key: str) -> list[Path]:
        found = (path for each in axis(table, key, text(key)) for path in self._places.find(each))
        return list(dict.fromkeys(found))


def _items(table: Table, files: Sequence[Path]) -> dict[Path, Sequence[int]]:
    """Return the chosen items of each file that is a data set."""
    items: dict[Path, Sequence[int]] = {}
    for file in files:
        if (size := generators.data_set_size(file)) is not None:
            chosen = seeds(table, "items") if "items" in table else range(size)
            items[file] = chosen if isinstance(chosen, range) else sorted(chosen)
            if chosen and items[file][-1] >= size:
                raise InputError(f"{file} has {size:,} items, and so no item {items[file][-1]:,}")
    if files and "items" in table and not items:
        raise InputError("items chooses from a data set, and none of these files is one")
    return items


def _problems(table: Table) -> list[Any]:
    given = table["problems"]
    problems = list(given) if isinstance(given, list | tuple) else [given]
    if not (problems and all(map(_is_problem, problems))):
        raise InputError("problems must list problems; name a file under files")
    return problems


def _require_fit(entry: Entry) -> None:
    """Of the table's solvers and its other keys."""
    times = entry.time_limits if None in entry.times_per_customer else entry.times_per_customer
    given = (times, entry.work_limits, entry.memory_limits)
    for name, (setup, *_) in entry.solvers.items():
        for key in setup.parameters if is_own(entry.generator) else ():
            if key in entry.axes:
                raise InputError(f"{name} and {entry.generator} both have a {key}; rename one")
        if setup.command is None:
            if entry.clock == "cpu" and max(entry.workers) > 1:
                raise InputError(f'clock = "cpu" times {name} on one worker only')
            continue
        for key, values in zip(_LIMITS, given, strict=True):
            if None in values and setup.command.uses(key) and key not in setup.parameters:
                raise InputError(f"the command of {name} has {{{key}}}, but no {key} is set")


def _keywords(generator: str) -> "Keywords":
    from . import own_generators

    forget_if_edited(generator)
    return own_generators.keywords(generator)


def _generator(value: Any) -> str:
    name = text("generator")(value)
    if name not in FAMILIES and ":" not in name:
        raise unknown("generator", name, FAMILIES)
    return name
