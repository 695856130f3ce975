"""The breadth-first search, for nodes and links of any type."""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

N = TypeVar("N")
L = TypeVar("L")


def breadth_first(
    starts: Iterable[N], leaving: Callable[[N], Iterable[tuple[L, N]]], usable: Callable[[L, N], bool] | None = None
) -> Iterator[tuple[N, L, N]]:
    """Yield each step that reaches a new node, nearest first: the node before, the link, and the new node.

    `leaving(node)` gives a node's links, each with its far end. `usable(link, node)` says if one may be taken there.
    """
    queue = list(starts)
    reached = set(queue)
    for node in queue:
        for link, far in leaving(node):
            if far not in reached and (usable is None or usable(link, node)):
                reached.add(far)
                queue.append(far)
                yield node, link, far


def hops_from(start: N, leaving: Callable[[N], Iterable[tuple[L, N]]], most: int | None = None) -> dict[N, int]:
    """Return the fewest hops to each node that can be reached, in at `most` so many if that is given."""
    hops = {start: 0}
    for node, _, far in breadth_first([start], leaving):
        if hops[node] == most:
            break
        hops[far] = hops[node] + 1
    return hops
