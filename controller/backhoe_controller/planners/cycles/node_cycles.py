"""p-Cycles that also carry transit traffic round a failed node.

A node cannot tell a dead neighbour from a cut link. So when its link to the next node goes dark, it sends a lightpath
round that node as well, to the one after it. Only on its last hop is a lightpath sent to the next node itself.

All the neighbours of a dead node bridge at once, and a bridge overwrites whatever passes. So one copy of a cycle cannot
serve every stretch that it has a segment for: each copy is *packed* with a set that never get in each other's way.
"""

import math
import random
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from backhoe_controller.capacity.solver import Solver
from backhoe_controller.plan.model import Connection, Cover, Cycle, Plan, Segment, working_load
from backhoe_controller.plan.protection import Mode, Protection, Stretch
from backhoe_controller.planners.cycles.allowance import QuietestWays, length_under
from backhoe_controller.planners.cycles.bounds import spare_bound
from backhoe_controller.planners.cycles.covering import free_channels, shares_a_span, some_of
from backhoe_controller.planners.cycles.growing import grow
from backhoe_controller.planners.cycles.sizing import Sizing
from backhoe_controller.routing.cycles import arc_mask, both_ways, closed, reverse, some_short_cycles
from backhoe_controller.routing.routes import shortest_route
from backhoe_wdm.model.network import Fibre, Network, Route

_SHORT_LISTED = 300
_GROWN_A_ROUND = 10
_REPACKED_A_ROUND = 150


class PackedCycle(NamedTuple):
    """A one-way cycle, and the stretches for each of which a copy of it carries one lightpath."""

    cycle: Cycle
    stretches: tuple[Stretch, ...]


class _Bypass(NamedTuple):
    """The segment that a cycle has for a stretch."""

    stretch: Stretch
    start: int
    hops: int
    arc: int  # its hops, as a mask
    next_node: str  # the one whose death calls for it


def protect_nodes(network: Network, connections: Sequence[Connection], solver: Solver) -> Plan:
    """Return cycles that protect these connections against one cut, and their transit traffic against one dead node.

    The plan has its `bound`, but `unprotected` is still to be filled in.
    """
    ways = QuietestWays(network)
    riders: defaultdict[Stretch, list[str]] = defaultdict(list)
    allowed: dict[Stretch, float] = {}
    cut_nodes: dict[str, None] = {}
    for connection in connections:
        for start, route in connection.lightpaths():
            nodes = network.nodes_along(start, route)
            for hop in range(len(route)):
                stretch = Stretch(nodes[hop], route[hop : hop + 2])
                if len(stretch.links) == 2 and not ways.way(stretch):
                    cut_nodes[nodes[hop + 1]] = None
                    stretch = Stretch(nodes[hop], route[hop : hop + 1])
                if ways.way(stretch):
                    riders[stretch].append(connection.id)
                    allowed[stretch] = min(allowed.get(stretch, math.inf), ways.allowance(route, stretch))
    need = {stretch: len(ids) for stretch, ids in riders.items()}
    bound = spare_bound(network, need, solver)
    candidates = NodeCycles(ways, allowed, solver)
    sizing = Sizing(network, candidates, need, free_channels(network, working_load(network, connections)), solver)
    best, _ = sizing.run(bound)

    made = _equipped(Plan(network, tuple(connections)), candidates, best, riders)
    if cut_nodes:
        made = replace(
            made, notes=(f"No cycle can take some transit traffic round these nodes: {some_of(cut_nodes)}.",)
        )
    if sizing.rank(best)[0]:
        return replace(made, bound=0)
    return replace(made, optimal=made.spare.total() == bound, bound=bound)


