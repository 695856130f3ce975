"""Paths that can be lit: within reach if possible, and otherwise with as few regenerators as possible."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import islice

from backhoe_controller.routing.k_shortest import paths_in_order
from backhoe_wdm.model.fibre_graph import FibreGraph, Path, Price, path_price
from backhoe_wdm.model.network import Network
from backhoe_wdm.physics.reach import Reach
from backhoe_wdm.physics.regeneration import must_regenerate

_TRADES = 4  # searches between the cheapest path and the quietest
_WAYS_ROUND = 20  # paths tried where the quietest passes too few sites that may hold a regenerator


def lightable_part(network: Network) -> Network:
    """Return the network without the links that are too noisy even with a regenerator at each end."""
    reach = Reach(network)
    links = tuple(link for link in network.links if reach.usable(link.id))
    return network if len(links) == len(network.links) else replace(network, links=links)


class LightableSearch:
    """Searches `graph` under the optics of `network`. Raises `BadInput` if a link's noise cannot be known."""

    def __init__(self, graph: FibreGraph, network: Network) -> None:
        reach = Reach(network)
        self.graph, self.limit = graph, reach.limit
        self.noise = [reach.noise[link.id] for link in graph.links]
        # For each node, the most regenerators that it may hold.
        limits = ((network.optics.regenerators, network.node[node].regenerators) for node in graph.node)
        self.site_limit = [min((most for most in both if most is not None), default=math.inf) for both in limits]

    def regenerations(
        self, path: Path, has_room: Callable[[int], bool] | None = None, is_clear: Callable[[Path], bool] | None = None
    ) -> list[int] | None:
        """Return the hops before which the light needs a regenerator, or None if the path cannot be lit.

        `has_room` tells whether a node can give one; by default any can that may hold one. `is_clear` tells whether
        light can keep one wavelength over some fibres; by default it can.
        """
        is_site, hops = has_room or self.site_limit.__getitem__, list[int]()
        sent, site, gathered, ahead = 0, 0, 0.0, 0.0
        for end, fibre in enumerate(path, 1):
            ahead += self.noise[fibre]
            if end == len(path) or is_site(self.graph.start[path[end]]):
                retuned = is_clear is not None and not is_clear(path[sent:end])
                if ahead > self.limit or (retuned and is_clear and not is_clear(path[site:end])):
                    return None
                if must_regenerate(gathered, ahead, self.limit, retuned=retuned):
                    hops.append(site)
                    sent, gathered = site, 0.0
                site, gathered, ahead = end, gathered + ahead, 0.0
        return hops

    def regenerators(self, path: Path) -> float:
        """Return how many regenerators one lightpath needs on the path: infinity if it cannot be lit."""
        hops = self.regenerations(path)
        return math.inf if hops is None else len(hops)

    def shortest(self, source: int, target: int, price: Price, least: float = 0.0) -> Path | None:
        """Return a cheap path among those with the fewest regenerators, or None if every path is forbidden.

        A path within reach is always found if there is one. If no path can be lit at all, this is simply the cheapest.
        `least` is as for `FibreGraph.shortest`.
        """
        cheap = self.graph.shortest(source, target, price, least)
        if not cheap or not (needed := self.regenerators(cheap)):
            return cheap
        quietest = islice(paths_in_order(self.graph, source, target, self.quietness(price)), _WAYS_ROUND)
        quiet = next((path for path in quietest if self.regenerations(path) is not None), None)
        if quiet is None or (fewest := self.regenerators(quiet)) >= needed:
            return cheap
        # Put a price on noise at which the two paths cost the same, and look for one that then beats both.
        for _ in range(_TRADES):
            louder = path_price(cheap, self.noise.__getitem__) - path_price(quiet, self.noise.__getitem__)
            dearer = path_price(quiet, price) - path_price(cheap, price)
            if louder <= 0 or dearer <= 0:
                break
            between = self.graph.shortest(source, target, self._blend(price, dearer / louder))
            if not between or between in (cheap, quiet):
                break
            cheap, quiet = (cheap, between) if self.regenerators(between) <= fewest else (between, quiet)
        return quiet

    def quietness(self, price: Price) -> Price:
        """Return noise as a price, on the fibres that `price` allows and that light can cross."""
        noise, limit = self.noise, self.limit
        return lambda fibre: noise[fibre] if noise[fibre] <= limit and price(fibre) < math.inf else math.inf

    def _blend(self, price: Price, rate: float) -> Price:
        noise, limit = self.noise, self.limit
        return lambda fibre: price(fibre) + rate * noise[fibre] if noise[fibre] <= limit else math.inf
