"""Assigns wavelengths where only a regenerator can change one. Sets of channels are held as bit masks.

A strand is all the fixed channels that must share a wavelength, because light passes from one to the next with no
regenerator. Strands are coloured first-fit, the hardest first. Whatever fared worst is then moved to the front and all
is coloured again (Joslin and Clements's squeaky wheel), and the best round is kept.

Each lightpath also gets one wavelength for each detour that it rides. Two that can meet on a fibre in a claimed
failure get different ones, so no detour depends on winning a race for its channel.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

from backhoe_controller.capacity.light.courses import Course
from backhoe_controller.capacity.light.room import Room
from backhoe_controller.capacity.light.survey import Ride, Survey
from backhoe_wdm.model.network import Fibre

ALL = -1
MOST_ROUNDS = 60
EFFORT = 100_000  # channels coloured, over all rounds


class Junction(NamedTuple):
    """The channels that light passes between at one gate. `through` are the two of the gate's own lane."""

    gate: int
    through: tuple[int, int]
    uses: tuple[int, ...]


@dataclass(eq=False)
class Strand:
    """Fixed channels that share a wavelength, the junctions that join them, and the wavelengths that they may have."""

    uses: list[int]
    fibres: set[Fibre]
    allowed: int
    junctions: list[Junction] = field(default_factory=list)


@dataclass
class Assignment:
    """The channel of each use and of each ride that got one, and the regenerators that changes of wavelength add."""

    channels: dict[int, int] = field(default_factory=dict)
    rides: dict[Ride, int] = field(default_factory=dict)
    regenerated: set[int] = field(default_factory=set)


def junctions(survey: Survey, courses: Iterable[Course]) -> dict[int, Junction]:
    """The junction at each gate. Those of cycles come first, so that a cycle keeps one wavelength if it can."""
    rings = [(lane[-1], *lane) for lane in survey.cycles.values()]
    through = {gate: (before, gate) for lane in (*rings, *survey.lanes) for before, gate in pairwise(lane)}
    members = {gate: dict.fromkeys(pair) for gate, pair in through.items()}
    for course in courses:
        for gate, pair in zip(course.gates[1:], pairwise(course.uses), strict=False):
            members[gate] |= dict.fromkeys(pair)
    return {gate: Junction(gate, through[gate], tuple(uses)) for gate, uses in members.items()}


def neighbours(ride: Ride, regenerated: Collection[int]) -> list[int | None]:
    """The working channels that feed a ride and that it feeds. Next to a client or a regenerator there is none."""
    uses = ride.lightpath.uses
    return [
        uses[hop + side] if 0 < hop < len(uses) and uses[hop] not in regenerated else None
        for hop, side in ((ride.start, -1), (ride.stop, 0))
    ]


class Crossings:
    """The fibres that each detour may take in a claimed failure, and the detours that it may meet on one."""

    def __init__(self, survey: Survey) -> None:
        self.fibres: dict[int, dict[Fibre, None]] = {place: {} for place in survey.detours}
        self.meets: dict[int, set[int]] = {place: {place} for place in survey.detours}
        self.looping: set[int] = set()
        """The detours that may cross one fibre twice. No single wavelength serves them."""
        everywhere: defaultdict[Fibre, set[int]] = defaultdict(set)
        for failure in survey.failures:
            users: defaultdict[Fibre, set[int]] = defaultdict(set)
            for place, use in failure.detours.items():
                fibres = use.fibres
                self.fibres[place] |= dict.fromkeys(fibres)
                if len(set(fibres)) < len(fibres):
                    self.looping.add(place)
                for fibre in fibres:
                    users[fibre].add(place)
                    if survey.detours_claim_pairs and len(failure.links) == 1:
                        everywhere[fibre].add(place)
            self._meet(users.values())
        self._meet(everywhere.values())  # any two links may be cut together

    def _meet(self, groups: Iterable[set[int]]) -> None:
        for group in groups:
            for place in group:
                self.meets[place] |= group


