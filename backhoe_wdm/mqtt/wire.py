"""Messages as JSON. What comes off the wire is validated here, once."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple, TypeVar

from pydantic import TypeAdapter, ValidationError
from pydantic_core import from_json, to_json

from backhoe_wdm.model.link_reports import LinkState
from backhoe_wdm.model.messages import (
    CONTROLLER,
    Alarm,
    Confirmation,
    GiveWay,
    Install,
    Inventory,
    Message,
    Notice,
    Receipt,
    Release,
    Setup,
)
from backhoe_wdm.model.timing import Nanoseconds
from backhoe_wdm.mqtt import topics
from backhoe_wdm.mqtt.sharing import share_parts

T = TypeVar("T")
Json = dict[str, Any]

MAX_BYTES = 64 * 2**20
"""The largest packet that a role takes. A larger payload must come in pieces."""

SHARE_BYTES = 64_000  # below this, sharing the parts of a message costs more time than its memory is worth
_LONG_BYTES = 8_000
_UNKNOWN_KEY = "unexpected_keyword_argument"  # pydantic's name for it, in a dataclass


class MalformedPayload(ValueError):
    """A payload that is not what its topic should carry."""


class Envelope(NamedTuple):
    """A message, with what the wire adds to it."""

    id: str
    run: str  # which life of the lab it belongs to
    step: int
    message: Message


@dataclass(slots=True)
class Status:
    """Whether a role is online. As the answer to a roll call, it tells a restarted plant how far the lab has got."""

    status: str
    node: str | None = None
    online: bool = False
    session: str = ""  # new with each connection to the broker
    run: str | None = None
    step: int = 0
    at: Nanoseconds = 0  # of its last grant
    origin: Nanoseconds | None = None  # from when the lab's clock counts
    faults: dict[str, LinkState] | None = None  # a node's links that its receivers do not see whole


_adapter: Callable[[Any], TypeAdapter[Any]] = cache(TypeAdapter)


def dump(value: Any, *, brief: bool = False) -> Json:
    """Return a dataclass, or a plain value, as JSON data. With `brief`, fields that have their default are left out."""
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


def type_of(kind: type) -> str:
    """Return the `type` by which a payload names its class."""
    return kind.__name__.lstrip("_").lower()


def load_typed(kinds: Mapping[str, type[T]], document: Any) -> T:
    """Return a JSON object as the one of these `kinds` that its `type` names. Raises `MalformedPayload`."""
    kind = document.get("type") if isinstance(document, dict) else None
    if not isinstance(kind, str) or kind not in kinds:
        raise MalformedPayload("not a message of Backhoe's")
    return load(kinds[kind], document)


_MESSAGES: dict[str, type[Message]] = {
    type_of(kind): kind for kind in (Setup, Release, Confirmation, GiveWay, Notice, Alarm, Inventory, Install, Receipt)
}


def topic_of(message: Message) -> str:
    """Return the topic that a message travels on."""
    sender, to = message.sender, message.to
    if message.plane == "control":
        if sender != CONTROLLER:
            return topics.alarm(sender)
        return topics.program(to) if isinstance(message, Install) else topics.receipt(to)
    if isinstance(message, Notice):
        return topics.notice(sender) if to is None else topics.flood(sender, to)
    return topics.labels(message.plane, sender, to)


def seal(envelope: Envelope, cause: str | None, ms: float) -> Json:
    """Return a message as it goes on the wire. `cause` is the id of what led to it. It leaves `ms` into its step."""
    id, run, step, message = envelope
    return {
        "type": type_of(type(message)),
        "id": id,
        "cause": cause,
        "step": step,
        "ms": ms,
        **dump(message),
        "run": run,
    }


def unseal(topic: str, payload: bytes) -> Envelope:
    """Return the message in a payload. Raises `MalformedPayload` if there is none, or it is not for this topic."""
    document = parse(payload)
    id, run, step = document.get("id"), document.get("run"), document.get("step")
    if not (isinstance(id, str) and isinstance(run, str) and isinstance(step, int)):
        raise MalformedPayload("not a message of Backhoe's")
    message = load_typed(_MESSAGES, document)
    if len(payload) > SHARE_BYTES and isinstance(message, Install):  # the others are soon replaced
        share_parts(message)
    # The broker checks who may use a topic, so a payload must not claim another sender.
    if topic_of(message) != topic or id.partition("@")[2] != message.sender:
        raise MalformedPayload("the message does not belong on this topic")
    return Envelope(id, run, step, message)
