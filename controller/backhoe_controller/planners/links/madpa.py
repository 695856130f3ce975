"""MADPA (Choi, Subramaniam and Choi, "On Double-Link Failure Recovery in WDM Optical Networks", III-B).

The network is contracted by four rules, and backups are assigned as it is expanded again. Each step of the expansion
carries the backups across the links that come back, and then gives each of those links a backup of its own.

The paper prints one assignment for each rule, and `printed_madpa` follows it. `madpa` tries the few other ways as well,
and keeps the one with the fewest mutual pairs, since the paper's "without loss of generality" does not hold once an
earlier step has left such a pair. It also keeps backups off their own link's spans.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import combinations, pairwise, permutations

from backhoe_controller.planners.links.backups import Backups, Costs, shortest_backup
from backhoe_controller.routing.routes import hop_cost, shortest_route
from backhoe_wdm.model.connectivity import Cuts
from backhoe_wdm.model.network import Link, Network, Route

MUTUAL = 1e4  # the cost of a link that would make a mutual pair

Routes = dict[str, Route]


def madpa(network: Network, costs: Costs) -> Backups:
    """Return one backup for each link but the bridges. A few pairs of links may be left on each other's."""

    def expand(graph: Network, inner: list[Link], routes: Routes) -> Routes:
        return min(_expansions(graph, inner, routes, costs, network), key=_badness)

    routes = _contracted_and_expanded(network, expand)
    for link in network.links:  # the contracted graphs know nothing of spans
        fated = network.sharing_a_span(link.id)
        if link.id in routes and not fated.isdisjoint(routes[link.id]):
            routes[link.id] = shortest_route(network, link.a, link.b, costs(link), avoid=fated) or routes[link.id]
    return {link.id: (routes[link.id],) for link in network.links if link.id in routes}


def printed_madpa(network: Network, _costs: Costs) -> Backups:
    """Return the backups of `madpa` with the printed expansion rules. Where any path will do, it takes the shortest."""
    routes = _contracted_and_expanded(network, _printed_expansion)
    return {link.id: (routes[link.id],) for link in network.links if link.id in routes}


def _contracted_and_expanded(network: Network, expand: Callable[[Network, list[Link], Routes], Routes]) -> Routes:
    """`expand` takes a graph, its links that the next contraction removed, and the backups of the contracted graph."""
    bridges = set(Cuts(network).bridges)
    graph = replace(network, links=tuple(link for link in network.links if link.id not in bridges))
    history = []
    while graph.links:
        merged = _next_contraction(graph)
        history.append((graph, merged))
        graph = _contract(graph, merged)
    routes: Routes = {}
    for graph, merged in reversed(history):
        inner = [link for link in graph.links if link.a in merged and link.b in merged]
        routes = expand(graph, inner, routes)
    return routes


def _next_contraction(graph: Network) -> frozenset[str]:
    """The nodes to merge next, by the first rule that applies."""
    neighbours = {node: [far for _, far in pairs] for node, pairs in graph.adjacent.items() if pairs}
    for node, near in neighbours.items():  # phase 1: a node of degree two
        if len(near) == 2:
            return frozenset((node, near[0]))
    for node, near in neighbours.items():  # rule 1: parallel links
        for far in near:
            if near.count(far) > 1:
                return frozenset((node, far))
    triangles = [(u, v, w) for u, near in neighbours.items() for v, w in combinations(near, 2) if w in neighbours[v]]
    for triangle in triangles:  # rule 2: a triangle of nodes of degree three
        if all(len(neighbours[node]) == 3 for node in triangle):
            return frozenset(triangle)
    if triangles:  # rule 3: any other triangle
        return frozenset(triangles[0])
    return frozenset((graph.links[0].a, graph.links[0].b))  # rule 4


def _contract(graph: Network, merged: frozenset[str]) -> Network:
    one = min(merged)
    links = []
    for link in graph.links:
        if link.a not in merged and link.b not in merged:
            links.append(link)
        elif link.a not in merged or link.b not in merged:
            links.append(replace(link, a=one) if link.a in merged else replace(link, b=one))
    return replace(graph, links=tuple(links))


def _expansions(graph: Network, inner: list[Link], routes: Routes, costs: Costs, network: Network) -> Iterator[Routes]:
    """Ways to undo one contraction: each order of the links that come back, with or without one kept off backups."""
    orders = permutations(inner) if len(inner) <= 3 else [tuple(inner)]
    for order in orders:
        for barred in (order[-1:], ()) if len(order) > 1 else [()]:
            usable = replace(graph, links=tuple(link for link in order if link not in barred))
            expanded = {link: _carry(graph, usable, graph.link[link], route) for link, route in routes.items()}
            for link in order:
                users = {other for other, route in expanded.items() if link.id in route}
                base = costs(network.link[link.id])

                def cost(hop: Link, node: str, users: set[str] = users) -> float:
                    return base(hop, node) + MUTUAL * (hop.id in users)  # noqa: B023

                expanded[link.id] = shortest_backup(graph, link, cost) or ()
            yield expanded


