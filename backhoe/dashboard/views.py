"""The JSON that the page draws. Names go in lists and never as keys, since a name may be any text."""

from collections import Counter
from contextlib import suppress
from dataclasses import asdict
from functools import lru_cache
from typing import Any

from backhoe.dashboard import light
from backhoe.dashboard.map_views import disc_view
from backhoe.dashboard.moments import over_fibre
from backhoe.dashboard.steps import ObservedStep, Snapshot
from backhoe_controller.plan.document import plan_to_document
from backhoe_controller.plan.model import Plan
from backhoe_controller.plan.rejections import rejections
from backhoe_wdm.errors import BadInput, unknown
from backhoe_wdm.model.control_network import ControlNetwork
from backhoe_wdm.model.ports import REGENERATOR, Port
from backhoe_wdm.model.targets import name_target
from backhoe_wdm.mqtt.wire import Json
from backhoe_wdm.physics.reach import light_summary

_COUNTS = ("connections", "affected", "restored", "lost", "misconnected", "survivable", "hops", "unreachable")
_LOSSES = ("avoidable", "squelched", "degraded", "margin_db")
_WORK = ("reconfigured_nodes", "reconfigured_transit_nodes", "cross_connects", "recovery_ms", "controller_unreachable")

_control_network = lru_cache(maxsize=1)(ControlNetwork)  # finding the most central node takes a search from each


def plan_view(plan: Plan) -> Json:
    """Return the plan's connections, and for each link what stands behind it."""
    document = plan_to_document(plan)
    entry_of = {member["id"]: at for at, entry in enumerate(document["cycles"]) for member in entry["members"]}
    cycles: dict[str, set[int]] = {link: set() for link in plan.network.link}
    detours: dict[str, dict[object, None]] = {link: {} for link in plan.network.link}
    for protection in plan.common_protections:
        for link, _ in protection.triggers(plan.network) if protection.segments else ():
            cycles[link].update(entry_of[segment.cycle] for segment in protection.segments)
    for protection in plan.protections:  # the page has the rest from the links and the connections
        head = protection.stretch.head
        for link, _ in protection.triggers(plan.network):
            for route in protection.paths:
                if (protection.stretch.tail(plan.network), route[::-1]) not in detours[link]:
                    detours[link][head, route] = None
    return {key: document[key] for key in ("scheme", "working", "spare", "notes", "unprotected")} | {
        "light": light_summary(plan.network),
        "rejections": list(rejections(plan).items()),
        "options": [[key, value] for key, value in plan.options.items()],
        "links": [
            link | {"cycles": sorted(cycles[link["id"]]), "detours": list(detours[link["id"]])}
            for link in document["links"]
        ],
        "cycles": [
            {key: entry[key] for key in ("start", "links", "copies", "one_way")} for entry in document["cycles"]
        ],
        "connections": [
            {"id": c.id, "source": c.source, "target": c.target, "route": c.route, "backups": c.backups}
            | {"one_way": c.one_way}
            for c in plan.connections
        ],
        "regenerators": sorted(plan.lighting.sites.items()),
    }


def step_summary(step: ObservedStep, key: int) -> Json:
    """Return a step's title and the plant's counts. `key` is that of the lab's step, which an alternative repeats."""
    counts: dict[str, Any] | None = None
    if outcome := step.outcome:
        outcome = outcome.at_rest() if step.is_first else outcome  # programming the nodes is no recovery
        counts = {name: getattr(outcome, name) for name in (*_COUNTS, *_LOSSES, *_WORK)}
        counts |= {"messages": asdict(outcome.messages), "phases": outcome.phases and asdict(outcome.phases)}
        if outcome.lost and outcome.affected and not outcome.restored:  # a stored log may give such a loss 0 ms
            counts |= {"recovery_ms": None, "phases": None}
    return {
        "key": key,
        "version": f"{step.key}.{step.version}",
        "title": step.title,
        "action": "first" if step.is_first else outcome and outcome.action,
        "outcome": counts,
    }


