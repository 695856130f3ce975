"""Shortest paths round cut links, for a network in which nothing can be full."""

import math

from backhoe_controller.planners.paths.graph import Graph
from backhoe_wdm.model.fibre_graph import Path

_MOST_REMEMBERED = 20_000


class PathsRound:
    """Remembers each path under only the cut links that were in its way.

    A shortest path stays the shortest, ties included, when a link that it does not take is cut. So the path round one
    link serves nearly every pair of cuts that has that link.
    """

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._known: dict[tuple[int, int, int], Path | None] = {}

    def shortest(self, source: int, target: int, cut: int, broken: Path) -> Path | None:
        """Return the shortest path off the links in the mask `cut`, or None. `broken` is one that they have cut."""
        avoid = self._graph.path_mask(broken) & cut
        while (path := self._avoiding(source, target, avoid)) and (hit := self._graph.path_mask(path) & cut):
            avoid |= hit
        return path

    def _avoiding(self, source: int, target: int, avoid: int) -> Path | None:
        if (key := (source, target, avoid)) not in self._known:
            if len(self._known) >= _MOST_REMEMBERED:
                self._known.clear()
            mask, weight = self._graph.mask, self._graph.weight
            self._known[key] = self._graph.cheapest_unshared(
                source, target, lambda fibre: math.inf if mask[fibre] & avoid else weight[fibre]
            )
        return self._known[key]
