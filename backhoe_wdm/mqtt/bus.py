"""One MQTT connection into one lab's topics. It carries payloads of any size."""

import asyncio
import contextlib
import logging
from collections import deque
from collections.abc import AsyncIterator, Callable, Sequence
from typing import NamedTuple

import aiomqtt
from aiomqtt.exceptions import MqttConnectError

from backhoe_wdm.errors import Unreachable
from backhoe_wdm.mqtt import checks, pieces, topics
from backhoe_wdm.mqtt.broker import Broker
from backhoe_wdm.mqtt.client import Delivery as Delivery
from backhoe_wdm.mqtt.client import MqttClient
from backhoe_wdm.mqtt.turns import Turns
from backhoe_wdm.mqtt.wire import MAX_BYTES, Json, MalformedPayload, encode

log = logging.getLogger("backhoe")
log.addHandler(logging.NullHandler())

# Each is a length of silence.
CONNECT_SECONDS = 3.0
BUSY_SECONDS = 60.0  # for a broker that has answered once
CLOSE_SECONDS = 2.0

LARGE_BYTES = 100_000
"""A larger payload is compressed if it is between the roles, and other roles wait until it has gone out."""

_LOGIN_REFUSED = (4, 5, 134, 135)  # as MQTT 3.1.1 and MQTT 5 number them


class Will(NamedTuple):
    """What the broker is to retain on a topic once this client has gone. None clears the topic."""

    topic: str
    document: Json | None


class _Outgoing(NamedTuple):
    topic: str
    payload: bytes
    retain: bool
    parts: Sequence[bytes] = ()  # if there are any, the payload is their header