def fault_views(lab: Snapshot) -> list[Json]:
    """Return each standing cut, with the target that repairs it and the links that it takes down."""
    network = lab.plan.network
    return [
        {"kind": target.kind, "id": target.id, "target": name_target(network, target), "links": target.links(network)}
        | ({"fibre": target.fibres(network)[0]} if target.kind == "fibre" else {})
        for target, _ in lab.state.faults
    ]


def step_view(step: ObservedStep) -> Json:
    """Return all that the map and the log need to replay a step. `step` is a copy, from `Mirror.present`."""
    lab, network = step.after, step.after.plan.network
    frames, conditions, margins = light.replay(step)
    moments = step.moments if step.before and not step.is_first else []
    control = None
    if lab.timing.in_fibre:
        wiring = _control_network(network, lab.timing)
        delays = wiring.control_delays(set(lab.state.down))
        moments = [over_fibre(moment, delays) for moment in moments]
        control = {"at": wiring.controller_at, "cut_off": [node for node in network.node if node not in delays]}
    discs = []
    with suppress(BadInput):  # a map that cannot show a disc still shows the links that it cut
        discs = [disc_view(network, target) for target, _ in lab.state.faults if target.kind == "disc"]
    return {
        "plan": lab.plan_version,
        "seen": step.before is not None,
        "faults": fault_views(lab),
        "down": lab.state.down,
        "lone_fibres": sorted(fibre for fibre in lab.dark if not lab.dark.issuperset(network.link[fibre.link].fibres)),
        "discs": discs,
        "offline": sorted(lab.offline),
        "control": control,
        "moments": [moment._asdict() for moment in sorted(moments, key=lambda moment: moment.ms)],
        "left_out": step.left_out,
        "frames": [
            {"ms": f.ms, "detours": sorted(f.detours), "lost": sorted(f.lost), "noisy": sorted(f.noisy)}
            for f in (frames if moments else [frames[-1]._replace(ms=0.0)])
        ],
        "fronts": [front._asdict() for front in light.fronts(step)] if moments else [],
        "conditions": list(conditions.items()),
        "avoidable": step.outcome.avoidable_connections if step.outcome else (),
        "margins": list(margins.items()),
        "regenerating": _regenerating(lab),
    }


def path_view(step: ObservedStep, id: str) -> Json:
    """Return one connection's lightpaths through a step. Raises `BadInput` if there is no such connection."""
    connections = {connection.id: connection for connection in step.after.plan.connections}
    if id not in connections:
        raise unknown("connection", id, connections)
    return {
        "history": [
            {"ms": ms, "condition": light.condition(step, connections[id], paths)}
            | {"lightpaths": [path._asdict() for path in paths]}
            for ms, paths in light.path_history(step, connections[id])
        ]
    }


def table_view(step: ObservedStep, earlier: list[ObservedStep], node: str) -> Json:
    """Return a node's table after the step, marked with the changes of the latest step that changed it.

    Raises `BadInput` if there is no such node.
    """
    if node not in step.after.tables:
        raise unknown("node", node, step.after.tables)
    table = was = step.after.tables[node]
    changed_by, times = None, {}
    for past in (step, *reversed(earlier)):
        if past.before is None or past.is_first:
            break
        if past.before.tables[node] != table:
            changed_by, was = past, past.before.tables[node]
            times = {switch.out: switch.ms for switch in past.switches if switch.node == node}
            break
    rows = [
        {"out": _port(out), "in": _port(table.get(out)), "was": _port(was.get(out)), "ms": times.get(out)}
        | {"changed": table.get(out) != was.get(out)}
        for out in sorted(table.keys() | was.keys(), key=lambda out: (table.get(out) == was.get(out), out))
    ]
    return {"rows": rows, "changed_by": changed_by and changed_by.title, "in_this_step": changed_by is step}


def _port(port: Port | None) -> Json | None:
    return None if port is None else port.to_json()


def _regenerating(lab: Snapshot) -> list[tuple[str, int]]:
    """How many regenerators each node has connected."""
    sites = (node for node in lab.plan.lighting.sites if node in lab.tables)
    return sorted(Counter(node for node in sites for out in lab.tables[node] if out.name == REGENERATOR).items())
