"""The connections in a plan file: listed one by one, or routed from its demands."""

import os
from dataclasses import replace

from backhoe.formats.columns import Columns
from backhoe.formats.demands import read_demands
from backhoe.formats.draft import Draft
from backhoe.formats.readers.native import read_demand_entries
from backhoe.formats.remarks import Remarks
from backhoe.formats.routes import read_route
from backhoe.formats.syntax.record import Record, quoted
from backhoe_controller.plan.document.entries import ConnectionEntry, PlanDocument
from backhoe_controller.plan.model import Plan
from backhoe_controller.routing.routes import route_shortest, shortest_route
from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.network import Demand, Network


def complete_connections(entries: tuple[ConnectionEntry, ...], network: Network) -> None:
    """Give each entry its id, and its routes as link ids. Raises `BadInput` for a malformed one."""
    given, seen = {entry.id for entry in entries}, set()
    free = (id for n in range(1, 2 * len(entries) + 1) if (id := f"c{n}") not in given)
    for entry in entries:
        entry.id, ends = entry.id or next(free), (entry.source, entry.target)
        if entry.id in seen:
            raise entry.at("id").bad(f"connection {quoted(entry.id)} is listed twice")
        seen.add(entry.id)
        if entry.source == entry.target:
            raise entry.at().bad(f"connection {quoted(entry.id)} joins node {quoted(entry.source)} to itself")
        entry.backup = read_route(network, entry.backup, *ends, entry.at("backup")) if entry.backup else None
        entry.more_backups = tuple(read_route(network, r, *ends, entry.at("more_backups")) for r in entry.more_backups)
        if entry.route is None and (shortest := shortest_route(network, *ends)):
            entry.route = shortest
        elif entry.route is None:
            raise entry.at().bad(f"no route joins {quoted(entry.source)} and {quoted(entry.target)}")
        elif entry.route not in ([], ()) or not (entry.backup or entry.more_backups):
            entry.route = read_route(network, entry.route, *ends, entry.at("route"))


def checked_demands(entries: list[Record], network: Network, remarks: Remarks) -> tuple[Demand, ...]:
    """Return the demands of these entries, which are as in a network's file."""
    draft = Draft("", "", network)
    draft.typed, draft.remarks = True, remarks
    read_demand_entries(entries, draft)
    return draft.checked_demands(network, network.names)


def with_demands(plan: Plan, record: Record, channel_rate: float | None, columns: Columns, remarks: Remarks) -> Plan:
    """Return the plan with the file's `demands` on their shortest routes. Raises `BadInput` if they cannot be read."""
    network, place = plan.network, record.at("demands")
    if isinstance(record.get("demands"), list):
        asking, spec = replace(network, demands=checked_demands(record.records("demands"), network, remarks)), "network"
    else:
        asking, spec = network, record.optional_name("demands") or ""
        if spec and os.path.isfile(beside := os.path.join(os.path.dirname(place.file), spec)):
            spec = beside
    try:
        reading = read_demands(asking, spec or None, plan.seed, channel_rate, column=columns)
    except BadInput as error:
        raise place.bad(str(error).removeprefix("--")) from None
    remarks.adopt(reading.warnings)
    connections, rejected = route_shortest(network, reading.demands)
    return replace(plan, connections=connections, rejected=rejected).made_for(reading.demands)


def with_remembered(plan: Plan, document: PlanDocument) -> Plan:
    """Return the plan with the routes that a reactive scheme may go back to, for the demands that it still has."""
    ends, place = {c.demand or c.id: (c.source, c.target) for c in plan.connections}, document.at("remembered")
    remembered = {
        id: tuple(read_route(plan.network, route, *ends[id], place) if route else () for route in routes or ())
        for id, routes in document.remembered.items()
        if id in ends
    }
    return replace(plan, remembered=remembered)
