"""A network with its fibres and risks numbered, so that a request is routed with lists and bit masks."""

import math
from collections.abc import Iterable
from functools import cached_property, lru_cache
from itertools import islice
from typing import NamedTuple

from backhoe_controller.planners.paths.options import USUAL, PathOptions
from backhoe_controller.routing.k_shortest import paths_in_order
from backhoe_controller.routing.lightable import LightableSearch
from backhoe_controller.routing.masks import bits
from backhoe_controller.routing.routes import hop_cost, most_disjoint_pair
from backhoe_wdm.model.connectivity import Cuts, components
from backhoe_wdm.model.fibre_graph import FibreGraph, Path, Price, path_price
from backhoe_wdm.model.network import Fibre, Link, Network, Route

_MOST_REMEMBERED = 50_000  # endless traffic must not fill the memory


class Risks(NamedTuple):
    """The single failures that break a path, as numbers and as a mask."""

    numbers: tuple[int, ...]
    mask: int


class Graph(FibreGraph):
    """A network, what each fibre costs, and the risks that each fibre runs.

    A risk is one failure that a backup must not share with its working path: a span, a link, a transit node or a disc.
    Raises `BadInput` if the options have a radius and the network has no positions.

    Attributes:
        mask: For each fibre, a bit for each of its risks. Above those is a bit for its own link, so that one test
            also rules out links that are cut.
        cheapest: The search to use for a route that will be lit. Under ideal optics it is `shortest`.
    """

    def __init__(self, network: Network, options: PathOptions = USUAL) -> None:
        super().__init__(network)
        self.network = network
        hop_km = 0.0 if options.hop_km is None and options.metric == "km" else options.hop_km
        # The floor keeps a link of no length from being free, which would let paths wander.
        self.weight = [hop_cost(link) if hop_km is None else max(link.length + hop_km, 1e-3) for link in self.links]
        self._least_weight = 1.0 if hop_km is None else 0.0
        self.constrained = network.optics.constrained
        self.has_limits = any(link.channels is not None for link in network.links)
        self.light = LightableSearch(self, network)
        self.cheapest = self.light.shortest if network.optics.noisy else self.shortest

        groups: list[tuple[str, ...]]
        groups = [(link,) for link in network.link] if options.disjoint == "link" else list(network.spans.values())
        self.span_risks = (1 << len(groups)) - 1
        self._node_bit = [0] * len(network.nodes)
        if options.disjoint == "node":
            self._node_bit = [1 << len(groups) + n for n in range(len(network.nodes))]
            groups += [tuple(link.id for link, _ in network.adjacent[node]) for node in self.node]
        self._partings: list[tuple[int, list[str]]] = []  # a disc's bit, and the part that it leaves each node in
        if options.radius is not None:
            from backhoe_wdm.model.discs import maximal_discs

            for disc in maximal_discs(network, options.radius):
                part = components(network, disc.links)
                if len(set(part.values())) > 1:
                    self._partings.append((1 << len(groups), [part[node] for node in self.node]))
                groups.append(disc.links)
        self.risk_count = len(groups)
        self._link_bit = {link: 1 << self.risk_count + n for n, link in enumerate(network.link)}
        masks = dict(self._link_bit)
        for risk, group in enumerate(groups):
            for link in group:
                masks[link] |= 1 << risk
        self.mask = [masks[fibre.link] for fibre in self.fibres]
        # Requests and cuts ask the same few questions again and again.
        for question in ("path", "path_mask", "risks", "direct", "quietest_pair", "alternatives", "_shortest_off"):
            setattr(self, question, lru_cache(_MOST_REMEMBERED)(getattr(self, question)))

    @cached_property
    def basic_links(self) -> frozenset[str]:
        """Links that are not express: they ride on one span, or are alone on all of theirs (Li et al., 4.2.1)."""
        network = self.network
        return frozenset(
            link.id for link in network.links if len(link.spans) == 1 or len(network.sharing_a_span(link.id)) == 1
        )

    @cached_property
    def bridges(self) -> int:
        """A mask of the links that every route between their two sides must take."""
        return self.cut_mask(Cuts(self.network).bridges)

    def path(self, source: str, route: Route) -> Path:
        """Return the fibre numbers of a route that starts at the node `source`."""
        return self.path_of(self.network.fibres_along(source, route))

    def ends(self, path: Path) -> tuple[int, int]:
        """Return the numbers of a path's first and last node."""
        return self.start[path[0]], self.start[path[-1] ^ 1]

    def by_fibre(self, counts: Iterable[int]) -> dict[Fibre, int]:
        """Return counts that are listed by fibre number as a mapping, without the zeros."""
        return {fibre: count for fibre, count in zip(self.fibres, counts, strict=True) if count}

    def cut_mask(self, links: Iterable[str]) -> int:
        """Return the mask that stands for these links."""
        return sum(self._link_bit[link] for link in links)

    def path_mask(self, path: Path) -> int:
        """Return the masks of a path's fibres, joined."""
        mask = 0
        for fibre in path:
            mask |= self.mask[fibre]
        return mask

    def touches(self, path: Path, mask: int) -> bool:
        """Tell whether a path runs any of the risks, or takes any of the links, in the mask."""
        return bool(mask and self.path_mask(path) & mask)

    def length(self, path: Path) -> float:
        """Return what one channel costs along a path."""
        return path_price(path, self.weight.__getitem__)

    def risks(self, path: Path) -> Risks:
        """Return the risks that a backup can save a path from.

        These leave out the failure of either end, and any disc that parts the two ends.
        """
        source, target = self.ends(path)
        hopeless = self._node_bit[source] | self._node_bit[target]
        hopeless |= sum(bit for bit, part in self._partings if part[source] != part[target])
        mask = self.path_mask(path) & (1 << self.risk_count) - 1 & ~hopeless
        return Risks(tuple(bits(mask)), mask)

    def cheapest_unshared(self, source: int, target: int, price: Price) -> Path | None:
        """As `cheapest`, for a price that is never below a fibre's weight. Knowing that makes the search quicker."""
        if self.network.optics.noisy:
            return self.light.shortest(source, target, price, self._least_weight)
        return self.shortest(source, target, price, self._least_weight)

    def direct(self, source: int, target: int) -> Path | None:
        """Return the path that a demand takes while nothing is full or cut, or None if the nodes are not joined."""
        return self.cheapest_unshared(source, target, self.weight.__getitem__)

    def shortest_round(self, source: int, target: int, cut: int, broken: Path) -> Path | None:
        """Return the shortest path off the links in the mask `cut`, or None. `broken` is one that they have cut.

        No fibre may be full. A shortest path stays the shortest, ties included, when a link that it does not take is
        cut. So a path is remembered under only the links that were in its way, and serves nearly every pair with those.
        """
        avoid = self.path_mask(broken) & cut
        while (path := self._shortest_off(source, target, avoid)) and (hit := self.path_mask(path) & cut):
            avoid |= hit
        return path

    def _shortest_off(self, source: int, target: int, avoid: int) -> Path | None:
        mask, weight = self.mask, self.weight
        return self.cheapest_unshared(source, target, lambda fibre: math.inf if mask[fibre] & avoid else weight[fibre])

    def disjoint_pair(self, source: int, target: int, price: Price) -> list[Path]:
        """Return the cheapest two paths that share only the links that they must, as `most_disjoint_pair` does."""
        prices, names = dict(zip(self.fibres, map(price, range(len(self.fibres))), strict=True)), list(self.node)

        def cost(link: Link, node: str) -> float:
            return prices[link.id, node]  # type: ignore[index]  # a plain pair is quicker to make than a fibre

        routes = most_disjoint_pair(self.network, names[source], names[target], cost)
        return [self.path(names[source], route) for route in routes]

    def quietest_pair(self, source: int, target: int) -> list[Path]:
        """Return the `disjoint_pair` with the least noise, while nothing is full or cut."""
        return self.disjoint_pair(source, target, self.light.quietness(self.weight.__getitem__))

    def alternatives(self, source: int, target: int, count: int) -> list[Path]:
        """Return the `count` shortest paths of the empty network, or all if there are fewer."""
        return list(islice(paths_in_order(self, source, target, self.weight.__getitem__), count))
