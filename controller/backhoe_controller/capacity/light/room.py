"""How many more regenerators may be installed."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Self

from backhoe_wdm.model.network import Network


@dataclass
class Room:
    """What is left of the limit on the whole network, and of each site's own. No limit is infinity."""

    total: float
    sites: dict[str, float]

    @classmethod
    def of(cls, network: Network) -> Self:
        """The room in a network that has no regenerator yet."""
        total = network.optics.regenerators
        sites = {node.id: math.inf if node.regenerators is None else node.regenerators for node in network.nodes}
        return cls(math.inf if total is None else total, sites)

    def copy(self) -> Self:
        """A room that can be changed without changing this one."""
        return type(self)(self.total, dict(self.sites))

    def at(self, node: str) -> float:
        """How many more this node may get."""
        return min(self.total, self.sites[node])

    def holds(self, counts: Mapping[str, int]) -> bool:
        """Whether so many more fit at each node, all at once."""
        return not counts or (
            sum(counts.values()) <= self.total and all(n <= self.sites[node] for node, n in counts.items())
        )

    def take(self, nodes: Iterable[str], each: int = 1) -> None:
        """Install `each` at every node given. A negative number takes them out."""
        for node, times in Counter(nodes).items():
            self.sites[node] -= each * times
            self.total -= each * times
