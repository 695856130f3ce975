"""Finds the sets of links that a disc of one radius can cut: all of them, or only the maximal ones.

The centres from which a disc cuts a link fill that link's outline. The outlines divide the ground into areas, and each
area cuts one set. An area has a corner where two outlines cross, or else is bounded by one alone. So a finite list of
centres finds every set. (The problem is that of Tapolcai et al., "List of Shared Risk Link Groups Representing Regional
Failures with Limited Size".)

Trying every pair of outlines would be slow, so the ground is divided into ever smaller squares. A square is dropped
when it can add no set, and solved once few outlines cross it. A set of links is an integer, with one bit for each.
"""

import math
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from backhoe_wdm.model.geometry import Array, Earth
from backhoe_wdm.model.ground import Ground, Indices

Found = tuple[list[int], tuple[float, float]]
"""The positions of some links in the network, and a centre from which a disc cuts just those."""

_FEW_SEGMENTS = 16  # a square that only so many outlines cross is solved, and not divided again
_FEW_BUNDLES = 6  # up to so many, it is worth asking whether every choice among them is known
_CENTRES_KEPT = 6  # of each set, to choose a round one among
_POINTS_AT_ONCE = 2000  # which bounds the memory


class _Square(NamedTuple):
    """A square of coordinates in which a disc's centre may lie."""

    x: float
    y: float
    half_side: float
    certain: int  # the links that every disc centred in it cuts
    segments: Indices  # those of other links that such a disc may reach


class _Search(ABC):
    """Divides the ground. `reach` is the distance at which a link counts as cut; the outlines lie at `radii`."""

    def __init__(self, ground: Ground, radius: float, reach: float, radii: Sequence[float]) -> None:
        self.ground, self.radius, self.reach, self.radii = ground, radius, reach, radii

    def _run(self) -> None:
        squares = self._first_squares() if len(self.ground.links) else []
        while squares:
            squares += self._look_into(squares.pop())

    @abstractmethod
    def _keep(self, links: int, centre: Array) -> None:
        """Note that a disc at this centre cuts these links."""

    @abstractmethod
    def _keep_rows(self, certain: int, links: Indices, cut: NDArray[np.bool_], centres: Array) -> None:
        """As `_keep`, for many centres. Each cuts the `certain` links, and the `links` that its row marks."""

    @abstractmethod
    def _adds_nothing(self, certain: int, segments: Indices) -> bool:
        """Whether no new set can come of the `certain` links and some of those that these segments belong to."""

    def _first_squares(self) -> list[_Square]:
        ground, segments = self.ground, np.arange(len(self.ground.links))
        if isinstance(ground.surface, Earth):
            return [_Square(lon, 0, 90, 0, segments) for lon in (-90, 90)]
        points = np.concatenate([ground.starts, ground.ends])
        low, high = points.min(axis=0), points.max(axis=0)
        x, y = (low + high) / 2
        return [_Square(x, y, (high - low).max() / 2 + max(self.reach, *self.radii), 0, segments)]

    def _look_into(self, square: _Square) -> list[_Square]:
        """Keep the sets that are cut from this square, or return its quarters."""
        ground, (x, y, half_side, certain, segments) = self.ground, square
        middle = ground.surface.points(np.array([[x, y]], float))
        slack = ground.surface.half_diagonal(y, half_side) + ground.surface.tolerance
        distances, links = ground.distances(middle, segments)[0], ground.links[segments]
        self._keep(certain | _bits(links[distances <= self.reach]), middle[0])
        sure = links[distances + slack < self.radius]
        certain |= _bits(sure)
        segments = segments[(distances - slack <= max(self.reach, *self.radii)) & ~np.isin(links, sure)]
        if not len(segments) or self._adds_nothing(certain, segments):
            return []
        # Links that meet at a node share part of their outlines, so dividing may never make them few.
        few = _FEW_SEGMENTS * (3 if slack < self.radius / 8 else 1)
        if len(segments) <= few or slack < self.radius / 2048 or slack < 1000 * ground.surface.tolerance:
            self._solve(middle, slack, certain, segments)
            return []
        half = half_side / 2
        return [_Square(x + dx, y + dy, half, certain, segments) for dx in (-half, half) for dy in (-half, half)]

    def _solve(self, middle: Array, slack: float, certain: int, segments: Indices) -> None:
        ground = self.ground
        points = ground.surface.outline_crossings(ground.starts[segments], ground.ends[segments], self.radii)
        points = points[ground.surface.distances(points, middle, middle)[:, 0] <= slack]
        for first in range(0, len(points), _POINTS_AT_ONCE):
            centres = points[first : first + _POINTS_AT_ONCE]
            links, distances = ground.distances_by_link(centres, segments)
            self._keep_rows(certain, links, distances <= self.reach, centres)