class Colouring:
    """Assigns the wavelengths of one plan, given the gates that are `regenerated` and the `room` for more.

    Channels that the plan names already are kept. With `together`, a strand takes a wavelength that its detours can
    keep too. That needs the fewest regenerators, but more wavelengths than when detours take what is left.
    """

    def __init__(
        self,
        survey: Survey,
        joins: Mapping[int, Junction],
        crossings: Crossings,
        regenerated: Collection[int],
        room: Room,
        *,
        together: bool,
    ) -> None:
        self._survey, self._crossings, self._regenerated, self._together = survey, crossings, regenerated, together
        self._joins = [junction for gate, junction in joins.items() if gate not in regenerated]
        self._first_room = room
        self._rides = [ride for place in survey.detours if crossings.fibres[place] for ride in survey.rides[place]]
        # The lowest free wavelength is never above the count of those taken, so a higher limit is no limit.
        most = len(survey.uses) + len(self._rides)
        self._lit = {
            fibre: ALL if link.channels is None or link.channels > most else (1 << link.channels) - 1
            for link in survey.network.links
            for fibre in link.fibres
        }
        self._beside: defaultdict[int, list[Ride]] = defaultdict(list)
        for ride in self._rides:
            for use in neighbours(ride, regenerated):
                if use is not None:
                    self._beside[use].append(ride)

    def best(self) -> Assignment:
        """The assignment that lights the most, then with the fewest regenerators, then on the fewest channels."""
        survey = self._survey
        load = Counter(use.fibre for use in survey.uses)
        least = max(load.values(), default=0)
        urgency: Counter[int | Ride] = Counter()
        rounds = min(MOST_ROUNDS, EFFORT // (1 + len(survey.uses) + 10 * len(self._rides)))
        results = []
        for _ in range(1 if survey.plan.lighting.channels else max(1, rounds)):
            troubled = self._round(urgency, load)
            result = self._result
            changes = len(result.regenerated) + sum(
                result.channels.get(use) != result.rides.get(ride)
                for use, rides in self._beside.items()
                for ride in rides
            )
            width = 1 + max((*result.channels.values(), *result.rides.values()), default=-1)
            results.append(((self._failed, changes, width), result))
            if not troubled and width <= least:
                break
            highest: list[int | Ride] = [use for use, n in result.channels.items() if n == width - 1]
            highest += [ride for ride, n in result.rides.items() if n == width - 1]
            urgency.update(dict.fromkeys(troubled or highest, len(results)))
        return min(results, key=lambda scored: scored[0])[1]

    def _round(self, urgency: Mapping[int | Ride, int], load: Mapping[Fibre, int]) -> list[int | Ride]:
        """Colour everything once. Returns the uses and rides that found no wavelength as they were."""
        self._result, self._room, self._failed = Assignment(), self._first_room.copy(), 0
        self._fixed: dict[Fibre, int] = dict.fromkeys(self._lit, 0)
        self._pooled: dict[Fibre, int] = dict.fromkeys(self._lit, 0)
        self._met: Counter[int] = Counter()  # for each detour, the wavelengths of those that it may meet
        self._keep_named()
        troubled: list[int | Ride] = []

        def hardness(strand: Strand) -> tuple[int, int]:
            return max(urgency.get(use, 0) for use in strand.uses), sum(load[fibre] for fibre in strand.fibres)

        strands = self._weave(range(len(self._survey.uses)), self._joins)
        for strand in sorted(strands, key=lambda s: (s.allowed.bit_count() == 1 != -s.allowed, hardness(s)))[::-1]:
            if not self._colour(strand):
                troubled += strand.uses
                self._failed += sum(not self._colour(part) for part in self._weave(strand.uses, strand.junctions))
        fibres = self._crossings.fibres
        for ride in sorted(self._rides, key=lambda ride: (-urgency.get(ride, 0), -len(fibres[ride.protection]))):
            if ride not in self._result.rides and not self._colour_ride(ride):
                troubled.append(ride)
                self._failed += 1
        return troubled

    def _keep_named(self) -> None:
        lighting = self._survey.plan.lighting
        for number, use in enumerate(self._survey.uses if lighting.channels else ()):
            if use in lighting.channels and self._free(number) >> lighting.channels[use] & 1:
                self._take(number, lighting.channels[use])
        for ride in self._rides if lighting.detour_channels else ():
            channel = lighting.detour_channels.get(ride.leg)
            if channel is not None and self._free_for(ride) >> channel & 1:
                self._take_for(ride, channel)

    def _weave(self, uses: Iterable[int], joins: Iterable[Junction]) -> list[Strand]:
        """Join these channels into strands. Where that leaves no wavelength, the gate gets a regenerator if it may."""
        strands = {use: Strand([use], {self._survey.uses[use].fibre}, self._free(use)) for use in uses}
        for junction in joins:
            if junction.gate in self._result.regenerated or _join(strands, junction):
                continue
            gates = [gate for gate in self._survey.both_ways(junction.gate) if gate not in self._regenerated]
            if self._room.at(site := self._survey.site(junction.gate)) >= len(gates):
                self._room.take([site], len(gates))
                self._result.regenerated.update(gates)
            else:  # give up the bridges at this gate, and try to save the lane itself
                self._failed += 1
                _join(strands, junction._replace(uses=junction.through))
        return list(dict.fromkeys(strands.values()))

    def _colour(self, strand: Strand) -> bool:
        free = ALL
        for use in strand.uses:
            free &= self._free(use)
        if not free:
            return False
        along: list[Ride] = []
        for ride in (
            dict.fromkeys(r for use in strand.uses for r in self._beside.get(use, ())) if self._together else ()
        ):
            meets, fibres = self._crossings.meets[ride.protection], self._crossings.fibres[ride.protection]
            clashes = any(other.protection in meets for other in along) or not strand.fibres.isdisjoint(fibres)
            if ride not in self._result.rides and not clashes and free & self._free_for(ride):
                free &= self._free_for(ride)
                along.append(ride)
        for use in strand.uses:
            self._take(use, _lowest(free))
        for ride in along:
            self._take_for(ride, _lowest(free))
        return True

    def _colour_ride(self, ride: Ride) -> bool:
        """Take the working wavelength if it is free, and otherwise the one that most pools on the way hold already."""
        if not (free := self._free_for(ride)):
            return False
        working = [self._result.channels.get(use) for use in neighbours(ride, self._regenerated) if use is not None]
        at_least = [free]  # the wavelengths that at least 0, 1, 2... of the pools hold
        for fibre in self._crossings.fibres[ride.protection]:
            one_more = [held & self._pooled[fibre] for held in at_least]
            at_least = [free, *map(int.__or__, one_more, (*at_least[1:], 0))]
            at_least = at_least if at_least[-1] else at_least[:-1]
        self._take_for(ride, next((n for n in working if n is not None and free >> n & 1), _lowest(at_least[-1])))
        return True

    def _free(self, use: int) -> int:
        if use in self._result.channels:
            return 1 << self._result.channels[use]
        fibre = self._survey.uses[use].fibre
        return self._lit[fibre] & ~(self._fixed[fibre] | self._pooled[fibre])

    def _free_for(self, ride: Ride) -> int:
        free = ~self._met[ride.protection]
        for fibre in self._crossings.fibres[ride.protection]:
            free &= self._lit[fibre] & ~self._fixed[fibre]
        return free

    def _take(self, use: int, channel: int) -> None:
        self._result.channels[use] = channel
        self._fixed[self._survey.uses[use].fibre] |= 1 << channel

    def _take_for(self, ride: Ride, channel: int) -> None:
        self._result.rides[ride] = channel
        for fibre in self._crossings.fibres[ride.protection]:
            self._pooled[fibre] |= 1 << channel
        for other in self._crossings.meets[ride.protection]:
            self._met[other] |= 1 << channel


def _join(strands: dict[int, Strand], junction: Junction) -> bool:
    """Make one strand of those that meet at the junction, unless two share a fibre or no wavelength suits them all."""
    parts: Sequence[Strand] = list(dict.fromkeys(strands[use] for use in junction.uses))
    whole, *others = sorted(parts, key=lambda strand: -len(strand.uses))
    allowed, added = whole.allowed, set[Fibre]()
    for other in others:
        allowed &= other.allowed
        if not (whole.fibres.isdisjoint(other.fibres) and added.isdisjoint(other.fibres)):
            return False
        added |= other.fibres
    if not allowed:
        return False
    whole.allowed = allowed
    whole.fibres |= added
    for other in others:
        whole.uses += other.uses
        whole.junctions += other.junctions
        strands.update(dict.fromkeys(other.uses, whole))
    whole.junctions.append(junction)
    return True


def _lowest(channels: int) -> int:
    return (channels & -channels).bit_length() - 1
