"""Routes in files: checked link by link, and written either as links or as the nodes along them."""

import itertools
import json
from collections import Counter
from collections.abc import Sequence
from typing import Any

from backhoe.formats.syntax.record import Place, checked_name, find, not_found, quoted
from backhoe_wdm.model.network import Link, Network, Route


def read_route(network: Network, value: Any, source: str, target: str, place: Place) -> Route:
    """A list of link ids, or of the nodes from source to target."""
    if not isinstance(value, list | tuple):
        raise place.bad(f"a route must be a list of links, not {quoted(value)}")
    names = [checked_name(name, "a link of the route", place) for name in value]
    if not all(name in network.link for name in names) and network.names.get(names[0]) == source:
        names = list(links_through(network, names, place))
    if len(set(names)) < len(names):
        twice = Counter(names).most_common(1)[0][0]
        raise place.bad(f"the route from {quoted(source)} takes link {quoted(twice)} twice")
    if (end := end_of(network, source, names, place)) != target:
        raise place.bad(f"the route from {quoted(source)} ends at {quoted(end)}, not at {quoted(target)}")
    return tuple(names)


def end_of(network: Network, source: str, route: Sequence[str], place: Place) -> str:
    """The node at which a route from `source` ends. Raises `BadInput` for an unknown link or a break."""
    node = source
    for id in route:
        if id not in network.link:
            raise not_found("link", id, network.link, place)
        link = network.link[id]
        if node not in (link.a, link.b):
            raise place.bad(f"the route from {quoted(source)} breaks: link {quoted(id)} does not touch {quoted(node)}")
        node = link.other(node)
    return node


def links_through(network: Network, nodes: Sequence[str], place: Place) -> Route:
    """The route along these nodes. Raises `BadInput` where two of them are joined by no link, or by several."""
    route: list[str] = []
    for a, b in itertools.pairwise(find(network.names, node, place) for node in nodes):
        links = network.between.get((a, b), ())
        if not links:
            raise place.bad(f"no link joins {quoted(a)} and {quoted(b)}")
        if len(links) > 1:
            advice = f"Name one, such as {quoted(links[0])}."
            raise place.bad(f"{len(links)} links join {quoted(a)} and {quoted(b)}. {advice}")
        route += links
    return tuple(route)


def route_through(network: Network, waypoints: Sequence[str]) -> Route | None:
    """The one route that passes just these waypoints in order, or None if they leave a choice or allow no route.

    A waypoint is a node's id, or the name of a GNPy element on the link between two.
    """
    stops: list[str] = []
    elements: list[list[str]] = []  # those named after each stop
    for name in waypoints:
        if name not in network.node:
            elements[-1].append(name)
        elif stops[-1:] != [name]:
            stops.append(name)
            elements.append([])
    hops = [
        [id for id in network.between.get(pair, ()) if all(_is_on(network.link[id], name) for name in named)]
        for pair, named in zip(itertools.pairwise(stops), elements, strict=False)
    ]
    whole = len(set(stops)) == len(stops) and all(len(links) == 1 for links in hops)
    return tuple(links[0] for links in hops) if whole else None


def _is_on(link: Link, element: str) -> bool:
    """A booster that GNPy or Backhoe adds is named after its fibre, and a fibre that Backhoe writes after its link."""
    name = json.dumps(element.rpartition("_to_")[2] if element.startswith("Edfa_booster_") else element)[1:-1]
    return element.endswith(f")-{link.id}") or any(name in line for line in link.equipment)
