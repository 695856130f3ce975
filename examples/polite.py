"""One backup for each link, which keeps off the links that rely on it.

backhoe sweep arpanet --scheme examples/polite.py --failures double --check
"""

from collections import Counter

from backhoe.schemes import Plan, link_pool, route_shortest, shortest_route, working_load


def plan(network, demands, *, rounds: int = 20):
    connections, rejected = route_shortest(network, demands)
    backups = {}
    clashes = Counter()  # how often two links have been found on each other's backup

    for _ in range(rounds):
        for link in network.links:
            reliant = {other for other, (route,) in backups.items() if link.id in route}

            def cost(hop, _node, link=link, reliant=reliant):
                return 1 + 10 * (hop.id in reliant) + 10 * clashes[link.id, hop.id]

            route = shortest_route(network, link.a, link.b, cost, avoid={link.id})
            if route:  # a bridge has no way round
                backups[link.id] = (route,)
                for other in reliant.intersection(route):
                    clashes.update([(link.id, other), (other, link.id)])

    pool = link_pool(network, working_load(network, connections), backups, splice=True)
    return Plan(network, connections, backups, pool, splice=True, rejected=rejected)