class Bus:
    """Made by `Bus.connect`. Topics are given and returned without the lab's prefix."""

    def __init__(self, client: MqttClient, broker: Broker, lab: str) -> None:
        self._client, self._broker, self._prefix = client, broker, topics.prefix(lab)
        self._joiner, self._pieces_heard = pieces.Joiner(), 0
        self._pieces_retained: dict[str, int] = {}
        self._limit = checks.PacketLimit.of(broker)
        self._held: deque[_Outgoing] = deque()  # behind a message that the broker may or may not take whole
        self._releasing: asyncio.Task[None] | None = None
        self.turns = Turns.here()

    @classmethod
    @contextlib.asynccontextmanager
    async def connect(
        cls, broker: Broker, lab: str, will: Will | None = None, seconds: float = CONNECT_SECONDS
    ) -> AsyncIterator["Bus"]:
        """Connect, for the length of an `async with`. The `will` is also published on a clean way out.

        Raises `Unreachable` if the broker is silent for `seconds`, refuses the login, or is lost later.
        """
        last = will and aiomqtt.Will(topics.prefix(lab) + will.topic, encode(will.document), qos=1, retain=True)
        client = MqttClient(broker, seconds, will=last)
        bus = cls(client, broker, lab)
        try:
            async with client:
                client.timeout = BUSY_SECONDS
                try:
                    yield bus
                finally:
                    client.timeout = CLOSE_SECONDS
                    bus._release_now()
                    if will:
                        bus.publish(*will, retain=True)
                    bus.turns.large_senders.pop(bus, None)
                    await client.flush()
        except aiomqtt.MqttError as error:
            bus._limit.forget()
            if isinstance(error, MqttConnectError) and error.rc in _LOGIN_REFUSED:
                who = f"the password of {broker.who}" if broker.username else "a client with no password"
                raise Unreachable(f"the broker at {broker} refused {who}.") from None
            raise Unreachable(f"cannot reach the broker at {broker}: {error}") from None

    @property
    def crawl(self) -> int:
        """Grows while a long message is on its way in or out. On a slow link, that is the only sign of life."""
        return self._client.crawl + self._pieces_heard

    @property
    def may_be_dropped(self) -> bool:
        """Whether this process has paused past the keep-alive. A subscription that succeeds shows that all is well."""
        return self._client.may_be_dropped

    @property
    def lost(self) -> bool:
        """Whether the connection has closed."""
        return self._client.closed

    @property
    def is_sending(self) -> bool:
        """Whether the broker has yet to take something that was published."""
        return bool(self._held) or self._client.is_sending

    async def check_broker(self, under: str) -> None:
        """Try all that a lab needs of a broker, below the topic `under`. Raises `UnfitBroker`, naming the lack."""
        await checks.check_broker(self._client, self._broker, self._prefix + under)

    async def subscribe(self, filters: Sequence[str]) -> None:
        """Subscribe to these topics and to their pieces. Raises `UnfitBroker` if the broker refuses one."""
        await checks.subscribe(self._client, self._broker, [self._prefix + topics.with_pieces(f) for f in filters])

    def publish(self, topic: str, document: Json | bytes | None, *, retain: bool = False) -> None:
        """Send a document, or JSON that is already encoded, in order and without waiting. None clears the topic.

        What is lost with the connection is not sent again: every reconnection ends in a resync.
        """
        message = _Outgoing(topic, document if isinstance(document, bytes) else encode(document), retain)
        if len(message.payload) > LARGE_BYTES:
            self.turns.large_senders[self] = None
        whole = self._goes_whole(message)
        if whole is False:  # now, because pieces are far smaller to hold
            message = self._in_pieces(message)
        if whole is None and not self._held:
            self._releasing = asyncio.create_task(self._release())
        if whole is None or self._held:
            self._held.append(message)
        else:
            self._send(message)

    async def flush(self) -> None:
        """Wait until the broker has taken all that was published."""
        if self._releasing:
            await asyncio.wait([self._releasing])
        await self._client.flush()

    async def deliveries(
        self,
        silence: float | None = None,
        on_malformed: Callable[[str, MalformedPayload], None] | None = None,
        *,
        in_turn: bool = False,
    ) -> AsyncIterator[Delivery]:
        """Yield each message whole, for ever or until the broker has been silent for `silence` seconds.

        One that is too large, or whose pieces are damaged, goes to `on_malformed` with its topic. With `in_turn`,
        each waits for this connection's turn, and stays compressed until then.
        """
        client = self._client
        while part := await (client.receive() if silence is None else client.receive_within(silence)):
            if not part.topic.startswith(self._prefix):
                continue
            if in_turn:
                await self.turns.wait()
            topic = part.topic[len(self._prefix) :]
            try:
                whole = self._joiner.take(Delivery(topic, part.payload, part.retained))
            except MalformedPayload as error:
                if on_malformed:
                    on_malformed(topic, error)
                continue
            if whole:
                yield whole
            else:
                self._pieces_heard += 1
            del whole, part  # an idle agent would keep its largest message for ever

    async def clear(self, filters: Sequence[str], last: str) -> None:
        """Clear all that the broker retains on these topics, pieces included. `last` is a spare topic."""
        self.publish(last, {}, retain=True)  # MQTT does not say when the retained messages have all come
        await self.flush()
        await self.subscribe(filters)
        await self.subscribe([last])
        while part := await self._client.receive_within(CONNECT_SECONDS):
            if part.retained:
                self._client.send(part.topic, b"", retain=True)
                if part.topic == self._prefix + last:
                    break
        await self.flush()

    def _goes_whole(self, message: _Outgoing) -> bool | None:
        """None if only a trial can tell. Other people's clients read the public topics, so those are worth one."""
        size, fits = len(message.payload), pieces.fits(self._prefix + message.topic, message.payload)
        if fits and size <= LARGE_BYTES:
            return True
        if size > MAX_BYTES or topics.check_topic_for(message.topic) is None:
            return False
        return fits or self._limit.allows(self._size(message))

    def _size(self, message: _Outgoing) -> int:
        return len(self._prefix) + len(message.topic) + len(message.payload)

    def _in_pieces(self, message: _Outgoing) -> _Outgoing:
        parts, header = pieces.split(self._prefix + message.topic, message.payload)
        return _Outgoing(message.topic, header, message.retain, parts)

    def _send(self, message: _Outgoing) -> None:
        _, payload, retain, parts = message if self._goes_whole(message) else self._in_pieces(message)
        topic = self._prefix + message.topic
        for number, part in enumerate(parts):
            self._client.send(pieces.piece_topic(topic, number), part, retain)
        self._client.send(topic, payload, retain)
        if retain:
            for number in range(len(parts), self._pieces_retained.pop(topic, 0)):
                self._client.send(pieces.piece_topic(topic, number), b"", retain)
            if parts:
                self._pieces_retained[topic] = len(parts)

    async def _release(self) -> None:
        while self._held:
            message = self._held[0]
            if self._goes_whole(message) is None:
                under = f"{self._prefix}{topics.check_topic_for(message.topic)}"
                await self._limit.learn(self._broker, under, self._size(message))
            self._send(self._held.popleft())

    def _release_now(self) -> None:
        if self._releasing:
            self._releasing.cancel()
        while self._held:
            self._send(self._held.popleft())
