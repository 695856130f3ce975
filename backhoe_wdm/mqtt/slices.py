"""A list as a change to an earlier one: the entries that are new, and slices of the old entries followed by those."""

from collections.abc import Sequence
from typing import TypeVar

from backhoe_wdm.mqtt.wire import MalformedPayload

T = TypeVar("T")
Slices = list[tuple[int, int]]


def to_slices(old: Sequence[T], new: Sequence[T]) -> tuple[tuple[T, ...], Slices]:
    """Return the entries that `old` lacks, and the slices that give `new`."""
    if old is new:
        return (), [(0, len(old))]
    places = {entry: place for place, entry in enumerate(old)}
    added: list[T] = []
    slices: Slices = []
    for entry in new:
        place = places.pop(entry, None)
        if place is None:
            place = len(old) + len(added)
            added.append(entry)
        start = slices.pop()[0] if slices and slices[-1][1] == place else place
        slices.append((start, place + 1))
    return tuple(added), slices


def from_slices(old: Sequence[T], added: Sequence[T], slices: Slices) -> list[T]:
    """The inverse of `to_slices`. Raises `MalformedPayload` if the slices do not fit."""
    both = [*old, *added]
    inside = all(0 <= start <= stop <= len(both) for start, stop in slices)
    if not inside or sum(stop - start for start, stop in slices) > len(both):
        raise MalformedPayload("the slices do not fit the list that they change")
    return [entry for start, stop in slices for entry in both[start:stop]]
