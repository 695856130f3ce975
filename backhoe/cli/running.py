"""How a command plans, and runs its event loop."""

import asyncio
import contextlib
import signal
import sys
from collections.abc import Coroutine, Iterator
from typing import Any, TypeVar

from backhoe.cli.streams import ending_by
from backhoe.cli.terminal import progress_bar, warn
from backhoe.lab.design import Design
from backhoe.lab.live.embedded import EmbeddedBroker
from backhoe.lab.live.finding import named_broker
from backhoe_controller.plan.model import Plan
from backhoe_wdm.mqtt.broker import Broker

T = TypeVar("T")

_SIGNALS = (signal.SIGINT, signal.SIGTERM)


def make_plan(design: Design) -> Plan:
    """Make or read the plan, with a progress bar and with warnings on standard error. Raises `BadInput`."""
    with progress_bar("Planning"):
        return design.plan(warn)


def run_async(work: Coroutine[Any, Any, T], *, virtual: bool = False) -> T:
    """Like `asyncio.run`, but SIGTERM shuts down in order too. Either signal ends in `KeyboardInterrupt`.

    A `virtual` lab never yields to the event loop, so it could not be cancelled. A signal interrupts it where it is.
    """

    async def guarded() -> T:
        if virtual:
            with _interrupted_by_signals():
                return await work
        task, loop = asyncio.current_task(), asyncio.get_running_loop()
        assert task
        with contextlib.suppress(NotImplementedError, RuntimeError):  # Windows, or not the main thread
            for number in _SIGNALS:
                loop.add_signal_handler(number, task.cancel)
        with ending_by(lambda: loop.call_soon_threadsafe(task.cancel)):
            return await work

    # aiomqtt needs the selector loop, which is not the default on Windows.
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop if sys.platform == "win32" else None) as runner:
        try:
            return runner.run(guarded())
        except asyncio.CancelledError:
            raise KeyboardInterrupt from None


@contextlib.contextmanager
def _interrupted_by_signals() -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(ValueError):  # not the main thread
            for number in _SIGNALS:
                stack.callback(signal.signal, number, signal.signal(number, signal.default_int_handler))
        yield


def serve(work: Coroutine[Any, Any, None]) -> None:
    """Run something that is meant to be ended by a signal."""
    with contextlib.suppress(KeyboardInterrupt):
        run_async(work)


@contextlib.contextmanager
def broker_or_embedded(url: str | None, port: int = 0, *, login: bool = True) -> Iterator[Broker | EmbeddedBroker]:
    """Give the broker that `url` or `BACKHOE_BROKER` names, or start an embedded one. A `port` asks for the latter.

    Call it first, so that it loads while the plan is made.
    """
    if named := None if port and url is None else named_broker(url):
        yield named
        return
    embedded = EmbeddedBroker(port, login=login)
    try:
        yield embedded
    finally:
        embedded.stop()


async def address_of(broker: Broker | EmbeddedBroker) -> Broker:
    """Return where a broker listens, once it does. Raises `Unreachable` if an embedded one fails to start."""
    return broker if isinstance(broker, Broker) else await broker.address()
