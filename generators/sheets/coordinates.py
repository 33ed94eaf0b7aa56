"""The coordinates in a sheet of stops, and those that `--depot` gives."""

import math
import re
from dataclasses import replace

import numpy as np

from ...solvers.core.errors import InputError
from ..hints import to_choose
from ..options import quote
from ..text import at_line
from ..units import KM, Unit, convert
from .cells import Row
from .columns import Column
from .numerals import Numerals, rough
from .roles import PAIRS

_NUMBER = r"([-+]?[\d.]+(?:e[-+]?\d+)?)"
_POINT = re.compile(rf"[(\[]?{_NUMBER} ?[, ] *{_NUMBER}[)\]]?|([-+\d.,]+) ?; ?([-+\d.,]+)")


def point_in(text: str) -> list[float] | None:
    """The two numbers of `52.5,13.4` or `52,5;13,4`."""
    found = _POINT.fullmatch(text)
    point = [rough(part) for part in found.groups() if part] if found else [math.nan]
    return point if all(map(math.isfinite, point)) else None


def read(
    found: dict[str, Column],
    header: Row,
    numerals: Numerals,
    has_matrix: bool,
    depot: list[float] | None,
) -> tuple[np.ndarray | None, bool, Unit | None]:
    """The points, whether they are longitude and latitude, and the unit of their distances.

    `depot` is the point of the first row, if `--depot` has added that.
    """
    pairs = [pair for pair in PAIRS if found.keys() >= set(pair)]
    if has_matrix and (len(pairs) != 1 or not all(found[pairs[0][0]].cells)):
        return None, False, None
    if len(pairs) > 1:
        fault = "there are both x, y and latitude, longitude"
        raise at_line(header.line, f"{fault}; choose, as in {to_choose('x', found['x'].heading)}")
    if not pairs:
        raise at_line(
            header.line,
            "the stops need columns x and y, or latitude and longitude, or else --matrix; the "
            f"header is {quote(', '.join(header.cells))}, and --column can say which is which",
        )
    spherical, (x, y) = pairs[0] != ("x", "y"), (found[role] for role in pairs[0])
    measures, blank = () if spherical or has_matrix else ("length",), [0] if depot else []
    if measures:
        numerals = numerals.among(x.cells + y.cells, x.lines + y.lines, "a coordinate")
    (east, unit), (north, other) = (
        found[role].numbers(numerals, role, measures, blank, judged=True) for role in pairs[0]
    )
    points = np.column_stack([east, convert(north, other, unit)])
    if depot:
        points[0], middle = depot[::-1] if spherical else depot, np.median(points[1:], axis=0)
        if spherical and max(5, 10 * math.dist(depot, middle)) < math.dist(points[0], middle):
            raise InputError("--depot is far from the stops; give its latitude first: LAT,LON")
    for role, values, largest in zip(pairs[0], points.T, (360, 90), strict=True):
        for at in np.flatnonzero(spherical & (abs(values) > largest)):
            raise at_line(x.lines[at], f"{role} {values[at]:g} is not on the globe")
    return points, spherical, replace(KM, source=y.heading) if spherical else unit or other
