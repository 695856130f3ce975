"""Telling degrees from drawing positions."""

import enum
from collections.abc import Iterable, Mapping

from backhoe_wdm.model.sphere import Point, great_circle_km


class Positions(enum.Enum):
    """What a format says about its x and y."""

    DRAWING = enum.auto()
    UNSTATED = enum.auto()  # degrees only if the links' lengths bear that out
    USUALLY_DEGREES = enum.auto()  # degrees unless the values or the lengths say otherwise


def on_earth(point: Point) -> bool:
    """Whether (lon, lat) can be degrees. Some files count longitudes from 0 to 360."""
    return -180 <= point[0] <= 360 and abs(point[1]) <= 90


def could_be_degrees(points: Iterable[Point]) -> bool:
    """Real places are on the globe, and do not all fall on whole degrees."""
    points = list(points)
    return all(map(on_earth, points)) and any(x % 1 or y % 1 for x, y in points)


def are_degrees(said: Positions, points: Mapping[str, Point], lengths: Iterable[tuple[str, str, float]]) -> bool:
    """Whether the nodes' x and y are longitudes and latitudes. `lengths` are (a, b, km) to check them against."""
    if said is Positions.DRAWING or not could_be_degrees(points.values()):
        return False
    ratios = sorted(
        km / direct
        for a, b, km in lengths
        if km and a in points and b in points
        if (direct := great_circle_km(points[a], points[b]))
    )
    if not ratios:
        return said is Positions.USUALLY_DEGREES
    # Fibre is never much shorter than the straight line, and seldom three times as long.
    return 0.8 <= ratios[len(ratios) // 2] <= 3
