"""Lights a plan under its network's optics, whichever scheme made it."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import count, islice, pairwise
from typing import NamedTuple

from backhoe_controller.capacity.claims import unproven, with_achieved
from backhoe_controller.capacity.light.courses import Course, Rank, courses, windows
from backhoe_controller.capacity.light.fixed import place_fixed
from backhoe_controller.capacity.light.pools import Pools
from backhoe_controller.capacity.light.room import Room
from backhoe_controller.capacity.light.survey import Ride, Survey
from backhoe_controller.capacity.light.wavelengths import Assignment, Colouring, Crossings, Junction, junctions
from backhoe_controller.plan.lighting import Lighting
from backhoe_controller.plan.model import Plan
from backhoe_wdm.model.network import Fibre, Network
from backhoe_wdm.physics.reach import Reach

SHORT_OF_PAIRS = "Too few regenerators or wavelengths for some pairs of cuts."
UPPER_BOUND = "The fibres are too full to give each detour a wavelength of its own, so pools allow for the worst case."
_STEPS_A_HOP = 125


class Lit(NamedTuple):
    """A lit plan, and what lighting it has cost in service."""

    plan: Plan
    rejected: tuple[str, ...] = ()  # the demands whose working route cannot be lit
    unprotected: tuple[str, ...] = ()  # the connections with a backup that cannot
    short_of_pairs: bool = False

    @property
    def loss(self) -> tuple[int, int, bool]:
        """What is lost, worst first."""
        return len(self.rejected), len(self.unprotected), self.short_of_pairs


class Approach(NamedTuple):
    """One way to light a plan. The first is tried first, and the others only if it loses something."""

    together: bool = True  # detours keep their lightpaths' wavelengths wherever they can
    convert: bool = False  # detours that get no wavelength of their own take whatever is free, hop by hop
    pairs: bool = True  # two cuts are still claimed


def light(plan: Plan) -> Lit:
    """Place the plan's regenerators and assign its wavelengths, within its network's limits.

    Fixed regenerators and channels that the plan names already are kept. A demand whose working route cannot be lit is
    taken out and listed under `rejected`. A connection whose backup cannot is listed under `unprotected`. Under ideal
    optics with free conversion the plan comes back as it is.
    """
    if not plan.network.optics.constrained:
        return Lit(plan)
    rejected: tuple[str, ...] = ()
    while (lit := light_in_service(plan)).rejected:
        rejected += lit.rejected
        plan = _without(plan, lit.rejected)
    return lit._replace(rejected=rejected)


def steps_to_light(network: Network, hops: int) -> int:
    """About how many microseconds `light` takes for a plan of so many lightpath hops, each with one backup."""
    return _STEPS_A_HOP * hops * (network.optics.noisy + 2 * network.optics.continuous)


def may_fail(network: Network) -> bool:
    """Whether some route may be impossible to light. If not, `light` changes no channel and leaves nothing out."""
    optics = network.optics
    if optics.continuous or not optics.noisy:
        return optics.continuous
    return network.limits_regenerators or bool(Reach(network).too_noisy)


def fitted(plan: Plan) -> Plan:
    """The plan without the regenerators that its network's limits leave no room for. Nothing is planned again."""
    room, sites = Room.of(plan.network), plan.lighting.sites
    if room.holds(sites):
        return plan
    allowed = Counter({node: int(min(n, room.sites[node])) for node, n in sorted(sites.items())})
    pool = Counter(plan.lighting.regenerator_pool) - (sites - allowed)
    while allowed.total() > room.total:  # shared ones go first: working routes need the others
        node = (+pool or allowed).most_common(1)[0][0]
        pool[node] -= 1
        allowed[node] -= 1
    return replace(plan, lighting=plan.lighting.with_sites(allowed))


def light_in_service(plan: Plan, down: frozenset[str] = frozenset()) -> Lit:
    """As `light`, but a demand that cannot be lit is only named, and stays. `down` are the links that are cut now."""
    results: list[Lit] = []
    for lit in _attempts(plan, down):
        results.append(lit)
        if not any(lit.loss):
            break
    return min(results, key=lambda lit: (lit.loss, lit.plan.lighting.sites.total()))


def _attempts(plan: Plan, down: frozenset[str]) -> Iterator[Lit]:
    survey = Survey(plan, down)
    approaches = [Approach()]
    if plan.network.optics.continuous and survey.detours:
        approaches.append(Approach(together=False))
        # A controller that plans again must give such detours a regenerator at every node, which limits may forbid.
        # That goes too for a scheme that names its detours' wavelengths, as soon as a demand comes or goes.
        if not ((plan.reactive or plan.lighting.detour_channels) and plan.network.limits_regenerators):
            approaches.append(Approach(together=False, convert=True))
        approaches += [Approach(pairs=False)] if survey.detours_claim_pairs else []
    room = Room.of(plan.network)
    for approach in approaches:
        closed = frozenset(node for node in plan.network.node if room.at(node) <= 0)
        while True:
            attempt = _Attempt(survey if approach.pairs else Survey(plan, down, pairs=False), approach, closed)
            yield attempt.finish()
            if not attempt.overfull:
                break
            closed |= attempt.overfull  # the nodes before them on each detour then regenerate in their place


