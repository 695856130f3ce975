"""Paths that can be lit: within reach if possible, and otherwise with as few regenerators as possible."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice

from backhoe_controller.routing.k_shortest import paths_in_order
from backhoe_controller.routing.search import FibreGraph, Path, Price, path_price
from backhoe_wdm.model.network import Network
from backhoe_wdm.physics.reach import Reach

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

    def regenerations(self, path: Path) -> list[int] | None:
        """Return the hops before which noise calls for a regenerator, or None if the path cannot be lit.

        Each is as late as it can be, which takes the fewest.
        """
        hops: list[int] = []
        noise, site, since_site = 0.0, 0, 0.0
        for hop, fibre in enumerate(path):
            if self.site_limit[self.graph.start[fibre]]:
                site, since_site = hop, 0.0
            noise += self.noise[fibre]
            since_site += self.noise[fibre]
            if noise > self.limit:
                if since_site > self.limit:
                    return None
                hops.append(site)
                noise = since_site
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
        return self._quieter(self.graph.shortest(source, target, price, least), source, target, price)

    def shortest_at(self, source: int, target: int, prices: Sequence[float]) -> Path | None:
        """As `shortest`, for prices as `FibreGraph.shortest_at` takes them."""
        return self._quieter(self.graph.shortest_at(source, target, prices), source, target, prices.__getitem__)

    def _quieter(self, cheap: Path | None, source: int, target: int, price: Price) -> Path | None:
        """The `cheap` path, or a dearer one that needs fewer regenerators."""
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
