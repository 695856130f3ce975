"""Carries the messages of the plant's core to the roles, and their reports back to it."""

import secrets
from collections.abc import Sequence
from itertools import count

from backhoe.lab.live.plant.outstanding import Outstanding
from backhoe.lab.live.plant.roster import Roster
from backhoe.lab.steps.conductor import Conductor
from backhoe_wdm.errors import BackhoeError
from backhoe_wdm.model.messages import CONTROLLER, Message
from backhoe_wdm.mqtt import topics, wire
from backhoe_wdm.mqtt.service import Service
from backhoe_wdm.mqtt.sharing import share_parts
from backhoe_wdm.mqtt.wire import Envelope, Report, Sent, StepEnd

MANY_CHANGES = 50


class Exchange:
    """One core's dealings with the roles on the `roster`, over the connection of `service`."""

    def __init__(self, core: Conductor, roster: Roster, service: Service) -> None:
        self.core, self._roster, self._service = core, roster, service
        self.run: str | None = None
        """Which life of the lab this is. None until the roles have been met."""
        self.outstanding = Outstanding()
        self.failure: BackhoeError | None = None
        """Set if the core has given up on the present step."""
        self._holding_back: set[str] = set()
        self._name, self._ids = f"plant.{secrets.token_hex(4)}", count(1)

    def has(self, role: str) -> bool:
        """Return whether this role belongs to the lab."""
        return role == CONTROLLER or role in self.core.network.node

    def open_step(self) -> None:
        """Forget what was outstanding."""
        self.outstanding, self.failure = Outstanding(), None

    def tell_who_is_offline(self) -> None:
        """Bring the core's list of stopped roles up to date. It is needed at the start and at the end of a step."""
        self.core.offline = frozenset(self._roster.absent(self.core.network.node))

    def send(self, messages: Sequence[Message], cause: str | None) -> None:
        """Publish the core's messages, and expect a report on each. `cause` is the id of what led to them."""
        for message in messages:
            envelope = Envelope(f"{self._name}.{next(self._ids)}", self.run or "", message)
            self._service.publish(wire.topic_of(message), wire.seal(envelope, cause))
            self._expect(Sent(envelope.id, message.to, message.plane, 1, message.ms), None)

    def take_report(self, role: str, report: Report) -> None:
        """Give the core what a role did with one message."""
        if report.run == self.run and self.has(role) and self.outstanding.handled(report.handled, role):
            if report.holds_back:
                self._holding_back.add(role)
            for sent in report.sent:
                self._expect(sent, role)
            if report.effects:
                if len(report.effects.changes) > MANY_CHANGES:  # the core keeps their ports in its tables
                    report.effects.changes = share_parts(report.effects.changes)
                self.core.absorb(role, report.effects)

    def end_step(self) -> None:
        """Ask the nodes that have held their tables back to publish them, and expect a report from each."""
        id = f"{self._name}.{next(self._ids)}"
        nodes, self._holding_back = sorted(self._holding_back & self._roster.online.keys()), set()
        for node in nodes:
            self._service.publish(topics.step_end(node), wire.dump(StepEnd(self.run or "", id)))
        self.outstanding.expect(id, nodes)

    def awaits_controller(self) -> bool:
        """Return whether the controller owes an answer to the plant itself. Only that can set a solver to work."""
        return any(id.startswith(self._name) for id in self.outstanding.pending.get(CONTROLLER, ()))

    def _expect(self, sent: Sent, sender: str | None) -> None:
        online = self._roster.online
        receivers = [node for node in self.core.network.node if node != sender] if sent.to is None else [sent.to]
        self.outstanding.missed.update(role for role in receivers if role not in online)
        self.outstanding.expect(sent.id, (role for role in receivers if role in online))
        try:
            self.core.count(sent.plane, sent.count * len(receivers), sent.ms)
        except BackhoeError as error:  # the step has passed its ceiling of messages
            self.failure = self.failure or error
