"""Which lightpaths ride on which cycles, and whether one more may share them and still survive any two cuts.

Feng et al.'s Theorem 2 says when two links can share. It assumes that each finds its way to the right cycle, so the
rules here follow what the agents do instead. A lightpath has two segments round a working link. Each segment has a set
of second cuts that *block* it. The lightpath is safe while no cut blocks both.

Without signalling a head end feeds both segments. A second cut blocks one if it lies on it, or if its own head end
bridges into the middle of it. With signalling a head end feeds one segment, so two that overlap must not be fed at
once, and one of the two lightpaths is told to yield.

Sets of links, and of the hops of a cycle, are bit masks.
"""

from __future__ import annotations

import copy
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import accumulate, islice
from operator import attrgetter, xor
from typing import Any, Self

from backhoe_controller.plan.model import Cover, Cycle, Segment
from backhoe_controller.plan.protection import Protection
from backhoe_controller.routing.cycles import arc_mask, arcs, closed
from backhoe_controller.routing.masks import bits
from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.network import Fibre, Network, Route

CoverKey = tuple[str, Fibre]
"""A connection and one of its working fibres."""

REFUSED = -1
"""The mask of all cuts. It blocks an offer that would leave another lightpath with no segment."""

_DRAFTS_KEPT = 20_000
_HOPS = attrgetter("hops")


@dataclass(eq=False, slots=True)
class Ring:
    """One copy of a cycle, with the lightpaths that ride on it. It protects one lightpath of each fibre at most."""

    cycle: Cycle
    fibres: tuple[Fibre, ...]
    offers: dict[Fibre, Offer] = field(default_factory=dict)
    rides: dict[Fibre, RingRide] = field(default_factory=dict)


@dataclass(eq=False, slots=True)
class Offer:
    """The segment that a ring has for a fibre: `hops` links on from its node number `start`."""

    ring: Ring
    start: int
    hops: int
    links: int  # as a mask over the network's links
    arc: int  # as a mask over the ring's hops
    link: int  # the bit of the link that it goes round
    # What `CycleSharing.weigh` last found: in which epoch, and from how many of the ring's riders.
    blocked_by: int = 0
    epoch: int = -1
    weighed: int = 0


@dataclass(eq=False, slots=True)
class RingRide:
    """An offer that a lightpath has taken."""

    offer: Offer
    start: int  # the offer's, like `arc`. A ring's riders are gone through often, and their offers need not be.
    arc: int
    connection: str
    link: int  # the working link's bit
    blocked_by: int  # the second cuts that leave the lightpath without this segment
    first: bool  # whether the lightpath prefers it to its twin
    twin: RingRide | None = None  # the lightpath's other segment round the same link

    def fed(self, cut: int) -> bool:
        """With signalling: return whether this is the segment in use when `cut` is the other link that is down."""
        if self.first or self.twin is None:
            return not self.blocked_by & cut
        return bool(self.twin.blocked_by & cut) and not self.offer.links & cut


@dataclass(eq=False, slots=True)
class Terms:
    """An offer, and the second cuts that would block it for a lightpath that took it now."""

    offer: Offer
    blocked_by: int


def alone(offer: Offer) -> Terms:
    """Return the terms of an offer whose ring has no other riders."""
    return Terms(offer, offer.links)


