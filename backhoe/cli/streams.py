"""Output that cannot be written: a closed pipe, a full disk, or a terminal that lacks a character.

Every command's standard streams are guarded here, so that no command, and no library under it, needs to care.
"""

import contextlib
import errno
import os
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TextIO

from backhoe_wdm.errors import BadInput


class PipeClosed(Exception):
    """The reader of standard output has gone, as in `backhoe list | head -1`."""


class _Unwinding(BaseException):
    """Not an `Exception`, so that no handler between the failed write and `guarded_streams` takes it for its own."""


@dataclass
class _Running:
    error: Exception | None = None
    cancel: Callable[[], object] | None = None


_running = _Running()


def end_command(error: Exception) -> None:
    """End the command as Ctrl-C would, and then have `guarded_streams` raise `error`. Only the first call counts."""
    if _running.error is None:
        _running.error = error
        if _running.cancel is None:
            raise _Unwinding
        _running.cancel()


@contextlib.contextmanager
def ending_by(cancel: Callable[[], object]) -> Iterator[None]:
    """Have `end_command` call `cancel`. A live lab prints from its own tasks, where an exception would end only one."""
    _running.cancel = cancel
    try:
        yield
    finally:
        _running.cancel = None


@contextlib.contextmanager
def guarded_streams() -> Iterator[None]:
    """Guard standard output and standard error.

    A character that a stream cannot encode is written as an escape, such as `\\xfc`. If standard output fails, the
    command ends with `PipeClosed` or `BadInput`. If standard error fails, the command goes on without it.
    """
    streams, _running.error = (sys.stdout, sys.stderr), None
    with open(os.devnull, "w", encoding="utf-8") as nowhere:  # for a stream that was closed from the start
        guards: Any = _Guard(sys.stdout or nowhere, _output_failed), _Guard(sys.stderr or nowhere, lambda error: None)
        sys.stdout, sys.stderr = guards
        try:
            yield
            sys.stdout.flush()
        except BaseException:
            if _running.error is None:
                raise
        finally:
            sys.stdout, sys.stderr = streams
    if _running.error:
        raise _running.error


def _output_failed(error: OSError) -> None:
    closed = error.errno == errno.EPIPE
    end_command(PipeClosed() if closed else BadInput(f"cannot write to standard output: {error.strerror or error}."))


class _Guard:
    def __init__(self, stream: TextIO, failed: Callable[[OSError], None]) -> None:
        self._stream, self._failed = stream, failed

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        encoding = self._stream.encoding or "utf-8"
        self._try(self._stream.write, str.encode(text, encoding, "backslashreplace").decode(encoding))
        return len(text)

    def flush(self) -> None:
        self._try(self._stream.flush)

    def _try(self, action: Callable[..., object], *arguments: str) -> None:
        try:
            action(*arguments)
        except OSError as error:
            # What is still in the buffer must go somewhere, or Python complains of it as it exits.
            with contextlib.suppress(OSError), open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())
            self._failed(error)
