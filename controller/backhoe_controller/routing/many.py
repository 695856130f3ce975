"""Many shortest-path searches at once, each under prices of its own."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from backhoe_wdm.model.fibre_graph import FibreGraph, Path


class ManySearches:
    """Bellman-Ford over a matrix with a column for each search. It finds the paths that `FibreGraph.shortest` does."""

    def __init__(self, graph: FibreGraph) -> None:
        # Rows go by falling degree, so the nodes that have an n-th fibre in are always the first so many rows.
        nodes = sorted(range(len(graph.leaving)), key=lambda node: -len(graph.leaving[node]))
        entering = [sorted((far, fibre ^ 1) for fibre, far in graph.leaving[node]) for node in nodes]
        self._row = np.argsort(nodes)
        self._start = self._row[graph.start]
        degree = max(map(len, entering), default=0)
        self._nth = [np.array([hops[n][1] for hops in entering if len(hops) > n]) for n in range(degree)]
        # Each node's fibres in, repeated to fill its row.
        self._entering = np.array([np.resize([fibre for _, fibre in hops] or [0], degree) for hops in entering])

    def shortest(self, ends: Sequence[tuple[int, int]], prices: NDArray[np.float64]) -> list[tuple[float, Path]]:
        """Return the cost and the cheapest path for each pair of nodes: infinity and no fibres if there is none.

        `prices` has a row for each fibre and a column for each pair. Each is above zero.
        """
        columns = np.arange(len(ends))
        sources, at = self._row[np.array(ends).T]
        best = np.full((len(self._row), len(ends)), math.inf)
        best[sources, columns] = 0
        steps = [(best[: len(fibres)], self._start[fibres], prices[fibres]) for fibres in self._nth]
        before = None
        while before is None or (best < before).any():
            before = best.copy()
            for known, start, price in steps:
                np.minimum(known, best.take(start, axis=0) + price, out=known)

        costs = best[at, columns]
        hops = []  # from the targets backwards, and -1 for a search that is back at its source
        while (going := (at != sources) & (costs < math.inf)).any():
            fibres, across = self._entering[at], columns[:, None]
            so_far = best[self._start[fibres], across]
            # Of tied ways in, Dijkstra's algorithm keeps the one from the node that it reached first.
            so_far[so_far + prices[fibres, across] != best[at, columns][:, None]] = math.inf
            came = fibres[columns, so_far.argmin(axis=1)]
            hops.append(np.where(going, came, -1))
            at = np.where(going, self._start[came], at)
        rows = np.array(hops[::-1], int).reshape(len(hops), len(ends)).T.tolist()
        return [(cost, tuple(row[row.count(-1) :])) for cost, row in zip(costs.tolist(), rows, strict=True)]
