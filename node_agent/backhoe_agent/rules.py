"""A node's program, indexed for quick answers."""

from collections.abc import Iterable
from functools import lru_cache
from operator import attrgetter

from backhoe_wdm.model.network import Fibre
from backhoe_wdm.model.ports import REGENERATOR, Port, Table
from backhoe_wdm.model.program import Bridge, Detour, Neighbour, Program, Selector


class IndexedProgram:
    """A program, indexed by link. Parts that are the same objects as in the `earlier` one are not indexed again."""

    def __init__(self, program: Program, earlier: "IndexedProgram | None" = None) -> None:
        self.program, self.node, self.timing = program, program.node, program.timing
        self.switch_ms, self.pipelined = program.timing.switch_ms, program.timing.setup == "pipelined"
        same_table = earlier and earlier.program.cross_connects is program.cross_connects
        self.home: Table = earlier.home if earlier and same_table else dict(program.cross_connects)
        self.neighbours: dict[str, Neighbour] = {}
        self.pools: dict[str, tuple[Port, ...]] = {}
        if earlier and earlier.program.neighbours is program.neighbours:
            self.neighbours, self.pools = earlier.neighbours, earlier.pools
        else:
            for neighbour in program.neighbours:
                self.neighbours[neighbour.link] = neighbour
                self.pools[neighbour.link] = _ports(neighbour.link, neighbour.pool)
        self.regenerators = _ports(REGENERATOR, program.regenerators)
        # What the node takes to act on a message of each plane.
        process_ms = program.timing.process_ms
        self.handling_ms = {"inband": process_ms, "signalling": process_ms + program.timing.signal_ms}
        self.continuous = program.continuous
        self.optical = program.continuous or program.noise_limit is not None
        self.batches = bool(program.timing.extra_switch_ms)  # cross-connects take longer when they are set together
        # Whether detours that leave on different links share no light and no cycle's port.
        self.apart = not (program.bypassed or program.bridges or program.selectors)
        self._far_links: frozenset[str] | None = None
        # The key None holds what is in force with nothing cut.
        self.detours: dict[str | None, list[Detour]] = {}
        self.selectors: dict[str | None, list[Selector]] = {}
        self.bridges: dict[str, list[Bridge]] = {}
        if earlier and earlier.program.detours is program.detours:
            self.detours = earlier.detours
        else:
            for detour in program.detours:
                links: Iterable[str | None] = {link: None for link, _ in detour.triggers} or [None]
                for link in links:
                    self.detours.setdefault(link, []).append(detour)
        for selector in program.selectors:
            self.selectors.setdefault(selector.link, []).append(selector)
        for bridge in sorted(program.bridges, key=attrgetter("trace")) if program.bridges else ():
            self.bridges.setdefault(bridge.link, []).append(bridge)

    @property
    def far_links(self) -> frozenset[str]:
        """The links, other than the node's own, whose state bears on what it does."""
        if self._far_links is None:  # not a cached_property, which would slow every other attribute down
            self._far_links = self._find_far_links()
        return self._far_links

    def _find_far_links(self) -> frozenset[str]:
        program = self.program
        heeding = (bridge for bridge in program.bridges if not bridge.every)
        links = {link for bridge in heeding for copy in bridge.copies for link in copy.unless}
        links.update(link for link in self.detours if link is not None)
        for routes in (*(d.routes for d in program.detours), *(n.bypasses for n in program.neighbours)):
            links.update(*(route.links for route in routes))
        return frozenset(links.difference(self.neighbours))

    def sends_alike(self, link: str, other: "IndexedProgram") -> bool:
        """Whether the same detours would leave on this link in the same way under the other program."""
        return self.neighbours.get(link) == other.neighbours.get(link) and self.regenerators == other.regenerators

    def incoming(self, link: str) -> Fibre:
        """The fibre on which one of the node's links brings light to it."""
        return Fibre(link, self.neighbours[link].node)


@lru_cache(maxsize=4096)  # a controller that plans again sends the same few pools over and over
def _ports(name: str, channels: tuple[int, ...]) -> tuple[Port, ...]:
    return tuple([Port(name, channel) for channel in channels])
