"""Backups for Method III, which fails only where two links are on each other's backup.

Such pairs are negotiated away as chip routers negotiate congestion: each round, a mutual pair makes it lastingly dearer
for either to use the other, and both are routed again.
"""

import random
from collections import Counter, defaultdict

from controller.links.protection import Backups, Costs, shortest_backup
from wdm.connectivity import Cuts
from wdm.network import Link, Network, Route

ROUNDS = 400


def shortest(network: Network, costs: Costs) -> Backups:
    routes = {link.id: shortest_backup(network, link, costs(link)) for link in network.links}
    return {link: (route,) for link, route in routes.items() if route}


def negotiated(network: Network, costs: Costs, seed: int = 0) -> Backups:
    draw = random.Random(seed)
    series = {link: group for group in Cuts(network).series for link in group}
    routes: dict[str, Route] = {}
    users: defaultdict[str, set[str]] = defaultdict(set)
    history: defaultdict[str, Counter[str]] = defaultdict(Counter)

    def take(link: str, route: Route) -> None:
        for other in routes.get(link, ()):
            users[other].discard(link)
        routes[link] = route
        for other in route:
            users[other].add(link)

    def mutual(link: str, route: Route) -> list[str]:
        # The links of a two-link cut are bound to be on each other's backup, and no scheme survives losing both.
        return [other for other in route if other in users[link] and other not in series.get(link, ())]

    def reroute(link: Link, past: Counter[str], present: float) -> Route:
        cost, rivals = costs(link), users[link.id]
        route = shortest_backup(
            network, link, lambda hop, node: cost(hop, node) + past.get(hop.id, 0) + present * (hop.id in rivals)
        )
        assert route is not None
        return route

    for link, (route,) in shortest(network, costs).items():
        take(link, route)
    best, fewest = dict(routes), float("inf")
    for _ in range(ROUNDS):
        quarrels = [link for link, route in routes.items() if mutual(link, route)]
        pairs = sum(len(mutual(link, routes[link])) for link in quarrels)
        if pairs < fewest:
            best, fewest = dict(routes), pairs
        if not pairs:
            break
        draw.shuffle(quarrels)
        for link in quarrels:
            if rivals := mutual(link, routes[link]):
                history[link].update(rivals)
                take(link, reroute(network.link[link], history[link], 1))
    for link, route in best.items():
        take(link, route)

    shortened = True
    while shortened:
        shortened = False
        for link, route in list(routes.items()):
            other = reroute(network.link[link], Counter(), len(network.nodes))
            if (len(mutual(link, other)), len(other)) < (len(mutual(link, route)), len(route)):
                take(link, other)
                shortened = True
    return {link: (route,) for link, route in routes.items()}
