"""A map of where a disaster hurts most."""

import os
from collections.abc import Callable
from typing import TYPE_CHECKING

from backhoe.report.maps.layout import MapLayout, map_layout
from backhoe.report.maps.map import Highlight, draw_network, image_format, map_inches
from backhoe.report.maps.projection import Projection
from backhoe.report.outputs import INK, house_style, image, shortened
from backhoe_controller.plan.model import Plan
from backhoe_wdm.errors import BadInput
from backhoe_wdm.files import write_atomically
from backhoe_wdm.model.network import Network
from backhoe_wdm.model.sphere import Point
from backhoe_wdm.model.targets import Target, find_target
from backhoe_wdm.model.timing import Timing

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from backhoe.studies.disasters import LossGrid
    from backhoe.studies.tally import WorstCase

_LARGEST_MARGIN = 1.0  # round the network, whose longer side is 1


def disc_projection(network: Network, layout: MapLayout) -> Projection:
    """Return the projection by which discs lie on this map. Raises `BadInput` if they cannot be placed on it."""
    from backhoe_wdm.model.discs import on_earth

    if on_earth(network) != (layout.projection and layout.projection.on_earth):
        raise BadInput(f"too few nodes of {network.name} have positions of their own to draw a disc among them.")
    assert layout.projection
    return layout.projection


def save_disaster_map(
    plan: Plan,
    radius: float,
    path: str | os.PathLike[str],
    *,
    timing: Timing = Timing(),
    signalling: bool = True,
    worst: "WorstCase | None" = None,
    workers: int | None = 1,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> None:
    """Write a map that colours each point by the connections lost to a disc of this radius there.

    The file is .svg, .png or .pdf. `worst` is the disc to mark, from a sweep; without it, the sweep is run here.
    `progress` is called with the cases done and the cases in all. The other arguments are as for `sweep`.

    Raises `BadInput` for another ending, a wrong radius, or a network without positions.
    """
    from matplotlib.figure import Figure

    from backhoe.studies.disasters import loss_grid
    from backhoe.studies.sweep import LabKeeper, sweep

    network, format, layout = plan.network, image_format(path), map_layout(plan.network)
    projection = disc_projection(network, layout)
    if worst is None:
        worst = sweep(
            plan, "disc", radius=radius, timing=timing, signalling=signalling, workers=workers, scheduler=scheduler
        ).worst
    left, bottom, right, top = layout.bounds
    beside, above = margin = _margin(layout, projection, radius)
    bounds = left - beside, bottom - above, right + beside, top + above
    area = *projection.unproject(bounds[:2]), *projection.unproject(bounds[2:])
    grid = loss_grid(network, LabKeeper(plan, timing, signalling), radius, area, workers, scheduler, progress)

    unit = " km" if projection.on_earth else ""
    width, height = (0.72 * inches for inches in map_inches(layout))
    wide = width > 1.3 * height
    with house_style():
        size = (width + 1.5, 2 * height + 1.2) if wide else (2 * width + 1, height + 1.2)
        figure = Figure(figsize=size, layout="compressed")
        panels = figure.subplots(*((2, 1) if wide else (1, 2)))
        name = shortened(f"{plan.scheme or 'a hand-written plan'} on {network.name}", 70)
        figure.suptitle(f"Where a disaster of radius {radius:g}{unit} hurts most: {name}", weight="bold", size=11)
        for axes, avoidable in zip(panels, (False, True), strict=True):
            _draw_losses(axes, grid, bounds, avoidable, len(plan.connections))
        figure.draw_without_rendering()  # names are placed for the size that the maps end up with
        for axes in panels:
            draw_network(network, axes, layout, [Highlight("", worst.down, INK, width=1.8)] if worst else (), margin)
            if legend := axes.get_legend():
                legend.remove()
            if worst:
                _draw_disc(axes, projection, find_target(network, worst.targets[0]))
        if worst:
            figure.supxlabel(
                f"Ringed, with the links that it cuts: the worst disc, {worst.targets[0]}.\n"
                f"It loses {worst.lost:,} connections, {worst.avoidable:,} of them avoidably.",
                size=9,
            )
        write_atomically(path, image(figure, format))


def _margin(layout: MapLayout, projection: Projection, radius: float) -> Point:
    """Room beside and above the network for every disc that reaches it. A disc is widest nearest a pole."""
    left, bottom, _, top = layout.bounds
    outlines = [projection.outline(projection.ground((left, y)), radius) for y in (bottom, top)]
    beside, above = (
        max(max(axis) - min(axis) for axis in axes) / 2 for axes in zip(*map(_axes, outlines), strict=True)
    )
    return min(_LARGEST_MARGIN, max(0.07, 1.1 * beside)), min(_LARGEST_MARGIN, max(0.04, 1.1 * above))


def _axes(line: list[Point]) -> tuple[list[float], list[float]]:
    return [x for x, _ in line], [y for _, y in line]


def _draw_losses(
    axes: "Axes", grid: "LossGrid", bounds: tuple[float, float, float, float], avoidable: bool, connections: int
) -> None:
    import numpy as np
    from matplotlib import colormaps
    from matplotlib.colors import ListedColormap
    from matplotlib.ticker import MaxNLocator

    losses = grid.avoidable if avoidable else grid.lost
    most = max(1, int(losses.max()))
    left, bottom, right, top = bounds
    shades = axes.imshow(
        np.ma.masked_equal(losses, 0),
        ListedColormap(colormaps["YlOrRd"](np.linspace(0.85, 0.15, min(most, 64))[::-1])),
        extent=(left, right, bottom, top),
        origin="lower",
        interpolation="nearest",
        vmin=0.5,
        vmax=most + 0.5,
        alpha=0.85,
        zorder=0.5,
    )
    axes.set_axis_off()
    title = "Lost avoidably: a fibre route still joins their ends" if avoidable else f"Lost, of {connections:,}"
    axes.set_title(title if losses.any() else f"{title.partition(':')[0]}: none", weight="normal")
    ticks = MaxNLocator(6, integer=True, min_n_ticks=1)
    axes.figure.colorbar(shades, ax=axes, shrink=0.5, ticks=ticks, label="connections, by the disc's centre")


def _draw_disc(axes: "Axes", projection: Projection, disc: Target) -> None:
    x, y, radius = disc.disc
    axes.plot(*_axes(projection.outline((x, y), radius)), color=INK, linewidth=1.6, linestyle="--", zorder=4)
    axes.plot(*projection.project((x, y)), marker="+", color=INK, markersize=8, zorder=4)
