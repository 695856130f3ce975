"""Cycles as shapes: making them, listing them, and the segments that each offers. A shape is a Cycle with no id yet."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from backhoe_controller.plan.model import Cycle
from backhoe_controller.routing.routes import Cost, hop_cost, most_disjoint_pair, shortest_route
from backhoe_wdm.model.breadth_first import hops_from
from backhoe_wdm.model.network import Fibre, Network, Route

_LISTING_STEPS_PER_CYCLE = 60


class Arc(NamedTuple):
    """`hops` links of a cycle, on from `nodes[start]`."""

    start: int
    hops: int


def arc_mask(start: int, hops: int, size: int) -> int:
    """Return an arc of a cycle of `size` links as a bit mask, with bit `i` for the link that leaves `nodes[i]`."""
    mask = ((1 << hops) - 1) << start
    return (mask | mask >> size) & ((1 << size) - 1)


def closed(network: Network, start: str, links: Route) -> Cycle:
    """Return the shape of a closed route from `start`, begun at its least link so that equal shapes compare equal."""
    nodes = network.nodes_along(start, links)[:-1]
    first = links.index(min(links))
    return Cycle("", nodes[first:] + nodes[:first], links[first:] + links[:first])


def reverse(cycle: Cycle) -> Cycle:
    """Return the shape that runs the other way round, begun at the same link."""
    nodes = cycle.nodes[1::-1] + cycle.nodes[:1:-1]
    return Cycle("", nodes, cycle.links[:1] + cycle.links[:0:-1])


def both_ways(cycles: Sequence[Cycle]) -> list[Cycle]:
    """Return each cycle followed by its reverse."""
    return [way for cycle in cycles for way in (cycle, reverse(cycle))]


def arcs(network: Network, cycle: Cycle) -> Iterator[tuple[Fibre, Arc]]:
    """Yield each fibre that the cycle can protect, with an arc from its head to its tail.

    An arc passes neither end on the way, so the arcs of one link never overlap, and one cut can use them all.
    A simple cycle has one for each fibre of a straddling link, and one for the opposite fibre of a link of its own.
    """
    size, adjacent = len(cycle.nodes), network.adjacent
    places: dict[str, list[int]] = {}
    for place, node in enumerate(cycle.nodes):
        places.setdefault(node, []).append(place)
    for start, (head, own) in enumerate(zip(cycle.nodes, cycle.links, strict=True)):
        again = min((p - start - 1) % size + 1 for p in places[head])
        for link, tail in adjacent[head]:
            if tail in places and link.id != own:
                hops = min((p - start) % size for p in places[tail])
                if hops < again:
                    yield Fibre(link.id, head), Arc(start, hops)


def shortest_through(network: Network, link: str, avoid: Collection[str] = (), cost: Cost = hop_cost) -> Cycle | None:
    """Return the cheapest cycle that uses the link and none in `avoid`, or None."""
    ends = network.link[link]
    route = shortest_route(network, ends.a, ends.b, cost, {link, *avoid})
    return None if route is None else closed(network, ends.a, (*route, link))


def straddled_by(network: Network, link: str, avoid: Collection[str] = ()) -> Cycle | None:
    """Return the shortest cycle through both ends of the link that does not use it, if that cycle is simple."""
    ends = network.link[link]
    pair = most_disjoint_pair(network, ends.a, ends.b, avoid={link, *avoid})
    cycle = closed(network, ends.a, pair[0] + pair[1][::-1]) if len(pair) == 2 else None
    return cycle if cycle and len(set(cycle.nodes)) == len(cycle.nodes) else None


def list_cycles(network: Network, limit: int, longest: int | None = None) -> list[Cycle] | None:
    """Return every simple cycle of at most `longest` links, one way round.

    None if there are over `limit`, or if the search takes as long as that many should.
    """
    longest = len(network.nodes) if longest is None else longest
    found: list[Cycle] = []
    steps = limit * _LISTING_STEPS_PER_CYCLE
    adjacent = {node: [(link.id, far) for link, far in links] for node, links in network.adjacent.items()}
    # The cycles through each link in turn, which is then taken out of the network.
    for first in sorted(network.links, key=lambda link: link.id):
        start = first.a
        adjacent[start].remove((first.id, first.b))
        adjacent[first.b].remove((first.id, start))
        home = hops_from(start, adjacent.__getitem__, longest - 1)
        nodes, links = {start: None, first.b: None}, [first.id]
        stack = [iter(adjacent[first.b])] if first.b in home else []
        while stack:
            for link, far in stack[-1]:
                if far in nodes:
                    if far == start:
                        found.append(Cycle("", tuple(nodes), (*links, link)))
                elif len(links) + home.get(far, longest) < longest:
                    nodes[far] = None
                    links.append(link)
                    stack.append(iter(adjacent[far]))
                    break
            else:
                stack.pop()
                nodes.popitem()
                links.pop()
            steps -= 1
            if steps < 0 or len(found) > limit:
                return None
    return found


def some_short_cycles(network: Network, limit: int, avoid: Collection[str] = (), longest: int = 30) -> list[Cycle]:
    """Return every simple cycle up to the greatest length that keeps them within `limit`, and each link's shortest."""
    usable = replace(network, links=tuple(link for link in network.links if link.id not in avoid))
    found: list[Cycle] = []
    for length in range(2, min(longest, len(network.nodes)) + 1):
        longer = list_cycles(usable, limit, length)
        if longer is None:
            break
        found = longer
    reached = {link for cycle in found for link in cycle.links}
    found += [cycle for link in usable.link if link not in reached and (cycle := shortest_through(usable, link))]
    return list({frozenset(cycle.links): cycle for cycle in found}.values())
