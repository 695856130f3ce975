"""Where this user's running labs are, and their logins: files that only this user can read.

A record counts only while the process that wrote it holds it. So a lab that was killed keeps no name, and its login is
not sent to whatever listens on its port next.
"""

import contextlib
import getpass
import os
import sys
import tempfile
import time
from pathlib import Path
from typing import BinaryIO, Self

from backhoe.lab.live.logins import file_name
from backhoe_wdm.errors import BadInput
from backhoe_wdm.mqtt.broker import Broker

_TRIES, _PAUSE_SECONDS = 10, 0.02  # a reader holds a record too, for an instant


class Taken(BadInput):
    """A running process holds the record."""


class Record:
    """The URL of a broker, with its login. `hold` it, `write` it, and `release` it when the lab ends."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._file: BinaryIO | None = None

    @classmethod
    def of_lab(cls, lab: str) -> Self:
        """Return the record of the `backhoe up` of this name."""
        return cls(f"lab-{file_name(lab)}.url")

    @classmethod
    def of_port(cls, port: int) -> Self:
        """Return the record of the embedded broker on this port."""
        return cls(f"port-{port}.url")

    def read(self) -> Broker | None:
        """Return the broker, or None unless a running process holds the record and has written it."""
        with contextlib.suppress(OSError, ValueError):
            if _is_held(path := private_folder() / self._name):
                return Broker.parse(path.read_text("utf-8"))
        return None

    def hold(self) -> None:
        """Make the record this process's, and empty it. Raises `Taken`, or `BadInput` if it cannot be written."""
        path = private_folder() / self._name
        for _ in range(_TRIES):
            try:
                self._file = _open_alone(path)
            except OSError as error:
                raise BadInput(f"cannot write {path}: {error.strerror}.") from None
            if self._file:
                return
            time.sleep(_PAUSE_SECONDS)
        raise Taken(f"another process holds {path}.")

    def write(self, broker: Broker) -> None:
        """Say where the broker is. The record must be held."""
        assert self._file
        self._file.write(broker.url.encode())

    def release(self) -> None:
        """Remove the record, if this process holds it."""
        if file := self._file:
            self._file = None
            if sys.platform == "win32":  # which removes no open file
                file.close()
            with file, contextlib.suppress(OSError):
                os.unlink(file.name)


def private_folder() -> Path:
    """Return a folder that only this user can enter. Raises `BadInput` if there is none.

    Another user may have taken the name in the temporary folder first, so the home folder is the last resort.
    """
    user = getpass.getuser() if sys.platform == "win32" else os.getuid()
    for parent in (lambda: os.environ.get("XDG_RUNTIME_DIR") or tempfile.gettempdir(), Path.home):
        with contextlib.suppress(OSError, RuntimeError):
            folder = Path(parent(), f"backhoe-{user}").absolute()
            folder.mkdir(mode=0o700, exist_ok=True)
            status = folder.lstat()
            if sys.platform == "win32" or (status.st_uid == user and not status.st_mode & 0o077):
                return folder
    raise BadInput("there is no private folder to keep a lab's login in. Set XDG_RUNTIME_DIR to one of your own.")


if sys.platform == "win32":

    def _is_held(path: Path) -> bool:
        try:
            path.unlink(missing_ok=True)
        except PermissionError:
            return True
        return False

    def _open_alone(path: Path) -> BinaryIO | None:
        return None if _is_held(path) else open(path, "xb", buffering=0)

else:
    import fcntl

    def _locks(file: BinaryIO, how: int) -> bool:
        try:
            fcntl.flock(file, how | fcntl.LOCK_NB)
        except BlockingIOError:
            return False
        return True

    def _is_held(path: Path) -> bool:
        with open(path, "rb") as file:
            return not _locks(file, fcntl.LOCK_SH)

    def _open_alone(path: Path) -> BinaryIO | None:
        file = open(path, "ab", buffering=0, opener=lambda name, flags: os.open(name, flags, 0o600))  # noqa: SIM115
        if _locks(file, fcntl.LOCK_EX) and os.fstat(file.fileno()).st_nlink:  # its last holder may just have removed it
            file.truncate(0)
            return file
        file.close()
        return None
