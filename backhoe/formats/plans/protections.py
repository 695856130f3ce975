"""The protections that a plan file gives in full."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from backhoe.formats.routes import end_of, links_through, read_route
from backhoe.formats.syntax.record import find, not_found, quoted
from backhoe_controller.plan.check import ProtectionChecker, travels
from backhoe_controller.plan.document.entries import ProtectionEntry, SegmentEntry
from backhoe_controller.plan.document.protections import protections_of
from backhoe_controller.plan.model import Connection, Plan
from backhoe_controller.plan.protection import Protection, Stretch
from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.network import Network


def with_protections(plan: Plan, entries: tuple[ProtectionEntry, ...]) -> Plan:
    """Return the plan with the protections that the entries stand for. Raises `BadInput` for a malformed one."""
    network, checker, connections = plan.network, ProtectionChecker(plan), {c.id: c for c in plan.connections}
    protections: list[Protection] = []
    for entry in entries:
        entry.head, entry.stretch = stretch = _stretch(entry, network)
        if any(isinstance(route, SegmentEntry) != (entry.mechanism == "bridge") for route in entry.routes):
            raise entry.at("routes").bad("each route of a bridge is {cycle, start, hops}, and any other is a list")
        if entry.mechanism != "bridge":
            ends = stretch.head, stretch.tail(network)
            entry.routes = tuple(read_route(network, route, *ends, entry.at("routes")) for route in entry.routes)
        found = list(_directions(entry, network, connections))
        try:
            protections += map(checker.checked, found)
        except BadInput as error:
            raise entry.at().bad(str(error)) from None
    return replace(plan, protections=tuple(protections))


def _stretch(entry: ProtectionEntry, network: Network) -> Stretch:
    """Links from `head`, or the nodes along them."""
    head, names, place = entry.head, entry.stretch, entry.at("stretch")
    if head and names and names[0] in network.link:
        end_of(network, head, names, place)
        return Stretch(head, names)
    if len(names) < 2 or (names[0] in network.link and names[0] not in network.names):
        raise place.bad('"stretch" must list two or more nodes, or links with a "head" that the first leaves')
    stretch = Stretch(find(network.names, names[0], place), links_through(network, names, place))
    if head not in ("", stretch.head):
        raise place.bad(f"the stretch starts at {quoted(stretch.head)}, not at its head {quoted(head)}")
    return stretch


def _directions(
    entry: ProtectionEntry, network: Network, connections: Mapping[str, Connection]
) -> Iterator[Protection]:
    """The entry's protections, each with those of the named connections that travel its way."""
    ways = protections_of(network, entry)
    if entry.connections is None:
        yield from ways
        return
    for id in entry.connections:
        if id not in connections:
            raise not_found("connection", id, connections, entry.at("connections"))
        if not any(travels(network, connections[id], way.stretch) for way in ways):
            raise entry.at("connections").bad(f"connection {quoted(id)} does not travel this stretch")
    for way in ways:
        riders = tuple(id for id in entry.connections if travels(network, connections[id], way.stretch))
        if way.mode.mechanism == "standby":
            yield from (replace(way, connections=(id,)) for id in riders)
        elif riders:
            yield replace(way, connections=riders)
