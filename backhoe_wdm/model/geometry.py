"""Distances to line segments, in the plane and on the Earth, for whole arrays of points at a time.

A *point* is a row of an array: (x, y) in the plane, a unit vector on the Earth. A *segment* is a row of `starts` with
the same row of `ends`. On the Earth it is the shorter arc of a great circle, and distances are in km.

The points at distance r from a segment form its *outline*: two half circles round its ends, and two sides.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from backhoe_wdm.model.sphere import EARTH_KM, under

Array = NDArray[np.float64]


class Surface(Protocol):
    """What the search for discs needs to know about the ground."""

    @property
    def tolerance(self) -> float:
        """Distances closer than this are equal: it covers the rounding errors of `outline_crossings`."""

    @property
    def unit(self) -> float:
        """The greatest distance that one unit of a coordinate can cover."""

    def points(self, coordinates: Array) -> Array:
        """Return the points for rows of (x, y) or (longitude, latitude)."""

    def coordinates(self, point: Array) -> tuple[float, float]:
        """Return the (x, y) or (longitude, latitude) of one point."""

    def half_diagonal(self, y: float, half_side: float) -> float:
        """Return a bound on the distance from the middle of a square of coordinates, at height `y`, to its points."""

    def distances(self, points: Array, starts: Array, ends: Array) -> Array:
        """Return a row for each point, with its distance to each segment."""

    def outline_crossings(self, starts: Array, ends: Array, radii: Sequence[float]) -> Array:
        """Return points that include all those where two outlines meet, and the corners of each outline.

        A segment has an outline at each of the `radii`. Each half circle and side is taken whole, as a circle or a
        line, so many of the points lie on no outline.
        """


@dataclass(frozen=True)
class Plane:
    """Flat ground, in the units of its own x and y. See `Surface` for the methods."""

    tolerance: float
    unit: float = 1.0

    def points(self, coordinates: Array) -> Array:
        """See `Surface.points`."""
        return coordinates

    def coordinates(self, point: Array) -> tuple[float, float]:
        """See `Surface.coordinates`."""
        return float(point[0]), float(point[1])

    def half_diagonal(self, y: float, half_side: float) -> float:
        """See `Surface.half_diagonal`."""
        return half_side * math.sqrt(2)

    def distances(self, points: Array, starts: Array, ends: Array) -> Array:
        """See `Surface.distances`."""
        dx, dy = (ends - starts).T
        x, y = points[:, :1] - starts[:, 0], points[:, 1:] - starts[:, 1]
        share = np.clip((x * dx + y * dy) / np.maximum(dx * dx + dy * dy, 1e-300), 0, 1)
        return np.asarray(np.hypot(x - share * dx, y - share * dy))

    def outline_crossings(self, starts: Array, ends: Array, radii: Sequence[float]) -> Array:
        """See `Surface.outline_crossings`."""
        # As complex numbers, for which a quarter turn is a product with 1j.
        a, b = starts @ (1, 1j), ends @ (1, 1j)
        corners = np.unique(np.concatenate([a, b]))
        centres, radius = np.tile(corners, len(radii)), np.repeat(radii, len(corners))
        a, b = a[a != b], b[a != b]
        along = (b - a) / abs(b - a)
        aside = 1j * np.outer([*radii, *(-r for r in radii)], along)
        on_side, along = (a + aside).ravel(), np.tile(along, len(aside))
        found = [centres + radius, on_side, (b + aside).ravel()]

        i, j = np.triu_indices(len(centres), 1)
        i, j = np.array([i, j])[:, centres[i] != centres[j]]
        apart = abs(centres[j] - centres[i])
        to_chord = (apart + (radius[i] - radius[j]) * (radius[i] + radius[j]) / apart) / 2
        chord, towards = 1j * _root(radius[i] ** 2 - to_chord**2), (centres[j] - centres[i]) / apart
        found += [centres[i] + towards * (to_chord + sign * chord) for sign in (1, -1)]

        seen = (centres[:, None] - on_side) / along  # each centre, in the frame of each side
        half = _root(radius[:, None] ** 2 - seen.imag**2)
        found += [(on_side + along * (seen.real + sign * half)).ravel() for sign in (1, -1)]

        i, j = np.triu_indices(len(along), 1)
        sine = (along[i] / along[j]).imag
        i, j, sine = (values[abs(sine) > 1e-12] for values in (i, j, sine))
        found.append(on_side[i] + along[i] * ((on_side[j] - on_side[i]) / along[j]).imag / sine)

        points = np.concatenate(found)
        return np.column_stack([points.real, points.imag])


@dataclass(frozen=True)
class Earth:
    """A sphere of the Earth's mean radius. See `Surface` for the methods."""

    tolerance: float = 1e-5  # a centimetre
    unit: float = math.radians(EARTH_KM)

    def points(self, coordinates: Array) -> Array:
        """See `Surface.points`."""
        lon, lat = np.radians(coordinates).T
        return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])

    def coordinates(self, point: Array) -> tuple[float, float]:
        """See `Surface.coordinates`."""
        return under(point)

    def half_diagonal(self, y: float, half_side: float) -> float:
        """See `Surface.half_diagonal`."""
        widest = math.cos(math.radians(max(abs(y) - half_side, 0)))
        return self.unit * half_side * math.hypot(1, widest)

    def distances(self, points: Array, starts: Array, ends: Array) -> Array:
        """See `Surface.distances`."""
        poles = _unit(_cross(starts, ends - starts))  # zero for a segment of no length, which nothing is then beside
        beside = (points @ _cross(poles, starts).T > 0) & (points @ _cross(ends, poles).T > 0)
        to_side = np.arcsin(np.minimum(abs(points @ poles.T), 1))
        # By the chord, because the cosine of a small angle has lost half its digits.
        chords = np.minimum(_squared_chords(points, starts), _squared_chords(points, ends))
        to_end = 2 * np.arcsin(np.minimum(np.sqrt(chords) / 2, 1))
        return np.asarray(EARTH_KM * np.where(beside, to_side, to_end))

    def outline_crossings(self, starts: Array, ends: Array, radii: Sequence[float]) -> Array:
        """See `Surface.outline_crossings`."""
        # On a sphere the sides are circles too. Every circle is the points p with p · axis = height.
        centres = np.unique(np.concatenate([starts, ends]), axis=0)
        poles = _unit(_cross(starts, ends - starts))
        across = _unit(_cross(centres, np.eye(3)[np.argmin(abs(centres), axis=1)]))
        axes, levels, found = np.concatenate([centres, poles, -poles] * len(radii)), [], []
        for radius in radii:
            cos, sin = math.cos(radius / EARTH_KM), math.sin(radius / EARTH_KM)
            levels += [cos] * len(centres) + [sin] * (2 * len(poles))
            found += [cos * end + sin * pole for end in (starts, ends) for pole in (poles, -poles)]
            found.append(cos * centres + sin * across)
        heights = np.array(levels)

        # The sum and the difference of two axes are at right angles, which keeps the digits when the axes are close.
        i, j = np.triu_indices(len(axes), 1)
        plus, minus = axes[i] + axes[j], axes[i] - axes[j]
        plus_2, minus_2 = (plus * plus).sum(axis=1), (minus * minus).sum(axis=1)
        apart = (plus_2 > 1e-24) & (minus_2 > 1e-24)
        i, j, plus, minus, plus_2, minus_2 = (values[apart] for values in (i, j, plus, minus, plus_2, minus_2))
        total, difference = heights[i] + heights[j], heights[i] - heights[j]
        middle = plus * (total / plus_2)[:, None] + minus * (difference / minus_2)[:, None]
        chord = _unit(_cross(plus, minus)) * _root(1 - total**2 / plus_2 - difference**2 / minus_2)[:, None]
        points = _unit(np.concatenate([*found, middle + chord, middle - chord]))
        return np.asarray(points[points.any(axis=1)])


def _root(values: Array) -> Array:
    """Curves that miss each other give their nearest point, so that rounding cannot hide two that only touch."""
    return np.asarray(np.sqrt(np.maximum(values, 0)))


def _unit(vectors: Array) -> Array:
    return np.asarray(vectors / np.maximum(np.sqrt((vectors * vectors).sum(axis=1, keepdims=True)), 1e-300))


def _cross(a: Array, b: Array) -> Array:
    """`np.cross`, which takes several times as long on small arrays."""
    return np.asarray(a[:, (1, 2, 0)] * b[:, (2, 0, 1)] - a[:, (2, 0, 1)] * b[:, (1, 2, 0)])


def _squared_chords(points: Array, others: Array) -> Array:
    x, y, z = (points[:, axis, None] - others[:, axis] for axis in range(3))
    return np.asarray(x * x + y * y + z * z)
