"""Makes good cycles where there are too many to list.

A link of the cycle is replaced by a way round through nodes that the cycle does not pass yet, and so becomes a
straddling link.
"""

import math
import random
from collections.abc import Container, Iterable, Mapping

from backhoe_controller.plan.model import Cycle
from backhoe_controller.routing.cycles import closed
from backhoe_wdm.model.network import Network

_NODES_SEARCHED = 150  # for one way round


def grow(
    network: Network,
    cycle: Cycle,
    worth: Mapping[str, float],
    avoid: Container[str],
    draw: random.Random,
    noise: Mapping[str, float] | None = None,
    most_noise: float = math.inf,
) -> tuple[Cycle, int]:
    """Grow the cycle as far as it goes. Return the stage that protected most worth for each hop, and the steps taken.

    A link on the cycle counts its `worth` once and a straddling link twice. No link in `avoid` is added, and the
    `noise` of the cycle's links does not grow past `most_noise`.
    """
    onward = dict(zip(cycle.nodes, cycle.links, strict=True))
    value = _total(worth, (link.id for node in onward for link, far in network.adjacent[node] if far in onward))
    value -= _total(worth, cycle.links)
    noise_left = most_noise - _total(noise or {}, cycle.links)
    best, best_ratio = dict(onward), value / len(onward)
    steps = 20 * len(onward)
    ways: dict[str, dict[str, str]] = {}  # by the node that each starts from
    merits: dict[str, float] = {}

    def gain(way: dict[str, str]) -> float:
        start, *added = way
        total = worth.get(onward[start], 0) - _total(worth, way.values())
        for node in added:
            for link, far in network.adjacent[node]:
                if far in onward:
                    total += worth.get(link.id, 0) * 2
                elif far in way:
                    total += worth.get(link.id, 0)
        return total

    def look_round(node: str) -> None:
        nonlocal steps
        way, searched = _way_round(network, node, onward, avoid)
        steps += 4 * searched
        if way:
            ways[node] = way
            merits[node] = gain(way) / (len(way) - 1) * draw.uniform(0.7, 1.3) + draw.random() * 1e-9

    for node in cycle.nodes:
        look_round(node)
    while merits:
        steps += 5 + len(merits) // 5
        del merits[node := max(merits, key=merits.__getitem__)]
        way = ways[node]
        if len(way.keys() & onward.keys()) > 1:
            look_round(node)
            continue
        if noise and noise_left < math.inf:
            if (added := _total(noise, way.values()) - noise[onward[node]]) > noise_left:
                continue
            noise_left -= added
        value += gain(way)
        onward.update(way)
        if value / len(onward) > best_ratio:
            best, best_ratio = dict(onward), value / len(onward)
        for passed in way:
            look_round(passed)
        if len(onward) > 2 * len(best) + 20:
            break

    start = node = next(iter(best))
    links = []
    for _ in best:
        links.append(best[node])
        node = network.link[best[node]].other(node)
    return closed(network, start, tuple(links)), steps


def _total(values: Mapping[str, float], links: Iterable[str]) -> float:
    """Added one by one, because sum() rounds floats differently from Python 3.12 on."""
    total = 0.0
    for link in links:
        total += values.get(link, 0)
    return total


def _way_round(
    network: Network, start: str, onward: Mapping[str, str], avoid: Container[str]
) -> tuple[dict[str, str], int]:
    """The shortest way from a node of the cycle to the next by way of new nodes only, and how many were searched.

    The way gives, for each of its nodes in turn, the link by which it leaves.
    """
    adjacent, end = network.adjacent, network.link[onward[start]].other(start)
    came: dict[str, tuple[str, str]] = {}  # for each node reached, the node before and the link from it
    queue = [start]
    for node in queue:
        for link, far in adjacent[node]:
            if far in onward:
                if far == end and node != start and link.id not in avoid:
                    way = [(node, link.id)]
                    while way[-1][0] != start:
                        way.append(came[way[-1][0]])
                    return dict(reversed(way)), len(queue)
            elif far not in came and link.id not in avoid and len(queue) < _NODES_SEARCHED:
                came[far] = node, link.id
                queue.append(far)
    return {}, len(queue)
