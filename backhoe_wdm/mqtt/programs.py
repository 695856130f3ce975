"""Carries a node's program as a change against the last one that was sent whole.

A change is always against a whole program, and never against another change. So the broker retains two messages for
a node, and those give an agent that restarts its present program.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from backhoe_wdm.model.messages import Install
from backhoe_wdm.model.program import Program
from backhoe_wdm.mqtt import topics, wire
from backhoe_wdm.mqtt.slices import Slices, from_slices, to_slices
from backhoe_wdm.mqtt.wire import Envelope, Json

_LISTS = ("cross_connects", "neighbours", "detours", "bridges", "selectors")


class _Base(NamedTuple):
    id: str  # of the message that carried it
    program: Program


@dataclass(frozen=True)
class _Change:
    base: str
    slices: dict[str, Slices]


class ProgramSender:
    """The controller's end. A new one sends each node's first program whole."""

    def __init__(self) -> None:
        self._bases: dict[str, _Base] = {}

    def seal(self, envelope: Envelope, cause: str | None, ms: float) -> tuple[str, Json]:
        """Return the topic and the document for any message. A program that is mostly new goes whole."""
        install = envelope.message
        if isinstance(install, Install) and install.to:
            if base := self._bases.get(install.to):
                added, slices = _difference(base.program, install.program)
                if 2 * _length(added) <= _length(install.program):
                    document = wire.seal(envelope._replace(message=replace(install, program=added)), cause, ms)
                    return topics.program_change(install.to), document | wire.dump(_Change(base.id, slices))
            self._bases[install.to] = _Base(envelope.id, install.program)
        return wire.topic_of(envelope.message), wire.seal(envelope, cause, ms)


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
        program = _patched(self._base.program, install.program, change.slices)
        return envelope._replace(message=replace(install, program=program))


def _difference(base: Program, program: Program) -> tuple[Program, dict[str, Slices]]:
    """Return the program without the entries that `base` has, and the slices that put it together again."""
    added: dict[str, Any] = {}
    slices = {}
    for name in _LISTS:
        added[name], slices[name] = to_slices(getattr(base, name), getattr(program, name))
    return replace(program, **added), slices


def _patched(base: Program, added: Program, slices: dict[str, Slices]) -> Program:
    """The inverse of `_difference`. Raises `MalformedPayload` if the slices do not fit."""
    lists: dict[str, Any] = {}
    for name in _LISTS:
        old = getattr(base, name)
        entries = tuple(from_slices(old, getattr(added, name), slices.get(name, [])))
        lists[name] = old if entries == old else entries  # an agent skips a list that is the same object
    return replace(added, **lists)


def _length(program: Program) -> int:
    return sum(len(getattr(program, name)) for name in _LISTS)
