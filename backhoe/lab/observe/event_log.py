"""Logs: a header line, then one line of JSON for each event. `docs/topics.md` describes the format."""

import json
import os
import time
import warnings
from collections.abc import Callable, Iterator
from types import TracebackType
from typing import BinaryIO, Self

import backhoe
from backhoe.lab.observe.events import Event
from backhoe.lab.observe.format1 import upgraded
from backhoe_wdm.errors import BadInput
from backhoe_wdm.files import check_output, check_text_name, note_input
from backhoe_wdm.mqtt import topics, wire
from backhoe_wdm.mqtt.slices import Slices, from_slices

LOG_FORMAT = 2

_Lists = dict[str, list[wire.Json]]
"""The last list of labels on each topic. A log of format 1 holds only the change to it."""


class EventLog:
    """A log being written. Use it in `with`. Raises `BadInput` if the file cannot be written, or was read as an input.

    A file that holds something is not touched until the lab takes a command, or ends without an error. So a run that
    is refused, or fails to start, leaves an older log as it was.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._path, self._started = os.fspath(path), time.perf_counter()
        check_output(path)
        check_text_name(path, "a log is lines of JSON")
        existed = os.path.exists(path)
        try:
            self._file = open(path, "a", encoding="utf-8", buffering=1)  # noqa: SIM115
        except OSError as error:
            raise self._failure(error) from None
        self._begun, self._made = False, not existed
        self._replaces = os.path.isfile(path) and os.path.getsize(path) > 0
        self._waiting: list[str] = []

    def write(self, event: Event) -> None:
        """Add one event, stamped with the wall time since the log was opened."""
        wall_ms = round((time.perf_counter() - self._started) * 1000, 3)
        line = {"event": event.topic, "wall_ms": wall_ms, "retained": event.retained, "payload": event.payload}
        self._waiting.append(json.dumps(line))
        if self._begun or not self._replaces or event.topic == topics.COMMAND:
            self._flush()

    def _flush(self) -> None:
        lines, self._waiting = self._waiting, []
        try:
            if not self._begun:
                check_output(self._path)  # the command may have read more since the file was opened
                self._begun = True
                if os.path.isfile(self._path):
                    self._file.truncate(0)
                lines.insert(0, json.dumps({"event": "log", "format": LOG_FORMAT, "backhoe": backhoe.__version__}))
            print(*lines, sep="\n", file=self._file)
        except OSError as error:
            raise self._failure(error) from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, traceback: TracebackType | None) -> None:
        try:
            with self._file:
                if self._waiting and not isinstance(error, Exception):  # Ctrl-C is how `up` and `watch` end
                    self._flush()
        except OSError as closing:
            if not error:
                raise self._failure(closing) from None
        if self._made and not self._begun:
            os.unlink(self._path)

    def _failure(self, error: OSError) -> BadInput:
        return BadInput(f"--log: cannot write {self._path}: {error.strerror}.")


def read_log(path: str | os.PathLike[str], warn: Callable[[str], None] = warnings.warn) -> Iterator[Event]:
    """Yield the events of a saved log, in today's shapes. Raises `BadInput`, with the line, for a file that is not one.

    A last line that was cut short, as a killed lab leaves it, is only a warning.
    """
    name = os.fspath(path)
    note_input(path)
    try:
        with open(path, "rb") as file:
            format = _format_of(name, file.readline(4096))
            events = _events(name, file, warn)
            yield from upgraded(events) if format == 1 else events
    except OSError as error:
        raise BadInput(f"--log: cannot read {name}: {error.strerror}.") from None


def _events(name: str, file: BinaryIO, warn: Callable[[str], None]) -> Iterator[Event]:
    lists = _Lists()
    for number, line in enumerate(iter(lambda: file.readline(wire.MAX_BYTES + 1), b""), 2):
        try:
            if line.strip():
                yield _event(wire.parse(line), lists)
        except wire.MalformedPayload as error:
            if line.endswith(b"\n") or len(line) > wire.MAX_BYTES:
                raise BadInput(f"{name}, line {number}: {error}.") from None
            warn(f"{name}, line {number}: the log ends in the middle of this line, which is left out.")


def _format_of(name: str, line: bytes) -> int:
    try:
        header = wire.parse(line)
    except wire.MalformedPayload:
        header = {}
    if header.get("event") != "log":
        raise BadInput(f"{name}, line 1: not a Backhoe log. `backhoe run NETWORK --log FILE` writes one.")
    if (format := header.get("format")) not in (1, LOG_FORMAT):
        raise BadInput(f"{name}, line 1: the log has format {format}, and this Backhoe reads 1 and {LOG_FORMAT}.")
    return int(format)


def _event(line: wire.Json, lists: _Lists) -> Event:
    if not (isinstance(line.get("event"), str) and isinstance(line.get("payload"), dict)):
        raise wire.MalformedPayload('an event needs "event" and "payload"')
    topic, payload = line["event"], line["payload"]
    if isinstance(payload.get("labels"), list):
        if "slices" in line:
            payload["labels"] = from_slices(lists.get(topic, ()), payload["labels"], wire.load(Slices, line["slices"]))
        lists[topic] = payload["labels"]
    return Event(topic, payload, bool(line.get("retained")))