def _equipped(
    bare: Plan, candidates: "NodeCycles", copies: Mapping[PackedCycle, int], riders: Mapping[Stretch, Sequence[str]]
) -> Plan:
    """Lay the copies, and give each lightpath the shortest segment that is left for each of its stretches."""
    cycles: list[Cycle] = []
    offered: defaultdict[Stretch, list[Segment]] = defaultdict(list)
    for packed, count in copies.items():
        laid = [replace(packed.cycle, id=f"c{len(cycles) + n + 1}") for n in range(count)]
        cycles += laid
        for bypass in candidates.bypasses(packed.cycle):
            if bypass.stretch in packed.stretches:
                offered[bypass.stretch] += [Segment(cycle.id, bypass.start, bypass.hops) for cycle in laid]
    covers, protections = [], []
    for stretch, ids in riders.items():
        for id, segment in zip(ids, sorted(offered[stretch], key=lambda segment: segment.hops), strict=False):
            if len(stretch.links) == 1:
                covers.append(Cover(id, stretch.links[0], stretch.head, (segment,)))
            else:
                protections.append(Protection((id,), stretch, (segment,), Mode("bridge")))
    return replace(bare, cycles=tuple(cycles), covers=tuple(covers), protections=tuple(protections))


class NodeCycles:
    """The `Candidates` for stretches of one or two links. `allowed` has the most noise for each one's segments."""

    def __init__(self, ways: QuietestWays, allowed: dict[Stretch, float], solver: Solver) -> None:
        self.network, self._ways, self._allowed, self._solver = ways.network, ways, allowed, solver
        self.known: dict[PackedCycle, Counter[Stretch]] = {}
        self.complete = False
        self.unit = 1
        self._bypasses: dict[Cycle, list[_Bypass]] = {}
        self._from: defaultdict[str, list[tuple[Stretch, str, str]]] = defaultdict(list)  # with next node and tail
        self._shunned: dict[Stretch, set[str]] = {}
        self._span_safe = set()  # the stretches whose segments can, and so must, keep off their first link's spans
        for stretch in allowed:
            nodes, avoid = self.network.nodes_along(*stretch), stretch.off_limits(self.network)
            self._from[stretch.head].append((stretch, nodes[1], nodes[-1]))
            wider = avoid | self.network.sharing_a_span(stretch.links[0])
            if wider != avoid and shortest_route(self.network, nodes[0], nodes[-1], avoid=wider):
                self._span_safe.add(stretch)
            self._shunned[stretch] = wider if stretch in self._span_safe else avoid

    def size(self, column: PackedCycle) -> int:
        """Return the channels that one copy takes."""
        return len(column.cycle.links)

    def fibres(self, column: PackedCycle) -> list[Fibre]:
        """Return the fibres on which it takes them."""
        return list(column.cycle.fibres)

    def supply(self, column: PackedCycle) -> Counter[Stretch]:
        """Return one segment for each stretch that it is packed with. The column becomes known."""
        if column not in self.known:
            self.known[column] = Counter(column.stretches)
        return self.known[column]

    def bypasses(self, cycle: Cycle) -> list[_Bypass]:
        """Return every segment that the cycle has for a stretch in need, whether or not they could share it."""
        if cycle not in self._bypasses:
            self._bypasses[cycle] = list(self._find_bypasses(cycle))
            self._solver.spend(2 * sum(len(self._from[node]) for node in cycle.nodes))
        return self._bypasses[cycle]

    def _find_bypasses(self, cycle: Cycle) -> Iterator[_Bypass]:
        size, place = len(cycle.nodes), {node: at for at, node in enumerate(cycle.nodes)}
        for start, head in enumerate(cycle.nodes):
            for stretch, next_node, tail in self._from[head]:
                if tail not in place or cycle.links[start] == stretch.links[0]:
                    continue
                hops = (place[tail] - start) % size
                if 0 < (place.get(next_node, start) - start) % size < hops:
                    continue  # it would pass the dead node
                if stretch in self._span_safe and shares_a_span(self.network, stretch.links[0], cycle, start, hops):
                    continue
                most = self._allowed[stretch]
                if most == math.inf or self._ways.reach.along(cycle.stretch(start, hops)) <= most:
                    yield _Bypass(stretch, start, hops, arc_mask(start, hops, size), next_node)

    def _packed(self, cycle: Cycle, worth: Mapping[Stretch, float], first: Stretch | None = None) -> PackedCycle:
        """The cycle with the stretches that fit together, taken in order of their worth for their length."""
        wanted = [bypass for bypass in self.bypasses(cycle) if bypass.stretch in worth]
        wanted.sort(key=lambda b: (b.stretch != first, -worth[b.stretch] / math.sqrt(b.hops + len(cycle.links))))
        self._solver.spend(10 + len(self.bypasses(cycle)) // 3 + 3 * len(wanted))
        by_link: Counter[str] = Counter()  # the hops in use when a link is cut
        carried: Counter[str] = Counter()  # the hops that carry transit traffic when a node is dead
        bridged: Counter[str] = Counter()  # the hops that are bridged into then, even for traffic that ends at it
        taken = []
        for stretch, start, _, arc, node in wanted:
            transit, link = arc if len(stretch.links) == 2 else 0, stretch.links[0]
            if not (by_link[link] & arc or carried[node] >> start & 1 or bridged[node] & transit):
                by_link[link] |= arc
                carried[node] |= transit
                bridged[node] |= 1 << start
                taken.append(stretch)
        return PackedCycle(cycle, tuple(sorted(taken)))

    def shortest(self, seed: Stretch, worth: Mapping[Stretch, float], full: Collection[str]) -> list[PackedCycle]:
        """Return the shortest cycle with a segment for the seed, packed. It comes back along the seed if it can."""
        network, tail, cost = self.network, seed.tail(self.network), length_under(self._ways.reach)
        way = shortest_route(network, seed.head, tail, cost, {*full, *self._shunned[seed]})
        if way is None:
            return []
        back: Route | None = seed.links[::-1]
        if any(link in full for link in seed.links):
            back = shortest_route(network, tail, seed.head, cost, {*full, *Stretch(seed.head, way).off_limits(network)})
        if back is None:
            return []
        cycle = closed(network, seed.head, way + back)
        if self._ways.reach.along(way) > self._allowed[seed]:
            self._allowed[seed] = math.inf  # the quiet ways are full or on its span, and a regenerator beats nothing
            self._bypasses.pop(cycle, None)
        return [self._packed(cycle, worth, seed)]

    def grown(
        self, seed: Stretch, worth: Mapping[Stretch, float], full: Collection[str], draw: random.Random
    ) -> list[PackedCycle]:
        """Return the shortest cycle with a segment for the seed, and one grown from it each way round, all packed."""
        if not (shortest := self.shortest(seed, worth, full)):
            return []
        by_link: defaultdict[str, float] = defaultdict(float)
        for stretch, value in worth.items():
            by_link[stretch.links[0]] += value
        avoid, most = {*full, *self._shunned[seed]}, self._allowed[seed] * draw.uniform(1, 2)
        grown, steps = grow(self.network, shortest[0].cycle, by_link, avoid, draw, self._ways.reach.noise, most)
        self._solver.spend(steps + len(worth) // 4)
        return [*shortest, self._packed(grown, worth, seed), self._packed(reverse(grown), worth, seed)]

    def list_more(self) -> None:
        """Make the network's shortest cycles ready for `promising` to pack."""
        for cycle in both_ways(some_short_cycles(self.network, _SHORT_LISTED)):
            self.bypasses(cycle)

    def promising(
        self, prices: Mapping[Stretch, float], full: Collection[str], draw: random.Random
    ) -> Iterator[PackedCycle]:
        """Yield cycles grown from dear stretches, and a sample of those met so far, packed anew for these prices."""
        for seed in draw.choices(list(prices), list(prices.values()), k=_GROWN_A_ROUND):
            yield from self.grown(seed, prices, full, draw)
        cycles = list(self._bypasses)
        for cycle in draw.sample(cycles, min(len(cycles), _REPACKED_A_ROUND)):
            packed = self._packed(cycle, prices)
            if math.fsum(map(prices.__getitem__, packed.stretches)) > len(cycle.links):
                yield packed
