"""Shortest and disjoint routes. Routes are short in hops, as in the papers; kilometres break ties."""

import math
import weakref
from collections import Counter
from collections.abc import Callable, Container, Iterable, Iterator

from backhoe_controller.plan.model import Connection, connections_of
from backhoe_controller.routing.k_shortest import paths_in_order
from backhoe_controller.routing.lightable import LightableSearch
from backhoe_wdm.model.fibre_graph import FibreGraph, Price
from backhoe_wdm.model.network import Demand, Fibre, Link, Network, Route

Cost = Callable[[Link, str], float]
"""What it costs to leave a node on a link. Infinity forbids it."""


def hop_cost(link: Link, _node: str = "") -> float:
    """Return the usual cost of a link: one hop, and a trifle for each kilometre to break ties."""
    return 1 + link.length * 1e-9


def shortest_route(
    network: Network, source: str, target: str, cost: Cost = hop_cost, avoid: Container[str] = (), *, least: float = 0.0
) -> Route | None:
    """Return the cheapest route under `cost(link, node)` that uses no link in `avoid`, or None if there is none.

    If you know that no link costs less than `least`, say so: the same route is then found sooner.
    """
    graph = graph_of(network)
    path = graph.shortest(graph.node[source], graph.node[target], _price(graph, cost, avoid), least)
    return None if path is None else graph.route(path)


def shortest_routes(
    network: Network, source: str, target: str, cost: Cost = hop_cost, avoid: Container[str] = ()
) -> Iterator[Route]:
    """Yield every loop-free route, cheapest first. `cost` and `avoid` are as for `shortest_route`."""
    graph = graph_of(network)
    return map(graph.route, paths_in_order(graph, graph.node[source], graph.node[target], _price(graph, cost, avoid)))


def lightable_route(
    network: Network, source: str, target: str, cost: Cost = hop_cost, avoid: Container[str] = (), *, least: float = 0.0
) -> Route | None:
    """Return a cheap route among those that need the fewest regenerators under the network's optics, or None.

    Under ideal optics, or if no route can be lit, this is `shortest_route`, whose arguments it takes.
    """
    if not network.optics.noisy:
        return shortest_route(network, source, target, cost, avoid, least=least)
    search = _search_of(network)
    graph = search.graph
    path = search.shortest(graph.node[source], graph.node[target], _price(graph, cost, avoid), least)
    return None if path is None else graph.route(path)


# By identity, because hashing a network costs more than searching it.
_SEARCHES: dict[int, LightableSearch] = {}


def graph_of(network: Network) -> FibreGraph:
    """Return the numbered network on which these routes are found. It is made once for each network."""
    return _search_of(network).graph


def _search_of(network: Network) -> LightableSearch:
    if id(network) not in _SEARCHES:
        _SEARCHES[id(network)] = LightableSearch(FibreGraph(network, sorted(network.node)), network)
        weakref.finalize(network, _SEARCHES.pop, id(network), None)
    return _SEARCHES[id(network)]


def _price(graph: FibreGraph, cost: Cost, avoid: Container[str]) -> Price:
    links, fibres = graph.links, graph.fibres

    def price(fibre: int) -> float:
        link = links[fibre]
        return math.inf if link.id in avoid else cost(link, fibres[fibre][1])

    return price


def _read_back(came: dict[str, tuple[str, str]], source: str, target: str) -> Route:
    links = []
    while target != source:
        link, target = came[target]
        links.append(link)
    return tuple(reversed(links))


def most_disjoint_pair(
    network: Network, source: str, target: str, cost: Cost = hop_cost, avoid: Container[str] = ()
) -> tuple[Route, ...]:
    """Return the cheapest two routes that share only the links that every route must use, cheaper first.

    A minimum-cost flow of two units, as in Bhandari's algorithm. Gives one route if there is no other, and none if the
    two nodes are not joined.
    """
    first = shortest_route(network, source, target, cost, avoid)
    if first is None:
        return ()
    entered_at = dict(network.fibres_along(source, first))
    shared = 1e9
    refund = math.fsum(cost(network.link[link], node) for link, node in entered_at.items()) * (1 + 1e-6)

    # Undoing a hop of the first route has a negative cost, so this is Bellman-Ford with a queue.
    best = {source: 0.0}
    came: dict[str, tuple[str, str]] = {}
    queue, checked = [source], 0
    for done, node in enumerate(queue):
        if done == checked:
            if min(map(best.__getitem__, queue[done:])) - refund > best.get(target, math.inf):
                break  # from here on, even undoing the whole first route would not pay
            checked = len(queue)
        for link, far in network.adjacent[node]:
            if link.id in avoid:
                continue
            if link.id not in entered_at:
                step = cost(link, node)
            else:
                step = shared if entered_at[link.id] == node else -cost(link, far)
            total = best[node] + step
            if total < best.get(far, math.inf) - 1e-12 * max(1.0, abs(total)):
                best[far], came[far] = total, (link.id, node)
                queue.append(far)

    leaving: dict[str, list[str]] = {}
    second = dict(network.fibres_along(source, _read_back(came, source, target)))
    for hops, others in ((entered_at, second), (second, entered_at)):
        for link_id, node in hops.items():
            if others.get(link_id, node) == node:
                leaving.setdefault(node, []).append(link_id)
    pair = {}
    for _ in range(2):
        node, links, total = source, [], 0.0
        while node != target:
            link = network.link[leaving[node].pop(0)]
            links.append(link.id)
            total += cost(link, node)
            node = link.other(node)
        pair[tuple(links)] = total
    return tuple(sorted(pair, key=pair.__getitem__))


def route_with_room(network: Network, demand: Demand, used: Counter[Fibre]) -> Route | None:
    """Return the demand's own route, or else the shortest that can be lit, on fibres with its channels free.

    `used` holds the channels already taken on each fibre. Gives None if no route has room.
    """

    def cost(link: Link, node: str) -> float:
        if link.channels is not None:
            fibres = (Fibre(link.id, node),) if demand.one_way else link.fibres
            if any(used[fibre] + demand.channels > link.channels for fibre in fibres):
                return math.inf
        return hop_cost(link)

    if demand.route is None:
        return lightable_route(network, demand.source, demand.target, cost, least=1.0)
    hops = network.fibres_along(demand.source, demand.route)
    return demand.route if all(cost(network.link[link], node) < math.inf for link, node in hops) else None


def route_shortest(network: Network, demands: Iterable[Demand]) -> tuple[tuple[Connection, ...], tuple[str, ...]]:
    """Route the demands in turn. Gives their connections, and the ids of the demands that found no route."""
    used: Counter[Fibre] = Counter()
    connections: list[Connection] = []
    rejected = []
    for demand in demands:
        route = route_with_room(network, demand, used)
        if route is None:
            rejected.append(demand.id)
            continue
        for connection in connections_of(demand, route):
            connections.append(connection)
            used.update(connection.fibres(network))
    return tuple(connections), tuple(rejected)


def fewest_working(network: Network, demands: Iterable[Demand]) -> int:
    """Return the working channels that the demands take on their own routes, or else on those of fewest hops."""
    routes = ((d, d.route or shortest_route(network, d.source, d.target, least=1) or ()) for d in demands)
    return sum(demand.channels * len(route) * (1 if demand.one_way else 2) for demand, route in routes)
