"""Carries a payload that is too large for one packet. `docs/topics.md` gives the format.

The payload is compressed, and cut into pieces that go to `<topic>/@0`, `<topic>/@1` and so on. Then the topic itself
gets a short header, which says how many pieces there are. Each piece has a topic of its own because a broker retains
only one message for each topic.
"""

import base64
import hashlib
import zlib
from typing import NamedTuple

from backhoe_wdm.mqtt.client import Delivery
from backhoe_wdm.mqtt.wire import MAX_BYTES, MalformedPayload, parse

PACKET_BYTES = 255_000
"""The most that a topic and its payload may take together, on a broker that allows 256 KB a packet."""

MOST_JOINED_BYTES = 2**30  # a few bytes of compressed nonsense must not fill the memory
_HEADER = b'{"pieces":'
_MARK = "/@"  # no escaped name has an @


def fits(topic: str, payload: bytes) -> bool:
    """Return whether any broker that Backhoe supports takes this in one packet."""
    return len(topic) + len(payload) <= PACKET_BYTES


def piece_topic(topic: str, number: int) -> str:
    """Return the topic of one piece of a payload for `topic`."""
    return f"{topic}{_MARK}{number}"


def split(topic: str, payload: bytes) -> tuple[list[bytes], bytes]:
    """Return the pieces of a payload, and its header."""
    packed = zlib.compress(payload, 1)
    digest, data = hashlib.sha256(packed).hexdigest()[:16].encode(), base64.b64encode(packed)
    room = PACKET_BYTES - len(topic) - 100
    pieces = [b'{"digest":"%s","data":"%s"}' % (digest, data[at : at + room]) for at in range(0, len(data), room)]
    return pieces, _HEADER + b'%d,"digest":"%s"}' % (len(pieces), digest)


class _Header(NamedTuple):
    pieces: int
    digest: object
    retained: bool


class Joiner:
    """Puts payloads together again. Retained pieces come in any order, and may be left from an earlier payload."""

    def __init__(self) -> None:
        self._headers: dict[str, _Header] = {}
        self._pieces: dict[str, dict[str, tuple[object, str]]] = {}  # digest and data, by topic and number

    def take(self, delivery: Delivery) -> Delivery | None:
        """Return the whole message that this delivery is, or completes. Raise `MalformedPayload` for a bad one."""
        topic, mark, number = delivery.topic.partition(_MARK)
        payload = delivery.payload
        if len(payload) > MAX_BYTES:
            raise MalformedPayload(f"{len(payload)} bytes is over the limit of {MAX_BYTES}")
        if mark and not payload:
            return None
        if mark:
            piece = parse(payload)
            self._pieces.setdefault(topic, {})[number] = piece.get("digest"), str(piece.get("data"))
        elif payload.startswith(_HEADER):
            header = parse(payload)
            if not isinstance(header["pieces"], int):
                raise MalformedPayload("not a number of pieces")
            self._headers[topic] = _Header(header["pieces"], header.get("digest"), delivery.retained)
        else:
            self._headers.pop(topic, None)
            self._pieces.pop(topic, None)
            return delivery
        return self._join(topic) if topic in self._headers else None

    def _join(self, topic: str) -> Delivery | None:
        header, pieces, parts = self._headers[topic], self._pieces.get(topic, {}), []
        for number in range(header.pieces):
            piece = pieces.get(str(number))
            if piece is None or piece[0] != header.digest:
                return None
            parts.append(piece[1])
        del self._headers[topic]
        self._pieces.pop(topic, None)
        unpacker = zlib.decompressobj()
        try:
            payload = unpacker.decompress(base64.b64decode("".join(parts)), MOST_JOINED_BYTES)
        except (ValueError, zlib.error):
            raise MalformedPayload("its pieces are damaged") from None
        if not unpacker.eof:
            raise MalformedPayload(f"its pieces are cut short, or come to over {MOST_JOINED_BYTES} bytes")
        return Delivery(topic, payload, header.retained)
