"""Disasters as discs: which links one disc cuts, and which sets of links a disc of some radius can cut.

A disc cuts each link that passes within its radius. Positions are longitude and latitude, with the radius in km, or x
and y, with the radius in their units.
"""

from typing import NamedTuple

import numpy as np

from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.disc_search import AllSets, MaximalSets
from backhoe_wdm.model.geometry import Array, Earth
from backhoe_wdm.model.ground import ground_of
from backhoe_wdm.model.network import Network

LARGEST = 1e12  # of a coordinate or a radius
_CENTRES_AT_ONCE = 60


class Disc(NamedTuple):
    """A centre, as (longitude, latitude) or (x, y), and the links that a disc there cuts, in the network's order."""

    x: float
    y: float
    links: tuple[str, ...]


def links_in_disc(network: Network, x: float, y: float, radius: float) -> tuple[str, ...]:
    """Return the links that pass within `radius` of (x, y), in the network's order.

    Raises `BadInput` if the network lacks positions, or the numbers make no disc.
    """
    ground = ground_of(network)
    _check_radius(radius)
    if isinstance(ground.surface, Earth) and not (-360 <= x <= 360 and -90 <= y <= 90):
        raise BadInput(f"a disc at {x:g},{y:g} is not on the Earth. Give the longitude first, and then the latitude.")
    if not (abs(x) <= LARGEST and abs(y) <= LARGEST):
        raise BadInput(f"the centre of a disc must be two numbers of at most {LARGEST:g}, not {x:g},{y:g}.")
    distances = ground.distances(ground.surface.points(np.array([[x, y]], float)), slice(None))[0]
    cut = np.unique(ground.links[distances <= radius + ground.surface.tolerance])
    return tuple(network.links[link].id for link in cut)


def links_in_discs(network: Network, centres: Array, radius: float) -> list[tuple[str, ...]]:
    """As `links_in_disc`, for many centres at once, each a row of (x, y). It is quickest if neighbours are close."""
    ground = ground_of(network)
    _check_radius(radius)
    points, reach = ground.surface.points(centres), radius + ground.surface.tolerance
    found: list[tuple[str, ...]] = []
    for start in range(0, len(points), _CENTRES_AT_ONCE):
        batch = points[start : start + _CENTRES_AT_ONCE]
        middle = batch[len(batch) // 2][None]
        spread = ground.surface.distances(batch, middle, middle).max()
        near = np.flatnonzero(ground.distances(middle, slice(None))[0] <= reach + spread + ground.surface.tolerance)
        if not len(near):
            found += [()] * len(batch)
            continue
        links, distances = ground.distances_by_link(batch, near)
        found += [tuple(network.links[link].id for link in links[cut]) for cut in distances <= reach]
    return found


def maximal_discs(network: Network, radius: float) -> list[Disc]:
    """Return one disc for each maximal set of links that a disc of this radius can cut, the largest sets first.

    Whatever any such disc cuts is part of one of these sets. The list is exact, not sampled. Each centre is a round
    number well inside the area from which its set is cut, where that area has an inside.

    Raises `BadInput` if the network lacks positions, or the radius is not a positive number.
    """
    return _discs(network, radius, MaximalSets)


def distinct_discs(network: Network, radius: float) -> list[Disc]:
    """As `maximal_discs`, for every set of links that a disc of this radius can cut.

    A smaller set matters in its own right: it can lose a connection whose end a larger one would have cut off anyway.
    """
    return _discs(network, radius, AllSets)


def _discs(network: Network, radius: float, search: type[AllSets | MaximalSets]) -> list[Disc]:
    ground = ground_of(network)
    _check_radius(radius)
    found = sorted(search(ground, radius).found(), key=lambda pair: (-len(pair[0]), pair[0]))
    return [Disc(*centre, tuple(network.links[link].id for link in links)) for links, centre in found]


def on_earth(network: Network) -> bool:
    """Tell whether discs on this network are in degrees and km, and not in the units of x and y.

    Raises `BadInput` if the network lacks positions.
    """
    return isinstance(ground_of(network).surface, Earth)


def _check_radius(radius: float) -> None:
    if not 0 < radius <= LARGEST:
        raise BadInput(f"the radius of a disc must be more than 0 and at most {LARGEST:g}, not {radius:g}.")
