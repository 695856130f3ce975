"""What an observer of a lab sees: its MQTT messages, the same live and in virtual time."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

from backhoe.clock.queue import Entry
from backhoe.lab.steps.announcer import Announcer
from backhoe.lab.steps.commands import Command
from backhoe.lab.steps.state import State
from backhoe.lab.virtual.lab import VirtualLab
from backhoe.plant.outcome import Outcome
from backhoe_controller.plan.document import plan_to_document
from backhoe_controller.plan.model import Plan
from backhoe_wdm.errors import BadInput
from backhoe_wdm.model.events import Effect, Timer
from backhoe_wdm.model.messages import CONTROLLER, Message
from backhoe_wdm.model.network_document import network_to_document
from backhoe_wdm.model.ports import Table
from backhoe_wdm.mqtt import topics, wire
from backhoe_wdm.mqtt.grants import seal_grant
from backhoe_wdm.mqtt.speaker import LARGE_TABLE, Publication, Speaker, sets_table, table_of
from backhoe_wdm.mqtt.topics import ANY

OBSERVED = (
    topics.NETWORK,
    topics.PLAN,
    topics.table(ANY),
    topics.status(ANY),
    topics.switched(ANY),
    topics.CONTROLLER_STATUS,
    topics.COMMAND,
    topics.CUE,
    topics.CONNECTION,
    topics.light(ANY),
    topics.CONTROLLER_LIGHT,
    "inband/#",
    "signalling/#",
    "control/#",
    topics.STATE,
)
"""With the plant's status and outcomes, all but the emulator's own book-keeping."""


@dataclass(frozen=True, slots=True)
class Event:
    """One message of a lab, as an MQTT client would see it. `docs/topics.md` lists the topics and payloads."""

    topic: str  # without `backhoe/<lab>/`
    payload: dict[str, Any]
    retained: bool = False  # part of the state that was there when the observer came


@dataclass(slots=True)
class _Turn:
    """What one role did at one instant. Live, that is one grant."""

    events: list[Any] = field(default_factory=list)
    effects: list[list[Effect]] = field(default_factory=list)
    table: Table | None = None  # if it set it


class VirtualEvents:
    """Gives a virtual lab's messages the form that they would have on the wire."""

    def __init__(self, lab: VirtualLab, emit: Callable[[Event], None], outcome: Outcome) -> None:
        self._lab, self._emit = lab, emit
        self._outcome, self._out = outcome, lab.plant.verdict.timeline.still_out()
        self._announcer = Announcer(lab.conductor, "virtual")
        self._speakers = {role: Speaker() for role in (CONTROLLER, *lab.agents)}
        self._ids: dict[int, tuple[str, Message]] = {}  # the message is kept so that its id() is not used again
        self._at, self._turns = 0, dict[str, _Turn]()
        self._plan: Plan = lab.controller.plan
        emit(Event(topics.NETWORK, network_to_document(lab.network), True))
        emit(Event(topics.PLAN, plan_to_document(self._plan), True))
        emit(Event(topics.SETUP, {"timing": wire.dump(lab.controller.timing)}, True))
        for node, table in lab.conductor.tables.items():
            emit(Event(*table_of(node, table)))
        emit(Event(topics.STATE, wire.dump(self._state), True))
        lab.observer = self._handled

    def commanded(self, command: Command) -> None:
        """Emit a command, before it is obeyed."""
        self._emit(Event(topics.COMMAND, wire.dump(command, brief=True)))

    def settled(self, outcome: Outcome) -> None:
        """Emit what ends a step: the plan if it changed, the large tables, the timeline, the state and the outcome."""
        self._catch_up()
        if self._lab.controller.plan is not self._plan:
            self._plan = self._lab.controller.plan
            self._emit(Event(topics.PLAN, plan_to_document(self._plan)))
        self._publish(self._announcer.tables())
        self._publish(self._announcer.connections(self._out))
        self._outcome, self._out = outcome, self._lab.plant.verdict.timeline.still_out()
        self._answer(outcome.to_json())

    def refused(self, error: BadInput) -> None:
        """Emit what came of a command that has no outcome, and why."""
        self._catch_up()
        self._answer({"error": str(error)})

    def _answer(self, answer: wire.Json) -> None:
        self._emit(Event(topics.STATE, wire.dump(self._state)))
        self._emit(Event(topics.OUTCOME, answer))

    def _handled(self, entry: Entry, effects: list[Effect]) -> None:
        at, _, role, event, _, _ = entry
        is_new = at != self._at or self._announcer.has_cues or self._announcer.step != self._lab.conductor.step
        if is_new or (isinstance(event, Timer) and role in self._turns):  # as `Conductor.due_together` parts them
            self._catch_up()
        self._at, turn = at, self._turns.setdefault(role, _Turn())
        turn.events.append(event)
        turn.effects.append(effects)
        if sets_table(effects):
            turn.table = self._lab.agents[role].table

    def _catch_up(self) -> None:
        """Emit the instant that is over, and the cues that have been taken since."""
        turns, self._turns = self._turns, {}
        for role, turn in turns.items():
            due = [self._ids[id(event)][0] if isinstance(event, Message) else event for event in turn.events]
            grant = self._announcer.grant(role, self._at, due)
            self._emit(Event(topics.light(role), seal_grant(grant)))
            for place, effects in enumerate(turn.effects):
                for number, sent in enumerate(effects):
                    if isinstance(sent, Message):
                        self._ids[id(sent)] = grant.message_id(place, number), sent
            self._publish(self._speakers[role].say(grant, turn.events, turn.effects))
            if turn.table is not None and len(turn.table) <= LARGE_TABLE:
                self._publish([table_of(role, turn.table)])
        if self._announcer.step != self._lab.conductor.step:
            self._announcer, self._ids = Announcer(self._lab.conductor, "virtual"), {}
        self._publish(self._announcer.cues())

    def _publish(self, publications: Iterable[Publication]) -> None:
        for topic, document, _ in publications:
            self._emit(Event(topic, document))

    @property
    def _state(self) -> State:
        return State.of(self._lab.conductor, "virtual", self._outcome)
