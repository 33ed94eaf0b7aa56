"""A spec and its runs. They are made one at a time, so a spec of millions stays small."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from hashlib import blake2b
from itertools import chain, islice, product
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from ... import generators
from ...generators.text import naming
from ...solvers.core.errors import InputError
from ...solvers.core.live_functions import Function
from .best_known import BestKnown
from .setups import Setup
from .values import combinations

if TYPE_CHECKING:
    from ...solvers.problems import Problem

# A solver that works up to its time limit needs this long to start, and to hand in its plan.
SLACK_SECONDS, SLACK_SHARE = 0.25, 0.05
_MOST_CORNERS, _MOST_OWN_CORNERS = 1000, 16


def latest_end(time_limit: float | None) -> float:
    """A run that ends after this is late, and is scored by what it held at the limit."""
    return math.inf if time_limit is None else time_limit * (1 + SLACK_SHARE) + SLACK_SECONDS


def is_own(generator: str | None) -> bool:
    return generator is not None and generator not in generators.FAMILIES


class Instance(NamedTuple):
    """A problem that was read from a file, or how to generate one where it is needed."""

    settings: Mapping[str, Any]  # problem options and generator parameters, as given
    generator: str | None = None
    seed: int | None = None
    file: Path | None = None
    loaded: "Problem | None" = None
    original: bytes | None = None  # the file, if a command is to get a copy of it
    item: int | None = None  # its number in a file that is a data set
    place: tuple[int, int] = (0, 1)  # its number among its table's instances, and their count
    actions: Mapping[
        str, tuple[int, ...] | None
    ] = {}  # by solver, its plan that was made elsewhere

    def problem(self) -> "Problem":
        if self.loaded is not None:
            return self.loaded
        assert self.generator is not None and self.seed is not None
        if is_own(self.generator):
            from . import own_generators

            return own_generators.generate(self.generator, self.seed, self.settings)
        return generators.generate(self.generator, self.seed, **self.settings)


class Way(NamedTuple):
    """How an instance is solved. `time_limit` is in the reference machine's seconds."""

    solver: str
    setup: Setup
    time_limit: float | None = None
    workers: int = 1
    work_limit: float | None = None
    memory_limit: float | None = None
    time_per_customer: float | None = None  # `limited` turns it into a time limit
    clock: str = "wall"  # or "cpu"
    time_scale: float = 1.0  # this machine's seconds for one of the reference machine's

    @property
    def local_limit(self) -> float | None:
        """The time limit in this machine's seconds."""
        if self.time_limit is None or self.time_scale == 1:
            return self.time_limit
        return _tidy(self.time_limit * self.time_scale)

    def limited(self, customers: int) -> "Way":
        """Return this way with the time limit that it has for so many customers."""
        assert self.time_per_customer is not None
        return self._replace(time_limit=_tidy(self.time_per_customer * customers))

    def identity(self) -> str:
        """What the first release did not have counts only where it is used. No version counts."""
        added = {
            "work_limit": self.work_limit,
            "memory_limit": self.memory_limit,
            "parameters": self.setup.parameters,
            "renamed": self.setup.function != self.solver,
            "time_per_customer": self.time_per_customer,
            "cpu_clock": self.clock == "cpu",
            "time_scale": self.time_scale != 1 and self.time_scale,
        }
        used = {key: value for key, value in added.items() if value}
        parts = [self.solver, self.time_limit, self.workers, *([used] if used else [])]
        return json.dumps(parts, sort_keys=True)


def _tidy(seconds: float) -> float:
    """Drop the round-off of a product, so that 0.24 × 15 is 3.6."""
    return float(f"{seconds:.12g}")


class Run(NamedTuple):
    id: int
    experiment: str
    label: str | None
    solver_seed: int
    way: Way


