"""Messages as JSON. What comes off the wire is validated here, once."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple, TypeVar, get_args

from pydantic import TypeAdapter, ValidationError
from pydantic_core import from_json, to_json

from backhoe_wdm.model.messages import CONTROLLER, Alarm, Effects, Install, Inventory, Labels, Message, Notice
from backhoe_wdm.model.network import Fibre
from backhoe_wdm.model.ports import Table, table_to_json
from backhoe_wdm.mqtt import topics
from backhoe_wdm.mqtt.sharing import share_parts

T = TypeVar("T")
Json = dict[str, Any]

MAX_BYTES = 64 * 2**20
"""The largest packet that a role takes. A larger payload must come in pieces."""

SHARE_BYTES = 64_000  # below this, sharing the parts of a message costs more time than its memory is worth
_LONG_BYTES = 8_000
_UNKNOWN_KEY = "unexpected_keyword_argument"  # pydantic's name for it, in a dataclass

_KINDS = {kind.__name__.lower(): kind for kind in get_args(Message)}


class MalformedPayload(ValueError):
    """A payload that is not what its topic should carry."""


class Envelope(NamedTuple):
    """A message, with what the wire adds to it."""

    id: str
    run: str  # which life of the lab it belongs to
    message: Message


@dataclass(slots=True)
class Sent:
    """What the plant must know of a message to wait for it and to count it."""

    id: str
    to: str | None  # None is every other node
    plane: str
    count: int
    ms: float


@dataclass(slots=True)
class Report:
    """Tells the plant that a message has been handled, and what came of it. A step has settled when all have been."""

    run: str
    handled: str
    sent: tuple[Sent, ...] = ()
    effects: Effects | None = None
    holds_back: bool = False  # the role has more to publish, and wants to be sent a `StepEnd`


@dataclass(slots=True)
class StepEnd:
    """Nothing more will be switched in this step. The role answers with a `Report` on `id`."""

    run: str
    id: str


@dataclass(slots=True)
class Status:
    """Whether a role is online. As the answer to a roll call, it tells a restarted plant how far the lab has got."""

    status: str
    node: str | None = None
    online: bool = False
    session: str = ""  # new with each connection to the broker
    run: str | None = None
    step: int = 0
    down: dict[str, int] | None = None  # a node's cut links, and the step at which each was cut
    dark: tuple[Fibre, ...] | None = None  # the fibres of those links that it knows to be dark


_adapter: Callable[[Any], TypeAdapter[Any]] = cache(TypeAdapter)


def dump(value: Any, *, brief: bool = False) -> Json:
    """Return a dataclass as a JSON object. With `brief`, fields that have their default are left out."""
    document: Json = _adapter(type(value)).dump_python(value, mode="json", exclude_defaults=brief)
    return document


def encode(document: Json | None) -> bytes:
    """Return the payload for a document. That for None is empty, and clears a retained topic."""
    try:
        return b"" if document is None else to_json(document)
    except ValueError:  # half a surrogate pair, as a user's bad input may hold. Only the slower encoder escapes it
        return json.dumps(document).encode()


def parse(payload: bytes, limit: int | None = None) -> Json:
    """Return the JSON object in a payload. Raises `MalformedPayload` for anything else, or for over `limit` bytes."""
    if limit is not None and len(payload) > limit:
        raise MalformedPayload(f"{len(payload)} bytes is over the limit of {limit}")
    try:
        document = _decode(payload)
    except (ValueError, RecursionError):
        raise MalformedPayload("not JSON") from None
    if not isinstance(document, dict):
        raise MalformedPayload("not a JSON object")
    return document


def _decode(payload: bytes) -> Any:
    try:
        # In a long payload names come many times, and share one object. A short one's ids would only fill the cache.
        return from_json(payload, cache_strings=True if len(payload) > _LONG_BYTES else "keys")
    except ValueError:  # it refuses a byte-order mark, and half a surrogate pair
        return json.loads(payload)


def load(kind: type[T], document: Any, *, exact: bool = False) -> T:
    """Return a JSON value as a `kind`. Raises `MalformedPayload`, naming the first field that is wrong.

    What a user wrote is read `exact`: a key that `kind` lacks, at any depth, is then wrong too.
    """
    try:
        value: T = _adapter(kind).validate_python(document, extra="forbid" if exact else None)
    except ValidationError as error:
        errors = error.errors()
        # A misspelt key also leaves the right one missing, and is the more useful of the two to hear of.
        first = next((each for each in errors if each["type"] == _UNKNOWN_KEY), errors[0])
        place = ".".join(map(str, first["loc"]))
        raise MalformedPayload(
            f'unknown key "{place}"' if first["type"] == _UNKNOWN_KEY else f"{place}: {first['msg']}"
        ) from None
    return value


def read(kind: type[T], payload: bytes) -> T:
    """Return a payload as a `kind`. Raises `MalformedPayload`."""
    return load(kind, parse(payload))


def topic_of(message: Message) -> str:
    """Return the topic that a message travels on."""
    if isinstance(message, Labels):
        return topics.labels(message.plane, message.sender, message.to)
    if isinstance(message, Notice):
        return topics.notice(message.sender) if message.to is None else topics.flood(message.sender, message.to)
    if isinstance(message, Alarm | Inventory):
        return topics.alarm(message.sender)
    if isinstance(message, Install):
        return topics.program(message.to)
    return topics.CONTROLLER_LIGHT if message.to == CONTROLLER else topics.light(message.to)


def seal(envelope: Envelope, cause: str | None) -> Json:
    """Return a message as it goes on the wire. `cause` is the id of the message that led to it."""
    kind = type(envelope.message).__name__.lower()
    return {"type": kind, "id": envelope.id, "cause": cause, **dump(envelope.message), "run": envelope.run}


def unseal(topic: str, payload: bytes) -> Envelope:
    """Return the message in a payload. Raises `MalformedPayload` if there is none, or it is not for this topic."""
    document = parse(payload)
    kind, id, run = document.get("type"), document.get("id"), document.get("run")
    if not (isinstance(kind, str) and kind in _KINDS and isinstance(id, str) and isinstance(run, str)):
        raise MalformedPayload("not a message of Backhoe's")
    message: Message = load(_KINDS[kind], document)
    if len(payload) > SHARE_BYTES and isinstance(message, Install):  # the others are soon replaced
        share_parts(message)
    # The broker checks who may use a topic, so a payload must not claim another sender.
    if topic_of(message) != topic:
        raise MalformedPayload("the message does not belong on this topic")
    return Envelope(id, run, message)


def table_event(node: str, table: Table) -> Json:
    """Return the payload of `node/<id>/table`."""
    return {"node": node, "cross_connects": table_to_json(table)}


def switch_event(node: str, envelope: Envelope, effects: Effects) -> Json:
    """Return the payload of `node/<id>/switched`, for the changes that one message caused."""
    changes = [
        {"in": change.source and change.source.to_json(), "out": change.out.to_json(), "ms": round(change.ms, 3)}
        for change in effects.changes
    ]
    return {
        "node": node,
        "step": envelope.message.step,
        "ms": round(max(change.ms for change in effects.changes), 3),
        "cause": envelope.id,
        "plane": envelope.message.plane,
        "changes": changes,
    }
