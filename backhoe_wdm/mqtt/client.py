"""aiomqtt's client, made cheap enough for thousands in one process, and patient with a slow broker."""

import asyncio
import secrets
import socket
import time
from collections import deque
from collections.abc import Awaitable, Sequence
from logging import CRITICAL, getLogger
from typing import Any, NamedTuple, TypeVar

import aiomqtt

from backhoe_wdm.mqtt.broker import Broker
from backhoe_wdm.mqtt.silence import wait_while_heard

T = TypeVar("T")

KEEPALIVE_SECONDS = 30
"""A broker drops a client that has sent nothing for one and a half times this (MQTT 3.1.1, section 3.1.2.10)."""

PATIENT_SECONDS = 30.0
"""Of silence, before giving up on a broker that is known to be there. Thousands of agents may be joining it."""

_log = getLogger("backhoe.mqtt")
_log.setLevel(CRITICAL)  # a service reports a lost connection itself, with its name


class Delivery(NamedTuple):
    """A message from the broker. It is `retained` if the broker had kept it from before the subscription."""

    topic: str
    payload: bytes
    retained: bool


class MqttClient(aiomqtt.Client):
    """One connection, for use in `async with`. Its methods raise `aiomqtt.MqttError` once the connection is lost.

    `timeout` is how many seconds of silence from the broker any wait puts up with.
    """

    def __init__(self, broker: Broker, timeout: float, **more: Any) -> None:
        super().__init__(
            broker.host,
            broker.port,
            username=broker.username,
            password=broker.password,
            identifier=f"backhoe-{secrets.token_hex(7)}",
            tls_context=broker.tls_context(),
            timeout=timeout,
            keepalive=KEEPALIVE_SECONDS,
            logger=_log,
            max_inflight_messages=0,
            # Without this, each QoS 1 hop waits about 40 ms for a delayed ACK.
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
            **more,
        )
        self._client.connect_timeout = timeout  # aiomqtt has no argument for it
        self.traffic = 0
        """Grows whenever bytes come from the broker, or a long write moves on."""
        self.crawl = 0
        """Grows whenever part of a packet comes or goes, and the rest is still on its way."""
        self.stated_limit: int | None = None
        """The largest packet that the broker takes, if it has said. Only MQTT 5 lets it."""
        self._inbox: deque[Delivery] = deque()
        self._arrived, self._idle = asyncio.Event(), asyncio.Event()
        self._unacknowledged: set[int] = set()
        self._write_follows = False
        self._blocked_on: int | None = None
        self._wrote_at, self._lapsed = time.time(), False

    @property
    def may_be_dropped(self) -> bool:
        """Whether this process has paused for so long, since the last subscription, that the broker may have left."""
        # The wall clock, because the monotonic one stops while a laptop sleeps.
        return self._lapsed or time.time() - self._wrote_at > KEEPALIVE_SECONDS * 4 / 3

    @property
    def closed(self) -> bool:
        """Whether the connection has ended."""
        return self._disconnected.done()

    @property
    def is_sending(self) -> bool:
        """Whether the broker has yet to acknowledge something."""
        return bool(self._unacknowledged) and not self.closed

    def send(self, topic: str, payload: bytes, retain: bool = False) -> None:
        """Publish with QoS 1, at once and without waiting for the broker.

        aiomqtt's own way takes a task for each message. It also writes nothing until the event loop's next turn,
        so a process with many busy agents would fall silent for seconds.
        """
        self._write_follows = True
        sent = self._client.publish(topic, payload, qos=1, retain=retain)
        if not sent.rc:
            self._unacknowledged.add(sent.mid)
            self._idle.clear()
        self._write()

    async def listen(self, filters: Sequence[str]) -> list[int]:
        """Subscribe with QoS 1. Return the QoS granted for each filter, or 128 and above for a refusal."""
        codes = await self.subscribe([(topic, 1) for topic in filters])
        self._lapsed = False
        return [code if isinstance(code, int) else code.value for code in codes]

    async def receive(self) -> Delivery:
        """Return the next message."""
        while not self._inbox:
            if self.closed:
                raise aiomqtt.MqttError("the connection was closed")
            self._arrived.clear()
            await self._arrived.wait()
        return self._inbox.popleft()

    async def receive_within(self, seconds: float) -> Delivery | None:
        """Return the next message, or None after this much silence."""
        if not self._inbox and not self.closed:
            self._arrived.clear()
            if not await wait_while_heard(self._arrived.wait(), lambda: self.traffic, seconds):
                return None
        return await self.receive()

    async def flush(self) -> None:
        """Wait until the broker has taken all that was sent, or has gone, or has fallen silent."""
        if self.is_sending:
            await wait_while_heard(self._idle.wait(), lambda: self.traffic, self.timeout)

    # The rest replaces private methods of aiomqtt.

    async def _wait_for(self, fut: Awaitable[T], timeout: float | None) -> T:
        future = asyncio.ensure_future(fut)
        if not await wait_while_heard(future, lambda: self.traffic, timeout or self.timeout):
            raise aiomqtt.MqttError("it does not answer")
        return future.result()

    async def _misc_loop(self) -> None:
        """Sleep until a ping is due. aiomqtt looks each second, which is much work for 10,000 clients."""
        while not self._client.loop_misc():
            quiet = min(max(time.time() - self._wrote_at, 0), KEEPALIVE_SECONDS)
            await asyncio.sleep(KEEPALIVE_SECONDS * 31 / 30 - quiet)

    def _on_connect(self, client: Any, userdata: Any, flags: Any, reason_code: Any, properties: Any = None) -> None:
        self.stated_limit = getattr(properties, "MaximumPacketSize", None)
        super()._on_connect(client, userdata, flags, reason_code, properties)

    def _on_message(self, client: Any, userdata: Any, message: Any) -> None:
        self._inbox.append(Delivery(message.topic, bytes(message.payload), message.retain))
        self._arrived.set()

    def _on_publish(self, client: Any, userdata: Any, mid: int, reason_code: Any, properties: Any) -> None:
        self._unacknowledged.discard(mid)
        if not self._unacknowledged:
            self._idle.set()

    def _on_disconnect(self, *arguments: Any, **keywords: Any) -> None:
        super()._on_disconnect(*arguments, **keywords)
        self._end_waits()

    def _end_waits(self) -> None:
        """aiomqtt lets a login or a subscription wait out its time-out on a connection that has closed.

        Docker makes that common: it accepts a connection to a published port before the broker listens.
        """
        self._idle.set()
        self._arrived.set()
        futures: list[asyncio.Future[Any]] = [self._connected, *self._pending_subscribes.values()]
        for waiting in futures:
            if not waiting.done():
                waiting.set_exception(aiomqtt.MqttError("the connection was closed"))
        for ended in (self._disconnected, *futures):
            if ended.done() and not ended.cancelled():
                ended.exception()  # so that asyncio does not complain if no one waits any longer

    def _fail(self, error: Exception) -> None:
        if not self._disconnected.done():
            self._disconnected.set_exception(aiomqtt.MqttError(str(error)))
        self._end_waits()

    def _on_socket_open(self, client: Any, userdata: Any, sock: Any) -> None:
        def watch() -> None:
            if sock.fileno() >= 0:
                self._loop.add_reader(sock.fileno(), self._read)
                self._misc_task = self._loop.create_task(self._misc_loop())

        self._loop.call_soon_threadsafe(watch)  # paho connects in another thread

    def _on_socket_register_write(self, client: Any, userdata: Any, sock: Any) -> None:
        if not self._write_follows:
            self._loop.call_soon_threadsafe(self._write)

    def _on_socket_unregister_write(self, client: Any, userdata: Any, sock: Any) -> None:
        if self._blocked_on is not None:
            self._loop.remove_writer(self._blocked_on)
            self._blocked_on = None

    def _read(self) -> None:
        client: Any = self._client
        self.traffic += 1
        self._write_follows = True
        try:
            client.loop_read()
            while hasattr(client.socket(), "pending") and client.socket().pending():  # TLS has decoded more
                client.loop_read()
        except Exception as error:
            self._fail(error)
        self.crawl += bool(client._in_packet["command"])
        self._write()

    def _write(self, unblocked: bool = False) -> None:
        client: Any = self._client
        try:
            if client.socket() and client.want_write() and (unblocked or self._blocked_on is None):
                self._lapsed, self._wrote_at = self.may_be_dropped, time.time()
                self.traffic += unblocked
                self.crawl += unblocked
                client.loop_write()
                if client.socket() and client.want_write() and self._blocked_on is None:
                    self._blocked_on = client.socket().fileno()
                    self._loop.add_writer(client.socket().fileno(), self._write, True)
        except Exception as error:
            self._fail(error)
        finally:
            self._write_follows = False
