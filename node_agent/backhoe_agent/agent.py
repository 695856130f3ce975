"""The agent's core: `handle(message) -> effects`, with no I/O and no knowledge of schemes.

A message only updates what the node knows. The table then follows from that knowledge, so a repeated message changes
nothing, and a repair needs no code of its own.
"""

from dataclasses import replace
from functools import reduce
from typing import Any

from backhoe_agent import memory
from backhoe_agent.adjacency import Adjacencies, Hearing
from backhoe_agent.bridges import Seen
from backhoe_agent.head_end import heading, start_or_withdraw
from backhoe_agent.joining import Queues, only_in
from backhoe_agent.knowledge import IGNORANT, Knowledge, without
from backhoe_agent.rules import IndexedProgram
from backhoe_agent.sending import Sender
from backhoe_agent.settings import BLANK, Settings, without_old_releases
from backhoe_agent.switching import Switching
from backhoe_wdm.model.messages import (
    NOTHING,
    Alarm,
    Change,
    ControlPath,
    Delays,
    Effects,
    Install,
    Inventory,
    Labels,
    Light,
    Memory,
    Message,
    Notice,
    Resync,
    Wake,
)
from backhoe_wdm.model.network import Fibre
from backhoe_wdm.model.ports import Port, Table
from backhoe_wdm.model.program import Program

_Stock = tuple[tuple[Port, ...], dict[str, tuple[str, ...]]]


