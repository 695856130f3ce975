"""The core of the plant's role. It runs the clock, and shows the plant what the other roles do.

A step runs the same way live and in virtual time. `begin` starts it. Whoever runs the lab gives each entry that is
`due` to its role, and that role's effects to `absorb`. When nothing is left, `finish` gives the outcome.
"""

from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cache, partial
from heapq import heappop
from typing import NamedTuple

from backhoe.clock.journal import Journal
from backhoe.clock.queue import UNDISTURBED, Clock, Entry
from backhoe.lab.steps.record import Cue, StepRecord
from backhoe.lab.steps.resync import resyncs
from backhoe.lab.steps.summary import summary
from backhoe.plant.outcome import Outcome
from backhoe.plant.plant import Plant, Relight
from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.events import Connect, Effect, Light, Order, Planned, Resync, Timer, Watch
from backhoe_wdm.model.memory import Memory
from backhoe_wdm.model.messages import CONTROLLER, Client, Message
from backhoe_wdm.model.network import Network
from backhoe_wdm.model.ports import Table
from backhoe_wdm.model.targets import Target, name_target
from backhoe_wdm.model.timing import NEVER, Nanoseconds, Timing, in_ms

FEW_EVENTS = 100_000
"""A cue may bring so many on any network."""


class Power(NamedTuple):
    """The body of an entry for whoever runs the lab: stop its role, or start it with nothing in its memory."""

    on: bool


