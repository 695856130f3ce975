"""The JSON that the page draws. Names go in lists and never as keys, since a name may be any text."""

from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict
from functools import lru_cache
from typing import Any

from backhoe.dashboard import light
from backhoe.dashboard.cuts import Cuts, cuts_through
from backhoe.dashboard.map_views import disc_view
from backhoe.dashboard.motion import motions
from backhoe.dashboard.steps import ObservedStep, Snapshot
from backhoe.plant.outcome import Outage
from backhoe.plant.tracer import Fate
from backhoe.report.outage_bars import at_most, outage_rows
from backhoe.report.time_axis import TimeAxis
from backhoe_controller.plan.document import plan_to_document
from backhoe_controller.plan.model import Plan
from backhoe_controller.plan.rejections import rejections
from backhoe_wdm.errors import BadInput, unknown
from backhoe_wdm.model.control_network import ControlNetwork
from backhoe_wdm.model.messages import CONTROLLER
from backhoe_wdm.model.network import Network
from backhoe_wdm.model.ports import REGENERATOR, Port
from backhoe_wdm.model.targets import Target, name_target
from backhoe_wdm.mqtt.wire import Json
from backhoe_wdm.physics.reach import light_summary

ROWS_OF_BARS = 5
TICKS = 10

_COUNTS = ("connections", "affected", "restored", "lost", "misconnected", "survivable", "unreachable")
_LOSSES = ("avoidable", "squelched", "degraded", "margin_db", "outage_ms")
_WORK = ("reconfigured_nodes", "reconfigured_transit_nodes", "recovery_ms", "controller_unreachable")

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
    own = reversed(plan.own_protections(plan.connections))  # the source's comes before the target's
    backups = {id: protection.paths for protection in own for id in protection.connections or ()}
    for protection in (*plan.bypasses.values(), *plan.protections):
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
            {key: link[key] for key in ("id", "working", "spare")}
            | {"cycles": sorted(cycles[link["id"]]), "detours": list(detours[link["id"]])}
            for link in document["links"]
        ],
        "cycles": [
            {key: entry[key] for key in ("start", "links", "copies", "one_way")} for entry in document["cycles"]
        ],
        "connections": [
            {"id": c.id, "source": c.source, "target": c.target, "route": c.route, "backups": backups.get(c.id, ())}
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


def fault_views(network: Network, faults: Iterable[Target]) -> list[Json]:
    """Return each standing cut, with the target that repairs it and the links that it takes down."""
    return [
        {"kind": target.kind, "id": target.id, "target": name_target(network, target), "links": target.links(network)}
        | ({"fibre": target.fibres(network)[0]} if target.kind == "fibre" else {})
        for target in faults
    ]


def step_view(step: ObservedStep) -> Json:
    """Return all that the map, the bars and the log need to replay a step. It is a copy, from `Mirror.present`."""
    lab, (cuts, flips) = step.after, cuts_through(step)
    routes = light.Routes(step, flips)
    histories = {connection.id: routes.history(connection) for connection in lab.plan.connections}
    fates = dict.fromkeys(step.outcome.lost_connections if step.outcome else (), Fate.DARK) | dict(lab.state.fates)
    conditions = {id: _condition(history[-1][1], fates.get(id)) for id, history in histories.items()}
    margins = {id: [p.margin_db for p in own[-1][1] if p.margin_db is not None] for id, own in histories.items()}
    rows = outage_rows(_outages(step))
    return {
        "plan": lab.plan_version,
        "seen": step.before is not None,
        "damage": [_damage_view(lab, standing) for standing in cuts],
        "moments": [motion._asdict() for motion in motions(step, flips)],
        "left_out": step.story.left_out,
        "outages": [row._asdict() for row in rows],
        "bars": [row._asdict() for row in at_most(rows, ROWS_OF_BARS)],
        "beams": light.beams(histories.values()),
        "fronts": [front._asdict() for front in routes.fronts(histories)],
        "conditions": [(id, condition) for id, condition in conditions.items() if condition != "working"],
        "avoidable": step.outcome.avoidable_connections if step.outcome else (),
        "margins": [(id, min(dbs)) for id, dbs in margins.items() if dbs],
        "regenerating": _regenerating(lab),
    }


def axis_view(steps: Iterable[ObservedStep]) -> Json:
    """Return one time axis for these steps, which the page shows side by side."""
    work: list[tuple[float, float]] = []
    for step in steps:
        cuts, flips = cuts_through(step)
        work += [(motion.start, motion.ms) for motion in motions(step, flips)]
        instants = [*(standing.ms for standing in cuts), *(outage.to_ms for outage in _outages(step))]
        work += [(ms, ms) for ms in instants if ms]
    axis = TimeAxis(work)
    return {"knots": axis.knots, "waits": axis.waits, "ticks": axis.ticks(TICKS), "ms_across": axis.ms_across}


def path_view(step: ObservedStep, id: str) -> Json:
    """Return one connection's lightpaths through a step. Raises `BadInput` if there is no such connection."""
    connections = {connection.id: connection for connection in step.after.plan.connections}
    if id not in connections:
        raise unknown("connection", id, connections)
    history = light.Routes(step, cuts_through(step)[1]).history(connections[id])
    return {
        "history": [
            {"ms": ms, "condition": _condition(paths, _fate(step, id, ms)), "lightpaths": [p._asdict() for p in paths]}
            for ms, paths in history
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


def _outages(step: ObservedStep) -> tuple[Outage, ...]:
    """Until a step has settled, the plant has told only of those that were dark before it."""
    if step.outcome:
        return step.outcome.outages
    return tuple(Outage(id, 0.0, None) for id, _ in step.after.state.fates)


def _fate(step: ObservedStep, id: str, ms: float) -> Fate | None:
    """What the plant said of a connection that is out at this instant. None if it is not out."""
    own = (outage for outage in _outages(step) if outage.connection == id)
    if not any(o.from_ms <= ms and (o.to_ms is None or ms < o.to_ms) for o in own):
        return None
    now = ms + (step.outcome.at_ms if step.outcome else 0.0) + 0.002  # each time was rounded to the microsecond
    told = [fate for at_ms, connection, fate in step.fates if connection == id and at_ms <= now]
    return told[-1] if told else dict((step.before or step.after).state.fates).get(id, Fate.DARK)


def _condition(lightpaths: Iterable[light.Lightpath], fate: Fate | None) -> str:
    """`working`, `rerouted`, `degraded`, `lost`, `squelched` or `misconnected`."""
    if fate is None:
        return "rerouted" if any(lightpath.detour for lightpath in lightpaths) else "working"
    return fate.value if fate in (Fate.DEGRADED, Fate.SQUELCHED, Fate.MISCONNECTED) else "lost"


def _damage_view(lab: Snapshot, cuts: Cuts) -> Json:
    network, down = lab.plan.network, sorted({fibre.link for fibre in cuts.dark})
    control, discs = None, []
    if lab.timing.in_fibre:
        wiring = _control_network(network, lab.timing)
        reached = wiring.control_delays(down)
        control = {"at": wiring.controller_at, "cut_off": [node for node in network.node if node not in reached]}
    with suppress(BadInput):  # a map that cannot show a disc still shows the links that it cut
        discs = [disc_view(network, target) for target in cuts.faults if target.kind == "disc"]
    return {
        "ms": cuts.ms,
        "faults": fault_views(network, cuts.faults),
        "down": down,
        "lone_fibres": sorted(f for f in cuts.dark if not cuts.dark.issuperset(network.link[f.link].fibres)),
        "discs": discs,
        "offline": sorted(cuts.offline - {CONTROLLER}),
        "controller": CONTROLLER not in cuts.offline,
        "control": control,
    }


def _port(port: Port | None) -> Json | None:
    return None if port is None else port.to_json()


def _regenerating(lab: Snapshot) -> list[tuple[str, int]]:
    """How many regenerators each node has connected."""
    sites = (node for node in lab.plan.lighting.sites if node in lab.tables)
    return sorted(Counter(node for node in sites for out in lab.tables[node] if out.name == REGENERATOR).items())
