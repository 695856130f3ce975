"""Which stretch of an edited plan's cycles carries each lightpath round each of its links.

A saved plan lists its covers, but the cycles, routes and backups that a user edits come first: a cover that they no
longer bear out is dropped, and lightpaths without one are covered anew.
"""

import sys
from collections import defaultdict, deque
from collections.abc import Mapping, Sequence
from dataclasses import replace

from backhoe.formats.remarks import Remarks
from backhoe.formats.syntax.record import quoted
from backhoe_controller.plan.document.cycles import segment_as_backup
from backhoe_controller.plan.document.entries import PlanDocument
from backhoe_controller.plan.model import Cover, Plan, Segment
from backhoe_controller.plan.riders import with_riders
from backhoe_controller.routing.cycles import arcs
from backhoe_wdm.model.network import Fibre, Route

Rider = tuple[str, Fibre]  # a connection's id, and one fibre of its working route


def with_covers(plan: Plan, document: PlanDocument, new: frozenset[str], remarks: Remarks) -> tuple[Plan, bool]:
    """Return the plan with its covers, and whether edits changed them. Raises `BadInput` for a backup on no cycle."""
    links = {entry.id: entry for entry in document.links if not document.has_detours}
    covering = _Covering(plan, new, {id: entry.backups for id, entry in links.items() if entry.backups is not None})
    given = {(e.connection, Fibre(e.link, e.head)): e.cover().segments for e in document.covers or ()}
    covers = covering.settle(given, by_hand=document.covers is None)
    for link, route in covering.off_cycles:
        cause = f"backup {quoted(' '.join(route))} of link {quoted(link)} is not a stretch of any cycle"
        if link not in covering.outdated:
            raise links[link].at("backups").bad(f'{cause}. Add the cycle, or "detours: true" for a detour.')
        remarks.warn("outdated", links[link].at("backups"), f"{cause} now, and is dropped")
    return replace(plan, covers=covers), covering.edited


