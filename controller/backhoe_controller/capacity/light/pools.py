"""Sizes the pools of regenerators that detours share.

A node decides from the label alone whether a lightpath needs a regenerator. So what one detour takes on one walk does
not depend on any other, and a failure needs the sum over its detours.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping
from functools import cache, cached_property
from itertools import combinations
from typing import NamedTuple

from backhoe_controller.capacity.failures import Failure
from backhoe_controller.capacity.in_use import InUse
from backhoe_controller.capacity.light.room import Room
from backhoe_controller.capacity.light.survey import Ride, Survey
from backhoe_controller.capacity.light.wavelengths import Assignment, neighbours
from backhoe_wdm.model.network import Fibre
from backhoe_wdm.model.walk import Walk
from backhoe_wdm.physics.regeneration import must_regenerate


class Signal(NamedTuple):
    """What decides where one lightpath on a detour is regenerated."""

    before: float  # the noise that the head end takes it to have
    after: float  # the noise between the landing node and the next regenerator or client
    enters_on: bool  # whether it comes to the head end on a working channel, and not from a client or regenerator
    leaves_on: bool
    converts_in: bool  # whether that channel differs from the detour's
    converts_out: bool


class Passage(NamedTuple):
    """One lightpath's way along one walk: the nodes whose regenerators it takes, and how it fares."""

    takes: tuple[str, ...]
    lit: bool
    noise: float  # as it leaves the landing node


