"""From the ground to the page and back, and the lines on the ground that a map draws."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

from backhoe_wdm.model.sphere import EARTH_KM, Point, along_arc, east_west, great_circle_km, offset

_ARC_DEGREES = 1.5  # the longest part of a great circle that is drawn as a straight line
_OUTLINE_POINTS = 96


@dataclass(frozen=True)
class Projection:
    """Puts (longitude, latitude), or a network's own (x, y), on the page. On the Earth it is equirectangular."""

    on_earth: bool
    origin: Point = (0.0, 0.0)  # the point on the ground that lies at the page's (0, 0)
    scale: Point = (1.0, 1.0)  # units of the page for one of the ground
    meridian: float = 0.0  # the longitude of the map's middle; its edge is on the far side of the Earth

    @classmethod
    def of_degrees(cls, points: Iterable[Point]) -> Self:
        """Return the projection for a map of these points. It is true to scale at their middle latitude."""
        lons, lats = zip(*points, strict=True)
        # The map's edge goes in the widest gap, so that a Pacific network is not torn apart.
        round_the_earth = sorted(lon % 360 for lon in lons)
        _, west = max(((lon - before) % 360, lon) for before, lon in pairwise([round_the_earth[-1], *round_the_earth]))
        width = max((lon - west) % 360 for lon in round_the_earth)
        squeeze = max(0.2, math.cos(math.radians((min(lats) + max(lats)) / 2)))
        return cls(True, (west, 0.0), (squeeze, 1.0), west + width / 2)

    def reframed(self, corner: Point, side: float) -> Self:
        """Return the projection whose page has its (0, 0) at `corner` of this one, and whose unit is `side`."""
        return replace(self, origin=self.unproject(corner), scale=(self.scale[0] / side, self.scale[1] / side))

    def project(self, point: Point) -> Point:
        """Return the place on the page of a point on the ground."""
        x, y = point
        if self.on_earth:
            x = east_west(x, self.meridian)
        return (x - self.origin[0]) * self.scale[0], (y - self.origin[1]) * self.scale[1]

    def unproject(self, place: Point) -> Point:
        """The inverse of `project`. A longitude may lie beyond 180 degrees, and a latitude beyond a pole."""
        return self.origin[0] + place[0] / self.scale[0], self.origin[1] + place[1] / self.scale[1]

    def ground(self, place: Point) -> Point:
        """As `unproject`, but on the Earth it gives a longitude and a latitude that are in range."""
        x, y = self.unproject(place)
        return (east_west(x), max(-90.0, min(90.0, y))) if self.on_earth else (x, y)

    def distance(self, one: Point, other: Point) -> float:
        """Return how far apart two points on the ground are: in km, or in the units of x and y."""
        return great_circle_km(one, other) if self.on_earth else math.dist(one, other)

    def line(self, corners: Sequence[Point]) -> list[list[Point]]:
        """Return the shortest way through these points on the ground, as it lies on the page.

        It is one piece, unless it leaves the map at one edge and comes back at the other.
        """
        if not self.on_earth:
            return [[self.project(corner) for corner in corners]]
        ground = [corners[0], *(point for start, end in pairwise(corners) for point in _arc(start, end))]
        turn = 360 * self.scale[0]
        pieces = [[self.project(ground[0])]]
        for x, y in map(self.project, ground[1:]):
            if abs(x - pieces[-1][-1][0]) > turn / 2:
                pieces.append([])
            pieces[-1].append((x, y))
        return pieces

    def outline(self, centre: Point, radius: float) -> list[Point]:
        """Return the edge of a disc on the ground, as a closed line on the page."""
        bearings = [2 * math.pi * at / _OUTLINE_POINTS for at in range(_OUTLINE_POINTS + 1)]
        x, y = self.project(centre)
        if self.on_earth:
            offsets = [offset(centre[1], radius, bearing) for bearing in bearings]
        else:
            offsets = [(radius * math.sin(bearing), radius * math.cos(bearing)) for bearing in bearings]
        return [(x + across * self.scale[0], y + up * self.scale[1]) for across, up in offsets]


def _arc(start: Point, end: Point) -> list[Point]:
    """Points along the great circle, without its start."""
    parts = math.ceil(math.degrees(great_circle_km(start, end) / EARTH_KM) / _ARC_DEGREES)
    return [*(along_arc(start, end, part / parts) for part in range(1, parts)), end]
