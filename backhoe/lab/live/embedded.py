"""Starts and stops the embedded broker."""

import asyncio
import contextlib
import subprocess
import sys
from pathlib import Path

from backhoe.wdm.errors import Unreachable
from backhoe.wdm.mqtt.broker import Broker
from backhoe.wdm.mqtt.checks import PacketLimit


def allow_many_connections() -> None:
    """Raise this process's limit on open files. Each agent has a socket, and 1,024 (256 on macOS) is soon reached."""
    with contextlib.suppress(ImportError, ValueError, OSError):
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        most = 10_240 if hard == resource.RLIM_INFINITY else hard
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, min(most, 65_536)), hard))


class EmbeddedBroker:
    """amqtt on a loopback port, in a child process that starts at once and cannot outlive this one."""

    def __init__(self, port: int = 0) -> None:
        allow_many_connections()
        self._port = port
        # By path and with -P, so that no file in the user's folder can stand in for a module.
        script = str(Path(__file__).with_name("amqtt_server.py"))
        self._process = subprocess.Popen(
            [sys.executable, "-P", script, str(port)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,  # Ctrl-C is for the lab, which then shuts down in order
        )
        self._address: Broker | None = None

    async def address(self) -> Broker:
        """Wait until it listens, and return where. Raises `Unreachable` if it does not start."""
        if self._address is None:
            assert self._process.stdout
            line = await asyncio.to_thread(self._process.stdout.readline)
            if not line.strip().isdigit():
                hint = f" Is port {self._port} in use?" if self._port else ""
                raise Unreachable(f"the embedded broker did not start.{hint}")
            self._address = Broker(port=int(line))
            self._limit = PacketLimit.of(self._address)  # it is known only for as long as something holds it
            self._limit.lift()
        return self._address

    def stop(self) -> None:
        """End it at once. It keeps nothing."""
        self._process.kill()
        self._process.wait()
        for pipe in (self._process.stdin, self._process.stdout):
            if pipe:
                pipe.close()
