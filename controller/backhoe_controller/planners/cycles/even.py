"""Even sets of links: those with an even count at every node, which are just the ones that split into cycles."""

import heapq
import random
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping

from backhoe_controller.capacity.solver import Solver
from backhoe_controller.plan.model import Cycle
from backhoe_controller.routing.cycles import closed, shortest_through, some_short_cycles
from backhoe_wdm.model.connectivity import components, spanning_forest
from backhoe_wdm.model.network import Network

FLIPPED_A_LINK = 4  # how many short cycles a search by flips works with
_PASSES = 200


def pieces(network: Network, links: Collection[str]) -> dict[str, str]:
    """Return, for each node, the first node of the piece that these links join it to."""
    return components(network, network.link.keys() - links)


def even_part(network: Network, links: Collection[str], dispensable: Collection[str]) -> frozenset[str]:
    """Return the links less some dispensable ones, chosen so that every node is left with an even count.

    They come from a forest of the dispensable links, from the leaves up: a node with an odd count drops the link above.
    """
    kept = set(links)
    count = Counter(end for link in links for end in (network.link[link].a, network.link[link].b))
    for node, above in reversed(spanning_forest(network, network.link.keys() - dispensable).items()):
        if above and count[node] % 2:
            kept.remove(above[0])
            count[above[1]] -= 1
    return frozenset(kept)


def closed_trails(network: Network, links: Collection[str]) -> Iterable[Cycle]:
    """Yield one closed trail through all the links of each piece, by Hierholzer's algorithm."""
    unused = set(links)
    for start in network.node:
        stack, trail = [(start, "")], []
        while stack:
            step = next(((far, link.id) for link, far in network.adjacent[stack[-1][0]] if link.id in unused), None)
            if step:
                unused.remove(step[1])
                stack.append(step)
            else:
                trail.append(stack.pop()[1])
        if len(trail) > 1:
            yield closed(network, start, tuple(trail[:-1]))


def short_split(network: Network, links: Collection[str]) -> tuple[Cycle, ...]:
    """Split an even set into cycles, by taking out the shortest until none is left."""
    gone = network.link.keys() - links
    heap = [(0, link) for link in sorted(links)]
    cycles = []
    while heap:
        length, link = heapq.heappop(heap)
        if link not in gone and (cycle := shortest_through(network, link, gone)):
            if len(cycle.links) > length:
                heapq.heappush(heap, (len(cycle.links), link))
            else:
                cycles.append(cycle)
                gone.update(cycle.links)
    return tuple(cycles)


def flipped_until(
    network: Network, avoid: Collection[str], faulty: Callable[[Mapping[str, str]], set[str]], most: int, solver: Solver
) -> set[str]:
    """Return an even set with no more than `most` faulty pieces if one is found, or else the nearest.

    Flipping the links of a cycle keeps a set even. Short cycles are flipped at the edges of faulty pieces, shortest
    first, and after the first pass also where that does no harm, so that a fault can wander until it is mended.
    """
    draw = random.Random(solver.seed)
    cycles = some_short_cycles(network, FLIPPED_A_LINK * len(network.links), avoid)
    chosen: set[str] = set()
    piece = pieces(network, chosen)
    faults = faulty(piece)
    for done in range(_PASSES):
        solver.spend(3 * len(cycles))
        for cycle in sorted(cycles, key=lambda cycle: len(cycle.links) * draw.uniform(1, 2)):
            touched = {piece[node] for node in cycle.nodes}
            if len(touched) == 1 or touched.isdisjoint(faults):
                continue
            if len(faults) <= most or solver.exhausted:
                return chosen
            solver.spend(len(network.links) // 2)
            flipped = chosen.symmetric_difference(cycle.links)
            after = pieces(network, flipped)
            if len(left := faulty(after)) < len(faults) + bool(done):
                chosen, piece, faults = flipped, after, left
    return chosen
