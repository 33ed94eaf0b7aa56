"""The units that lexiroute knows, how to find one in text, and how to convert it.

A heading, a row of units, a cell, a matrix's corner and an option all go through `unit_of`.
This module imports no numpy.
"""

import re
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, NamedTuple

from ..solvers.core.errors import InputError
from .text import fold, words


@dataclass(frozen=True)
class Unit:
    name: str
    measure: str  # time, length, speed, load or money
    base: str  # only units with the same base can be converted
    size: float  # as a multiple of the base
    per: "Unit | None" = None  # a speed is a length per this unit of time
    source: str = field(default="", compare=False)  # the text that states it


class Quantity(NamedTuple):
    number: str | float  # as it is written, unless it had several parts, as 1:30 has
    unit: Unit | None


# The measure, the base, the size, and the spellings, of which the first is the name.
_TABLE = (
    ("time", "s", 1, "seconds second secs sec s sek sekunden segundos seg secondes secondi 秒 сек"),
    ("time", "s", 60, "minutes minute mins min mn m minuten minutos minuti minut 分 分钟 мин"),
    ("time", "s", 3600, "hours hour hrs hr h std stunde stunden heures horas hora ore uur 小时 ч"),
    ("time", "s", 86400, "days tage jours dias giorni dagen"),
    ("length", "m", 1000, "km kms kilometres kilometers kilometre kilometer kilometros 公里 км"),
    ("length", "m", 1, "metres meters metre meter m mtr metros metri 米 м"),
    ("length", "m", 1609.344, "miles mile mi meilen millas"),
    ("length", "m", 0.9144, "yards yd yds"),
    ("length", "m", 0.3048, "feet ft"),
    ("length", "m", 1852, "nmi nm"),
    ("load", "kg", 1, "kg kgs kilo kilos kilogram kilograms kilogramm 公斤 кг"),
    ("load", "kg", 0.001, "grams gram g"),
    ("load", "kg", 1000, "tonnes tonne t tonnen toneladas 吨 т"),
    ("load", "kg", 1000, "tons ton"),
    ("load", "kg", 0.45359237, "pounds lb lbs"),
    ("load", "l", 1, "litres litre liters liter l ltr litros"),
    ("load", "l", 100, "hl hectolitres"),
    ("load", "l", 1000, "m3 cbm"),
    ("load", "l", 28.316846592, "ft3 cuft cft"),
    ("load", "gallons", 1, "gallons gallon gal"),  # which differ by country
    ("load", "pallets", 1, "pallets pallet paletten"),
    ("money", "$", 1, "dollars dollar $ usd cad aud"),
    ("money", "€", 1, "euros euro € eur"),
    ("money", "£", 1, "GBP £"),
    ("money", "¥", 1, "¥ yen jpy yuan cny rmb 元 円"),
    ("money", "₹", 1, "rupees ₹ inr rs"),
    *(("money", name, 1, name) for name in ("CHF", "PLN", "SEK", "kr", "cents", "pence")),
)
SPELLINGS: dict[str, dict[str, Unit]] = {"time": {}, "length": {}, "load": {}, "money": {}}
for _measure, _base, _size, _text in _TABLE:
    _unit = Unit(_text.split()[0], _measure, _base, _size)
    SPELLINGS[_measure] |= {"".join(words(spelling)): _unit for spelling in _text.split()}
SECONDS, MINUTES, HOURS = (SPELLINGS["time"][name] for name in ("s", "min", "h"))
KM = SPELLINGS["length"]["km"]
MEASURES = ("length", "time", "speed", "load", "money")

_JOINED = {
    r"\bmph\b": "miles h",
    r"\b(kph|kmh|kmph)\b": "km h",
    r"\b(knots?|kn)\b": "nmi h",
    r"\b(cubic|cu) m(et(re|er)s?)?\b": "m3",
    r"\b(cubic|cu) f(ee)?t\b": "ft3",
    r"\bnautical miles?\b": "nmi",
    r"\b(m 2|ft 2|sq \w+|per|pro|por|par|an?)\b": "",
}
_CELL = re.compile(r"([^\d\s.,+-]{0,4}) ?([+-]?(?:[\d.,'’ ]*\d)(?:e[+-]?\d+)?) ?(\D.{0,30})?")
_PARTS = re.compile(r"(?:(\d) days?,? )?(\d{1,3}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))? ?(?:h|hrs?)?")
_SUM = re.compile(r"(\d{1,9}) ?([^\W\d]*)[ ,]*")


