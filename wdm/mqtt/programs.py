"""Carries a node's program as a change against the last one that was sent whole.

A change is always against a whole program, and never against another change. So the broker retains two messages for
a node, and those give an agent that restarts its present program.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from backhoe.wdm.model.messages import Install
from backhoe.wdm.model.program import Program
from backhoe.wdm.mqtt import topics, wire
from backhoe.wdm.mqtt.wire import Envelope, Json, MalformedPayload

_LISTS = ("cross_connects", "neighbours", "detours", "bridges", "selectors")

Slices = dict[str, list[tuple[int, int]]]
"""For each list of a program, its slices of the base's list followed by the change's."""


class _Base(NamedTuple):
    id: str  # of the message that carried it
    program: Program


@dataclass(frozen=True)
class _Change:
    base: str
    slices: Slices


class ProgramSender:
    """The controller's end. A new one sends each node's first program whole."""

    def __init__(self) -> None:
        self._bases: dict[str, _Base] = {}

    def seal(self, envelope: Envelope, cause: str | None) -> tuple[str, Json]:
        """Return the topic and the document for any message. A program that is mostly new goes whole."""
        install = envelope.message
        if isinstance(install, Install):
            if base := self._bases.get(install.to):
                added, slices = difference(base.program, install.program)
                if 2 * _length(added) <= _length(install.program):
                    document = wire.seal(envelope._replace(message=replace(install, program=added)), cause)
                    return topics.program_change(install.to), document | wire.dump(_Change(base.id, slices))
            self._bases[install.to] = _Base(envelope.id, install.program)
        return wire.topic_of(envelope.message), wire.seal(envelope, cause)


class ProgramReceiver:
    """An agent's end. A retained change may come before its base, or be left from an earlier one."""

    def __init__(self, node: str) -> None:
        self._whole_topic, self._change_topic = topics.program(node), topics.program_change(node)
        self._base: _Base | None = None
        self._latest: tuple[Envelope, _Change] | None = None

    def unseal(self, topic: str, payload: bytes) -> Envelope | None:
        """As `wire.unseal`, but None for a change whose base has not come. Programs are returned whole."""
        if topic == self._change_topic:
            self._latest = wire.unseal(self._whole_topic, payload), wire.read(_Change, payload)
            return self._changed()
        envelope = wire.unseal(topic, payload)
        if isinstance(envelope.message, Install):
            self._base = _Base(envelope.id, envelope.message.program)
            return self._changed() or envelope
        return envelope

    def _changed(self) -> Envelope | None:
        if not (self._base and self._latest and self._latest[1].base == self._base.id):
            return None
        (envelope, change), self._latest = self._latest, None
        install = envelope.message
        assert isinstance(install, Install)
        program = patched(self._base.program, install.program, change.slices)
        return envelope._replace(message=replace(install, program=program))


def difference(base: Program, program: Program) -> tuple[Program, Slices]:
    """Return the program without the entries that `base` has, and the slices that put it together again."""
    added, slices = {}, {}
    for name in _LISTS:
        added[name], slices[name] = _sliced(getattr(base, name), getattr(program, name))
    return replace(program, **added), slices


def patched(base: Program, added: Program, slices: Slices) -> Program:
    """The inverse of `difference`. Raises `MalformedPayload` if the slices do not fit."""
    lists: dict[str, Any] = {}
    for name in _LISTS:
        old, cuts = getattr(base, name), slices.get(name, ())
        both = old + getattr(added, name)
        if any(not 0 <= start <= stop <= len(both) for start, stop in cuts) or (
            sum(stop - start for start, stop in cuts) > len(both)
        ):
            raise MalformedPayload(f"slices.{name}: they do not fit the program that they change")
        entries = tuple([entry for start, stop in cuts for entry in both[start:stop]])
        lists[name] = old if entries == old else entries  # an agent skips a list that is the same object
    return replace(added, **lists)


def _sliced(old: Sequence[Any], new: Sequence[Any]) -> tuple[Any, list[tuple[int, int]]]:
    if old is new:
        return (), [(0, len(old))]
    places = {entry: place for place, entry in enumerate(old)}
    added: list[Any] = []
    slices: list[tuple[int, int]] = []
    for entry in new:
        place = places.pop(entry, None)
        if place is None:
            place = len(old) + len(added)
            added.append(entry)
        start = slices.pop()[0] if slices and slices[-1][1] == place else place
        slices.append((start, place + 1))
    return tuple(added), slices


def _length(program: Program) -> int:
    return sum(len(getattr(program, name)) for name in _LISTS)
