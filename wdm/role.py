"""What the shells of an agent and of the controller share: status, envelopes, and reports to the plant."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import count

from wdm import topics, wire
from wdm.broker import Broker
from wdm.bus import Delivery, Service
from wdm.messages import NOTHING, Effects, Install, Message, Resync, weight
from wdm.wire import Envelope, Report, Sent, Status


class Role(Service):
    def __init__(self, broker: Broker, lab: str, filters: Sequence[str], node: str | None) -> None:
        self.name = "controller" if node is None else f"node {node}"
        self._node = node
        self._status_topic = topics.CONTROLLER_STATUS if node is None else topics.status(node)
        self._report_topic = topics.CONTROLLER_REPORT if node is None else topics.report(node)
        super().__init__(
            broker, lab, filters, (self._status_topic, {"status": "offline", "node": node, "online": False})
        )
        self.run: str | None = None
        self._ids = count(1)

    def join(self, run: str) -> None:
        """The lab has begun a new life, or this role has just met it."""

    def describe(self, status: Status) -> Status:
        return status

    async def handle(self, envelope: Envelope) -> Effects:
        raise NotImplementedError

    def overhear(self, envelope: Envelope) -> None:
        """A retained message, or one from another life of the lab. The plant is not waiting for it."""

    def connected(self) -> None:
        self._say_status()

    async def received(self, delivery: Delivery) -> None:
        if delivery.topic == topics.ROLL_CALL:
            self._say_status()
        elif delivery.payload:
            envelope = wire.unseal(delivery.topic, delivery.payload)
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
                self._answer(envelope, await self.handle(envelope))

    def send(self, message: Message, cause: Envelope) -> list[Sent]:
        id = f"{self.name}.{self.session}.{next(self._ids)}"
        document = wire.seal(Envelope(id, cause.run, message), cause.id)
        self.publish(wire.topic_of(message), document, retain=isinstance(message, Install))
        return [Sent(id, message.to, message.plane, weight(message), message.ms)]

    def _answer(self, envelope: Envelope, effects: Effects) -> None:
        sent = tuple(receipt for message in effects.sends for receipt in self.send(message, envelope))
        self.tell(envelope, effects)
        # Last, so that the retained table is current by the time that the plant calls the step settled.
        report = Report(envelope.run, envelope.id, sent, None if effects is NOTHING else replace(effects, sends=()))
        self.publish(self._report_topic, wire.dump(report, brief=True))

    def tell(self, envelope: Envelope, effects: Effects) -> None:
        """Publish whatever observers should know of these effects."""

    def _say_status(self) -> None:
        status = self.describe(Status("online", self._node, True, self.session, self.run))
        self.publish(self._status_topic, wire.dump(status), retain=True)
