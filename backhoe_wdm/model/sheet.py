"""Lines on the Earth, laid on a flat sheet so that shapely can search them.

The projection is stereographic, about the middle of the lines. It has no seam at 180 degrees or at a pole. It stretches
each place alike in all directions, so one `scale` turns a short distance on the sheet into km on the ground.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely

from backhoe_wdm.model.geometry import Array, Earth
from backhoe_wdm.model.sphere import EARTH_KM, Point

Shapes = Any  # an array of shapely's geometries

SAME_KM = 0.002  # coordinates with five decimals cannot tell closer places apart
_STEP_KM = 20.0  # a great circle bends on the sheet, but only by metres in this length


class Foot(NamedTuple):
    """Where a line comes nearest to a point as it passes it."""

    off: float  # km from the point
    line: int
    along: float  # km from the line's start


class Sheet:
    """Lines of (lon, lat), each of two points or more, with great circles between the points.

    Attributes:
        lines: Each line on the sheet.
        lengths: Each line's km on the ground.
    """

    def __init__(self, courses: Sequence[Sequence[Point]]) -> None:
        self._courses = courses
        self._corners = Earth().points(np.array([point for course in courses for point in course], float))
        self._firsts = np.cumsum([0, *map(len, courses)])
        owners = np.repeat(np.arange(len(courses)), np.diff(self._firsts))
        # The legs of all the lines are measured in one run, with a leg of no length from each line to the next.
        chords = np.linalg.norm(np.diff(self._corners, axis=0), axis=1) * (np.diff(owners) == 0)
        self._legs = np.append(2 * EARTH_KM * np.arcsin(np.minimum(chords / 2, 1)), 0)
        self._run = np.cumsum(self._legs) - self._legs
        self._starts = self._run[self._firsts[:-1]]
        self.lengths: list[float] = (self._run[self._firsts[1:] - 1] - self._starts).tolist()
        middle = self._corners.sum(axis=0) + 1e-9  # points all round the Earth may sum to nothing
        self._axes = np.linalg.svd([middle])[2]
        self._axes[0] = middle / np.linalg.norm(middle)

        steps = np.maximum(np.ceil(self._legs / _STEP_KM), 1).astype(int)
        leg = np.repeat(np.arange(len(steps)), steps)
        share = (np.arange(len(leg)) - (np.cumsum(steps) - steps)[leg]) / steps[leg]
        self._flat, self._owners = self._project(self._on_legs(leg, share)), owners[leg]
        self._along = self._run[leg] + share * self._legs[leg] - self._starts[self._owners]
        self.lines: Shapes = shapely.linestrings(self._flat, indices=self._owners)
        self._segments = np.flatnonzero(np.diff(self._owners) == 0)
        self._tree: Any = None

    def points(self, points: Sequence[Point]) -> Shapes:
        """These (lon, lat) on the sheet."""
        return shapely.points(self._project(Earth().points(np.array(points, float).reshape(-1, 2))))

    def ground(self, point: Any) -> Point:
        """The (lon, lat) of a point on the sheet."""
        x, y = shapely.get_coordinates(point)[0] / (2 * EARTH_KM)
        return Earth().coordinates(np.array([1 - x * x - y * y, 2 * x, 2 * y]) @ self._axes)

    def scale(self, points: Shapes) -> Array:
        """The units of the sheet for one km, at each of these points on it."""
        return np.asarray(1 + (shapely.get_coordinates(points) ** 2).sum(axis=1) / (2 * EARTH_KM) ** 2)

    def nearest(self, points: Shapes, among: Shapes, but_itself: bool = False) -> tuple[list[int], Array]:
        """For each point, the position of the nearest one `among` the others, and its km: infinite if there is none."""
        return self._nearest(points, shapely.STRtree(among), but_itself)

    def gaps(self, points: Shapes) -> Array:
        """The km from each point to the nearest line."""
        return self._nearest(points, self._segment_tree(), False)[1]

    def feet(self, points: Shapes, within_km: Array) -> list[list[Foot]]:
        """For each point, a foot for each time that a line passes within its distance. The nearest come first."""
        tree, scale = self._segment_tree(), self.scale(points)
        point, hit = tree.query(points, "dwithin", (within_km + SAME_KM) * scale)
        off = shapely.distance(points[point], tree.geometries[hit]) / scale[point]
        share = np.nan_to_num(shapely.line_locate_point(tree.geometries[hit], points[point], normalized=True))
        start = self._segments[hit]
        along = self._along[start] * (1 - share) + self._along[start + 1] * share
        found: list[list[Foot]] = [[] for _ in points]
        order = np.lexsort((start, off))
        for n, km, line, at in zip(*(v[order].tolist() for v in (point, off, self._owners[start], along)), strict=True):
            # The segments on either side of a foot are near too, but they are the same pass.
            if not any(f.line == line and abs(f.along - at) <= 3 * (f.off + km) + SAME_KM for f in found[n]):
                found[n].append(Foot(km, line, at))
        return found

    def part(self, line: int, start: float, stop: float) -> tuple[Point, ...]:
        """The course of a line between these km from its start. A cut beside one of its points moves to that point."""
        first, course = self._firsts[line], self._courses[line]
        if start <= 0 and stop >= self.lengths[line]:
            return tuple(course)
        run = self._run[first : self._firsts[line + 1]]

        def cut(km: float) -> tuple[int, Point, int]:
            """The point at `km`, with the end of the line's points before it and the start of those after it."""
            at = min(int(run.searchsorted(run[0] + km - SAME_KM)), len(run) - 1)
            if (back := run[at] - run[0] - km) <= SAME_KM:
                return at, course[at], at + 1
            leg = np.array([first + at - 1])
            lon, lat = Earth().coordinates(self._on_legs(leg, 1 - back / self._legs[leg])[0])
            return at, (round(lon, 6), round(lat, 6)), at

        (_, head, after), (before, tail, _) = cut(start), cut(stop)
        return head, *course[after:before], tail

    def _on_legs(self, leg: Any, share: Array) -> Array:
        angle = self._legs[leg] / EARTH_KM + 1e-12
        ends = self._corners[leg], self._corners[np.minimum(leg + 1, len(self._corners) - 1)]
        points = np.sin(angle * (1 - share))[:, None] * ends[0] + np.sin(angle * share)[:, None] * ends[1]
        return np.asarray(points / np.linalg.norm(points, axis=1, keepdims=True))

    def _project(self, points: Array) -> Array:
        turned = points @ self._axes.T
        return np.asarray(2 * EARTH_KM * turned[:, 1:] / np.maximum(1 + turned[:, :1], 1e-12))

    def _segment_tree(self) -> Any:
        if self._tree is None:
            ends = self._flat[self._segments], self._flat[self._segments + 1]
            self._tree = shapely.STRtree(shapely.linestrings(np.stack(ends, axis=1)))
        return self._tree

    def _nearest(self, points: Shapes, tree: Any, but_itself: bool) -> tuple[list[int], Array]:
        (point, hit), units = tree.query_nearest(points, return_distance=True, exclusive=but_itself, all_matches=False)
        which, km = np.zeros(len(points), int), np.full(len(points), np.inf)
        which[point], km[point] = hit, units
        return which.tolist(), km / self.scale(points)