class MaximalSets(_Search):
    """The sets to which no disc can add a link. Such a set is cut from the very corners of its area."""

    def __init__(self, ground: Ground, radius: float) -> None:
        # Half the tolerance, so that `links_in_disc` surely agrees.
        super().__init__(ground, radius, radius + ground.surface.tolerance / 2, [radius])
        self._centres: dict[int, Array] = {}  # by set of links; none is within another
        self._holding: defaultdict[int, set[int]] = defaultdict(set)  # the sets that hold each link

    def found(self) -> list[Found]:
        """Search, and return the sets."""
        self._run()
        sets = ((list(_members(links)), centre) for links, centre in self._centres.items())
        return [(links, _round_centre(self.ground, links, centre, self.radius)) for links, centre in sets]

    def _keep_rows(self, certain: int, links: Indices, cut: NDArray[np.bool_], centres: Array) -> None:
        while True:
            best = int(np.argmax(cut.sum(axis=1)))
            self._keep(certain | _bits(links[cut[best]]), centres[best])
            cut &= (cut & ~cut[best]).any(axis=1, keepdims=True)  # strike out the rows within this one
            if not cut.any():
                return

    def _adds_nothing(self, certain: int, segments: Indices) -> bool:
        return self._known(certain | _bits(self.ground.links[segments]))

    def _known(self, links: int) -> bool:
        return not links or any(links & other == links for other in self._holding[links.bit_length() - 1])

    def _keep(self, links: int, centre: Array) -> None:
        if self._known(links):
            return
        members = list(_members(links))
        for smaller in {other for link in members for other in self._holding[link] if other & links == other}:
            del self._centres[smaller]
            for link in _members(smaller):
                self._holding[link].remove(smaller)
        self._centres[links] = centre
        for link in members:
            self._holding[link].add(links)


