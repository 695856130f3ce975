"""What an observer of a lab sees: its MQTT messages, the same live and in virtual time."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import count
from typing import Any

from backhoe.lab.steps.state import State
from backhoe.lab.virtual.lab import VirtualLab
from backhoe.plant.outcome import Outcome
from backhoe_agent.shell import LARGE_TABLE
from backhoe_controller.plan.document import plan_to_document
from backhoe_controller.plan.model import Plan
from backhoe_wdm.model.messages import Effects, Message, Resync
from backhoe_wdm.model.network_document import network_to_document
from backhoe_wdm.mqtt import topics, wire
from backhoe_wdm.mqtt.programs import ProgramSender
from backhoe_wdm.mqtt.topics import ANY
from backhoe_wdm.mqtt.wire import Envelope

OBSERVED = (
    topics.NETWORK,
    topics.PLAN,
    topics.table(ANY),
    topics.status(ANY),
    topics.switched(ANY),
    topics.CONTROLLER_STATUS,
    topics.COMMAND,
    topics.light(ANY),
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


class VirtualEvents:
    """Gives a virtual lab's messages the form that they would have on the wire."""

    def __init__(self, lab: VirtualLab, emit: Callable[[Event], None], outcome: Outcome) -> None:
        self._lab, self._emit = lab, emit
        self._numbers = count(1)
        self._ids: dict[int, tuple[str, Message]] = {}  # the message is kept so that its id() is not used again
        self._programs = ProgramSender()
        self._held_back: dict[str, None] = {}  # the nodes whose large table has changed in this step
        self._plan: Plan = lab.controller.plan
        emit(Event(topics.NETWORK, network_to_document(lab.network), True))
        emit(Event(topics.PLAN, plan_to_document(self._plan), True))
        emit(Event(topics.SETUP, {"timing": wire.dump(lab.controller.timing)}, True))
        for node in lab.agents:
            self._emit_table(node, retained=True)
        emit(self._state(outcome, retained=True))
        lab.observer = self

    def sent(self, message: Message, cause: Message | None) -> None:
        """Emit a message that a role or the plant has sent."""
        id_ = str(next(self._numbers))
        self._ids[id(message)] = (id_, message)
        if isinstance(message, Resync):
            self._programs = ProgramSender()
        topic, payload = self._programs.seal(Envelope(id_, "virtual", message), self._id(cause) if cause else None)
        if topic != topics.CONTROLLER_LIGHT:
            self._emit(Event(topic, payload))

    def handled(self, role: str, message: Message, effects: Effects) -> None:
        """Emit the switching event and the new table, if the message changed one. A large table waits, as live."""
        if effects.changes:
            event = wire.switch_event(role, Envelope(self._id(message), "virtual", message), effects)
            self._emit(Event(topics.switched(role), event))
            if role in self._held_back or len(self._lab.agents[role].table) > LARGE_TABLE:
                self._held_back[role] = None
            else:
                self._emit_table(role)

    def settled(self, outcome: Outcome) -> None:
        """Emit what ends a step: the large tables, the plan if it changed, the state, and the outcome."""
        self._ids.clear()
        for node in self._held_back:
            self._emit_table(node)
        self._held_back = {}
        if self._lab.controller.plan is not self._plan:
            self._plan = self._lab.controller.plan
            self._emit(Event(topics.PLAN, plan_to_document(self._plan)))
        self._emit(self._state(outcome))
        self._emit(Event(topics.OUTCOME, outcome.to_json()))

    def _emit_table(self, node: str, retained: bool = False) -> None:
        self._emit(Event(topics.table(node), wire.table_event(node, self._lab.agents[node].table), retained))

    def _state(self, outcome: Outcome, retained: bool = False) -> Event:
        offline = tuple(sorted(self._lab.stopped & self._lab.agents.keys()))
        return Event(topics.STATE, wire.dump(State.of(self._lab.plant, "virtual", outcome, offline=offline)), retained)

    def _id(self, message: Message) -> str:
        return self._ids[id(message)][0] if id(message) in self._ids else ""
