"""Protects one demand at a time against any two cuts: the steps that SPPP and SFPP share (Feng et al., section 4)."""

import copy
import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from typing import Any, Literal, Self

from backhoe_controller.plan.model import Connection, Plan, connections_of, working_load
from backhoe_controller.planners.cycles.allowance import allowance
from backhoe_controller.planners.cycles.covering import BRIDGE, declare, some_of
from backhoe_controller.planners.cycles.sharing import CycleSharing, Offer, Ring, Terms, alone
from backhoe_controller.planners.cycles.ways import WaysRound
from backhoe_controller.routing.cycles import closed
from backhoe_controller.routing.routes import route_with_room
from backhoe_wdm.collector import collector_paused
from backhoe_wdm.model.network import Demand, Fibre, Network, Route
from backhoe_wdm.physics.reach import Reach

Variant = Literal["backhoe", "paper"]
"""A scheme with Backhoe's repairs, or exactly as printed."""

Protect = Callable[["TwoLinkProvisioner", str, list[Fibre]], bool]
"""Covers every fibre of one lightpath of the named connection, or returns False."""

# These keep the time for a request from growing with the number of cycles laid.
_OFFERS_WEIGHED = 48
_PARTNERS_TRIED = 4

_PAPERS_SHARING = (
    "Cycles are shared wherever Theorem 2 of Feng et al. allows it. One bridge can then overwrite another, so some "
    "pairs of cuts may lose traffic on links that are not listed as unprotected."
)


