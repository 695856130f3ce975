"""A network's links as segments on a surface. A link follows its drawn course, or else runs straight."""

import weakref
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.geometry import Array, Earth, Plane, Surface
from backhoe_wdm.model.network import Network

Indices = NDArray[np.intp]


@dataclass(frozen=True)
class Ground:
    """A network's links as segments on a surface."""

    surface: Surface
    starts: Array
    ends: Array
    links: Indices  # for each segment, the position of its link in the network; ascending

    def distances(self, points: Array, segments: Indices | slice) -> Array:
        """A row for each point, with its distance to each of these segments."""
        return self.surface.distances(points, self.starts[segments], self.ends[segments])

    def distances_by_link(self, points: Array, segments: Indices) -> tuple[Indices, Array]:
        """The links that these segments belong to, and each point's distance to each of them."""
        links, firsts = np.unique(self.links[segments], return_index=True)
        return links, np.minimum.reduceat(self.distances(points, segments), firsts, axis=1)


# By identity, because hashing a network costs more than cutting a disc out of it.
_GROUNDS: dict[int, Ground] = {}


def ground_of(network: Network) -> Ground:
    """Return where the links lie. Raises `BadInput` if the network lacks positions."""
    if id(network) not in _GROUNDS:
        _GROUNDS[id(network)] = _lay_out(network)
        weakref.finalize(network, _GROUNDS.pop, id(network), None)
    return _GROUNDS[id(network)]


def _lay_out(network: Network) -> Ground:
    degrees = {n.id: [(n.lon, n.lat)] for n in network.nodes if n.lon is not None and n.lat is not None}
    drawn = {n.id: [(n.x, n.y)] for n in network.nodes if n.x is not None and n.y is not None}
    ends = [(end, bool(link.course)) for link in network.links for end in (link.a, link.b)]
    off_earth = [end for end, has_course in ends if end not in degrees and not has_course]
    off_page = [end for end, _ in ends if end not in drawn]
    surface: Surface
    if not off_earth:
        surface = Earth()
        lines = [[*degrees.get(link.a, ()), *link.course, *degrees.get(link.b, ())] for link in network.links]
    elif not off_page:
        lines = [drawn[link.a] + drawn[link.b] for link in network.links]
        surface = Plane(tolerance=1e-9 * (float(np.abs(lines).max()) or 1))
    else:
        missing = list(dict.fromkeys(off_earth if len(off_earth) <= len(off_page) else off_page))
        others = f" and {len(missing) - 1:,} more have" if len(missing) > 1 else " has"
        raise BadInput(
            f'a disc needs the position of every node, and in {network.name}, "{missing[0]}"{others} none. '
            "Give each node lon and lat, or x and y."
        )
    segments = [
        (number, *start, *end)
        for number, line in enumerate(lines)
        for start, end in [pair for pair in pairwise(line) if pair[0] != pair[1]] or [(line[0], line[0])]
    ]
    table = np.array(segments, float).reshape(-1, 5)
    return Ground(surface, surface.points(table[:, 1:3]), surface.points(table[:, 3:]), table[:, 0].astype(np.intp))
