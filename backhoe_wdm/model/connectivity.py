"""Which sets of links split the network."""

import random
from collections import defaultdict
from collections.abc import Collection, Iterable

from backhoe_wdm.model.network import Network


def components(network: Network, down: Collection[str] = ()) -> dict[str, str]:
    """For each node, a node that stands for the part of the network that it is in."""
    part: dict[str, str] = {}
    for root in network.node:
        if root in part:
            continue
        part[root] = root
        stack = [root]
        while stack:
            for link, far in network.adjacent[stack.pop()]:
                if far not in part and link.id not in down:
                    part[far] = root
                    stack.append(far)
    return part


class Cuts:
    """Answers "do these links split the network?" without a search.

    Each link outside a spanning forest gets a random 128-bit mark, and a forest link gets the XOR of the marks of the
    links whose cycle it lies on. A set of links is then a cut exactly when its marks XOR to zero (Pritchard and
    Thurimella, "Fast computation of small cuts via cycle space sampling").
    """

    def __init__(self, network: Network) -> None:
        draw = random.Random(0)
        parents: dict[str, tuple[str, str] | None] = {}
        for root in network.node:
            if root not in parents:
                parents[root] = None
                queue = [root]
                for node in queue:
                    for link, far in network.adjacent[node]:
                        if far not in parents:
                            parents[far] = (link.id, node)
                            queue.append(far)
        forest = {parent[0] for parent in parents.values() if parent}
        below = dict.fromkeys(parents, 0)
        self._mark = dict.fromkeys(network.link, 0)
        for link in network.links:
            if link.id not in forest:
                mark = self._mark[link.id] = draw.getrandbits(128)
                below[link.a] ^= mark
                below[link.b] ^= mark
        for node, parent in reversed(parents.items()):
            if parent:
                self._mark[parent[0]] = below[node]
                below[parent[1]] ^= below[node]

    @property
    def bridges(self) -> tuple[str, ...]:
        """The links whose loss alone splits the network."""
        return tuple(link for link, mark in self._mark.items() if not mark)

    @property
    def series(self) -> tuple[tuple[str, ...], ...]:
        """Groups of links, none a bridge, in which any two are a two-link cut."""
        groups: defaultdict[int, list[str]] = defaultdict(list)
        for link, mark in self._mark.items():
            if mark:
                groups[mark].append(link)
        return tuple(tuple(group) for group in groups.values() if len(group) > 1)

    @property
    def two_link_cuts(self) -> int:
        """How many pairs of links split the network, though neither does alone."""
        return sum(len(group) * (len(group) - 1) // 2 for group in self.series)

    def splits(self, links: Iterable[str]) -> bool:
        """Whether losing these distinct links separates any two nodes that were joined."""
        basis: list[int] = []
        for link in links:
            mark = self._mark[link]
            for known in basis:
                mark = min(mark, mark ^ known)
            if not mark:
                return True
            basis.append(mark)
        return False
