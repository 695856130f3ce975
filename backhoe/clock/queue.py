"""The queue of all that is yet to happen."""

from collections.abc import Iterable
from heapq import heappush
from typing import Any

from backhoe_wdm.model.events import Timer
from backhoe_wdm.model.messages import Subject
from backhoe_wdm.model.timing import Nanoseconds

Entry = tuple[Nanoseconds, int, str, Any, Nanoseconds, Nanoseconds]
"""`at, order, to, body, since, late`: when it happens, its place at that instant, the role that it is for and what
happens; when its cause happened; and how much of its time is due to interference.
"""

UNDISTURBED = -1
"""In place of `late`: it comes of a resync, which interference leaves alone so that it makes good what was lost."""

_SENDERS = 1 << 64


class Clock:
    """At one instant the plant comes first, then each role's doings in the order of `roles`, and last the timers."""

    def __init__(self, roles: Iterable[str]) -> None:
        self.now: Nanoseconds = 0
        self.heap: list[Entry] = []
        self._ranks: dict[str | None, int] = {role: rank * _SENDERS for rank, role in enumerate((None, *roles))}
        self._last_rank, self._count = len(self._ranks) * _SENDERS, 0
        self._timers: dict[tuple[str, Subject], Timer] = {}

    def schedule(
        self, at: Nanoseconds, sender: str | None, to: str, body: object, since: Nanoseconds, late: Nanoseconds = 0
    ) -> None:
        """Have something happen. A `sender` of None is the plant."""
        self._count += 1
        heappush(self.heap, (at, self._ranks[sender] + self._count, to, body, since, late))

    def set_timer(self, role: str, timer: Timer, since: Nanoseconds, late: Nanoseconds) -> None:
        """Set or cancel one of a role's timers."""
        if timer.at is None:
            self._timers.pop((role, timer.subject), None)
        else:
            self._timers[role, timer.subject] = timer
            self._count += 1
            heappush(self.heap, (timer.at, self._last_rank + self._count, role, timer, since, late))

    def runs_out(self, role: str, timer: Timer) -> bool:
        """Return whether a timer that is due still runs. One that was cancelled or set again does not."""
        if self._timers.get((role, timer.subject)) is not timer:
            return False
        del self._timers[role, timer.subject]
        return True

    def cancel_timers(self, role: str) -> None:
        """Cancel all of a role's timers."""
        self._timers = {key: timer for key, timer in self._timers.items() if key[0] != role}

    def rewind(self, now: Nanoseconds) -> None:
        """Set the clock, with nothing left to happen."""
        self.now = now
        self.heap.clear()
        self._timers.clear()
