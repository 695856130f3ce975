"""Time-outs that run only while nothing is heard, so that slow work and slow links do not look like death."""

import asyncio
from collections.abc import Awaitable, Callable
from typing import Any

TICKS = 8


async def wait_while_heard(awaited: Awaitable[Any], heard: Callable[[], object], seconds: float) -> bool:
    """Wait for `awaited`, and return False if the value of `heard()` first stays the same for `seconds`.

    Silence is counted in ticks of the event loop, not read from the clock. A stall of this process thus costs one
    tick, and is not blamed on the other side. A future is left as it is; a coroutine is cancelled on the way out.
    """
    future = asyncio.ensure_future(awaited)
    silent_ticks, last = 0, heard()
    try:
        while not future.done() and silent_ticks < TICKS:
            await asyncio.wait([future], timeout=seconds / TICKS)
            now = heard()
            silent_ticks, last = silent_ticks + 1 if now == last else 0, now
        return future.done()
    finally:
        if future is not awaited:
            future.cancel()
