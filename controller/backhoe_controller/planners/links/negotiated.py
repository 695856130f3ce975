"""Backups for Method III, which fails only where two links are on each other's backup.

Such pairs are negotiated away as chip routers negotiate congestion: each round, a mutual pair makes it lastingly dearer
for either to use the other, and both are routed again.
"""

import random
from collections import defaultdict
from collections.abc import Mapping

from backhoe_controller.planners.links.backups import Backups, Costs, shortest_backup
from backhoe_controller.routing.routes import Cost
from backhoe_wdm.model.connectivity import Cuts
from backhoe_wdm.model.network import Link, Network, Route

ROUNDS = 600
MEMORY = 150  # rounds; old penalties can lock a few links into a cycle of moves, and forgetting them breaks it


def negotiated(network: Network, costs: Costs, seed: int = 0) -> Backups:
    """Return one backup for each link but the bridges, with as few mutual pairs as it finds. `seed` breaks ties."""
    # A cycle through one link of a two-link cut passes through the other. Such links are bound to be on each other's
    # backup, and no scheme survives losing both. One of them negotiates for all, and they share its cycle.
    cuts = Cuts(network)
    follows = {link: group[0] for group in cuts.series for link in group[1:]}
    groups = {link: [link] for link in network.link.keys() - {*follows, *cuts.bridges}}
    for link, leader in follows.items():
        groups[leader].append(link)

    def group_cost(leader: str) -> Cost:
        each = [costs(network.link[link]) for link in groups[leader]]
        return each[0] if len(each) == 1 else lambda hop, node: max(cost(hop, node) for cost in each)

    leaders = {link: group_cost(link) for link in network.link if link in groups}
    routes = _Negotiation(network, leaders).settle(random.Random(seed))
    for link, leader in follows.items():
        cycle = (*routes[leader], leader)
        at = cycle.index(link)
        onward = cycle[at + 1 :] + cycle[:at]
        leaves_a = network.nodes_along(network.link[leader].a, cycle)[at] == network.link[link].a
        routes[link] = onward[::-1] if leaves_a else onward
    return {link: (routes[link],) for link in network.link if link in routes}


class _Negotiation:
    """The backups of the links in `costs`, while they are rerouted."""

    def __init__(self, network: Network, costs: Mapping[str, Cost]) -> None:
        self._network, self._costs = network, costs
        self._routes: dict[str, Route] = {}
        self._users: defaultdict[str, set[str]] = defaultdict(set)  # the links whose backup uses each link

    def settle(self, draw: random.Random) -> dict[str, Route]:
        """Reroute until no pair is mutual or the rounds run out, and return the best backups, shortened."""
        first = {link: self._route(link, {}, 0) for link in self._costs}
        self._take(first)
        history: defaultdict[str, defaultdict[str, float]] = defaultdict(lambda: defaultdict(float))
        best, fewest = first, float("inf")
        for played in range(1, ROUNDS):
            mutual = {link: found for link, route in self._routes.items() if (found := self._mutual(link, route))}
            if (pairs := sum(map(len, mutual.values()))) < fewest:
                best, fewest = dict(self._routes), pairs
            if not pairs:
                break
            if played % MEMORY == 0:
                history.clear()
            for link in draw.sample(list(mutual), len(mutual)):
                if partners := self._mutual(link, self._routes[link]):
                    # Uneven steps break ties, and growing ones soon outweigh a long way round.
                    for partner in partners:
                        history[link][partner] += draw.uniform(0, 2 + played % MEMORY / 5)
                    self._take({link: self._route(link, history[link], 1)})
        self._take(best)
        while any([self._shorten(link, len(route)) for link, route in first.items()]):  # noqa: C419
            pass
        return self._routes

    def _shorten(self, link: str, least: int) -> bool:
        """Take a shorter backup where that makes no new pair."""
        route = self._routes[link]
        if len(route) <= least and not self._mutual(link, route):
            return False
        other = self._route(link, {}, len(self._network.nodes))
        better = (len(self._mutual(link, other)), len(other)) < (len(self._mutual(link, route)), len(route))
        if better:
            self._take({link: other})
        return better

    def _take(self, routes: Mapping[str, Route]) -> None:
        for link, route in routes.items():
            for other in self._routes.get(link, ()):
                self._users[other].discard(link)
            self._routes[link] = route
            for other in route:
                self._users[other].add(link)

    def _mutual(self, link: str, route: Route) -> list[str]:
        return [other for other in route if other in self._users[link]]

    def _route(self, link: str, past: Mapping[str, float], present: float) -> Route:
        cost, partners = self._costs[link], self._users[link]

        def negotiated_cost(hop: Link, node: str) -> float:
            return cost(hop, node) + past.get(hop.id, 0) + present * (hop.id in partners)

        route = shortest_backup(self._network, self._network.link[link], negotiated_cost)
        assert route is not None
        return route
