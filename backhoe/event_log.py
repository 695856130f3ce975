"""Logs: a header line, then one line of JSON for each event. `docs/topics.md` describes the format."""

import json
import os
import time
from types import TracebackType
from typing import Self

import backhoe
from backhoe.events import Event
from wdm.errors import BadInput

LOG_FORMAT = 1


class EventLog:
    """The file is not touched until the first event, so a run that fails to start leaves an older log as it was."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._path, self._started = os.fspath(path), time.perf_counter()
        existed = os.path.exists(path)
        try:
            self._file = open(path, "a", encoding="utf-8", buffering=1)  # noqa: SIM115
        except OSError as error:
            raise BadInput(f"--log: cannot write {self._path}: {error.strerror}.") from None
        self._begun, self._made = False, not existed
        self._error: OSError | None = None

    def write(self, event: Event) -> None:
        wall_ms = round((time.perf_counter() - self._started) * 1000, 3)
        line = {"event": event.topic, "wall_ms": wall_ms, "retained": event.retained, "payload": event.payload}
        try:
            if not self._begun:
                self._begun = True
                if os.path.isfile(self._path):
                    self._file.truncate(0)
                print(
                    json.dumps({"event": "log", "format": LOG_FORMAT, "backhoe": backhoe.__version__}), file=self._file
                )
            print(json.dumps(line), file=self._file)
        except OSError as error:
            self._error = error

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, traceback: TracebackType | None) -> None:
        try:
            self._file.close()
        except OSError as closing:
            self._error = closing
        if self._made and not self._begun:
            os.unlink(self._path)
        if self._error and not error:
            raise BadInput(f"--log: cannot write {self._path}: {self._error.strerror}.")