class TwoLinkProvisioner:
    """The `Provisioner` of the two-cut cycle schemes, which differ only in `protect`.

    Attributes:
        sharing: The cycles that are laid, and who rides on them.
        ways: The searches, on the network as it was at the last request.
    """

    __slots__ = (
        "_admitted", "_blank", "_links_at", "_protect", "_routes", "_too_noisy", "_whole", "_working", "network",
        "sharing", "variant", "ways",
    )  # fmt: skip

    def __init__(self, network: Network, signalling: bool, protect: Protect, variant: Variant = "backhoe") -> None:
        self.network, self._protect, self.variant = network, protect, variant
        self.sharing = CycleSharing(network, signalling)
        self._too_noisy = Reach(network).too_noisy
        self.ways = self._whole = self._ways_without(self._too_noisy)
        self._admitted: dict[str, Sequence[Connection]] = {}
        self._routes: dict[str, Route] = {}  # by connection
        self._working = 0
        self._blank = Plan(network, (), signalling=signalling)  # with what an adopted plan says of its demands
        self._links_at = {node: self.sharing.mask(x.id for x, _ in links) for node, links in network.adjacent.items()}

    def __deepcopy__(self, _memo: dict[int, Any]) -> Self:
        # Rings lead through their riders to other rings, further than Python's own copying can recurse.
        twin = copy.copy(self)
        twin.sharing, twin._admitted, twin._routes = self.sharing.copy(), dict(self._admitted), dict(self._routes)
        twin.ways = twin._whole = self._whole.with_load(twin.sharing.used)
        return twin

    def _ways_without(self, down: frozenset[str]) -> WaysRound:
        return WaysRound(self.network, down, self.sharing.used, mind_spans=self.variant == "backhoe")

    def admit(self, demand: Demand, down: frozenset[str] = frozenset()) -> bool:
        """Route and protect the demand off the links that are `down`, or change nothing and return False."""
        down |= self._too_noisy
        if down != self.ways.down:
            self.ways = self._whole if down == self._too_noisy else self._ways_without(down)
        if not down.isdisjoint(demand.route or ()):
            return False
        route = route_with_room(self.ways.network, demand, self.sharing.used)
        if route is None:
            return False
        connections = connections_of(demand, route)
        self.carry(connections)
        self.sharing.keep()
        if all(self._protect(self, id, fibres) for id, fibres in self.lightpaths(connections)):
            self._blank = self._blank.having_admitted(demand.id)
            return True
        self.sharing.undo()
        self.release(connections[0].demand)
        return False

    def carry(self, connections: Iterable[Connection]) -> None:
        """Take the working channels of these connections, with no protection yet."""
        for demand, group in itertools.groupby(connections, lambda connection: connection.demand):
            self._admitted[demand] = tuple(group)
            self._routes.update((connection.id, connection.route) for connection in self._admitted[demand])
            for _, fibres in self.lightpaths(self._admitted[demand]):
                self.sharing.used.update(fibres)
                self._working += len(fibres)

    def lightpaths(self, connections: Iterable[Connection]) -> Iterator[tuple[str, list[Fibre]]]:
        """Yield the connection's id and the fibres of each lightpath of these connections."""
        for connection in connections:
            for start, links in connection.lightpaths():
                yield connection.id, list(self.network.fibres_along(start, links))

    def protect_what_fits(self, connection: str, fibres: list[Fibre]) -> None:
        """Cover a lightpath that is already carried, leaving out the links that find no room."""
        self.sharing.keep()
        if not self._protect(self, connection, fibres):
            self.sharing.undo()
            for fibre in fibres:
                self.cover(connection, fibre)

    def working(self) -> Counter[Fibre]:
        """Return the working channels on each fibre."""
        return working_load(self.network, itertools.chain.from_iterable(self._admitted.values()))

    def release(self, demand: str) -> None:
        """Free the demand's channels, and take up the cycles that nothing else rides on."""
        connections = self._admitted.pop(demand)
        keys = [(c.id, fibre) for c in connections for fibre in c.fibres(self.network)]
        self.sharing.drop(keys)
        self.sharing.keep()
        self.sharing.used.subtract(fibre for _, fibre in keys)
        self._working -= len(keys)
        for connection in connections:
            del self._routes[connection.id]

    def adopt(self, plan: Plan) -> None:
        """Start from a plan that this scheme made."""
        self.carry(plan.connections)
        self.sharing.load(plan.cycles, plan.all_protections)
        self._blank = self._blank.with_demands_of(plan)

    def usage(self) -> tuple[int, int]:
        """Return the working and the spare channels, summed over fibres."""
        return self._working, self.sharing.spare

    def plan(self) -> Plan:
        """Return the present state as a plan, with what it leaves unprotected."""
        plan = self.unjudged_plan()
        return declare(plan, self._exposed(plan.connections))

    def unjudged_plan(self) -> Plan:
        """Return the present state as a plan whose `unprotected` is still to be filled in."""
        connections = tuple(itertools.chain.from_iterable(self._admitted.values()))
        cycles, covers = self.sharing.export()
        notes = [_PAPERS_SHARING] if self.variant == "paper" else []
        if in_series := some_of(link for link in self.network.link if self._whole.series(link)):
            notes.append(f"In a two-link cut, which no scheme survives if it parts a connection's ends: {in_series}.")
        return replace(self._blank, connections=connections, cycles=cycles, covers=covers, notes=tuple(notes))

    def plan_for(self, demands: Iterable[Demand]) -> Plan:
        """Admit the demands in turn, and return the plan."""
        with collector_paused():
            rejected = tuple(demand.id for demand in demands if not self.admit(demand))
            return replace(self.plan(), rejected=rejected)

    def _exposed(self, connections: Sequence[Connection]) -> Mapping[str, str]:
        """The links that lose a lightpath to some pair of cuts that leaves its two ends joined."""
        exposed = dict.fromkeys(self._whole.bridges, BRIDGE)
        series = {link: self._whole.series(link) for link in self.network.link}
        for connection in connections:
            for link in connection.route:
                if series[link] and not series[link].isdisjoint(connection.route):
                    exposed[link] = "a connection crosses both links of a two-link cut, and no cycle mends that pair"
        excused = self._whole.series_mask
        for (_, fibre), rides in self.sharing.covers.items():
            if rides[0].offer.links & rides[-1].offer.links & ~excused.get(fibre.link, 0):
                exposed[fibre.link] = "links were down when its cycles were chosen"
        return exposed

    def excused(self, fibre: Fibre) -> int:
        """Return the mask of the second cuts that no segment round the fibre can avoid."""
        return self.ways.series_mask.get(fibre.link, 0)

    def shunned(self, fibre: Fibre) -> int:
        """Return the mask of the links that segments round the fibre keep off."""
        links = self.ways.shunned(fibre.link)
        return self.sharing.bit[fibre.link] if len(links) == 1 else self.sharing.mask(links)

    def links_at(self, nodes: Iterable[str]) -> int:
        """Return the mask of the links that end at any of these nodes."""
        mask = 0
        for node in nodes:
            mask |= self._links_at[node]
        return mask

    def allowance(self, connection: str, fibre: Fibre) -> float:
        """Return the most noise that a segment round the fibre may have if the lightpath is to need no regenerator.

        It is infinite under ideal optics, and if even the quietest pair of segments needs a regenerator.
        """
        if self.ways.reach.ideal or self.variant == "paper":
            return math.inf
        reach, route, pair = self.ways.reach, self._routes[connection], self.ways.best_pair(fibre)
        most = allowance(reach, route, (fibre.link,), pair)
        if len(route) == 1 or most == math.inf:
            return most
        # A second cut may put the lightpath on a second segment, so half the margin is left for that where it can be.
        return max([(most + reach.noise[fibre.link]) / 2, *map(reach.along, pair)])

    def within(self, offer: Offer, most_noise: float) -> bool:
        """Return whether the offer's segment has no more than so much noise."""
        if most_noise == math.inf:
            return True
        return self.ways.reach.along(offer.ring.cycle.stretch(offer.start, offer.hops)) <= most_noise

    def reuse(self, connection: str, fibre: Fibre) -> list[Offer] | None:
        """Cover the fibre with laid cycles alone and return None, or else return those that might be one of two."""
        if fibre.link in self.ways.bridges:
            return None
        sharing = self.sharing
        offers = sharing.newest(fibre, _OFFERS_WEIGHED)
        if len(self.ways.shunned(fibre.link)) > 1:
            shunned = self.shunned(fibre)
            offers = [offer for offer in offers if not offer.links & shunned]
        if (most_noise := self.allowance(connection, fibre)) < math.inf:
            offers = [offer for offer in offers if self.within(offer, most_noise)]
        if chosen := sharing.first_cover(offers, self.excused(fibre)):
            sharing.take(connection, fibre, chosen)
        return None if chosen else offers

    def cover(self, connection: str, fibre: Fibre) -> bool:
        """Cover one hop of a lightpath, as Algorithm 1 does. Return False if the cycles that it needs find no room.

        It takes two laid cycles if they will do, or else one and a new one, or else two new ones.
        """
        halves = self.reuse(connection, fibre)
        if halves is None:
            return True
        chosen = self.one_new(connection, fibre, list(self.sharing.clear_of(halves, 0))) or self.two_new(fibre)
        if chosen:
            self.sharing.take(connection, fibre, chosen)
        return bool(chosen)

    def one_new(self, connection: str, fibre: Fibre, halves: Sequence[Terms]) -> list[Terms]:
        """Return one of the halves and the shortest new cycle that goes with it, or nothing if there is none."""
        excused, shunned, most_noise = self.excused(fibre), self.shunned(fibre), self.allowance(connection, fibre)
        distinct = {terms.blocked_by: terms for terms in reversed(halves)}
        found = [
            (route, distinct[cuts])
            for cuts in sorted(distinct, key=int.bit_count)[:_PARTNERS_TRIED]
            if (route := self.ways.way_round(fibre, shunned | cuts & ~excused))
        ]
        for route, half in sorted(found, key=lambda pair: len(pair[0])):
            if (ring := self.close(fibre, route)) and self.within(ring.offers[fibre], most_noise):
                return [half, alone(ring.offers[fibre])]
        return []

    def two_new(self, fibre: Fibre) -> list[Terms]:
        """Return two new cycles on the shortest pair of ways round the fibre, or nothing if they find no room."""
        pair = self.ways.pair(fibre)
        first = self.close(fibre, pair[0]) if pair else None
        if first is None or len(pair) == 1:
            return [alone(first.offers[fibre])] if first else []
        with self.holding(first):
            second = self.close(fibre, pair[1])
            if second is None or not self.ways.has_room(second.fibres):
                return []
        return [alone(first.offers[fibre]), alone(second.offers[fibre])]

    def close(self, fibre: Fibre, segment: Route) -> Ring | None:
        """Return the cycle of a segment and the link itself, backwards, or None if it finds no room.

        If that fibre is full, Backhoe's variant takes any other way back. The paper's gives up.
        """
        if self.ways.unlimited or self.ways.has_room(set(self.network.link[fibre.link].fibres) - {fibre}):
            return self.sharing.draft_round(fibre, segment)
        nodes = self.network.nodes_along(fibre.source, segment)
        avoid = self.sharing.mask(segment) | self.links_at(nodes[1:-1])
        back = self.ways.way(nodes[-1], nodes[0], avoid) if self.variant == "backhoe" else None
        return self.sharing.draft(closed(self.network, fibre.source, segment + back)) if back else None

    def holding(self, ring: Ring) -> AbstractContextManager[None]:
        """Keep a ring's channels for it, if it is not laid yet, while another is found."""
        return nullcontext() if ring.rides or self.ways.unlimited else self._held(ring.fibres)

    @contextmanager
    def _held(self, fibres: Sequence[Fibre]) -> Iterator[None]:
        self.sharing.used.update(fibres)
        yield
        self.sharing.used.subtract(fibres)
