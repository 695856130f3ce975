"""A plan seen by its light: each lightpath, and where it goes in each failure that the plan is made for."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import count, pairwise, product
from typing import NamedTuple

from backhoe_controller.capacity.failures import Failure, Failures
from backhoe_controller.plan.lighting import Leg, Use
from backhoe_controller.plan.model import Plan, standby_uses
from backhoe_controller.plan.protection import Protection
from backhoe_wdm.model.network import Fibre, Route
from backhoe_wdm.physics.reach import Reach


class Lightpath(NamedTuple):
    """One direction of a connection. `uses` are its working channels, by their places in `Survey.uses`."""

    connection: str
    links: Route
    uses: range


@dataclass(frozen=True, eq=False, slots=True)
class Ride:
    """One lightpath on one protection, which stands in for its hops from `start` up to, but not including, `stop`."""

    lightpath: Lightpath
    protection: int  # its place in `Survey.protections`
    start: int
    stop: int
    leg: Leg


class Turn(NamedTuple):
    """How light passes a gate: in on one link, through a node, and out on another."""

    into: str
    node: str
    out: str

    @property
    def back(self) -> "Turn":
        """The turn that light takes there in the opposite direction."""
        return Turn(self.out, self.node, self.into)


class Survey:
    """Indexes a plan for the passes that light it.

    A plan does not say which failures it claims to survive, but its protections show it. All are made for any one link
    or span. One that is spliced, or has a second way round, is made for two cuts. One that goes round two links on
    the cut of the first is made for the failure of the node between them.

    `down` are the links that are cut already. With `pairs` false, no two cuts are claimed.
    """

    def __init__(self, plan: Plan, down: frozenset[str] = frozenset(), *, pairs: bool = True) -> None:
        self.plan, self.network, self.reach = plan, plan.network, Reach(plan.network)
        self.protections = plan.all_protections
        self._down = down
        self.uses: list[Use] = []
        """Every channel that has one use. Those of one lightpath, standby route or cycle are in a row."""
        self.lanes: list[range] = []
        """Those rows."""
        self.lightpaths: list[Lightpath] = []
        self._by_connection: defaultdict[str, dict[str, Lightpath]] = defaultdict(dict)
        for connection in plan.connections:
            for start, links in connection.lightpaths():
                lane = self._lane([Use("working", connection.id, f) for f in self.network.fibres_along(start, links)])
                self.lightpaths.append(lightpath := Lightpath(connection.id, links, lane))
                self._by_connection[connection.id][start] = lightpath
        self._standbys = {
            (protection.connections, protection.stretch): [self._lane(route) for route in routes]
            for protection, routes in standby_uses(self.network, plan.standbys)
        }
        self.cycles = {c.id: self._lane([Use("cycle", c.id, fibre) for fibre in c.fibres]) for c in plan.cycles}
        self.rides = [list(self._rides(place, protection)) for place, protection in enumerate(self.protections)]
        """The rides of each protection."""
        self.detours = [place for place, p in enumerate(self.protections) if p.mode.mechanism == "detour"]
        self.claims_pairs = pairs
        self.detours_claim_pairs = pairs and any(
            p.mode.splice or (len(p.routes) > 1 and p.mode.trigger == "first")
            for p in map(self.protections.__getitem__, self.detours)
        )

    def site(self, use: int) -> str:
        """The node at which a regenerator just before this channel stands."""
        return self.uses[use].fibre.source

    def both_ways(self, gate: int) -> tuple[int, ...]:
        """The gate and, if it has one, its twin, in order. One regenerator card serves both directions at a site."""
        twin = self._twins.get(gate)
        return (gate,) if twin is None else (min(gate, twin), max(gate, twin))

    def connected_ways(self, ride: Ride) -> list[tuple[int, ...]]:
        """The channels along each segment of a bridge, or along each route of a standby."""
        protection = self.protections[ride.protection]
        if protection.mode.mechanism == "standby":
            return [tuple(lane) for lane in self._standbys.get((protection.connections, protection.stretch), ())]
        rings = [(self.cycles[segment.cycle], segment) for segment in protection.segments]
        return [tuple(ring[(s.start + hop) % len(ring)] for hop in range(s.hops)) for ring, s in rings]

    @cached_property
    def rides_by_lightpath(self) -> list[list[Ride]]:
        """The rides of each lightpath that has any, in the order in which its light meets them."""
        found: defaultdict[int, list[Ride]] = defaultdict(list)
        for rides in self.rides:
            for ride in rides:
                found[id(ride.lightpath)].append(ride)
        return [sorted(rides, key=lambda ride: ride.start) for rides in found.values()]

    @cached_property
    def cuts(self) -> Failures:
        """What the detours do when links are cut."""
        return Failures(self.plan, self.protections, self._down)

    @cached_property
    def failures(self) -> list[Failure]:
        """The claimed failures, but for the pairs that are not tangled."""
        if not self.detours:
            return []
        found = (*self.cuts.spans(), *self.cuts.nodes(), *(self.cuts.pairs() if self.detours_claim_pairs else ()))
        # A detour that is stranded still takes channels and regenerators. That matters only if another can arrive.
        return [f if any(use.arrives for use in f.detours.values()) else f._replace(detours={}) for f in found]

    @cached_property
    def _twins(self) -> dict[int, int]:
        """For each gate, the one at the same site on the lane that carries the same connection the opposite way."""
        twins: dict[int, int] = {}
        waiting: dict[tuple[str, frozenset[Turn]], range] = {}

        @cache
        def turns(lane: range, ring: bool) -> tuple[dict[Turn, int], frozenset[Turn], frozenset[Turn]]:
            hops = [(self.uses[use].fibre, use) for use in ((lane[-1], *lane) if ring else lane)]
            gates = {Turn(into.link, out.source, out.link): gate for (into, _), (out, gate) in pairwise(hops)}
            return gates, frozenset(gates), frozenset(turn.back for turn in gates)

        for connection, lane, ring in self._lanes_taken():
            if len(lane) > 1 and lane[-1] not in twins:
                gates, there, back = turns(lane, ring)
                other = waiting.get((connection, back))
                if other is None or other == lane or other[-1] in twins:
                    waiting[connection, there] = lane
                    continue
                for turn, twin in turns(other, ring)[0].items():
                    twins[twin], twins[gates[turn.back]] = gates[turn.back], twin
        return twins

    def _lanes_taken(self) -> Iterator[tuple[str, range, bool]]:
        """Each connection with each lane that can carry it, and whether that is a cycle."""
        for lightpath in self.lightpaths:
            yield lightpath.connection, lightpath.uses, False
        for (connections, _), lanes in self._standbys.items():
            yield from ((connection, lane, False) for connection in connections or () for lane in lanes)
        for protection in self.protections if self.cycles else ():
            for connection, segment in product(protection.connections or (), protection.segments):
                yield connection, self.cycles[segment.cycle], True

    def _lane(self, uses: list[Use]) -> range:
        self.lanes.append(range(len(self.uses), len(self.uses) + len(uses)))
        self.uses += uses
        return self.lanes[-1]

    def _rides(self, place: int, protection: Protection) -> Iterator[Ride]:
        head, links = protection.stretch
        for connection in protection.connections or ():
            for source, lightpath in self._by_connection[connection].items():
                if not links:
                    starts = [0] if source == head else []
                else:
                    first = Fibre(links[0], head)
                    starts = [hop for hop, use in zip(count(), lightpath.uses) if self.uses[use].fibre == first]
                for start in starts[:1]:
                    yield Ride(lightpath, place, start, start + len(links), Leg(connection, head, links))
