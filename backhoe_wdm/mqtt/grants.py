"""How the clock runs over MQTT. The plant grants a role an instant, and the role reports what it did then.

Messages go from role to role, and wait at their receiver until a grant names them.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, get_args

from backhoe_wdm.model.events import Connect, Effect, Light, Order, Planned, Resync, Timer, Watch
from backhoe_wdm.model.memory import Memory
from backhoe_wdm.model.messages import Message
from backhoe_wdm.model.ports import Port
from backhoe_wdm.model.timing import Nanoseconds, in_ms
from backhoe_wdm.mqtt import wire
from backhoe_wdm.mqtt.sharing import share_parts
from backhoe_wdm.mqtt.wire import Json, MalformedPayload

MANY_CHANGES = 50  # the plant keeps them, so more than this are worth sharing their ports

PlantEvent = Light | Resync | Order | Timer


@dataclass(slots=True)
class Grant:
    """It is now `at` for one role. Each thing that is `due` is a message's id, or an event of the plant's own."""

    run: str  # which life of the lab it belongs to
    to: str
    step: int
    number: int  # the first thing due is the role's `number`th in this step
    origin: Nanoseconds | None  # from when the lab's clock counts
    start: Nanoseconds  # of the step
    at: Nanoseconds
    due: Sequence[Any]

    @property
    def id(self) -> str:
        """What the report on it is known by."""
        return self.event_id(0)

    def event_id(self, place: int) -> str:
        """Return the id of the plant's event at this place in `due`."""
        return f"{self.step}.{self.number + place}@{self.to}"

    def message_id(self, place: int, effect: int) -> str:
        """Return the id of a message that is this `effect` of the thing at this place in `due`."""
        return f"{self.step}.{self.number + place}.{effect}@{self.to}"

    def ms(self, at: Nanoseconds) -> float:
        """Return a time in ms from the start of the step."""
        return in_ms(at - self.start)


_EVENTS = {wire.type_of(kind): kind for kind in get_args(PlantEvent)}


def seal_grant(grant: Grant) -> Json:
    """Return a grant as it goes on the wire."""
    due = [
        one
        if isinstance(one, str)
        else {"type": wire.type_of(type(one)), "id": grant.event_id(place), **wire.dump(one, brief=True)}
        for place, one in enumerate(grant.due)
    ]
    heading = {"type": "grant", "id": grant.id, "cause": None, "ms": grant.ms(grant.at)}
    return heading | {name: getattr(grant, name) for name in Grant.__slots__} | {"due": due}


def unseal_grant(payload: bytes) -> Grant:
    """Return the grant in a payload. Raises `MalformedPayload`."""
    grant = wire.read(Grant, payload)
    grant.due = [one if isinstance(one, str) else wire.load_typed(_EVENTS, one) for one in grant.due]
    return grant


@dataclass(slots=True)
class Sent(Message):
    """All that the plant knows of a message: enough to carry it and to count it."""

    id: str


@dataclass(slots=True)
class Uncounted(Sent):
    """The same, for a confirmation or a receipt."""

    counted: ClassVar[bool] = False


@dataclass(slots=True)
class _Connect:
    """A `Connect` with pairs for its mappings, since a key in JSON can only be text."""

    at: Nanoseconds
    changes: tuple[tuple[Port, Port | None], ...]
    marks: tuple[tuple[Port, str], ...] | None
    whole: bool


_EFFECTS: dict[str, type[Effect | _Connect]] = {
    wire.type_of(kind): kind for kind in (Sent, Uncounted, _Connect, Watch, Timer, Planned)
}


@dataclass(slots=True)
class Report:
    """A role's answer to a grant."""

    run: str
    grant: str
    effects: list[list[Any]] = field(default_factory=list)  # of each thing that was due
    stored: Memory | None = None  # a node's store if it has set its `whole` table, and else the change to it


def sets_whole_table(effects: Sequence[Sequence[Effect]]) -> bool:
    """Return whether a node set all of its cross-connects, as it does in a resync."""
    return any(type(effect) is Connect and effect.whole for own in effects for effect in own)


def seal_report(grant: Grant, effects: Sequence[Sequence[Effect]], stored: Memory | None) -> bytes:
    """Return the payload that reports these effects of each thing that was due."""
    told = [[(wire.type_of(type(one)), one) for one in _told(grant, place, own)] for place, own in enumerate(effects)]
    return wire.encode({"run": grant.run, "grant": grant.id, "effects": told, "stored": stored})


def unseal_report(payload: bytes) -> Report:
    """Return the report in a payload, with a `Sent` for each message. Raises `MalformedPayload`."""
    report = wire.read(Report, payload)
    report.effects = [[*map(_effect, own)] for own in report.effects]
    return report


def _told(grant: Grant, place: int, effects: Sequence[Effect]) -> Iterator[object]:
    for number, one in enumerate(effects):
        if isinstance(one, Message):
            kind, id = Sent if one.counted else Uncounted, grant.message_id(place, number)
            yield kind(one.plane, one.sender, one.to, one.link, one.at, one.sequence, id, first_sent=one.first_sent)
        elif isinstance(one, Connect):
            marks = None if one.marks is None else (*one.marks.items(),)
            yield _Connect(one.at, (*one.changes.items(),), marks, one.whole)
        else:
            yield one


def _effect(told: Any) -> Effect:
    match told:
        case [str(kind), document] if kind in _EFFECTS:
            effect = wire.load(_EFFECTS[kind], document)
        case _:
            raise MalformedPayload("not an effect")
    if not isinstance(effect, _Connect):
        return effect
    changes = share_parts(effect.changes) if len(effect.changes) > MANY_CHANGES else effect.changes
    return Connect(effect.at, dict(changes), None if effect.marks is None else dict(effect.marks), effect.whole)
