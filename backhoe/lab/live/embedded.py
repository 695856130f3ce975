"""Starts and stops the embedded broker."""

import asyncio
import contextlib
import json
import subprocess
import sys
from pathlib import Path

from backhoe.lab.live.logins import make_password
from backhoe.lab.live.records import Record
from backhoe_wdm.errors import BadInput, Unreachable
from backhoe_wdm.mqtt.broker import Broker
from backhoe_wdm.mqtt.checks import PacketLimit

OWNER = "owner"
"""The embedded broker's one user."""


def allow_many_connections() -> None:
    """Raise this process's limit on open files. Each agent has a socket, and 1,024 (256 on macOS) is soon reached."""
    with contextlib.suppress(ImportError, ValueError, OSError):
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        most = 10_240 if hard == resource.RLIM_INFINITY else hard
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, min(most, 65_536)), hard))


class EmbeddedBroker:
    """amqtt on a loopback port, in a child process that starts at once and cannot outlive this one.

    With `login` it makes a password, and lets no one in without it. This user's other processes find it by the port.
    """

    def __init__(self, port: int = 0, *, login: bool = True) -> None:
        allow_many_connections()
        self._port, self._login = port, (OWNER, make_password()) if login else None
        # By path and with -P, so that no file in the user's folder can stand in for a module.
        script = str(Path(__file__).with_name("amqtt_server.py"))
        self._process = subprocess.Popen(
            [sys.executable, "-P", script, str(port)],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            start_new_session=True,  # Ctrl-C is for the lab, which then shuts down in order
        )
        assert self._process.stdin
        with contextlib.suppress(OSError):  # if it has died, `address` says so
            self._process.stdin.write(f"{json.dumps(self._login)}\n".encode())  # anyone can read a process's arguments
        self._address: Broker | None = None
        self._record: Record | None = None

    async def address(self) -> Broker:
        """Wait until it listens, and return where. Raises `Unreachable` if it does not start."""
        if self._address is None:
            assert self._process.stdout
            line = await asyncio.to_thread(self._process.stdout.readline)
            if not line.strip().isdigit():
                hint = f" Is port {self._port} in use?" if self._port else ""
                raise Unreachable(f"the embedded broker did not start.{hint}")
            self._address = Broker("127.0.0.1", int(line), *self._login or ())
            self._record = Record.of_port(self._address.port)
            with contextlib.suppress(BadInput, OSError):  # a lab runs even where nothing can be written
                self._record.hold()
                self._record.write(self._address)
            self._limit = PacketLimit.of(self._address)  # it is known only for as long as something holds it
            self._limit.lift()
        return self._address

    def stop(self) -> None:
        """End it at once. It keeps nothing."""
        if self._record:
            self._record.release()
        self._process.kill()
        self._process.wait()
        for pipe in (self._process.stdin, self._process.stdout):
            if pipe:
                pipe.close()
