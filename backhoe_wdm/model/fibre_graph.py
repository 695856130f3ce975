"""Shortest paths, over a network whose nodes and fibres are numbered."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from heapq import heappop, heappush

from backhoe_wdm.model.breadth_first import breadth_first, hops_from
from backhoe_wdm.model.network import Fibre, Network, Route
from backhoe_wdm.model.walk import Walk

Path = tuple[int, ...]
"""Fibre numbers in travel order. Link `n` has fibres `2n` and `2n + 1`, so `fibre ^ 1` runs the other way."""

Price = Callable[[int], float]
"""What it costs to use a fibre: zero or more. Infinity forbids it."""

_HOPS_KEPT = 2_000_000


class FibreGraph:
    """A network as lists of numbers, which are several times quicker to search than names.

    `order` lists the node ids in the order in which they are numbered; by default it is the network's. Where two
    paths cost the same, a search prefers the one through the lower numbers.
    """

    def __init__(self, network: Network, order: Sequence[str] | None = None) -> None:
        self.node = {node: n for n, node in enumerate(network.node if order is None else order)}
        self.links = [link for link in network.links for _ in link.fibres]  # by fibre number
        self.fibres = [fibre for link in network.links for fibre in link.fibres]
        self.number = {fibre: n for n, fibre in enumerate(self.fibres)}
        self.start = [self.node[fibre.source] for fibre in self.fibres]
        self.far_end = [self.fibres[fibre ^ 1].source for fibre in range(len(self.fibres))]  # by name
        self.leaving: list[list[tuple[int, int]]] = [[] for _ in self.node]  # (fibre, the node at its far end)
        for fibre, node in enumerate(self.start):
            self.leaving[node].append((fibre, self.start[fibre ^ 1]))
        self._hops: dict[int, list[int]] = {}  # by target

    def route(self, path: Path) -> Route:
        """Return the link ids of a path."""
        return tuple([self.fibres[fibre].link for fibre in path])

    def path_of(self, fibres: Iterable[Fibre]) -> Path:
        """Return the numbers of these fibres."""
        return tuple(map(self.number.__getitem__, fibres))

    def walk(self, path: Path) -> Walk:
        """Return the nodes and links of a path that has at least one fibre."""
        return Walk((self.far_end[path[0] ^ 1], *[self.far_end[fibre] for fibre in path]), self.route(path))

    def shortest(self, source: int, target: int, price: Price, least: float = 0.0) -> Path | None:
        """Return the cheapest path between two nodes, or None if every path is forbidden (Dijkstra's algorithm).

        It asks the price only of fibres that might shorten a path. If the caller knows that no fibre costs less than
        `least`, the hops still to go steer the search (A*), which finds the same path from far fewer nodes.
        """
        best, came = self._search({source: 0.0}, price, target, least)
        if best[target] == math.inf:
            return None
        path = []
        while target != source:
            path.append(came[target])
            target = self.start[came[target]]
        return tuple(path[::-1])

    def costs_from(self, starts: Mapping[str, float], price: Price) -> dict[str, float]:
        """Return the least cost of getting to each node that can be reached, from nodes that begin at these costs.

        Whole numbers stay whole.
        """
        best, _ = self._search({self.node[node]: cost for node, cost in starts.items()}, price)
        return {node: cost for node, cost in zip(self.node, best, strict=True) if cost < math.inf}

    def _search(
        self, starts: Mapping[int, float], price: Price, target: int | None = None, least: float = 0.0
    ) -> tuple[list[float], list[int]]:
        """Each node's cost, and the fibre by which it is reached. With a target, only its path is sure to be right."""
        leaving, start = self.leaving, self.start
        best, came = [math.inf] * len(leaving), [0] * len(leaving)
        for node, cost in starts.items():
            best[node] = cost
        heap = sorted([(cost, node, cost) for node, cost in starts.items()])
        ahead, arrival, to_go = 0.0, math.inf, list[int]()
        if target is not None:
            # No path ends more cheaply than by the cheapest last hop, so the search can stop that much sooner.
            ahead = min([price(fibre ^ 1) for fibre, _ in leaving[target]], default=math.inf) - least * (1 + 1e-12)
            arrival, to_go = best[target], self._hops_to(target) if least else []
        while heap:
            estimate, node, so_far = heappop(heap)
            if estimate + ahead >= arrival:
                break
            if so_far > best[node]:
                continue
            for fibre, far in leaving[node]:
                if (known := best[far]) > so_far:
                    if (total := so_far + price(fibre)) < known:
                        best[far] = total
                        came[far] = fibre
                        if far == target:
                            arrival = total
                        elif (estimate := total + least * to_go[far] if least else total) + ahead < arrival:
                            heappush(heap, (estimate, far, total))
                    # A steered search meets tied paths in another order, so it has to choose among them as usual.
                    elif least and total == known and (so_far, node) < (best[other := start[came[far]]], other):
                        came[far] = fibre
        return best, came

    def _hops_to(self, target: int) -> list[int]:
        if target not in self._hops:
            if len(self._hops) * len(self.leaving) > _HOPS_KEPT:
                self._hops.clear()
            hops = hops_from(target, self.leaving.__getitem__)
            self._hops[target] = [hops.get(node, -1) for node in range(len(self.leaving))]
        return self._hops[target]

    def reachable(self, nodes: Iterable[int], price: Price, goal: int = -1) -> set[int]:
        """Return all that these nodes can get to at a finite price. The search stops short if it gets to `goal`."""
        reached = set(nodes)
        for _, _, far in breadth_first(reached, self.leaving.__getitem__, lambda fibre, _: price(fibre) < math.inf):
            reached.add(far)
            if far == goal:
                break
        return reached


def path_price(path: Path, price: Price) -> float:
    """Return what a whole path costs. The sum is exact, so it is the same on every version of Python."""
    return math.fsum(map(price, path))