class Conductor:
    """Runs the steps of one lab. Raises `BadInput` if the timing puts the controller at an unknown node."""

    def __init__(self, network: Network, timing: Timing = Timing(), rejected: int = 0) -> None:
        self.network, self.timing = network, timing
        self._rejected = rejected  # demands that were ordered and are not carried
        self.clock, self.journal = Clock((CONTROLLER, *network.node)), Journal()
        self.plant = Plant(network, timing, self.clock)
        self.step = 0
        self.origin: Nanoseconds | None = None  # the clock counts from the first command, however long the start took
        self.memories: Mapping[str, Memory] = {}  # what each node has stored; whoever runs the lab keeps it true
        self.offline: frozenset[str] = frozenset()
        self._returning: frozenset[str] = frozenset()  # the roles that were offline, until their resync
        self._waking: frozenset[str] = frozenset()  # those that are back, until they are given it
        self._started: Mapping[str, Nanoseconds] = {}
        self._last_cue: Nanoseconds = 0
        self._name = cache(partial(name_target, network))
        self.record = StepRecord("start", deque(), 0)

    @property
    def tables(self) -> dict[str, Table]:
        """A copy of every node's cross-connects, as they stand at this instant."""
        return {node: self.plant.fabric.table(node) for node in self.network.node}

    @property
    def clients(self) -> tuple[Client, ...]:
        """The connections that the controller has set up."""
        return self.plant.verdict.clients

    def in_ms(self, at: Nanoseconds) -> float:
        """Return a time as the lab's clock shows it."""
        return 0.0 if self.origin is None else in_ms(at - self.origin)

    def resume(
        self,
        step: int,
        now: Nanoseconds,
        faults: Mapping[Target, int],
        tables: Mapping[str, Table],
        clients: tuple[Client, ...],
    ) -> None:
        """Take up a lab that was running before this plant was. `now` is no earlier than any role's last event."""
        self.step, self._last_cue = step, now
        self.clock.rewind(now)
        self.plant.resume(faults, tables)
        self.plant.verdict.serve(clients)

    def went_offline(self, role: str) -> None:
        """A role is stopped, or has fallen silent. What is due to it from now on is lost."""
        self.offline, self._returning = self.offline | {role}, self._returning | {role}
        self.clock.cancel_timers(role)
        self._note_impairment()

    def came_back(self, role: str) -> None:
        """A role can hear again. It does nothing until a resync, and is never given what was sent before."""
        self.offline, self._started = self.offline - {role}, {**self._started, role: self.clock.now}
        self._waking |= {role}

    def begin(self, action: str, cues: Iterable[Cue]) -> None:
        """Begin a step. The `after` of its first cue counts from the last cue of the step before."""
        self.step += action != "idle"
        self.plant.begin_step()
        self.journal.note(self.plant.fabric.feed, self.plant.fabric.before)
        record = self.record = StepRecord(action, deque(cues), self.clock.now)
        if record.cues and record.cues[0].after is not None:
            record.start = self.clock.now = max(self.clock.now, self._last_cue + record.cues[0].after)
        if self.origin is None and action not in ("sync", "idle"):
            self.origin = record.start
        record.guarded = self.plant.receivers.checked
        self._note_impairment()
        self._schedule_cue(settled=True)

    def interrupt(self, returning: tuple[str, ...]) -> None:
        """Have these roles come back, with a resync, as soon as this instant of the running step is over."""
        self.clock.schedule(self.clock.now + 1, None, "", Cue("sync", returning=returning), self.clock.now)

    def due(self) -> Entry | None:
        """Run the clock on to the next entry for a role, and return it. None once the step has settled.

        Raises `BadInput` if the step will never settle.
        """
        heap = self.clock.heap
        while heap or self._schedule_cue(settled=True):
            entry = heappop(heap)
            if self._happens(entry):
                return entry
        return None

    def due_together(self) -> list[Entry]:
        """As `due`, with the entries after it that nothing which comes of them could affect. Empty once settled.

        No role has entries of two instants among them, nor a timer that another of its entries might cancel. A `Power`
        comes alone.
        """
        first, heap = self.due(), self.clock.heap
        if first is None or isinstance(first[3], Power):
            return [first] if first else []
        entries, instants, horizon = [first], {first[2]: first[0]}, first[0] + self.timing.lookahead
        while heap and heap[0][0] < horizon:
            at, _, role, body, _, _ = heap[0]
            if isinstance(body, Cue | Relight | Power) or (isinstance(body, Timer) and role in instants):
                break
            if instants.get(role, at) != at and not isinstance(body, Connect | Watch):
                break
            if self._happens(entry := heappop(heap)):
                entries.append(entry)
                instants[role] = at
        return entries

    def absorb(self, entry: Entry, effects: Iterable[Effect]) -> None:
        """Take in what a role did about an entry."""
        now, _, role, _, _, late = entry
        for effect in effects:
            if isinstance(effect, Message):
                self.plant.transport.send(effect, now, late)
            elif isinstance(effect, Timer):
                self.clock.set_timer(role, effect, now, max(late, 0))
            elif isinstance(effect, Planned):
                self._note_planning(effect)
            else:
                self.clock.schedule(effect.at, role, role, effect, now, late if late > 0 else 0)
        if self.plant.transport.behind:
            self._note_impairment()

    def finish(self) -> Outcome:
        """End the step, and return its outcome. Raises `BadInput` if the controller refused the step's order."""
        outcome = summary(self.plant, self.record, self.timing, self._name, impaired=self._is_impaired())
        outcome.step, outcome.rejected, outcome.at_ms = self.step, self._rejected, self.in_ms(self.record.start)
        if not self.journal.in_trial:
            self.plant.verdict.index(for_good=True)
            self.plant.receivers.index(for_good=True)
        if self.record.refusal:
            raise BadInput(self.record.refusal)
        return outcome

    def begin_trial(self) -> None:
        """Have all that is done from here on undone. Call it first inside `with journal:`, between steps."""
        self.plant.verdict.index(for_good=False)  # the state that a trial starts from is often that of many
        self.plant.receivers.index(for_good=False)
        self.journal.keep(self, *self.plant.parts)
        self.journal.note(self.clock.rewind, self.clock.now)
        self.journal.note(self.plant.fabric.begin_step)

    def _happens(self, entry: Entry) -> bool:
        """Do what is the plant's to do about an entry. Return whether it is still to be given to its role."""
        at, _, role, body, since, late = entry
        kind, plant, record = type(body), self.plant, self.record
        if kind is Timer and not self.clock.runs_out(role, body):
            return False
        if at > self.clock.now:
            self.clock.now = at
        if kind is Connect:
            plant.connect(role, body, since, late)
            return False
        if isinstance(body, Message):
            if not plant.transport.arrives(body, since) or (self._started and since < self._started.get(role, 0)):
                return False
        elif kind is Light:
            if body.links:
                plant.see(role, body)
        elif kind is Watch:
            plant.watch(role, body)
            record.guarded |= plant.receivers.checked
            return False
        elif kind is Cue:
            self._take(body)
            return False
        elif kind is Relight:
            plant.relight()
            return False
        elif kind is Resync:  # only now, since a receiver may have reported at this very instant
            body.links = {link: state for link, state in plant.faults_seen.get(role, {}).items() if state != "whole"}
            self._waking -= {role}
        elif kind is Power:
            return True
        if role in self.offline:
            record.missed.add(role)
            return False
        if role in self._waking:
            return False
        record.events += 1
        if record.events > FEW_EVENTS and record.events > self._most_events():
            self.clock.rewind(at)
            record.cues.clear()
            raise BadInput(
                f"the network did not settle after {record.events:,} events: the scheme keeps changing its mind."
            )
        return True

    def _schedule_cue(self, *, settled: bool) -> bool:
        """Put the next cue on the clock, unless it must wait until all has settled. Return whether it was."""
        cues, now = self.record.cues, self.clock.now
        if not cues or (cues[0].after is None and not settled):
            return False
        cue = cues.popleft()
        self.clock.schedule(max(now, self._last_cue + (cue.after or 0)), None, "", cue, now)
        return True

    def _take(self, cue: Cue) -> None:
        now, plant, record, transport = self.clock.now, self.plant, self.record, self.plant.transport
        record.events = 0
        targets = [*plant.damage.faults] if cue.targets is None else cue.targets
        record.taken.append((now, replace(cue, targets=targets) if cue.targets is None else cue))
        match cue.action:
            case "cut" | "repair":
                fibres = plant.cut(targets, self.step) if cue.action == "cut" else plant.repair(targets)
                record.targets += targets
                record.links.update([fibre.link for fibre in fibres])
                record.causes[now] = cue.action == "cut" or record.causes.get(now, False)
            case "order":
                self.clock.schedule(now, None, CONTROLLER, Order(self.step, cue.add, cue.remove), now)
            case "stop":
                if cue.role not in self.offline:
                    self.went_offline(cue.role)
                    self.clock.schedule(now, None, cue.role, Power(on=False), now)
            case "start":
                if cue.role in self.offline:
                    self.came_back(cue.role)
                    self.clock.schedule(now, None, cue.role, Power(on=True), now)
            case "signalling":
                transport.signalling = cue.on
            case "interfere":
                transport.interfere(cue.interference)
            case "sync":
                for role in cue.returning:
                    self.came_back(role)
        if cue.action in ("start", "signalling", "interfere", "sync", "revert"):
            for role, resync in resyncs(plant, self.offline, self._returning, self.memories):
                resync.revert = cue.action == "revert"
                self.clock.schedule(now, None, role, resync, now, UNDISTURBED)
            self._returning = self.offline
        if not cue.returning:  # which no one asked for, so the cues keep their times
            self._last_cue = now
            self._schedule_cue(settled=False)

    def _note_planning(self, planned: Planned) -> None:
        record = self.record
        if planned.clients is not None:
            self.plant.verdict.serve(planned.clients)
        record.figures.update(planned.figures or ())
        record.correlation = record.correlation or planned.correlation
        record.demand, record.refusal = planned.demand or record.demand, planned.refusal or record.refusal

    def _is_impaired(self) -> bool:
        """Whether a node is stopped, or has missed its latest program."""
        return bool(self.plant.transport.behind or (self.offline and self.offline != {CONTROLLER}))

    def _note_impairment(self) -> None:
        if self.record.impaired_since == NEVER and self._is_impaired():
            self.record.impaired_since = self.clock.now

    def _most_events(self) -> int:
        """Far more than any recovery takes: each node flooding each link, and each connection moving many times."""
        most = FEW_EVENTS + 20 * len(self.network.node) * (len(self.network.links) + 10) + 1000 * len(self.clients)
        return most * (20 if self.plant.transport.interference else 1)
