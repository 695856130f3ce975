"""The JSON for the map itself: nodes, links, land and discs. Points are on the page of `report.maps.layout`."""

import math
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

from backhoe.report.maps.disasters import disc_projection
from backhoe.report.maps.layout import MapLayout, map_layout
from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.network import Link, Network
from backhoe_wdm.model.sphere import Point
from backhoe_wdm.model.targets import Target
from backhoe_wdm.mqtt.wire import Json
from backhoe_wdm.physics.reach import Reach

LAND_MARGIN = 1.5  # round the network, whose longer side is 1: enough to fill a wide window that is zoomed out

_layout = lru_cache(maxsize=1)(map_layout)  # it takes seconds on a large network without positions


def map_view(network: Network) -> Json:
    """Return all that stays the same from step to step."""
    from backhoe.report.maps.land import land_within

    layout, reach = _layout(network), Reach(network)
    left, bottom, right, top = layout.bounds
    around = left - LAND_MARGIN, bottom - LAND_MARGIN, right + LAND_MARGIN, top + LAND_MARGIN
    land = land_within(layout.projection, around)
    return {
        "name": network.name,
        "nodes": [{"id": node, "x": x, "y": y} for node, (x, y) in layout.places.items()],
        "links": [_link(link, layout) | {"gsnr_db": reach.line_db.get(link.id)} for link in network.links],
        "spans": [{"id": span, "links": links} for span, links in network.spans.items()],
        "land": land and {"bounds": around} | {name: _path(lines) for name, lines in land._asdict().items()},
        "discs": _disc_settings(network),
        "required_db": None if reach.ideal else reach.required_db,
    }


def disc_at(network: Network, centre: Point, radius: float) -> Json:
    """Return the `disc_view` for a centre on the page and a radius on the ground. Raises `BadInput` as that does."""
    projection = disc_projection(network, _layout(network))
    # A pointer is no finer than a pixel, so the target gets no more digits than that is worth.
    digits = _decimals(1e-4 / projection.scale[1])
    x, y = (round(value, digits) for value in projection.ground(centre))
    return disc_view(network, Target.of_disc(x, y, radius))


def disc_through(network: Network, centre: Point, rim: Point) -> Json:
    """As `disc_at`, for the disc whose edge passes through `rim`."""
    projection = disc_projection(network, _layout(network))
    radius = projection.distance(projection.ground(centre), projection.ground(rim))
    return disc_at(network, centre, float(f"{radius:.3g}"))


def disc_view(network: Network, disc: Target) -> Json:
    """Return a disc's target, the links that it cuts, and its place on the page.

    Raises `BadInput` if the numbers make no disc, or the network has too few positions.
    """
    links, projection = disc.links(network), disc_projection(network, _layout(network))
    x, y, radius = disc.disc
    shape = {"centre": projection.project((x, y)), "outline": _points(projection.outline((x, y), radius))}
    return {"target": str(disc), "radius": radius, "links": links} | shape


def _disc_settings(network: Network) -> Json | None:
    """The unit of a disc's radius, and a radius to start with. None if discs cannot be drawn."""
    try:
        projection = disc_projection(network, _layout(network))
    except BadInput:
        return None
    radius = projection.distance(projection.ground((0.0, 0.0)), projection.ground((0.0, 0.06)))
    return {"unit": "km" if projection.on_earth else "", "radius": float(f"{radius or 1:.1g}")}


def _link(link: Link, layout: MapLayout) -> Json:
    """A line that leaves the map at its edge is left out, so that link is drawn straight across."""
    pieces = layout.lines.get(link.id, [])
    line = {"line": _points(pieces[0][1:-1]), "drawn": bool(link.course)} if len(pieces) == 1 else {}
    return {"id": link.id, "a": link.a, "b": link.b, "km": link.km} | line


def _decimals(grain: float) -> int:
    return max(0, -math.floor(math.log10(grain)))


def _points(line: Iterable[Point]) -> list[Point]:
    return [(round(x, 5), round(y, 5)) for x, y in line]


def _path(lines: Iterable[Any]) -> str:
    """An SVG path, in thousandths of the page."""
    return "".join("M" + " ".join(map(str, (1000 * line).round().astype(int).ravel().tolist())) for line in lines)
