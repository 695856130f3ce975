"""Turns protections into what nodes do after a cut: detours, bridges and selectors."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, TypeVar

from backhoe_controller.plan.fixed import Run
from backhoe_controller.plan.lighting import Leg, Use
from backhoe_controller.plan.model import Plan
from backhoe_controller.plan.parts import NOWHERE, ByNode, Group
from backhoe_controller.plan.protection import Protection, Segment, Stretch
from backhoe_controller.plan.wiring import Wiring, WorkingPorts
from backhoe_wdm.model.network import Network, Route
from backhoe_wdm.model.ports import REGENERATOR, Port
from backhoe_wdm.model.program import Bridge, Copy, Detour, Handling, Selector
from backhoe_wdm.model.walk import Walk
from backhoe_wdm.physics.reach import Reach

T = TypeVar("T")


def walks_of(network: Network, protection: Protection) -> tuple[Walk, ...]:
    """Return a detour's routes, with the nodes along them."""
    return tuple([Walk(network.nodes_along(protection.stretch.head, route), route) for route in protection.paths])


class Actions:
    """Collects, by node, the actions of the protections that it is given, until they are taken.

    Equal parts of actions are one object.
    """

    def __init__(self, plan: Plan, reach: Reach) -> None:
        self._plan, self._network, self._reach = plan, plan.network, reach
        self._lightpaths: dict[str, Sequence[WorkingPorts]] = {}
        self._detours: defaultdict[str, list[Detour]] = defaultdict(list)
        self._bridges: defaultdict[str, list[Bridge]] = defaultdict(list)
        self._selectors: defaultdict[str, list[Selector]] = defaultdict(list)
        self._shared: dict[Any, Any] = {}
        self._unless: dict[tuple[int, int, int, frozenset[str]], tuple[str, ...]] = {}

    def know(self, connections: Group, lightpaths: Iterable[Sequence[WorkingPorts]]) -> None:
        """Learn the working ports of some connections, which their protections need."""
        for connection, ports in zip(connections, lightpaths, strict=True):
            self._lightpaths[connection.id] = ports

    def add(self, protections: Iterable[Protection], rings: Mapping[str, Sequence[Port]] = NOWHERE) -> None:
        """Add the detours and bridges among the protections. `rings` has each cycle's channel on each hop."""
        for protection in protections:
            if protection.mode.mechanism == "detour":
                self._add_detour(protection)
            elif protection.mode.mechanism == "bridge":
                self._add_bridge(protection, rings)

    def take(self) -> tuple[ByNode[Detour], ByNode[Bridge], ByNode[Selector]]:
        """Return the actions added since the last call."""
        return _emptied(self._detours), _emptied(self._bridges), _emptied(self._selectors)

    def _one(self, value: T) -> T:
        found: T = self._shared.setdefault(value, value)
        return found

    @cached_property
    def _cycle_links(self) -> Mapping[str, Route]:
        return {cycle.id: self._one(cycle.links) for cycle in self._plan.cycles}

    def _rider(self, connection: str, stretch: Stretch) -> tuple[WorkingPorts, int, int]:
        """The connection's lightpath that travels the stretch, and the first and the last hop of the stretch on it."""
        head, links = stretch
        for lightpath in reversed(self._lightpaths[connection]):
            hop = -1
            for _ in range(lightpath.route.count(links[0])):
                hop = lightpath.route.index(links[0], hop + 1)
                if lightpath.nodes[hop] == head:
                    return lightpath, hop, hop + len(links) - 1
        raise KeyError((connection, stretch))

    def _add_detour(self, protection: Protection) -> None:
        """Give the head end its detour."""
        (head, links), mode, lighting = protection.stretch, protection.mode, self._plan.lighting
        ids = protection.connections or ()
        riders = [self._rider(id, protection.stretch) for id in ids] if links else []
        if riders:
            sources = tuple([lightpath.sources[first] for lightpath, first, _ in riders])
            lands = tuple([lightpath.landings[last] for lightpath, _, last in riders])
        else:
            sources = lands = tuple(map(Port, ids))
        noise: tuple[float, ...] = ()
        to_come: tuple[float, ...] = ()
        channels: tuple[int | None, ...] = ()
        if not self._reach.ideal:
            around = [self._noise_around(*rider) for rider in riders] or [(0.0, 0.0)] * len(ids)
            given = (lighting.noise_before.get(Leg(id, head, links), 0.0) for id in ids)
            noise = tuple(max(before, more) for (before, _), more in zip(around, given, strict=True))
            to_come = tuple(after for _, after in around)
        if lighting.detour_channels:
            channels = tuple(lighting.detour_channels.get(Leg(id, head, links)) for id in ids)
        one_link = links[0] if len(links) == 1 and mode.trigger == "first" and not mode.both_ways else None
        handling = Handling(
            mode.plane, mode.notices, mode.splice, mode.prune, mode.whole_fibre, one_link, to_come, channels
        )
        triggers = protection.triggers(self._network)
        triggers, routes = tuple(map(self._shared.setdefault, triggers, triggers)), walks_of(self._network, protection)
        detour = Detour(protection.name, triggers, routes, sources, lands, self._one(handling), noise)
        self._detours[head].append(detour)

    def _to_come(self, lightpath: WorkingPorts, first: int, last: int) -> float:
        return 0.0 if self._reach.ideal else self._noise_around(lightpath, first, last)[1]

    def _noise_around(self, lightpath: WorkingPorts, first: int, last: int) -> tuple[float, float]:
        """The working route's noise from the last regenerator before the stretch, and up to the next after it."""
        fresh = [hop for hop, source in enumerate(lightpath.sources) if source.name == REGENERATOR]
        start = max((hop for hop in fresh if hop <= first), default=0)
        end = min((hop for hop in fresh if hop > last), default=len(lightpath.route))
        return self._reach.along(lightpath.route[start:first]), self._reach.along(lightpath.route[last + 1 : end])

    def _add_bridge(self, protection: Protection, rings: Mapping[str, Sequence[Port]]) -> None:
        """Give the head end its bridge and the tail end its selector."""
        (head, links), (id,) = protection.stretch, protection.connections or ()
        lightpath, first, last = self._rider(id, protection.stretch)
        copies, inputs = [], []
        for segment in protection.segments:
            ring = rings[segment.cycle]
            copies.append(Copy(ring[segment.start], self._ruled_out_by(segment)))
            inputs.append(ring[(segment.start + segment.hops - 1) % len(ring)])
        name, every = protection.name, not protection.mode.notices
        self._bridges[head].append(Bridge(name, links[0], lightpath.sources[first], tuple(copies), every))
        # A tail end beyond the next node cannot see the cut, so it always watches for the bridged light.
        link, to_come = links[0] if len(links) == 1 else None, self._to_come(lightpath, first, last)
        selector = Selector(name, link, lightpath.landings[last], tuple(inputs), to_come)
        self._selectors[lightpath.nodes[last + 1]].append(selector)

    def _ruled_out_by(self, segment: Segment) -> tuple[str, ...]:
        """A long list of links, which the cycles that take the same route all repeat."""
        links, start = self._cycle_links[segment.cycle], segment.start
        if (key := (id(links), start, segment.hops, segment.yields_to)) not in self._unless:
            self._unless[key] = self._one((*(links * 2)[start : start + segment.hops], *sorted(segment.yields_to)))
        return self._unless[key]

    def add_standby(self, protection: Protection, routes: Sequence[Sequence[Use]], wiring: Wiring) -> None:
        """Light each of the routes, and give the tail end a selector that prefers the working one."""
        (id,) = protection.connections or ()
        lightpath, first, last = self._rider(id, protection.stretch)
        copies = (wiring.lay(map(Run.of, route), lightpath.sources[first])[0][-1] for route in routes)
        inputs, to_come = (lightpath.lines[last], *copies), self._to_come(lightpath, first, last)
        selector = Selector(routes[0][0].owner, None, lightpath.landings[last], inputs, to_come)
        self._selectors[lightpath.nodes[last + 1]].append(selector)


def _emptied(collected: dict[str, list[T]]) -> ByNode[T]:
    taken = {node: tuple(actions) for node, actions in collected.items()} if collected else NOWHERE
    collected.clear()
    return taken
