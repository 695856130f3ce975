"""Which way round each protection takes after given cuts.

This is what the plan means, stated once for all that size spare or explain a loss. It takes every message to arrive
and every pool to be large enough. Whether the light really arrives is for the agents and the tracer to show.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from backhoe_controller.capacity.detouring import Way, choose, follow
from backhoe_controller.plan.model import Plan
from backhoe_controller.plan.protection import Mode, Protection, Segment
from backhoe_wdm.model.fibre_graph import FibreGraph
from backhoe_wdm.model.network import Fibre, Network, Route
from backhoe_wdm.model.walk import Walk

Dark = Mapping[Fibre, int]
"""The dark fibres, each with its place in the order of cutting. Fibres cut together have the same place."""


def cuts_of(network: Network, *steps: Iterable[str]) -> dict[Fibre, int]:
    """Return the dark fibres after these steps, each of which cuts some links at once."""
    dark: dict[Fibre, int] = {}
    for place, links in enumerate(steps):
        for link in links:
            for fibre in network.link[link].fibres:
                dark.setdefault(fibre, place)
    return dark


class InUse(NamedTuple):
    """Where a protection that is called for sends its light.

    Attributes:
        walk: The way that the light goes, spliced and pruned. If it does not arrive, the walk ends where it stops.
        arrives: Whether it reaches the tail of the stretch.
        blocked: The cut links that it met on its way, in order. Those that it was spliced round are among them.
        segment: For a bridge, the segment that the walk follows.
    """

    protection: Protection
    walk: Walk
    arrives: bool
    blocked: tuple[str, ...] = ()
    segment: Segment | None = None

    @property
    def fibres(self) -> tuple[Fibre, ...]:
        """The fibres on which it holds a channel for each of its lightpaths. One may come twice."""
        return tuple(map(Fibre, self.walk.links, self.walk.nodes))


class RouteRule:
    """Answers, for one plan and any cuts, which ways round are in use: of all its `protections`, or of those given."""

    def __init__(self, plan: Plan, protections: Sequence[Protection] | None = None) -> None:
        self._plan, self._network = plan, plan.network
        self._protections = plan.all_protections if protections is None else protections
        self._cycles = {cycle.id: cycle for cycle in plan.cycles}
        self._graph = FibreGraph(plan.network)
        self._bit = {link: 1 << number for number, link in enumerate(plan.network.link)}
        self._ways: dict[tuple[str, tuple[Route | Segment, ...]], list[Way]] = {}

    @cached_property
    def _by_trigger(self) -> Mapping[Fibre | None, list[int]]:
        found = defaultdict[Fibre | None, list[int]](list)
        for index, protection in enumerate(self._protections):
            for fibre in protection.triggers(self._network) or (None,):
                found[fibre].append(index)
        return dict(found)

    def called(self, dark: Iterable[Fibre]) -> list[int]:
        """Return the places of the protections whose stretch these fibres break, or that have no stretch."""
        return sorted({index for fibre in (None, *dark) for index in self._by_trigger.get(fibre, ())})

    def after(self, dark: Dark) -> list[InUse]:
        """Return what each protection does whose stretch these cuts break, or that has no stretch, in plan order."""
        called = self._triggered(dark)
        # A node that has lost light cannot hear whether its own fibre is still lit, so it bridges all the same.
        blind = [f for link, _ in dark for f in self._network.link[link].fibres if f not in dark]
        feeds: defaultdict[str, list[tuple[int, int]]] = defaultdict(list)
        for protection in dict.fromkeys((*called, *self._triggered(blind))) if self._cycles else ():
            for segment in self._fed(protection, dark):
                feeds[segment.cycle].append((segment.start, self._since(protection, dark)))
        return [self._bridge(p, dark, feeds) if p.segments else self.of(p, dark) for p in called]

    def _triggered(self, dark: Iterable[Fibre]) -> list[Protection]:
        return [self._protections[index] for index in self.called(dark)]

    def of(self, protection: Protection, dark: Dark) -> InUse:
        """Return what a protection does once these cuts call for it, as if no other bridge wanted its cycles."""
        head, mode = protection.stretch.head, protection.mode
        if mode.mechanism == "bridge":
            return self._bridge(protection, dark, {})
        if mode.mechanism == "standby":  # the tail end sees for itself which copies arrive
            tried = [self._shine(protection, route, dark) for route in protection.paths]
            return next((use for use in tried if use.arrives), tried[0] if tried else _nowhere(protection))
        down = _links_down(dark)
        known = self._known(head, (f.link for f in protection.triggers(self._network) if f in dark), mode, down)
        if protection.stretch.links and not known:
            return _nowhere(protection)
        way = self._choose(protection, down, min(known.values()) if mode.splice and known else None)
        if way is None:
            return _nowhere(protection)

        def bypass(fibre: int) -> Way | None:
            cut = self._graph.fibres[fibre]
            backup = self._plan.bypasses.get(cut) if mode.splice else None
            return self._choose(backup, down, down[cut.link]) if backup else None

        own, prune = self._mask(protection.stretch.links[:1]), mode.prune and mode.splice
        path, arrives, met = follow(self._graph, way.path, own, self._mask(down), bypass, prune=prune)
        walk = self._graph.walk(path) if path else Walk((head,), ())
        return InUse(protection, walk, arrives, self._graph.route(met))

    def _since(self, protection: Protection, dark: Dark) -> int:
        """When the link was cut that triggers a bridge."""
        return _links_down(dark).get(protection.stretch.links[0], 0)

    def _known(self, node: str, links: Iterable[str], mode: Mode, down: Mapping[str, int]) -> dict[str, int]:
        """When those of the links were cut that the node knows of: by notice, or because they are its own."""
        link = self._network.link
        return {id: down[id] for id in links if id in down and (mode.notices or node in (link[id].a, link[id].b))}

    def _mask(self, links: Iterable[str]) -> int:
        return sum(map(self._bit.__getitem__, links))

    def _choose(self, protection: Protection, down: Mapping[str, int], since: int | None) -> Way | None:
        """Where cuts are spliced, one later than `since` rules nothing out (Choi et al., II-B.2)."""
        head, known = protection.stretch.head, self._known(protection.stretch.head, down, protection.mode, down)
        if (ways := self._ways.get((head, protection.routes))) is None:
            paths = (self._graph.path_of(self._network.fibres_along(head, route)) for route in protection.paths)
            ways = self._ways[head, protection.routes] = list(map(Way.along, paths))
        ruled_out = self._mask([link for link, cut in known.items() if since is None or cut <= since])
        return choose(ways, ruled_out, splice=since is not None)

    def _shine(self, protection: Protection, route: Route, dark: Dark) -> InUse:
        """Go along a route that is already connected. It needs no set-up, so only its own fibres matter."""
        head = protection.stretch.head
        cut = next((hop for hop, fibre in enumerate(self._network.fibres_along(head, route)) if fibre in dark), None)
        walk = Walk(self._network.nodes_along(head, route[:cut]), route[:cut])
        return InUse(protection, walk, cut is None, () if cut is None else (route[cut],))

    def _route(self, segment: Segment) -> Route:
        return self._cycles[segment.cycle].stretch(segment.start, segment.hops)

    def _fed(self, protection: Protection, dark: Dark) -> list[Segment]:
        """The segments that a bridge feeds: the first that notices leave, or without them all that may be whole."""
        head, mode, down = protection.stretch.head, protection.mode, _links_down(dark)
        fed = [s for s in protection.segments if not self._known(head, (*self._route(s), *s.yields_to), mode, down)]
        return fed[:1] if mode.notices else fed

    def _bridge(self, protection: Protection, dark: Dark, feeds: Mapping[str, Sequence[tuple[int, int]]]) -> InUse:
        """The first segment on which the light arrives. `feeds` has the hop and the age of each bridge on a cycle.

        A bridge overwrites what passes through on its hop. Of two on one hop the older cut keeps it, and between cuts
        of one age neither can count on it.
        """
        since, tried = self._since(protection, dark), []
        for segment in self._fed(protection, dark):
            size, others = len(self._cycles[segment.cycle].links), list(feeds.get(segment.cycle, ()))
            if others:
                others.remove((segment.start, since))
            hops = [(at - segment.start) % size for at, age in others if at != segment.start or age <= since]
            route = self._route(segment)[: min(hops, default=size)]
            use = self._shine(protection, route, dark)
            tried.append(use._replace(arrives=use.arrives and len(route) == segment.hops, segment=segment))
        return next((use for use in tried if use.arrives), tried[0] if tried else _nowhere(protection))


def _nowhere(protection: Protection) -> InUse:
    return InUse(protection, Walk((protection.stretch.head,), ()), False)


def _links_down(dark: Dark) -> dict[str, int]:
    """A detour is set up by messages in both directions, so one dark fibre closes the whole link to it."""
    down: dict[str, int] = {}
    for (link, _), place in dark.items():
        if place < down.get(link, place + 1):
            down[link] = place
    return down
