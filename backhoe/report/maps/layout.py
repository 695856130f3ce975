"""A place on the page for every node, and a line for every link."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

from backhoe.report.maps.projection import Projection
from backhoe_wdm.model.breadth_first import breadth_first
from backhoe_wdm.model.connectivity import components, groups
from backhoe_wdm.model.network import Network
from backhoe_wdm.model.sphere import Point

_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


@dataclass(frozen=True)
class MapLayout:
    """A network on the page, with y upwards.

    Attributes:
        places: Each node's (x, y).
        projection: How the ground lies on the page. None if the places were made up.
        lines: Where each link runs, from a to b, in the pieces that `Projection.line` gives. That is its drawn route,
            or else the great circle. A link that is missing here is a straight line.
    """

    places: Mapping[str, Point]
    projection: Projection | None = None
    lines: Mapping[str, list[list[Point]]] = field(default_factory=dict)

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """The left, bottom, right and top of all the nodes and links."""
        on_lines = (point for pieces in self.lines.values() for piece in pieces for point in piece)
        xs, ys = zip(*self.places.values(), *on_lines, strict=True)
        return min(xs), min(ys), max(xs), max(ys)


def positions(network: Network) -> dict[str, Point]:
    """Return each node's (x, y), with y upwards. Both start at 0, and the longer side of the picture is 1.

    Degrees are projected and drawing positions are kept. Nodes with neither go among their neighbours, or are laid out
    by hop distance if most nodes have none. The result is the same every time, and no two nodes coincide.
    """
    return dict(map_layout(network).places)


def map_layout(network: Network) -> MapLayout:
    """Return the `positions` of the nodes, with the projection that gave them and the lines of the links."""
    degrees = _degrees(network)
    drawn = {node.id: (node.x, node.y) for node in network.nodes if node.x is not None and node.y is not None}
    ground = max(degrees, drawn, key=len)
    projection = None
    if len(set(ground.values())) < max(2, len(network.nodes) / 3):
        from backhoe.report.maps.stress import lay_out

        placed = _side_by_side([lay_out(network, part) for part in _parts(network)])
    else:
        projection = Projection.of_degrees(degrees.values()) if ground is degrees else Projection(on_earth=False)
        placed = {node: projection.project(point) for node, point in ground.items()}
    placed, projection = _fitted(placed, projection)
    placed, projection = _fitted(_spread(_with_the_rest(network, placed)), projection)
    places = {node: (round(placed[node][0], 6), round(placed[node][1], 6)) for node in network.node}
    lines = {}
    for link in network.links:
        if projection and projection.on_earth and link.a in degrees and link.b in degrees:
            pieces = projection.line([degrees[link.a], *link.course, degrees[link.b]])
            pieces[0][0], pieces[-1][-1] = places[link.a], places[link.b]  # nodes that share a site were fanned out
            if len(pieces) > 1 or len(pieces[0]) > 2:
                lines[link.id] = pieces
    return MapLayout(places, projection, lines)


def _degrees(network: Network) -> dict[str, Point]:
    """A node that has no position lies at the end of a drawn route."""
    ends = {
        node: point
        for link in network.links
        if link.course
        for node, point in ((link.a, link.course[0]), (link.b, link.course[-1]))
    }
    return ends | {n.id: (n.lon, n.lat) for n in network.nodes if n.lon is not None and n.lat is not None}


def _parts(network: Network) -> list[list[str]]:
    return sorted(groups(components(network)), key=len, reverse=True)


def _side_by_side(parts: list[dict[str, Point]]) -> dict[str, Point]:
    """Rows of parts, each drawn with links of about length 1."""
    boxes = [_box(part) for part in parts]
    row_width = 1.5 * math.sqrt(sum((width + 1) * (height + 1) for _, _, width, height in boxes))
    placed, left, top, tallest = {}, 0.0, 0.0, 0.0
    for part, (x0, y0, width, height) in zip(parts, boxes, strict=True):
        if left and left + width > row_width:
            left, top, tallest = 0.0, top - tallest - 1, 0.0
        placed.update({node: (x - x0 + left, y - y0 - height + top) for node, (x, y) in part.items()})
        left, tallest = left + width + 1, max(tallest, height)
    return placed


def _with_the_rest(network: Network, placed: dict[str, Point]) -> dict[str, Point]:
    """Put each node without a position at the middle of its neighbours."""
    placed, guessed = dict(placed), []
    for node, _, far in breadth_first(placed, network.adjacent.__getitem__):
        placed[far] = placed[node]
        guessed.append(far)
    for _ in range(30):
        for turn, node in enumerate(guessed):
            around = [placed[far] for far in dict.fromkeys(far for _, far in network.adjacent[node])]
            x, y = (sum(axis) / len(around) for axis in zip(*around, strict=True))
            nudge = 0.03 if len(around) == 1 else 0.004
            placed[node] = x + nudge * math.cos(turn * _GOLDEN_ANGLE), y + nudge * math.sin(turn * _GOLDEN_ANGLE)
    adrift = [node for node in network.node if node not in placed]
    return placed | {node: (at % 12 / 12, -0.08 * (1 + at // 12)) for at, node in enumerate(adrift)}


def _spread(placed: dict[str, Point]) -> dict[str, Point]:
    """Fan out nodes that share a site, so that each can be seen."""
    step = min(0.018, 0.15 / math.sqrt(len(placed) or 1))
    crowd: defaultdict[tuple[int, int], int] = defaultdict(int)
    spread = {}
    for node, (x, y) in placed.items():
        site = round(4 * x / step), round(4 * y / step)
        radius, angle = step * math.sqrt(crowd[site]), crowd[site] * _GOLDEN_ANGLE
        spread[node] = x + radius * math.cos(angle), y + radius * math.sin(angle)
        crowd[site] += 1
    return spread


def _box(placed: dict[str, Point]) -> tuple[float, float, float, float]:
    xs, ys = zip(*placed.values(), strict=True) if placed else ((0.0,), (0.0,))
    return min(xs), min(ys), max(xs) - min(xs), max(ys) - min(ys)


def _fitted(placed: dict[str, Point], projection: Projection | None) -> tuple[dict[str, Point], Projection | None]:
    x0, y0, width, height = _box(placed)
    side = max(width, height) or 1
    fitted = {node: ((x - x0) / side, (y - y0) / side) for node, (x, y) in placed.items()}
    return fitted, projection and projection.reframed((x0, y0), side)
