"""Finds out what a broker can do, by trying it on a connection of its own."""

import asyncio
import contextlib
import secrets
import weakref
from collections.abc import Sequence
from typing import ClassVar

import aiomqtt

from backhoe_wdm.errors import Unreachable
from backhoe_wdm.mqtt.broker import Broker
from backhoe_wdm.mqtt.client import PATIENT_SECONDS, Delivery, MqttClient

ANSWER_SECONDS = 1.5
_REFUSED = 0x80
_PACKET_OVERHEAD = 16  # the fixed header, the topic's length and the packet's id


class UnfitBroker(Unreachable):
    """The broker answers, but will not do something that a lab needs. Trying again is of no use."""


async def subscribe(client: MqttClient, broker: Broker, filters: Sequence[str]) -> None:
    """Subscribe. Raise `UnfitBroker` if the broker refuses a filter, which it does without closing the connection."""
    for topic, code in zip(filters, await client.listen(filters), strict=False):
        if code >= _REFUSED:
            raise UnfitBroker(f"the broker at {broker} refused {broker.who} a subscription to {topic}.")
        if code < 1:
            raise UnfitBroker(f"the broker at {broker} does not deliver with QoS 1, which a lab needs.")


async def check_broker(client: MqttClient, broker: Broker, under: str) -> None:
    """Raise `UnfitBroker`, naming the first thing that a lab needs and this broker lacks.

    `client` is a new connection. It may read and publish below the topic `under`, and nothing is left there.
    """
    folder = f"{under}/{secrets.token_hex(6)}"
    topic = f"{folder}/a.b"

    async def expect(retained: bool, lack: str) -> str:
        try:
            delivery = await _next_or_none(client, folder)
            if delivery and delivery.retained == retained:
                return delivery.topic
        except aiomqtt.MqttError:
            if not client.closed:  # some brokers hang up on what they do not support, but silence proves nothing
                raise
        raise UnfitBroker(f"the broker at {broker} {lack}")

    await subscribe(client, broker, [f"{folder}/#"])
    client.send(topic, b"{}")
    arrived_on = await expect(False, f"passes no messages. May {broker.who} read and publish under {under}/?")
    client.send(topic, b"{}", retain=True)
    try:
        await expect(False, "does not take retained messages, which a lab needs.")
        await subscribe(client, broker, [topic])
        await expect(True, "does not keep retained messages, which a lab needs.")
        await subscribe(client, broker, [f"{folder}/+/#"])
        await expect(True, "does not send retained messages to wildcard subscriptions, which a lab needs.")
    finally:
        client.send(topic, b"", retain=True)
    if arrived_on != topic:
        raise UnfitBroker(f'the broker at {broker} changes topics: "a.b" arrived as "{arrived_on[len(folder) + 1 :]}".')


async def _next_or_none(client: MqttClient, under: str) -> Delivery | None:
    """A busy broker can be quiet for long. Only one that answers a subscription in between has nothing to send."""
    if delivery := await client.receive_within(ANSWER_SECONDS):
        return delivery
    await client.listen([f"{under}/nothing"])
    return await client.receive_within(ANSWER_SECONDS)


class PacketLimit:
    """What is known of the largest packet that a broker takes. The connections of one event loop share it."""

    _known: ClassVar["weakref.WeakValueDictionary[object, PacketLimit]"] = weakref.WeakValueDictionary()

    def __init__(self) -> None:
        self._turn = asyncio.Lock()
        self.forget()

    @classmethod
    def of(cls, broker: Broker) -> "PacketLimit":
        """Return the shared record for this broker."""
        return cls._known.setdefault((asyncio.get_running_loop(), broker.host, broker.port), cls())

    def forget(self) -> None:
        """Know nothing again, as the broker may come back with other settings."""
        self._largest_taken, self._smallest_refused = 0, 2**28  # MQTT's own limit

    def lift(self) -> None:
        """Know, without a trial, that the broker has no limit of its own."""
        self._largest_taken = self._smallest_refused

    def allows(self, size: int) -> bool | None:
        """Return whether a topic and a payload of this size together get through, or None if that is not known."""
        return True if size <= self._largest_taken else False if size >= self._smallest_refused else None

    async def learn(self, broker: Broker, under: str, size: int) -> None:
        """Find out about this size, with a message below the topic `under`. Any trouble counts as a refusal."""
        async with self._turn:
            if self.allows(size) is None:
                stated = await _stated_limit(broker)
                if stated is not None:
                    self._smallest_refused = min(self._smallest_refused, stated - _PACKET_OVERHEAD)
            for trial in (size + size // 8, size):  # or a plan that grows a little would need a trial each time
                if self.allows(size) is None and self.allows(trial) is None:
                    if await _gets_through(broker, f"{under}/{secrets.token_hex(6)}", trial):
                        self._largest_taken = trial
                    else:
                        self._smallest_refused = trial


async def _stated_limit(broker: Broker) -> int | None:
    """Asking first spares the broker's log a complaint. Not every broker speaks MQTT 5, or states every limit."""
    with contextlib.suppress(aiomqtt.MqttError):
        async with MqttClient(broker, 2 * ANSWER_SECONDS, protocol=aiomqtt.ProtocolVersion.V5) as client:
            return client.stated_limit
    return None


async def _gets_through(broker: Broker, topic: str, size: int) -> bool:
    """A broker may hang up on a large message, or drop it in silence. A small one behind it tells which came first."""
    with contextlib.suppress(aiomqtt.MqttError):
        async with MqttClient(broker, PATIENT_SECONDS) as client:
            await client.listen([topic])
            client.send(topic, b"{}".ljust(size))
            client.send(topic, b"{}")
            first = await _next_or_none(client, topic)
            return first is not None and len(first.payload) == size
    return False
