"""A step's outcome: the summary of its timeline."""

from collections.abc import Callable
from functools import lru_cache

from backhoe.lab.steps.record import StepRecord
from backhoe.plant.outcome import Messages, Outcome, longest_outage
from backhoe.plant.plant import Plant
from backhoe.plant.recovery import phases, recoveries
from backhoe.plant.verdict import Guards
from backhoe_wdm.model.messages import CONTROLLER
from backhoe_wdm.model.targets import Target
from backhoe_wdm.model.timing import Timing, in_ms, ns

_messages = lru_cache(maxsize=4096)(Messages)  # a sweep meets the same few again and again, and they are slow to make


def summary(
    plant: Plant, record: StepRecord, timing: Timing, name: Callable[[Target], str], *, impaired: bool
) -> Outcome:
    """Trace what the step touched, and return its outcome. `impaired`: some node cannot follow its program."""
    damage, verdict, fabric, counts = plant.damage, plant.verdict, plant.fabric, plant.transport.counts
    guards = Guards(record.guarded, record.impaired_since, impaired)
    found = verdict.judge(record.start, plant.touched(), guards, intact=not damage.dark and not record.causes)
    nodes, made = fabric.net()
    transit = nodes.copy()
    for link in map(plant.network.link.__getitem__, record.links.union(damage.down)):
        transit -= {link.a, link.b}
    outcome = Outcome(
        record.action,
        (*map(name, record.targets),),
        len(verdict.clients),
        len(found.affected),
        len(found.affected - found.lost),
        len(found.lost),
        found.misconnected,
        len(nodes),
        len(transit),
        made,
        _messages(counts["signalling"], counts["inband"], counts["control"]),
        0.0,
        found.hops,
        found.backup_links,
        True,
        0,
        (*damage.down,),
        (*sorted(found.affected),),
        (*sorted(found.lost),),
    )
    outcome.reprovisioning, outcome.demand, outcome.margin_db = record.figures, record.demand, found.margin_db
    outcome.outages = verdict.timeline.outages()
    outcome.outage_ms = longest_outage(outcome.outages)
    if verdict.restored:
        slowest = max(recoveries(verdict, fabric.links, record.causes), key=lambda one: one[:2])
        was_cut = record.causes.get(slowest[1] - slowest[0])
        detection = 0 if was_cut is None else ns(timing.detect_ms + was_cut * timing.hold_off_ms)
        outcome.recovery_ms = in_ms(slowest[0])
        waited = was_cut is False and timing.wait_to_restore_ms  # and not for the controller
        outcome.phases = phases(plant.tracer, slowest, detection, None if waited else record.correlation)
    if found.lost:
        if found.affected and not outcome.restored:
            outcome.recovery_ms = outcome.phases = None
        cut_off = verdict.cut_off(damage)
        outcome.survivable, outcome.avoidable_connections = not cut_off, tuple(sorted(found.lost - cut_off))
        outcome.avoidable = len(outcome.avoidable_connections)
        outcome.squelched, outcome.degraded = found.squelched, found.degraded
    if lone := damage.lone_fibres():
        outcome.dark_fibres = tuple(map(name, map(Target.of_fibre, lone)))
    if record.missed:
        outcome.unreachable = tuple(sorted(record.missed - {CONTROLLER}))
        outcome.controller_unreachable = CONTROLLER in record.missed
    return outcome
