"""A plan's cycles and covers, as plain data."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from backhoe_controller.plan.model import Cover, Cycle, Plan, Segment
from backhoe_wdm.model.network import Fibre, Link, Network, Route

Entry = dict[str, Any]


def turned_cycle(network: Network, id: str, start: str, links: Sequence[str], shift: int, reverse: bool) -> Cycle:
    """Return the cycle round `links` from `start`, or the other way round, begun `shift` hops further on."""
    route = tuple(links[::-1] if reverse else links)
    nodes = network.nodes_along(start, route)[:-1]
    return Cycle(id, nodes[shift:] + nodes[:shift], route[shift:] + route[:shift])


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


def cycle_entries(cycles: Iterable[Cycle]) -> list[Entry]:
    """Return an entry for each trail, with the cycles on it. One each way round make a two-way copy."""
    trails: dict[tuple[Fibre, ...], list[tuple[int, Cycle]]] = {}
    for rank, cycle in enumerate(cycles):
        trails.setdefault(_trail(tuple(cycle.fibres)), []).append((rank, cycle))
    entries = []
    while trails:
        forward = trails.pop(next(iter(trails)))
        backward = trails.pop(_trail(_reversed(forward[0][1])), [])
        pairs = min(len(forward), len(backward))
        if pairs:
            entries.append(_cycle_entry(forward[:pairs], backward[:pairs]))
        if rest := forward[pairs:] or backward[pairs:]:
            entries.append(_cycle_entry(rest, []))
    return entries


def _cycle_entry(forward: list[tuple[int, Cycle]], backward: list[tuple[int, Cycle]]) -> Entry:
    first = forward[0][1]
    members = []
    for group, fibres, way in ((forward, tuple(first.fibres), {}), (backward, _reversed(first), {"reverse": True})):
        for rank, cycle in group:
            shift = _shift(fibres, tuple(cycle.fibres))
            members.append({"id": cycle.id, "rank": rank, **way, **({"shift": shift} if shift else {})})
    return {
        "links": list(first.links),
        "copies": len(forward),
        "one_way": not backward,
        "start": first.nodes[0],
        "members": members,
    }


def _reversed(cycle: Cycle) -> tuple[Fibre, ...]:
    return tuple(map(Fibre, cycle.links[::-1], (cycle.nodes[0], *cycle.nodes[:0:-1])))


def _trail(fibres: tuple[Fibre, ...]) -> tuple[Fibre, ...]:
    """The same for every rotation of a cycle."""
    least = min(fibres)
    return min(fibres[at:] + fibres[:at] for at, fibre in enumerate(fibres) if fibre == least)


def _shift(fibres: tuple[Fibre, ...], turned: tuple[Fibre, ...]) -> int:
    return next(at for at, fibre in enumerate(fibres) if fibre == turned[0] and fibres[at:] + fibres[:at] == turned)


def cycles_from_entries(network: Network, entries: Iterable[Mapping[str, Any]]) -> tuple[Cycle, ...]:
    """The inverse of `cycle_entries`."""
    ranked = {
        member["rank"]: turned_cycle(
            network, member["id"], entry["start"], entry["links"], member.get("shift", 0), member.get("reverse", False)
        )
        for entry in entries
        for member in entry["members"]
    }
    return tuple(ranked[rank] for rank in sorted(ranked))


def segment_entry(segment: Segment) -> Entry:
    """Return a segment as plain data."""
    yields = {"yields_to": sorted(segment.yields_to)} if segment.yields_to else {}
    return {"cycle": segment.cycle, "start": segment.start, "hops": segment.hops, **yields}


def segment_from_entry(entry: Mapping[str, Any]) -> Segment:
    """The inverse of `segment_entry`."""
    return Segment(entry["cycle"], entry["start"], entry["hops"], frozenset(entry.get("yields_to", ())))


def cover_entry(cover: Cover) -> Entry:
    """Return a cover as plain data."""
    segments = [segment_entry(segment) for segment in cover.segments]
    return {"connection": cover.connection, "link": cover.link, "head": cover.head, "segments": segments}


def cover_from_entry(entry: Mapping[str, Any]) -> Cover:
    """The inverse of `cover_entry`."""
    return Cover(entry["connection"], entry["link"], entry["head"], tuple(map(segment_from_entry, entry["segments"])))
