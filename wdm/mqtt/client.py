"""aiomqtt's client, mended for a broker that goes away at a bad moment. Checked against aiomqtt 2.5."""

import asyncio
from typing import Any

import aiomqtt


class Client(aiomqtt.Client):
    def _on_disconnect(self, *arguments: Any, **keywords: Any) -> None:
        """aiomqtt lets a login or a subscription wait out its time-out on a connection that has closed.

        Docker makes that common: it accepts a connection to a published port before the broker listens.
        """
        super()._on_disconnect(*arguments, **keywords)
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
