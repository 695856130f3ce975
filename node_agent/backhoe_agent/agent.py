"""The agent's core: `handle(now, event) -> effects`, with no I/O and no knowledge of schemes."""

from collections.abc import Callable
from typing import Any

from backhoe_agent import bridges, detours, failures, head_end, inventory, store
from backhoe_agent.node import Node, without
from backhoe_agent.rules import Rules
from backhoe_agent.switch import Switch
from backhoe_wdm.model.events import Connect, Effect, Event, Light, Resync, Timer
from backhoe_wdm.model.memory import Memory
from backhoe_wdm.model.messages import (
    Confirmation,
    GiveWay,
    Install,
    Message,
    Notice,
    Receipt,
    Release,
    Setup,
)
from backhoe_wdm.model.outbox import RETRY, Outbox
from backhoe_wdm.model.ports import REGENERATOR, Port, Table
from backhoe_wdm.model.program import Program
from backhoe_wdm.model.timing import Nanoseconds


class Agent:
    """One node's agent. It may start with the program that the node had."""

    def __init__(self, node: str, program: Program | None = None) -> None:
        rules = Rules(program or Program(node))
        self.node = Node(Switch(rules.home), Outbox(), {}, set(), {}, node, rules)
        self._early: list[Event] | None = None if program else []  # what comes before its first program

    @property
    def table(self) -> Table:
        """The node's cross-connects, with those that it has ordered."""
        return self.node.switch.table

    @property
    def program(self) -> Program:
        """The program in force."""
        return self.node.rules.program

    def memory(self, since: Node | None = None) -> Memory:
        """Return what the node stores beside its cross-connects, or what has changed `since` a `save`."""
        return store.stored(self.node, since)

    def save(self) -> Node:
        """Return the present state, for `restore`."""
        saved, self.node = self.node, self.node.copy()
        return saved

    def restore(self, saved: Node) -> None:
        """Go back to a state that `save` returned. Each serves once."""
        self.node = saved

    def handle(self, now: Nanoseconds, event: Event) -> list[Effect]:
        """Take in one event, and return what comes of it."""
        if self._early is not None:
            return self._wait_for_program(now, event, self._early)
        if type(event) is Resync and event.memory:  # it may have gone on for a while after it was given up on
            self.node = Agent(self.node.id, self.program).node
        node, kind = self.node, type(event)
        effects = node.effects = []
        node.now = now
        if isinstance(event, Message):
            # A notice has paid for signalling on its way here.
            node.ready = now + node.rules.times.handling["inband" if kind is Notice else event.plane]
            node.cause = event.link
            careful = event.first_sent is not None or node.outbox.newest or kind is Receipt
            if careful and not node.outbox.receive(now, node.id, event, effects):
                return effects
        else:
            node.ready, node.cause = now + node.rules.times.handling["inband"], None
        _RULES[kind](node, event)
        if node.replaced or node.to_review or node.to_free or node.to_close:
            _finish(node)
        if node.rules.gauges and node.heading:
            bridges.watch(node)
        if node.rules.program.inventory and (node.last_change == node.ready or inventory.TIMER in node.timers):
            inventory.schedule(node)
        return effects

    def _wait_for_program(self, now: Nanoseconds, event: Event, early: list[Event]) -> list[Effect]:
        if not isinstance(event, Install):
            early.append(event)
            return []
        self.node, self._early = Agent(self.node.id, event.program).node, None
        return [effect for missed in (*early, event) for effect in self.handle(now, missed)]


def _on_light(node: Node, light: Light) -> None:
    node.connected &= light.connected is not False
    if light.links:
        failures.sense(node, light.links)
    if light.sights:
        bridges.on_sights(node, light.sights)
        node.to_review += node.heading if node.rules.gauges else ()
    if light.connected:  # it may have missed a program, and the controller all that it had to say
        node.connected = node.was_cut_off = True
        failures.alarm(node)
        inventory.send(node, again=node.reported is not None)


