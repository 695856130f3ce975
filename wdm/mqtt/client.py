"""aiomqtt's client, with a cheap way to publish, and mended for a broker that goes away at a bad moment."""

import asyncio
import contextlib
from typing import Any

import aiomqtt


class Client(aiomqtt.Client):
    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        self._client.connect_timeout = self.timeout  # aiomqtt has no argument for it
        self._unacknowledged: set[int] = set()
        self._idle = asyncio.Event()

    def send(self, topic: str, payload: bytes, retain: bool) -> None:
        """Publish with QoS 1. aiomqtt's own way takes a task for each message, and time in those that are waiting."""
        sent = self._client.publish(topic, payload, qos=1, retain=retain)
        if not sent.rc:
            self._unacknowledged.add(sent.mid)
            self._idle.clear()

    async def flush(self, seconds: float) -> None:
        """Wait until the broker has taken all that was sent, or has gone, or the time is up."""
        if self._unacknowledged and not self._disconnected.done():
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(seconds):
                    await self._idle.wait()

    def _on_publish(self, client: Any, userdata: Any, mid: int, reason_code: Any, properties: Any) -> None:
        self._unacknowledged.discard(mid)
        if not self._unacknowledged:
            self._idle.set()

    def _on_disconnect(self, *arguments: Any, **keywords: Any) -> None:
        """aiomqtt lets a login or a subscription wait out its time-out on a connection that has closed.

        Docker makes that common: it accepts a connection to a published port before the broker listens.
        """
        super()._on_disconnect(*arguments, **keywords)
        self._idle.set()
        if self._disconnected.done() and not self._disconnected.cancelled():
            self._disconnected.exception()  # as below
        futures: list[asyncio.Future[Any]] = [self._connected, *self._pending_subscribes.values()]
        for waiting in futures:
            if not waiting.done():
                waiting.set_exception(aiomqtt.MqttError("the connection was closed"))
                waiting.exception()  # so that asyncio does not complain if no one waits any longer

    def _on_socket_register_write(self, client: Any, userdata: Any, sock: Any) -> None:
        """aiomqtt registers the socket's number a moment later, by when it may be closed, or another client's."""

        def write() -> None:
            try:
                client.loop_write()
            except Exception as error:
                if not self._disconnected.done():
                    self._disconnected.set_exception(error)

        def register() -> None:
            if sock.fileno() >= 0:
                self._loop.add_writer(sock.fileno(), write)

        self._loop.call_soon_threadsafe(register)
