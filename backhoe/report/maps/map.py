"""A map of a network, on matplotlib axes or as an image."""

import math
import os
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from backhoe.formats.remarks import counted
from backhoe.report.maps.layout import MapLayout, map_layout
from backhoe.report.outputs import IMAGES, INK, house_style, image, shortened
from backhoe_wdm.errors import BadInput
from backhoe_wdm.files import write_atomically
from backhoe_wdm.model.network import Network
from backhoe_wdm.model.sphere import Point

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LINK, _SEA, _LAND, _BORDER = "#8793a1", "#e1ecf5", "#faf9f6", "#d9d9d6"
_NAMED_UP_TO = 250  # nodes
_MARGIN = 0.07, 0.04  # beside and above the network, on a page whose longer side is 1


@dataclass(frozen=True)
class Highlight:
    """Links to draw in colour, with their entry in the legend. A later highlight is drawn over an earlier one."""

    label: str
    links: Collection[str]
    colour: str
    dashed: bool = False
    width: float = 2.4


def image_format(path: str | os.PathLike[str]) -> str:
    """Return the kind of image that the file's name asks for. Raises `BadInput` if it is none of `IMAGES`."""
    format = Path(path).suffix.lower().lstrip(".")
    if format not in IMAGES:
        raise BadInput(f"cannot draw to {os.fspath(path)}: the name must end in .svg, .png or .pdf")
    return format


def save_map(network: Network, path: str | os.PathLike[str], highlights: Sequence[Highlight] = ()) -> None:
    """Write a map to a .svg, .png or .pdf file. Raises `BadInput` for another ending, or if it cannot be written."""
    write_atomically(path, map_image(network, image_format(path), highlights))


def map_image(network: Network, format: str = "svg", highlights: Sequence[Highlight] = ()) -> bytes:
    """Return a map of the network in one of `IMAGES`."""
    from matplotlib.figure import Figure

    layout = map_layout(network)
    with house_style():
        figure = Figure(figsize=map_inches(layout))
        axes = figure.add_axes((0, 0, 1, 1))
        draw_network(network, axes, layout, highlights)
        size = f"{counted(len(network.nodes), 'node')}, {counted(len(network.links), 'link')}"
        axes.set_title(f"{network.name}: {size}", size=12)
        return image(figure, format)


def map_inches(layout: MapLayout) -> tuple[float, float]:
    """Return a width and a height at which the map has room for its names."""
    left, bottom, right, top = layout.bounds
    side = min(16.0, 6 + 0.55 * math.sqrt(len(layout.places))) / max(1.0, right - left, top - bottom)
    return side * max(right - left, 0.5) + 1, side * max(top - bottom, 0.1) + 1


def draw_map(
    network: Network, axes: "Axes", highlights: Sequence[Highlight] = (), places: Mapping[str, Point] | None = None
) -> None:
    """Draw on axes of your own. With `places` that are not the nodes' `positions`, links run straight over no land."""
    layout = map_layout(network)
    draw_network(network, axes, MapLayout(places) if places and places != layout.places else layout, highlights)


def draw_network(
    network: Network, axes: "Axes", layout: MapLayout, highlights: Sequence[Highlight] = (), margin: Point = (0, 0)
) -> None:
    """Draw the land, the links, the nodes and their names, with at least `margin` of room beside and above them."""
    from matplotlib.collections import LineCollection

    places, curves = layout.places, _curves(network, layout)
    left, bottom, right, top = layout.bounds
    beside, above = map(max, margin, _MARGIN)
    axes.set(xlim=(left - beside, right + beside), ylim=(bottom - above, top + above), aspect="equal")
    axes.set_axis_off()
    _draw_land(axes, layout)
    thin = min(1.0, max(0.25, 12 / math.sqrt(len(places))))
    pieces = [piece for curve in curves.values() for piece in curve]
    axes.add_collection(LineCollection(pieces, colors=_LINK, linewidths=1.3 * thin))
    shown = [
        LineCollection(
            [piece for link in highlight.links for piece in curves[link]],
            colors=highlight.colour,
            linewidths=highlight.width * thin,
            linestyles="dashed" if highlight.dashed else "solid",
            label=highlight.label,
        )
        for highlight in highlights
        if highlight.links
    ]
    for lines in shown:
        axes.add_collection(lines)
    xs, ys = zip(*places.values(), strict=True)
    axes.scatter(xs, ys, s=34 * thin**2, color=INK, edgecolors="white", linewidths=0.8 * thin, zorder=3)
    if len(places) <= _NAMED_UP_TO:
        _name_nodes(network, axes, places)
    if shown:
        legend = axes.legend(
            handles=shown, loc="upper left", bbox_to_anchor=(0, 0), ncols=3, frameon=False, fontsize=10
        )
        for text in legend.get_texts():
            text.set_parse_math(False)


