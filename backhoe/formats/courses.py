"""A link's drawn route, as files spell it: a list of [lon, lat] pairs, or a line in well-known text (WKT)."""

import re
from collections.abc import Iterable
from typing import Any

from backhoe.formats.geography import on_earth
from backhoe.formats.syntax.record import Place, checked_number, is_blank, quoted
from backhoe_wdm.model.sphere import Point

_WKT = re.compile(r"\s*+(?:MULTI)?LINESTRING\s*+(?:ZM?|M)?\s*+\(([^a-df-z]*)\)\s*+", re.I)


def read_course(value: Any, place: Place) -> tuple[Point, ...]:
    """The points of a course; none for a blank. Heights are dropped. Raises `BadInput` for anything but a line."""
    if is_blank(value):
        return ()
    if isinstance(value, str) and (line := _WKT.fullmatch(value)):
        value = [point.strip(" ()").split() for point in line[1].split(",")]
    if not isinstance(value, list | tuple) or len(value) == 1:
        shape = '[[lon, lat], [lon, lat], ...] or "LINESTRING (lon lat, lon lat, ...)"'
        raise place.bad(f"a course has two points or more, and looks like {shape}, not {quoted(value)}")
    return tuple(read_point(point, place) for point in value)


def read_point(value: Any, place: Place) -> Point:
    """[lon, lat] in degrees, with or without a height. Raises `BadInput` for anything else."""
    if not isinstance(value, list | tuple) or not 2 <= len(value) <= 4:
        raise place.bad(f"a point must be a longitude and a latitude, not {quoted(value)}")
    point = checked_number(value[0], "longitude", place, True), checked_number(value[1], "latitude", place, True)
    if not on_earth(point):
        cause = f"longitude {point[0]:g} and latitude {point[1]:g} are not on Earth"
        raise place.bad(f"{cause}. Give degrees (WGS 84), with the longitude first.")
    return point


def as_wkt(course: Iterable[Point]) -> str:
    """The course as GIS programs read it from a table's cell."""
    return "LINESTRING (" + ", ".join(f"{lon} {lat}" for lon, lat in course) + ")"
