"""Which nodes are joined, and which sets of links split the network."""

import random
from collections import defaultdict
from collections.abc import Collection, Container, Iterable, Mapping

from backhoe_wdm.model.breadth_first import breadth_first
from backhoe_wdm.model.network import Fibre, Network


def reached_from(network: Network, start: str, dark: Container[Fibre]) -> set[str]:
    """The nodes that light from `start` could reach, over the fibres that are not dark."""
    steps = breadth_first([start], network.adjacent.__getitem__, lambda link, node: (link.id, node) not in dark)
    return {start, *(far for _, _, far in steps)}


def spanning_forest(network: Network, down: Container[str] = ()) -> dict[str, tuple[str, str] | None]:
    """For each node, the link and the node above it, or None for a root. Each comes after the one above it."""
    above: dict[str, tuple[str, str] | None] = {}
    for root in network.node:
        if root not in above:
            above[root] = None
            for node, link, far in breadth_first([root], network.adjacent.__getitem__, lambda on, _: on.id not in down):
                above[far] = link.id, node
    return above


def components(network: Network, down: Collection[str] = ()) -> dict[str, str]:
    """For each node, a node that stands for the part of the network that it is in."""
    part: dict[str, str] = {}
    for node, above in spanning_forest(network, down).items():
        part[node] = part[above[1]] if above else node
    return part


def groups(part: Mapping[str, str]) -> list[list[str]]:
    """The nodes of each part, given what `components` returned."""
    found: dict[str, list[str]] = {}
    for node, root in part.items():
        found.setdefault(root, []).append(node)
    return list(found.values())


class Cuts:
    """Answers "do these links split the network?" without a search.

    Each link outside a spanning forest gets a random 128-bit mark, and a forest link gets the XOR of the marks of the
    links whose cycle it lies on. A set of links is then a cut exactly when its marks XOR to zero (Pritchard and
    Thurimella, "Fast computation of small cuts via cycle space sampling").
    """

    def __init__(self, network: Network) -> None:
        draw = random.Random(0)
        parents = spanning_forest(network)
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