class Pools:
    """The regenerators that a plan's detours take, given its fixed ones and its wavelengths.

    Nodes that are `closed` have no pool. Rides that are `left_out` are not detoured. Detours that are `unnamed` have
    no channels of their own, so they and those that they meet may have to change wavelength at every node.
    """

    def __init__(
        self,
        survey: Survey,
        regenerated: Collection[int],
        assignment: Assignment,
        closed: Collection[str],
        *,
        left_out: Collection[Ride] = (),
        unnamed: Collection[int] = (),
    ) -> None:
        self._survey, self._reach, self._closed, self._unnamed = survey, survey.reach, closed, set(unnamed)
        self._rides = {p: [ride for ride in survey.rides[p] if ride not in left_out] for p in survey.detours}
        self._signals = {
            ride: self._signal(ride, regenerated, assignment) for rides in self._rides.values() for ride in rides
        }
        self._regenerated = regenerated
        self._pass = cache(self._passage)
        self.ahead: dict[Fibre, float] = {}
        """For fibres that lead to a closed node, the most noise that light takes on before it can be regenerated."""
        self.noise_before: dict[Ride, float] = {}
        """The figures that `allow_for_earlier_detours` has raised."""
        if closed and not self._reach.ideal:
            self._look_ahead()

    def allow_for_earlier_detours(self) -> None:
        """Raise each head end's figure to the most noise that another detour of the same lightpath can bring it.

        A head end cannot see that the light has been detoured upstream, so it must allow for the worst.
        """
        both = cache(self._together)
        for rides in self._survey.rides_by_lightpath if not self._reach.ideal else ():
            rides = [ride for ride in rides if ride in self._signals]
            true = {ride: self._signals[ride] for ride in rides}
            for first, second in sorted(combinations(rides, 2), key=lambda pair: pair[1].start):
                links, uses = first.lightpath.links, first.lightpath.uses
                if first.stop > second.start or any(
                    u in self._regenerated for u in uses[first.stop : second.start + 1]
                ):
                    continue
                signal, between = self._signals[first], self._reach.along(links[first.stop : second.start])
                for walk, more_cuts in both(first.protection, second.protection):
                    start = signal.before if more_cuts else true[first].before
                    passage = self._pass(walk, True, signal, False, start)
                    if passage.lit and passage.noise + between > self._signals[second].before:
                        self.noise_before[second] = passage.noise + between
                        self._signals[second] = self._signals[second]._replace(before=passage.noise + between)

    def needed(self, *, pairs: bool) -> Counter[str]:
        """The most that each node gives out in any claimed failure, or in any but the `pairs`."""
        survey, load = self._survey, cache(self._load)

        def taken(failure: Failure) -> Counter[str]:
            found: Counter[str] = Counter()
            for place, use in failure.detours.items():
                found.update(load(place, use.walk, use.arrives, self._opaque(failure)))
            return found

        claimed = (failure for failure in survey.failures if pairs or not failure.pair)
        return survey.cuts.worst(taken, claimed, untangled=pairs and survey.detours_claim_pairs)

    def dark(self, *, pairs: bool) -> set[Ride]:
        """The rides that arrive too noisy or on the wrong wavelength, in the `pairs` or else in the other failures."""
        return {ride for _, ride, use, passage in self._passages(pairs=pairs) if use.arrives and not passage.lit}

    def share_out(self, room: Room) -> tuple[Counter[str], set[Ride]]:
        """Return pools that fit the room, for every failure but the pairs, and the rides that they cannot serve.

        Whole connections go first, those that need fewest before the others. Single rides may then take what is left.
        """
        wants: defaultdict[Ride, Counter[tuple[int, str]]] = defaultdict(Counter)
        for number, ride, _, passage in self._passages(pairs=False):
            wants[ride].update((number, node) for node in passage.takes)
        refused = self.dark(pairs=False)
        by_connection: defaultdict[str, list[Ride]] = defaultdict(list)
        for ride in wants:
            if wants[ride] and ride not in refused:
                by_connection[ride.leg.connection].append(ride)
        pool: Counter[str] = Counter()
        taken: Counter[tuple[int, str]] = Counter()

        def admit(rides: list[Ride]) -> bool:
            more = sum((wants[ride] for ride in rides), Counter[tuple[int, str]]())
            grown = pool.copy()
            for (number, node), count in more.items():
                grown[node] = max(grown[node], taken[number, node] + count)
            if fits := room.holds(grown):
                pool.update(grown - pool)
                taken.update(more)
            return fits

        in_order = sorted(by_connection.values(), key=lambda rides: sum(wants[ride].total() for ride in rides))
        waiting = [ride for rides in in_order if not admit(rides) for ride in rides]
        return pool, refused | {ride for ride in waiting if not admit([ride])}

    def draws_on(self, pool: Mapping[str, int]) -> set[Ride]:
        """The rides that could take one of these regenerators in some failure other than a pair.

        One that finds no pool where it wants a regenerator asks again at each node further on.
        """
        return {
            ride
            for _, ride, use, passage in self._passages(pairs=False)
            if passage.takes and any(map(pool.get, use.walk.nodes[use.walk.nodes.index(passage.takes[0]) :]))
        }

    def _signal(self, ride: Ride, regenerated: Collection[int], assignment: Assignment) -> Signal:
        links, uses = ride.lightpath.links, ride.lightpath.uses
        since = next((hop for hop in range(ride.start, 0, -1) if uses[hop] in regenerated), 0)
        until = next((hop for hop in range(ride.stop, len(uses)) if uses[hop] in regenerated), len(uses))
        before, after = self._reach.along(links[since : ride.start]), self._reach.along(links[ride.stop : until])
        if not self._survey.network.optics.continuous:
            return Signal(before, after, False, False, False, False)
        ends = neighbours(ride, regenerated)
        enters, leaves = (use is not None for use in ends)
        into, out_of = (use is not None and assignment.channels.get(use) != assignment.rides.get(ride) for use in ends)
        return Signal(before, after, enters, leaves, into, out_of)

    def _passage(self, walk: Walk, arrives: bool, signal: Signal, opaque: bool, noise: float) -> Passage:
        """Follow the agents' rule along a walk. The label starts from `signal.before`; the light has `noise`."""
        reach, last = self._reach, len(walk.links)
        label, takes, lit = signal.before, [], True
        for hop, node in enumerate(walk.nodes if arrives else walk.nodes[:-1]):
            if hop == last:
                adds = ahead = signal.after
                converts = signal.converts_out or (opaque and signal.leaves_on)
            else:
                adds = reach.noise[walk.links[hop]]
                ahead = self.ahead.get(Fibre(walk.links[hop], node), adds)
                converts = opaque if hop else signal.converts_in or (opaque and signal.enters_on)
            if node in self._closed:
                lit &= not converts
            elif must_regenerate(label, ahead, reach.limit, retuned=converts):
                takes.append(node)
                label = noise = 0.0
            lit &= noise + adds <= reach.limit
            if hop < last:
                label, noise = label + adds, noise + adds
        return Passage(tuple(takes), lit, noise)

    def _opaque(self, failure: Failure) -> bool:
        return bool(self._unnamed) and (
            self._survey.detours_claim_pairs or not self._unnamed.isdisjoint(failure.detours)
        )

    def _load(self, place: int, walk: Walk, arrives: bool, opaque: bool) -> Counter[str]:
        signals = map(self._signals.__getitem__, self._rides[place])
        return Counter(node for s in signals for node in self._pass(walk, arrives, s, opaque, s.before).takes)

    def _passages(self, *, pairs: bool) -> Iterator[tuple[int, Ride, InUse, Passage]]:
        for number, failure in enumerate(self._survey.failures):
            for place, use in failure.detours.items() if failure.pair == pairs else ():
                for ride in self._rides[place]:
                    signal = self._signals[ride]
                    yield (
                        number,
                        ride,
                        use,
                        self._pass(use.walk, use.arrives, signal, self._opaque(failure), signal.before),
                    )

    def _together(self, first: int, second: int) -> list[tuple[Walk, bool]]:
        """The walks of the first detour while the second is called for too, and whether a third may be."""
        survey = self._survey
        found = {
            (failure.detours[first].walk, len(failure.links) > 2): None
            for failure in self._failures_of[first]
            if second in failure.detours and failure.detours[first].arrives and failure.detours[second].arrives
        }
        one, other = (survey.protections[place].stretch.links[0] for place in (first, second))
        if survey.detours_claim_pairs and frozenset((one, other)) not in survey.cuts.tangled:
            alone = survey.cuts.alone[one].detours.get(first)
            found |= {(alone.walk, False): None} if alone and alone.arrives else {}
        return list(found)

    @cached_property
    def _failures_of(self) -> Mapping[int, list[Failure]]:
        found: defaultdict[int, list[Failure]] = defaultdict(list)
        for failure in self._survey.failures:
            for place in failure.detours:
                found[place].append(failure)
        return found

    def _look_ahead(self) -> None:
        noise, limit = self._reach.noise, self._reach.limit
        walks = {(p, use.walk) for f in self._survey.failures for p, use in f.detours.items() if use.arrives}
        for place, walk in walks:
            for to_come in {self._signals[ride].after for ride in self._rides[place]}:
                for hop in reversed(range(len(walk.links))):
                    link = walk.links[hop]
                    to_come = noise[link] + (to_come if walk.nodes[hop + 1] in self._closed else 0)
                    fibre = Fibre(link, walk.nodes[hop])
                    if fibre.source not in self._closed and self.ahead.get(fibre, noise[link]) < to_come <= limit:
                        self.ahead[fibre] = to_come
