"""What the shells of an agent and of the controller share: status, envelopes, and reports to the plant."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import count

from backhoe_wdm.model.messages import CONTROLLER, NOTHING, Effects, Install, Memory, Message, Resync, weight
from backhoe_wdm.mqtt import topics, wire
from backhoe_wdm.mqtt.broker import Broker
from backhoe_wdm.mqtt.bus import Delivery, Will, log
from backhoe_wdm.mqtt.roll_call import RollCall
from backhoe_wdm.mqtt.service import Service
from backhoe_wdm.mqtt.wire import Envelope, Json, Report, Sent, Status, StepEnd

MANY_LABELS = 20  # a node that stores more reports them once a step, and not after each message


def _labels_in(memory: Memory) -> int:
    return sum(len(fibre.labels) for fibre in memory.arriving) + sum(len(fibre.labels) for fibre in memory.leaving)


class Role(Service):
    """An agent, or with `node` None the controller. It also hears its own status and the plant's roll call."""

    takes_turns = True

    def __init__(self, broker: Broker, lab: str, filters: Sequence[str], node: str | None) -> None:
        self.name = "controller" if node is None else f"node {node}"
        self._node = node
        self._status_topic = topics.CONTROLLER_STATUS if node is None else topics.status(node)
        self._report_topic = topics.CONTROLLER_REPORT if node is None else topics.report(node)
        self._offline = {"status": "offline", "node": node, "online": False}
        others, will = [f for f in filters if f != topics.ROLL_CALL], Will(self._status_topic, self._offline)
        super().__init__(broker, lab, [*others, self._status_topic, topics.ROLL_CALL], will)
        self.run: str | None = None
        self.stopped = False
        self._ids = count(1)
        self._memory_due: Memory | None = None
        self._held_back: Callable[[], None] | None = None

    @property
    def healthy(self) -> bool:
        """Whether it is connected, and has not been stopped on command."""
        return super().healthy and not self.stopped

    def join(self, run: str) -> None:
        """The lab has begun a new life, or this role has just met it."""

    def forget(self) -> None:
        """Lose all that a killed process would."""

    def describe(self, status: Status) -> Status:
        """Return `status` with what a restarted plant should learn from this role."""
        return status

    def seal(self, envelope: Envelope, cause: str) -> tuple[str, Json]:
        """Return the topic and the document for a message of this role's."""
        return wire.topic_of(envelope.message), wire.seal(envelope, cause)

    def unseal(self, topic: str, payload: bytes) -> Envelope | None:
        """Return the message in a payload, or None if it needs another payload too. Raises `MalformedPayload`."""
        return wire.unseal(topic, payload)

    async def handle(self, envelope: Envelope) -> Effects:
        """Give a message to the role's core, and return what came of it."""
        raise NotImplementedError

    def overhear(self, envelope: Envelope) -> None:
        """Take a retained message, or one from another life of the lab. The plant is not waiting for it."""

    def connected(self) -> None:
        """Say that it is online. The plant answers with a resync."""
        self._say_status()

    async def received(self, delivery: Delivery) -> None:
        """Answer a roll call, or take a message that is for this role."""
        if delivery.topic in (topics.ROLL_CALL, self._status_topic) and (delivery.retained or not delivery.payload):
            return
        if delivery.topic == topics.ROLL_CALL:
            self._answer_roll_call(wire.read(RollCall, delivery.payload))
        elif self.stopped:
            return
        elif delivery.topic == self._status_topic:
            self._hear_own_status(wire.read(Status, delivery.payload))
        elif self._node and delivery.topic == topics.step_end(self._node):
            if delivery.payload and not delivery.retained:
                self._end_step(wire.read(StepEnd, delivery.payload))
        elif delivery.payload and (envelope := self.unseal(delivery.topic, delivery.payload)):
            if envelope.message.to not in (self._node or "", None):
                return
            if getattr(envelope.message, "sender", None) == self._node and self._node is not None:
                return  # its own broadcast
            # A role that has just started may hear a neighbour, or the controller, before it hears the plant.
            if (
                envelope.run != self.run
                and not delivery.retained
                and (self.run is None or isinstance(envelope.message, Resync))
            ):
                self.join(envelope.run)
                self.run = envelope.run
            if delivery.retained or envelope.run != self.run:
                self.overhear(envelope)
            else:
                await self.take(envelope)

    async def take(self, envelope: Envelope) -> None:
        """Handle a message of the present run, and report it."""
        self.answer(envelope, await self.handle(envelope))

    def send(self, message: Message, cause: Envelope) -> list[Sent]:
        """Publish a message, and return what the plant must be told of it."""
        id = f"{self.name}.{self.session}.{next(self._ids)}"
        self.publish(*self.seal(Envelope(id, cause.run, message), cause.id), retain=isinstance(message, Install))
        return [Sent(id, message.to, message.plane, weight(message), message.ms)]

    def answer(self, envelope: Envelope, effects: Effects, owed: tuple[Sent, ...] = ()) -> None:
        """Send what came of a message, and report it to the plant. `owed` are more messages for it to wait for."""
        sent = (*(receipt for message in effects.sends for receipt in self.send(message, envelope)), *owed)
        self.tell(envelope, effects)
        # Last, so that the retained table is current by the time that the plant calls the step settled.
        done = None if effects is NOTHING else replace(effects, sends=())
        if done and done.memory:
            # It changes with each message, so a large one would cost time as the square of the detours.
            self._memory_due = done.memory if _labels_in(done.memory) > MANY_LABELS else None
            done.memory = None if self._memory_due else done.memory
        report = Report(envelope.run, envelope.id, sent, done, bool(self._held_back or self._memory_due))
        self.publish(self._report_topic, wire.dump(report, brief=True))

    def tell(self, envelope: Envelope, effects: Effects) -> None:
        """Publish whatever observers should know of these effects."""

    def at_end_of_step(self, publish: Callable[[], None]) -> None:
        """From `tell`: call `publish` once, just before the step settles, however often it is asked for."""
        self._held_back = publish

    def _end_step(self, end: StepEnd) -> None:
        publish, self._held_back = self._held_back, None
        if publish:
            publish()
        memory, self._memory_due = self._memory_due, None
        report = Report(end.run, end.id, effects=Effects(memory=memory) if memory else None)
        self.publish(self._report_topic, wire.dump(report, brief=True))

    def _answer_roll_call(self, call: RollCall) -> None:
        role = CONTROLLER if self._node is None else self._node
        if role in call.stop:
            log.warning("%s: stopped on command", self.name)
            self.stopped, self.run, self._held_back, self._memory_due = True, None, None, None
            self.forget()
            self._say_status()
        elif self.stopped:
            if role in call.start:
                self.stopped = False
                self.reconnect()
        elif role in call.start or not (call.stop or call.start):
            self._say_status()

    def _hear_own_status(self, status: Status) -> None:
        if not status.online:
            # The broker may notice that an earlier connection is dead, and publish its will, long after this one began.
            self._say_status()
        elif status.session != self.session:
            log.warning("%s: another process is running as %s too", self.name, self.name)

    def _say_status(self) -> None:
        status = self.describe(Status("online", self._node, True, self.session, self.run))
        self.publish(self._status_topic, self._offline if self.stopped else wire.dump(status), retain=True)
