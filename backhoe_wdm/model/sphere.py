"""Distances and lines on the Earth, one (lon, lat) at a time. `geometry` does the same for arrays, with numpy."""

import itertools
import math
from collections.abc import Callable, Iterable, Sequence

Point = tuple[float, float]
Course = tuple[Point, ...]

EARTH_KM = 6371.0
_APART_KM = 0.1  # a line that is straight in degrees and a great circle are the same line if they stay this close


def great_circle_km(a: Point, b: Point) -> float:
    """The distance between two (lon, lat) points, on a sphere of the Earth's mean radius."""
    lon_a, lat_a, lon_b, lat_b = map(math.radians, (*a, *b))
    h = math.sin((lat_b - lat_a) / 2) ** 2 + math.cos(lat_a) * math.cos(lat_b) * math.sin((lon_b - lon_a) / 2) ** 2
    return 2 * EARTH_KM * math.asin(min(1.0, math.sqrt(h)))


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
    """Halfway along the great circle. The two ends must differ."""
    lon, lat = along_arc(a, b, 0.5)
    return round(lon, 6), round(lat, 6)


def along_arc(a: Point, b: Point, share: float) -> Point:
    """The point that lies this share of the way along the great circle. The two ends must differ."""
    angle = great_circle_km(a, b) / EARTH_KM
    before, after = math.sin(angle * (1 - share)), math.sin(angle * share)
    return under([before * one + after * other for one, other in zip(_vector(a), _vector(b), strict=True)])


def _vector(point: Point) -> tuple[float, float, float]:
    lon, lat = map(math.radians, point)
    return math.cos(lat) * math.cos(lon), math.cos(lat) * math.sin(lon), math.sin(lat)


def under(vector: Iterable[float]) -> Point:
    """The (lon, lat) towards which an (x, y, z) points from the Earth's centre."""
    x, y, z = vector
    return math.degrees(math.atan2(y, x)), math.degrees(math.atan2(z, math.hypot(x, y)))


def offset(latitude: float, km: float, bearing: float) -> Point:
    """The degrees east and north that one comes by going so far, at most half way round, on a bearing in radians."""
    lat, angle = math.radians(latitude), min(math.pi, km / EARTH_KM)
    sine = math.sin(lat) * math.cos(angle) + math.cos(lat) * math.sin(angle) * math.cos(bearing)
    east = math.atan2(math.sin(bearing) * math.sin(angle) * math.cos(lat), math.cos(angle) - math.sin(lat) * sine)
    return math.degrees(east), math.degrees(math.asin(max(-1.0, min(1.0, sine)))) - latitude


def east_west(lon: float, middle: float = 0.0) -> float:
    """The same longitude, within 180 degrees of `middle`."""
    return lon - 360 * round((lon - middle) / 360)
