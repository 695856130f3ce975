"""When each connection was without its own light, in one step."""

from collections.abc import Iterator
from typing import NamedTuple

from backhoe.plant.outcome import Outage
from backhoe.plant.tracer import Fate
from backhoe_wdm.model.timing import NEVER, Nanoseconds, in_ms

Stretch = tuple[Nanoseconds, Nanoseconds, Fate]
"""From when until when one lightpath had a fate other than to arrive. It ends `NEVER` if it still has."""

_WORST_FIRST = (Fate.MISCONNECTED, Fate.SQUELCHED, Fate.DARK, Fate.DEGRADED)


class Timeline(NamedTuple):
    """A connection is out whenever either of its directions is."""

    start: Nanoseconds
    stretches: dict[str, list[Stretch]]  # by connection, the earliest first
    dark_since: dict[str, Nanoseconds]  # of those that are still out

    @classmethod
    def of(cls, start: Nanoseconds, stretches: dict[str, list[Stretch]]) -> "Timeline":
        """Return the timeline of a step that began at `start`. Each connection's stretches may be in any order."""
        dark_since = {}
        for connection, own in stretches.items():
            own.sort()
            for _, to, _ in own:
                if to == NEVER:
                    dark_since[connection] = _joined(own)[-1][0]
        return cls(start, stretches, dark_since)

    def outages(self) -> tuple[Outage, ...]:
        """Return each connection's outages, in ms from the start of the step."""
        start = self.start
        return tuple(
            [
                Outage(connection, in_ms(begin - start), None if to == NEVER else in_ms(to - start))
                for connection in sorted(self.stretches)
                for begin, to in _joined(self.stretches[connection])
            ]
        )

    def ever(self, fate: Fate) -> set[str]:
        """Return the connections that had this fate at any instant."""
        return {connection for connection, own in self.stretches.items() for stretch in own if stretch[2] is fate}

    def still_out(self) -> dict[str, Fate]:
        """Return the fate of each connection that is out at the end."""
        last = {id: {fate for _, to, fate in self.stretches[id] if to == NEVER} for id in sorted(self.dark_since)}
        return {connection: min(fates, key=_WORST_FIRST.index) for connection, fates in last.items()}

    def changes(self) -> list[tuple[Nanoseconds, str, Fate]]:
        """Return each time at which a connection's fate changed in this step, with the new fate, in order."""
        return sorted(change for connection in self.stretches for change in self._changes_of(connection))

    def _changes_of(self, connection: str) -> Iterator[tuple[Nanoseconds, str, Fate]]:
        own, last = self.stretches[connection], Fate.ARRIVES
        for at in sorted({at for begin, to, _ in own for at in (begin, to)} - {NEVER}):
            fates = {fate for begin, to, fate in own if begin <= at < to}
            fate = next((fate for fate in _WORST_FIRST if fate in fates), Fate.ARRIVES)
            if fate is not last and at >= self.start:
                yield at, connection, fate
            last = fate


def _joined(stretches: list[Stretch]) -> list[tuple[Nanoseconds, Nanoseconds]]:
    joined = []
    begin, end, _ = stretches[0]
    for later, to, _ in stretches:
        if later > end:
            joined.append((begin, end))
            begin = later
        if to > end:
            end = to
    joined.append((begin, end))
    return joined
