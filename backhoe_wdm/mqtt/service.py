"""A client that stays: it connects again whenever it loses its broker, and survives any payload."""

import asyncio
import contextlib
import secrets
from collections.abc import Callable, Sequence

import aiomqtt

from backhoe_wdm.errors import BadInput, Unreachable
from backhoe_wdm.mqtt.broker import Broker
from backhoe_wdm.mqtt.bus import CONNECT_SECONDS, Bus, Delivery, Will, log
from backhoe_wdm.mqtt.checks import UnfitBroker
from backhoe_wdm.mqtt.client import PATIENT_SECONDS
from backhoe_wdm.mqtt.wire import Json, MalformedPayload

FIRST_RETRY_SECONDS, LONGEST_RETRY_SECONDS = 0.05, 1.0


class Service:
    """Subscribes to `filters` in one lab, and hands each message to `received`. Run it with `serve`."""

    name = "client"
    takes_turns = False  # with the other roles of this process

    def __init__(self, broker: Broker, lab: str, filters: Sequence[str], will: Will | None) -> None:
        self.broker, self.lab, self._filters, self._will = broker, lab, filters, will
        self.session = ""
        """A new random name for each connection."""
        self.online = asyncio.Event()
        self.check_topic: str | None = None
        """If set, the broker is checked below this topic before the first connection."""
        self.find: Callable[[], Broker] | None = None
        """If set, it is asked for the broker before each new try. A lab that starts again has a new login."""
        self._bus: Bus | None = None
        self._leaving = False

    @property
    def healthy(self) -> bool:
        """Whether it is doing its job, as a container's health check wants to know."""
        return self.online.is_set()

    @property
    def crawl(self) -> int:
        """Grows while a long message is on its way in or out."""
        return self._bus.crawl if self._bus else 0

    @property
    def in_doubt(self) -> bool:
        """Whether it is offline, or may be without knowing, because this process has paused past the keep-alive."""
        return self._bus is None or self._bus.may_be_dropped

    def connected(self) -> None:
        """Called once subscribed, on every connection."""

    async def received(self, delivery: Delivery) -> None:
        """Handle one message. Whatever it raises is logged, and the service carries on."""
        raise NotImplementedError

    def publish(self, topic: str, document: Json | bytes | None, *, retain: bool = False) -> None:
        """As `Bus.publish`. While the broker is away, the message is dropped."""
        if self._bus:
            self._bus.publish(topic, document, retain=retain)

    def reconnect(self) -> None:
        """Connect anew after the present message, and so be given all that is retained again."""
        self._leaving = True

    async def confirm(self) -> None:
        """Wait until a round trip has shown the connection to be alive, and all sent so far to have arrived.

        The round trip repeats the subscription to the last filter, which should be of a topic that is not retained.
        """
        while True:
            await self.online.wait()
            with contextlib.suppress(aiomqtt.MqttError):
                assert self._bus
                await self._bus.subscribe(self._filters[-1:])
                return
            await asyncio.sleep(FIRST_RETRY_SECONDS)

    async def serve(self, *, patient: bool = True) -> None:
        """Run until cancelled.

        Raises `UnfitBroker` if the first broker that answers lacks something. Unless `patient`, also raises
        `Unreachable` if the first connection fails.
        """
        pause, trouble = FIRST_RETRY_SECONDS, ""
        while True:
            seconds = PATIENT_SECONDS if patient else CONNECT_SECONDS
            try:
                if self.check_topic and not self.session:
                    async with Bus.connect(self.broker, self.lab, None, seconds) as bus:
                        await bus.check_broker(self.check_topic)
                async with Bus.connect(self.broker, self.lab, self._will, seconds) as bus:
                    await bus.subscribe(self._filters)
                    log.info("%s: connected to %s", self.name, self.broker)
                    patient, pause, trouble = True, FIRST_RETRY_SECONDS, ""
                    await self._attend(bus)
            except Unreachable as error:
                task = asyncio.current_task()
                if task and task.cancelling():  # the client can turn a cancellation into an error of its own
                    raise asyncio.CancelledError from None
                # Twice running, because a broker that restarts during its check looks like one that hangs up.
                if not patient or (isinstance(error, UnfitBroker) and not self.session and trouble == str(error)):
                    raise
                if trouble != str(error):
                    trouble = str(error)
                    log.warning("%s: %s; trying again", self.name, trouble.rstrip("."))
            await asyncio.sleep(pause)
            pause = min(2 * pause, LONGEST_RETRY_SECONDS)
            if self.find:
                with contextlib.suppress(BadInput):
                    self.broker = self.find()

    async def _attend(self, bus: Bus) -> None:
        self._bus, self.session, self._leaving = bus, secrets.token_hex(4), False
        try:
            self.connected()
            self.online.set()
            async for delivery in bus.deliveries(on_malformed=self._ignore, in_turn=self.takes_turns):
                try:
                    await self.received(delivery)
                except MalformedPayload as error:
                    self._ignore(delivery.topic, error)
                except Exception as error:  # well-formed nonsense must not stop a role either
                    log.error("%s: could not handle a message on %s: %r", self.name, delivery.topic, error)
                del delivery
                if self._leaving:
                    return
        finally:
            self._bus = None
            self.online.clear()

    def _ignore(self, topic: str, error: MalformedPayload) -> None:
        log.warning("%s: ignored a message on %s: %s", self.name, topic, error)
