"""Finds the one new link that would best rejoin a network that cuts have split."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

from backhoe_controller.routing.routes import shortest_route
from backhoe_wdm.model.connectivity import Cuts, components
from backhoe_wdm.model.network import Demand, Network
from backhoe_wdm.model.sphere import great_circle_km

_TIES_MEASURED = 2000


@dataclass(frozen=True, slots=True)
class NewLink:
    """A link to lay, which `removes` some of the `unsurvivable` ordered pairs of cuts. Its own cuts are not counted."""

    a: str
    b: str
    removes: int
    unsurvivable: int


class Gap(NamedTuple):
    """Two parts of a cut network, as the nodes in each, and what a link between them would be worth."""

    one: tuple[str, ...]
    other: tuple[str, ...]
    worth: float

    @classmethod
    def of(cls, part: Mapping[str, str], one: str, other: str, worth: float) -> "Gap":
        """Return the gap between two of the parts that `components` found."""
        return cls(tuple(n for n in part if part[n] == one), tuple(n for n in part if part[n] == other), worth)


def best_new_link(network: Network, demands: Sequence[Demand]) -> NewLink | None:
    """Return the link that makes the most unsurvivable pairs of cuts survivable, or None if no one link makes any."""
    intact = components(network)
    wanted = {(d.source, d.target) for d in demands if intact[d.source] == intact[d.target]}
    unsurvivable, gaps = 0, []
    for down, pairs in _splitting(network):
        part = components(network, down)
        parted = {frozenset((part[a], part[b])) for a, b in wanted if part[a] != part[b]}
        unsurvivable += pairs if parted else 0
        if len(parted) == 1:  # one link joins two parts, and no more
            ((one, other),) = parted
            gaps.append(Gap.of(part, one, other, pairs))
    best = best_ends(network, gaps)
    return best and NewLink(best[0], best[1], round(best[2]), unsurvivable)


def best_ends(network: Network, gaps: Sequence[Gap]) -> tuple[str, str, float] | None:
    """Return the ends of the link that closes gaps of the greatest worth, and that worth; or None if there is none.

    Of equally good links it is the shortest.
    """
    if not any(gap.worth for gap in gaps):
        return None
    import numpy as np

    nodes = list(network.node)
    place = {node: at for at, node in enumerate(nodes)}
    worth = np.zeros((len(nodes), len(nodes)))
    for gap in gaps:
        worth[np.ix_([place[node] for node in gap.one], [place[node] for node in gap.other])] += gap.worth
    worth = np.triu(worth + worth.T)
    best = [(nodes[a], nodes[b]) for a, b in np.argwhere(worth >= worth.max() * (1 - 1e-9))[:_TIES_MEASURED]]
    return *min(best, key=lambda ends: _effort(network, *ends)), float(worth.max())


def _splitting(network: Network) -> Iterator[tuple[tuple[str, ...], int]]:
    """Each way in which two cuts split the network, and how many ordered pairs do it."""
    cuts = Cuts(network)
    for bridge in cuts.bridges:
        yield (bridge,), 2 * (len(network.links) - len(cuts.bridges))
    for group in (cuts.bridges, *cuts.series):
        for pair in combinations(group, 2):
            yield pair, 2


def _effort(network: Network, a: str, b: str) -> tuple[bool, float]:
    """A link beside one that exists comes last, since it would be hard to lay apart from it."""
    beside = any(far == b for _, far in network.adjacent[a])
    one, other = network.node[a], network.node[b]
    if one.lon is not None and one.lat is not None and other.lon is not None and other.lat is not None:
        return beside, great_circle_km((one.lon, one.lat), (other.lon, other.lat))
    route = shortest_route(network, a, b, lambda link, _: link.length)
    return beside, math.inf if route is None else sum(network.link[link].length for link in route)
