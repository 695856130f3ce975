"""Every loop-free path between two nodes, cheapest first."""

import math
from collections.abc import Iterator
from heapq import heappop, heappush

from backhoe_wdm.model.fibre_graph import FibreGraph, Path, Price, path_price


def paths_in_order(graph: FibreGraph, source: int, target: int, price: Price) -> Iterator[Path]:
    """Yield the loop-free paths from `source` to `target`, cheapest first (Yen's algorithm).

    There can be very many, so take only as many as are needed. Of two that cost the same, fewer hops come first.
    """
    first = graph.shortest(source, target, price)
    if not first:
        return
    # Each entry stands for the paths that share its first `fork` hops, and then take none of the fibres in `taken`.
    queue: list[tuple[float, int, Path, int, frozenset[int]]] = [(0.0, 0, first, 0, frozenset())]
    while queue:
        _, _, path, fork, taken = heappop(queue)
        yield path
        for hop in range(fork, len(path)):
            left_out = (taken if hop == fork else frozenset()) | {path[hop]}
            passed = {fibre ^ 1 for before in path[:hop] for fibre, _ in graph.leaving[graph.start[before]]}
            if rest := graph.shortest(graph.start[path[hop]], target, _without(left_out | passed, price)):
                other = path[:hop] + rest
                heappush(queue, (path_price(other, price), len(other), other, hop, left_out))


def _without(fibres: frozenset[int], price: Price) -> Price:
    return lambda fibre: math.inf if fibre in fibres else price(fibre)