class _Covering:
    """Settles a plan's covers from those that were saved, the links' backups, and the ids of the cycles that are `new`.

    Attributes:
        outdated: The links with a saved cover that the edits have overtaken.
        off_cycles: Each of the backups that is a stretch of no cycle, with its link. They are left out.
        edited: Whether the covers differ from those that were saved.
    """

    def __init__(self, plan: Plan, new: frozenset[str], backups: Mapping[str, tuple[Route, ...]]) -> None:
        self.plan, self.network, self.backups = plan, plan.network, backups
        self.cycles = {cycle.id: cycle for cycle in plan.cycles}
        self.new = set(new)
        # Connections with no backup of their own have the first claim on the cycles.
        connections = sorted(plan.connections, key=lambda c: bool(c.backups))
        self.riders = [(c.id, fibre) for c in connections for fibre in c.fibres(plan.network)]
        written = with_riders(plan.network, plan.connections, plan.protections)
        self.own = [(p, p.stretch.first) for p in written if p.mode.trigger == "first"]
        self.covers: dict[Rider, tuple[Segment, ...]] = {}
        self.saved_routes: defaultdict[str, dict[Route, None]] = defaultdict(dict)
        self.outdated: set[str] = set()
        self.off_cycles: list[tuple[str, Route]] = []
        self.edited = False

    def settle(self, given: Mapping[Rider, Sequence[Segment]], by_hand: bool) -> tuple[Cover, ...]:
        """Return the covers, keeping those `given` that still fit. A plan written `by_hand` never had any."""
        self._keep(given)
        saved = dict(self.covers)
        for (_, fibre), segments in saved.items():
            self.saved_routes[fibre.link].update(dict.fromkeys(self._route(fibre, segment) for segment in segments))
        changed = {link for link, routes in self.backups.items() if routes != tuple(self.saved_routes[link])}
        self.covers = {
            rider: kept
            for rider, segments in saved.items()
            if (kept := self._as_listed(rider[1], segments) if rider[1].link in changed else segments)
        }
        self._cover_the_rest(self._offers(changed, by_hand), changed)
        self.edited = bool(self.outdated) or self.covers != saved
        return tuple(Cover(connection, *fibre, segments) for (connection, fibre), segments in self.covers.items())

    def _route(self, fibre: Fibre, segment: Segment) -> Route:
        return segment_as_backup(self.network.link[fibre.link], self.cycles[segment.cycle], segment)

    def _keep(self, given: Mapping[Rider, Sequence[Segment]]) -> None:
        riders = set(self.riders)
        redrawn = {s.cycle for (_, fibre), each in given.items() for s in each if not self._goes_round(fibre, s)}
        self.new |= redrawn & self.cycles.keys()
        for rider, segments in given.items():
            kept = tuple(segment for segment in segments if rider in riders and segment.cycle not in redrawn)
            if kept:
                self.covers[rider] = kept
            if len(kept) < len(segments):
                self.outdated.add(rider[1].link)

    def _goes_round(self, fibre: Fibre, segment: Segment) -> bool:
        nodes = self.cycles[segment.cycle].nodes if segment.cycle in self.cycles else ()
        if segment.start >= len(nodes) or not 0 < segment.hops < len(nodes):
            return False
        ends = nodes[segment.start], nodes[(segment.start + segment.hops) % len(nodes)]
        link = self.network.link[fibre.link]
        return ends[0] == fibre.source and set(ends) == {link.a, link.b}

    def _as_listed(self, fibre: Fibre, segments: tuple[Segment, ...]) -> tuple[Segment, ...]:
        """The segments that the link's backups list, in their order."""
        routes = dict.fromkeys(self.backups[fibre.link])
        return tuple(segment for route in routes for segment in segments if self._route(fibre, segment) == route)

    def _offers(self, changed: set[str], by_hand: bool) -> defaultdict[Fibre, deque[Segment]]:
        """For each fibre, the stretches that are free to carry its lightpaths, the best first."""
        taken = {(segment.cycle, fibre) for (_, fibre), segments in self.covers.items() for segment in segments}
        taken.update((segment.cycle, fibre) for protection, fibre in self.own for segment in protection.segments)
        given_up = set(self.plan.unprotected) - changed  # the scheme had its reasons
        spoken_for = given_up | (changed - self.outdated)
        offers: defaultdict[Fibre, list[tuple[int, bool, int, Segment]]] = defaultdict(list)
        on_a_cycle = set()
        for cycle in self.plan.cycles:
            for fibre, (start, hops) in arcs(self.network, cycle):
                segment, listed = Segment(cycle.id, start, hops), self.backups.get(fibre.link)
                route = self._route(fibre, segment)
                on_a_cycle.add((fibre.link, route))
                if listed and route in listed and (cycle.id in self.new or fibre.link not in given_up):
                    rank = listed.index(route)
                elif listed is None if by_hand else (cycle.id in self.new or fibre.link not in spoken_for):
                    rank = sys.maxsize
                else:
                    continue
                if (cycle.id, fibre) not in taken:
                    risky = not self.network.sharing_a_span(fibre.link).isdisjoint(route)
                    offers[fibre].append((rank, risky, hops, segment))
        for link, routes in self.backups.items():
            unknown = (route for route in routes if route not in self.saved_routes[link])
            self.off_cycles += ((link, route) for route in unknown if (link, route) not in on_a_cycle)
        best = {fibre: deque(offer[3] for offer in sorted(each, key=lambda o: o[:3])) for fibre, each in offers.items()}
        return defaultdict(deque, best)

    def _cover_the_rest(self, offers: defaultdict[Fibre, deque[Segment]], changed: set[str]) -> None:
        served = {(id, fibre) for protection, fibre in self.own for id in protection.connections or ()}
        for rider in self.riders:
            if rider not in self.covers and rider not in served and offers[rider[1]]:
                self.covers[rider] = (offers[rider[1]].popleft(),)
        # Backups that the user has listed, and that are still free, become further choices.
        for rider in self.riders:
            fibre = rider[1]
            if fibre.link in changed and rider in self.covers:
                wanted = set(self.backups[fibre.link]) - self.saved_routes[fibre.link].keys()
                wanted -= {self._route(fibre, segment) for segment in self.covers[rider]}
                for segment in list(offers[fibre]) if wanted else ():
                    if (route := self._route(fibre, segment)) in wanted:
                        wanted.remove(route)
                        offers[fibre].remove(segment)
                        self.covers[rider] = self._as_listed(fibre, (*self.covers[rider], segment))
