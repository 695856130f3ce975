"""The courses that light must be able to take over what is connected beforehand."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from enum import IntEnum
from itertools import combinations, product
from typing import NamedTuple

from backhoe_controller.capacity.light.survey import Lightpath, Ride, Survey

NO_GATE = -1
POOL = -2


class Rank(IntEnum):
    """What a course is for. Scarce regenerators go to the lowest rank first."""

    WORKING = 0
    BACKUP = 1
    SECOND_CUT = 2


class Course(NamedTuple):
    """One way from client to client, hop by hop.

    Attributes:
        gates: For each hop, the use whose fixed regenerator the light would pass just before it. It is `NO_GATE` where
            there can be none, and `POOL` where a detour can draw one from the node's pool.
        uses: The channel of each hop. It is empty for a course on a detour, whose channels are not fixed.
    """

    rank: Rank
    connection: str
    links: Sequence[str]
    gates: Sequence[int]
    uses: Sequence[int]


def courses(survey: Survey, closed: Collection[str]) -> list[Course]:
    """Every course that fixed regenerators must serve, lowest rank first.

    Detours draw on pools, so they count only where they meet a node that is `closed`: one that has no pool.
    """
    found = [_course(survey, Rank.WORKING, lightpath) for lightpath in survey.lightpaths if lightpath.links]
    bridges = _Bridges(survey)
    for rides in survey.rides_by_lightpath:
        ways = {ride: each for ride in rides if (each := survey.connected_ways(ride))}
        for ride, each in ways.items():
            first_cut = {each[0], *bridges.in_a_span_cut(ride)}
            for way in each:
                rank = Rank.BACKUP if way in first_cut else Rank.SECOND_CUT
                found.append(_course(survey, rank, ride.lightpath, (ride, way)))
        for first, second in combinations(ways, 2) if not survey.reach.ideal else ():
            between = first.lightpath.links[first.stop : second.start]
            if first.stop <= second.start and survey.reach.feasible(between):
                found += bridges.together(first, second)
    if closed and not survey.reach.ideal:
        found += _on_detours(survey, closed)
    return sorted(found, key=lambda course: course.rank)


def windows(survey: Survey, course: Course) -> Iterator[tuple[int, ...]]:
    """For each shortest run of hops that is too noisy, the gates inside it. One of them needs a regenerator."""
    noise, limit = [survey.reach.noise[link] for link in course.links], survey.reach.limit
    first, gathered = 0, 0.0
    for last, hop in enumerate(noise):
        gathered += hop
        if gathered > limit:
            while gathered - noise[first] > limit and first < last:
                gathered -= noise[first]
                first += 1
            gates = course.gates[first + 1 : last + 1]
            if POOL not in gates:
                yield tuple(filter(NO_GATE.__ne__, gates) if NO_GATE in gates else gates)
            gathered -= noise[first]
            first += 1


def _course(survey: Survey, rank: Rank, lightpath: Lightpath, *ways: tuple[Ride, tuple[int, ...]]) -> Course:
    """The lightpath on these ways round. Where one starts or ends, the working route's regenerator serves it."""
    uses, gates = list(lightpath.uses), list(lightpath.uses)
    for ride, way in reversed(ways):
        uses[ride.start : ride.stop] = way
        gates[ride.start + 1 : ride.stop] = way[1:]
    return Course(rank, lightpath.connection, [survey.uses[use].fibre.link for use in uses], gates, uses)


class _Bridges:
    """Tells which segments a lightpath's bridges can be on when a second link is cut."""

    def __init__(self, survey: Survey) -> None:
        self._survey = survey
        self._wanted: defaultdict[str, set[int]] = defaultdict(set)  # the channels that each link's bridges may feed
        self._claims_pairs = survey.claims_pairs and any(len(p.segments) > 1 for p in survey.protections)
        for protection, rides in zip(survey.protections, survey.rides, strict=True):
            for ride in rides if protection.segments and self._claims_pairs else ():
                self._wanted[ride.leg.stretch[0]].update(way[0] for way in survey.connected_ways(ride))

    def in_a_span_cut(self, ride: Ride) -> Iterator[tuple[int, ...]]:
        """The segments that the ride can be on when another link of its span is cut with its own."""
        link = ride.leg.stretch[0]
        for other in self._survey.network.sharing_a_span(link) - {link}:
            yield from (way for _, way in self._choices(ride, other))

    def together(self, first: Ride, second: Ride) -> Iterator[Course]:
        """The courses of a lightpath that is on both rides at once, if the plan claims such a failure."""
        one, other = first.leg.stretch[0], second.leg.stretch[0]
        one_span = other in self._survey.network.sharing_a_span(one)
        if one_span or self._claims_pairs:
            rank = Rank.BACKUP if one_span else Rank.SECOND_CUT
            for ways in product(self._choices(first, other), self._choices(second, one)):
                yield _course(self._survey, rank, first.lightpath, *ways)

    def _choices(self, ride: Ride, cut: str) -> Iterator[tuple[Ride, tuple[int, ...]]]:
        """The segments, in order, up to the first that neither the other cut nor its bridges can take away."""
        survey = self._survey
        segments = survey.protections[ride.protection].segments
        for way, segment in zip(survey.connected_ways(ride), segments, strict=False):
            if all(survey.uses[use].fibre.link != cut for use in way):
                yield ride, way
                if cut not in segment.yields_to and self._wanted[cut].isdisjoint(way):
                    return


def _on_detours(survey: Survey, closed: Collection[str]) -> Iterator[Course]:
    seen = set()
    for failure in survey.failures:
        for place, (_, walk, arrives, *_) in failure.detours.items():
            if not arrives or (place, walk) in seen or not any(node in closed for node in walk.nodes):
                continue
            seen.add((place, walk))
            for ride in survey.rides[place]:
                links, gates = list(ride.lightpath.links), [*ride.lightpath.uses, NO_GATE]
                ends = {0: gates[ride.start], len(walk.links): gates[ride.stop]}
                links[ride.start : ride.stop] = walk.links
                gates[ride.start : ride.stop + 1] = [
                    ends.get(hop, NO_GATE) if node in closed else POOL for hop, node in enumerate(walk.nodes)
                ]
                rank = Rank.SECOND_CUT if failure.pair else Rank.BACKUP
                yield Course(rank, ride.lightpath.connection, links, gates[:-1], ())
