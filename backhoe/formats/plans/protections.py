"""The protections that a plan file gives in full."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from backhoe.formats.plans.cycles import read_segment
from backhoe.formats.plans.entries import read_choice, read_node, read_routes
from backhoe.formats.readers.native import warn_of_strays
from backhoe.formats.remarks import Remarks
from backhoe.formats.routes import end_of, links_through
from backhoe.formats.syntax.record import Record, find, not_found, quoted
from backhoe_controller.plan.check import ProtectionChecker, travels
from backhoe_controller.plan.document.protections import MODE_KEYS
from backhoe_controller.plan.model import Connection, Plan
from backhoe_controller.plan.protection import Mechanism, Mode, Plane, Protection, Segment, Stretch, Trigger
from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.network import Network, Route

_KEYS = ("connections", "head", "stretch", "routes", "one_way", *MODE_KEYS)


def read_protections(entries: list[Record], plan: Plan, remarks: Remarks) -> tuple[Protection, ...]:
    """Return the protections that the entries stand for in `plan`. Raises `BadInput`, with the line, for a bad one."""
    if not entries:
        return ()
    checker, connections = ProtectionChecker(plan), {connection.id: connection for connection in plan.connections}
    protections: list[Protection] = []
    for entry in entries:
        warn_of_strays(entry, _KEYS, remarks)
        found = list(_directions(entry, _protection(entry, plan.network, remarks), plan.network, connections))
        try:
            protections += map(checker.checked, found)
        except BadInput as error:
            raise entry.place.bad(str(error)) from None
    return tuple(protections)


def _protection(entry: Record, network: Network, remarks: Remarks) -> Protection:
    stretch, usual = _stretch(entry, network), Mode()
    mode = Mode(
        read_choice(entry, "mechanism", Mechanism, usual.mechanism),
        read_choice(entry, "trigger", Trigger, usual.trigger),
        read_choice(entry, "plane", Plane, usual.plane),
        **{key: entry.flag(key, value) for key in MODE_KEYS if isinstance(value := getattr(usual, key), bool)},
    )
    routes: list[Route | Segment]
    if mode.mechanism == "bridge":
        routes = [read_segment(values, network, remarks) for values in entry.records("routes")]
    else:
        routes = [*read_routes(entry, "routes", network, stretch.head, stretch.tail(network))]
    return Protection(entry.names("connections") if "connections" in entry else None, stretch, tuple(routes), mode)


def _stretch(entry: Record, network: Network) -> Stretch:
    """Links from `head`, or the nodes along them."""
    names, place = entry.names("stretch"), entry.at("stretch")
    head = read_node(entry, "head", network) if "head" in entry else None
    if head is not None and names and names[0] in network.link:
        end_of(network, head, names, place)
        return Stretch(head, names)
    if len(names) < 2 or (names[0] in network.link and names[0] not in network.names):
        raise place.bad('"stretch" must list two or more nodes, or links with a "head" that the first leaves')
    stretch = Stretch(find(network.names, names[0], place), links_through(network, names, place))
    if head not in (None, stretch.head):
        raise place.bad(f"the stretch starts at {quoted(stretch.head)}, not at its head {quoted(head)}")
    return stretch


def _directions(
    entry: Record, protection: Protection, network: Network, connections: Mapping[str, Connection]
) -> Iterator[Protection]:
    """An entry serves both directions, unless it says `one_way` or is a bridge: a cycle runs only one way."""
    two_way = not entry.flag("one_way") and protection.mode.mechanism != "bridge"
    ways = [protection, protection.reverse(network)] if two_way else [protection]
    if protection.connections is None:
        yield from ways
        return
    for id in protection.connections:
        if id not in connections:
            raise not_found("connection", id, connections, entry.at("connections"))
        if not any(travels(network, connections[id], way.stretch) for way in ways):
            raise entry.at("connections").bad(f"connection {quoted(id)} does not travel this stretch")
    for way in ways:
        riders = tuple(id for id in protection.connections if travels(network, connections[id], way.stretch))
        if way.mode.mechanism == "standby":
            yield from (replace(way, connections=(id,)) for id in riders)
        elif riders:
            yield replace(way, connections=riders)
