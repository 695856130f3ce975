"""The protections that a plan gives in full, as entries of its document."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, fields

from backhoe_controller.plan.document.entries import ProtectionEntry, SegmentEntry
from backhoe_controller.plan.protection import Mode, Protection, Segment, Stretch
from backhoe_wdm.model.network import Network


def protection_entries(network: Network, protections: Sequence[Protection]) -> Iterator[ProtectionEntry]:
    """Yield an entry for each protection. One that is followed by its reverse makes a two-way entry with it."""
    waiting = list(protections)[::-1]
    while waiting:
        p = waiting.pop()
        if two_way := bool(waiting) and not p.segments and waiting[-1] == p.reverse(network):
            waiting.pop()
        routes = tuple(SegmentEntry.of(route) if isinstance(route, Segment) else route for route in p.routes)
        head, links = p.stretch
        yield ProtectionEntry(
            connections=p.connections, head=head, stretch=links, routes=routes, one_way=not two_way, **asdict(p.mode)
        )


def protections_of(network: Network, entry: ProtectionEntry) -> list[Protection]:
    """Return the protection of each direction that the entry serves. A cycle runs only one way, and so a bridge."""
    routes = tuple(route.segment() if isinstance(route, SegmentEntry) else route for route in entry.routes)
    mode = Mode(**{field.name: getattr(entry, field.name) for field in fields(Mode)})
    written = Protection(entry.connections, Stretch(entry.head, entry.stretch), routes, mode)
    return [written] if entry.one_way or mode.mechanism == "bridge" else [written, written.reverse(network)]
