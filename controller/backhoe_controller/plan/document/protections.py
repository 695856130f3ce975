"""The protections that a plan gives in full, as plain data."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, fields
from typing import Any

from backhoe_controller.plan.document.cycles import segment_entry, segment_from_entry
from backhoe_controller.plan.protection import Mode, Protection, Segment, Stretch
from backhoe_wdm.model.network import Network

MODE_KEYS = tuple(field.name for field in fields(Mode))


def protection_entries(network: Network, protections: Sequence[Protection]) -> Iterator[dict[str, Any]]:
    """Yield an entry for each protection. One that is followed by its reverse makes a two-way entry with it."""
    usual, waiting = asdict(Mode()), list(protections)[::-1]
    while waiting:
        p = waiting.pop()
        two_way = bool(waiting) and not p.segments and waiting[-1] == p.reverse(network)
        if two_way:
            waiting.pop()
        yield {
            **({} if p.connections is None else {"connections": list(p.connections)}),
            "head": p.stretch.head,
            "stretch": list(p.stretch.links),
            "routes": [segment_entry(route) if isinstance(route, Segment) else list(route) for route in p.routes],
            **({} if two_way else {"one_way": True}),
            **{key: value for key, value in asdict(p.mode).items() if value != usual[key]},
        }


def protections_from_entries(network: Network, entries: Sequence[Mapping[str, Any]]) -> Iterator[Protection]:
    """The inverse of `protection_entries`."""
    for entry in entries:
        protection = Protection(
            tuple(entry["connections"]) if "connections" in entry else None,
            Stretch(entry["head"], tuple(entry["stretch"])),
            tuple(segment_from_entry(r) if isinstance(r, Mapping) else tuple(r) for r in entry["routes"]),
            Mode(**{key: entry[key] for key in MODE_KEYS if key in entry}),
        )
        yield protection
        if not entry.get("one_way"):
            yield protection.reverse(network)
