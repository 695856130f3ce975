"""The embedded broker's own process.

It reads its one login as a line of JSON, or null to let any client in. It then prints its port, and runs until its
standard input closes.
"""

import asyncio
import hmac
import json
import logging
import os
import sys
import threading
from collections import deque
from typing import Any

from amqtt.broker import Broker
from amqtt.errors import MQTTError
from amqtt.mqtt.connack import NOT_AUTHORIZED, ConnackPacket
from amqtt.mqtt.protocol.broker_handler import BrokerProtocolHandler


class Subscriptions(dict[str, Any]):
    """amqtt formats the whole table for a debug line on every subscription, and matches every filter in turn."""

    def __init__(self) -> None:
        super().__init__()
        self.matching: dict[str, list[str]] = {}

    def __repr__(self) -> str:
        return f"<{len(self)} filters>"

    def __setitem__(self, key: str, value: Any) -> None:
        self.matching.clear()
        super().__setitem__(key, value)


class MendedBroker(Broker):  # type: ignore[misc]
    """amqtt, less its faults and its costliest habits."""

    def __init__(self, config: dict[str, Any]) -> None:
        super().__init__(config)
        self._subscriptions = Subscriptions()

    async def _initialize_client_session(self, *arguments: Any) -> Any:
        """Never drop a silent client. On loopback a dead one closes its socket, so a silent one is only paused."""
        handler, session = await super()._initialize_client_session(*arguments)
        session.keep_alive = 0
        return handler, session

    async def _publish_retained_messages_for_subscription(self, subscription: tuple[str, int], session: Any) -> None:
        # amqtt 0.12.1 calls this on a new client for every filter of every other client.
        if any(subscriber is session for subscriber, _ in self._subscriptions.get(subscription[0], ())):
            await super()._publish_retained_messages_for_subscription(subscription, session)

    async def _run_broadcast(self, running_tasks: deque[Any]) -> None:
        """Deliver what is queued. Nothing is kept for clients that are away: Backhoe's roles resync instead."""
        queue, matching = self._broadcast_queue, self._subscriptions.matching
        broadcasts = [await queue.get(), *(queue.get_nowait() for _ in range(queue.qsize()))]
        for broadcast in broadcasts:
            topic = broadcast["topic"]
            if topic not in matching:
                if len(matching) > 100_000:
                    matching.clear()
                matching[topic] = [key for key in self._subscriptions if self._matches(topic, key)]
            for key in matching[topic]:
                for session, qos in self._subscriptions.get(key, ()):
                    handler = self._get_handler(session)
                    if handler and session.transitions.state == "connected":
                        delivery = handler.mqtt_publish(topic, broadcast["data"], qos, retain=False)
                        running_tasks.append(asyncio.ensure_future(delivery))


def _require_login(user: str, password: str) -> None:
    """Refuse other clients at their first packet.

    amqtt asks its plugins only later. By then a stranger has ended the session that has the same client id.
    """
    read_connect = BrokerProtocolHandler.init_from_connect

    async def checked(reader: Any, writer: Any, *more: Any) -> Any:
        handler, session = await read_connect(reader, writer, *more)
        given = (session.password or "").encode(errors="replace")
        if session.username != user or not hmac.compare_digest(given, password.encode()):
            await ConnackPacket.build(0, NOT_AUTHORIZED).to_stream(writer)
            await writer.close()
            raise MQTTError("not authorized")
        return handler, session

    BrokerProtocolHandler.init_from_connect = checked


def _exit_with_parent() -> None:
    sys.stdin.buffer.read()
    os._exit(0)


async def _serve(port: int) -> None:
    plugins = {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}}
    broker = MendedBroker({"listeners": {"default": {"type": "tcp", "bind": f"127.0.0.1:{port}"}}, "plugins": plugins})
    await broker.start()
    print(broker._servers["default"].instance.sockets[0].getsockname()[1], flush=True)
    await asyncio.Event().wait()


if __name__ == "__main__":
    logging.disable()
    if login := json.loads(sys.stdin.buffer.readline()):
        _require_login(*login)
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    asyncio.run(_serve(int(sys.argv[1])))
