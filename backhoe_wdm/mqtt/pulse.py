"""Tells others that a role is at work, so that they do not take a long computation for death."""

import asyncio
import contextlib
import threading
from collections.abc import Callable, Iterator

from backhoe_wdm.errors import BackhoeError
from backhoe_wdm.mqtt.broker import Broker
from backhoe_wdm.mqtt.bus import Bus
from backhoe_wdm.mqtt.client import PATIENT_SECONDS

PULSE_SECONDS = 1.0


@contextlib.contextmanager
def pulsing(broker: Broker, lab: str, topic: str, work: Callable[[], object]) -> Iterator[None]:
    """Publish on `topic` about once a second, whenever the same piece of work has lasted for a second or more.

    `work()` returns something that names the present piece of work, or None if there is none. The pulse has a thread
    and a connection of its own, because the work may be holding up the role's event loop.
    """
    ended = threading.Event()

    async def beat() -> None:
        async with Bus.connect(broker, lab, seconds=PATIENT_SECONDS) as bus:
            while work() is not None and not ended.is_set():
                bus.publish(topic, {"busy": True})
                await bus.flush()
                if bus.lost:
                    return
                await asyncio.sleep(PULSE_SECONDS)

    def watch() -> None:
        last = None
        while not ended.wait(PULSE_SECONDS):
            now = work()
            if now is not None and now == last:
                # RuntimeError: Python is shutting down, and starts no more threads.
                runner = asyncio.Runner(loop_factory=asyncio.SelectorEventLoop)
                with contextlib.suppress(BackhoeError, RuntimeError), runner:
                    runner.run(beat())
            last = now

    threading.Thread(target=watch, name=f"pulse on {topic}", daemon=True).start()
    try:
        yield
    finally:
        ended.set()