def _draw_land(axes: "Axes", layout: MapLayout) -> None:
    from matplotlib.collections import LineCollection, PolyCollection

    from backhoe.report.maps.land import land_within

    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    if land := land_within(layout.projection, (left, bottom, right, top)):
        sea = [(left, bottom), (right, bottom), (right, top), (left, top)]
        colours = [_SEA] + [_LAND] * len(land.shores) + [_SEA] * len(land.lakes)
        axes.add_collection(PolyCollection([sea, *land.shores, *land.lakes], facecolors=colours, lw=0, zorder=0))
        axes.add_collection(LineCollection(land.borders, colors=_BORDER, linewidths=0.7, zorder=0.1))


def _curves(network: Network, layout: MapLayout) -> dict[str, list[list[Point]]]:
    """The pieces of each link's line. Parallel links that have no drawn route of their own bow apart."""
    bundles = defaultdict(list)
    for link in network.links:
        bundles[min(link.a, link.b), max(link.a, link.b), link.course].append(link)
    curves = {}
    for links in bundles.values():
        for at, link in enumerate(links):
            start, end = complex(*layout.places[link.a]), complex(*layout.places[link.b])
            pieces = layout.lines.get(link.id, [[layout.places[link.a], layout.places[link.b]]])
            bow = (at - (len(links) - 1) / 2) * min(0.5, 1.5 / len(links)) * (1 if link.a < link.b else -1)
            if bow and len(pieces) == 1:
                line = [complex(*point) for point in pieces[0]]
                if len(line) < 6 and not link.course:
                    line = [start + (end - start) * step / 12 for step in range(13)]
                shares = [step / (len(line) - 1) for step in range(len(line))]
                line = [p + (end - start) * 1j * bow * t * (1 - t) for p, t in zip(line, shares, strict=True)]
                pieces = [[(point.real, point.imag) for point in line]]
            curves[link.id] = pieces
    return curves


def _name_nodes(network: Network, axes: "Axes", places: Mapping[str, Point]) -> None:
    """Put each name on the side of its node that has the fewest links. Leave it out if it would cover another."""
    axes.apply_aspect()
    size = 9.0 if len(places) <= 60 else 7.0
    per_pixel = 72 / axes.figure.dpi
    page = {node: complex(*axes.transData.transform(point)) * per_pixel for node, point in places.items()}
    taken = [(at, 2.0, 2.0) for at in page.values()]  # boxes: the centre, half the width and half the height
    sides = (1j, -1j, 1, -1, 0.7 + 0.8j, -0.7 + 0.8j, 0.7 - 0.8j, -0.7 - 0.8j)
    for node in sorted(places, key=lambda node: -len(network.adjacent[node])):
        name = shortened(node, 28)
        across, up = 0.3 * size * len(name), 0.5 * size
        links = [way / abs(way) for _, far in network.adjacent[node] if (way := page[far] - page[node])]
        for side in sorted(sides, key=lambda side: -min((abs(side - way) for way in links), default=0)):
            offset = complex(side.real * (across + 5), side.imag * (up + 5))
            at = page[node] + offset
            if all(abs(at.real - c.real) > across + w or abs(at.imag - c.imag) > up + h for c, w, h in taken):
                taken.append((at, across, up))
                axes.annotate(
                    name,
                    places[node],
                    (offset.real, offset.imag),
                    textcoords="offset points",
                    ha="center",
                    va="center",
                    size=size,
                    color=INK,
                    parse_math=False,
                    bbox={"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.4},
                )
                break