def _printed_expansion(graph: Network, inner: list[Link], routes: Routes) -> Routes:
    """Undo one contraction by the rule of III-B.3 that made it."""

    def carried(*links: Link) -> Routes:
        usable = replace(graph, links=links)
        return {link: _carry(graph, usable, graph.link[link], route) for link, route in routes.items()}

    def around(link: Link, *avoid: str) -> Route:
        """A backup that keeps off these links if it can."""
        return shortest_backup(graph, link, lambda hop, _: hop_cost(hop) + MUTUAL * (hop.id in avoid)) or ()

    if len(inner) == 1:  # rule 4, and phase 1
        (link,), expanded = inner, carried(*inner)
        return expanded | {link.id: around(link, *(id for id, route in expanded.items() if link.id in route))}
    if len({end for link in inner for end in (link.a, link.b)}) == 2:  # rule 1
        first, *_, last = inner
        ring = {link.id: (other.id,) for link, other in pairwise(inner)}
        return carried(first) | ring | {last.id: around(last, first.id) if len(inner) == 2 else (first.id,)}
    corners = sorted({end for link in inner for end in (link.a, link.b)}, key=lambda n: (len(graph.adjacent[n]), n))
    if len(graph.adjacent[corners[-1]]) == 3:
        return carried(*inner) | _rule_2(graph, inner, corners, routes)
    u, v, w = corners  # rule 3
    e1, e2, e3 = (_joining(inner, *ends) for ends in ((u, v), (v, w), (u, w)))
    own = {e2.id: _through(graph, e2, {e3.id, e1.id}), e3.id: around(e3, e2.id, e1.id)}
    # e1 takes e3 and a way from w to v other than e2, so that it is not on the backup of a link on its own.
    onward = shortest_route(graph, w, v, avoid={*(link.id for link, _ in graph.adjacent[u]), e2.id}) or (e2.id,)
    return carried(e1, e2) | own | {e1.id: _through(graph, e1, {e3.id, *onward})}


def _rule_2(graph: Network, inner: list[Link], corners: list[str], routes: Routes) -> Routes:
    """The backups of a triangle of nodes of degree three, and of the three links that leave it."""
    outer = {node: next(link for link, _ in graph.adjacent[node] if link not in inner) for node in corners}

    def fit(order: tuple[str, ...]) -> int:
        return sum(outer[then].id in routes[outer[node].id] for node, then in pairwise((*order, order[0])))

    u, v, w = max(permutations(corners), key=fit)
    e1, e2, e3 = (_joining(inner, *ends).id for ends in ((u, v), (v, w), (u, w)))
    eu, ev, ew = (outer[node].id for node in (u, v, w))
    table = {
        eu: {e2, e3, *routes[eu]},
        ev: {e2, *routes[ev]},
        ew: {e2, e1, *routes[ew]},
        e1: {eu, *routes[eu]},
        e2: {e1, e3},
        e3: {e1, ev, *routes[ev]},
    }
    return {link: _through(graph, graph.link[link], links) for link, links in table.items()}


def _joining(links: list[Link], a: str, b: str) -> Link:
    return next(link for link in links if {link.a, link.b} == {a, b})


def _through(graph: Network, link: Link, links: set[str]) -> Route:
    """These links as a backup. Where the paper's assumption fails and they make none, as few others as will."""
    return shortest_backup(graph, link, lambda hop, _: hop_cost(hop) + MUTUAL * (hop.id not in links)) or ()


def _carry(graph: Network, inner: Network, link: Link, route: Route) -> Route:
    """A backup of the contracted graph, with the inner links that it now needs."""
    carried: list[str] = []
    at = link.a
    for id in route:
        hop = graph.link[id]
        if at not in (hop.a, hop.b):
            door = hop.a if inner.adjacent[hop.a] else hop.b
            carried += shortest_route(inner, at, door) or ()
            at = door
        carried.append(id)
        at = hop.other(at)
    if at != link.b:
        carried += shortest_route(inner, at, link.b) or ()
    return tuple(carried)


def _badness(routes: Routes) -> tuple[int, int]:
    mutual = sum(link in routes[other] for link, route in routes.items() for other in route)
    return mutual, sum(map(len, routes.values()))