@lru_cache(4096)
def _unit_words(text: str) -> tuple[str, ...]:
    joined = " ".join(words(re.sub(r"(?<=\w)(['’]s\b|\(s\)(?= \w))", "", text[:200])))
    for spelling, usual in _JOINED.items():
        joined = re.sub(spelling, usual, joined)
    return tuple(joined.split())


def unit_of(text: str, *measures: str) -> Unit | None:
    """The last unit of these measures that the text names, as `Cost (€ per 100 km)` does."""
    said = ("", *_unit_words(text), "")
    lengths, times = SPELLINGS["length"], SPELLINGS["time"]
    bracketed = re.search(r"[(\[]", text)
    for at in range(len(said) - 2, 0, -1):
        before, word, after = said[at - 1 : at + 2]
        if word in lengths and after in times and after != "m":
            if "speed" in measures:
                per = times[after]
                name = f"{lengths[word].name}/{ {SECONDS: 's', HOURS: 'h'}.get(per, per.name) }"
                return replace(lengths[word], name=name, measure="speed", per=per, source=text)
        elif (len(word) == 1 or word == "min") and word.isalpha() and after and not bracketed:
            continue  # such as the t of t_start, or the min of `Min order`
        elif before not in lengths or word not in times or word == "m":
            for unit in filter(None, (SPELLINGS.get(one, {}).get(word) for one in measures)):
                if before in ("10", "100", "1000") and re.search(r"(?i)^\d|[(\[/]|per|pro", text):
                    unit = replace(unit, name=f"{before} {unit.name}", size=int(before) * unit.size)
                return replace(unit, source=text)
    return None


def is_unit(text: str) -> bool:
    """Whether the text consists of units alone."""
    said = _unit_words(text)
    return bool(said) and all(any(word in one for one in SPELLINGS.values()) for word in said)


def quantity(text: str, *measures: str, minutes_first: bool = False) -> Quantity | None:
    """Split `$45.50`, `25 mph` or `1 h 30` into a number and a unit of one of these measures.

    `3:30` is hours and minutes, or with `minutes_first`, minutes and seconds.
    """
    plain = fold(text[:60])
    if "time" in measures and (minutes := _minutes(plain, minutes_first)) is not None:
        return Quantity(minutes, replace(MINUTES, source=text))
    if (found := _CELL.fullmatch(plain)) and is_unit(rest := f"{found[1]} {found[3] or ''}"):
        # Only a currency stands before its number: S1 and T2 are names.
        unit = (
            unit_of(f"({rest})", *measures) if not found[1] or unit_of(found[1], "money") else None
        )
        return Quantity(found[2], replace(unit, source=text)) if unit else None
    return None


def _minutes(text: str, minutes_first: bool) -> float | None:
    """The length of a duration in several parts: `0:15`, `1h30`, `3 min 20 s` or `PT15M`."""
    if found := _PARTS.fullmatch(text):
        days, first, second, third = (float(part or 0) for part in found.groups())
        if minutes_first and not found[4]:
            return first + second / 60
        return 1440 * days + 60 * first + second + third / 60
    rest = text.removeprefix("pt")
    parts = [(int(number), SPELLINGS["time"].get(word)) for number, word in _SUM.findall(rest)]
    if len(parts) < 1 + (rest == text) or _SUM.sub("", rest):
        return None
    if len(parts) == 2 and parts[0][1] == HOURS and rest[-1].isdigit():
        parts[1] = parts[1][0], MINUTES
    seconds = [number * unit.size for number, unit in parts if unit]
    return sum(seconds) / 60 if len(seconds) == len(parts) else None


def convert(values: Any, unit: Unit | None, wanted: Unit | None) -> Any:
    """A number or an array in the wanted unit. A number with no unit is taken to be in it."""
    if unit is None or wanted is None or (unit.base, unit.size) == (wanted.base, wanted.size):
        return values
    # A ton beside pounds may be a short, a long or a metric one.
    if unit.base != wanted.base or {unit.name, wanted.name} == {"tons", "pounds"}:
        raise InputError(
            f"{unit.source[:50]!r} is in {unit.name}, and {wanted.source[:50]!r} is in "
            f"{wanted.name}, which cannot be converted; write both in one unit, choose another "
            "column with --column, or pass over one with --ignore"
        )
    converted = values * unit.size / wanted.size
    # Round-off must not move a limit that is met exactly, as 1.1 t is by 1100 kg.
    return float(f"{converted:.15g}") if isinstance(converted, float) else converted
