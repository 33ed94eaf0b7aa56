"""Times of day, as minutes after midnight, and dates. This module imports no numpy."""

import datetime
import re
import unicodedata
from contextlib import suppress
from typing import NamedTuple

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = f"(?:{'|'.join(_MONTHS)})[a-z]*\\.?"
_DAY = (
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[., ]+)?"
    r"(?P<day>\d{1,4}[-./年]\d\d?[-./月]\d{1,4}日?"
    rf"|\d\d?[-. ]*{_MONTH}[- ,]+(?:\d\d){{1,2}}|{_MONTH} \d\d?,? \d{{4}})"
)
_HALVES = {"上午": "a", "午前": "a", "오전": "a", "下午": "p", "午後": "p", "오후": "p"}
_MOMENT = re.compile(
    rf"(?:{_DAY}(?P<gap>[t ,]+))?(?:(?P<early>{'|'.join(_HALVES)}) ?)?(?P<hour>\d\d?)"
    r"(?:(?:[:hu時时点시] ?|\.(?=\d\d ?[aphu]))(?P<minute>[0-5]\d)[分분]?"
    r"(?::?(?P<second>(?<=[:分])[0-5]\d(?:\.\d{1,9})?)秒?)?)?"
    r" ?(?:(?P<half>[ap])(?:\.? ?m\.?)?|(?P<word>uhr|uur|hrs?|[hu時时点시]))?"
    r" ?(?P<zone>z|(?:utc|gmt)?[+-]\d\d?(?::?\d\d)?|utc|[a-z]{1,2}[sdem]t)?",
    re.ASCII,
)


class Moment(NamedTuple):
    minutes: float
    day: str | None = None  # as it is written
    zone: int | str | None = None  # minutes ahead of UTC, or a name such as CET
    has_half: bool = False  # it says am or pm


def _plain(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text[:60]).lower().split())


def moment(text: str, whole_hours: bool = False) -> Moment | None:
    """The time that `8:30`, `8h30`, `8:30 pm` or `2024-05-03T08:30:00Z` spells, if any.

    `8h` may be a duration, so it counts only with `whole_hours`.
    """
    if not (found := _MOMENT.fullmatch(_plain(text))):
        return None
    hour, zone = int(found["hour"]), found["zone"]
    half = found["half"] or _HALVES.get(found["early"])
    if not (found["minute"] or half or (whole_hours and found["word"])):
        return None
    if found["half"] and len(text) < 4 and text[-1].lower() != "m":  # a house number, such as 3a
        return None
    if zone and zone[0] == "-" and not (found["gap"] == "t" or (found["day"] and found["second"])):
        return None  # 08:00-12:00 is a range
    if half:
        if hour > 12 or (hour == 0 and not found["early"]):
            return None
        hour = hour % 12 + 12 * (half == "p")
    minutes = 60 * hour + int(found["minute"] or 0) + float(found["second"] or 0) / 60
    return Moment(minutes, found["day"], zone and _offset(zone), bool(half))


def _offset(zone: str) -> int | str:
    if found := re.search(r"([+-])(\d\d??):?(\d\d)?$", zone):
        return int(f"{found[1]}1") * (60 * int(found[2]) + int(found[3] or 0))
    return 0 if zone in ("z", "utc", "gmt") else zone


def day_of(text: str) -> str | None:
    """The date, if the text is one with no time."""
    found = re.fullmatch(_DAY, _plain(text), re.ASCII)
    return found and found["day"]


def day_number(day: str, month_first: bool) -> int | None:
    """The date's ordinal, if it is a real one. `month_first` settles only dates like 3/4/26."""
    parts = [int(part) for part in re.findall(r"\d+", day)]
    if named := re.search("[a-z]{3}", day):
        year, month, date = parts[1], _MONTHS.index(named[0]) + 1, parts[0]
    elif parts[0] > 31:
        year, month, date = parts
    else:
        year, month, date = parts[2], parts[not month_first], parts[month_first]
    with suppress(ValueError):
        return datetime.date(year + 2000 * (year < 100), month, date).toordinal()
    return None


def spell_clock(minutes: float) -> str:
    """`08:30`, with seconds where it has any. Hours go on past 24."""
    whole, seconds = divmod(round(minutes * 60), 60)
    return f"{whole // 60:02}:{whole % 60:02}" + f":{seconds:02}" * bool(seconds)
