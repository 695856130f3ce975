"""Small random networks on shared spans, and brute force to judge them by."""

from collections import Counter
from dataclasses import replace

from backhoe.studies.reproduce import path_examples
from backhoe_wdm.model.network import Demand, Link, Network, Node


def sketch(links, channels=None):
    network = path_examples.sketch(links)
    return replace(network, links=tuple(replace(link, channels=channels) for link in network.links))


def random_network(draw, channels=None):
    nodes = [str(n) for n in range(draw.randint(4, 7))]
    ends = [(node, draw.choice(nodes[:n])) for n, node in enumerate(nodes) if n]
    ends += [tuple(draw.sample(nodes, 2)) for _ in range(draw.randint(2, 8))]
    ducts = [f"duct{n}" for n in range(draw.randint(2, 6))]
    links = tuple(
        Link(
            f"l{n}", a, b, draw.randint(1, 99), channels, (f"own{n}", *draw.sample(ducts, draw.choice((0, 0, 1, 1, 2))))
        )
        for n, (a, b) in enumerate(ends)
    )
    return Network("random", tuple(map(Node, nodes)), links)


def random_demand(draw, network, name):
    return Demand(*draw.sample(list(network.node), 2), draw.choice((1, 1, 2, 3)), draw.random() < 0.3, str(name))


def all_routes(network, at, target, seen=()):
    if at == target:
        yield ()
        return
    for link, far in network.adjacent[at]:
        if far not in seen:
            yield from ((link.id, *rest) for rest in all_routes(network, far, target, (*seen, at)))


def risks_of(network, source, route, disjoint="span"):
    if disjoint == "link":
        return set(route)
    spans = {span for link in route for span in network.link[link].spans}
    return spans | set(network.nodes_along(source, route)[1:-1]) if disjoint == "node" else spans


def disjoint_pairs(network, demand, disjoint="span"):
    routes = {
        r: risks_of(network, demand.source, r, disjoint) for r in all_routes(network, demand.source, demand.target)
    }
    return [(one, other) for one in routes for other in routes if routes[one].isdisjoint(routes[other])]


def spare_needed(network, connections, mas=None):
    """The link-vector rule, counted from nothing."""
    need, sharers = Counter(), Counter()
    for connection in connections:
        for fibre in connection.fibres(network, connection.backups[0]):
            sharers[fibre] += 1
            need.update((fibre, risk) for risk in risks_of(network, connection.source, connection.route))
    spare = Counter({fibre: -(-count // mas) for fibre, count in sharers.items()} if mas else {})
    for (fibre, _), count in need.items():
        spare[fibre] = max(spare[fibre], count)
    return spare