class AllSets(_Search):
    """Every set. Each link has one outline just within reach and one just beyond it.

    Where two links' outlines cross there are thus four corners, one in each of the areas that meet there.
    """

    def __init__(self, ground: Ground, radius: float) -> None:
        tolerance = ground.surface.tolerance
        super().__init__(ground, radius, radius + tolerance, [radius, radius + 2 * tolerance])
        self._centres: dict[int, list[Array]] = {0: []}
        # Segments that lie on one another, as those of links in one duct do, have one number.
        ends = np.stack([ground.starts, ground.ends], axis=1).tolist()
        numbers: dict[str, int] = {}
        self._places = np.array([numbers.setdefault(repr(sorted(pair)), len(numbers)) for pair in ends], np.intp)

    def found(self) -> list[Found]:
        """Search, and return the sets."""
        self._run()
        sets = ((list(_members(links)), np.array(centres)) for links, centres in self._centres.items() if links)
        return [(links, self._round_centre(links, centres)) for links, centres in sets]

    def _keep(self, links: int, centre: Array) -> None:
        if len(kept := self._centres.setdefault(links, [])) < _CENTRES_KEPT:
            kept.append(centre.copy())

    def _keep_rows(self, certain: int, links: Indices, cut: NDArray[np.bool_], centres: Array) -> None:
        rows: dict[bytes, list[int]] = {}
        for at, row in enumerate(np.packbits(cut, axis=1)):
            rows.setdefault(row.tobytes(), []).append(at)
        for alike in rows.values():
            whole = certain | _bits(links[cut[alike[0]]])
            for at in {alike[0], alike[len(alike) // 2], alike[-1]}:
                self._keep(whole, centres[at])

    def _adds_nothing(self, certain: int, segments: Indices) -> bool:
        places: defaultdict[int, set[int]] = defaultdict(set)
        for link, place in zip(self.ground.links[segments].tolist(), self._places[segments].tolist(), strict=True):
            places[link].add(place)
        bundles: defaultdict[frozenset[int], int] = defaultdict(int)  # links that are here cut together or not at all
        for link, where in places.items():
            bundles[frozenset(where)] |= 1 << link
        choices = (choice for size in range(len(bundles) + 1) for choice in combinations(bundles.values(), size))
        return len(bundles) <= _FEW_BUNDLES and all(certain | sum(choice) in self._centres for choice in choices)

    def _round_centre(self, links: list[int], centres: Array) -> tuple[float, float]:
        """A place among these centres that has few decimals, and cuts just these links."""
        ground, surface = self.ground, self.ground.surface
        first = centres[:1]
        spread = surface.distances(centres, first, first).max()
        inner = [centres.mean(axis=0), *((a + b) / 2 for a, b in combinations(centres, 2))]
        exact = np.array([surface.coordinates(point) for point in (*inner, *centres)])
        coarsest = _coarsest_decimals(ground, self.radius) + 1
        near = np.flatnonzero(ground.distances(first, slice(None))[0] <= spread + 2 * self.reach)
        for places in (*(np.round(exact, decimals) + 0.0 for decimals in range(coarsest, coarsest + 7)), exact):
            points = surface.points(places)
            near_links, distances = ground.distances_by_link(points, near)
            margins = np.where(np.isin(near_links, links), self.reach - distances, distances - self.reach).min(axis=1)
            margins[surface.distances(points, first, first)[:, 0] > spread + self.reach] = 0  # `near` may not hold
            if margins[best := int(np.argmax(margins))] > surface.tolerance / 4:
                break
        return float(places[best, 0]), float(places[best, 1])


def _bits(links: Indices) -> int:
    return sum(1 << link for link in set(links.tolist()))


def _members(bits: int) -> Iterator[int]:
    while bits:
        yield (bits & -bits).bit_length() - 1
        bits &= bits - 1


_GRID = np.array(sorted(((x, y) for x in range(-5, 6) for y in range(-5, 6)), key=lambda step: math.hypot(*step)))


def _coarsest_decimals(ground: Ground, radius: float) -> int:
    """The decimals of a coordinate whose last one is about as large as the disc."""
    return max(-math.floor(math.log10(radius / ground.surface.unit)), 0 if isinstance(ground.surface, Earth) else -12)


def _round_centre(ground: Ground, links: list[int], point: Array, radius: float) -> tuple[float, float]:
    """Move a centre off the outlines that it was found on, to a place with few decimals that cuts the same links.

    The set is maximal, so a disc that reaches all of its links reaches no other.
    """
    surface = ground.surface
    segments = np.flatnonzero(np.isin(ground.links, links))
    # A sample of a finely drawn course will do: leaving segments out can only make a link seem farther than it is.
    by_distance = segments[np.argsort(ground.distances(point[None], segments)[0], kind="stable")]
    nearest = by_distance[np.unique(ground.links[by_distance], return_index=True)[1]]
    segments = np.union1d(nearest, segments[:: 1 + len(segments) // (16 * len(links))])
    best = surface.coordinates(point)
    coarsest = _coarsest_decimals(ground, radius)
    for decimals in range(coarsest, coarsest + 6):
        step = 10.0**-decimals
        grid = np.round(np.array(best) + _GRID * step, decimals) + 0.0  # adding 0.0 turns -0.0 into 0.0
        if isinstance(surface, Earth):
            grid = grid[abs(grid[:, 1]) <= 90]
        farthest = ground.distances_by_link(surface.points(grid), segments)[1].max(axis=1)
        choice = int(np.argmin(np.round(farthest / surface.tolerance)))
        if farthest[choice] <= radius + surface.tolerance / 2:
            best = float(grid[choice, 0]), float(grid[choice, 1])
            if radius - farthest[choice] >= step * surface.unit / 4:
                break
    return best
