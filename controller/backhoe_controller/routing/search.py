"""The shortest-path search, over a network whose nodes and fibres are numbered."""

import math
from collections.abc import Callable, Iterable, Sequence
from heapq import heappop, heappush

from backhoe_wdm.model.network import Network, Route

Path = tuple[int, ...]
"""Fibre numbers in travel order. Link `n` has fibres `2n` and `2n + 1`, so `fibre ^ 1` runs the other way."""

Price = Callable[[int], float]
"""What it costs to use a fibre: zero or more. Infinity forbids it."""

_HOPS_KEPT = 2_000_000
_LARGE = 100  # nodes, from which it pays to search from both ends
_TURN = 4  # how far one side's frontier may outgrow the other's
_ROUNDING = 1 + 1e-12  # two sums of the same prices differ by less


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
        self.leaving: list[list[tuple[int, int]]] = [[] for _ in self.node]  # (fibre, the node at its far end)
        for fibre, node in enumerate(self.start):
            self.leaving[node].append((fibre, self.start[fibre ^ 1]))
        self._entering = [[(fibre ^ 1, far) for fibre, far in hops] for hops in self.leaving]
        self._hops: dict[int, list[int]] = {}  # by target
        self._nothing = [0.0] * len(self.node)

    def route(self, path: Path) -> Route:
        """Return the link ids of a path."""
        return tuple([self.fibres[fibre].link for fibre in path])

    def shortest(self, source: int, target: int, price: Price, least: float = 0.0) -> Path | None:
        """Return the cheapest path between two nodes, or None if every path is forbidden (Dijkstra's algorithm).

        It asks the price only of fibres that might shorten a path. If the caller knows that no fibre costs less than
        `least`, the hops still to go steer the search (A*), which finds the same path from far fewer nodes.
        """
        # No path ends more cheaply than by the cheapest last hop, so the search can stop that much sooner.
        ahead = min([price(fibre) for fibre, _ in self._entering[target]], default=math.inf) - least * (1 + 1e-12)
        to_go, leaving, start = self._hops_to(target) if least else (), self.leaving, self.start
        best, came = self._begun_at(source)
        heap, arrival = [(0.0, source, 0.0)], best[target]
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
        return self._read_back(came, source, target) if arrival < math.inf else None

    def shortest_at(self, source: int, target: int, prices: Sequence[float]) -> Path | None:
        """As `shortest`, for prices that are listed by fibre and are all above zero. This is quicker."""
        best, came = self._begun_at(source)
        heap, leaving, to_go, most = [(0.0, source)], self.leaving, self._nothing, math.inf
        if len(leaving) >= _LARGE:
            to_go, most = self._meet(heap, best, came, target, prices)
            heap = sorted([entry for entry in heap if entry[0] + to_go[entry[1]] < most])
        ahead = min([prices[fibre] for fibre, _ in self._entering[target]], default=math.inf)
        while heap:
            so_far, node = heappop(heap)
            if so_far + ahead >= best[target]:
                break
            if so_far == best[node]:
                for fibre, far in leaving[node]:
                    if (total := so_far + prices[fibre]) < best[far] and total + to_go[far] < most:
                        best[far] = total
                        came[far] = fibre
                        heappush(heap, (total, far))
        return self._read_back(came, source, target) if best[target] < math.inf else None

    def _meet(
        self, heap: list[tuple[float, int]], best: list[float], came: list[int], target: int, prices: Sequence[float]
    ) -> tuple[list[float], float]:
        """Take turns between a search that has begun and one back from the target, until no better path can exist.

        Gives the costs to the target, and a little more than the cheapest path's. The first search then need only go
        on along the cheapest paths, and still chooses among ties as usual.
        """
        to_go, went = self._begun_at(target)
        hops, others, other, most = self.leaving, [(0.0, target)], to_go, math.inf
        while heap and others:
            # The side with the shorter frontier is the cheaper one to push on.
            radius, longest = others[0][0], len(others) + _TURN
            while 0 < len(heap) <= longest:
                if heap[0][0] + radius >= most:
                    return to_go, most
                so_far, node = heappop(heap)
                if so_far == best[node]:
                    for fibre, far in hops[node]:
                        if (total := so_far + prices[fibre]) < best[far]:
                            best[far] = total
                            came[far] = fibre
                            heappush(heap, (total, far))
                            if total + other[far] < most:
                                most = min(most, (total + other[far]) * _ROUNDING)
            hops = self._entering if hops is self.leaving else self.leaving
            heap, others, best, other, came, went = others, heap, other, best, went, came
        return to_go, most

    def _begun_at(self, node: int) -> tuple[list[float], list[int]]:
        """Each node's cost, and the fibre by which it was reached, as a search begins."""
        best = [math.inf] * len(self.leaving)
        best[node] = 0.0
        return best, [0] * len(best)

    def _read_back(self, came: list[int], source: int, target: int) -> Path:
        path = []
        while target != source:
            path.append(came[target])
            target = self.start[came[target]]
        return tuple(path[::-1])

    def _hops_to(self, target: int) -> list[int]:
        if target not in self._hops:
            if len(self._hops) * len(self.leaving) > _HOPS_KEPT:
                self._hops.clear()
            hops = self._hops[target] = [-1] * len(self.leaving)
            hops[target] = 0
            queue = [target]
            for node in queue:
                for _, far in self.leaving[node]:
                    if hops[far] < 0:
                        hops[far] = hops[node] + 1
                        queue.append(far)
        return self._hops[target]

    def reachable(self, nodes: Iterable[int], price: Price, goal: int = -1) -> set[int]:
        """Return all that these nodes can get to at a finite price. The search stops short if it gets to `goal`."""
        stack = list(nodes)
        reached = set(stack)
        while stack and goal not in reached:
            for fibre, far in self.leaving[stack.pop()]:
                if far not in reached and price(fibre) < math.inf:
                    reached.add(far)
                    stack.append(far)
        return reached


def path_price(path: Path, price: Price) -> float:
    """Return what a whole path costs. The sum is exact, so it is the same on every version of Python."""
    return math.fsum(map(price, path))
