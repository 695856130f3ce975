"""Finds the broker of a running lab when the user names none."""

import contextlib
import getpass
import os
import socket
import tempfile
from collections.abc import Iterator
from pathlib import Path

from wdm import topics
from wdm.broker import Broker


def find_broker(url: str | Broker | None, lab: str) -> Broker:
    """The one named, or `BACKHOE_BROKER`, or that of this user's `backhoe up`, or port 1883 of this machine."""
    named = url or os.environ.get("BACKHOE_BROKER")
    return Broker.parse(named) if named else _advertised(lab) or Broker()


@contextlib.contextmanager
def advertise(broker: Broker, lab: str) -> Iterator[None]:
    """Let this user's other terminals find the lab. The record holds no password."""
    record = _record(lab)
    if record is None:
        yield
        return
    record.write_text(str(broker))
    try:
        yield
    finally:
        with contextlib.suppress(OSError):
            if record.read_text() == str(broker):
                record.unlink()


def _advertised(lab: str) -> Broker | None:
    record = _record(lab)
    with contextlib.suppress(OSError, ValueError):
        if record:
            broker = Broker.parse(record.read_text())
            socket.create_connection((broker.host, broker.port), timeout=1).close()  # a killed lab leaves its record
            return broker
    return None


def _record(lab: str) -> Path | None:
    """None if there is no folder that only this user can write to."""
    user = os.getuid() if hasattr(os, "getuid") else getpass.getuser()
    folder = Path(os.environ.get("XDG_RUNTIME_DIR") or tempfile.gettempdir()) / f"backhoe-{user}"
    try:
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
    except OSError:
        return None
    private = not hasattr(os, "getuid") or (status.st_uid == user and not status.st_mode & 0o077)
    return folder / f"{topics.escape(lab)[:200]}.url" if private else None