class Agent:
    """One node's agent."""

    def __init__(self, node: str) -> None:
        self.node = node
        self.step = 0
        self._rules = IndexedProgram(Program(node))
        self._undelivered: Program | None = None  # sent while the node was cut off from the controller
        self._control_ms: float | None = 0.0  # as in `ControlPath`
        self._hearing = Hearing()
        self._running = False  # false from a start or a resync until the wake that ends it
        self._resync: Resync | None = None
        self._has_run = False

        self._knowledge = IGNORANT
        self._failures = IGNORANT.failures((), (0, 0.0))
        self._known_before_resync: dict[str, int] = {}
        self._notices: tuple[Notice, ...] = ()  # sent and taken in this step
        self._adjacencies = Adjacencies()
        self._sights: dict[Port, Seen] = {}

        self._settings = self._settings_before = BLANK  # now, and as the step began
        self._queues: Queues | None = None  # holds the settings, while nothing but labels comes
        self._reported: _Stock | None = ((), {})  # the last inventory
        self._saved = False  # whether a saved state holds the adjacencies too

    @property
    def table(self) -> Table:
        """The node's cross-connects."""
        return self._settings.home | self._settings.moved

    @property
    def program(self) -> Program:
        """The program in force."""
        return self._rules.program

    @property
    def down(self) -> dict[str, int]:
        """The node's own cut links, and the step at which each was cut."""
        return dict(self._knowledge.seen)

    @property
    def dark(self) -> tuple[Fibre, ...]:
        """The fibres that the node is sure are dark: those that bring it no light, and those that it is told of."""
        rules, lit = self._rules, self._knowledge.lit.get(self.node, ())
        incoming = (rules.incoming(link) for link in self._knowledge.seen if link in rules.neighbours)
        return tuple(Fibre(fibre.link, self.node) if fibre in lit else fibre for fibre in incoming)

    def memory(self) -> Memory | None:
        """What the node stores beside its cross-connects. None until the agent has taken those up."""
        return memory.store(self._knowledge, self._adjacencies, self._settings) if self._has_run else None

    def save(self) -> dict[str, Any]:
        """Return the present state, for `restore`. Only the adjacencies and the queues are ever edited."""
        self._saved, self._queues = True, None
        return dict(self.__dict__)  # `copy` would make every attribute slower to read, once it is restored

    def restore(self, saved: dict[str, Any]) -> None:
        """Go back to a state that `save` returned."""
        self.__dict__ = saved.copy()

    def load(self, program: Program) -> None:
        """Take a program without acting on it. A stale one is ignored."""
        if program.version > self.program.version:
            self._rules, self._queues = IndexedProgram(program, self._rules), None

    def handle(self, message: Message) -> Effects:
        """Take in one message, and return what comes of it."""
        if self._saved:
            self._saved, self._adjacencies = False, self._adjacencies.copy()
        if message.step != self.step and type(message) is not Install:
            if message.step < self.step:
                return NOTHING
            self._begin(message.step)
        if type(message) is Labels:
            return self._on_labels(message)
        self._queues = None
        if type(message) is Notice:
            return self._on_notice(message)
        if type(message) is Light:
            return self._on_light(message)
        if type(message) is Wake:
            return self._on_wake(message.ms)
        if type(message) is Install:
            return self._on_install(message)
        return self._on_resync(message) if type(message) is Resync else NOTHING

    def _begin(self, step: int) -> None:
        if self._settings.departures:
            self._settings = without_old_releases(self._settings, self._adjacencies)
        self.step, self._settings_before, self._notices, self._queues = step, self._settings, (), None

    def _on_install(self, install: Install) -> Effects:
        if self._control_ms is None:
            self._undelivered = install.program
            return NOTHING
        news = self._running and install.program.version > self._rules.program.version
        self.load(install.program)
        if not news:  # a retained program can be of any age, so its step means nothing
            return NOTHING
        if install.step > self.step:
            self._begin(install.step)
        ms = install.ms + self._control_ms
        self._learn(self._knowledge, ms)
        effects = self._act(ms, [])
        effects.announces = install.program.announce
        return effects

    def _on_labels(self, message: Labels) -> Effects:
        cut_in = self._failures.seen.get(message.link)
        if cut_in == message.step:  # labels die with the fibre; one that is sent later shows that it is mended
            return NOTHING
        held_over = self._adjacencies.held_over
        old = self._adjacencies.take(message)
        if old is None:
            return NOTHING
        # Most messages are these, and a node can carry hundreds of detours. So it looks only at what they bear on.
        queues, last, new = self._queues, self._settings, message.labels
        if queues is None:
            if held_over or not self._running:
                return self._act(message.ms, [])
            if last.apart and last.rules is self._rules:
                queues = self._queues = Queues(last, self._sender(message.ms, []))
        if queues and cut_in is None and not (message.confirms and last.waits_on(message.link)):
            if new[: len(old)] == old:
                effects = queues.join(new[len(old) :], message.ms)
            else:
                withdrawn = only_in(old, new)
                effects = queues.leave(withdrawn, self._settings_before, message.ms) if withdrawn else None
            if effects:
                self._settings = queues.settings
                return effects
        self._queues, sender, before = None, self._sender(message.ms, []), self._settings_before
        switching = Switching(sender, before, last)
        found = switching.amend(old, message) or switching.afresh(heading(sender, before), self._sights)
        return self._adopt(*found, sender.sends, True)

    def _on_notice(self, notice: Notice) -> Effects:
        sends: list[Message] = []
        if notice.link is not None:
            if self._knowledge.seen.get(notice.link) == notice.step:
                return NOTHING
            sends = self._flood(notice)
        for other in self._notices:
            if other.origin == notice.origin and other.sequence >= notice.sequence:
                return NOTHING
        self._notices += (notice,)
        was, now = self._knowledge, self._knowledge.after(notice)
        news = []
        if now is not was:
            far = self._rules.far_links
            news = [link for link, _ in now.heard.items() ^ was.heard.items() if link in far]
            if now.lit is not was.lit or was.lingering:
                news += [fibre.link for fibre in {*notice.lit} ^ {*was.lit.get(notice.origin, ())}]
                news += was.lingering.keys() - now.lingering.keys()
            if not news:
                self._learn(now, None)
        if not news:
            return Effects(sends) if sends else NOTHING
        delays = notice.delays or {}
        ms = notice.ms + max(delays[link].get(self.node, 0.0) if link in delays else 0.0 for link in news)
        self._learn(now, ms)
        return self._act(ms, sends)

    def _flood(self, notice: Notice) -> list[Message]:
        """A copy for every neighbour that can be reached, but for the one that it came from."""
        return [
            replace(notice, sender=self.node, to=neighbour.node, link=link)
            for link, neighbour in self._rules.neighbours.items()
            if link != notice.link and link not in self._knowledge.seen
        ]

    def _on_light(self, light: Light) -> Effects:
        sends: list[Message] = []
        was = self._knowledge
        if light.lost or light.regained or light.defects:
            seen = without(was.seen, light.regained)
            for link in light.lost + light.defects:
                seen.setdefault(link, self.step)
            changed = light.lost + light.regained + light.defects
            lit = [fibre.link for fibre in was.lit.get(self.node, ()) if fibre.link not in changed]
            self._see(seen, (*lit, *light.defects), without(was.lingering, light.regained), light.ms)
        news = self._knowledge is not was
        reconnected = light.control is not None and self._route_control(light.control, light.ms)
        if news or reconnected:
            sends += self._alarm(light.ms)
        if news or light.rejoined:
            sends += self._announce(light.ms, light.delays)
        if light.sights:
            order, sights, watched = (self.step, light.sequence), self._sights.copy(), {*self._settings.watches}
            for sight in light.sights:
                # A reading of an input that is no longer watched would never be corrected, and mislead a later step.
                if sight.port in watched and (sight.port not in sights or sights[sight.port].order < order):
                    sights[sight.port] = Seen(sight.trace, (self.step, sight.ms), order)
            self._sights = sights
        return self._act(light.ms, sends)

    def _route_control(self, path: ControlPath, ms: float) -> bool:
        """Take a new way to the controller. Returns whether the node was cut off from it until now."""
        reconnected, self._control_ms = self._control_ms is None and path.ms is not None, path.ms
        if reconnected:
            self._reported = None
            if self._undelivered:
                self.load(self._undelivered)
                self._undelivered = None
                self._learn(self._knowledge, ms + self._rules.timing.control_ms + (path.ms or 0.0))
        return reconnected

    def _on_resync(self, resync: Resync) -> Effects:
        if not self._has_run and resync.fabric is not None:
            self._take_up(dict(resync.fabric), resync.memory)
        if self._running or not self._has_run:
            self._known_before_resync = self._failures.known
        self._running, self._resync = False, resync
        self._hearing = Hearing(resync.signalling, frozenset(resync.offline))
        self._has_run = True
        self._settings = replace(self._settings, apart=False)  # what it hears until it is woken is worked out afresh
        if resync.control:
            self._route_control(resync.control, resync.ms)
        self._reported = ((), {})
        self._adjacencies.drop_dead(resync.interrupted)
        self._see(resync.down, resync.defects, {}, resync.ms)

        sends = self._alarm(resync.ms) if resync.down else []
        # If all can speak, silence means that a node's links are up. Otherwise each must say so.
        if resync.down or not _is_complete(resync):
            sends += self._announce(resync.ms, resync.delays)
        asking = self._adjacencies.asking  # they are answered once the node acts again
        self._sender(resync.ms, sends).send_all(self._settings.departures)
        self._adjacencies.asking = asking
        return Effects(sends, wake=True, fabric=tuple(self.table.items()))

    def _take_up(self, fabric: Table, stored: Memory | None) -> None:
        """Carry on from an earlier agent. What neighbours have said in this resync already is newer."""
        knowledge, adjacencies, settings = (
            memory.recall(fabric, stored) if stored else memory.make_do(fabric, self._rules, self.step)
        )
        for said in self._adjacencies.arriving.values():
            adjacencies.take(said)
        self._adjacencies = adjacencies
        self._settings = self._settings_before = settings
        self._learn(knowledge, None)
        self._knowledge = reduce(Knowledge.after, self._notices, knowledge)

    def _on_wake(self, ms: float) -> Effects:
        held_over, resumed = self._adjacencies.held_over, not self._running
        self._adjacencies.held_over = ()
        if resumed:
            if not (self.program.version and self._resync):
                return NOTHING
            self._end_resync(self._resync, ms)
        sends: list[Message] = []
        effects = self._act(ms, sends) if held_over or resumed else Effects(sends)
        if resumed:  # the plant may have restarted too
            effects.marks, effects.watches = self._settings.marks, self._settings.watches
            effects.announces = self.program.announce
        if self.program.inventory and self._control_ms is not None and (stock := self._stock()) != self._reported:
            self._reported = stock
            sends.append(Inventory(self.node, self.step, self._at_controller(ms), *stock))
        effects.wake = False
        return effects

    def _end_resync(self, resync: Resync, ms: float) -> None:
        knowledge = self._knowledge
        if _is_complete(resync):  # what no one has said again is over
            own = Knowledge(knowledge.seen, {}, IGNORANT.with_lit(self.node, knowledge.lit.get(self.node, ())), {})
            knowledge = reduce(Knowledge.after, (said for said in self._notices if said.origin != self.node), own)
        elif resync.offline:
            # Undoing a recovery takes every agent on its way. With one stopped, that could darken what is lit.
            knowledge = knowledge._replace(lingering=self._known_before_resync)
        self._running, self._resync, self._known_before_resync = True, None, {}
        self._learn(knowledge, ms)

    def _see(self, seen: dict[str, int], defects: tuple[str, ...], lingering: dict[str, int], ms: float) -> None:
        rules, was = self._rules, self._knowledge
        lit = tuple(rules.incoming(link) for link in defects if link in rules.neighbours) if defects else ()
        now = Knowledge(seen, was.heard, was.with_lit(self.node, lit), lingering)
        if now != was or not self._running:
            self._adjacencies.drop_dead(seen)
            self._learn(now, ms)

    def _learn(self, knowledge: Knowledge, ms: float | None) -> None:
        """`ms` is None for news that does not bear on the program."""
        learned = self._failures.learned if ms is None else max(self._failures.learned, (self.step, ms))
        self._knowledge, self._failures = knowledge, knowledge.failures(self._rules.neighbours, learned)

    def _alarm(self, ms: float) -> list[Message]:
        if self._control_ms is None:
            return []
        seen, lit = self._knowledge.seen, self._knowledge.lit.get(self.node, ())
        return [Alarm(self.node, self.step, self._at_controller(ms), tuple(seen), lit)]

    def _announce(self, ms: float, delays: Delays | None) -> list[Message]:
        if not (self.program.announce and self._hearing.signalling):
            return []
        seen, timing = self._knowledge.seen, self._rules.timing
        up = tuple(link for link in self._rules.neighbours if link not in seen)
        if not up:  # a node with no link left cannot be heard
            return []
        sequence = sum(said.origin == self.node for said in self._notices)
        lit, ms = self._knowledge.lit.get(self.node, ()), ms + self._rules.handling_ms["signalling"]
        notice = Notice(self.node, self.step, ms, seen, up, self.node, sequence, lit, delays)
        self._notices += (notice,)
        return self._flood(notice) if timing.in_fibre else [notice]

    def _at_controller(self, ms: float) -> float:
        return ms + self._rules.timing.control_ms + (self._control_ms or 0.0)

    def _stock(self) -> _Stock:
        return memory.held_channels(self._settings, self._adjacencies), self._settings.landed

    def _sender(self, ms: float, sends: list[Message]) -> Sender:
        return Sender(self._rules, self._failures, self._adjacencies, self._hearing, self.step, ms, sends)

    def _act(self, ms: float, sends: list[Message]) -> Effects:
        """Work the table and the labels out from what is known, and give the differences."""
        if not self._running:
            return Effects(sends)
        sender, before, was = self._sender(ms, sends), self._settings_before, self._settings
        started = heading(sender, before)
        if found := start_or_withdraw(started, before, was, sender):
            self._queues, effects = found
            self._settings = self._queues.settings
            effects.sends = [*sends, *effects.sends]
            effects.wake &= bool(effects.changes or was.departures or self._reported is None)
            return effects
        return self._adopt(*Switching(sender, before, was).afresh(started, self._sights), sends, bool(was.departures))

    def _adopt(self, now: Settings, changes: list[Change], sends: list[Message], stock_may_differ: bool) -> Effects:
        was, self._settings = self._settings, now
        effects = Effects(sends, bool(self._adjacencies.held_over), changes)
        if now.marks != was.marks:
            effects.marks = now.marks
        if now.watches != was.watches:
            effects.watches = now.watches
            self._sights = {port: self._sights[port] for port in now.watches if port in self._sights}
        if self._rules.program.inventory and (changes or stock_may_differ or self._reported is None):
            effects.wake = True  # once all is quiet, it tells the controller what it uses
        return effects


def _is_complete(resync: Resync) -> bool:
    """Whether every node hears from every other in this resync."""
    return resync.signalling and not resync.offline and not resync.partitioned
