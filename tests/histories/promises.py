"""Plays a history in a virtual lab, and holds it to the five promises at every instant."""

import random

from backhoe.lab.steps.record import Cue
from backhoe.lab.virtual.lab import VirtualLab
from backhoe_wdm.model.messages import CONTROLLER
from backhoe_wdm.model.timing import ns
from tests.histories.capacity_promises import called_protected, overplanned, route_in_use
from tests.histories.drawing_up import Step
from tests.histories.witness import Witness

CONTROL_PLANE = ("stop", "start", "signalling", "interfere")
LAST_CUTS = 2  # links that are cut, each alone, once all is mended


def broken_promise(history):
    """What goes wrong in this history, or None."""
    try:
        _play(history)
    except AssertionError as error:
        return str(error)
    except Exception as error:
        return f"raises {error!r}"
    return None


def shrunk(history):
    """The history with every step taken out that the same failure does not need."""
    failure = broken_promise(history)
    while True:
        steps = history.steps
        shorter = [history._replace(steps=steps[:at] + steps[at + 1 :]) for at in range(len(steps))]
        shorter += [
            history._replace(steps=(*steps[:at], step._replace(gap_ms=None), *steps[at + 1 :]))
            for at, step in enumerate(steps)
            if step.gap_ms is not None
        ]
        smaller = next((other for other in shorter if broken_promise(other) == failure), None)
        if smaller is None:
            return history
        history = smaller


def plays(steps):
    """The steps in runs that overlap. Each run has settled before the next begins."""
    runs = []
    for step in steps:
        if runs and step.gap_ms is not None and runs[-1][-1].action not in ("add", "remove"):
            runs[-1].append(step)
        else:
            runs.append([step._replace(gap_ms=None)])
    return runs


def cue_of(lab, step):
    """What a step does to this lab."""
    action, what, after = *step[:2], None if step.gap_ms is None else ns(step.gap_ms)
    if action in ("cut", "repair"):
        return Cue(action, lab.find(what), after)
    if action in ("add", "remove"):
        return Cue("order", **{action: what})
    key = {"stop": "role", "start": "role", "signalling": "on", "interfere": "interference"}[action]
    return Cue(action, after=after, **{key: what})


def _play(history):
    lab = VirtualLab(history.plan, history.timing)
    lab.conductor._most_events = lambda: 0  # these networks are small, so `FEW_EVENTS` is plenty
    player, transport, first_tables = _Player(lab, Witness(lab)), lab.plant.transport, lab.conductor.tables
    assert not player.lost, "2: a connection is dark before anything has happened"
    for steps in plays(history.steps):
        player.take(steps)
    # The order of mending is the seed's too: the fibres first, or the control plane.
    mend = [Step("start", role) for role in sorted(lab.stopped)]
    mend += [Step("interfere", None)] * bool(transport.interference)
    mend += [Step("signalling", True)] * (not transport.signalling)
    mend.insert(history.seed % (len(mend) + 1), Step("repair", list(lab.plant.damage.faults)))
    for step in mend:
        player.take([step])
    assert not player.lost, "2: a connection is dark though all is repaired and running"
    plan = lab.controller.plan
    if plan is history.plan and plan.revertive:
        assert lab.conductor.tables == first_tables, "the tables are not as they were at the start"
        assert not any(agent.node.passages for agent in lab.agents.values()), "a node has not forgotten a detour"
    player.witness.leave()
    used = sorted({link for connection in plan.connections for link in route_in_use(connection)})
    for link in random.Random(history.seed).sample(used, min(len(used), LAST_CUTS)):
        with lab.trial():
            _Player(lab, None, player.ever_cut).take([Step("cut", [f"link:{link}"])])


class _Player:
    def __init__(self, lab, witness, ever_cut=()):
        self.lab, self.witness, self.lost = lab, witness, set(lab.settle().lost_connections)
        self.ever_cut, self.had_a_cut = set(ever_cut), bool(ever_cut)
        # A role that learns late of a cut, a repair or an order then acts on it. That is not the control plane's doing.
        self.missed_a_cut = self.missed_anything = False

    def is_impaired(self):
        transport = self.lab.plant.transport
        return bool(
            self.lab.stopped or (transport.interference and transport.interference.drop) or not transport.signalling
        )

    def take(self, steps):
        lab, damage, plan, (action, what, _) = self.lab, self.lab.plant.damage, self.lab.controller.plan, steps[0]
        if action == "remove" and (CONTROLLER in lab.stopped or all(c.demand != what for c in plan.connections)):
            return
        actions, was_impaired, was_down = {step.action for step in steps}, self.is_impaired(), set(damage.down)
        healthy = not (was_down or was_impaired or lab.plant.transport.interference) and len(steps) == 1
        outcome = lab.play([cue_of(lab, step) for step in steps])
        lost, darkened = set(outcome.lost_connections), {o.connection for o in outcome.outages if o.from_ms >= 0}
        self.ever_cut |= lab.conductor.record.links
        if action == "add" and not plan.revertive:  # one that starts dark may take its backup and stay, as after a cut
            self.ever_cut.update(*[c.route for c in lab.controller.plan.connections if c.id in lost - self.lost])

        assert not outcome.misconnected, "1: light reaches the wrong client"
        if healthy and action in ("add", "remove"):
            assert not outcome.outages, "2: a connection is dark once a demand has come or gone"
        if action in ("add", "remove") and not (was_impaired or lab.plant.transport.interference):
            stayed = {c.id for c in plan.connections} - self.lost
            assert stayed.isdisjoint(darkened), "3: a demand that comes or goes darkens another"
        if actions <= {*CONTROL_PLANE} and not self.missed_a_cut:
            assert lost <= self.lost, "3: a fault of the control plane darkens a lit connection"
            assert self.missed_anything or darkened <= self.lost, "3: a fault of the control plane makes light flicker"
        if not actions & {"add", "remove"} and not self.missed_anything:
            untouched = {c.id for c in plan.connections if c.route and self.ever_cut.isdisjoint(c.route)}
            assert untouched.isdisjoint(darkened - self.lost), "3: a connection goes dark that no cut has touched"
        assert not (lacking := overplanned(lab.controller.plan)), f"4: the plan has {lacking}"
        # Traffic that has stayed on a detour is noisier than the plan reckons with, and no node can tell by how much.
        as_planned = plan.revertive or not (self.had_a_cut and lab.network.optics.noisy)
        self.had_a_cut |= "cut" in actions
        if healthy and as_planned and action == "cut" and len(damage.down) == 1:
            assert lost.isdisjoint(called_protected(plan, *damage.down)), "5: one cut loses a protected connection"
        if self.witness:
            self.witness.check(outcome)

        self.lost = lost
        # The controller also acts on a cut whose repair neither end could report.
        mended = (lab.network.link[link] for link in was_down.difference(damage.down))
        unseen = any(lab.stopped >= {link.a, link.b} for link in mended) or (len(steps) > 1 and "repair" in actions)
        self.missed_a_cut = self.is_impaired() and (self.missed_a_cut or "cut" in actions or unseen)
        self.missed_anything = self.is_impaired() and (self.missed_anything or not actions <= {*CONTROL_PLANE})
