"""A plan's cycles, as entries of its document."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import replace

from backhoe_controller.plan.document.entries import CycleEntry, MemberEntry
from backhoe_controller.plan.model import Cycle, Plan, Segment
from backhoe_wdm.model.network import Fibre, Link, Network, Route


def segment_as_backup(link: Link, cycle: Cycle, segment: Segment) -> Route:
    """Return a segment that goes round the link, as a route from the link's a to its b."""
    route = cycle.stretch(segment.start, segment.hops)
    return route if cycle.nodes[segment.start] == link.a else route[::-1]


def covered_routes(plan: Plan) -> dict[str, tuple[Route, ...]]:
    """Return, for each link, the routes from its a to its b that its covers take."""
    cycles = {cycle.id: cycle for cycle in plan.cycles}
    found: dict[str, dict[Route, None]] = {}
    for cover in plan.covers:
        for segment in cover.segments:
            route = segment_as_backup(plan.network.link[cover.link], cycles[segment.cycle], segment)
            found.setdefault(cover.link, {})[route] = None
    return {link: tuple(routes) for link, routes in found.items()}


def cycle_entries(cycles: Iterable[Cycle]) -> Iterator[CycleEntry]:
    """Yield an entry for each trail, with the cycles on it. One each way round make a two-way copy."""
    trails: dict[tuple[Fibre, ...], list[tuple[int, Cycle]]] = {}
    for rank, cycle in enumerate(cycles):
        trails.setdefault(_trail(tuple(cycle.fibres)), []).append((rank, cycle))
    while trails:
        forward = trails.pop(next(iter(trails)))
        backward = trails.pop(_trail(_reversed(forward[0][1])), [])
        pairs = min(len(forward), len(backward))
        if pairs:
            yield _cycle_entry(forward[:pairs], backward[:pairs])
        if rest := forward[pairs:] or backward[pairs:]:
            yield _cycle_entry(rest, [])


def _cycle_entry(forward: list[tuple[int, Cycle]], backward: list[tuple[int, Cycle]]) -> CycleEntry:
    first = forward[0][1]
    members = tuple(
        MemberEntry(id=cycle.id, rank=rank, reverse=group is backward, shift=_shift(fibres, tuple(cycle.fibres)))
        for group, fibres in ((forward, tuple(first.fibres)), (backward, _reversed(first)))
        for rank, cycle in group
    )
    return CycleEntry(
        links=first.links, copies=len(forward), one_way=not backward, start=first.nodes[0], members=members
    )


def _reversed(cycle: Cycle) -> tuple[Fibre, ...]:
    return tuple(map(Fibre, cycle.links[::-1], (cycle.nodes[0], *cycle.nodes[:0:-1])))


def _trail(fibres: tuple[Fibre, ...]) -> tuple[Fibre, ...]:
    """The same for every rotation of a cycle."""
    least = min(fibres)
    return min(fibres[at:] + fibres[:at] for at, fibre in enumerate(fibres) if fibre == least)


def _shift(fibres: tuple[Fibre, ...], turned: tuple[Fibre, ...]) -> int:
    return next(at for at, fibre in enumerate(fibres) if fibre == turned[0] and fibres[at:] + fibres[:at] == turned)


def cycles_of(network: Network, entries: Iterable[CycleEntry]) -> tuple[Cycle, ...]:
    """The inverse of `cycle_entries`. Copies that have no member come last, with new ids."""
    ranked: dict[str, tuple[int, Cycle]] = {}
    fresh: list[Cycle] = []
    for entry in entries:
        for reverse in (False,) if entry.one_way else (False, True):
            links = entry.links[::-1] if reverse else entry.links
            nodes = network.nodes_along(entry.start, links)[:-1]
            members = [member for member in entry.members if member.reverse == reverse][: entry.copies]
            members = [member for member in members if member.id not in ranked]  # a line that was copied
            for member in members:
                at = member.shift % len(links)
                ranked[member.id] = member.rank, Cycle(member.id, nodes[at:] + nodes[:at], links[at:] + links[:at])
            fresh += [Cycle("", nodes, links)] * (entry.copies - len(members))
    ids = (id for n in itertools.count(1) if (id := f"p{n}") not in ranked)
    saved = [cycle for _, cycle in sorted(ranked.values(), key=lambda pair: pair[0])]
    return (*saved, *(replace(cycle, id=next(ids)) for cycle in fresh))