class CycleSharing:
    """The rings that are laid and the lightpaths on them. Every change can be undone, until `keep`.

    Attributes:
        bit: Each link's bit in a mask.
        rings: The laid rings by id.
        covers: The rides of each covered lightpath hop, the preferred one first.
        free: For each fibre, the offers that nobody has taken, oldest first.
        used: Channels on each fibre: the rings', and the working ones, which the owner adds.
        spare: The rings' channels, summed over fibres.
    """

    __slots__ = (
        "_drafted", "_epoch", "_fibres", "_journal", "_laid",
        "bit", "covers", "free", "network", "rings", "signalling", "spare", "used",
    )  # fmt: skip

    def __init__(self, network: Network, signalling: bool) -> None:
        self.network, self.signalling = network, signalling
        self.bit = {link: 1 << place for place, link in enumerate(network.link)}
        self.rings: dict[str, Ring] = {}
        self.covers: dict[CoverKey, tuple[RingRide, ...]] = {}
        self.free: dict[Fibre, dict[Offer, None]] = {fibre: {} for link in network.links for fibre in link.fibres}
        self.used: Counter[Fibre] = Counter()
        self.spare = 0
        self._laid = 0
        self._fibres = [link.fibres for link in network.links]
        self._drafted = lru_cache(_DRAFTS_KEPT)(self._draft_round)  # never laid, only copied
        self._journal: list[tuple[Any, ...]] = []  # how to undo each change: a function and its arguments
        # Within an epoch offers only get worse. One starts when a lightpath leaves or, with signalling, takes a seat.
        self._epoch = 0

    def copy(self) -> Self:
        """Return an equal state that changes apart from this one. In it, the changes so far are final."""
        twin = copy.copy(self)
        rings = {ring: Ring(ring.cycle, ring.fibres) for ring in self.rings.values()}
        offers: dict[Offer, Offer] = {}
        for old, ring in rings.items():
            for at, o in old.offers.items():
                offers[o] = ring.offers[at] = Offer(ring, o.start, o.hops, o.links, o.arc, o.link)
        rides = {ride: replace(ride, offer=offers[ride.offer]) for ring in rings for ride in ring.rides.values()}
        for ride in rides.values():
            ride.twin = ride.twin and rides[ride.twin]
        for old, ring in rings.items():
            ring.rides = {at: rides[ride] for at, ride in old.rides.items()}
        twin.rings = {ring.cycle.id: ring for ring in rings.values()}
        twin.covers = {key: tuple(map(rides.__getitem__, pair)) for key, pair in self.covers.items()}
        twin.free = {at: dict.fromkeys(map(offers.__getitem__, free)) for at, free in self.free.items()}
        twin.used, twin._journal = self.used.copy(), []
        return twin

    def mask(self, links: Iterable[str]) -> int:
        """Return the mask of these links."""
        mask = 0
        for link in links:
            mask |= self.bit[link]
        return mask

    def draft(self, cycle: Cycle) -> Ring:
        """Return a ring for the cycle. It holds no channels until it is laid, or one of its offers is taken."""
        ring, size = Ring(cycle, tuple(cycle.fibres)), len(cycle.links)
        # The links before each hop, twice round, so that those of any arc are the difference of two masks.
        before = [0, *accumulate(map(self.bit.__getitem__, cycle.links * 2), xor)]
        for fibre, (start, hops) in arcs(self.network, cycle):
            links, arc = before[start] ^ before[start + hops], arc_mask(start, hops, size)
            ring.offers[fibre] = Offer(ring, start, hops, links, arc, self.bit[fibre.link])
        return ring

    def draft_round(self, fibre: Fibre, segment: Route) -> Ring:
        """As `draft`, for the cycle of a segment round the fibre and its link. The same few are wanted many times."""
        first = self._drafted(fibre, segment)
        ring = Ring(first.cycle, first.fibres)
        ring.offers = {at: Offer(ring, o.start, o.hops, o.links, o.arc, o.link) for at, o in first.offers.items()}
        return ring

    def _draft_round(self, fibre: Fibre, segment: Route) -> Ring:
        return self.draft(closed(self.network, fibre.source, (*segment, fibre.link)))

    def terms(self, offer: Offer) -> Terms | None:
        """Return the terms on which a lightpath may take the offer.

        None if that would leave another lightpath with no segment. With signalling it never does: the newcomer yields.
        """
        return None if (cuts := self.weigh(offer)) == REFUSED else Terms(offer, cuts)

    def weigh(self, offer: Offer) -> int:
        """Bring the offer's `blocked_by` up to date, and return it."""
        if offer.epoch != self._epoch:
            offer.epoch, offer.weighed, offer.blocked_by = self._epoch, 0, offer.links
        rides, cuts = offer.ring.rides, offer.blocked_by
        if offer.weighed == len(rides) or cuts == REFUSED:
            return cuts
        link, arc, entry = offer.link, offer.arc, 1 << offer.start
        if self.signalling:
            for ride in rides.values():
                if ride.arc & arc and ride.fed(link) and not self._can_yield(ride, link):
                    cuts |= ride.link
        else:
            for ride in islice(reversed(rides.values()), len(rides) - offer.weighed):
                # The rider would be left with no segment if its twin cannot serve when this link is down too.
                if ride.arc & entry and (not ride.twin or ride.twin.blocked_by & link) and not ride.blocked_by & link:
                    cuts = REFUSED
                    break
                if arc >> ride.start & 1:
                    cuts |= ride.link
        offer.weighed, offer.blocked_by = len(rides), cuts
        return cuts

    def newest(self, fibre: Fibre, count: int) -> list[Offer]:
        """Return the fibre's so many newest free offers, shortest first, less those that are known to be refused.

        They are not weighed, so each may be blocked by more cuts than its `blocked_by` says, but not by fewer.
        """
        epoch, offers = self._epoch, []
        for offer in [*islice(reversed(self.free[fibre]), count)]:
            if offer.epoch != epoch:
                offer.epoch, offer.weighed, offer.blocked_by = epoch, 0, offer.links
            if offer.blocked_by is not REFUSED:  # comparing would fetch each long mask from memory
                offers.append(offer)
        offers.sort(key=_HOPS)
        return offers

    def clear_of(self, offers: Iterable[Offer], cuts: int) -> Iterator[Terms]:
        """Yield the terms of those offers, just given by `newest`, that none of these cuts would block."""
        for offer in offers:
            if not offer.blocked_by & cuts and (own := self.weigh(offer)) != REFUSED and not own & cuts:
                yield Terms(offer, own)

    def first_cover(self, offers: Iterable[Offer], excused: int) -> list[Terms]:
        """Return the first one or two of the offers, just given by `newest`, that make a cover; or nothing.

        Most are seen to clash from what is known of them already. Only the others are weighed.
        """
        seen: list[Offer] = []
        common = -1  # the cuts that block all those seen: an offer that one of them blocks has no partner
        for offer in offers:
            cuts = offer.blocked_by & ~excused if excused else offer.blocked_by
            if not cuts and not (cuts := self.weigh(offer) & ~excused):
                return [Terms(offer, offer.blocked_by)]
            if not cuts & common:
                for other in seen:
                    if not other.blocked_by & cuts:
                        cuts = self.weigh(offer) & ~excused
                        if not (other.blocked_by & cuts or self.weigh(other) & cuts):
                            pair = [Terms(other, other.blocked_by), Terms(offer, offer.blocked_by)]
                            if self.compatible(pair[0], pair[1], excused):
                                return pair
            common &= cuts
            seen.append(offer)
        return []

    def _displaced(self, offer: Offer) -> list[RingRide]:
        """The riders that would have to use their twins when their link and the offer's are both cut."""
        rides, link = offer.ring.rides.values(), offer.link
        if self.signalling:
            return [r for r in rides if r.arc & offer.arc and r.fed(link) and self._can_yield(r, link)]
        entry = 1 << offer.start
        return [ride for ride in rides if ride.arc & entry and not ride.blocked_by & link]

    def compatible(self, one: Terms, other: Terms, excused: int) -> bool:
        """Return whether two offers make a cover. `excused` are the second cuts that no segment can avoid."""
        if one.blocked_by & other.blocked_by & ~excused:
            return False
        # A lightpath that rides on both rings must keep one of them.
        twins = [
            ride.twin for ride in self._displaced(one.offer) if ride.twin and ride.twin.offer.ring is other.offer.ring
        ]
        return not twins or set(twins).isdisjoint(self._displaced(other.offer))

    def _can_yield(self, ride: RingRide, cut: int) -> bool:
        return ride.first and ride.twin is not None and self._clear(ride.twin, cut)

    def _clear(self, ride: RingRide, cut: int) -> bool:
        """With signalling: whether the segment is whole, and nobody else's, when `cut` is down as well."""
        if ride.offer.links & cut:
            return False
        for fibre in self._fibres[cut.bit_length() - 1]:
            other = ride.offer.ring.rides.get(fibre)
            if other and other.arc & ride.arc and other.fed(ride.link):
                return False
        return True

    def take(self, connection: str, fibre: Fibre, chosen: Sequence[Terms]) -> None:
        """Cover a lightpath with compatible offers, whose terms were worked out since the last change."""
        if chosen[0].offer.hops > chosen[-1].offer.hops:
            chosen = chosen[::-1]
        displaced = [self._displaced(terms.offer) for terms in chosen]
        for place, ride in enumerate(self._seat((connection, fibre), chosen)):
            for other in displaced[place]:
                if not self.signalling or ride.fed(other.link):
                    self._block(other, other.blocked_by | ride.link)
                    self._reserve(other.twin, ride.link)

    def _reserve(self, ride: RingRide | None, cut: int) -> None:
        """The ride is now relied on when `cut` is down, so that link's lightpaths may no longer bridge into it."""
        for fibre in self._fibres[cut.bit_length() - 1]:
            if ride and (offer := ride.offer.ring.offers.get(fibre)) and ride.arc >> offer.start & 1:
                offer.blocked_by = REFUSED

    def drop(self, keys: Iterable[CoverKey]) -> None:
        """Remove these covers, the rings that only they used, and the hold that they had on other lightpaths."""
        rings: dict[Ring, None] = {}
        for key in keys:
            if key in self.covers:
                self._journal.append((self._sit, key, self.covers[key]))
                rings |= dict.fromkeys(ride.offer.ring for ride in self.covers[key])
                self._leave(key)
        for ring in rings:
            self._reckon(ring)
            self.lift_if_idle(ring)

    def lay(self, ring: Ring) -> None:
        """Give a draft its id and its channels, and put its segments on offer."""
        if not ring.cycle.id:
            self._journal.append((setattr, self, "_laid", self._laid))
            self._laid += 1
            ring.cycle = Cycle(f"c{self._laid}", ring.cycle.nodes, ring.cycle.links)
        self._journal.append((self._lift, ring))
        self._put(ring)

    def lift_if_idle(self, ring: Ring) -> None:
        """Free a laid ring's channels if nothing rides on it."""
        if not ring.rides:
            self._journal.append((self._put, ring))
            self._lift(ring)

    def mark(self) -> int:
        """Return a point to which `undo` can go back, until the next `keep`."""
        return len(self._journal)

    def undo(self, mark: int = 0) -> None:
        """Take back every change made since the mark, or since the last `keep`."""
        self._epoch += 1
        while len(self._journal) > mark:
            function, *arguments = self._journal.pop()
            function(*arguments)

    def keep(self) -> None:
        """Make the changes so far final."""
        self._journal.clear()

    def _seat(self, key: CoverKey, chosen: Sequence[Terms]) -> tuple[RingRide, ...]:
        connection, link = key[0], self.bit[key[1].link]
        rides: tuple[RingRide, ...] = ()
        for terms in chosen:
            offer = terms.offer
            rides += (RingRide(offer, offer.start, offer.arc, connection, link, terms.blocked_by, not rides),)
            if not offer.ring.rides and offer.ring.cycle.id not in self.rings:
                self.lay(offer.ring)
        if len(rides) == 2:
            rides[0].twin, rides[1].twin = rides[1], rides[0]
        self._journal.append((self._leave, key))
        self._sit(key, rides)
        return rides

    def _block(self, ride: RingRide, cuts: int) -> None:
        if cuts != ride.blocked_by:
            self._journal.append((setattr, ride, "blocked_by", ride.blocked_by))
            ride.blocked_by = cuts

    def _sit(self, key: CoverKey, rides: tuple[RingRide, ...]) -> None:
        self._epoch += self.signalling
        self.covers[key] = rides
        for ride in rides:
            ride.offer.ring.rides[key[1]] = ride
            del self.free[key[1]][ride.offer]

    def _leave(self, key: CoverKey) -> None:
        self._epoch += 1
        for ride in self.covers.pop(key):
            del ride.offer.ring.rides[key[1]]
            self.free[key[1]][ride.offer] = None

    def _put(self, ring: Ring) -> None:
        self.rings[ring.cycle.id] = ring
        self.used.update(ring.fibres)
        self.spare += len(ring.fibres)
        for fibre, offer in ring.offers.items():
            self.free[fibre][offer] = None

    def _lift(self, ring: Ring) -> None:
        del self.rings[ring.cycle.id]
        self.used.subtract(ring.fibres)
        self.spare -= len(ring.fibres)
        for fibre, offer in ring.offers.items():
            del self.free[fibre][offer]

    def _reckon(self, ring: Ring) -> None:
        """Work out afresh which cuts block each ride of the ring."""
        for ride in ring.rides.values():
            cuts, arc = ride.offer.links, ride.offer.arc
            for other in ring.rides.values():
                if other is not ride and other.offer.arc & arc:
                    in_the_way = other.fed(ride.link) if self.signalling else arc >> other.offer.start & 1
                    cuts |= other.link if in_the_way else 0
            # With signalling a ride may stop yielding, but must not start: its twin's neighbours have not allowed it.
            self._block(ride, ride.blocked_by & cuts if self.signalling else cuts)

    def load(self, cycles: Iterable[Cycle], protections: Iterable[Protection]) -> None:
        """Take on the cycles that `export` gave, with their ids, and the bridges that its covers stand for.

        Raises `BadInput` if an edit has given a lightpath a segment that is not free for it.
        """
        rings = {cycle.id: self.draft(cycle) for cycle in cycles}
        self._laid = max([self._laid, *(int(id[1:]) for id in rings if id[1:].isdecimal())])
        for bridge in (p for p in protections if p.segments and len(p.stretch.links) == 1):
            fibre, (connection,) = bridge.stretch.first, bridge.connections or ()
            chosen: dict[Ring, Terms] = {}
            for segment in bridge.segments:
                ring = rings[segment.cycle]
                if fibre not in ring.offers or fibre in ring.rides or ring in chosen:
                    cause = f'cycle "{segment.cycle}" has no free segment for "{connection}" round link "{fibre.link}"'
                    raise BadInput(f"the scheme cannot change this plan: {cause}.")
                chosen[ring] = Terms(ring.offers[fibre], ring.offers[fibre].links | self.mask(segment.yields_to))
            self._seat((connection, fibre), list(chosen.values()))
        for ring in rings.values():
            self._reckon(ring)
        self.keep()

    def export(self) -> tuple[tuple[Cycle, ...], tuple[Cover, ...]]:
        """Return the cycles and covers, as a plan holds them."""
        covers = [
            Cover(connection, fibre.link, fibre.source, tuple(map(self._segment, rides)))
            for (connection, fibre), rides in self.covers.items()
        ]
        return tuple(ring.cycle for ring in self.rings.values()), tuple(covers)

    def _segment(self, ride: RingRide) -> Segment:
        offer = ride.offer
        if self.signalling and ride.first and (yields := ride.blocked_by & ~offer.links):
            links = frozenset([self._fibres[link][0].link for link in bits(yields)])
            return Segment(offer.ring.cycle.id, offer.start, offer.hops, links)
        return Segment(offer.ring.cycle.id, offer.start, offer.hops)
