"""Plays a history in a virtual lab, and holds it to the five promises."""

import random

from backhoe.lab.virtual.lab import VirtualLab
from backhoe.plant.tracer import Fate, lightpaths
from backhoe_wdm.model.messages import CONTROLLER
from tests.histories.capacity_promises import called_protected, overbooked, overplanned, route_in_use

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
        shorter += [history._replace(shuffle=None)] * (history.shuffle is not None)
        smaller = next((other for other in shorter if broken_promise(other) == failure), None)
        if smaller is None:
            return history
        history = smaller


def outcomes_of(history):
    """After each step, what is lost and the tables."""
    lab = VirtualLab(history.plan, history.timing, shuffle=history.shuffle)
    player, states = _Player(lab), []
    for action, what in history.steps:
        player.take(action, what)
        states.append((player.lost, {node: dict(table) for node, table in lab.plant.tables.items()}))
    return states


def _play(history):
    lab = VirtualLab(history.plan, history.timing, shuffle=history.shuffle)
    player = _Player(lab)
    assert not player.lost, "2: a connection is dark before anything has happened"
    for action, what in history.steps:
        player.take(action, what)
    # The order of mending is the seed's too: the fibres first, or the control plane.
    mend = [("start", role) for role in sorted(lab.stopped)]
    mend += [("interfere", None)] * bool(lab.plant.interference) + [("signalling", True)] * (not lab.plant.signalling)
    mend.insert(history.seed % (len(mend) + 1), ("repair", list(lab.plant.faults)))
    for action, what in mend:
        player.take(action, what)
    assert not player.lost, "2: a connection is dark though all is repaired and running"
    for end, start in lightpaths(lab.plant.clients).items():
        assert lab.plant.tracer.fate(lab.plant.tracer.trace(end), start) is Fate.ARRIVES, "the verdict is out of date"
    used = sorted({link for connection in lab.controller.plan.connections for link in route_in_use(connection)})
    for link in random.Random(history.seed).sample(used, min(len(used), LAST_CUTS)):
        with lab.trial():
            _Player(lab).take("cut", [f"link:{link}"])


class _Player:
    def __init__(self, lab):
        self.lab, self.lost = lab, set(lab.settle().lost_connections)
        self.missed_a_cut = False

    def take(self, action, what):
        lab, plant = self.lab, self.lab.plant
        down, plan = set(plant.down), lab.controller.plan
        healthy = not (down or lab.stopped or plant.interference or self.missed_a_cut) and plant.signalling
        outcome = self._obey(action, what)
        if outcome is None:
            return
        assert not outcome.misconnected, "1: light reaches the wrong client"
        lost = set(outcome.lost_connections)
        assert not (lacking := overbooked(lab.network, plant.tables)), f"4: the nodes use {lacking}"
        assert not (lacking := overplanned(lab.controller.plan)), f"4: the plan has {lacking}"
        if healthy and action == "cut" and len(plant.down) == 1:
            assert lost.isdisjoint(called_protected(plan, *plant.down)), "5: one cut loses a protected connection"
        if healthy and action in ("add", "remove"):
            assert not lost, "2: a connection is dark once a demand has come or gone"
        if action in CONTROL_PLANE and not self.missed_a_cut:
            assert lost <= self.lost, "3: a fault of the control plane darkens a lit connection"
        self.lost = lost
        # A role that learns late of a cut then acts on it. What that takes from others is the cut's doing.
        # So does the controller act on a cut whose repair neither end could report.
        mended = (lab.network.link[link] for link in down.difference(plant.down))
        unseen = any(lab.stopped >= {link.a, link.b} for link in mended)
        impaired = bool(lab.stopped or (plant.interference and plant.interference.drop) or not plant.signalling)
        self.missed_a_cut = impaired and (self.missed_a_cut or action == "cut" or unseen)

    def _obey(self, action, what):
        lab = self.lab
        match action:
            case "cut" | "repair":
                return getattr(lab, action)(*what)
            case "stop":
                lab.stop(what)
                return lab.cut()
            case "start":
                return lab.start(what)
            case "signalling":
                return lab.set_signalling(what)
            case "interfere":
                lab.plant.interference = what or None
                return lab.settle(lab.plant.resync())
            case "add":
                return lab.add(what)
        carried = any(connection.demand == what for connection in lab.controller.plan.connections)
        return lab.remove(what) if carried and CONTROLLER not in lab.stopped else None