@dataclass(frozen=True)
class Entry:
    """One `[[instances]]` table, with all that it inherits."""

    place: str  # how a message names it
    label: str | None
    generator: str | None
    files: Sequence[Path]
    seeds: Sequence[int]
    axes: Mapping[str, Sequence[Any]]  # problem options and generator parameters
    solvers: Mapping[str, Sequence[Setup]]
    solver_seeds: Sequence[int]
    time_limits: Sequence[float | None]
    workers: Sequence[int]
    work_limits: Sequence[float | None]
    memory_limits: Sequence[float | None]
    times_per_customer: Sequence[float | None] = (None,)
    clock: str = "wall"
    time_scale: float = 1.0
    best_known: BestKnown | None = None
    items: Mapping[Path, Sequence[int]] = field(default_factory=dict)  # of the data sets in `files`
    problems: Sequence["Problem"] = ()  # that a dict spec holds

    @property
    def size(self) -> int:
        axes = (*self.axes.values(), self.solver_seeds, *self._limits)
        return self._sources * math.prod(map(len, axes)) * sum(map(len, self.solvers.values()))

    @property
    def _sources(self) -> int:
        """How many instances there are for each combination of the axes."""
        if self.generator is not None:
            return len(self.seeds)
        return len(self.problems) + sum(len(self.items.get(file, [None])) for file in self.files)

    @property
    def _limits(self) -> tuple[Sequence[Any], ...]:
        first = self.time_limits, self.workers, self.work_limits, self.memory_limits
        return *first, self.times_per_customer

    def ways(self) -> list[Way]:
        return [
            Way(name, setup, *limits)._replace(
                clock=setup.clock or self.clock, time_scale=self.time_scale
            )
            for name, setups in self.solvers.items()
            for setup, *limits in product(setups, *self._limits)
        ]

    def instances(self) -> Iterator[tuple[Instance, str]]:
        """Yield each instance, with text that tells it from every other."""
        count, ranks = self._sources, _ranks(self.seeds)
        for settings in combinations(self.axes):
            chosen = _canonical(self.generator, settings)
            if self.generator is not None:
                for seed, rank in zip(self.seeds, ranks, strict=True):
                    instance = Instance(settings, self.generator, seed, place=(rank, count))
                    yield instance, f"{chosen} {seed}"
            for rank, (file, item, problem) in enumerate(self._loaded(settings)):
                content = f"{chosen} {problem.fingerprint} {problem.about.name!a}"
                where = {"file": file, "item": item, "place": (rank, count)}
                yield Instance(settings, loaded=problem, **where), content  # type: ignore[arg-type]

    def _loaded(
        self, settings: Mapping[str, Any]
    ) -> Iterator[tuple[Path | None, int | None, "Problem"]]:
        for file in self.files:
            if file not in self.items:
                yield file, None, generators.load(file, **settings)
            for item in self.items.get(file, ()):
                yield file, item, generators.load(file, item=item, **settings)
        for number, problem in enumerate(self.problems):
            from .own_generators import with_options

            yield None, number, with_options(problem, settings, f"problem-{number}")

    def check(self) -> None:
        """Try the generator at the ends of every axis, where a bad combination shows."""
        if self.generator is None:
            return
        own = is_own(self.generator)
        ends = {name: _ends(values) for name, values in self.axes.items()}
        for settings in islice(combinations(ends), _MOST_OWN_CORNERS if own else _MOST_CORNERS):
            instance = Instance(settings, self.generator, self.seeds[0])
            problem = instance.problem()
        if own and instance.problem().fingerprint != problem.fingerprint:
            raise InputError(
                f"{self.generator} gave two problems for one seed; draw from the seed alone"
            )


@dataclass(frozen=True)
class Spec:
    name: str
    description: str | None
    entries: Sequence[Entry]
    functions: Mapping[str, Function] = field(default_factory=dict)  # that no worker can import

    @property
    def size(self) -> int:
        """How many runs there are. One that the spec lists twice counts twice."""
        return sum(entry.size for entry in self.entries)

    def check(self) -> None:
        """Raise `InputError` for what a solver or a generator does not take."""
        solvers = {name: setups for entry in self.entries for name, setups in entry.solvers.items()}
        for setups in solvers.values():
            for setup in setups:
                setup.check()
        for entry in self.entries:
            with naming(entry.place):
                entry.check()

    def runs(self) -> Iterator[tuple[Instance, Run]]:
        """Yield every run, in a fixed order."""
        return chain.from_iterable(map(self.runs_of, self.entries))

    def runs_of(self, entry: Entry) -> Iterator[tuple[Instance, Run]]:
        """Stores keep the runs' ids, so never change what they hash."""
        head = json.dumps([self.name, entry.label])
        ways = [(way, way.identity()) for way in entry.ways()]
        for instance, content in entry.instances():
            for seed in entry.solver_seeds:
                for way, tail in ways:
                    number = run_id(f"{head} {content} {seed} {tail}")
                    yield instance, Run(number, self.name, entry.label, seed, way)


def run_id(definition: str) -> int:
    return int.from_bytes(blake2b(definition.encode(), digest_size=8).digest())


def _canonical(generator: str | None, settings: Mapping[str, Any]) -> str:
    """The settings in one spelling, without defaults, so that a new parameter changes no id."""
    if is_own(generator):
        return json.dumps([generator, settings], sort_keys=True)
    known = generators.FAMILIES[generator].parameters if generator else {}
    chosen = {k: v for k, v in settings.items() if k not in known or v != known[k].default}
    for name in () if generator else generators.READING:  # where the content is, not what it is
        chosen.pop(name, None)
    if chosen.get("vehicles") == "1-any":  # as the first release spelled it
        chosen["vehicles"] = "any"
    if "n0" in chosen:
        chosen["serve"] = chosen.pop("n0") - 1
    return json.dumps([generator, chosen], sort_keys=True)


def _ranks(seeds: Sequence[int]) -> Sequence[int]:
    """Return the place that each seed has among them in rising order."""
    if isinstance(seeds, range) and seeds.step > 0:
        return range(len(seeds))
    places = {seed: place for place, seed in enumerate(sorted(seeds))}
    return [places[seed] for seed in seeds]


def _ends(values: Sequence[Any]) -> list[Any]:
    """The least and the greatest number, and each value that is no number."""
    numbers = [value for value in values if isinstance(value, int | float)]
    words = [value for value in values if not isinstance(value, int | float)]
    return sorted({min(numbers), max(numbers)} if numbers else ()) + words
