"""Telling degrees from drawing positions, and distances on the Earth."""

import cmath
import enum
import itertools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence

Point = tuple[float, float]
Course = tuple[Point, ...]

_EARTH_KM = 6371.0
_APART_KM = 0.1  # a line that is straight in degrees and a great circle are the same line if they stay this close


class Positions(enum.Enum):
    """What a format says about its x and y."""

    DRAWING = enum.auto()
    UNSTATED = enum.auto()  # degrees only if the links' lengths bear that out
    USUALLY_DEGREES = enum.auto()  # degrees unless the values or the lengths say otherwise


def great_circle_km(a: Point, b: Point) -> float:
    """The distance between two (lon, lat) points, on a sphere of the Earth's mean radius."""
    lon_a, lat_a, lon_b, lat_b = map(math.radians, (*a, *b))
    h = math.sin((lat_b - lat_a) / 2) ** 2 + math.cos(lat_a) * math.cos(lat_b) * math.sin((lon_b - lon_a) / 2) ** 2
    return 2 * _EARTH_KM * math.asin(min(1.0, math.sqrt(h)))


def course_km(course: Sequence[Point]) -> float:
    """The length of a line through these (lon, lat) points."""
    return math.fsum(great_circle_km(a, b) for a, b in itertools.pairwise(course))


def oriented(course: Course, a: Point | None, b: Point | None) -> Course:
    """The course so that it runs from a to b, where their positions tell. People draw a line from either end."""

    def gaps(first: Point, last: Point) -> float:
        return (great_circle_km(a, first) if a else 0) + (great_circle_km(b, last) if b else 0)

    return course[::-1] if course and gaps(course[-1], course[0]) < gaps(course[0], course[-1]) else course


def filled(course: Course, middle: Callable[[Point, Point], Point]) -> Course:
    """The course with each leg halved at its `middle` until it is both straight in degrees and a great circle."""
    done, ahead = list(course[:1]), list(course[:0:-1])
    while ahead:
        if _bends(done[-1], ahead[-1]):
            ahead.append(middle(done[-1], ahead[-1]))
        else:
            done.append(ahead.pop())
    return tuple(done)


def thinned(course: Iterable[Point]) -> Course:
    """The course without the points that `filled` puts on great circles."""
    kept: list[Point] = []
    for point in course:
        while len(kept) > 1 and _bends(kept[-2], point) and math.dist(kept[-1], arc_middle(kept[-2], point)) < 2e-6:
            kept.pop()
        kept.append(point)
    return tuple(kept)


def _bends(a: Point, b: Point) -> bool:
    """By a bound on the sagitta, which grows with the leg's length and with how far the meridians turn along it."""
    turn = math.radians(abs(east_west(b[0] - a[0]))) * math.sin(math.radians(max(abs(a[1]), abs(b[1]))))
    return turn * great_circle_km(a, b) / 4 > _APART_KM


def straight_middle(a: Point, b: Point) -> Point:
    """Halfway in longitude and in latitude, by the short way round."""
    return round(east_west(a[0] + east_west(b[0] - a[0]) / 2), 6), round((a[1] + b[1]) / 2, 6)


def arc_middle(a: Point, b: Point) -> Point:
    """Halfway along the great circle."""
    level = sum(cmath.rect(math.cos(math.radians(lat)), math.radians(lon)) for lon, lat in (a, b))
    up = math.sin(math.radians(a[1])) + math.sin(math.radians(b[1]))
    return round(math.degrees(cmath.phase(level)), 6), round(math.degrees(math.atan2(up, abs(level))), 6)


def east_west(lon: float) -> float:
    """The same longitude, from -180 to 180."""
    return math.remainder(lon, 360)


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
