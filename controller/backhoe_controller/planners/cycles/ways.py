"""The ways round each link that a two-cut scheme may use, given the links that are down and the channels left."""

import copy
import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cache, lru_cache, partial
from typing import NamedTuple, Self

from backhoe_controller.planners.cycles.allowance import length_under
from backhoe_controller.routing.masks import bits
from backhoe_controller.routing.routes import graph_of, most_disjoint_pair
from backhoe_wdm.model.connectivity import Cuts
from backhoe_wdm.model.fibre_graph import Path
from backhoe_wdm.model.network import Fibre, Link, Network, Route
from backhoe_wdm.physics.reach import Reach

_ANSWERS_KEPT = 200_000


class _Way(NamedTuple):
    path: Path
    route: Route | None  # None if there is no way
    links: int  # as a mask


class WaysRound:
    """Finds short routes with a channel free: short in hops or, where fibres add noise, in noise.

    The same few questions come again for every lightpath of a link. So the answer for an empty network is kept, and
    a search is made again only if that answer crosses a full fibre.

    Attributes:
        network: The network without the links that are `down`.
        bridges: Its bridges, which no cycle can protect.
        series_mask: `series` as a mask, for the links that have any.
        best_pair: `pair` as it would be in an empty network.
        ceiling: No fibre has room for more channels than this, whatever its link allows.
    """

    def __init__(self, whole: Network, down: frozenset[str], used: Mapping[Fibre, int], *, mind_spans: bool) -> None:
        self.down, self._used, self._mind_spans = down, used, mind_spans
        self.network = replace(whole, links=tuple(x for x in whole.links if x.id not in down)) if down else whole
        self.reach = Reach(whole)
        self.ceiling = math.inf
        cuts = Cuts(self.network)
        self.bridges = frozenset(cuts.bridges)
        self._series = {link: frozenset(group) - {link} for group in cuts.series for link in group}
        self._limited = any(link.channels is not None for link in whole.links)
        # Link number n is bit n of a mask, and has fibres 2n and 2n + 1.
        self._graph = graph_of(whole)
        bit = {link.id: 1 << place for place, link in enumerate(whole.links)}
        self.series_mask = {link: sum(map(bit.__getitem__, others)) for link, others in self._series.items()}
        length = length_under(self.reach)
        self._prices = [math.inf if link.id in down else length(link, link.a) for link in self._graph.links]
        self._priced, self._avoided = self._prices.copy(), 0  # the prices with that mask of links forbidden
        self._least = min(self._prices, default=0.0) if len(down) < len(whole.links) else 0.0
        self._best = lru_cache(_ANSWERS_KEPT)(partial(self._search, empty=True))
        self.shunned = cache(self.shunned)  # type: ignore[method-assign]
        self.best_pair = cache(partial(self._pair, empty=True))

    def with_load(self, used: Mapping[Fibre, int]) -> Self:
        """Return the same searches over another count of channels. They share their answers for an empty network."""
        twin = copy.copy(self)
        twin._used, twin._priced = used, self._priced.copy()
        return twin

    def series(self, link: str) -> frozenset[str]:
        """Return the other links that every way round this one must take. Each makes a two-link cut with it."""
        return self._series.get(link, frozenset())

    def shunned(self, link: str) -> frozenset[str]:
        """Return the links that its segments keep off: itself, and those on its spans if two segments can do so."""
        avoid, ends = self.network.sharing_a_span(link), self.network.link[link]
        if len(avoid) > 1 and not (
            self._mind_spans and self._disjoint(link, most_disjoint_pair(self.network, ends.a, ends.b, avoid=avoid))
        ):
            avoid = frozenset({link})
        return avoid | self.down

    def has_room(self, fibres: Iterable[Fibre]) -> bool:
        """Return whether each of the fibres has a channel free."""
        return self.unlimited or all(self._free(self.network.link[fibre.link], fibre) for fibre in fibres)

    def way(self, source: str, target: str, avoid: int) -> Route | None:
        """Return the shortest route with a channel free that uses no link of the mask `avoid`, or None."""
        return self._with_room(self._best(source, target, avoid), source, target, avoid)

    def way_round(self, fibre: Fibre, avoid: int) -> Route | None:
        """As `way`, from the fibre's head to its tail. `avoid` must hold the fibre's own link.

        A mask seldom comes twice, but few of its links are in the way. So they are forbidden only as they are met.
        """
        head, tail = fibre.source, self.network.link[fibre.link].other(fibre.source)
        barred = 1 << (self._graph.number[fibre] >> 1)
        while met := (best := self._best(head, tail, barred)).links & avoid:
            barred |= met
        return self._with_room(best, head, tail, avoid)

    def _with_room(self, best: _Way, source: str, target: str, avoid: int) -> Route | None:
        if self.unlimited or self.has_room(map(self._graph.fibres.__getitem__, best.path)):
            return best.route
        return self._search(source, target, avoid, empty=False).route

    def pair(self, fibre: Fibre) -> tuple[Route, ...]:
        """Return the shortest two routes round the fibre that have a channel free and share only links in `series`.

        It gives one route if there is no other way at all, and none if there is no such pair.
        """
        pair = self.best_pair(fibre)
        if self.has_room(hop for route in pair for hop in self.network.fibres_along(fibre.source, route)):
            return pair
        return self._pair(fibre, empty=False)

    @property
    def unlimited(self) -> bool:
        """Whether every fibre has room for any number of channels."""
        return not self._limited and self.ceiling == math.inf

    def _free(self, link: Link, fibre: Fibre) -> bool:
        return self._used[fibre] < (self.ceiling if link.channels is None else min(link.channels, self.ceiling))

    def _disjoint(self, link: str, pair: tuple[Route, ...]) -> bool:
        return bool(pair) and set(pair[0]) & set(pair[-1]) == self.series(link)

    def _pair(self, fibre: Fibre, *, empty: bool) -> tuple[Route, ...]:
        length = length_under(self.reach)

        def cost(link: Link, node: str) -> float:
            return length(link, node) if empty or self._free(link, Fibre(link.id, node)) else math.inf

        tail = self.network.link[fibre.link].other(fibre.source)
        pair = most_disjoint_pair(self.network, fibre.source, tail, cost, self.shunned(fibre.link))
        return pair if self._disjoint(fibre.link, pair) else ()

    def _search(self, source: str, target: str, avoid: int, *, empty: bool) -> _Way:
        # A search often avoids a few links more than the last one did, so only the difference is priced again.
        graph, prices = self._graph, self._priced
        for link in bits(avoid ^ self._avoided):
            prices[2 * link] = prices[2 * link + 1] = math.inf if avoid >> link & 1 else self._prices[2 * link]
        self._avoided = avoid

        def if_free(fibre: int) -> float:
            usable = prices[fibre] < math.inf and self._free(graph.links[fibre], graph.fibres[fibre])
            return prices[fibre] if usable else math.inf

        price = prices.__getitem__ if empty else if_free
        path = graph.shortest(graph.node[source], graph.node[target], price, self._least)
        return _Way(path, graph.route(path), sum([1 << (fibre >> 1) for fibre in path])) if path else _Way((), None, 0)
