"""Counts the regenerators at each node against the limits of the sites and of the network."""

import copy
import math
from collections import Counter
from collections.abc import Iterable

from backhoe_controller.planners.paths.graph import Graph


class RegeneratorCount:
    """Regenerators in use, and those held for backups. Backups share them as they share channels: by risk."""

    def __init__(self, graph: Graph) -> None:
        self._site_limit = graph.light.site_limit
        self._limit = math.inf if graph.network.optics.regenerators is None else graph.network.optics.regenerators
        self._in_use: Counter[int] = Counter()  # by node
        self._on_detours: Counter[int] = Counter()  # those of them that come from the node's pool
        self._wanted: Counter[tuple[int, int]] = Counter()  # by node and risk

    def copy(self) -> "RegeneratorCount":
        """Return a count that can be changed without changing this one."""
        twin = copy.copy(self)
        twin._in_use, twin._on_detours, twin._wanted = self._in_use.copy(), self._on_detours.copy(), self._wanted.copy()
        return twin

    def use(self, nodes: Iterable[int], sign: int = 1, *, pooled: bool = False) -> None:
        """Take a regenerator for each time that a node is named, or with sign -1 give them back."""
        for node in nodes:
            self._in_use[node] += sign
            if pooled:
                self._on_detours[node] += sign

    def reserve(self, nodes: Iterable[int], risks: Iterable[int], sign: int = 1) -> None:
        """Enter what a backup needs if one of these risks fails, or with sign -1 strike it out."""
        for node in nodes:
            for risk in risks:
                self._wanted[node, risk] += sign

    def has_room(self, node: int, count: int) -> bool:
        """Tell whether a site could put so many more into use."""
        return self._in_use[node] + count <= self._site_limit[node]

    def fit(self, nodes: list[int], *, with_held: bool = True) -> bool:
        """Tell whether these sites, and the whole network, are within their limits."""
        if not nodes or all(self._site_limit[node] == math.inf for node in nodes):
            return True
        sites = self._in_use + self._held() if with_held else self._in_use
        return sites.total() <= self._limit and all(sites[node] <= self._site_limit[node] for node in nodes)

    def pools(self) -> Counter[int]:
        """Return, by node, the shared regenerators: those that detours use, and those held for backups.

        Detours come first. Where they have left too few within the limits, backups get only the rest.
        """
        pools, left = +self._on_detours, self._limit - self._in_use.total()
        for node, wanted in sorted(self._held().items()):
            held = int(max(0, min(wanted, left, self._site_limit[node] - self._in_use[node])))
            pools[node] += held
            left -= held
        return pools

    def short(self) -> set[tuple[int, int]]:
        """Return each node and risk at which backups want more regenerators than the pool has left for them."""
        left = self.pools() - self._on_detours
        return {(node, risk) for (node, risk), wanted in self._wanted.items() if wanted > left[node]}

    def _held(self) -> Counter[int]:
        held: Counter[int] = Counter()
        for (node, _), count in self._wanted.items():
            held[node] = max(held[node], count)
        return held
