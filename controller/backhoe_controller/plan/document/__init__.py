"""A plan as plain data: `plan --json`, the saved plan file, and what a restarted controller reads back.

Each fact stands once, so that an edit to a saved plan takes effect. docs/plan-files.md describes the keys.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from backhoe_controller.plan.document.cycles import (
    Entry,
    cover_entry,
    cover_from_entry,
    covered_routes,
    cycle_entries,
    cycles_from_entries,
)
from backhoe_controller.plan.document.lighting import lighting_entry, lighting_from_entry
from backhoe_controller.plan.document.protections import protection_entries, protections_from_entries
from backhoe_controller.plan.model import Connection, Plan
from backhoe_controller.plan.rejections import rejections
from backhoe_wdm.model.network import Fibre, Link
from backhoe_wdm.model.network_document import (
    demand_from_entry,
    demand_to_entry,
    network_from_document,
    network_to_document,
)

PLAN_FORMAT = 2


def plan_to_document(plan: Plan) -> Entry:
    """Return the plan as data that JSON can hold."""
    network, working, spare = plan.network, plan.working, plan.spare
    backups = plan.backups or covered_routes(plan)
    links = []
    for link in network.links:
        entry: Entry = {
            "id": link.id,
            "a": link.a,
            "b": link.b,
            "working": sum(working[fibre] for fibre in link.fibres),
            "spare": sum(spare[fibre] for fibre in link.fibres),
            "backups": [list(route) for route in backups.get(link.id, ())],
        }
        split = [plan.pool.get(fibre, 0) for fibre in link.fibres]
        links.append(entry if split[0] == split[1] else entry | {"split": split})
    optional = {
        "fixed_routes": list(plan.fixed_routes),
        "setup": plan.setup != "inband" and plan.setup,
        "whole_fibre": plan.whole_fibre,
        "protections": list(protection_entries(network, plan.protections)),
        "regenerator_sites": dict(sorted(plan.lighting.sites.items())),
        "lighting": lighting_entry(plan.lighting),
    }
    still_open = {} if network.optics.chosen else {"source": network.optics.source, "chosen": False}
    remembered = {demand: [list(route) for route in routes] for demand, routes in plan.remembered.items()}
    return {
        "format": PLAN_FORMAT,
        "scheme": plan.scheme,
        "options": dict(plan.options),
        "seed": plan.seed,
        "working": working.total(),
        "spare": spare.total(),
        "optimal": plan.optimal,
        "bound": plan.bound,
        **({"bound_on": plan.bound_on} if plan.bound_on != "spare" else {}),
        **({"achieved": plan.achieved} if plan.achieved is not None else {}),
        "notes": list(plan.notes),
        "signalling": plan.signalling,
        "splice": plan.splice,
        "prune": plan.prune,
        "reactive": plan.reactive,
        **({"detours": True} if plan.backups and plan.cycles else {}),
        "links": links,
        "cycles": cycle_entries(plan.cycles),
        "connections": [_connection_entry(connection) for connection in plan.connections],
        "unprotected": list(plan.unprotected),
        "rejected": list(plan.rejected),
        "rejections": _rejection_entries(plan),
        "covers": [cover_entry(cover) for cover in plan.covers],
        **{key: value for key, value in optional.items() if value},
        **({"remembered": remembered} if remembered else {}),
        "network": network_to_document(network) | {"optics": network.optics.to_document() | still_open},
    }


def plan_from_document(document: Mapping[str, Any]) -> Plan:
    """The inverse of `plan_to_document`. It checks nothing: users' files go through `backhoe.formats.load_plan`."""
    network = network_from_document(document["network"])
    cycles = cycles_from_entries(network, document["cycles"])
    detours = document.get("detours", not cycles)
    plan = Plan(
        network,
        tuple(_connection(entry) for entry in document["connections"]),
        backups={e["id"]: tuple(map(tuple, e["backups"])) for e in document["links"] if detours and e["backups"]},
        splice=document["splice"],
        prune=document["prune"],
        cycles=cycles,
        covers=tuple(cover_from_entry(entry) for entry in document["covers"]),
        signalling=document["signalling"],
        reactive=document["reactive"],
        unprotected=tuple(document["unprotected"]),
        rejected=tuple(document["rejected"]),
        rejected_demands=tuple(demand_from_entry(e["asked"]) for e in document.get("rejections", ()) if "asked" in e),
        fixed_routes=tuple(document.get("fixed_routes", ())),
        optimal=document["optimal"],
        bound=document["bound"],
        notes=tuple(document["notes"]),
        scheme=document["scheme"],
        options=dict(document["options"]),
        seed=document["seed"],
        protections=tuple(protections_from_entries(network, document.get("protections", ()))),
        setup=document.get("setup", "inband"),
        whole_fibre=document.get("whole_fibre", False),
        lighting=lighting_from_entry(document.get("lighting", {})).with_sites(document.get("regenerator_sites", {})),
        remembered={demand: tuple(map(tuple, routes)) for demand, routes in document.get("remembered", {}).items()},
        bound_on=document.get("bound_on", "spare"),
        achieved=document.get("achieved"),
    )
    fixed = plan.spare
    pool: dict[Fibre, int] = {}
    for entry in document["links"]:
        link = network.link[entry["id"]]
        pool |= divide_pool(link, entry["spare"] - sum(fixed[f] for f in link.fibres), entry.get("split", (1, 1)))
    return replace(plan, pool=pool)


def divide_pool(link: Link, channels: int, split: Sequence[int]) -> dict[Fibre, int]:
    """Share a link's pool between its fibres in the ratio `split`. An odd channel goes to the fibre from a."""
    back = channels * split[1] // sum(split)
    return {fibre: count for fibre, count in zip(link.fibres, (channels - back, back), strict=True) if count}


def _rejection_entries(plan: Plan) -> list[Entry]:
    asked = {d.id: {"asked": demand_to_entry(replace(d, traffic=None))} for d in plan.rejected_demands}
    return [{"demand": id, "why": why, **asked.get(id, {})} for id, why in rejections(plan).items()]


def _connection_entry(connection: Connection) -> Entry:
    backups = [list(route) for route in connection.backups]
    entry: Entry = {
        "id": connection.id,
        "source": connection.source,
        "target": connection.target,
        "route": list(connection.route),
        "backup": backups[0] if backups else None,
    }
    if connection.demand != connection.id:
        entry["demand"] = connection.demand
    unusual = {"more_backups": backups[1:], "one_way": connection.one_way, "dedicated": connection.dedicated}
    return entry | {key: value for key, value in unusual.items() if value}


def _connection(entry: Mapping[str, Any]) -> Connection:
    backups = [] if entry["backup"] is None else [entry["backup"], *entry.get("more_backups", ())]
    return Connection(
        entry["id"],
        entry["source"],
        entry["target"],
        tuple(entry["route"]),
        entry.get("one_way", False),
        entry.get("demand", entry["id"]),
        tuple(map(tuple, backups)),
        entry.get("dedicated", False),
    )
