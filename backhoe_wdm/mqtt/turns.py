"""Makes the roles of one process take turns when they all have work at once, as they do in a resync."""

import asyncio
import time
import weakref
from typing import ClassVar, Protocol

SLICE_SECONDS = 0.05
STALL_SECONDS = 0.5  # a loop that has not run for so long has stalled


class Sender(Protocol):
    """A connection that may have messages on their way to the broker."""

    @property
    def is_sending(self) -> bool:
        """Whether the broker has yet to take something."""

    async def flush(self) -> None:
        """Wait until the broker has taken it."""


class Turns:
    """Shared by the connections of one event loop.

    Left alone, thousands of agents would each handle a message in the same pass of the loop. No ping would go out
    until the last had finished, so the broker would drop them. And all their tables would be in memory together.
    """

    _known: ClassVar["weakref.WeakValueDictionary[object, Turns]"] = weakref.WeakValueDictionary()

    def __init__(self) -> None:
        self.large_senders: dict[Sender, None] = {}
        """The connections that have published a large message lately."""
        self._queue = asyncio.Lock()
        self._pass_began: float | None = None
        self._stalls, self._ran_at = 0, time.monotonic()
        _watch(weakref.ref(self))

    @classmethod
    def here(cls) -> "Turns":
        """Return that of the running event loop."""
        loop = asyncio.get_running_loop()
        return cls._known.get(loop) or cls._known.setdefault(loop, cls())

    def stalls(self) -> int:
        """Return how often the loop has stood still, as it does while its process is suspended."""
        last, self._ran_at = self._ran_at, time.monotonic()
        self._stalls += self._ran_at - last > STALL_SECONDS
        return self._stalls

    async def wait(self) -> None:
        """Return at once, unless this pass of the loop has gone on for long, or a large message is still on its way."""
        if self._pass_began is None:
            self._pass_began = time.monotonic()
            asyncio.get_running_loop().call_soon(self._end_pass)
        if self.large_senders or self._queue.locked() or time.monotonic() - self._pass_began > SLICE_SECONDS:
            async with self._queue:
                await asyncio.sleep(0)
                while sender := next(iter(self.large_senders), None):
                    await sender.flush()
                    if not sender.is_sending:
                        self.large_senders.pop(sender, None)

    def _end_pass(self) -> None:
        self._pass_began = None


def _watch(turns: "weakref.ref[Turns]") -> None:
    """Look at the time now and then, so that an idle loop does not seem to have stalled."""
    if alive := turns():
        alive.stalls()
        asyncio.get_running_loop().call_later(STALL_SECONDS / 2, _watch, turns)
