"""p-Cycles round links: what each link needs, what each cycle gives it, and the least spare that meets the need."""

import math
import random
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from backhoe_controller.capacity.solver import Solver
from backhoe_controller.plan.model import Connection, Cycle, Plan, working_load
from backhoe_controller.plan.protection import Stretch
from backhoe_controller.planners.cycles.allowance import QuietestWays, length_under
from backhoe_controller.planners.cycles.bounds import spare_at_nodes, spare_bound
from backhoe_controller.planners.cycles.covering import cover_once, free_channels, is_two_way, shares_a_span
from backhoe_controller.planners.cycles.growing import grow
from backhoe_controller.planners.cycles.sizing import Sizing
from backhoe_controller.routing.cycles import (
    arcs,
    both_ways,
    list_cycles,
    reverse,
    shortest_through,
    some_short_cycles,
    straddled_by,
)
from backhoe_wdm.model.connectivity import Cuts
from backhoe_wdm.model.network import Fibre, Network
from backhoe_wdm.physics.reach import Reach

_LISTED = 10_000
_SHORT_LISTED = 2000
_NOISE_LEVELS = 4
_GROWN_A_ROUND = 30


class FibreNeed(NamedTuple):
    """A need for segments round a fibre that add no more than so much noise. Quieter ones count too."""

    fibre: Fibre
    most_noise: float = math.inf


def protect_links(network: Network, connections: Sequence[Connection], solver: Solver) -> Plan:
    """Return the cycles with the least spare found that protect these connections against any one cut.

    The plan has its `bound`, but `unprotected` is still to be filled in. Where every link carries the same both ways,
    cycles are laid in opposite pairs, as classic p-cycles are.
    """
    working, bridges = working_load(network, connections), set(Cuts(network).bridges)
    load = {fibre: count for fibre, count in working.items() if fibre.link not in bridges}
    paired = is_two_way(network, load)
    need = needs_of(network, connections, load, paired)
    candidates = LinkCycles(network, need, paired, solver)
    floor = spare_at_nodes(network, working)
    stretches = {Stretch(fibre.source, (fibre.link,)): count for fibre, count in load.items()}
    by_nodes = spare_bound(network, stretches, solver, candidates.unit)
    sizing = Sizing(network, candidates, need, free_channels(network, working), solver)
    best, least = sizing.run(floor)

    made = cover_once(network, connections, candidates.laid(best))
    short, spare = sizing.rank(best)
    # Where noise rules some segments out, the search's bound does not hold for plans that use them.
    least = least if candidates.complete and not candidates.noise_rules_out else -1
    if least >= sizing.cost(best):
        return replace(made, optimal=True, bound=spare)
    bound = 0 if short else max(floor, by_nodes, least)
    return replace(made, optimal=not short and spare == bound, bound=bound)


def needs_of(
    network: Network, connections: Iterable[Connection], load: Mapping[Fibre, int], paired: bool
) -> dict[FibreNeed, int]:
    """Return how many segments each fibre of `load` needs: in all, and at a few levels of noise.

    If cycles are `paired` they serve both fibres of a link alike, so the fibre from its a stands for both.
    """
    kept = [fibre for fibre in load if not paired or fibre.source == network.link[fibre.link].a]
    need = {FibreNeed(fibre): load[fibre] for fibre in kept}
    ways, allowed = QuietestWays(network), defaultdict[Fibre, list[float]](list)
    for connection in () if ways.reach.ideal else connections:
        for fibre in connection.fibres(network):
            allowed[fibre].append(ways.allowance(connection.route, Stretch(fibre.source, (fibre.link,))))
    for fibre in kept:
        served = network.link[fibre.link].fibres if paired else (fibre,)
        levels = [min(each) for each in zip(*(sorted(allowed[f]) for f in served), strict=True)]
        levels = [level for level in levels if level < math.inf]
        # The lightpaths are taken in a few groups, strictest first, and each group is held to its strictest.
        group = max(1, math.ceil(len(levels) / _NOISE_LEVELS))
        for first in range(0, len(levels), group):
            need[FibreNeed(fibre, levels[first])] = min(first + group, len(levels))
    return need