def _on_timer(node: Node, timer: Timer) -> None:
    kind, *about = subject = timer.subject
    if kind == RETRY:
        node.effects += node.outbox.retry(node.now, subject, node.rules.times.retry)
    elif node.timers.get(subject) == timer.at:  # a timer that was cancelled or set again does nothing
        node.timers = without(node.timers, subject)
        match kind:
            case failures.HOLD_OFF:
                failures.declare(node, about)
            case failures.RESTORE:
                failures.restore(node, *about)
            case detours.HOLD_OVER:
                detours.drop(node, *about)
            case bridges.LOSS:
                bridges.believe(node, [Port(about[0], int(about[1]))])
            case bridges.PROOF:
                bridges.on_proof(node, Port(about[0], int(about[1])))
            case _:
                inventory.send(node)


def _on_install(node: Node, install: Install) -> None:
    old, program, node.recovery_time = node.rules, install.program, install.recovery_time
    node.was_cut_off &= program.version < old.program.version
    if program.version <= old.program.version:
        return
    rules = node.rules = Rules(program, old)
    if rules.home is not old.home and (changes := node.switch.rehome(rules.home)):
        node.connect(changes, len(changes))
    if program.announce and not old.program.announce:
        failures.announce(node)
    head_end.review(node)
    # A controller that could not hear this node may have given a connection what a detour here holds.
    claimed = rules.home is not old.home and not rules.home.keys().isdisjoint(node.taken)
    concerned = (name for name, one in node.passages.items() if claimed or one.spliced or one.regenerators)
    for name in dict.fromkeys([*(name for _, name in node.queued), *concerned]):
        detours.update(node, node.passage(name))
    if program.selectors != old.program.selectors or program.bridges != old.program.bridges:
        _rebridge(node, afresh=False)


def _on_resync(node: Node, resync: Resync) -> None:
    """Catch up with the present, and say everything again. What happened meanwhile and is over is never acted out."""
    if resync.memory:
        store.recall(node, resync.memory)
    elif resync.has_run and not node.running:
        store.make_do(node)
    node.running, node.connected = True, resync.connected
    node.effects += node.outbox.after(resync)
    for subject, at in node.timers.items():  # those that ran out while it was stopped
        node.set_timer(subject, max(at, node.now))
    node.switch.busy_until = max(node.switch.busy_until, node.ready)
    node.effects.append(Connect(node.switch.busy_until, node.switch.table, node.marks, whole=True))

    said = node.next_sequence()
    failures.sense(node, {**dict.fromkeys(node.faults, "whole"), **resync.links}, again=True)
    failures.end_waits_for_resync(node)
    if resync.revert:
        failures.revert(node)
    head_end.review(node)
    _rebridge(node, afresh=True)
    detours.say_all_again(node, resync.offline, said)
    failures.alarm(node, again=True)
    failures.announce(node, again=True)
    failures.flood_again(node, resync.offline)
    inventory.send(node, again=bool(node.reported or resync.memory))


def _rebridge(node: Node, *, afresh: bool) -> None:
    bridges.bridge(node)
    bridges.watch(node, afresh=afresh)
    bridges.select(node, [*node.switch.settings.get(bridges.SELECTORS, ()), *node.rules.selectors_for])


def _finish(node: Node) -> None:
    """Whatever read a working input that has been replaced reads its replacement. Only then is anything confirmed."""
    while node.replaced or node.to_review or node.to_free:
        inputs = {*map(node.rules.home.get, node.replaced), *[out for out in node.replaced if out.name == REGENERATOR]}
        names = node.to_review + [name for name, reads in node.heading.items() if not inputs.isdisjoint(reads)]
        bridged = node.marks and any(
            not inputs.isdisjoint(node.rules.bridged.get(link, ())) for link in (*node.own_cuts, *node.waiting)
        )
        node.replaced.clear()
        node.to_review.clear()
        for name in names:
            head_end.review_detour(node, name)
            detours.update(node, node.passage(name))
        if bridged:
            bridges.bridge(node)
        if node.to_free and not node.replaced:
            node.taken.difference_update(node.to_free)
            node.to_free.clear()
            detours.serve_queue(node, REGENERATOR)
    for name in node.to_close:
        detours.close(node, name)
    node.to_close.clear()


_RULES: dict[type, Callable[[Node, Any], None]] = {
    Setup: detours.on_setup,
    Release: detours.on_release,
    Confirmation: detours.on_confirmation,
    GiveWay: lambda node, message: detours.give_way(node, message.detour),
    Notice: failures.on_notice,
    Install: _on_install,
    Light: _on_light,
    Timer: _on_timer,
    Resync: _on_resync,
}
