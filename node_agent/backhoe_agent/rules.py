"""A node's program, indexed for quick answers."""

from functools import lru_cache
from typing import NamedTuple

from backhoe_wdm.model.events import UNUSABLE
from backhoe_wdm.model.network import Fibre
from backhoe_wdm.model.ports import REGENERATOR, Port, Table
from backhoe_wdm.model.program import Bridge, Detour, Program, Selector
from backhoe_wdm.model.timing import Nanoseconds, Timing, ns


class Times(NamedTuple):
    """A `Timing` as the clock counts it."""

    handling: dict[str, Nanoseconds]  # what the node takes to act on a message of each plane
    switch: Nanoseconds
    extra_switch: Nanoseconds
    hold_off: Nanoseconds
    wait_to_restore: Nanoseconds
    retry: Nanoseconds
    sequential: bool


@lru_cache(maxsize=16)
def _times(timing: Timing) -> Times:
    process = max(1, ns(timing.process_ms))
    handling = {"inband": process, "control": process, "signalling": process + ns(timing.signal_ms)}
    lengths = timing.switch_ms, timing.extra_switch_ms, timing.hold_off_ms, timing.wait_to_restore_ms
    switch, extra_switch, hold_off, wait_to_restore = map(ns, lengths)
    retry = max(1, ns(timing.retry_ms))
    return Times(handling, switch, extra_switch, hold_off, wait_to_restore, retry, timing.setup == "sequential")


class Rules:
    """A program, indexed by link. Parts that are the same objects as in the `earlier` one are not indexed again."""

    def __init__(self, program: Program, earlier: "Rules | None" = None) -> None:
        self.program, old = program, earlier.program if earlier else Program(program.node)
        self.times: Times = earlier.times if earlier and old.timing is program.timing else _times(program.timing)
        self.waits = bool(self.times.wait_to_restore) or not program.revertive  # before traffic goes back
        self.optical = program.continuous or program.noise_limit is not None
        self.gauges = self.waits and program.noise_limit is not None  # the noise of light that stays on a detour
        self.noise_limit = UNUSABLE if program.noise_limit is None else program.noise_limit
        same_home = earlier and old.cross_connects is program.cross_connects
        self.home: Table = earlier.home if earlier and same_home else dict(program.cross_connects)
        self.neighbours = {neighbour.link: neighbour for neighbour in program.neighbours}
        self.pools = {neighbour.link: _ports(neighbour.link, neighbour.pool) for neighbour in program.neighbours}
        self.pools[REGENERATOR] = _ports(REGENERATOR, program.regenerators)

        self.detours: dict[str, Detour] = {}
        self.detours_of: dict[str | None, dict[str, Detour]] = {}  # by trigger; None has those that are always up
        if earlier and old.detours is program.detours:
            self.detours, self.detours_of = earlier.detours, earlier.detours_of
        else:
            for detour in program.detours:
                self.detours[detour.id] = detour
                for link, _ in detour.triggers or ((None, None),):
                    self.detours_of.setdefault(link, {})[detour.id] = detour
        self.selectors_of: dict[str | None, list[Selector]] = {}  # by link; None has those that always run
        self.selectors_on: dict[Port, list[Selector]] = {}  # by input
        self.selectors_for: dict[Port, list[Selector]] = {}  # by output
        self.fallbacks: Table = {}  # by output, a working input that is read in case a cycle's light is no good
        for selector in program.selectors:
            self.selectors_of.setdefault(selector.link, []).append(selector)
            self.selectors_for.setdefault(selector.out, []).append(selector)
            inputs = selector.inputs
            working = self.home.get(selector.out) if self.waits and self.optical and not selector.link else None
            if working and working not in inputs:
                self.fallbacks[selector.out] = working
                inputs = (*inputs, working)
            for port in inputs:
                self.selectors_on.setdefault(port, []).append(selector)
        self.bridges_of: dict[str, list[Bridge]] = {}
        for bridge in sorted(program.bridges, key=lambda bridge: bridge.trace):
            self.bridges_of.setdefault(bridge.link, []).append(bridge)
        self.bridged = {link: [bridge.source for bridge in bridges] for link, bridges in self.bridges_of.items()}

    def incoming(self, link: str) -> Fibre:
        """Return the fibre on which one of the node's links brings light to it."""
        return Fibre(link, self.neighbours[link].node)


@lru_cache(maxsize=4096)  # a controller that plans again sends the same few pools over and over
def _ports(name: str, channels: tuple[int, ...]) -> tuple[Port, ...]:
    return tuple([Port(name, channel) for channel in channels])