class LinkCycles:
    """The `Candidates` for needs of fibres: simple cycles, each standing for an opposite pair if they are `paired`."""

    def __init__(self, network: Network, needs: Iterable[FibreNeed], paired: bool, solver: Solver) -> None:
        self.network, self.paired, self.solver = network, paired, solver
        self.known: dict[Cycle, Counter[FibreNeed]] = {}
        self.complete = False
        self.noise_rules_out = False
        """Whether a segment of some known cycle is too noisy for some need."""
        self.unit = 1 + paired
        self._reach = Reach(network)
        self._needs: dict[tuple[str, str], list[FibreNeed]] = {}  # by fibre
        for need in needs:
            self._needs.setdefault(need.fibre, []).append(need)
        # The links whose segments can, and so must, keep off their own spans.
        self._span_safe = {
            link
            for link in {link for link, _ in self._needs}
            if len(shared := network.sharing_a_span(link)) > 1 and shortest_through(network, link, shared)
        }

    def _ways(self, cycle: Cycle) -> list[Cycle]:
        return both_ways([cycle]) if self.paired else [cycle]

    def fibres(self, column: Cycle) -> list[Fibre]:
        """Return the fibres on which one copy takes a channel."""
        return [fibre for way in self._ways(column) for fibre in way.fibres]

    def size(self, column: Cycle) -> int:
        """Return the channels that one copy takes."""
        return len(column.links) * self.unit

    def laid(self, copies: Mapping[Cycle, int]) -> Counter[Cycle]:
        """Return the one-way cycles that these copies stand for."""
        laid: Counter[Cycle] = Counter()
        for cycle, count in copies.items():
            laid.update(dict.fromkeys(self._ways(cycle), count))
        return laid

    def supply(self, column: Cycle) -> Counter[FibreNeed]:
        """Return the segments that one copy gives each need. The cycle becomes known."""
        if (supply := self.known.get(column)) is None:
            supply = self.known[column] = Counter()
            for way in self._ways(column):
                met = []
                for fibre, (start, hops) in arcs(self.network, way):
                    link, needs = fibre.link, self._needs.get(fibre)
                    if needs and not (link in self._span_safe and shares_a_span(self.network, link, way, start, hops)):
                        noise = self._reach.along(way.stretch(start, hops)) if len(needs) > 1 else 0
                        served = [need for need in needs if noise <= need.most_noise] if noise else needs
                        self.noise_rules_out |= len(served) < len(needs)
                        met += served
                supply.update(met)
        return supply

    def _avoided(self, link: str, full: Collection[str]) -> set[str]:
        return {*full, *(self.network.sharing_a_span(link) if link in self._span_safe else ())}

    def _either_way(self, *cycles: Cycle) -> list[Cycle]:
        return [*cycles] if self.paired else [*cycles, *map(reverse, cycles)]

    def shortest(self, seed: FibreNeed, worth: Mapping[FibreNeed, float], full: Collection[str]) -> list[Cycle]:
        """Return the shortest cycle that protects the seed's link, each way round unless cycles are paired."""
        link, avoid = seed.fibre.link, self._avoided(seed.fibre.link, full)
        if link in full:
            cycle = straddled_by(self.network, link, avoid)
        else:
            cycle = shortest_through(self.network, link, avoid, length_under(self._reach))
        return self._either_way(cycle) if cycle else []

    def grown(
        self, seed: FibreNeed, worth: Mapping[FibreNeed, float], full: Collection[str], draw: random.Random
    ) -> list[Cycle]:
        """Return the shortest cycle that protects the seed's link, and one grown from it."""
        if not (shortest := self.shortest(seed, worth, full)):
            return []
        # A straddling link's two segments make up the cycle, so a cycle may have twice the noise of a segment.
        most = math.inf if seed.most_noise == math.inf else seed.most_noise * draw.uniform(1, 2)
        by_link, avoid = {need.fibre.link: value for need, value in worth.items()}, self._avoided(seed.fibre.link, full)
        grown, steps = grow(self.network, shortest[0], by_link, avoid, draw, self._reach.noise, most)
        self.solver.spend(steps)
        return self._either_way(shortest[0], grown)

    def list_more(self) -> None:
        """Make every simple cycle known if there are few enough, or else under noise the shortest."""
        listed = list_cycles(self.network, _LISTED)
        self.complete = listed is not None
        if not self.complete and not self._reach.ideal:
            listed = some_short_cycles(self.network, _SHORT_LISTED)
        for cycle in (listed if self.paired else both_ways(listed)) if listed else ():
            if self.solver.exhausted:
                self.complete = False
                break
            self.supply(cycle)

    def promising(
        self, prices: Mapping[FibreNeed, float], full: Collection[str], draw: random.Random
    ) -> Iterator[Cycle]:
        """Yield cycles grown from links that are drawn in proportion to their prices."""
        seeds = list({(need.fibre.link, need.most_noise): need for need in prices}.values())
        for seed in draw.choices(seeds, [prices[need] for need in seeds], k=_GROWN_A_ROUND):
            yield from self.grown(seed, prices, full, draw)
