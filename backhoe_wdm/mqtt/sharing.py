"""Makes the equal parts of a large message one object again.

In the sender's memory, thousands of bridges share one list of links, and a link's name exists once. JSON writes each
out in full, so the receiver would hold a copy for each use, which takes several times the memory.
"""

import sys
from typing import Any, TypeVar

from backhoe_wdm.model.ports import Port

T = TypeVar("T")


MOST_PORTS = 500_000

_ports: dict[Port, Port] = {}  # for the whole process: both ends of a link, and the plant, speak of the same ports


def _port(port: Port) -> Port:
    known = _ports.get(port)
    if known is None:
        if len(_ports) >= MOST_PORTS:
            _ports.clear()
        known = Port(sys.intern(port.name), port.channel)
        _ports[known] = known
    return known


def share_parts(message: T) -> T:
    """Return a value that has just been decoded, with its equal parts shared. Dataclasses are changed in place."""
    texts: dict[tuple[str, ...], tuple[str, ...]] = {}
    numbers: dict[float, float] = {}

    def shared(value: Any) -> Any:
        kind = type(value)
        if kind is Port:
            return _port(value)
        if kind is str:
            return sys.intern(value)
        if kind is float:
            return numbers.setdefault(value, value)
        if kind is tuple:
            if value and type(value[0]) is str and type(value[-1]) is str:
                known = texts.get(value)
                if known is None:
                    known = tuple(map(shared, value))
                    texts[known] = known
                return known
            return tuple(map(shared, value))
        if isinstance(value, tuple):
            return kind._make(map(shared, value))
        for field in getattr(kind, "__slots__", ()):
            object.__setattr__(value, field, shared(getattr(value, field)))
        return value

    result: T = shared(message)
    return result
