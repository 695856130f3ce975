"""The connections in a plan file: listed one by one, or routed from its demands."""

import os
from dataclasses import replace

from backhoe.formats.columns import Columns
from backhoe.formats.demands import read_demands
from backhoe.formats.draft import Draft
from backhoe.formats.plans.entries import read_node
from backhoe.formats.readers.native import read_demand_entries, warn_of_strays
from backhoe.formats.remarks import Remarks
from backhoe.formats.routes import read_route
from backhoe.formats.syntax.record import Record, is_blank, quoted
from backhoe_controller.plan.model import Connection, Plan
from backhoe_controller.routing.routes import route_shortest, shortest_route
from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.network import Demand, Network, Route

_CONNECTION_KEYS = (
    *("id", "source", "target", "route", "backup", "more_backups", "one_way", "dedicated", "demand"),
    "gsnr_db",
)


def read_connections(
    document: Record, network: Network, seed: int, channel_rate: float | None, columns: Columns, remarks: Remarks
) -> Plan:
    """Return what the file carries and rejects, as a bare plan. Raises `BadInput` for a malformed entry."""
    if "connections" not in document:
        return _routed_demands(document, network, seed, channel_rate, columns, remarks)
    if "demands" in document:
        raise document.at("demands").bad('a plan takes either "connections" or "demands", not both')
    entries = document.records("connections")
    given = {entry.optional_name("id") for entry in entries}
    free = (id for n in range(1, 2 * len(entries) + 1) if (id := f"c{n}") not in given)
    connections: dict[str, Connection] = {}
    for entry in entries:
        warn_of_strays(entry, _CONNECTION_KEYS, remarks)
        id = entry.optional_name("id") or next(free)
        if id in connections:
            raise entry.at("id").bad(f"connection {quoted(id)} is listed twice")
        connections[id] = _connection(entry, id, network)
    rejected = tuple(map(str, document.entries("rejected")))
    asked = [entry.part("asked") for entry in document.records("rejections") if "asked" in entry]
    plan = Plan(network, tuple(connections.values()), rejected=rejected).made_for(_demands(asked, network, remarks))
    return replace(plan, fixed_routes=tuple(map(str, document.entries("fixed_routes"))))


def _demands(entries: list[Record], network: Network, remarks: Remarks) -> tuple[Demand, ...]:
    draft = Draft("", "", network)
    draft.typed, draft.remarks = True, remarks
    read_demand_entries(entries, draft)
    return draft.checked_demands(network, network.names)


def _connection(entry: Record, id: str, network: Network) -> Connection:
    source, target = read_node(entry, "source", network), read_node(entry, "target", network)
    if source == target:
        raise entry.place.bad(f"connection {quoted(id)} joins node {quoted(source)} to itself")
    first = [] if is_blank(entry.get("backup")) or entry["backup"] == [] else [entry["backup"]]
    backups = [read_route(network, value, source, target, entry.at("backup")) for value in first]
    backups += [read_route(network, v, source, target, entry.at("more_backups")) for v in entry.entries("more_backups")]
    if is_blank(entry.get("route")):
        if (route := shortest_route(network, source, target)) is None:
            raise entry.place.bad(f"no route joins {quoted(source)} and {quoted(target)}")
    elif entry["route"] == [] and backups:
        route = ()
    else:
        route = read_route(network, entry["route"], source, target, entry.at("route"))
    demand = entry.optional_name("demand") or ("" if "demand" in entry else id)
    return Connection(id, source, target, route, entry.flag("one_way"), demand, tuple(backups), entry.flag("dedicated"))


def _routed_demands(
    document: Record, network: Network, seed: int, channel_rate: float | None, columns: Columns, remarks: Remarks
) -> Plan:
    place = document.at("demands")
    if isinstance(document.get("demands"), list):
        asking, spec = replace(network, demands=_demands(document.records("demands"), network, remarks)), "network"
    else:
        asking, spec = network, document.optional_name("demands") or ""
        if spec and os.path.isfile(beside := os.path.join(os.path.dirname(place.file), spec)):
            spec = beside
    try:
        reading = read_demands(asking, spec or None, seed, channel_rate, column=columns)
    except BadInput as error:
        raise place.bad(str(error).removeprefix("--")) from None
    remarks.adopt(reading.warnings)
    connections, rejected = route_shortest(network, reading.demands)
    return Plan(network, connections, rejected=rejected).made_for(reading.demands)


def read_remembered(
    document: Record, network: Network, connections: tuple[Connection, ...]
) -> dict[str, tuple[Route, ...]]:
    """Return the routes that a reactive scheme may go back to, for the demands that the file still has."""
    values, demands = document.part("remembered"), {c.demand or c.id: c for c in connections}
    return {
        id: tuple(
            read_route(network, r, demands[id].source, demands[id].target, values.at(id)) if r else ()
            for r in values.entries(id)
        )
        for id in values
        if id in demands
    }