class _Attempt:
    """Lights a plan by one approach, with no pool at the nodes that are `closed`."""

    def __init__(self, survey: Survey, approach: Approach, closed: frozenset[str]) -> None:
        self._survey, self._approach, self._closed = survey, approach, closed
        self._continuous = survey.network.optics.continuous
        self._room = Room.of(survey.network)
        self._assignment = Assignment()
        self._crossings = Crossings(survey) if self._continuous else None
        self.overfull: set[str] = set()
        """After `finish`, the nodes whose own limit was too small for their pool."""

    def finish(self) -> Lit:
        survey, plan = self._survey, self._survey.plan
        wanted = courses(survey, self._closed)
        regenerated = self._place_fixed(wanted)
        lost: defaultdict[Rank, set[str]] = defaultdict(set)
        for course in wanted:
            if not self._is_lit(course, regenerated):
                lost[course.rank].add(course.connection)
        dark = dict.fromkeys(c.demand or c.id for c in plan.connections if c.id in lost[Rank.WORKING])
        shared = self._size_pools(regenerated)
        lost[Rank.BACKUP] |= {ride.leg.connection for ride in shared.refused}
        unprotected = tuple(c.id for c in plan.connections if c.id in lost[Rank.BACKUP])
        short = bool(lost[Rank.SECOND_CUT]) or shared.short_of_pairs or not self._approach.pairs
        pool_channels = self._pool_channels(shared.left_out)
        lighting = Lighting(
            regenerated=frozenset(survey.uses[gate] for gate in regenerated),
            regenerator_pool=dict(sorted((+shared.pool).items())),
            channels={survey.uses[use]: n for use, n in sorted(self._assignment.channels.items())},
            pool_channels=pool_channels,
            detour_channels={r.leg: n for r, n in self._assignment.rides.items() if r not in shared.left_out},
            noise_before={ride.leg: noise for ride, noise in shared.pools.noise_before.items()},
            ahead=dict(sorted(shared.pools.ahead.items())),
            unlit=frozenset(ride.leg for ride in shared.left_out) | plan.lighting.unlit,
        )
        pool = {fibre: len(channels) for fibre, channels in pool_channels.items()} if self._continuous else plan.pool
        notes = [SHORT_OF_PAIRS] * short + [UPPER_BOUND] * bool(self._unnamed() and shared.pool)
        lit = replace(
            plan,
            lighting=lighting,
            pool=pool,
            unprotected=tuple(dict.fromkeys((*plan.unprotected, *unprotected))),
            notes=tuple(dict.fromkeys((*plan.notes, *notes))),
        )
        if not set(plan.unprotected).issuperset(unprotected) or (short and SHORT_OF_PAIRS not in plan.notes):
            lit = unproven(lit)
        elif +Counter(pool) != +Counter(plan.pool):
            lit = with_achieved(replace(lit, optimal=False))
        return Lit(lit, tuple(dark), unprotected, short)

    def _place_fixed(self, wanted: Sequence[Course]) -> set[int]:
        """Place the fixed regenerators, and assign wavelengths. Returns their gates, and takes their room."""
        survey, room, named = self._survey, self._room, self._survey.plan.lighting.regenerated
        kept = {gate for gate, use in enumerate(survey.uses) if use in named} if named else set()
        room.take(map(survey.site, kept))
        added = place_fixed(survey, wanted, kept, room)
        room.take(map(survey.site, added))
        regenerated, joins = kept | added, {}
        if self._crossings:
            joins = junctions(survey, wanted)
            together = self._approach.together
            self._assignment = Colouring(survey, joins, self._crossings, regenerated, room, together=together).best()
            room.take(map(survey.site, self._assignment.regenerated))
            regenerated |= self._assignment.regenerated
        # Light that is in service keeps its regenerators, as taking one out would interrupt it.
        movable = regenerated - {gate for gate in kept if survey.uses[gate].role != "cycle"}
        if joins or movable - added:
            self._take_out_needless(wanted, regenerated, movable, joins)
        return regenerated

    def _take_out_needless(
        self, wanted: Sequence[Course], regenerated: set[int], movable: set[int], joins: dict[int, Junction]
    ) -> None:
        """A regenerator that changes a wavelength also clears noise, and can make another needless."""
        channels, serves = self._assignment.channels, defaultdict[int, set[tuple[int, ...]]](set)
        for course in wanted if movable else ():
            for window in windows(self._survey, course):
                for gate in movable.intersection(window):
                    serves[gate].add(window)

        def needless(gate: int) -> bool:
            converts = gate in joins and len({channels.get(use) for use in joins[gate].uses}) > 1
            return not converts and all(len(regenerated.intersection(window)) > 1 for window in serves[gate])

        for first in sorted(movable):
            gates = regenerated.intersection(self._survey.both_ways(first))
            if gates <= movable and all(map(needless, gates)):
                regenerated -= gates
                self._room.take(map(self._survey.site, gates), -1)

    def _is_lit(self, course: Course, regenerated: set[int]) -> bool:
        if not self._survey.reach.feasible(course.links) and any(
            regenerated.isdisjoint(window) for window in windows(self._survey, course)
        ):
            return False
        channels = [self._assignment.channels.get(use) for use in course.uses] if self._continuous else []
        changes = (gate for gate, (a, b) in zip(course.gates[1:], pairwise(channels), strict=False) if a != b)
        return None not in channels and regenerated.issuperset(changes)

    def _without_channel(self) -> set[Ride]:
        if not self._crossings:
            return set()
        crossing = (place for place, fibres in self._crossings.fibres.items() if fibres)
        return {ride for place in crossing for ride in self._survey.rides[place] if ride not in self._assignment.rides}

    def _unnamed(self) -> set[int]:
        """The detours that must find their channels hop by hop."""
        if not (self._crossings and self._approach.convert):
            return set()
        return {ride.protection for ride in self._without_channel()} | self._crossings.looping

    def _size_pools(self, regenerated: set[int]) -> "_Shared":
        room, unnamed = self._room, self._unnamed()
        left_out = set() if self._approach.convert else self._without_channel()
        loops = bool(self._crossings and self._crossings.looping and not unnamed)

        def pools(left_out: Collection[Ride]) -> Pools:
            return Pools(self._survey, regenerated, self._assignment, self._closed, left_out=left_out, unnamed=unnamed)

        plain = pools(left_out)
        hopeless = plain.dark(pairs=False)
        # A ride that cannot be lit is left in its detour only if it takes nothing that others need.
        left_out |= hopeless if self._continuous else hopeless & plain.draws_on(dict.fromkeys(room.sites, 1))
        full = pools(left_out)
        full.allow_for_earlier_detours()
        pool = full.needed(pairs=True)
        if room.holds(pool):
            # A ride that is dark only at its raised figure is lost once an earlier detour brings that noise.
            short = loops or bool(full.dark(pairs=True) or (full.noise_before and full.dark(pairs=False) - hopeless))
            return _Shared(full, pool, left_out, hopeless | left_out, short)

        self.overfull = {node for node, n in pool.items() if n > room.sites[node]}
        chosen, least = full, full.needed(pairs=False)
        if not room.holds(least):
            chosen = pools(left_out)
            least, refused = chosen.share_out(room)
            hopeless |= refused
            left_out |= refused if self._continuous else refused & chosen.draws_on(least)
            pool = pools(left_out).needed(pairs=True)
        room.take(least.elements())
        for node in _in_turn(pool - least):  # what is left goes to the pairs of cuts
            if room.at(node) > 0:
                room.take([node])
                least[node] += 1
        return _Shared(chosen, least, left_out, hopeless | left_out, self._survey.detours_claim_pairs)

    def _pool_channels(self, left_out: Collection[Ride]) -> dict[Fibre, tuple[int, ...]]:
        """The channels that detours name. For those that name none, each pool is filled up to the scheme's size."""
        if not self._crossings:
            return {}
        pools: defaultdict[Fibre, set[int]] = defaultdict(set)
        for ride, channel in self._assignment.rides.items():
            for fibre in self._crossings.fibres[ride.protection] if ride not in left_out else ():
                pools[fibre].add(channel)
        if self._unnamed():
            taken = {(self._survey.uses[use].fibre, n) for use, n in self._assignment.channels.items()}
            for fibre, size in self._survey.plan.pool.items():
                free = (n for n in count() if (fibre, n) not in taken and n not in pools[fibre])
                pools[fibre] |= set(islice(free, max(0, size - len(pools[fibre]))))
        return {fibre: tuple(sorted(channels)) for fibre, channels in sorted(pools.items()) if channels}


class _Shared(NamedTuple):
    pools: Pools
    pool: Counter[str]
    left_out: set[Ride]  # taken out of their detours
    refused: set[Ride]  # not lit after one failure, whether left out or not
    short_of_pairs: bool


def _in_turn(wanted: Counter[str]) -> list[str]:
    """Each node as often as it is wanted: every node once, then every node that wants a second, and so on."""
    return [node for _, node in sorted((turn, node) for node, n in wanted.items() for turn in range(n))]


def _without(plan: Plan, demands: Collection[str]) -> Plan:
    """The plan with these demands rejected. The spare that they were given stays, so no optimum is claimed."""
    gone = {c.id for c in plan.connections if (c.demand or c.id) in demands}
    return replace(unproven(plan).without(gone), rejected=(*plan.rejected, *demands))
